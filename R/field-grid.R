# Where fields lie, in plain values that can be saved or sent to a worker. A grid has a `shape`. A
# raster's has an `extent` and a `crs`. A file's has the centers `x` and `y` and a `crs`, or `lon`
# and `lat` for each cell, row by row, and perhaps their `spacing` in metres, or neither.

# NULL for a field that does not say.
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

# A grid in the form of a file's, which the engine takes.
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

# `grids` is a list of results of field_grid(), named by argument.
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

grid_difference <- function(a, b) {
  if (any(a$shape != b$shape)) {
    return(paste0("shape (", format_shape(a$shape), " and ", format_shape(b$shape), ")"))
  }
  if (is.null(a[["extent"]]) || is.null(b[["extent"]])) {
    difference <- engine_grid_difference(grid_of_centers(a), grid_of_centers(b), engine_settings())
    return(engine_result(difference, "the grids"))
  }
  if (!same_projection(a$crs, b$crs)) {
    names <- vapply(c(a$crs, b$crs), function(crs) terra::crs(crs, proj = TRUE), "")
    return(paste0("projection (", quoted(names[1]), " and ", quoted(names[2]), ")"))
  }
  if (identical(a$extent, b$extent)) {
    return(NULL)
  }
  # The engine decides how near two grids must be. Their projections are known to be the same.
  centers <- lapply(list(a, replace(b, "crs", a$crs)), grid_of_centers)
  if (!is.null(grid_difference(centers[[1]], centers[[2]]))) {
    paste0("extent (", toString(signif(a$extent, 8)), " and ", toString(signif(b$extent, 8)), ")")
  }
}

# Returns the order in which the columns of a field on one `grid` lie on the `scored` grid. It is
# NULL unless both circle the globe from different meridians. Other differences are errors in `arg`.
columns_on <- function(grid, scored, arg) {
  if (length(grid) == 0 || length(scored) == 0 || is.null(grid_difference(scored, grid))) {
    return(NULL)
  }
  roll <- engine_grid_roll(grid_of_centers(grid), grid_of_centers(scored), engine_settings())
  roll <- engine_result(roll, "the grids")
  if (roll == 0) check_same_grid(stats::setNames(list(scored, grid), c("forecast", arg)))
  (seq_len(grid$shape[2]) + roll - 1) %% grid$shape[2] + 1
}

same_projection <- function(a, b) {
  a == b || terra::compareGeom(terra::rast(crs = a), terra::rast(crs = b), stopOnError = FALSE)
}

# The value of a parameter in a PROJ string, or NA.
proj_parameter <- function(crs, name) {
  pattern <- paste0(".*[+]", name, "=([^ ]*).*")
  if (grepl(pattern, crs)) sub(pattern, "\\1", crs) else NA_character_
}

# The length of a projection's unit, or NA if that is an angle or unknown.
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

is_rotated <- function(grid) {
  proj_parameter(grid$crs, "proj") %in% "ob_tran"
}

# The step of an axis, or NA if it strays from even steps by more than 5% of one.
even_step <- function(axis) {
  step <- (axis[length(axis)] - axis[1]) / (length(axis) - 1)
  strays <- abs(axis - axis[1] - step * (seq_along(axis) - 1))
  if (isTRUE(all(strays <= 0.05 * abs(step)))) abs(step) else NA
}

# The cells' edges: halfway between the centers, and half a cell beyond the outermost.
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
