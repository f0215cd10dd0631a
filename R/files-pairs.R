# Makes the cases of verify_files(): one for each layer of each pair of files. files-terms.R defines
# slices, terms and the work.

# Returns the work of the user's table of `cases`, with the number of the `pair` of files that each
# case comes from. `paths` holds the table's forecast paths and its observed paths. A user's reader
# is called with the table's rows.
pair_files <- function(paths, cases, options) {
  # 1. List the files. A side that a reader reads has one slice for each row of the table.
  has_reader <- !vapply(1:2, function(side) is.null(options$reader[[side]]), NA)
  files <- as.character(unique(stats::na.omit(unlist(paths[!has_reader]))))
  listing <- list_files(files, store = options[["store"]])
  chosen <- list()
  for (side in which(has_reader)) {
    chosen[[side]] <- as.list(length(listing$slices$path) + seq_len(nrow(cases)))
    side_slices <- reader_slices(paths[[side]], cases[!names(cases) %in% c(sides, "level")])
    side_slices <- with_edits(
      side_slices, cases[names(cases) %in% c("valid_time", "period")], "cases"
    )
    listing$slices <- bind_columns(
      list(listing$slices, with_reader_units(side_slices, options$reader[[side]]))
    )
  }
  listing <- finish_listing(listing)
  slices <- listing$slices
  for (variable in unique(options$variable[!has_reader])) {
    slices <- with_compound(slices, variable, "the files", by_file = TRUE)
  }
  # 2. Choose the slices of the variable in each listed file.
  slices$slice <- seq_along(slices$path)
  for (side in which(!has_reader)) {
    chosen[[side]] <- choose_in_files(paths[[side]], side, slices, listing, options)
  }
  warn_of_damage(listing)
  # 3. Pair the slices, and number the cases through all pairs. A pair that fails is one case.
  pairs <- Map(pair_layers, chosen[[1]], chosen[[2]], list(slices), options$ensemble)
  is_paired <- vapply(pairs, is.list, NA)
  counts <- vapply(pairs, function(pair) if (is.list(pair)) max(pair$order) else 1, 0)
  terms <- bind_columns(c(list(no_rows(c("order", "side", "part", "slice"))), pairs[is_paired]))
  cases_before <- (cumsum(counts) - counts)[is_paired]
  terms$case <- terms$order + rep(cases_before, lengths(lapply(pairs[is_paired], `[[`, "order")))
  reasons <- unlist(pairs[!is_paired])
  work <- fail_cases(
    new_work(slices, terms, sum(counts)), cumsum(counts)[!is_paired], names(reasons), reasons
  )
  warn_of_other_times(work$terms)
  c(fail_unreadable(work), list(pair = rep(seq_along(pairs), counts)))
}

# Returns, for each of some `paths`, the numbers of its chosen slices, or the reason why it has
# none. A reason is named by its kind of failure.
choose_in_files <- function(paths, side, slices, listing, options) {
  files <- unique(paths)
  variable <- options$variable[[side]]
  is_candidate <- slices$format != "reader" & (
    lengths(slices$operands) == 0 | slices$variable %in% variable
  )
  rows <- split(slices$slice[is_candidate], factor(slices$path[is_candidate], files))
  rows <- rows[match(files, stats::na.omit(files))]
  reasons <- listing$damaged$reason[match(files, listing$damaged$path)]
  reasons[lengths(rows) > 0] <- NA
  reasons[is.na(files)] <- "has NA as its path."
  are_members <- side == 1 && options$ensemble
  vertical_level <- options$level[[side]]
  chosen <- Map(function(path, rows, reason) {
    if (!is.na(reason)) {
      return(c(unreadable = paste0("`", sides[side], "` ", reason)))
    }
    file_slices <- take(slices, rows)
    tryCatch(
      choose_slices(file_slices, variable, vertical_level, quoted(path), are_members)$slice,
      smoothier_absent = identity
    )
  }, files, rows, reasons, USE.NAMES = FALSE)
  is_absent <- vapply(chosen, inherits, NA, "error")
  # If no file has the variable or the vertical level, the call itself is wrong.
  if (any(is_absent) && all(is_absent | !is.na(reasons))) stop(chosen[is_absent][[1]])
  chosen[is_absent] <- lapply(
    chosen[is_absent], function(error) c(absent = conditionMessage(error))
  )
  chosen[match(paths, files)]
}

# Returns the terms of one pair of files, in which `order` numbers the cases, or the reason why the
# pair fails. `forecast` and `observed` are elements of the result of choose_in_files().
pair_layers <- function(forecast, observed, slices, ensemble) {
  for (reason in Filter(is.character, list(forecast, observed))) {
    return(reason)
  }
  cases <- if (ensemble) member_cases(take(slices, forecast)) else seq_along(forecast)
  if (max(cases) != length(observed)) {
    return(c(shape = paste0(
      "`forecast` and `observed` must have the same cases, but ", quoted(slices$path[forecast[1]]),
      " has ", max(cases), " and ", quoted(slices$path[observed[1]]), " has ", length(observed),
      ". verify_archive() pairs them by their times",
      if (!ensemble) ". If the layers of `forecast` are members, use `ensemble = TRUE`", "."
    )))
  }
  list(
    order = c(cases, seq_along(observed)), side = rep(1:2, c(length(forecast), length(observed))),
    part = c(ranks_within(cases), rep(1, length(observed))),
    slice = c(forecast, observed)
  )
}

# Returns the number of the case of each of an ensemble's `slices`. Some files keep members along
# the time axis, so times are separate cases only if a time repeats, or if one member has several.
member_cases <- function(slices) {
  has_cases <- anyDuplicated(slices$valid_time) || anyDuplicated(stats::na.omit(slices$member))
  if (has_cases) row_codes(slices$valid_time) else rep(1, length(slices$path))
}

# Warns of the first case whose sides have different valid times. An instant's seconds do not count.
warn_of_other_times <- function(terms) {
  observed <- first_terms(terms, 2)
  forecast <- first_terms(terms, 1)
  times <- ifelse(terms$period %in% c(0, NA), terms$valid_time %/% 60 * 60, terms$valid_time)
  first <- which(times[forecast] != times[observed])[1]
  if (!is.na(first)) {
    rows <- c(forecast[first], observed[first])
    warn(
      "The layers of `forecast` and `observed` have different times, and are paired in order: ",
      paste(quote_each(terms$path[rows]), "is valid at", format_time(terms$valid_time[rows]),
            collapse = ", and "), "."
    )
  }
}
