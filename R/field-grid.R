# Describes and compares grids. A grid says where a field's cells lie, in plain values that can be
# saved or sent to a worker process. Every grid has a `shape`, its rows and columns, and one of:
#
# * an `extent` and a `crs` (coordinate system), if it is a raster's;
# * the centers `x` of the columns and `y` of the rows, and a `crs` as a PROJ string;
# * `lon` and `lat` for each cell, row by row, and perhaps their `spacing` in metres;
# * nothing more, if it has no coordinates.

# Returns the grid of any kind of field, or NULL if the field has no coordinates.
field_grid <- function(x, arg) {
  if (is_raster(x)) {
    check_raster(as_terra(x), arg)
    return(raster_extent(as_terra(x)))
  }
  grid <- if (is_stars(x)) stars_layout(x, arg)$grid else if (is_file_field(x)) attr(x, "grid")
  if (has_coordinates(grid)) grid
}

has_coordinates <- function(grid) {
  length(grid) > 1
}

# Gives a raster's grid the centers `x` and `y` in place of its extent, as the engine takes it. Any
# other grid is returned unchanged.
grid_of_centers <- function(grid) {
  if (is.null(grid[["extent"]])) {
    return(grid)
  }
  centers <- function(ends, count) unname(ends[1] + (seq_len(count) - 0.5) * diff(ends) / count)
  list(
    shape = as.double(grid$shape), x = centers(grid$extent[1:2], grid$shape[2]),
    y = centers(grid$extent[4:3], grid$shape[1]),
    crs = if (nzchar(grid$crs)) terra::crs(grid$crs, proj = TRUE) else ""
  )
}

# Refuses grids that differ. `grids` is a list of results of field_grid(), named by argument.
check_same_grid <- function(grids) {
  grids <- grids[lengths(grids) > 0]
  for (other in seq_along(grids)[-1]) {
    difference <- grid_difference(grids[[1]], grids[[other]])
    if (!is.null(difference)) {
      abort(
        "`", names(grids)[1], "` and `", names(grids)[other], "` must be on the same grid, but ",
        "they differ in ", difference, ". Nothing is resampled: see terra::resample(), or ",
        "`regrid` in verify_files().",
        kind = "grid"
      )
    }
  }
}

# Returns a phrase that says how two grids differ, or NULL if their cells match.
grid_difference <- function(first, second) {
  if (any(first$shape != second$shape)) {
    return(paste0("shape (", format_shape(first$shape), " and ", format_shape(second$shape), ")"))
  }
  if (is.null(first[["extent"]]) || is.null(second[["extent"]])) {
    difference <- engine_grid_difference(
      grid_of_centers(first), grid_of_centers(second), engine_settings()
    )
    return(engine_result(difference, "the grids"))
  }
  if (!same_projection(first$crs, second$crs)) {
    names <- vapply(c(first$crs, second$crs), function(crs) terra::crs(crs, proj = TRUE), "")
    return(paste0("projection (", quoted(names[1]), " and ", quoted(names[2]), ")"))
  }
  if (identical(first$extent, second$extent)) {
    return(NULL)
  }
  # The engine decides how near two grids must be. Their projections are known to be the same.
  centers <- lapply(list(first, replace(second, "crs", first$crs)), grid_of_centers)
  if (!is.null(grid_difference(centers[[1]], centers[[2]]))) {
    paste0(
      "extent (", toString(signif(first$extent, 8)), " and ", toString(signif(second$extent, 8)),
      ")"
    )
  }
}

# Returns the order that puts the columns of a field on one `grid` onto the `scored` grid. The
# result is NULL unless both circle the globe from different meridians. Any other difference is an
# error in `arg`.
columns_on <- function(grid, scored, arg) {
  if (length(grid) == 0 || length(scored) == 0 || is.null(grid_difference(scored, grid))) {
    return(NULL)
  }
  roll <- engine_grid_roll(grid_of_centers(grid), grid_of_centers(scored), engine_settings())
  roll <- engine_result(roll, "the grids")
  if (roll == 0) check_same_grid(stats::setNames(list(scored, grid), c("forecast", arg)))
  (seq_len(grid$shape[2]) + roll - 1) %% grid$shape[2] + 1
}

same_projection <- function(first, second) {
  first == second ||
    terra::compareGeom(terra::rast(crs = first), terra::rast(crs = second), stopOnError = FALSE)
}

# Returns the value of a parameter in a PROJ string, or NA.
proj_parameter <- function(crs, name) {
  pattern <- paste0(".*[+]", name, "=([^ ]*).*")
  if (grepl(pattern, crs)) sub(pattern, "\\1", crs) else NA_character_
}

# Returns the metres in a projection's unit, or NA if that unit is an angle or unknown.
unit_metres <- function(crs) {
  if (proj_parameter(crs, "proj") %in% c(NA, "longlat", "latlong", "ob_tran")) {
    return(NA)
  }
  named <- c(m = 1, km = 1000, ft = 0.3048, "us-ft" = 1200 / 3937, yd = 0.9144, mi = 1609.344)
  stated <- c(as.double(proj_parameter(crs, "to_meter")), named[proj_parameter(crs, "units")], 1)
  unname(stated[!is.na(stated)][1])
}

is_lon_lat <- function(grid) {
  isTRUE(grepl("^[+]proj=(longlat|latlong)", grid[["crs"]]))
}

# Says whether a grid is in longitude and latitude around a rotated pole.
is_rotated <- function(grid) {
  proj_parameter(grid$crs, "proj") %in% "ob_tran"
}

# Returns the step of an axis, or NA if the axis strays from even steps by more than 5% of a step.
even_step <- function(axis) {
  step <- (axis[length(axis)] - axis[1]) / (length(axis) - 1)
  strays <- abs(axis - axis[1] - step * (seq_along(axis) - 1))
  if (isTRUE(all(strays <= 0.05 * abs(step)))) abs(step) else NA
}

# Returns the cells' edges along an axis, or their corners for a matrix of `centers`. They lie
# halfway between the centers, and half a cell beyond the outermost.
cell_corners <- function(centers) {
  between <- function(centers) {
    count <- nrow(centers)
    beyond <- function(last, inner, step) {
      if (count > 1) 2 * centers[last, ] - centers[inner, ] else centers[1, ] + step
    }
    extended <- rbind(beyond(1, 2, -1), centers, beyond(count, count - 1, 1))
    (extended[-1, , drop = FALSE] + extended[-(count + 2), , drop = FALSE]) / 2
  }
  if (is.matrix(centers)) t(between(t(between(centers)))) else c(between(cbind(centers)))
}
