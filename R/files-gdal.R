# Lists and reads, through terra, the formats that the engine has no reader for.

# The message follows the file's name in a sentence.
abort_gdal <- function(...) {
  abort(..., kind = "gdal")
}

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
      x <- calling_gdal(terra::rast(path), fail)
      use(x)
    },
    smoothier_unreadable = function(error) fail(error$reason)
  )
}

gdal_slices <- function(path) {
  if (file.size(path) == 0) abort_gdal("is empty")
  with_gdal_file(path, function(x) {
    count <- terra::nlyr(x)
    times <- terra::time(x)
    # A VRT of GRIB files keeps the GRIB variable names.
    elements <- if (file_extension(path) == "vrt") grib_elements(path)
    new_slices(count, list(
      path = path, format = "gdal", layer = seq_len(count), units = terra::units(x),
      variable = if (length(elements) == count) elements else names(x),
      aliases = if (terra::nsrc(x) > 1) rep(terra::varnames(x), terra::sources(x, TRUE)$nlyr),
      valid_time = if (inherits(times, c("POSIXt", "Date"))) as_seconds(times),
      rows = terra::nrow(x), columns = terra::ncol(x),
      grid = if (is_lon_lat_raster(x)) "lon-lat" else "raster"
    ))
  })
}

# GDAL's name for each band of a GRIB file.
grib_elements <- function(path) {
  report <- tryCatch(suppressWarnings(terra::describe(path)), error = function(error) character())
  sub("^[^=]*=", "", grep("^ *GRIB_ELEMENT=", report, value = TRUE))
}

# One layer, in the form that assemble_layers() passes to the engine.
gdal_source <- function(path, layer) {
  with_gdal_file(path, function(x) {
    if (layer > terra::nlyr(x)) abort_gdal("has changed since it was listed")
    if (terra::ncell(x) > limits$slice_cells) abort_gdal("has more than 2^28 cells in a layer")
    if (terra::nlyr(x) > 1) x <- x[[layer]]
    # R would keep the last case's cells until its heap has grown to hold these too.
    if (terra::ncell(x) > block_cells) gc()
    packing <- terra::scoff(x)
    list(
      values = as.double(with_open_raster(x, "x", read_rows(x, seq_len(terra::nrow(x)), "x"))),
      grid = grid_of_centers(raster_extent(x)), scale = packing[1], offset = packing[2],
      datatype = terra::datatype(x)
    )
  })
}

warn_of_read_categories <- function(path) {
  if (with_gdal_file(path, function(x) any(terra::is.factor(x)))) {
    warn(quoted(path), " holds categories, and is read as their codes. terra::rast() keeps them.")
  }
}
