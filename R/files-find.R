# Expands files, folders and patterns into the files that they stand for.

# The extensions of the files in a folder that terra is asked to open. A file that the user names
# directly is tried whatever its extension.
raster_extensions <- c("tif", "tiff", "gtiff", "vrt", "grd", "img", "asc", "bil", "rst", "sdat")

# The extensions of weather files. A file with such an extension and unrecognized content is
# reported as damaged, and is not skipped.
weather_extensions <- c(
  "grib", "grib1", "grib2", "grb", "grb1", "grb2", "nc", "nc3", "nc4", "cdf", "h5", "hdf", "hdf5"
)

# The end of a message about a format that is not supported.
reader_advice <-
  "which is not read here. If another package can make a map of it, use `reader`: see ?as_field"

# Returns the extension of each path in lower case, ignoring a final ".gz" or ".bz2".
file_extension <- function(paths) {
  tolower(
    sub(".*[.]", "", sub("[.](gz|bz2)$", "", basename(paths), useBytes = TRUE), useBytes = TRUE)
  )
}

# Returns the full `path` of each file, and whether it `is_named` in `paths` itself. A folder that
# cannot be read is returned too, so that it is reported as a file would be.
find_files <- function(paths, arg) {
  paths <- path.expand(check_strings(paths, arg, NULL))
  is_file <- utils::file_test("-f", paths)
  expanded <- lapply(paths[!is_file], function(path) {
    walk_folders(if (dir.exists(path)) path else Sys.glob(path)) %or%
      abort("`", arg, "` names no file: ", quoted(path), ".", kind = "unreadable")
  })
  expanded <- lapply(expanded, function(matches) matches[radix_order(list(matches))])
  files <- replace(as.list(paths), !is_file, expanded)
  is_named <- rep(is_file, lengths(files))
  # A worker has its own working directory.
  files <- normalizePath(unlist(files), mustWork = FALSE)
  take(list(path = files, is_named = is_named), !duplicated(files))
}

# Returns the files among `paths` and under them. Each folder is entered once, so a loop of links
# does no harm. A Zarr folder, or a folder that cannot be read, counts as a file.
walk_folders <- function(paths) {
  files <- seen <- character()
  while (length(paths) > 0) {
    is_open <- dir.exists(paths)
    is_open[is_open] <- can_read(paths[is_open]) & !is_zarr(paths[is_open])
    files <- c(files, paths[!is_open])
    targets <- normalizePath(paths[is_open])
    is_new <- !targets %in% seen & !duplicated(targets)
    seen <- c(seen, targets[is_new])
    paths <- list.files(paths[is_open][is_new], full.names = TRUE)
  }
  files
}

is_zarr <- function(folders) {
  marks <- outer(folders, c(".zarray", ".zgroup", ".zmetadata", "zarr.json"), file.path)
  rowSums(array(file.exists(marks), dim(marks))) > 0
}

# Returns why each file cannot be opened, or NA. The text follows the file's name in a sentence.
access_problems <- function(paths) {
  problems <- rep(NA_character_, length(paths))
  problems[!utils::file_test("-f", paths)] <- "is missing: there is no file at that path"
  folders <- which(dir.exists(paths))
  problems[folders[is_zarr(paths[folders])]] <- paste("is a Zarr store,", reader_advice)
  problems[file.exists(paths) & !can_read(paths)] <- "gives no permission to read it"
  problems
}

# Returns each path as bytes for the engine, since a path need not be valid in any encoding.
path_bytes <- function(paths) {
  lapply(enc2native(paths), charToRaw)
}
