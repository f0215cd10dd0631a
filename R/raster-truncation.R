# Detects raster files that were cut short, by comparing their size with what their header implies.
# GDAL opens some such files without a word. It reads zeros past the end of a classic NetCDF file,
# which pass for dry weather, and skips the lost tags of a TIFF, such as its code for missing cells.

check_not_truncated <- function(path, arg) {
  reason <- truncation(path)
  if (!is.null(reason)) abort_unreadable(arg, quoted(path), " ", reason)
}

# Returns the end of a sentence that says that a file is cut short, or NULL if it is whole, as far
# as its header tells.
truncation <- function(path) {
  if (!utils::file_test("-f", path) || !can_read(path)) {
    return(NULL)
  }
  connection <- file(path, "rb", raw = TRUE)
  on.exit(close(connection))
  magic <- readBin(connection, "raw", 4)
  needed <- switch(magic_format(magic),
    netcdf = classic_netcdf_size(connection, as.integer(magic[4])),
    tiff = tiff_size(connection, magic, file.size(path)),
    other = envi_size(path),
    0
  )
  if (file.size(path) < needed) {
    paste0("is cut short, at ", plain(file.size(path)), " of ", plain(needed), " bytes.")
  }
}

# Returns the format that a file's first four bytes announce, or "other".
magic_format <- function(magic) {
  patterns <- c(
    netcdf = "^4344460[125]", tiff = "^(49492[ab]00|4d4d002[ab])", grib = "^47524942",
    hdf5 = "^89484446", other = ""
  )
  names(patterns)[vapply(patterns, grepl, NA, paste(magic, collapse = ""))][1]
}

# Returns the offset at which a TIFF's first directory and the values of its tags end. GDAL writes
# those last, and notices lost cells itself. `size` is the file's size in bytes.
tiff_size <- function(connection, magic, size) {
  number <- function(bytes) {
    digits <- as.integer(readBin(connection, "raw", bytes))
    if (magic[1] == charToRaw("M")) digits <- rev(digits)
    sum(digits * 256^(seq_along(digits) - 1))
  }
  # BigTIFF, whose version is 43, has offsets and counts of 8 bytes.
  is_big <- as.raw(43) %in% magic[3:4]
  width <- if (is_big) 8 else 4
  seek(connection, width)
  start <- number(width)
  seek(connection, min(start, size))
  count <- number(if (is_big) 8 else 2)
  end <- start + (if (is_big) 8 else 2) + count * (4 + 2 * width) + width
  # A tag has an id, a type, a count of values, and the values' offset unless they fit in its place.
  tag_end <- function(index) {
    number(2)
    bytes <- c(1, 1, 2, 4, 8, 1, 1, 2, 4, 8, 4, 8, 4, 0, 0, 8, 8, 8)[match(number(2), 1:18)]
    bytes <- bytes * number(width)
    place <- number(width)
    if (isTRUE(bytes > width)) place + bytes else 0
  }
  if (end > size) end else max(end, vapply(seq_len(count), tag_end, 0))
}

# Returns the bytes that an ENVI file should have, or 0 if it is compressed or is no such file.
# ENVI's cells are bare bytes, and its header is a text file beside them.
envi_size <- function(path) {
  header <- Find(file.exists, paste0(c(tools::file_path_sans_ext(path), path), ".hdr"))
  is_data <- !is.null(header) && tolower(tools::file_ext(path)) %in% envi_extensions
  lines <- if (is_data) readLines(header, warn = FALSE, skipNul = TRUE)
  value <- function(key) {
    entries <- grep(paste0("^", key, " *= *[0-9]+ *$"), lines, value = TRUE, useBytes = TRUE)
    as.double(c(sub(".*=", "", entries), 0)[1])
  }
  bytes <- c(0, 1, 2, 4, 4, 8, 8, 0, 0, 16, 0, 0, 2, 4, 8, 8)[min(value("data type"), 15) + 1]
  cells <- value("samples") * value("lines") * value("bands")
  if (value("file compression") > 0) 0 else value("header offset") + bytes * cells
}

envi_extensions <- c("", "envi", "dat", "bin", "raw", "bsq", "bil", "bip")

# Returns the bytes that a classic NetCDF file of `version` 1, 2 or 5 should have. The `connection`
# stands just after the file's first four bytes. Each helper below consumes a part of the header.
classic_netcdf_size <- function(connection, version) {
  number <- function(bytes) sum(as.integer(readBin(connection, "raw", bytes)) * 256^((bytes - 1):0))
  count <- function() number(if (version == 5) 8 else 4)
  skip <- function(bytes) readBin(connection, "raw", 4 * ceiling(bytes / 4))
  type_size <- function() c(1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8)[number(4)]
  # A list in the header has a tag, a count, and that many items, each of which starts with a name.
  named_items <- function(read_item) {
    number(4)
    lapply(seq_len(count()), function(index) {
      skip(count())
      read_item()
    })
  }
  skip_attributes <- function() named_items(function() skip(type_size() * count()))

  # 1. Read the count of records, and the extents of the dimensions. Skip the global attributes.
  records <- count()
  extents <- unlist(named_items(count))
  skip_attributes()

  # 2. Read where each variable starts, and its bytes: those of one record, if it has records.
  variables <- do.call(rbind, named_items(function() {
    shape <- extents[vapply(seq_len(count()), function(index) count(), 0) + 1]
    skip_attributes()
    # The record dimension has the extent 0.
    bytes <- type_size() * prod(shape[shape > 0])
    count()
    data.frame(has_records = any(shape == 0), bytes, start = number(if (version == 1) 4 else 8))
  }))

  # 3. Find the furthest end. A record holds a part of every record variable, each padded to 4 bytes
  #    if there are several.
  per_record <- variables$bytes[variables$has_records]
  if (length(per_record) > 1) per_record <- 4 * ceiling(per_record / 4)
  # A file that is still being streamed has all ones for its count.
  if (records >= 2^32 - 1) records <- 1
  max(variables$start + variables$bytes + variables$has_records * (records - 1) * sum(per_record))
}
