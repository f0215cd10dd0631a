# Reads terra's rasters in blocks of rows, and turns the failures of GDAL, the library below terra,
# into the package's errors.

# The number of cells that are read at a time.
block_cells <- 2^21

is_raster <- function(x) {
  inherits(x, c("SpatRaster", "Raster"))
}

# Refuses a raster that has no values, or that holds categories.
check_raster <- function(x, arg) {
  check_installed("terra", "for rasters")
  # A raster that was saved with saveRDS() has lost its pointer.
  has_values <- tryCatch(terra::hasValues(x), error = function(error) FALSE)
  if (!has_values) abort_argument(arg, "be a raster with values", "an empty one")
  if (any(terra::is.factor(x))) {
    abort_argument(
      arg, "be a raster of numbers", "of categories",
      " Choose a class with `==`, take the share of each with smooth_field(), or take the ",
      "\"majority\" with window_statistic()."
    )
  }
}

# Splits the row numbers from 1 to `rows` into blocks of at most `size`.
row_blocks <- function(rows, size) {
  lapply(seq(1, rows, by = size), function(first) first:min(first + size - 1, rows))
}

rows_per_block <- function(x) {
  max(1, block_cells %/% (terra::ncol(x) * terra::nlyr(x)))
}

# Evaluates `code` while the raster `x` is open for reading. GDAL's cache is limited meanwhile,
# since it would keep every block that was read or written, up to a twentieth of the memory.
with_open_raster <- function(x, arg, code) {
  for (path in source_files(x)) check_not_truncated(path, arg)
  cache <- terra::gdalCache()
  terra::gdalCache(min(cache, 64))
  on.exit(terra::gdalCache(cache))
  calling_gdal(terra::readStart(x), function(reason) abort_unreadable(arg, reason))
  on.exit(terra::readStop(x), add = TRUE)
  code
}

# Evaluates a call of terra, and hands `fail` the reason if it fails. GDAL reports damage and full
# disks by warnings. Those are held until the call returns, since a jump out of a warning would pass
# through GDAL's C++ frames.
calling_gdal <- function(code, fail) {
  warnings <- character()
  result <- withCallingHandlers(
    tryCatch(list(value = code), error = function(error) list(error = conditionMessage(error))),
    warning = function(warning) {
      warnings <<- c(warnings, conditionMessage(warning))
      invokeRestart("muffleWarning")
    }
  )
  reasons <- c(grep("GDAL error", warnings, value = TRUE), result$error)
  if (length(reasons) > 0) fail(reasons[1])
  for (message in unique(warnings)) warn(message)
  result$value
}

# Reads consecutive `rows` of an open raster, as an array of columns by rows by layers.
read_rows <- function(x, rows, arg) {
  values <- calling_gdal(terra::readValues(x, rows[1], length(rows)), function(reason) {
    abort_unreadable(arg, reason)
  })
  dim(values) <- c(terra::ncol(x), length(rows), terra::nlyr(x))
  values
}

# Reads a whole raster as an array of rows by columns by layers, or as a matrix if it has one layer.
read_raster <- function(x, arg) {
  check_raster(x, arg)
  values <- array(NA_real_, dim(x))
  with_open_raster(x, arg, for (rows in row_blocks(terra::nrow(x), rows_per_block(x))) {
    values[rows, , ] <- aperm(read_rows(x, rows, arg), c(2, 1, 3))
  })
  if (terra::nlyr(x) == 1) dim(values) <- dim(x)[1:2]
  values
}

source_files <- function(x) {
  unique(dataset_path(terra::sources(x)))
}

# Returns the path in a dataset's `name`. GDAL names one variable of a file DRIVER:"path":variable.
dataset_path <- function(name) {
  sub('^[A-Za-z0-9]+:"(.*)":.*', "\\1", name)
}

# Returns the files that GDAL reads for the raster at `path`, or none if GDAL cannot open it.
gdal_files <- function(path) {
  report <- tryCatch(suppressWarnings(terra::describe(path)), error = function(error) character())
  first <- grep("^Files: ", report)[1]
  if (is.na(first)) {
    return(character())
  }
  # The report lists each further file on the next line, indented by the width of "Files: ".
  rest <- report[-seq_len(first)]
  substring(c(report[first], rest[cumprod(startsWith(rest, strrep(" ", 7))) == 1]), 8)
}

# Returns a raster's grid in plain values: its `shape`, `extent` and `crs`.
raster_extent <- function(x) {
  list(shape = dim(x)[1:2], extent = as.vector(terra::ext(x)), crs = terra::crs(x))
}

# Says whether a raster is in longitude and latitude. Newer versions of terra warn if they are asked
# this about a raster with no projection.
is_lon_lat_raster <- function(x) {
  nzchar(terra::crs(x)) && isTRUE(terra::is.lonlat(x))
}
