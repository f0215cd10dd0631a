# Converts the fields of read_fields() to terra's rasters.

# Converts a field to a raster. This is the method of terra::rast() for `smoothier_field`.
field_to_raster <- function(x, ...) {
  grid <- attr(x, "grid")
  values <- array(as.double(x), c(dim(x)[1:2], layer_count(x)))
  if (!is_file_field(x) || !has_coordinates(grid)) {
    return(terra::rast(values))
  }
  steps <- if (!is.null(grid[["x"]])) c(even_step(grid$x), even_step(grid$y))
  if (is.null(steps) || anyNA(steps)) {
    abort(
      "`x` must be on a regular grid to become a raster, but its cells are unevenly spaced.",
      kind = "grid"
    )
  }
  extent <- c(range(grid$x), range(grid$y)) + rep(steps, each = 2) * c(-0.5, 0.5)
  raster <- terra::rast(values, crs = grid$crs, extent = terra::ext(extent))
  names(raster) <- make.unique(rep(attr(x, "variable"), layer_count(x)), "_")
  times <- field_layers(x)$valid_time
  if (length(times) > 0 && !anyNA(times)) terra::time(raster) <- times
  if (!is.na(attr(x, "units"))) terra::units(raster) <- attr(x, "units")
  raster
}

# Registers field_to_raster() with terra::rast(). A load hook calls this, since that generic is S4,
# and terra may be loaded before or after this package.
register_raster_method <- function(...) {
  where <- new.env()
  where$.packageName <- "smoothier"
  methods::setOldClass("smoothier_field", where = where)
  methods::setMethod(terra::rast, "smoothier_field", field_to_raster, where = where)
}
