# Pools a score table: adds up the sums of its cases by group, and computes the scores again.

#' Pool scores over cases
#'
#' Combines many cases (pairs of a forecast and an observation) into one score for each threshold
#' and size. A score table holds the sums from which each score was computed, such as the numerator
#' and the denominator of the FSS. Pooling adds those up and recomputes the scores from the totals.
#' A mean of scores would give a drizzly day the weight of a stormy one, and be undefined if one day
#' were dry. The result does not depend on the order of the rows, and can be pooled again.
#'
#' Rows that differ in `units`, `period`, `settings`, `forecast_threshold`, `region` or
#' `observation` are never pooled. Rows with no units, period or settings are pooled with the other
#' rows if those all have the same value. If the table has times and holds a case twice, only its
#' later rows are used, with a warning. With `by = "model"`, a warning also says if the models were
#' not scored on the same cases.
#'
#' @param scores Data frame from [verify_neighborhood()], [verify_archive()] or a similar function.
#'   It may have been joined by [rbind()], cut down to some rows, or read back from a CSV file.
#' @param by Character vector. More columns to group by, such as a model or a lead time. A table
#'   with valid times may also be grouped by their `"date"`, `"month"` and `"hour"`, in UTC. The
#'   default is the groups of a grouped data frame. Otherwise a message says if several models are
#'   pooled.
#' @return A data frame like `scores` with a row for each group, threshold and size, in ascending
#'   order. `cases` counts the cases behind each row.
#' @family verification functions
#' @examples
#' days <- lapply(1:5, function(day) example_rain(case = day))
#' stack <- function(side) simplify2array(lapply(days, `[[`, side))
#' scores <- fss(stack("forecast"), stack("observed"), thresholds = 1, sizes = c(1, 9, 33))
#' pool_scores(scores)
#' @export
pool_scores <- function(scores, by = NULL) {
  methods <- table_methods(scores, "scores")
  by <- by %||% grouped_by(scores)
  if (is.null(by) && length(varying(scores, "model")) > 0) tell_of_pooling(scores, "scores")
  scores <- with_time_keys(distinct_cases(scores, "scores"), by, "scores")
  keys <- group_columns(scores, by, "scores")
  warn_of_other_cases(scores, keys)
  pool_rows(scores, by, methods, keys)
}

# Pools the sums of some `methods` in a table that is known to hold no case twice.
pool_rows <- function(scores, by, methods = methods_among(names(scores)),
                      keys = group_columns(scores, by, "scores")) {
  sums <- lapply(as.list(scores)[sum_columns(methods)], as.double)
  sums$cases <- as.double(if (is.numeric(scores[["cases"]])) scores$cases else rep(1, nrow(scores)))
  # Adding in the order of the values makes even the rounding independent of the rows' order.
  groups <- group_rows(keys, sums)
  totals <- lapply(sums, function(column) c(rowsum(column[groups$rows], groups$index)))
  columns <- c(
    groups$keys, totals["cases"], scores_from_sums(totals, methods), totals[sum_columns(methods)]
  )
  new_table(appended_scores_last(settings_last(columns, by), methods))
}
