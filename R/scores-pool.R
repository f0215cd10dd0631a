#' Pool scores over cases
#'
#' Adds up the sums behind the scores, by threshold and size, and recomputes the scores from the
#' totals. A mean of scores would give a drizzly day the weight of a stormy one, and fail on a dry
#' one. The result does not depend on the order of the rows, and can be pooled again.
#'
#' Pool only rows that were scored with the same settings, or tell them apart with `by`.
#'
#' @param scores Data frame from [verify_neighborhood()], [verify_archive()] or their like. It
#'   may have been joined by [rbind()], cut down to some rows, or read back from a CSV file.
#' @param by Character vector. More columns to group by, such as a model or a lead time. Without
#'   it, a message says if several values of a column `model` are pooled.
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
  if (is.null(by) && length(varying(scores, "model")) > 0) tell_of_pooling(scores, "scores")
  keys <- group_columns(scores, by, "scores")
  sums <- lapply(as.list(scores)[sum_columns(methods)], as.double)
  sums$cases <- as.double(if (is.numeric(scores[["cases"]])) scores$cases else rep(1, nrow(scores)))
  # Adding in the order of the values makes even the rounding independent of the rows' order.
  groups <- group_rows(keys, sums)
  totals <- lapply(sums, function(column) c(rowsum(column[groups$rows], groups$index)))
  new_table(c(
    groups$keys, totals["cases"], scores_from_sums(totals, methods), totals[sum_columns(methods)]
  ))
}
