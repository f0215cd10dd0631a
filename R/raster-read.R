# Reading terra's rasters.

# How many cells are read at a time.
block_cells <- 2^21

is_raster <- function(x) {
  inherits(x, c("SpatRaster", "Raster"))
}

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

row_blocks <- function(rows, size) {
  lapply(seq(1, rows, by = size), function(first) first:min(first + size - 1, rows))
}

rows_per_block <- function(x) {
  max(1, block_cells %/% (terra::ncol(x) * terra::nlyr(x)))
}

# GDAL would keep every block that it has read or written, up to a twentieth of the memory.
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
# disks by warnings, and a jump out of one would pass through its C++ frames, so they wait.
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

# Consecutive `rows` of an open raster, as an array of columns by rows by layers.
read_rows <- function(x, rows, arg) {
  values <- calling_gdal(terra::readValues(x, rows[1], length(rows)), function(reason) {
    abort_unreadable(arg, reason)
  })
  dim(values) <- c(terra::ncol(x), length(rows), terra::nlyr(x))
  values
}

# The whole raster as an array of rows by columns by layers.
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

# GDAL names one variable of a file as DRIVER:"path":variable.
dataset_path <- function(name) {
  sub('^[A-Za-z0-9]+:"(.*)":.*', "\\1", name)
}

# The files that GDAL reads for the one at `path`. There are none if it cannot open that.
gdal_files <- function(path) {
  report <- tryCatch(suppressWarnings(terra::describe(path)), error = function(error) character())
  first <- grep("^Files: ", report)[1]
  if (is.na(first)) {
    return(character())
  }
  rest <- report[-seq_len(first)]
  substring(c(report[first], rest[cumprod(startsWith(rest, strrep(" ", 7))) == 1]), 8)
}

raster_extent <- function(x) {
  list(shape = dim(x)[1:2], extent = as.vector(terra::ext(x)), crs = terra::crs(x))
}

# Newer versions of terra warn if they are asked about a raster with no projection.
is_lon_lat_raster <- function(x) {
  nzchar(terra::crs(x)) && isTRUE(terra::is.lonlat(x))
}
