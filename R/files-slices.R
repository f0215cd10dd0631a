# Lists the slices, or 2-D fields, in some paths or in a table of paths. A *listing* holds the
# `slices`, and the `path` and `reason` of each file that is `damaged`, wholly or in part.

# Returns the listing of what a user gave as `paths` in the argument `arg`.
list_paths <- function(paths, arg, reader = NULL, store = NULL) {
  if (missing(paths)) abort_missing(arg)
  if (is.data.frame(paths)) {
    return(finish_listing(list_table(paths, arg, reader, store)))
  }
  finish_listing(list_found(paths, arg, store))
}

# Gives the slices of a `listing` their quantities, and corrects or rejects their times.
finish_listing <- function(listing) {
  listing$slices <- with_whole_periods(with_quantities(listing$slices))
  without_impossible_times(listing)
}

# Returns the listing of some files, folders and patterns, and names the files that hold no fields.
list_found <- function(paths, arg, store) {
  files <- find_files(paths, arg)
  listing <- list_files(files$path, files$is_named, store)
  strangers <- setdiff(files$path, c(listing$slices$path, listing$damaged$path))
  if (length(strangers) == length(files$path)) {
    abort(
      "`", arg, "` has no file with fields, only ", some_of(quote_each(strangers), 3), ".",
      paste0(" ", utils::head(listing$foreign, 1), recycle0 = TRUE),
      kind = "unreadable"
    )
  }
  if (length(strangers) > 0) {
    names <- some_of(quote_each(basename(strangers)), 3)
    inform("Passed over files of `", arg, "` that hold no fields: ", names, ".")
  }
  listing
}

# Returns the listing of the files at some `paths`. Its element `foreign` describes the files whose
# format is recognized but not supported. A file without fields is passed over, unless the user
# named it (`is_named`) or its extension promises fields.
list_files <- function(paths, is_named = TRUE, store = NULL) {
  # 1. Have the engine list the files that can be opened.
  stamps <- file_stamps(paths)
  problems <- access_problems(paths)
  open <- which(is.na(problems))
  listed <- if (is.null(store)) read_headers(paths[open]) else stored_headers(paths[open], store)
  files <- listed$files
  slices <- new_slices(sum(files$count), c(listed$slices, list(
    path = rep(paths[open], files$count), format = rep(files$format, files$count),
    layer = sequence(files$count)
  )))
  problems[open] <- ifelse(nzchar(files$problem), files$problem, NA)
  # A damaged GRIB message keeps its number in the file, but has no variable.
  lost <- rev(which(is.na(slices$variable)))
  problems[match(slices$path[lost], paths)] <- slices$problem[lost]
  parts <- list(take(slices, !is.na(slices$variable)))
  # 2. Try terra on the files that should have fields, but whose format the engine does not know.
  is_expected <- is_named | file_extension(paths) %in% c(raster_extensions, weather_extensions)
  is_empty <- files$count == 0 & is.na(problems[open])
  is_known <- nzchar(files$format)
  is_bare <- is_empty & is_known & rep_len(is_named, length(paths))[open]
  problems[open[is_bare]] <- "holds no 2-D field"
  for (file in which(is_empty & !is_known & is_expected[open])) {
    slices <- tryCatch(gdal_slices(paths[open[file]]), smoothier_gdal = conditionMessage)
    if (is.list(slices)) parts[[length(parts) + 1]] <- slices
    if (!is.list(slices)) problems[open[file]] <- Find(nzchar, c(files$foreign[file], slices))
  }
  # 3. Put all the slices in the order of their files.
  slices <- bind_columns(parts)
  slices$stamp <- stamps[match(slices$path, paths)]
  damaged <- which(!is.na(problems))
  is_foreign <- nzchar(files$foreign)
  list(
    slices = take(slices, order(match(slices$path, paths))),
    damaged = list(path = paths[damaged], reason = file_reason(paths[damaged], problems[damaged])),
    foreign = file_reason(paths[open[is_foreign]], files$foreign[is_foreign])
  )
}

# Has the engine read the headers of some files. Returns two tables, `files` and `slices`.
read_headers <- function(paths) {
  engine_result(engine_list_files(path_bytes(paths), engine_settings()), "paths")
}

# Returns what read_headers() would, but takes the headers from the `store` where it has them.
# Headers that another build of the package stored are read again.
stored_headers <- function(paths, store) {
  find <- function(paths) {
    listed <- read_headers(paths)
    counts <- listed$files$count
    rows <- split(seq_len(sum(counts)), factor(rep(seq_along(paths), counts), seq_along(paths)))
    Map(function(file, rows) {
      list(files = take(listed$files, file), slices = take(listed$slices, rows))
    }, seq_along(paths), rows)
  }
  build <- toString(utils::packageDescription("smoothier", fields = c("Version", "Built")))
  headers <- remembered(
    store, "listing", paths, find, function(header) header$files$problem == "", build
  )
  headers <- c(list(read_headers(character())), headers)
  sapply(
    c("files", "slices"), function(name) bind_columns(lapply(headers, `[[`, name)), simplify = FALSE
  )
}

# Returns the listing of the slices that a user's `table` names, with what the user has filled in.
list_table <- function(table, arg, reader, store) {
  if (!"path" %in% names(table) || nrow(table) == 0) {
    abort_argument(arg, "be paths, or rows of a table from list_fields()", "another data frame")
  }
  paths <- check_strings(table[["path"]], paste0(arg, "$path"), NULL)
  paths <- normalizePath(paths, mustWork = FALSE)
  if (!is.null(reader)) {
    slices <- with_edits(reader_slices(paths, table), table, arg)
    damaged <- list(path = character(), reason = character())
    return(list(slices = with_reader_units(slices, reader), damaged = damaged))
  }
  listing <- list_files(unique(paths), store = store)
  if (is.null(table[["layer"]]) && anyDuplicated(listing$slices$path)) {
    abort("`", arg, "` needs the column `layer`, since its files have several.")
  }
  layers <- table[["layer"]] %||% 1
  rows <- match(paste(paths, layers), paste(listing$slices$path, listing$slices$layer))
  lost <- which(is.na(rows) & !paths %in% listing$damaged$path)[1]
  if (!is.na(lost)) {
    abort(
      "Row ", lost, " of `", arg, "` names a layer that ", quoted(paths[lost]), " lacks.",
      kind = "absent"
    )
  }
  in_files <- with_whole_periods(take(listing$slices, rows))
  slices <- with_edits(in_files, table, arg)
  slices$problem[are_outdated(slices, in_files, attr(table, "listed"))] <-
    "holds other fields than when list_fields() listed it. List it again"
  list(slices = take(slices, !is.na(rows)), damaged = listing$damaged)
}

# The columns that say which field a layer of a file is.
field_keys <- c("variable", "valid_time", "period", "reference_time", "level_name", "member")

# Says which rows of a `table` of slices differ from the slices now `in_files` because the files
# have changed since they were `listed`, and not because the user has edited the table.
are_outdated <- function(table, in_files, listed) {
  if (is.null(listed)) {
    return(FALSE)
  }
  # The table was listed without any impossible times.
  in_files <- without_impossible_times(
    list(slices = in_files, damaged = no_rows(c("path", "reason")))
  )
  in_files <- in_files$slices
  address <- function(slices) new_table(slices[c("path", "layer")], NULL)
  places <- vctrs::vec_match(address(in_files), address(listed))
  differs <- function(slices) {
    keys <- lapply(list(slices, in_files), function(columns) new_table(columns[field_keys], NULL))
    !vctrs::vec_equal(keys[[1]], keys[[2]], na_equal = TRUE)
  }
  !is.na(places) & differs(take(listed, places)) & differs(table)
}

# Overwrites the columns of some `slices` with those of the user's `table`. Where a reference time
# is unknown, it is worked out from any `lead`.
with_edits <- function(slices, table, arg) {
  column <- function(name) paste0(arg, "$", name)
  parsers <- list(
    variable = as_text, units = as_text, valid_time = as_seconds, reference_time = as_seconds,
    period = as_period, member = as_member, level = as_numbers, statistic = as_statistic
  )
  for (name in intersect(names(parsers), names(table))) {
    slices[[name]] <- parsers[[name]](table[[name]], column(name))
  }
  slices$statistic[which(slices$statistic == "instant" & slices$period > 0)] <- NA
  leads <- as_period(table[["lead"]] %||% NA, column("lead"))
  starts <- slices$reference_time
  slices$reference_time <- as.double(ifelse(is.na(starts), slices$valid_time - leads, starts))
  slices
}

as_statistic <- function(values, arg) {
  known <- c(
    "instant", "sum", "mean", "maximum", "minimum", "deviation", "probability", "percentile",
    "unknown"
  )
  values <- as_text(values, arg)
  check_parsed(known[match(values, known)], values, arg, paste("one of", quoted(known)))
}

# Warns about the files in a `listing` that can be read only in part.
warn_of_damage <- function(listing) {
  slices <- listing$slices
  reasons <- listing$damaged$reason[listing$damaged$path %in% slices$path[is.na(slices$problem)]]
  if (length(reasons) > 0) warn(reasons[1], " The rest of it is used.")
}
