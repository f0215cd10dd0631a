# The `field-` files say what a field is: values on a 2-D grid, perhaps in several layers. This file
# turns the matrices, data frames and rasters that users hold into the arrays that the Rust engine
# borrows, and back. The other files are:
#
# * field-class.R, field-mark.R, field-make.R and field-terra.R: the class `smoothier_field`, an
#   array that carries its grid, units and times;
# * field-grid.R: where the cells lie;
# * field-units.R and field-powers.R: what units mean, and how they convert;
# * field-regions.R and field-polygons.R: sets of cells that are scored separately.

# Returns the cells of a field as an array of doubles, integers or logicals whose first two
# dimensions are space. The result is `x` itself wherever possible.
field_cells <- function(x, arg) {
  if (missing(x)) abort_missing(arg)
  given <- x
  if (is.object(x)) x <- unwrap_field(x, arg)
  if (length(dim(x)) < 2 || !has_cell_values(x)) {
    must <- "be a numeric or logical matrix, array or data frame"
    abort_argument(arg, must, describe(x), field_advice(x))
  }
  if (length(x) == 0) abort_argument(arg, "have at least one cell", describe(x))
  if (!is.null(dimnames(given))) warn_if_points(given, arg)
  # A compact or lazy vector that may not fit is expanded here, where a failure can name it.
  if (length(x) > 1e4) engine_result(engine_expand(x), arg)
  x
}

# Returns the cells of a field that must have one layer, as a matrix.
as_layer <- function(x, arg) {
  if (!missing(x) && is_small_matrix(x)) {
    return(x)
  }
  x <- field_cells(x, arg)
  if (length(dim(x)) > 2) x <- drop_trailing_ones(x)
  if (length(dim(x)) > 2) abort_argument(arg, "have one layer", format_shape(dim(x)))
  x
}

# Returns the cells of a one-layer field that must hold only TRUE and FALSE, or 1 and 0, or NA.
as_binary_layer <- function(x, arg) {
  x <- as_layer(x, arg)
  if (!is.logical(x)) check_binary(x, arg, allow_missing = TRUE)
  x
}

# Says whether `x` is a small plain matrix of doubles, which needs no other check. On such a matrix,
# the checks would cost more than the work.
is_small_matrix <- function(x) {
  is.double(x) && is.matrix(x) && length(attributes(x)) == 1 && length(x) > 0 && length(x) <= 1e4
}

# Returns the cells of a field or of a plain vector, for functions that compare cell by cell.
as_cells <- function(x, arg) {
  if (missing(x)) abort_missing(arg)
  if (is_plain_vector(x)) x <- matrix(x)
  drop_trailing_ones(field_cells(x, arg))
}

# Returns the values of a raster, a stars object or a data frame as an array, and any other `x`
# unchanged.
unwrap_field <- function(x, arg) {
  if (is_raster(x)) {
    return(read_raster(as_terra(x), arg))
  }
  if (is_stars(x)) {
    return(stars_cells(x, arg))
  }
  if (!is.data.frame(x)) {
    return(x)
  }
  is_usable <- vapply(x, is_plain_vector, NA)
  if (!all(is_usable)) {
    bad <- which(!is_usable)[1]
    abort(
      "`", arg, "` must have only numeric or logical columns, but column ", quoted(names(x)[bad]),
      " is ", describe(x[[bad]]), "."
    )
  }
  matrix(unlist(x, use.names = FALSE) %||% logical(), nrow(x), ncol(x))
}

# Drops the last dimensions of an array while they have the extent 1, but keeps at least two.
drop_trailing_ones <- function(x) {
  shape <- dim(x)
  if (length(shape) > 2 && shape[length(shape)] == 1) {
    dim(x) <- shape[seq_len(max(2, which(shape > 1)))]
  }
  x
}

# Gives `values` the kind and the labels of the field `x` that they came from.
restore_field <- function(values, x) {
  if (is_stars(x)) {
    return(like_stars(values, x))
  }
  if (is.data.frame(x)) {
    x[] <- lapply(seq_len(ncol(values)), function(column) values[, column])
    return(x)
  }
  if (!is.null(dimnames(x))) dimnames(values) <- dimnames(x)
  if (is_file_field(x)) copy_field_attributes(values, x) else values
}

layer_count <- function(x) {
  prod(dim(x)[-(1:2)])
}

check_same_shape <- function(x, y, args) {
  if (!identical(as.double(dim(x)), as.double(dim(y)))) abort_shapes(args, list(dim(x), dim(y)))
}

# Refuses a list of `values`, named by argument, if those that carry units disagree. Nothing is
# converted.
check_same_units <- function(values) {
  with_units <- values[vapply(values, inherits, NA, c("units", "smoothier_field"))]
  if (length(with_units) < 2) {
    return(invisible())
  }
  units <- vapply(with_units, function(x) as.character(attr(x, "units")), "")
  units <- units[!is.na(units)]
  other <- which(!vapply(units, are_same_units, NA, units[1]))[1]
  if (!is.na(other)) {
    abort(
      "`", names(units)[1], "` and `", names(units)[other], "` must have the same units, not ",
      units[1], " and ", units[other], ".",
      if (any(vapply(with_units, is_file_field, NA))) " Convert one with read_fields(units = ).",
      kind = "units"
    )
  }
}

# Returns a kernel's weights as a matrix of finite doubles.
as_weights <- function(x, arg) {
  if (missing(x)) abort_missing(arg)
  if (is_small_matrix(x) && is.finite(sum(x))) {
    return(x)
  }
  check_is_kernel(x, arg)
  x <- as_layer(x, arg)
  if (is.object(x) || !is.double(x)) x <- matrix(as.double(x), nrow(x))
  if (!is.finite(sum(x)) && !all(is.finite(x))) {
    abort_first_cell(arg, "have finite weights", x, !is.finite(x))
  }
  x
}

# Returns a kernel's weights as as_weights() does, but takes NA as 0, as terra::focalMat() writes
# it. The functions that replace smoothie and SpatialVx do not use this.
as_kernel_weights <- function(x, arg) {
  if (!missing(x) && is.matrix(x) && has_cell_values(x) && anyNA(x)) x[is.na(x) & !is.nan(x)] <- 0
  as_weights(x, arg)
}

# Returns a function that raises the error for an infinite cell. It takes the engine's row, column
# and layer, and names the cell in the dimensions of `x`.
report_infinite <- function(x, arg) {
  function(cell) abort_infinite(arg, c(cell[1:2], arrayInd(cell[3], dim(x)[-(1:2)])))
}

check_binary <- function(x, arg, allow_missing = FALSE) {
  x <- unclass(x)
  is_bad <- x != 0 & x != 1
  if (!allow_missing) is_bad <- is_bad | is.na(x)
  if (any(is_bad, na.rm = TRUE)) abort_first_cell(arg, "hold only 0 and 1", x, is_bad)
}
