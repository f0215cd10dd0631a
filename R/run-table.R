# The scorer whose result is a score table: the neighborhood methods and the CRPS.

score_table <- function(source, spec, checkpoint) {
  layout <- if (reads_files(source)) {
    columns <- c(sum_columns(spec$methods), method_parts(spec$methods, "notes"))
    new_layout(if (has_thresholds(spec$methods)) "neighborhood" else "crps", columns)
  }
  scorer <- new_scorer(level_sums, finish_table, upgrade = with_level_keys, layout = layout)
  run_verification(source, scorer, spec, checkpoint)
}

level_sums <- function(case, spec) {
  if ("spread" %in% spec$methods && case$members < 2) {
    abort("The method \"spread\" needs at least 2 members, but `forecast` has 1.", kind = "members")
  }
  passes <- method_parts(spec$methods, "pass")
  # A percentile and a hindcast's coverage are taken from a region's own cells.
  shares_pass <- all(passes == "fractions") && isFALSE(spec$percentile) &&
    !"hindcast" %in% spec$methods
  if (shares_pass || is.null(case[["regions"]])) {
    return(pass_sums(case, spec, passes))
  }
  sums <- region_by_region(case, function(case) pass_sums(case, spec, passes))
  take(sums, do.call(order, unname(sums[names(sums) %in% c("case", "member")])))
}

pass_sums <- function(case, spec, passes) {
  sums <- if ("crps" %in% passes) {
    ask_engine(engine_crps, case)
  } else if ("fractions" %in% passes) {
    fraction_sums(case, engine_methods(spec$methods, case$coverage), "forecast")
  } else {
    event_counts(case, "forecast")
  }
  if ("values" %in% passes) sums <- utils::modifyList(sums, ask_engine(engine_upscale, case, NULL))
  with_level_keys(sums, spec, case$cases, names(case[["regions"]]))
}

# The engine gives a row for each case, and within it any member, any region, each threshold and
# each size.
with_level_keys <- function(sums, spec, cases = 1, regions = NULL) {
  rows <- length(sums[[1]])
  per_region <- max(1, length(spec$thresholds)) * length(spec$sizes)
  levels <- per_region * max(1, length(regions))
  members <- if (isTRUE(spec[["is_each"]])) rep(seq_len(rows / cases / levels), each = levels)
  keys <- list(
    case = rep(seq_len(cases), each = rows / cases), member = members,
    region = rep(regions, each = per_region),
    threshold = rep(spec$thresholds, each = length(spec$sizes)),
    forecast_threshold = rep(spec$forecast_thresholds, each = length(spec$sizes)), size = spec$sizes
  )
  keys <- lapply(keys[!vapply(keys, is.null, NA)], rep_len, rows)
  c(sums[!names(sums) %in% names(keys)], keys)
}

finish_table <- function(parts, run) {
  spec <- run$spec
  names <- sum_columns(spec$methods)
  sums <- bind_columns(parts %or% list(with_level_keys(no_rows(names), spec)))
  if (reads_files(run$source)) sums <- take(sums, asked_order(sums, run, sums[["member"]]))
  columns <- take(run$source$keys, sums$case)
  if (!is.null(sums[["member"]])) {
    numbers <- run$source$about$member_numbers
    offsets <- cumsum(c(0, lengths(numbers)))
    columns$member <- as.integer(unlist(numbers)[offsets[sums$case] + sums$member])
  }
  columns <- c(
    columns, level_keys(sums, spec), scores_from_sums(sums, spec$methods),
    sums[names(sums) %in% method_parts(spec$methods, "notes")], sums[names]
  )
  columns <- later_scores_last(described(columns, sums, run))
  if (spec$min_base_rate > 0) {
    columns <- take(columns, which(columns$base_rate >= spec$min_base_rate))
  }
  warn_of_unlike_models(new_table(columns, failures = run$failures), run$source)
}

# The order of some keyed `sums`: by case, by what lies `within` one, and then by threshold and size
# as they were given. A checkpoint may have had those in another order.
asked_order <- function(sums, run, within, cases = run$source[["rank"]][sums$case] %||% sums$case) {
  levels <- list(
    match(sums[["region"]], names(run$spec[["regions"]])),
    match(sums[["threshold"]], run$spec$thresholds),
    match(sums[["forecast_threshold"]], run$spec$forecast_thresholds),
    match(sums$size, run$spec$sizes)
  )
  do.call(order, c(list(cases), Filter(length, c(list(within), levels))))
}

level_keys <- function(sums, spec) {
  keys <- c(region_key(sums, spec), sums[c(if (!is.null(sums[["threshold"]])) "threshold", "size")])
  keys$size_unit <- rep(spec$size_unit, length(sums$size))
  keys
}

# Adds the columns that say what the rows are, unless the user has columns of those names.
described <- function(columns, sums, run) {
  if (sum(names(columns) == "region") > 1) {
    abort(
      "The table must not have a column named \"region\" if `regions` is given.", kind = "table"
    )
  }
  about <- run$source$about
  own <- take(about[c("units", "period")], sums$case)
  # Without `units`, only thresholds below 100 are in Celsius.
  if (!is.null(about$is_celsius)) {
    own$units[which(about$is_celsius[sums$case] & sums[["threshold"]] >= 100)] <- "K"
  }
  own$settings <- rep(run$spec$text, length(sums$case))
  if (run$spec$ensemble) own$members <- lengths(about$member_numbers)[sums$case]
  own$forecast_threshold <- sums[["forecast_threshold"]]
  own <- c(own, take(case_times(run$source), sums$case))
  c(columns, own[!names(own) %in% names(columns)])
}

# The times of the cases, if those are known and tell them apart.
case_times <- function(source) {
  if (all(is.na(source$about$valid_time))) {
    return(list())
  }
  keys <- source$keys[names(source$keys) != "case"]
  times <- source$about[c("valid_time", if (is.null(keys[["lead"]])) "reference_time")]
  # If every case failed, the failed cases decide which columns the empty table has.
  cases <- unlist(source$tasks) %or% seq_along(times$valid_time)
  times <- Filter(function(own) !anyNA(own[cases]), times)
  if (is.null(times$valid_time)) {
    return(list())
  }
  codes <- codes_of(c(keys, times))[cases]
  if (anyDuplicated(codes)) list() else lapply(times, as_utc)
}

warn_of_unlike_models <- function(table, source) {
  if (!is.null(source[["rank"]]) && length(unique(table$model)) > 1) {
    own <- if (is_station_table(table)) pool_scores(table, c("model", "case")) else table
    warn_of_other_cells(
      as.list(own)[c("case", intersect("region", names(own)), level_columns(own))], own,
      "The models", table
    )
  }
  table
}
