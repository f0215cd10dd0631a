#' List the fields in weather files
#'
#' Gives a row for each 2-D slice of some files, from their headers alone. Use it to see what
#' `variable` and `level` can be, or to supply times that the files lack.
#'
#' @section Formats:
#' A format is known by its content, and any but the last may be compressed with gzip.
#'
#' | format | what is read |
#' | --- | --- |
#' | GRIB 1 and 2 | regular, Gaussian, rotated, Lambert, polar stereographic and Mercator grids |
#' | NetCDF 3, 4 and CDF-5 | the CF conventions, and WRF output |
#' | ODIM HDF5 | composites and images. `undetect` is no rain, or the weakest echo |
#' | KNMI HDF5 | radar images |
#' | GeoTIFF and the rest | whatever terra opens, if it is installed |
#'
#' A GRIB variable answers to its ecCodes short name (`"tp"`), NCEP's (`"APCP"`) and GDAL's
#' (`"APCP01"`). One that is seldom verified has a name made of its numbers. Reduced and
#' unstructured grids and polar volumes are listed, but cannot be read.
#'
#' A slice may have up to 2^28 cells, and a file up to a million slices. A gzip file, or a chunk of
#' a NetCDF or HDF5 file, may expand to 1 GiB. An HDF5 file may have 10,000 groups, 32 deep.
#'
#' These are refused with a message: NetCDF compressed with zstd, bzip2 or blosc; GRIB 2 packings
#' 5.61 and 5.50002; IEEE packing in GRIB 1. Times in a calendar of 360 days are `NA`. One damaged
#' message costs its whole GRIB file.
#'
#' @param paths Character vector. Files, folders (searched recursively) or patterns such as
#'   `"runs/*.grib2"`. Strangers in a folder, such as index files, are passed over with a message.
#' @return A data frame with these columns, which are `NA` where a file does not say:
#'
#'   * `path`, `variable` and `units`.
#'   * `valid_time`: in UTC. For an accumulation, its end.
#'   * `period`: in hours, and 0 for an instant.
#'   * `reference_time` and `lead`: the start of the run, and the hours since.
#'   * `level`: in hPa or metres. `level_name` tells apart all kinds of level.
#'   * `member`, `rows`, `columns`, and a description of the `grid`.
#'   * `layer`: the slice's number in its file.
#'
#'   A damaged file gives a warning, and a row in the attribute `"failures"`. [read_fields()] and
#'   [verify_archive()] take the table in place of paths, after you have dropped rows or filled in
#'   `variable`, `units`, `valid_time`, `period`, `reference_time` or `member`.
#' @family file functions
#' @examples
#' archive <- system.file("extdata", "archive", package = "smoothier")
#' head(list_fields(file.path(archive, "model"))[-1])
#' @export
list_fields <- function(paths) {
  listing <- list_paths(paths, "paths")
  damaged <- listing$damaged
  if (length(damaged$path) > 0) {
    warn(
      length(damaged$path), " of the files could not be read, and are listed by ",
      "failures(). ", damaged$reason[1]
    )
  }
  damaged$kind <- rep("unreadable", length(damaged$path))
  structure(fields_table(listing$slices), failures = as.data.frame(damaged))
}

fields_table <- function(slices) {
  times <- list(
    valid_time = as_utc(slices$valid_time), period = slices$period / 3600,
    reference_time = as_utc(slices$reference_time),
    lead = (slices$valid_time - slices$reference_time) / 3600
  )
  rest <- c("level", "member", "rows", "columns", "grid", "level_name", "layer")
  new_table(c(slices[c("path", "variable", "units")], times, slices[rest]), NULL)
}

# Slices are a list of columns, with times and periods in seconds. The rest are as `given`.
new_slices <- function(count, given = list()) {
  texts <- c(
    "path", "format", "variable", "aliases", "units", "statistic", "level_name", "grid", "problem"
  )
  numbers <- c(
    "layer", "valid_time", "period", "reference_time", "level", "member", "rows", "columns"
  )
  text_column <- function(name) {
    values <- rep_len(as.character(given[[name]] %||% NA), count)
    replace(values, values == "", NA)
  }
  number_column <- function(name) rep_len(as.double(given[[name]] %||% NA), count)
  c(sapply(texts, text_column, simplify = FALSE), sapply(numbers, number_column, simplify = FALSE))
}

# The `slices` of what a user gave as paths, and the files that are `damaged`.
list_paths <- function(paths, arg) {
  if (missing(paths)) abort_missing(arg)
  if (is.data.frame(paths)) {
    return(list_edited_table(paths, arg))
  }
  files <- find_files(paths, arg)
  listing <- list_files(files$path, files$is_named)
  strangers <- setdiff(files$path, c(listing$slices$path, listing$damaged$path))
  if (length(strangers) == length(files$path)) {
    abort(
      "`", arg, "` has no file with fields, only ", some_of(quote_each(strangers), 3), ".",
      kind = "unreadable"
    )
  }
  if (length(strangers) > 0) {
    names <- some_of(quote_each(basename(strangers)), 3)
    inform("Passed over files of `", arg, "` that hold no fields: ", names, ".")
  }
  listing
}

list_files <- function(paths, is_named = TRUE) {
  problems <- access_problems(paths)
  open <- which(is.na(problems))
  listed <- engine_result(engine_list_files(path_bytes(paths[open]), engine_settings()), "paths")
  counts <- listed$files$count
  parts <- list(new_slices(sum(counts), c(listed$slices, list(
    path = rep(paths[open], counts), format = rep(listed$files$format, counts),
    layer = sequence(counts)
  ))))
  problems[open] <- ifelse(nzchar(listed$files$problem), listed$files$problem, NA)
  is_named <- rep_len(is_named, length(paths))
  extensions <- file_extension(paths)
  is_expected <- is_named | extensions %in% c(raster_extensions, weather_extensions)
  is_empty <- counts == 0 & is.na(problems[open]) & is_expected[open]
  problems[open[is_empty & nzchar(listed$files$format) & is_named[open]]] <- "holds no 2-D field"
  for (file in open[is_empty & !nzchar(listed$files$format)]) {
    slices <- tryCatch(gdal_slices(paths[file]), smoothier_gdal = conditionMessage)
    if (is.character(slices)) problems[file] <- slices else parts[[length(parts) + 1]] <- slices
  }
  slices <- bind_columns(parts)
  damaged <- list(path = paths, reason = file_reason(paths, problems))
  list(
    slices = take(slices, order(match(slices$path, paths))),
    damaged = take(damaged, !is.na(problems))
  )
}

file_reason <- function(paths, problems) {
  paste0(quote_each(paths), " ", sub("[.]$", "", problems), ".", recycle0 = TRUE)
}

# The slices that a list_fields() table names, with what the user has filled in.
list_edited_table <- function(table, arg) {
  if (!"path" %in% names(table) || nrow(table) == 0) {
    abort_argument(arg, "be paths, or rows of a table from list_fields()", "another data frame")
  }
  column <- function(name) paste0(arg, "$", name)
  paths <- normalizePath(check_strings(table[["path"]], column("path"), NULL), mustWork = FALSE)
  listing <- list_files(unique(paths))
  layers <- table[["layer"]] %||% only_layers(paths, listing$slices, arg)
  rows <- match(paste(paths, layers), paste(listing$slices$path, listing$slices$layer))
  is_lost <- is.na(rows) & !paths %in% listing$damaged$path
  if (any(is_lost)) {
    first <- which(is_lost)[1]
    abort(
      "Row ", first, " of `", arg, "` names a layer that ", quoted(paths[first]), " lacks.",
      kind = "absent"
    )
  }
  slices <- take(listing$slices, rows)
  readers <- list(
    variable = as_text, units = as_text, valid_time = as_seconds, reference_time = as_seconds,
    period = as_period, member = as_member, level = as_numbers
  )
  for (name in intersect(names(readers), names(table))) {
    slices[[name]] <- readers[[name]](table[[name]], column(name))
  }
  leads <- as_period(table[["lead"]] %||% NA, column("lead"))
  starts <- slices$reference_time
  slices$reference_time <- ifelse(is.na(starts), slices$valid_time - leads, starts)
  list(slices = take(slices, !is.na(rows)), damaged = listing$damaged)
}

only_layers <- function(paths, slices, arg) {
  if (anyDuplicated(slices$path)) {
    abort("`", arg, "` needs the column `layer`, since its files have several.")
  }
  rep(1, length(paths))
}
