# Makes the score table from the result of a verification.

# Returns the table of a `result` of run_metric(), with a row for each case and level.
score_table <- function(result) {
  source <- result$source
  sums <- result$sums %||% no_sums(result)
  if (reads_files(source)) {
    ranks <- source[["rank"]][sums$case] %||% sums$case
    sums <- take(sums, asked_order(sums, result$spec, ranks, sums[["member"]]))
  }
  keys <- take(source$keys, sums$case)
  if (!is.null(sums[["member"]])) {
    numbers <- source$about$member_numbers
    offsets <- cumsum(c(0, lengths(numbers)))
    keys$member <- as.integer(unlist(numbers)[offsets[sums$case] + sums$member])
  }
  finish_table(keys, sums, result)
}

# Returns sums with no rows, for a result in which every case failed.
no_sums <- function(result) {
  methods <- result$spec$methods
  columns <- c(
    sum_columns(methods), method_parts(methods, "notes"), inner_columns(methods),
    result$metric$details
  )
  with_level_keys(no_rows(columns), list(cases = 1), result$spec)
}

# Returns the order of some `sums`: by the `ranks` of their cases, by any key `within` a case, such
# as the member, and then by level as the user gave them. A cache may have had another order.
asked_order <- function(sums, spec, ranks, within) {
  levels <- list(
    match(sums[["region"]], names(spec[["regions"]])),
    match(sums[["threshold"]], spec$thresholds),
    match(sums[["forecast_threshold"]], spec$forecast_thresholds),
    if (!is.null(spec$sizes)) match(sums$size, spec$sizes)
  )
  do.call(order, c(list(ranks), Filter(length, c(list(within), levels))))
}

# Returns the table that begins with the `keys` of the cases, and goes on with the levels, the
# scores and the `sums` of each row.
finish_table <- function(keys, sums, result) {
  spec <- result$spec
  if (!is.null(spec[["regions"]])) {
    if ("region" %in% names(keys)) {
      abort(
        "The table must not have a column named \"region\" if `regions` is given.", kind = "table"
      )
    }
    keys$region <- factor(sums[["region"]], names(spec$regions))
  }
  keys <- c(keys, sums[asked_levels(spec$methods)])
  keys$size_unit <- rep(spec$size_unit, length(sums$cells))
  columns <- c(
    keys, inner_keys(sums, spec$methods), case_values(sums, result$metric, spec$methods)
  )
  # A user's column takes the place of a description with the same name.
  descriptions <- describe_rows(sums, result$source, spec)
  columns <- c(columns, descriptions[!names(descriptions) %in% names(columns)])
  if (spec$min_base_rate > 0) {
    columns <- take(columns, which(columns$base_rate >= spec$min_base_rate))
  }
  table <- new_table(appended_scores_last(columns, spec$methods), failures = result$failures)
  warn_of_unlike_models(table, result$source)
  table
}

# Returns the columns that say what the scores of each row of `sums` mean, and when they are valid.
describe_rows <- function(sums, source, spec) {
  about <- source$about
  columns <- take(about[c("units", "period")], sums$case)
  # Without `units`, only thresholds below 100 are in Celsius.
  if (!is.null(about$is_celsius)) {
    columns$units[which(about$is_celsius[sums$case] & sums[["threshold"]] >= 100)] <- "K"
  }
  # `min_base_rate` is no part of the spec's text, since the rows that it drops stay in a store.
  dropped <- if (spec$min_base_rate > 0) paste("min_base_rate =", spec$min_base_rate) else ""
  columns$settings <- rep(joined_settings(spec$text, dropped), length(sums$case))
  if (spec$ensemble) columns$members <- lengths(about$member_numbers)[sums$case]
  columns$forecast_threshold <- sums[["forecast_threshold"]]
  columns <- c(columns, take(case_times(source), sums$case))
  columns$observation <- rep(source$options[["observation"]], length(sums$case))
  columns
}

# Returns the columns of the cases' times, if the times are known and tell the cases apart.
case_times <- function(source) {
  if (all(is.na(source$about$valid_time))) {
    return(list())
  }
  keys <- source$keys[names(source$keys) != "case"]
  times <- source$about[c("valid_time", if (is.null(keys[["lead"]])) "reference_time")]
  # If every case failed, the failed cases decide which columns the empty table has.
  cases <- unlist(source$tasks) %or% seq_along(times$valid_time)
  times <- Filter(function(seconds) !anyNA(seconds[cases]), times)
  if (is.null(times$valid_time)) {
    return(list())
  }
  codes <- codes_of(c(keys, times))[cases]
  if (anyDuplicated(codes)) list() else lapply(times, as_utc)
}

# Warns if the models in an archive's `table` were not scored on the same cells or stations.
warn_of_unlike_models <- function(table, source) {
  if (!is.null(source[["rank"]]) && length(unique(table$model)) > 1) {
    cases <- if (is_station_table(table)) pool_scores(table, c("model", "case")) else table
    keys <- c("case", intersect("region", names(cases)), level_columns(cases))
    cases$cells <- cells_of_levels(cases$cells, as.list(cases)[key_columns(cases)], cases)
    warn_of_other_cells(as.list(cases)[keys], cases, "The models", table)
  }
}
