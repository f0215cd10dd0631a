# Lists the files of an archive, has its forecasts matched with its observations, and says how many
# cases were matched. files-terms.R defines slices, terms and the work.

# Returns the result of match_archive(), plus the names of the `models`, all their `runs`, the
# files that are `unread`, and `bundles`, which groups the cases that the models have in common.
# With no `observed` files, `times` holds the valid times of the stations' reports.
match_files <- function(forecast, observed, options, times = NULL) {
  common <- !isFALSE(options$common)
  leads <- if (!is.null(options[["lead"]])) check_leads(options$lead)
  models <- check_models(forecast)
  parts <- c(
    Map(archive_slices, models, 1, seq_along(models), attr(models, "args"), list(options)),
    if (!is.null(observed)) list(archive_slices(observed, 2, 0, "observed", options))
  )
  slices <- bind_columns(lapply(parts, `[[`, "slices"))
  work <- match_archive(slices, options[["period"]], leads, options$ensemble, options[["times"]])
  cases <- work$cases
  if (!is.null(times)) {
    unmet <- which(!cases$valid_time %in% times)
    reasons <- paste0(
      "there is no observation for ", format_time(cases$valid_time[unmet]), ".", recycle0 = TRUE
    )
    work <- fail_cases(work, unmet, "unmatched", reasons)
  }
  is_matched <- is.na(work$reasons)
  bundles <- seq_along(is_matched)
  if (common) bundles <- row_codes(cases$reference_time, cases$valid_time)
  is_in_all <- tabulate(bundles[is_matched], length(bundles))[bundles] == length(models)
  is_wanted <- is_matched & (!common | is_in_all)
  report_matches(work, is_wanted, slices, times, names(models))
  work$terms <- take(work$terms, is_wanted[work$terms$case])
  unread <- bind_columns(lapply(parts, `[[`, "unread"))
  run_rows <- which(slices$side == 1 & !is.na(slices$reference_time))
  run_rows <- run_rows[
    !duplicated(row_codes(slices$model[run_rows], slices$reference_time[run_rows]))
  ]
  runs <- list(
    model = names(models)[slices$model[run_rows]],
    reference_time = slices$reference_time[run_rows]
  )
  c(work, list(models = names(models), runs = runs, bundles = bundles, unread = unread))
}

# Returns a named list with the paths of each model. Its attribute "args" says what messages call
# each model's argument.
check_models <- function(forecast) {
  if (!is.list(forecast) || is.data.frame(forecast)) {
    return(structure(list(forecast = forecast), args = "forecast"))
  }
  if (!has_distinct_names(forecast)) {
    abort("`forecast` must give each model in its list a name of its own.")
  }
  structure(forecast, args = paste0("forecast$", names(forecast)))
}

# Returns the chosen `slices` of one model or of the observations, and rows of failures for the
# files that are `unread`.
archive_slices <- function(paths, side, model, arg, options) {
  listing <- list_paths(paths, arg, options$reader[[side]], options[["store"]])
  where <- paste0("`", arg, "`")
  slices <- listing$slices
  if (length(slices$path) == 0) {
    abort(where, " has no file that can be read: ", listing$damaged$reason[1], kind = "unreadable")
  }
  are_members <- side == 1 && options$ensemble
  variable <- options$variable[[side]]
  slices <- with_compound(slices, variable, where)
  slices <- choose_slices(slices, variable, options$level[[side]], where, are_members)
  is_timeless <- is.na(slices$valid_time)
  if (all(is_timeless)) {
    abort(
      where, " has no valid times. Fill them into the table of list_fields() and give that, or ",
      "name the pairs in verify_files().",
      paste0(" ", utils::head(listing$damaged$reason, 1), recycle0 = TRUE),
      kind = "unmatched"
    )
  }
  timeless <- setdiff(slices$path[is_timeless], listing$damaged$path)
  reasons <- c(listing$damaged$reason, file_reason(timeless, "has a field with no valid time"))
  unread <- list(
    model = rep(if (side == 1) model else NA, length(reasons)),
    reference_time = rep(NA, length(reasons)), valid_time = rep(NA, length(reasons)),
    path = c(listing$damaged$path, timeless), reason = paste(where, reasons, recycle0 = TRUE),
    kind = rep("unreadable", length(reasons))
  )
  # A sum at the start of its run covers no time, so it is dropped unless all slices are such.
  is_empty <- slices$statistic %in% "sum" & !(slices$period > 0) %in% TRUE &
    (slices$valid_time == slices$reference_time) %in% TRUE & side == 1
  slices <- take(slices, !is_timeless & (!is_empty | all(is_empty)))
  slices[c("side", "model")] <- lapply(list(side, model), rep, length(slices$path))
  list(slices = slices, unread = unread)
}

# Says how many cases were matched, or raises an error if there is none to score.
report_matches <- function(work, is_wanted, slices, station_times, models) {
  is_matched <- is.na(work$reasons)
  if (!any(is_matched)) {
    observed <- take(slices, slices$side == 2)
    if (!is.null(station_times)) observed <- list(valid_time = station_times, period = NA)
    abort(
      "No case matched. `forecast` has ", describe_times(take(slices, slices$side == 1)),
      if (length(observed$valid_time) > 0) paste(". `observed` has", describe_times(observed)),
      ". ", if (length(is_matched) == 0) "No forecast reaches a whole `period` into its run.",
      if (length(is_matched) > 0) paste0("In the first case, ", work$reasons[1]),
      kind = "unmatched"
    )
  }
  if (!any(is_wanted)) {
    abort(
      "The models have no run and valid time in common. `common = FALSE` scores them all.",
      kind = "unmatched"
    )
  }
  inform(
    "Matched ", sum(is_matched), " of ", length(is_matched), " cases.",
    describe_unshared(work$cases, is_matched, which(is_matched & !is_wanted), models)
  )
}

# Returns a message that counts the `unshared` cases, which `common` leaves out, and says which
# model lacks the first of them. Returns NULL if no case is left out.
describe_unshared <- function(cases, is_matched, unshared, models) {
  if (length(unshared) == 0) {
    return(NULL)
  }
  first <- take(cases, unshared[1])
  is_alike <- cases$valid_time == first$valid_time & cases$reference_time %in% first$reference_time
  lacking <- models[-cases$model[which(is_alike & is_matched)]]
  paste0(
    " Left out, since another model lacks them: ", length(unshared), ". ",
    quoted(lacking), " lacks the first, which is valid at ", format_time(first$valid_time),
    ". `common = FALSE` scores them."
  )
}

# Describes the valid times and the periods of some `slices`, for a message.
describe_times <- function(slices) {
  periods <- sort(unique(slices$period), na.last = TRUE)
  periods <- ifelse(is.na(periods), "unknown", ifelse(periods == 0, "0", format_period(periods)))
  times <- sort(unique(slices$valid_time))
  paste0(
    count_of(length(times), "valid time"), ", ",
    paste(unique(format_time(range(times))), collapse = " to "), " UTC, with periods of ",
    some_of(periods, 4)
  )
}
