# Parses distances, and measures the cells of a grid. All distances are in km. A grid is a list as
# field-grid.R describes it, with a raster's `extent`, the axes `x` and `y`, or `lon` and `lat` for
# each cell. Its "geometry" is the `spacing` of its rows and of its columns: see grid_geometry().

earth_radius <- 6371

# Says whether `x` is meant as a distance. A `units` object without a dimension counts cells.
is_distance <- function(x) {
  is.character(x) || inherits(x, "units") && as.character(attr(x, "units")) != "1"
}

# Returns distances such as "500 m", or a `units` object, in km.
as_kilometres <- function(x, arg, lengths = NULL) {
  must <- "be a distance such as \"25 km\" or \"500 m\""
  if (inherits(x, "units")) {
    x <- tryCatch(units::set_units(x, "km", mode = "standard"), error = function(error) x)
    numbers <- check_numbers(unclass(x), arg, lengths, above = 0)
    units <- rep(as.character(attr(x, "units")), length(x))
    x <- paste(numbers, units)
  } else {
    if (!is.character(x)) abort_argument(arg, must, describe(x))
    x <- trimws(check_strings(x, arg, lengths))
    units <- sub("^[-+0-9.]*([eE][-+]?[0-9]+)? *", "", x)
    numbers <- suppressWarnings(as.double(substr(x, 1, nchar(x) - nchar(units))))
  }
  # Units such as "kg m-2" parse as lengths of water, and are not distances.
  is_length <- grepl("^[a-z _]+$", units, ignore.case = TRUE) & !grepl("water|gpm", units)
  parsed <- parse_units(units)
  kilometres <- ifelse(is_length & parsed$kind %in% "length", numbers * parsed$scale / 1e6, NA)
  bad <- which(!(is.finite(kilometres) & kilometres > 0))[1]
  if (!is.na(bad)) abort_argument(arg, must, quoted(x[bad]), distance_advice(units[bad], parsed))
  # Rounding makes 4000 m exactly the same size as 4 km.
  signif(kilometres, 15)
}

distance_advice <- function(unit, parsed) {
  if (grepl("^(deg|\u00b0|arc|rad)", unit, ignore.case = TRUE)) {
    " Degrees are no distance: one of latitude is 111 km, and those of longitude vary."
  } else if (!nzchar(unit)) {
    " For a number of cells, leave out the quotes."
  } else if (anyNA(parsed$kind)) {
    paste0(" The unit ", quoted(unit), " is unknown: use m, km, ft, mi or nmi.")
  }
}

check_resolution <- function(resolution) {
  if (!is.null(resolution)) rep_len(as_kilometres(resolution, "resolution", 1:2), 2)
}

abort_no_distances <- function(...) {
  abort(
    "A distance needs the size of the cells, but ", ..., ". Give `resolution`, such as \"4 km\", ",
    "or a size in cells.",
    kind = "grid"
  )
}

# Returns the `spacing` of a grid's rows and of its columns, which is the user's `resolution` if
# that is given. A regular lon-lat grid also has the latitude of its `north` row, and its `steps` in
# longitude and latitude, in radians.
grid_geometry <- function(grid, resolution) {
  if (!is.null(resolution)) {
    return(list(spacing = resolution))
  }
  if (!has_coordinates(grid)) abort_no_distances("the field has no coordinates")
  steps <- if (!is.null(grid[["extent"]])) diff(grid$extent)[c(1, 3)] / grid$shape[2:1]
  grid <- grid_of_centers(grid)
  if (is.null(grid[["x"]])) {
    if (!is.null(grid[["spacing"]])) {
      return(list(spacing = grid$spacing / 1000))
    }
    places <- lapply(grid[c("lon", "lat")], matrix, grid$shape[1], byrow = TRUE)
    return(curved_geometry(places$lon, places$lat))
  }
  steps <- unname(steps %||% c(even_step(grid$x), even_step(grid$y)))
  is_sphere <- is_lon_lat(grid) && !anyNA(steps)
  if (is_sphere) sphere_geometry(grid, steps) else axes_geometry(grid, steps)
}

# Returns the result of grid_geometry(), or NULL if the grid cannot tell its spacing.
known_geometry <- function(grid, resolution) {
  if (!is.null(resolution) || has_coordinates(grid)) {
    tryCatch(grid_geometry(grid, resolution), smoothier_grid = function(error) NULL)
  }
}

# Returns the geometry of a grid with axes that is treated as a plane: a projected grid, or a
# rotated or uneven lon-lat grid. `steps` are those of `x` and `y`, with NA for an uneven axis.
axes_geometry <- function(grid, steps) {
  if (is_lon_lat(grid) || is_rotated(grid)) {
    across <- outer(cospi(grid$y / 180), abs(diff(grid$x)))
    return(median_geometry(lapply(list(abs(diff(grid$y)), across), `*`, earth_radius * pi / 180)))
  }
  unit <- unit_metres(grid$crs) / 1000
  if (is.na(unit)) abort_no_distances("the grid has no projection that gives its unit")
  spacings <- if (anyNA(steps)) list(diff(grid$y), diff(grid$x)) else as.list(rev(steps))
  median_geometry(lapply(spacings, function(spacing) abs(spacing) * unit))
}

# Returns the geometry of a regular lon-lat grid whose `steps` are in degrees.
sphere_geometry <- function(grid, steps) {
  if (max(abs(grid$y)) > 90 + 0.05 * steps[2]) {
    abort_no_distances("the grid has latitudes beyond the poles, and may not be in degrees")
  }
  # In single precision, the steps of a global grid do not add up to exactly 360 degrees.
  around <- round(360 / steps[1])
  if (abs(around * steps[1] - 360) < 0.05 * steps[1]) steps[1] <- 360 / around
  steps <- steps * pi / 180
  list(spacing = earth_radius * rev(steps), north = min(grid$y[1], 90) * pi / 180, steps = steps)
}

# Returns NULL unless a grid's parallels go round the globe and reach from pole to pole, at about
# even steps. Otherwise the result is like that of grid_geometry(), and has the `latitudes` in
# radians and the count of `longitudes`, which leaves out a last column that repeats the first.
globe_geometry <- function(grid) {
  grid <- if (has_coordinates(grid)) grid_of_centers(grid)
  if (!is_lon_lat(grid) || length(grid[["y"]]) < 3 || is.na(even_step(grid$x))) {
    return(NULL)
  }
  steps <- c(even_step(grid$x), stats::median(-diff(grid$y)))
  longitudes <- round(360 / steps[1])
  to_poles <- c(90 - max(grid$y), 90 + min(grid$y)) / steps[2]
  gaps <- -diff(grid$y) / steps[2]
  is_global <- all(
    abs(longitudes * steps[1] - 360) < 0.05 * steps[1], length(grid$x) %in% (longitudes + 0:1),
    to_poles > -0.05, to_poles < 1.05, gaps > 0.45, gaps < 1.1
  )
  if (is_global) {
    is_pole <- 90 - abs(grid$y) < 0.05 * steps[2]
    latitudes <- ifelse(is_pole, 90 * sign(grid$y), grid$y) * pi / 180
    c(sphere_geometry(grid, steps), list(latitudes = latitudes, longitudes = longitudes))
  }
}

# Returns the km on the ground that one km of a `grid` with this `spacing` covers at its middle, or
# NA if its cells cannot be placed.
ground_scale <- function(grid, spacing) {
  middle <- (grid$shape + 1) / 2
  cells <- cbind(middle[1] + c(-0.5, 0.5, 0, 0), middle[2] + c(0, 0, -0.5, 0.5))
  places <- engine_result(engine_places(grid_of_centers(grid), cells, engine_settings()))
  if (is.character(places)) {
    return(NA)
  }
  sides <- great_circle(
    places[c(1, 3), 1], places[c(1, 3), 2], places[c(2, 4), 1], places[c(2, 4), 2]
  )
  sqrt(prod(sides / spacing))
}

# Returns the distances between points that are given in degrees, by the haversine formula.
great_circle <- function(lon, lat, other_lon, other_lat) {
  along <- cospi(lat / 180) * cospi(other_lat / 180) * sinpi((other_lon - lon) / 360)^2
  2 * earth_radius * asin(sqrt(pmin(sinpi((other_lat - lat) / 360)^2 + along, 1)))
}

# Returns the geometry of a curvilinear grid, from matrices of its longitudes and latitudes.
curved_geometry <- function(lon, lat) {
  down <- function(lon, lat) {
    great_circle(lon[-1, ], lat[-1, ], lon[-nrow(lon), ], lat[-nrow(lat), ])
  }
  median_geometry(list(down(lon, lat), down(t(lon), t(lat))))
}

# Returns a geometry with the median of the `spacings`, which hold the distances between neighbors
# along each dimension. It is an error if any distance is 10% or more from its median.
median_geometry <- function(spacings) {
  medians <- vapply(spacings, function(gaps) as.double(stats::median(gaps, na.rm = TRUE)), 0)
  if (!isTRUE(all(medians > 0))) abort_no_distances("the grid has too few cells to tell it")
  strays <- max(abs(unlist(Map(`/`, spacings, medians)) - 1), na.rm = TRUE)
  if (strays >= 0.1) {
    percent <- round(100 * strays)
    abort_no_distances("the grid's spacing varies by ", percent, "%, and 10% is the most")
  }
  list(spacing = medians)
}

# Makes a window in km, which place_windows() later puts on a grid. `profile` names its shape, and
# `lengths` are a box's widths, a Gaussian's sigmas or the radii of any other shape.
new_distance_window <- function(profile, lengths, ...) {
  structure(list(profile = profile, lengths = lengths, ...), class = "smoothier_kernel")
}
