# Makes the sources of files: pairs that the user names, and archives that are paired by time.
# files-terms.R defines terms and the work.

# Returns the source of a table of `cases`, whose columns `forecast` and `observed` hold paths.
pair_source <- function(cases, spec, options) {
  options <- check_file_options(options, spec)
  work <- pair_files(case_paths(cases, spec), cases, options)
  if (!is.null(options[["times"]])) work$terms <- terms_at_times(work$terms, options$times)
  keys <- as.list(cases)[setdiff(names(cases), sides)]
  keys$case <- keys[["case"]] %||% seq_len(nrow(cases))
  labels <- c(keys["case"], lapply(as.list(cases)[sides], as.character))
  keys <- take(keys, work$pair)
  if (anyDuplicated(work$pair)) keys$layer <- ranks_within(work$pair)
  file_source(work, spec, options, keys, take(labels, work$pair), bundles = work$pair)
}

# Keeps the `terms` of the cases at some `chosen` times. A case has the time of its observation,
# whose terms come last, or else the time of its forecast.
terms_at_times <- function(terms, chosen) {
  timed <- take(terms[c("case", "end")], rev(which(!is.na(terms$end))))
  cases <- unique(terms$case)
  take(terms, terms$case %in% cases[chosen_cases(timed$end[match(cases, timed$case)], chosen)])
}

# Checks a table of `cases`, and returns the full paths of its forecasts and of its observations.
case_paths <- function(cases, spec) {
  reserved <- c("layer", if (isTRUE(spec[["is_each"]])) "member")
  check_free_names(names(cases), "cases", spec$methods, reserved)
  for (name in names(cases)) check_key(cases[[name]], paste0("cases$", name))
  if (nrow(cases) == 0) abort("`cases` must have at least one row.")
  lapply(sides, function(side) {
    paths <- cases[[side]]
    if (!is.character(paths) && !is.factor(paths)) {
      abort_argument(paste0("cases$", side), "hold paths", describe(paths))
    }
    # A worker has its own working directory.
    ifelse(is.na(paths), NA_character_, normalizePath(as.character(paths), mustWork = FALSE))
  })
}

# Returns the source of an archive. If `observed` is NULL, `times` may hold the valid times at which
# stations have reports.
archive_source <- function(forecast, observed, spec, options, times = NULL) {
  checked <- check_file_options(options, spec)
  checked$observation <- options[["observation"]] %||% observation_name(observed, "observed")
  if (is_named_observed(observed)) observed <- observed[[1]]
  checked$common <- check_flag_or(options[["common"]] %||% TRUE, "common", "cells")
  checked$period <- check_period(options[["period"]])
  work <- match_files(forecast, observed, c(checked, list(lead = options[["lead"]])), times)
  keys <- archive_keys(work$cases, work$models)
  labels <- function(cases) {
    columns <- c(archive_keys(cases, work$models)[1:4], cases["path"])
    columns$observation <- rep(checked[["observation"]], length(cases$path))
    columns
  }
  file_source(
    work, spec, checked, keys, labels(work$cases), work$bundles,
    unread = c(labels(work$unread), work$unread[c("reason", "kind")]),
    rank = order(order(work$cases$model, keys$case))
  )
}

# Says whether the observations are a list of paths or tables, which should name each of them as
# `list(radar = "inbox/radar")` does.
is_named_observed <- function(observed) {
  is_source <- function(source) is.character(source) || is.data.frame(source)
  is.list(observed) && !is.object(observed) && length(observed) > 0 &&
    all(vapply(observed, is_source, NA))
}

# Returns the name that the user gave to the one source of observations, or NULL.
observation_name <- function(observed, arg) {
  if (!is_named_observed(observed)) {
    return(NULL)
  }
  if (!has_distinct_names(observed)) {
    abort("`", arg, "` must give each source in its list a different name.")
  }
  if (length(observed) > 1) {
    abort("`", arg, "` must be one source here. Call this for each, and join them with rbind().")
  }
  names(observed)
}

# Returns the columns that lead an archive's table. `case` numbers the combinations of run and valid
# time, so the models share its numbers.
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

check_file_options <- function(options, spec) {
  vertical_level <- options[["level"]]
  c(check_reading(options), list(
    variable = check_variable(options[["variable"]], spec$ensemble),
    level = if (!is.null(vertical_level)) {
      per_side(vertical_level, "level", check_one_vertical_level)
    },
    units = check_stated_units(options[["units"]], spec$threshold_units, "`thresholds`"),
    ensemble = spec$ensemble, times = check_chosen_times(options),
    store = check_store(options[["store"]]), checkpoint = options[["checkpoint"]]
  ))
}

# Returns the checked `units`, or else the units that some `values` carry. The two must not
# contradict each other. `what` names the values in a message.
check_stated_units <- function(units, values, what) {
  stated <- field_description(values)$units
  units <- check_units(units %||% stated)
  if (!is.null(stated) && is.character(units) && !are_same_units(units, stated)) {
    abort_argument(
      "units", paste0("be those of ", what, ", ", stated), quoted(units), kind = "units"
    )
  }
  units
}

# Returns the source of some `work`, with a task for each case that has terms and has not failed.
# Besides what every source has, a source of files has:
#
# * `labels`, which name each case in the failures; the `kinds` and `reasons` of the cases that have
#   failed already; and rows of failures for the files that are `unread`.
# * `runs`, the model and the start of each run that an archive has.
# * `bundles`, which groups the cases. If one case of a bundle fails, the others are dropped too.
# * `rank`, each case's place in a table, if that is not the order in which they are scored.
# * `terms(tasks)`, which says how some tasks are made of slices, and `plan(tasks)`, which says how
#   they are assembled.
# * `fingerprints()`, which returns the result of task_fingerprints().
file_source <- function(work, spec, options, keys, labels, bundles, unread = NULL, rank = NULL) {
  are_values <- has_value_thresholds(spec)
  thresholds <- if (are_values) value_thresholds(spec)
  if (!any(work$terms$side == 2)) thresholds <- NULL
  is_probability <- isTRUE(spec[["probability"]])
  convert <- if (is_probability) convert_probabilities else convert_units
  work <- convert(work, options$units, thresholds)
  terms <- take(work$terms, is.na(work$reasons[work$terms$case]))
  for (side in if (is_probability) 2 else 1:2) {
    warn_of_derived(take(terms, terms$side == side), options$variable[[side]])
  }
  terms <- expand_operands(terms)
  about <- about_terms(terms, length(work$reasons))
  if (identical(options[["common"]], "cells") && length(work$models) > 1) {
    terms$bundle <- row_codes(bundles[terms$case])
  }
  terms$slice <- row_codes(terms$path, terms$layer)
  cases <- reading_order(terms)
  terms$task <- match(terms$case, cases)
  snap_to <- as.double(if (isFALSE(spec$percentile)) value_thresholds(spec))
  do.call(new_source, c(
    list(keys, about, as.list(cases), options = options),
    term_readers(terms, options, snap_to),
    work[names(work) %in% c("kinds", "reasons", "runs")],
    list(labels = labels, unread = unread, bundles = bundles, rank = rank)
  ))
}

# Returns the `about` of a source: what some `terms` say of each of `count` cases. The units and the
# valid time are the observation's where it has them.
about_terms <- function(terms, count) {
  of_side <- function(name, side) {
    rows <- which(terms$side == side)
    terms[[name]][rows[match(seq_len(count), terms$case[rows])]]
  }
  known <- function(name) ifelse(is.na(of_side(name, 2)), of_side(name, 1), of_side(name, 2))
  member_rows <- which(terms$side == 1 & !duplicated(row_codes(terms$case, terms$side, terms$part)))
  numbers <- unname(
    split(terms$member[member_rows], factor(terms$case[member_rows], seq_len(count)))
  )
  list(
    units = common_spelling(known("target")), valid_time = known("end"),
    period = pmax(of_side("period", 1), of_side("period", 2), na.rm = TRUE) / 3600,
    reference_time = of_side("reference_time", 1), is_celsius = of_side("is_celsius", 1),
    member_numbers = Map(member_numbers, numbers, lengths(numbers))
  )
}
