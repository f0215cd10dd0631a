# Finds the cells of the points that users bring, with the code that does so for stations. A
# position's `system` is named by its first coordinate: "row", "lon" or "x".

# Returns the row and the column of each of some `points`, or NA for one that is off the `grid`.
point_cells <- function(points, grid, shape) {
  cells <- with_renamed_arguments(c(stations = "points", forecast = "x"), {
    locate_stations(point_positions(points, grid), grid, shape)
  })
  is_off <- is.na(cells[, 1] + cells[, 2])
  cells[is_off, ] <- NA
  if (any(is_off)) {
    warn(
      "Of `points`, ", sum(is_off), " of ", length(is_off), " have no position on the grid, and ",
      "give NA: rows ", some_of(which(is_off), 5), ".",
      if (all(is_off)) " Check their projection, and the order of their coordinates."
    )
  }
  cells
}

# Returns the `first` and the `second` coordinate of some `points`, and their `system`.
point_positions <- function(points, grid) {
  if (inherits(points, "sfc")) points <- sf::st_sf(points)
  # A detour through longitude and latitude could move a point across the edge of a raster's cell.
  if (inherits(points, "sf") && !is.null(grid[["extent"]]) && nrow(points) > 0) {
    check_only_points(points)
    points <- terra::vect(points)
  }
  if (inherits(points, "SpatVector")) {
    return(terra_positions(points, grid))
  }
  if (inherits(points, "sf")) {
    coordinates <- point_columns(points)
    return(new_positions(coordinates$position, coordinates$system[1]))
  }
  table <- if (is.matrix(points)) as.data.frame(points) else as_station_table(points, character())
  if (!is.data.frame(table)) {
    abort_argument("points", "be a data frame, or points of terra or sf", describe(points))
  }
  roles <- station_columns(names(table)[word_roles(names(table)) %in% position_roles])
  system <- position_system(roles)
  parse <- if (system[1] == "row") as_whole else as_finite
  columns <- lapply(roles[system], function(name) {
    check_key(table[[name]], paste0("points$", name))
    parse(table[[name]], paste0("points$", name))
  })
  new_positions(columns, system[1])
}

new_positions <- function(coordinates, system) {
  list(first = as.double(coordinates[[1]]), second = as.double(coordinates[[2]]), system = system)
}

# Returns the positions of terra's `points`: in a raster's projection, or in longitude and latitude
# for any other grid. If either has no projection, the coordinates are taken as they are.
terra_positions <- function(points, grid) {
  places <- terra::geom(points)[, c("x", "y"), drop = FALSE]
  if (nrow(points) > 0 && (terra::geomtype(points) != "points" || nrow(places) != nrow(points))) {
    abort("`points` must hold only single points.")
  }
  crs <- terra::crs(points)
  is_on_raster <- !is.null(grid[["extent"]])
  target <- if (is_on_raster) grid$crs else "EPSG:4326"
  has_projections <- nzchar(crs) && nzchar(target)
  if (has_projections && !same_projection(crs, target)) {
    known <- which(is.finite(rowSums(places)))
    places[known, ] <- suppressWarnings(terra::project(places[known, , drop = FALSE], crs, target))
  }
  system <- if (has_projections && !is_on_raster) "lon" else "x"
  new_positions(list(places[, 1], places[, 2]), system)
}
