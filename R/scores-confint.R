#' Confidence intervals for pooled scores
#'
#' Resamples the cases in blocks, pools each resample, and takes percentiles of the scores. With
#' `versus`, the same resamples are applied to two models, and the interval is for the difference:
#' `object` minus `versus`. The difference is real if its interval excludes zero.
#'
#' The method is the circular block bootstrap. Its percentiles are widened by Student's t for the
#' number of blocks, since plain ones are too narrow for a short series. No resample lies beyond the
#' most extreme case, so with five blocks or fewer the limits are also at least Student's t times
#' the resamples' standard deviation from the estimate, within the range that the score can take.
#'
#' Weather persists, so set `block` to a few times the number of cases over which errors stay alike.
#' Call [set.seed()] first for intervals that repeat.
#'
#' @param object Data frame of scores by case, from [verify_neighborhood()], [fss()],
#'   [verify_archive()], [neighborhood_crps()], [verify_stations()] or their like.
#' @param parm Character vector. The score columns. The default is the table's first.
#' @param level Number between 0 and 1. The confidence level.
#' @param ... Must be empty.
#' @param versus Data frame like `object`, for another model on the same cases.
#' @param case String. The column that puts the cases in order of time, and pairs them with those
#'   of `versus`. Ties are ordered by any column `layer`, and then as they stand.
#' @param block Whole number. The cases in a block, by default the cube root of their number.
#' @param replicates Whole number. The resamples.
#' @inheritParams pool_scores
#' @return A data frame with a `plot()` method, and a row for each group, threshold, size and
#'   `score`: `cases`, `base_rate`, `estimate`, `lower` and `upper`. A group with too few cases has
#'   `NA` limits. Differences by `"lead"` plot as a scorecard.
#' @family verification functions
#' @examples
#' score_model <- function(error) {
#'   days <- lapply(1:20, function(day) example_rain(c(80, 60), c(error + day %% 4, 0), day))
#'   stack <- function(side) simplify2array(lapply(days, `[[`, side))
#'   fss(stack("forecast"), stack("observed"), thresholds = 1, sizes = c(1, 9, 33))
#' }
#' new <- score_model(3)
#' set.seed(1)
#' plot(confint(new))
#' confint(new, versus = score_model(5))
#' @importFrom stats confint
#' @export
confint.smoothier_scores <- function(object, parm = NULL, level = 0.95, ..., versus = NULL,
                                     by = NULL, case = "case", block = NULL, replicates = 2000) {
  check_dots(list(...))
  methods <- table_methods(object, "object")
  if (!is.null(versus)) methods <- intersect(methods, table_methods(versus, "versus"))
  if (length(methods) == 0) abort("`object` and `versus` must have a method in common.")
  choices <- score_columns(methods)
  parm <- unique(check_choice(parm %||% names(choices)[1], "parm", names(choices), NULL))
  level <- check_number(level, "level", above = 0, max = 1)
  replicates <- check_number(replicates, "replicates", min = 2, max = 1e6, whole = TRUE)

  case <- check_strings(case, "case")
  if (is.null(by)) tell_of_pooling(object, "object", case)
  columns <- sum_columns(unique(choices[parm]))
  models <- list(object = case_series(object, "object", columns, by, case))
  if (!is.null(versus)) {
    models$versus <- case_series(versus, "versus", columns, by, case)
    check_paired(models, case)
    check_paired_times(list(object = object, versus = versus), case)
    if (is_station_table(object)) warn_of_other_stations(models)
  }
  groups <- split(seq_along(models$object$index), models$object$index)
  most <- max(lengths(groups), 0)
  if (most < 2) abort_argument("object", "have at least 2 cases to resample", most)
  if (!is.null(block)) block <- check_index(block, "block", most %/% 2)

  draws <- lapply(stats::setNames(nm = unique(lengths(groups))), draw_blocks, block, replicates)
  limits <- bind_columns(lapply(unname(groups), function(rows) {
    series <- lapply(models, function(model) lapply(model$sums, `[`, rows))
    group_interval(series, parm, draws[[as.character(length(rows))]], level)
  }))
  if (!has_thresholds(methods)) limits$base_rate <- NULL
  keys <- lapply(models$object$keys, rep, each = length(parm))
  classes <- c(if (!is.null(versus)) "smoothier_differences", "smoothier_intervals")
  structure(new_table(c(keys, limits), classes), models = model_names(object, versus))
}

# NULL unless each table is of one model, with a name of its own.
model_names <- function(object, versus) {
  names <- lapply(list(object, versus), function(table) unique(as.character(table[["model"]])))
  if (all(lengths(names) == 1) && !anyDuplicated(names)) unlist(names)
}

# The sums in order of group and, within it, of case.
case_series <- function(scores, arg, columns, by, case) {
  if (is.null(scores[[case]])) {
    abort("`", arg, "` must have scores by case, but lacks the column `", case, "`.")
  }
  check_key(scores[[case]], paste0(arg, "$", case))
  # The stations of one case are resampled together.
  if (is_station_table(scores)) scores <- pool_scores(scores, c(by, case))
  within <- as.list(scores)[c(case, if (is.numeric(scores[["layer"]])) "layer")]
  groups <- group_rows(group_columns(scores, by, arg), within)
  sums <- lapply(as.list(scores)[columns], function(column) as.double(column)[groups$rows])
  c(groups, list(sums = sums, cases = scores[[case]][groups$rows]))
}

check_paired <- function(models, case) {
  labels <- lapply(models, function(model) {
    lapply(c(model$keys, list(model$index, model$cases)), as.character)
  })
  if (!identical(labels$object, labels$versus)) {
    abort(
      "`object` and `versus` must have the same cases, thresholds and sizes. Cases are paired by ",
      "the column `", case, "`; name another with `case`."
    )
  }
}

# Each archive numbers its own cases, so equal numbers need not be the same weather.
check_paired_times <- function(tables, case) {
  has_times <- function(table) is_archive_table(table) && "valid_time" %in% names(table)
  if (!all(vapply(tables, has_times, NA))) {
    return(invisible())
  }
  cases <- Map(function(table, arg) {
    times <- as_seconds(table[["valid_time"]], paste0(arg, "$valid_time"))
    paste(table[[case]], times)
  }, tables, names(tables))
  if (!setequal(cases$object, cases$versus)) {
    abort(
      "`object` and `versus` must have the same cases, but rows of one `", case, "` differ in ",
      "`valid_time`. Score both models in one call of verify_archive(), which keeps the cases ",
      "that they share."
    )
  }
}

warn_of_other_stations <- function(models) {
  if (!identical(models$object$sums$cells, models$versus$sums$cells)) {
    warn("`object` and `versus` are not scored at the same stations. Keep those that both have.")
  }
}

# The first case of each block, with a column for each resample. NULL if there are too few cases.
draw_blocks <- function(cases, block, replicates) {
  block <- block %||% round(cases^(1 / 3))
  if (cases < 2 * block) {
    return(NULL)
  }
  count <- ceiling(cases / block)
  check_cells(c(count, replicates), "table of resamples", "The cases and `replicates`")
  list(block = block, starts = matrix(sample.int(cases, count * replicates, TRUE), count))
}

# `series` holds the sums by case of one model or two.
group_interval <- function(series, parm, draws, level) {
  statistic <- function(score, totals) Reduce(`-`, lapply(totals, score_from_sums, column = score))
  totals <- lapply(series, lapply, sum)
  cases <- length(series[[1]]$cells)
  estimates <- vapply(parm, statistic, 0, totals, USE.NAMES = FALSE)
  bounds <- matrix(NA_real_, 2, length(parm))
  if (!is.null(draws)) {
    resampled <- lapply(series, lapply, resampled_totals, draws)
    deviates <- c(-1, 1) * widened_deviate(level, cases, draws)
    bounds <- mapply(parm, estimates, USE.NAMES = FALSE, FUN = function(score, estimate) {
      values <- statistic(score, resampled)
      limits <- stats::quantile(values, stats::pnorm(deviates), na.rm = TRUE, names = FALSE)
      if (nrow(draws$starts) > 5) {
        return(limits)
      }
      span <- score_range(score)
      if (length(series) == 2) span <- c(-1, 1) * diff(span)
      symmetric <- estimate + deviates * stats::sd(values, na.rm = TRUE)
      range(limits, pmin(pmax(symmetric, span[1]), span[2]))
    })
  }
  list(
    score = parm, cases = rep(cases, length(parm)),
    base_rate = rep(score_from_sums("base_rate", totals[[1]]), length(parm)),
    estimate = estimates, lower = bounds[1, ], upper = bounds[2, ]
  )
}

resampled_totals <- function(column, draws) {
  blocks <- as.vector(stats::filter(column, rep(1, draws$block), circular = TRUE))
  .colSums(blocks[draws$starts], nrow(draws$starts), ncol(draws$starts))
}

# Overlapping blocks estimate a variance with 1.5 degrees of freedom for each block that would fit,
# and resamples of them vary too little by the factor under the root.
widened_deviate <- function(level, cases, draws) {
  freedom <- min(cases - 1, 1.5 * (cases / draws$block - 1))
  widening <- sqrt(length(draws$starts[, 1]) * draws$block / (cases - draws$block))
  widening * stats::qt((1 + level) / 2, freedom)
}
