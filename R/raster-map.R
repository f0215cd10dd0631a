# The `raster-` files read and write rasters through terra, a block of rows at a time, so that a
# raster may be larger than memory. This file smooths a raster: it reads blocks with raster-read.R
# and writes them with raster-write.R, which fits values to the file's type (raster-storage.R) and
# verifies the file (raster-readback.R). raster-truncation.R detects inputs that were cut short,
# raster-categories.R handles categories, and raster-kinds.R converts other packages' rasters.

# Smooths the raster `x` block by block, into memory or a file.
#
# * `smooth_block` takes an array of columns by rows by layers and the number of its first row, and
#   returns the engine's result for it.
# * `halo` is how many rows the window reaches on each side. The rows wrap around if `wraps`.
# * `options` holds the user's `...`.
# * `model` is a raster whose layers and labels the result gets.
# * `holds` says what the result holds: "numbers", "shares" of categories, or "classes", which keep
#   the categories and colors of `model`.
map_raster <- function(x, smooth_block, halo, wraps, options, model = x, holds = "numbers") {
  check_raster(x, "x")
  check_dots(options, c("filename", "overwrite", "wopt", "block_rows", "progress"), argument_advice)
  filename <- check_output_file(options[["filename"]] %||% "", options[["overwrite"]] %||% FALSE, x)
  size <- options[["block_rows"]] %||% max(rows_per_block(model), 4 * halo)
  blocks <- row_blocks(terra::nrow(x), check_number(size, "block_rows", min = 1, whole = TRUE))
  progress <- options[["progress"]] %||% (nzchar(filename) && length(blocks) > 1)
  progress <- check_flag(progress, "progress")
  wopt <- options[["wopt"]] %||% list()
  if (!is.list(wopt)) abort_argument("wopt", "be a list", describe(wopt))
  if (!is.null(wopt[["names"]])) {
    names(model) <- check_strings(wopt$names, "wopt$names", terra::nlyr(model))
  }
  storage <- if (is.null(wopt[["datatype"]])) {
    switch(holds, classes = class_storage(model), shares = share_storage(filename, wopt))
  }
  wopt <- utils::modifyList(c(storage %||% list(datatype = "FLT8S"), progress = 0), wopt)

  smooth_rows <- function(rows) smooth_raster_rows(x, rows, smooth_block, halo, wraps)
  write <- function(path) {
    out <- copy_raster_labels(terra::rast(model, props = holds == "classes"), model)
    with_open_raster(x, "x", write_blocks(out, path, wopt, blocks, smooth_rows, progress))
  }
  if (!nzchar(filename)) {
    return(copy_raster_labels(write(""), model))
  }
  write_whole_or_not_at_all(filename, write)
  written <- terra::rast(filename)
  warn_of_losses(written, model, wopt$datatype)
  copy_raster_labels(written, model)
}

# Returns the smoothed values of some consecutive `rows`. It reads `halo` more rows on each side,
# and drops those from the result.
smooth_raster_rows <- function(x, rows, smooth_block, halo, wraps) {
  count <- terra::nrow(x)
  # If the halo would wrap onto the block, all rows are read, and the engine handles the boundary.
  if (length(rows) + 2 * halo >= count) {
    reach <- seq_len(count)
  } else {
    reach <- (rows[1] - halo):(rows[length(rows)] + halo)
    if (!wraps) reach <- reach[reach >= 1 & reach <= count]
  }
  source_rows <- (reach - 1) %% count + 1
  smooth <- engine_result(
    smooth_block(read_wrapped_rows(x, source_rows), source_rows[1]),
    on_infinite = function(cell) {
      abort_infinite("x", c(source_rows[cell[2]], cell[1], if (terra::nlyr(x) > 1) cell[3]))
    }
  )
  as.vector(smooth[, match(rows, reach), ])
}

# Reads `rows` that may jump from the raster's last row to its first, one stretch at a time.
read_wrapped_rows <- function(x, rows) {
  stretch <- cumsum(c(TRUE, diff(rows) != 1))
  if (all(stretch == 1)) {
    return(read_rows(x, rows, "x"))
  }
  block <- array(NA_real_, c(terra::ncol(x), length(rows), terra::nlyr(x)))
  for (places in split(seq_along(rows), stretch)) {
    block[, places, ] <- read_rows(x, rows[places], "x")
  }
  block
}
