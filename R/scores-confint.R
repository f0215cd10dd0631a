# Computes confidence intervals of pooled scores, by scores-jackknife.R or scores-bootstrap.R.
# `tables` is a list of the score table `object`, and for a difference also `versus`. A "group" is
# the rows that are pooled into one score, and its "keys" are the columns that identify it.

#' Confidence intervals for pooled scores
#'
#' Says how far a pooled score may lie from the score that the model would have over many more days
#' of such weather. With `versus`, the interval is for the difference between two models on the same
#' cases: `object` minus `versus`. [summary()][summary.smoothier_scores], `autoplot()` and
#' [write_report()] use the same method. It draws no random numbers.
#'
#' @section Method:
#' The *samples* are days, in UTC. All the cases, members, lead times and stations of a day are
#' pooled into it. With fewer than five days the samples are the valid times, and a message says
#' that the interval describes only that weather. In a table without times they are the cases, in
#' order.
#'
#' The score is recomputed without each sample in turn (the jackknife). Its variance allows for
#' nearby days being alike. The interval is Student's, with fewer degrees of freedom where a few
#' samples carry most of the score's weight, as storms do. For one model it is made on the logit or
#' the log scale, so it stays within the score's range, and it reaches further to the side to which
#' the samples are skewed. A group in which fewer than five samples have any weight, such as days
#' with events, has `NA` limits.
#'
#' @section How often it is right:
#' On simulated seasons of 30 days, a 95% interval held the true FSS 96% of the time, and 94% in
#' stormy weather. Two equal models differed in 2% to 4% of the rows, and some row was `clear` in 1%
#' of the seasons. Scores of values, such as the RMSE and the correlation, are covered less often in
#' stormy weather: as little as 86% of the time. `docs/intervals.md` in the package's source has the
#' rates of each kind of score, from 5 to 365 days.
#'
#' @section Many comparisons:
#' Among many intervals, one in twenty excludes 0 by chance. So a difference is `clear` only if it
#' passes Benjamini and Hochberg's test over all the rows of the result. If the models are equally
#' good, the chance that any row is clear is then about `1 - level` at most.
#'
#' @section The bootstrap:
#' Giving `block` or `replicates` selects a circular block bootstrap of the cases instead, whose
#' percentiles are widened by Student's t for the number of blocks. Call [set.seed()] first. Use it
#' only to reproduce a published bootstrap. Its intervals are far too narrow if a day has several
#' cases, or a few storms carry the score.
#'
#' @param object Data frame of scores by case or by date, from [verify_neighborhood()], [fss()],
#'   [verify_archive()], [neighborhood_crps()], [verify_stations()] or a similar function.
#' @param score Character vector. The score columns. The default is the table's main score.
#' @param parm The generic's name for `score`, which may be given in second place.
#' @param level Number between 0 and 1. The confidence level.
#' @param ... Must be empty.
#' @param versus Data frame like `object`, for another model on the same cases. A warning says if
#'   it was scored on other cells, or with other settings.
#' @param case String. The column that orders the cases in time, and pairs them with the cases of
#'   `versus`. By default the tables' times are used if they have any, so daily tables may be joined
#'   by [rbind()].
#' @param block Whole number. For the bootstrap, the number of cases in a block, by default the cube
#'   root of the number of cases.
#' @param replicates Whole number. For the bootstrap, the number of resamples.
#' @inheritParams pool_scores
#' @return A data frame with a `plot()` method, and a row for each group, threshold, size and
#'   `score`: `cases`, `base_rate`, `estimate`, `lower`, `upper`, and the number of `samples` that
#'   have any weight. Pooled members or models count once in `cases`. Differences also have:
#'
#'   * `p`, the chance of so large a difference between models that are equally good;
#'   * `clear`, whether the difference stands out among all the rows;
#'   * `gain`, how much nearer to the score's ideal value `object` is than `versus`.
#'
#'   The bootstrap gives no `samples`, `p` or `clear`.
#' @family verification functions
#' @examples
#' score_model <- function(error) {
#'   days <- lapply(1:20, function(day) example_rain(c(80, 60), c(error + day %% 4, 0), day))
#'   stack <- function(side) simplify2array(lapply(days, `[[`, side))
#'   fss(stack("forecast"), stack("observed"), thresholds = 1, sizes = c(1, 9, 33))
#' }
#' new <- score_model(3)
#' plot(confint(new))
#' confint(new, versus = score_model(5))
#' @importFrom stats confint
#' @export
confint.smoothier_scores <- function(object, parm = NULL, level = 0.95, ..., versus = NULL,
                                     by = NULL, case = "case", block = NULL, replicates = 2000,
                                     score = NULL) {
  check_dots(list(...))
  methods <- table_methods(object, "object")
  if (!is.null(versus)) methods <- intersect(methods, table_methods(versus, "versus"))
  if (length(methods) == 0) {
    abort("`object` and `versus` must have a method in common.", kind = "table")
  }
  parm <- interval_scores(score, parm, methods)
  level <- check_number(level, "level", above = 0, max = 1)
  case <- check_strings(case, "case")
  by <- by %||% grouped_by(object)
  if (is.null(by)) tell_of_pooling(object, "object", c(case, valid_time_column(object)))
  tables <- Filter(Negate(is.null), list(object = object, versus = versus))
  tables <- Map(distinct_cases, tables, names(tables))
  if (!is.null(block) || !missing(replicates)) {
    bootstrapped <- bootstrap_intervals(tables, parm, level, by, case, block, replicates)
    return(new_intervals(bootstrapped, tables, level, by))
  }
  samples <- paired_samples(tables, by, case)
  for (arg in names(tables)[lengths(lapply(samples, `[[`, "moments")) == 0]) {
    abort_no_cases(arg, case)
  }
  if (nrow(object) == 0) check_two_cases(0)
  intervals <- score_intervals(tables, parm, level, by, samples)
  check_two_cases(max(intervals$cases))
  if (samples$object$unit == "valid time") {
    inform(
      "The cases span ", count_of(samples$object$days, "day"), ", so the intervals describe only ",
      "that weather. To say anything of other days, they need at least ", fewest_samples, "."
    )
  }
  intervals
}

# Returns the scores of some `methods` that the user chose, as either `score` or `parm`.
interval_scores <- function(score, parm, methods) {
  if (!is.null(score) && !is.null(parm)) abort_two_names("score", "parm")
  chosen <- score %||% parm %||% headline_scores(methods[1])
  arg <- if (is.null(parm)) "score" else "parm"
  unique(check_choice(chosen, arg, names(score_columns(methods)), NULL))
}

#' @export
print.smoothier_intervals <- function(x, ...) {
  NextMethod()
  if (any(x[["samples"]] < fewest_samples)) {
    cat("# Limits are NA where fewer than", fewest_samples, "days or cases bear on the score.\n")
  }
  invisible(x)
}

# Returns table_samples() of each of one or two `tables`. Times serve only if both have them.
paired_samples <- function(tables, by, case = "case") {
  times <- lapply(tables, table_times)
  shared <- Reduce(intersect, lapply(times, names))
  if (identical(shared, "reference_time")) shared <- NULL
  Map(tables, times, f = function(table, times) table_samples(table, by, case, times[shared]))
}

#' Compute the intervals of one table, or of the difference between two
#'
#' @param tables List of a table `object`, and perhaps a table `versus`. Neither repeats a case.
#' @param parm,by As in `confint()`.
#' @param confidence Number between 0 and 1: the argument `level` of `confint()`.
#' @param samples List with the result of `table_samples()` for each table.
#' @noRd
score_intervals <- function(tables, parm, confidence, by, samples = paired_samples(tables, by)) {
  columns <- sum_columns(unique(score_columns()[parm]))
  models <- Map(sample_series, tables, samples, list(columns), list(by), names(tables))
  if (length(models) == 2) check_paired(models, tables$object)
  first <- models$object
  series <- c(first[c("group", "position")], list(sums = lapply(models, `[[`, "sums")))
  totals <- lapply(series$sums, lapply, function(sums) as.vector(rowsum(sums, series$group)))
  cases <- tabulate(first$cases$group)
  by_score <- lapply(parm, function(score) {
    c(
      list(score = rep(score, length(cases)), cases = cases),
      list(base_rate = score_from_sums("base_rate", totals$object)),
      jackknife_interval(series, totals, score, confidence),
      if (length(models) == 2) list(gain = score_gain(score, totals))
    )
  })
  limits <- take(bind_columns(by_score), order(rep(seq_along(cases), length(parm))))
  if (length(models) == 2) limits$clear <- are_clear(limits$p, confidence)
  intervals <- new_intervals(list(keys = first$keys, limits = limits), tables, confidence, by)
  structure(intervals, unit = samples$object$unit)
}

# Returns the result of confint(). `computed` has the `keys` of each group, and the `limits`, with a
# row for each group and score.
new_intervals <- function(computed, tables, confidence, by) {
  limits <- Filter(Negate(is.null), computed$limits)
  if (!has_base_rate(score_columns()[unique(limits$score)])) limits$base_rate <- NULL
  keys <- lapply(computed$keys, rep, each = length(unique(limits$score)))
  columns <- settings_last(with_values(keys, limits), by)
  # Programs may take the released columns by their places, so the newer ones go last.
  columns <- columns[order(match(names(columns), c("samples", "p", "clear", "gain"), nomatch = 0))]
  classes <- c(if (length(tables) == 2) "smoothier_differences", "smoothier_intervals")
  structure(new_table(columns, classes), models = model_names(tables), level = confidence)
}

# Returns the names of the models of two `tables`, if each is of one model and the names differ.
model_names <- function(tables) {
  names <- lapply(unname(tables), function(table) unique(as.character(table[["model"]])))
  if (identical(lengths(names), c(1L, 1L)) && !anyDuplicated(names)) unlist(names)
}
