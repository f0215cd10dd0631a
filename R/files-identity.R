# Takes checksums of the data in files. A case is identified by its files' contents, so it is scored
# again if they change, but not if they move.

# Returns, for each path, a checksum of all the files that hold its data, or NA if one of them
# cannot be read. A `store` remembers checksums from one call to the next.
data_checksums <- function(paths, formats, store = NULL) {
  is_folder <- dir.exists(paths)
  checksums <- character(length(paths))
  checksums[!is_folder] <- if (is.null(store)) {
    tools::md5sum(paths[!is_folder])
  } else {
    find <- function(paths) as.list(unname(tools::md5sum(paths)))
    unlist(remembered(store, "checksum", paths[!is_folder], find, Negate(is.na))) %||% character()
  }
  # A folder such as Zarr's may be too large to read through, so its files' stamps stand for it.
  for (folder in which(is_folder)) {
    names <- list.files(paths[folder], all.files = TRUE, recursive = TRUE)
    checksums[folder] <- engine_md5(
      toString(c(names, file_stamps(file.path(paths[folder], names))))
    )
  }
  for (file in which(formats == "gdal")) {
    sidecars <- sidecar_files(paths[file])
    of_dataset <- suppressWarnings(tools::md5sum(setdiff(dataset_files(paths[file]), sidecars)))
    checksums[file] <-
      if (!anyNA(of_dataset)) toString(c(of_dataset, tools::md5sum(sidecars))) else NA
  }
  checksums
}

# Returns the paths at which GDAL may keep metadata beside some files, whether they exist or not.
sidecar_files <- function(paths) {
  c(
    outer(paths, c(".aux.xml", ".aux.json"), paste0),
    outer(tools::file_path_sans_ext(paths), c(".hdr", ".prj", ".tfw"), paste0)
  )
}

# Returns every file that holds a part of the dataset at `path`, such as the cells that a header
# describes or the tiles of a mosaic. `seen` has the mosaics that led here, which ends a cycle.
dataset_files <- function(path, seen = character()) {
  is_readable <- utils::file_test("-f", path) && can_read(path)
  if (!is_readable || path %in% seen || magic_format(readBin(path, "raw", 4)) != "other") {
    return(path)
  }
  sources <- lapply(mosaic_sources(path), function(source) {
    sidecars <- Filter(file.exists, paste0(source, ".aux.xml"))
    c(dataset_files(source, c(seen, path)), sidecars)
  })
  unique(c(path, if (length(sources) > 0) unlist(sources) else gdal_files(path)))
}

# Returns the files that a VRT names. GDAL's list leaves out NetCDF variables and remote files.
mosaic_sources <- function(path) {
  if (length(grepRaw("<VRTDataset", readBin(path, "raw", 1024), fixed = TRUE)) == 0) {
    return(character())
  }
  text <- paste(readLines(path, warn = FALSE), collapse = " ")
  tags <- regmatches(text, gregexpr("<Source(Filename|Dataset)[^>]*>[^<]*", text))[[1]]
  names <- gsub("&amp;", "&", gsub("&quot;", "\"", trimws(sub("^[^>]*>", "", tags))))
  names <- dataset_path(names)
  is_relative <- grepl("relativeToVRT=.1", tags, ignore.case = TRUE) & !startsWith(names, "/")
  names[is_relative] <- file.path(dirname(path), names[is_relative])
  unique(normalizePath(names, mustWork = FALSE))
}
