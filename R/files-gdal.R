# Lists and reads, through terra, the formats that the engine has no reader for.

# Raises an error whose message is written to follow the file's name in a sentence.
abort_gdal <- function(...) {
  abort(..., kind = "gdal")
}

# Calls `use` with the raster at `path`. A failure to read the file is raised by abort_gdal().
with_gdal_file <- function(path, use) {
  if (!rlang::is_installed("terra")) {
    abort_gdal("is not GRIB, NetCDF or radar HDF5, and other formats need the package terra")
  }
  fail <- function(reason) {
    is_unknown <- grepl("not recognized as|cannot open this file as", reason)
    if (is_unknown) abort_gdal("is damaged, or of a format ", reader_advice)
    abort_gdal("could not be read: ", sub(" *[(]GDAL error [0-9]+[)]", "", reason))
  }
  tryCatch(
    {
      check_not_truncated(path, "x")
      raster <- calling_gdal(terra::rast(path), fail)
      use(raster)
    },
    smoothier_unreadable = function(error) fail(error$reason)
  )
}

# Returns a slice for each layer of the raster at `path`.
gdal_slices <- function(path) {
  if (file.size(path) == 0) abort_gdal("is empty")
  with_gdal_file(path, function(raster) {
    count <- terra::nlyr(raster)
    times <- terra::time(raster)
    # A VRT of GRIB files keeps the GRIB variable names.
    elements <- if (file_extension(path) == "vrt") grib_elements(path)
    new_slices(count, list(
      path = path, format = "gdal", layer = seq_len(count), units = terra::units(raster),
      variable = if (length(elements) == count) elements else names(raster),
      aliases = if (terra::nsrc(raster) > 1) {
        rep(terra::varnames(raster), terra::sources(raster, TRUE)$nlyr)
      },
      valid_time = if (inherits(times, c("POSIXt", "Date"))) as_seconds(times),
      rows = terra::nrow(raster), columns = terra::ncol(raster),
      grid = if (is_lon_lat_raster(raster)) "lon-lat" else "raster"
    ))
  })
}

# Returns GDAL's name for each band of a GRIB file.
grib_elements <- function(path) {
  report <- tryCatch(suppressWarnings(terra::describe(path)), error = function(error) character())
  sub("^[^=]*=", "", grep("^ *GRIB_ELEMENT=", report, value = TRUE))
}

# Reads one layer of a raster file, in the form that assemble_layers() passes to the engine.
gdal_source <- function(path, layer) {
  with_gdal_file(path, function(raster) {
    if (layer > terra::nlyr(raster)) abort_gdal("has changed since it was listed")
    if (terra::ncell(raster) > limits$slice_cells) abort_gdal("has more than 2^28 cells in a layer")
    if (terra::nlyr(raster) > 1) raster <- raster[[layer]]
    # R would keep the last case's cells until its heap has grown to hold these too.
    if (terra::ncell(raster) > block_cells) gc()
    packing <- terra::scoff(raster)
    list(
      values = as.double(
        with_open_raster(raster, "x", read_rows(raster, seq_len(terra::nrow(raster)), "x"))
      ),
      grid = grid_of_centers(raster_extent(raster)), scale = packing[1], offset = packing[2],
      datatype = terra::datatype(raster)
    )
  })
}

warn_of_read_categories <- function(path) {
  if (with_gdal_file(path, function(raster) any(terra::is.factor(raster)))) {
    warn(quoted(path), " holds categories, and is read as their codes. terra::rast() keeps them.")
  }
}
