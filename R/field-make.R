# Makes a field from a user's values and coordinates. `places` is a list of the coordinates `x` and
# `y`, and a field is "upright" if its north row and its west column come first.

#' Make a field of values and coordinates
#'
#' Gives a matrix its grid and units, as [read_fields()] does for a file. Use it to write a
#' `reader`: a function that loads a format which smoothier does not read. Those fields are then
#' paired by time, added up, regridded and checkpointed like any others.
#'
#' @section Writing a reader:
#' Make a table with a row for each field. It needs the column `path`, and for [verify_archive()]
#' also `valid_time`. It may have `period` in hours, `reference_time` or `lead`, `member`,
#' `variable`, `level`, `units` and `statistic`, as in [list_fields()], and any columns of your own.
#' Pass the table in place of paths, and your function as `reader`. The function is called with one
#' row of the table, and must return one layer: a field from `as_field()`, or a raster. If it raises
#' an error, only the cases that need that row fail.
#'
#' `reader = list(forecast = f)` uses `f` for the forecasts only, and `list(observed = f)` for the
#' observations only. A reader needs a table: plain paths are always read by smoothier itself,
#' except in [verify_files()].
#'
#' With a checkpoint or a store, a case is scored again if its row of the table or the contents of
#' `path` change. `path` may be a folder. The same goes for the reader's code, the functions that it
#' calls, the values that it holds, and the versions of the packages that it uses. A change to any
#' other file that the reader opens is not seen.
#'
#' @param values Numeric matrix with a row for each of `y` and a column for each of `x`. Or a
#'   vector with a value for each point of a mesh, which only a `reader` may return.
#' @param x,y Numeric vectors: the centers of the columns and of the rows, ascending or descending.
#'   Or, for a curvilinear grid or a mesh, the longitude and the latitude of every value, in the
#'   same shape as `values`.
#' @param crs String: a PROJ string or `"EPSG:4326"`, or any coordinate system that terra knows, if
#'   it is installed. `NA` if there is none.
#' @param units String such as `"mm"`, or `NA`.
#' @return A field as from [read_fields()], with the north row and the west column first.
#' @family file functions
#' @examples
#' rain <- as_field(matrix(1:6, 2), x = c(10, 11, 12), y = c(50, 51), "EPSG:4326", "mm")
#' rain
#'
#' file <- tempfile()
#' saveRDS(matrix(1:6, 2), file)
#' table <- data.frame(path = file, valid_time = "2025-06-01 06:00", period = 1)
#' reader <- function(row) as_field(readRDS(row$path), 10:12, 50:51, "EPSG:4326", "mm")
#' read_fields(table, reader = reader, units = "cm")
#' @export
as_field <- function(values, x, y, crs = NA, units = NA) {
  if (missing(values)) abort_missing("values")
  is_list <- is_plain_vector(values)
  values <- as_layer(if (is_list) t(values) else values, "values")
  places <- list(x = check_numbers(x, "x"), y = check_numbers(y, "y"))
  crs <- as_proj_string(crs)
  units <- if (length(units) == 1 && is.na(units)) NA_character_ else check_strings(units, "units")
  values <- matrix(as.double(values), nrow(values))
  if (is_list || is.matrix(x) && is.matrix(y)) {
    placed_field(values, places, crs, units, is_list)
  } else {
    field_on_axes(values, places, crs, units)
  }
}

# Makes an upright field whose `places` are the centers of its columns and of its rows.
field_on_axes <- function(values, places, crs, units) {
  if (any(lengths(places) != rev(dim(values)))) {
    abort(
      "`values` must have a row for each of `y` and a column for each of `x`, ",
      format_shape(rev(lengths(places))), ", but is ", format_shape(dim(values)), ".",
      if (all(lengths(places) == dim(values))) " Use t(values).",
      kind = "shape"
    )
  }
  if (is_lon_lat(list(crs = crs))) {
    if (!are_degrees(places)) abort("`x` and `y` must be longitudes and latitudes, as `crs` says.")
    # Longitudes may jump at the date line or at Greenwich.
    places$x <- places$x - 360 * cumsum(c(0, round(diff(places$x) / 360)))
  }
  for (name in names(places)) {
    if (abs(sum(sign(diff(places[[name]])))) < length(places[[name]]) - 1) {
      abort("`", name, "` must rise or fall from its first value to its last.")
    }
  }
  rows <- order(-places$y)
  columns <- order(places$x)
  grid <- list(shape = as.double(dim(values)), x = places$x[columns], y = places$y[rows], crs = crs)
  new_map(values[rows, columns, drop = FALSE], grid, "value", units)
}

# Makes an upright field whose `places` are the longitude and the latitude of each cell. If the
# values were a plain vector (`is_list`), the result is a list of such points.
placed_field <- function(values, places, crs, units, is_list) {
  if (any(lengths(places) != length(values))) {
    abort("`x` and `y` must have a place for each of `values`.", kind = "shape")
  }
  if (!is_lon_lat(list(crs = crs)) && nzchar(crs) || !are_degrees(places)) {
    abort("`x` and `y` must be longitudes and latitudes, since each of `values` has its own.")
  }
  by_row <- lapply(places, function(degrees) c(t(matrix(degrees, nrow(values)))))
  grid <- list(shape = as.double(dim(values)), lon = by_row$x, lat = by_row$y)
  if (is_list) {
    return(
      structure(values, grid = c(grid, points = TRUE), units = units, class = "smoothier_points")
    )
  }
  upright <- upright_cells(c(t(values)), grid)
  new_map(upright$values, upright$grid, "value", units)
}

# Says whether `places` can be longitudes and latitudes. A pole's latitude may have been rounded.
are_degrees <- function(places) {
  max(abs(places$y)) <= 90.001 && max(abs(places$x)) <= 720
}

is_points <- function(x) {
  inherits(x, "smoothier_points")
}

# Turns the `values` of a `grid`, given row by row, upright. Returns the new `values` and `grid`.
upright_cells <- function(values, grid) {
  # The engine turns what it assembles upright, so it is asked for a sum with only this one term.
  source <- list(values = values, grid = grid, scale = 1, offset = 0, datatype = "FLT8S")
  flags <- c("shift", "is_precipitation", "is_decibels", "shares_gaps")
  terms <- list(part = 1, layer = 1, factor = 1, component = 1, source = list(source))
  terms[flags] <- 0
  recipe <- list(terms = terms, target = 1, thresholds = numeric())
  made <- engine_result(engine_assemble(recipe, TRUE, engine_settings()), "values")
  on.exit(engine_release(made$layers))
  list(values = matrix(layer_cells(made$layers), made$shape[1]), grid = made$grid)
}

# Returns a coordinate system as a PROJ string, or "" if there is none.
as_proj_string <- function(crs) {
  if (is.atomic(crs) && length(crs) == 1 && crs %in% c(NA, "")) {
    return("")
  }
  crs <- trimws(check_strings(crs, "crs"))
  if (toupper(crs) %in% c("EPSG:4326", "OGC:CRS84", "WGS84")) {
    return("+proj=longlat +datum=WGS84")
  }
  if (startsWith(crs, "+proj=")) {
    return(crs)
  }
  check_installed("terra", "for a `crs` that is not a PROJ string")
  proj_string <- tryCatch(
    suppressWarnings(terra::crs(terra::rast(crs = crs), proj = TRUE)), error = function(error) ""
  )
  if (!nzchar(proj_string)) abort_argument("crs", "be a system that terra knows", describe(crs))
  proj_string
}
