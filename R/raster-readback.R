# Reads a new raster file back before it is trusted. On a full disk, GDAL may say nothing, and leave
# a file that opens. `storage` describes the file's data type, as new_storage() does.

# Counts the NA cells in each row, and then the zeros in each row, since cells that never reached
# the disk read as one of those. `values` holds rows of `columns` cells, layer by layer. A value
# counts as zero if it is no further than `within` from what a zero in the file stands for.
blank_counts <- function(values, columns, storage, within = 0) {
  by_row <- function(x) .colSums(x, columns, length(values) / columns, na.rm = TRUE)
  c(by_row(is.na(values)), by_row(abs(values - by_cell(storage$offset, values)) <= within))
}

# Raises an error if the `written` raster has more blank cells than were sent to it. `blanks` holds
# the blank_counts() of what was sent for each of the `blocks` of rows.
check_written <- function(written, storage, blocks, blanks) {
  is_exact <- keeps_values(written, storage)
  check_block <- function(rows, sent) {
    read_back <- blank_counts(read_rows(written, rows, "filename"), terra::ncol(written), storage)
    if (is_exact && (length(read_back) != length(sent) || any(read_back > sent))) abort_damaged()
  }
  tryCatch(
    with_open_raster(written, "filename", Map(check_block, blocks, blanks)),
    smoothier_unreadable = function(error) abort_damaged()
  )
}

# Says whether a file holds its values exactly. A format that drops digits may turn a small value
# into zero.
keeps_values <- function(written, storage) {
  lossy <- "JPE?G|JP2|WEBP|JXL|GRI?B|Z_ERROR|NBITS|DISCARD_LSB|PRECISION|DIGITS"
  settings <- c(tools::file_ext(terra::sources(written)), storage$options)
  all(terra::datatype(written) == storage$datatype) && !any(grepl(lossy, toupper(settings)))
}

# Raises an error if a sidecar among the `paths` was cut short. Sidecars are the text files beside a
# raster that hold its times, units and projection.
check_sidecars <- function(paths) {
  for (path in paths[grepl("[.]aux[.](xml|json)$", paths)]) {
    ending <- utils::tail(c("", readLines(path, warn = FALSE)), 1)
    if (!ending %in% c("</PAMDataset>", "}")) abort_damaged()
  }
}

abort_damaged <- function() {
  abort_unwritable(
    "the file does not read back as it was written. The disk may be full, or the format unable ",
    "to hold these values."
  )
}

abort_unwritable <- function(...) {
  abort(
    "The result could not be written with this `filename` and `wopt`: ", ..., kind = "unwritable"
  )
}
