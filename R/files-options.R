# Checks the options that say how files are read, whether to be returned or to be scored.

# Returns the checked `missing`, `grid`, `regrid`, `reader` and `coordinates`. The default method of
# regridding, "mean", is returned as NULL.
check_reading <- function(options) {
  regrid <- options[["regrid"]]
  methods <- c("mean", "nearest", "bilinear", "budget", "max")
  if (!is.null(regrid)) regrid <- check_choice(regrid, "regrid", methods)
  missing <- options[["missing"]]
  list(
    missing = if (length(missing) > 0) sort(unique(check_numbers(missing, "missing"))),
    grid = check_target_grid(options[["grid"]] %||% if (!is.null(regrid)) "observed"),
    regrid = if (!identical(regrid, "mean")) regrid, reader = check_reader(options[["reader"]]),
    coordinates = check_coordinates(options[["coordinates"]])
  )
}

# Returns the `grid` to score on: NULL, the name of a side, "stored", or a third grid in the form
# that the engine takes.
check_target_grid <- function(grid) {
  words <- c(sides, "stored")
  text <- if (is.character(grid) && length(grid) == 1) grid else ""
  if (is.null(grid) || text %in% words) {
    return(as.vector(grid))
  }
  third_grid <- if (file.exists(text) || is.data.frame(grid)) {
    file_grid(grid)
  } else if (is_raster(grid)) {
    raster_extent(as_terra(grid))
  } else {
    field_grid(grid, "grid")
  }
  if (!has_coordinates(third_grid)) {
    must <- paste0("be one of ", quoted(words), ", or a field, a raster or a file with coordinates")
    abort_argument("grid", must, describe(grid))
  }
  grid_of_centers(third_grid)
}

# Returns the grid of the first slice in some `paths`.
file_grid <- function(paths) {
  listing <- list_paths(paths, "grid")
  if (length(listing$slices$path) == 0) abort_unreadable("grid", listing$damaged$reason[1])
  terms <- expand_operands(plain_terms(take(listing$slices, 1)))
  refuse <- function(error) abort_unreadable("grid", error$reason)
  on.exit(engine_close_files())
  tryCatch(
    with_layers(
      assemble_layers(terms, list(), numeric(), with_grid = TRUE),
      function(assembled) assembled$grid
    ),
    smoothier_unreadable = refuse, smoothier_grid = refuse
  )
}

# Returns the `path` and `layer` of the slices that say where the points of a mesh lie: one NetCDF
# slice on the mesh, or the two slices with its longitudes and latitudes.
check_coordinates <- function(paths) {
  if (is.null(paths)) {
    return(NULL)
  }
  listing <- list_paths(paths, "coordinates")
  if (length(listing$damaged$path) > 0) abort_unreadable("coordinates", listing$damaged$reason[1])
  slices <- take(listing$slices, !is.na(listing$slices$points))
  pair <- match(c("elon", "nlat"), slices$variable)
  # ICON's grid file has variables on its vertices and edges too, so one on its cells is preferred.
  cells <- which(slices$variable %in% c("clon", "cell_area"))
  rows <- if (!anyNA(pair)) pair else c(cells, which(slices$format == "netcdf"))[1]
  if (anyNA(rows)) {
    abort(
      "`coordinates` must be the NetCDF file of a mesh, or GRIB with its longitudes and latitudes.",
      kind = "grid"
    )
  }
  take(slices[c("path", "layer")], rows)
}
