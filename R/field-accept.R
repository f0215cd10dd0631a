# From what users hold to the arrays that the engine borrows, and back.

# An array of doubles, integers or logicals whose first two dimensions are space. It is `x` itself
# wherever possible.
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

# A field with one layer.
as_layer <- function(x, arg) {
  if (!missing(x) && is_small_matrix(x)) {
    return(x)
  }
  x <- field_cells(x, arg)
  if (length(dim(x)) > 2) x <- drop_trailing_ones(x)
  if (length(dim(x)) > 2) abort_argument(arg, "have one layer", format_shape(dim(x)))
  x
}

# The same with only TRUE and FALSE, or 1 and 0, and perhaps NA.
as_binary_layer <- function(x, arg) {
  x <- as_layer(x, arg)
  if (!is.logical(x)) check_binary(x, arg, allow_missing = TRUE)
  x
}

# A small plain matrix, which needs no other check. On these, the checks would cost more than the
# work.
is_small_matrix <- function(x) {
  is.double(x) && is.matrix(x) && length(attributes(x)) == 1 && length(x) > 0 && length(x) <= 1e4
}

# Functions that compare cell by cell take plain vectors too.
as_cells <- function(x, arg) {
  if (missing(x)) abort_missing(arg)
  if (is_plain_vector(x)) x <- matrix(x)
  drop_trailing_ones(field_cells(x, arg))
}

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

# `values` is a named list. Those that carry units must agree, since nothing is converted.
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

# A matrix of finite doubles.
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

# The same for a kernel of the native functions, in which NA is 0, as terra::focalMat() writes it.
as_kernel_weights <- function(x, arg) {
  if (!missing(x) && is.matrix(x) && has_cell_values(x) && anyNA(x)) x[is.na(x) & !is.nan(x)] <- 0
  as_weights(x, arg)
}

# Hands the engine's position of an infinite cell back in the dimensions of `x`.
report_infinite <- function(x, arg) {
  function(cell) abort_infinite(arg, c(cell[1:2], arrayInd(cell[3], dim(x)[-(1:2)])))
}

check_binary <- function(x, arg, allow_missing = FALSE) {
  x <- unclass(x)
  is_bad <- x != 0 & x != 1
  if (!allow_missing) is_bad <- is_bad | is.na(x)
  if (any(is_bad, na.rm = TRUE)) abort_first_cell(arg, "hold only 0 and 1", x, is_bad)
}
