# The arrays that read_fields() returns.

# One that was reshaped or transposed has left its grid.
is_file_field <- function(x) {
  inherits(x, "smoothier_field") && length(dim(x)) >= 2 && all(dim(x)[1:2] == attr(x, "grid")$shape)
}

field_attributes <- c(
  "variable", "units", "valid_time", "period", "reference_time", "member", "grid", "class"
)

# Gives `values` the grid, the times and the units of `x`.
copy_field_attributes <- function(values, x) {
  attributes(values)[field_attributes] <- attributes(x)[field_attributes]
  values
}

# A matrix as a field with no time. `grid` may be NULL.
new_map <- function(values, grid, name, units = NA_character_) {
  grid <- grid_of_centers(grid %||% list(shape = as.double(dim(values))))
  structure(
    values,
    variable = name, units = units, valid_time = as_utc(NA_real_), period = NA_real_,
    reference_time = as_utc(NA_real_), member = NA_real_, grid = grid, class = "smoothier_field"
  )
}

bare_array <- function(x) {
  array(as.vector(x), dim(x))
}

#' @export
as.array.smoothier_field <- function(x, ...) {
  bare_array(x)
}

#' @export
as.matrix.smoothier_field <- function(x, ...) {
  as.matrix(bare_array(x), ...)
}

#' @export
t.smoothier_field <- function(x) {
  t(bare_array(x))
}

#' @export
summary.smoothier_field <- function(object, ...) {
  summary(as.vector(object), ...)
}

#' @export
as.data.frame.smoothier_field <- function(x, ...) {
  grid <- attr(x, "grid")
  cells <- list(row = c(slice.index(x, 1)), column = c(slice.index(x, 2)))
  by_row <- (cells$row - 1) * ncol(x) + cells$column
  places <- list(
    x = grid[["x"]][cells$column], y = grid[["y"]][cells$row], lon = grid[["lon"]][by_row],
    lat = grid[["lat"]][by_row]
  )
  layers <- take(field_layers(x), rep(seq_len(layer_count(x)), each = nrow(x) * ncol(x)))
  columns <- c(cells, Filter(length, places), layers, list(value = as.vector(x)))
  new_table(columns, NULL)
}

# The member and the valid time of each layer, where they are known.
field_layers <- function(x) {
  members <- attr(x, "member")
  columns <- list(
    member = rep_len(members, layer_count(x)),
    valid_time = rep(attr(x, "valid_time"), each = length(members), length.out = layer_count(x))
  )
  Filter(function(column) !all(is.na(column)), columns)
}

# The result of arithmetic lies on the same grid, but need not be in the same units.
#' @export
Ops.smoothier_field <- function(e1, e2) {
  field <- if (inherits(e1, "smoothier_field")) e1 else e2
  if (!missing(e2)) {
    check_same_grid(list(e1 = field_grid(e1, "e1"), e2 = field_grid(e2, "e2")))
    is_like_with_like <- get(".Generic") %in% c("+", "-", "==", "!=", "<", "<=", ">", ">=")
    if (is_like_with_like) check_same_units(list(e1 = e1, e2 = e2))
  }
  without_units(copy_field_attributes(NextMethod(), field))
}

#' @export
Math.smoothier_field <- function(x, ...) {
  without_units(NextMethod())
}

# The limits of a score go too: a difference of two maps may be negative.
without_units <- function(x) {
  if (inherits(x, "smoothier_field")) structure(x, units = NA_character_, limits = NULL) else x
}

field_title <- function(x) {
  units <- attr(x, "units")
  paste0(attr(x, "variable"), if (!is.na(units)) paste0(" (", units, ")"))
}

#' @export
print.smoothier_field <- function(x, ...) {
  if (!is_file_field(x)) {
    print(bare_array(x), ...)
    return(invisible(x))
  }
  cat(field_title(x), ": a field of ", format_shape(dim(x)), "\n", sep = "")
  cat_line("Grid", describe_grid(attr(x, "grid")))
  show <- function(label, values, format) {
    values <- unique(values[!is.na(values)])
    if (length(values) > 0) cat_line(label, some_of(format(values), 3), length(values))
  }
  show("Valid, UTC", as.double(attr(x, "valid_time")), format_time)
  show("Period", attr(x, "period")[attr(x, "period") > 0] * 3600, format_period)
  show("Run, UTC", as.double(attr(x, "reference_time")), format_time)
  show("Members", attr(x, "member"), plain)
  missing <- sum(is.na(x))
  span <- if (missing < length(x)) paste(signif(range(x, na.rm = TRUE), 4), collapse = " to ")
  cat_line("Values", c(span, paste(missing, "missing")))
  invisible(x)
}

describe_grid <- function(grid) {
  span <- function(name) paste(name, paste(signif(range(grid[[name]]), 6), collapse = " to "))
  if (!has_coordinates(grid)) {
    return("no coordinates")
  }
  if (is.null(grid[["x"]])) c("curvilinear", span("lon"), span("lat")) else c(
    span("x"), span("y"), if (nzchar(grid$crs)) grid$crs
  )
}

# A matrix as one layer called `name`, of the kind and on the grid of the raster or field `x`.
map_like <- function(values, x, name) {
  if (is_stars(x)) {
    return(stars_map(values, x, name))
  }
  if (!is_raster(x)) {
    return(new_map(values, field_grid(x, "x"), name))
  }
  layer <- terra::rast(as_terra(x), nlyrs = 1, names = name, vals = c(t(values)))
  if (inherits(x, "SpatRaster")) layer else raster::raster(layer)
}
