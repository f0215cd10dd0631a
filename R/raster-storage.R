# Works out what a raster file's data type makes of the values that are written to it. A file holds
# `(value - offset) / scale`, here called "steps", and marks a missing cell by a "flag" value.

# The lowest value, the highest value and terra's flag for a missing cell, for each integer type.
integer_types <- list(
  INT1U = c(0, 255, 255), INT1S = c(-128, 127, -128),
  INT2U = c(0, 65535, 65535), INT2S = c(-32768, 32767, -32768),
  INT4U = c(0, 2^32 - 1, 2^32 - 1), INT4S = c(-2^31, 2^31 - 1, -2^31),
  INT8U = c(0, 2^63, NA), INT8S = c(-2^63, 2^63 - 1024, -2^63)
)

# Describes how the raster `out`, which is open for writing with `wopt`, holds its values. `range`
# is NULL for a floating-point type. `scale` and `offset` have a number for each layer.
new_storage <- function(out, wopt) {
  datatype <- terra::datatype(out)[1]
  by_layer <- function(values) rep_len(as.double(values), terra::nlyr(out))
  list(
    datatype = datatype, range = integer_types[[datatype]][1:2],
    flag = as.double(wopt[["NAflag"]] %||% integer_types[[datatype]][3] %||% NA)[1],
    scale = by_layer(wopt[["scale"]] %||% 1), offset = by_layer(wopt[["offset"]] %||% 0),
    options = c(wopt[["filetype"]], wopt[["gdal"]])
  )
}

# Returns the values to be `sent` to terra, the values that the file should have `kept`, and the
# count of cells that are `unfit` for its type and become NA. `storage` is NULL for a result in
# memory.
as_stored <- function(values, storage) {
  if (is.null(storage$range) && !isTRUE(is.finite(storage$flag))) {
    return(list(sent = values, kept = values, unfit = 0))
  }
  scale <- by_cell(storage$scale, values)
  offset <- by_cell(storage$offset, values)
  steps <- (values - offset) / scale
  if (is.null(storage$range)) {
    unfit <- which(abs(steps - storage$flag) <= float_error(storage) * abs(storage$flag))
    values[unfit] <- NA
    return(list(sent = values, kept = values, unfit = length(unfit)))
  }
  steps <- round(steps)
  unfit <- which(steps < storage$range[1] | steps > storage$range[2] | steps == storage$flag)
  steps[unfit] <- NA
  kept <- steps * scale + offset
  # terra truncates, so a packed value that falls just short of its step is nudged up.
  falls_short <- trunc((kept - offset) / scale) != steps
  list(sent = kept + falls_short * sign(steps) * scale / 4, kept = kept, unfit = length(unfit))
}

# Spreads `x`, which has a number for each layer, over the cells of `values`.
by_cell <- function(x, values) {
  if (all(x == x[1])) x[1] else rep(x, each = length(values) / length(x))
}

# Returns the relative error with which a floating-point type holds a double.
float_error <- function(storage) {
  if (storage$datatype == "FLT8S") 0 else 2^-23
}

warn_of_unfit <- function(count, storage) {
  if (count > 0) {
    warn(
      plain(count), " cells are NA in the file, since they lie outside the range of ",
      storage$datatype, " or equal its code for NA, ", plain(storage$flag),
      ". Set another `datatype` or `NAflag` in `wopt`."
    )
  }
}
