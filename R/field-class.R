# Methods and helpers of `smoothier_field`, the class that read_fields() returns: an array of rows
# by columns by layers, with its grid, variable and units as attributes. Other attributes describe
# the layers: `member` of an ensemble, `valid_time` (the time that a layer is for), `period` (the
# hours over which it was accumulated) and `reference_time` (the start of the model's run). Members
# vary faster than times. A "map" is a field with one layer and no time.

# Returns what any kind of field states of its units, period, times and members, and whether it
# `is_probability`. Times are in seconds, and periods in hours.
field_description <- function(x) {
  if (!is.object(x)) {
    return(list())
  }
  stated <- attributes(x)[c("units", "period", "valid_time", "reference_time", "member")]
  if (is_raster(x)) {
    raster <- as_terra(x)
    stated <- list(units = terra::units(raster)[1], valid_time = terra::time(raster))
  } else if (!is_file_field(x)) {
    stated <- stated["units"]
  }
  stated$units <- if (!is.null(stated[["units"]])) as_text(as.character(stated$units))
  for (name in intersect(c("valid_time", "reference_time"), names(stated))) {
    stated[[name]] <- if (inherits(stated[[name]], c("POSIXt", "Date"))) as_seconds(stated[[name]])
  }
  name <- if (is_raster(x) || is_stars(x)) names(x) else attr(x, "variable")
  stated$is_probability <- inherits(x, "smoothier_probability") || identical(name, "probability")
  Filter(length, stated)
}

# Makes a field with no time from a matrix of `values`. `grid` may be NULL.
new_map <- function(values, grid, name, units = NA_character_) {
  grid <- grid_of_centers(grid %||% list(shape = as.double(dim(values))))
  structure(
    values,
    variable = name, units = units, valid_time = as_utc(NA_real_), period = NA_real_,
    reference_time = as_utc(NA_real_), member = NA_real_, grid = grid, class = "smoothier_field"
  )
}

map_layer <- function(maps, layer) {
  matrix(maps[, , layer], nrow(maps))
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

# Subsets a field. Whole layers keep their grid, times and members. Any other part is plain numbers.
#' @export
`[.smoothier_field` <- function(x, i, j, ..., drop = TRUE) {
  part <- NextMethod()
  is_whole <- all(missing(i), missing(j), is_file_field(x), identical(dim(part)[1:2], dim(x)[1:2]))
  if (!is_whole || length(part) == 0) {
    return(part)
  }
  part <- copy_field_attributes(part, x)
  for (name in c("limits", "setting", "label")) attr(part, name) <- attr(x, name)
  if (...length() == 0) part else describe_layers(part, layer_numbers(x)[, , ..., drop = FALSE])
}

# Returns an array like `x` with one cell in each layer, which holds that layer's number.
layer_numbers <- function(x) {
  names <- if (!is.null(dimnames(x))) c(list(NULL, NULL), dimnames(x)[-(1:2)])
  array(seq_len(layer_count(x)), c(1, 1, dim(x)[-(1:2)]), names)
}

# Cuts the members and times of `x` down to those of the layers that a subset kept. `numbers` is the
# same subset of layer_numbers().
describe_layers <- function(x, numbers) {
  count <- length(attr(x, "member"))
  if (count > 1) {
    attr(x, "member") <- attr(x, "member")[(numbers[seq_len(dim(numbers)[3])] - 1) %% count + 1]
    numbers <- numbers[seq(1, length(numbers), by = dim(numbers)[3])]
  }
  for (name in c("valid_time", "period", "reference_time")) {
    if (length(attr(x, name)) > 1) attr(x, name) <- attr(x, name)[(c(numbers) - 1) %/% count + 1]
  }
  x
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
  is_projected <- is.null(grid[["lon"]]) && isTRUE(nzchar(grid[["crs"]])) && !is_lon_lat(grid)
  if (is_projected) columns[c("lon", "lat")] <- true_places(grid, x)
  new_table(columns, NULL)
}

# Returns the longitude and the latitude of each cell in every layer of `x`, or NULL if the `grid`
# does not tell them.
true_places <- function(grid, x) {
  cells <- cbind(as.double(seq_len(nrow(x))), rep(as.double(seq_len(ncol(x))), each = nrow(x)))
  places <- engine_result(engine_places(grid, cells, engine_settings()))
  if (is.matrix(places)) lapply(1:2, function(axis) rep(places[, axis], layer_count(x)))
}

# Returns the columns `member` and `valid_time`, with a row for each layer, where they are known.
field_layers <- function(x) {
  members <- attr(x, "member")
  columns <- list(
    member = rep_len(members, layer_count(x)),
    valid_time = rep(attr(x, "valid_time"), each = length(members), length.out = layer_count(x))
  )
  Filter(function(column) !all(is.na(column)), columns)
}

# Does arithmetic on fields. The result lies on the same grid, but its units are unknown.
#' @export
Ops.smoothier_field <- function(e1, e2) {
  field <- if (inherits(e1, "smoothier_field")) e1 else e2
  if (!missing(e2)) {
    check_same_grid(list(e1 = field_grid(e1, "e1"), e2 = field_grid(e2, "e2")))
    is_like_with_like <- get(".Generic") %in% c("+", "-", "==", "!=", "<", "<=", ">", ">=")
    if (is_like_with_like) check_same_units(list(e1 = e1, e2 = e2))
  }
  result <- without_units(copy_field_attributes(NextMethod(), field))
  if (!missing(e2) && is_file_field(e1) && is_file_field(e2)) {
    attributes(result)[c("valid_time", "period")] <- joint_interval(e1, e2, get(".Generic"))
  }
  result
}

# Returns the valid time and the period of the result of an `operation` on two fields, or NA where
# those are not clear. Amounts that follow one another add up: 0-6 h plus 6-12 h is 0-12 h. Amounts
# that start together can be subtracted: 0-12 h minus 0-6 h is 6-12 h.
joint_interval <- function(first, second, operation) {
  ends <- lapply(list(first, second), function(x) as.double(attr(x, "valid_time")))
  periods <- lapply(list(first, second), function(x) 3600 * attr(x, "period"))
  if (all(is.na(ends[[2]])) || all(is.na(ends[[1]]))) {
    return(attributes(if (all(is.na(ends[[1]]))) second else first)[c("valid_time", "period")])
  }
  starts <- Map(function(end, period) round(end - period), ends, periods)
  meets <- function(a, b) length(a) == length(b) & (a == b) %in% TRUE
  is_amount <- (periods[[1]] > 0 & periods[[2]] > 0) %in% TRUE
  follow <- meets(ends[[1]], starts[[2]]) | meets(ends[[2]], starts[[1]])
  is_sum <- is_amount & operation == "+" & follow
  is_rest <- is_amount & operation == "-" & meets(starts[[1]], starts[[2]]) & ends[[1]] > ends[[2]]
  is_same <- meets(ends[[1]], ends[[2]])
  end <- ifelse(is_sum | is_rest | is_same, pmax(ends[[1]], ends[[2]]), NA_real_)
  period <- ifelse(is_same & meets(periods[[1]], periods[[2]]), periods[[1]], NA_real_)
  period <- ifelse(is_sum, periods[[1]] + periods[[2]], period)
  period <- ifelse(is_rest, periods[[1]] - periods[[2]], period)
  list(as_utc(end), period / 3600)
}

#' @export
Math.smoothier_field <- function(x, ...) {
  without_units(NextMethod())
}

# Drops a field's units. The `limits` of a map of scores go too, since a difference of two maps may
# be negative.
without_units <- function(x) {
  if (inherits(x, "smoothier_field")) structure(x, units = NA_character_, limits = NULL) else x
}

# Returns a title such as "tp (mm)", or `with_period` "tp (mm in 6 h)". A map's title needs the
# period, while print() gives that a line to itself.
field_title <- function(x, with_period = FALSE) {
  units <- attr(x, "units")
  period <- unique(attr(x, "period"))
  if (with_period && !is.na(units) && isTRUE(period > 0)) {
    units <- paste(units, "in", format_period(3600 * period))
  }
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

# Returns a matrix of `values` as one layer called `name`, of the kind and on the grid of the raster
# or field `x`.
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
