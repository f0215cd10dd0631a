# Reads a new file back before it is trusted. On a full disk, GDAL may say nothing, and leave a
# file that opens.

# Cells that never reached the disk read as NA or as a stored zero, so this counts those in each
# row. `values` holds rows of `columns` cells, layer by layer. A value `within` this of zero counts
# as zero.
blank_counts <- function(values, columns, storage, within = 0) {
  by_row <- function(x) .colSums(x, columns, length(values) / columns, na.rm = TRUE)
  c(by_row(is.na(values)), by_row(abs(values - by_cell(storage$offset, values)) <= within))
}

# `blanks` holds the counts of what was written to each of the `blocks`.
check_written <- function(written, storage, blocks, blanks) {
  is_exact <- keeps_values(written, storage)
  check_block <- function(rows, sent) {
    found <- blank_counts(read_rows(written, rows, "filename"), terra::ncol(written), storage)
    if (is_exact && (length(found) != length(sent) || any(found > sent))) abort_damaged()
  }
  tryCatch(
    with_open_raster(written, "filename", Map(check_block, blocks, blanks)),
    smoothier_unreadable = function(error) abort_damaged()
  )
}

# A format that drops digits may turn a small value into zero.
keeps_values <- function(written, storage) {
  lossy <- "JPE?G|JP2|WEBP|JXL|GRI?B|Z_ERROR|NBITS|DISCARD_LSB|PRECISION|DIGITS"
  settings <- c(tools::file_ext(terra::sources(written)), storage$options)
  all(terra::datatype(written) == storage$datatype) && !any(grepl(lossy, toupper(settings)))
}

# The text files beside a raster hold its times, units and projection.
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
