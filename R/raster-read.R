# Reading terra's rasters, and comparing their grids.

# How many cells are read at a time.
block_cells <- 2^21

is_raster <- function(x) {
  inherits(x, "SpatRaster")
}

check_raster <- function(x, arg) {
  check_installed("terra", "for rasters")
  # A raster that was saved with saveRDS() has lost its pointer.
  has_values <- tryCatch(terra::hasValues(x), error = function(error) FALSE)
  if (!has_values) abort_argument(arg, "be a raster with values", "an empty one")
  if (any(terra::is.factor(x))) abort_argument(arg, "be a raster of numbers", "of categories")
}

row_blocks <- function(rows, size) {
  lapply(seq(1, rows, by = size), function(first) first:min(first + size - 1, rows))
}

rows_per_block <- function(x) {
  max(1, block_cells %/% (terra::ncol(x) * terra::nlyr(x)))
}

# GDAL would keep every block that it has read or written, up to a twentieth of the memory.
with_open_raster <- function(x, arg, code) {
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

abort_unreadable <- function(arg, ...) {
  abort("`", arg, "` could not be read: ", ..., class = "smoothier_unreadable")
}

# Consecutive `rows` of an open raster, as an array of columns by rows by layers.
read_rows <- function(x, rows, arg) {
  values <- calling_gdal(terra::readValues(x, rows[1], length(rows)), function(reason) {
    abort_unreadable(arg, reason)
  })
  dim(values) <- c(terra::ncol(x), length(rows), terra::nlyr(x))
  values
}

# The whole raster as an array of rows by columns by layers. `clean` is applied to each block.
read_raster <- function(x, arg, clean = identity) {
  check_raster(x, arg)
  values <- array(NA_real_, dim(x))
  with_open_raster(x, arg, for (rows in row_blocks(terra::nrow(x), rows_per_block(x))) {
    values[rows, , ] <- aperm(clean(read_rows(x, rows, arg)), c(2, 1, 3))
  })
  if (terra::nlyr(x) == 1) dim(values) <- dim(x)[1:2]
  values
}

# Where a raster lies, in plain values that can be saved or sent to a worker. NULL for other fields.
raster_grid <- function(x, arg) {
  if (is_raster(x)) {
    check_raster(x, arg)
    list(shape = dim(x)[1:2], extent = as.vector(terra::ext(x)), crs = terra::crs(x))
  }
}

# `grids` is a list of results of raster_grid(), named by argument.
check_same_grid <- function(grids) {
  grids <- Filter(Negate(is.null), grids)
  for (other in seq_along(grids)[-1]) {
    difference <- grid_difference(grids[[1]], grids[[other]])
    if (!is.null(difference)) {
      abort(
        "`", names(grids)[1], "` and `", names(grids)[other], "` must be on the same grid, but ",
        "they differ in ", difference, ". Nothing is resampled: see terra::resample()."
      )
    }
  }
}

grid_difference <- function(a, b) {
  if (any(a$shape != b$shape)) {
    return(paste0("shape (", format_shape(a$shape), " and ", format_shape(b$shape), ")"))
  }
  if (!same_projection(a$crs, b$crs)) {
    names <- vapply(c(a$crs, b$crs), function(crs) terra::crs(crs, proj = TRUE), "")
    return(paste0("projection (", quoted(names[1]), " and ", quoted(names[2]), ")"))
  }
  # Coordinates stored in single precision move an edge by a small part of a cell.
  cell <- rep(c(diff(a$extent[1:2]) / a$shape[2], diff(a$extent[3:4]) / a$shape[1]), each = 2)
  if (any(abs(a$extent - b$extent) > 0.01 * cell)) {
    paste0("extent (", toString(signif(a$extent, 8)), " and ", toString(signif(b$extent, 8)), ")")
  }
}

same_projection <- function(a, b) {
  a == b || terra::compareGeom(terra::rast(crs = a), terra::rast(crs = b), stopOnError = FALSE)
}
