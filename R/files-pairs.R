# The work of verify_files(): a case for each layer of each pair of files.

# `paths` holds the forecast and the observed ones of some `cases`, whose rows go to any reader.
# `pair` is the one that each case belongs to.
pair_files <- function(paths, cases, options) {
  has_reader <- !vapply(1:2, function(side) is.null(options$reader[[side]]), NA)
  files <- as.character(unique(stats::na.omit(unlist(paths[!has_reader]))))
  listing <- list_files(files, store = options[["store"]])
  chosen <- list()
  for (side in which(has_reader)) {
    chosen[[side]] <- as.list(length(listing$slices$path) + seq_len(nrow(cases)))
    own <- reader_slices(paths[[side]], cases[!names(cases) %in% c(sides, "level")])
    own <- with_edits(own, cases[names(cases) %in% c("valid_time", "period")], "cases")
    listing$slices <- bind_columns(
      list(listing$slices, with_reader_units(own, options$reader[[side]]))
    )
  }
  listing <- finish_listing(listing)
  slices <- listing$slices
  for (variable in unique(options$variable[!has_reader])) {
    slices <- with_compound(slices, variable, "the files", by_file = TRUE)
  }
  slices$slice <- seq_along(slices$path)
  for (side in which(!has_reader)) {
    chosen[[side]] <- choose_in_files(paths[[side]], side, slices, listing, options)
  }
  warn_of_damage(listing)
  pairs <- Map(pair_layers, chosen[[1]], chosen[[2]], list(slices), options$ensemble)
  is_paired <- vapply(pairs, is.list, NA)
  counts <- vapply(pairs, function(pair) if (is.list(pair)) max(pair$order) else 1, 0)
  terms <- bind_columns(c(list(no_rows(c("order", "side", "part", "slice"))), pairs[is_paired]))
  before <- (cumsum(counts) - counts)[is_paired]
  terms$case <- terms$order + rep(before, lengths(lapply(pairs[is_paired], `[[`, "order")))
  reasons <- unlist(pairs[!is_paired])
  work <- fail_cases(
    new_work(slices, terms, sum(counts)), cumsum(counts)[!is_paired], names(reasons), reasons
  )
  warn_of_other_times(work$terms)
  c(fail_unreadable(work), list(pair = rep(seq_along(pairs), counts)))
}

# For each of `paths`, the numbers of its chosen slices, or the reason why there are none, which
# is named by its kind.
choose_in_files <- function(paths, side, slices, listing, options) {
  files <- unique(paths)
  variable <- options$variable[[side]]
  is_own <- slices$format != "reader" & (
    lengths(slices$operands) == 0 | slices$variable %in% variable
  )
  rows <- split(slices$slice[is_own], factor(slices$path[is_own], files))
  rows <- rows[match(files, stats::na.omit(files))]
  reasons <- listing$damaged$reason[match(files, listing$damaged$path)]
  reasons[lengths(rows) > 0] <- NA
  reasons[is.na(files)] <- "has NA as its path."
  are_members <- side == 1 && options$ensemble
  level <- options$level[[side]]
  chosen <- Map(function(path, rows, reason) {
    if (!is.na(reason)) {
      return(c(unreadable = paste0("`", sides[side], "` ", reason)))
    }
    own <- take(slices, rows)
    tryCatch(
      choose_slices(own, variable, level, quoted(path), are_members)$slice,
      smoothier_absent = identity
    )
  }, files, rows, reasons, USE.NAMES = FALSE)
  is_absent <- vapply(chosen, inherits, NA, "error")
  # If no file has the variable or level, the call is wrong, so stop.
  if (any(is_absent) && all(is_absent | !is.na(reasons))) stop(chosen[is_absent][[1]])
  chosen[is_absent] <- lapply(
    chosen[is_absent], function(error) c(absent = conditionMessage(error))
  )
  chosen[match(paths, files)]
}

# The terms of one pair, in which `order` numbers the cases; or the reason why there are none.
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

# Some files store members along the time axis. So times count as separate cases only if a time
# repeats, or if one member has several.
member_cases <- function(slices) {
  has_cases <- anyDuplicated(slices$valid_time) || anyDuplicated(stats::na.omit(slices$member))
  if (has_cases) row_codes(slices$valid_time) else rep(1, length(slices$path))
}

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
