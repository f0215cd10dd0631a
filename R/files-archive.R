# Runs a job over an archive: lists it, has its cases matched, and reports on them.

# The `sums` and the `keys` of each case, the names of the `models`, and the `failures`.
run_archive <- function(forecast, observed, job, options) {
  period <- check_period(options[["period"]])
  common <- check_flag(options[["common"]] %||% TRUE, "common")
  leads <- if (!is.null(options[["lead"]])) check_numbers(options$lead, "lead")
  models <- check_models(forecast)
  parts <- c(
    Map(archive_slices, models, 1, seq_along(models), attr(models, "args"), list(job)),
    if (!is.null(observed)) list(archive_slices(observed, 2, 0, "observed", job))
  )
  slices <- bind_columns(lapply(parts, `[[`, "slices"))
  work <- match_archive(slices, period, leads, job$plan$ensemble)
  if (!is.null(job[["stations"]])) work <- meet_stations(work, job, period)
  is_shared <- function(reasons) !common | is_in_all(work$cases, is.na(reasons), length(models))
  is_wanted <- is.na(work$reasons) & is_shared(work$reasons)
  report_matches(work, is_wanted, slices, job[["station_times"]])
  work$terms <- take(work$terms, is_wanted[work$terms$task])
  result <- run_work(work, job)
  result$sums[!is_shared(result$reasons)] <- list(NULL)

  keys <- archive_keys(work$cases, names(models))
  failed <- take(c(work$cases, list(reason = result$reasons)), !is.na(result$reasons))
  failed <- bind_columns(c(lapply(parts, `[[`, "failed"), list(failed)))
  failures <- data.frame(archive_keys(failed, names(models))[1:4], failed[c("path", "reason")])
  warn_of_failures(failures, nrow(failures) + sum(is.na(result$reasons)), "In the first, ")
  list(sums = result$sums, keys = keys, models = names(models), failures = failures)
}

# A named list of paths, with the name of each one's argument in the attribute "args".
check_models <- function(forecast) {
  if (!is.list(forecast) || is.data.frame(forecast)) {
    return(structure(list(forecast = forecast), args = "forecast"))
  }
  names <- names(forecast)
  if (length(names) == 0 || anyNA(names) || !all(nzchar(names)) || anyDuplicated(names)) {
    abort("`forecast` must give each model in its list a name of its own.")
  }
  structure(forecast, args = paste0("forecast$", names))
}

# The chosen `slices` of one model or of the observations, and the files that have `failed`.
archive_slices <- function(paths, side, model, arg, job) {
  listing <- list_paths(paths, arg)
  where <- paste0("`", arg, "`")
  slices <- listing$slices
  if (length(slices$path) == 0) {
    abort(where, " has no file that can be read: ", listing$damaged$reason[1])
  }
  are_members <- side == 1 && job$plan$ensemble
  slices <- choose_slices(slices, job$variable[[side]], job$level[[side]], where, are_members)
  is_timeless <- is.na(slices$valid_time)
  if (all(is_timeless)) {
    abort(
      where, " has no valid times. Fill them into the table of list_fields() and give that, or ",
      "name the pairs in verify_files()."
    )
  }
  timeless <- unique(slices$path[is_timeless])
  reasons <- c(listing$damaged$reason, file_reason(timeless, "has a field with no valid time"))
  failed <- list(
    model = rep(if (side == 1) model else NA, length(reasons)),
    reference_time = rep(NA, length(reasons)), valid_time = rep(NA, length(reasons)),
    path = c(listing$damaged$path, timeless), reason = paste(where, reasons, recycle0 = TRUE)
  )
  # At the start of a run, nothing has fallen yet.
  is_empty <- slices$statistic %in% "sum" & !(slices$period > 0) %in% TRUE &
    (slices$valid_time == slices$reference_time) %in% TRUE & side == 1
  slices <- take(slices, !is_timeless & (!is_empty | all(is_empty)))
  slices[c("side", "model")] <- lapply(list(side, model), rep, length(slices$path))
  list(slices = slices, failed = failed)
}

# Whether all of `count` models have each case's run and valid time among those that are `good`.
is_in_all <- function(cases, is_good, count) {
  moments <- row_codes(cases$reference_time, cases$valid_time)
  tabulate(moments[is_good], length(moments))[moments] == count
}

archive_keys <- function(cases, models) {
  moments <- row_codes(cases$reference_time, cases$valid_time)
  in_order <- unique(moments[order(cases$reference_time, cases$valid_time)])
  list(
    model = models[as.integer(cases$model)],
    reference_time = as_utc(as.double(cases$reference_time)),
    valid_time = as_utc(as.double(cases$valid_time)),
    lead = (cases$valid_time - cases$reference_time) / 3600, case = match(moments, in_order)
  )
}

report_matches <- function(work, is_wanted, slices, station_times) {
  is_matched <- is.na(work$reasons)
  if (!any(is_matched)) {
    observed <- take(slices, slices$side == 2)
    if (!is.null(station_times)) observed <- list(valid_time = station_times, period = NA)
    abort(
      "No case matched. `forecast` has ", describe_times(take(slices, slices$side == 1)),
      if (length(observed$valid_time) > 0) paste(". `observed` has", describe_times(observed)),
      ". ", if (length(is_matched) == 0) "No forecast is as long as `period`.",
      if (length(is_matched) > 0) paste0("In the first case, ", work$reasons[1])
    )
  }
  if (!any(is_wanted)) {
    abort("The models have no run and valid time in common. `common = FALSE` scores them all.")
  }
  unshared <- sum(is_matched & !is_wanted)
  inform(
    "Matched ", sum(is_matched), " of ", length(is_matched), " cases.",
    if (unshared > 0) {
      paste0(" ", unshared, " are left out since another model lacks them: see `common`.")
    }
  )
}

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
