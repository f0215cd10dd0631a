# Converts to and from the rasters of the packages raster and stars.

# Returns a raster of terra or of the package raster as terra's SpatRaster.
as_terra <- function(x) {
  if (inherits(x, "SpatRaster")) {
    return(x)
  }
  check_installed("terra", "for rasters")
  converted <- terra::rast(x)
  # terra drops or renumbers a table of categories, unless it reads that from the file itself.
  is_lost <- raster::is.factor(x) & (raster::inMemory(x) | !terra::is.factor(converted))
  for (layer in which(is_lost)) {
    table <- raster::levels(x[[layer]])[[1]]
    label <- c(setdiff(names(table), c("ID", "COUNT")), "ID")[1]
    table <- data.frame(id = table$ID, category = as.character(table[[label]]))
    converted <- terra::categories(converted, layer, table)
  }
  converted
}

# Converts `result`, a raster of terra, to the kind of raster that `x` is.
like_raster <- function(result, x) {
  if (inherits(x, "SpatRaster")) {
    return(result)
  }
  is_layer <- inherits(x, "RasterLayer") && terra::nlyr(result) == 1
  convert <- if (is_layer) raster::raster else if (inherits(x, "RasterStack")) raster::stack
  converted <- (convert %||% raster::brick)(result)
  raster::crs(converted) <- raster::crs(x)
  if (any(terra::is.factor(result))) levels(converted) <- raster::levels(x)
  converted
}

is_stars <- function(x) {
  inherits(x, "stars")
}

# Says how a stars object becomes an array of rows from the north, columns from the west and layers.
# `order` permutes its dimensions, `index` then sorts its rows and its columns, and `grid` has the
# coordinates of the result.
stars_layout <- function(x, arg) {
  check_installed("stars", "for its objects")
  dimensions <- stars::st_dimensions(x)
  raster <- attr(dimensions, "raster")
  if (inherits(x, "stars_proxy") || anyNA(raster$dimensions) || length(x) != 1) {
    abort(
      "`", arg, "` must be a stars raster in memory with one attribute. See stars::st_as_stars(), ",
      "and choose one with `[`."
    )
  }
  space <- match(rev(raster$dimensions), names(dimensions))
  centers <- lapply(space, function(axis) {
    values <- stars::st_get_dimension_values(x, axis, center = TRUE)
    if (is.matrix(values)) values else as.double(values)
  })
  is_plain <- !isTRUE(raster$curvilinear) && all(raster$affine == 0)
  index <- lapply(dim(x)[space], seq_len)
  if (is_plain) index <- list(order(-centers[[1]]), order(centers[[2]]))
  grid <- list(shape = as.double(dim(x)[space]))
  if (is_plain) {
    crs <- sf::st_crs(x)$proj4string
    grid[c("y", "x", "crs")] <- c(Map(`[`, centers, index), if (is.na(crs)) "" else crs)
  } else if (isTRUE(raster$curvilinear) && isTRUE(sf::st_is_longlat(x))) {
    grid[c("lat", "lon")] <- lapply(centers, as.double)
  }
  list(order = union(space, seq_along(dimensions)), index = unname(index), grid = grid)
}

# Reorders the rows and the columns of an array by the two vectors in `index`.
reorder_cells <- function(values, index) {
  do.call(`[`, c(list(values), index, rep(TRUE, length(dim(values)) - 2), drop = FALSE))
}

# Returns the values of a stars object as an array, with the north row and the west column first.
stars_cells <- function(x, arg) {
  layout <- stars_layout(x, arg)
  if (!has_cell_values(x[[1]])) {
    abort_argument(arg, "hold numbers", describe(x[[1]]), " For categories, use terra::rast().")
  }
  values <- aperm(array(as.vector(unclass(x[[1]])), unname(dim(x))), layout$order)
  reorder_cells(values, layout$index)
}

# Returns a matrix of `values` as a stars object with only the spatial dimensions of `x`.
stars_map <- function(values, x, name) {
  space <- sort(stars_layout(x, "x")$order[1:2])
  cells <- stats::setNames(list(array(0, dim(x)[space])), name)
  like_stars(values, stars::st_as_stars(cells, dimensions = stars::st_dimensions(x)[space]))
}

# Puts `values`, which are laid out as stars_cells() gives them, back into the stars object `x`.
like_stars <- function(values, x) {
  layout <- stars_layout(x, "x")
  values <- aperm(reorder_cells(values, lapply(layout$index, order)), order(layout$order))
  attributes(values) <- attributes(x[[1]])
  x[[1]] <- values
  x
}
