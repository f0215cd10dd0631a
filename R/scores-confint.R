#' Confidence intervals for pooled scores
#'
#' Resamples the cases (the forecast times) in blocks of consecutive ones, pools each resample, and
#' takes percentiles of the scores. With `versus`, the same resamples are applied to two models, and
#' the interval is for the difference: `object` minus `versus`. The difference is real if its
#' interval excludes zero.
#'
#' The method is the circular block bootstrap. Its percentiles are widened by Student's t for the
#' number of blocks, since plain ones are too narrow for a short series. Percentiles can never lie
#' beyond the most extreme case, which matters with five blocks or fewer. The interval is then also
#' made to cover the estimate plus or minus Student's t times the standard deviation of the
#' resamples, cut off at the range that the score can take.
#'
#' Weather persists, so set `block` to a few times the number of cases over which errors stay alike.
#' Call [set.seed()] first for intervals that repeat.
#'
#' With several cases a day, as from hourly forecasts or several lead times, the default block is
#' too short and the intervals too narrow. Resample days instead, as
#' [summary()][summary.smoothier_scores], `autoplot()` and [write_report()] do:
#'
#' ```r
#' days <- pool_scores(cbind(scores, date = as.Date(scores$valid_time)), by = c("date", "lead"))
#' confint(days, by = "lead")
#' ```
#'
#' @param object Data frame of scores by case, from [verify_neighborhood()], [fss()],
#'   [verify_archive()], [neighborhood_crps()], [verify_stations()] or a similar function.
#' @param parm Character vector. The score columns. The default is the table's first score.
#' @param level Number between 0 and 1. The confidence level.
#' @param ... Must be empty.
#' @param versus Data frame like `object`, for another model on the same cases. A warning says if
#'   it was scored on other cells, or with other settings.
#' @param case String. The column that orders the cases in time, and pairs them with the cases of
#'   `versus`. By default the tables' times are used if they have any, so daily tables may be joined
#'   by [rbind()]. Ties are ordered by the column `layer`, if there is one, and then by row.
#' @param block Whole number. The number of cases in a block, by default the cube root of the number
#'   of cases.
#' @param replicates Whole number. The number of resamples.
#' @inheritParams pool_scores
#' @return A data frame with a `plot()` method, and a row for each group, threshold, size and
#'   `score`: `cases`, `base_rate`, `estimate`, `lower` and `upper`. A group with too few cases has
#'   `NA` limits. With `versus` and `by = "lead"`, `plot()` draws a scorecard.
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
  if (length(methods) == 0) {
    abort("`object` and `versus` must have a method in common.", kind = "table")
  }
  choices <- score_columns(methods)
  parm <- parm %||% method_parts(methods[1], "headline")
  parm <- unique(check_choice(parm, "parm", names(choices), NULL))
  level <- check_number(level, "level", above = 0, max = 1)
  replicates <- check_number(replicates, "replicates", min = 2, max = 1e6, whole = TRUE)

  case <- check_strings(case, "case")
  by <- by %||% grouped_by(object)
  if (is.null(by)) tell_of_pooling(object, "object", case)
  tables <- Filter(Negate(is.null), list(object = object, versus = versus))
  tables <- Map(distinct_cases, tables, names(tables))
  # The times stand for `case`, if all the tables have them.
  times <- Reduce(intersect, lapply(tables, function(table) names(table_times(table))))
  is_timed <- case == "case" && length(setdiff(times, "reference_time")) > 0
  columns <- sum_columns(unique(choices[parm]))
  if (is_timed) case <- times
  models <- Map(case_series, tables, names(tables), list(columns), list(by), list(case), is_timed)
  if (!is.null(versus)) check_paired(models, object)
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
  intervals <- new_table(settings_last(with_values(keys, limits), by), classes)
  structure(intervals, models = model_names(object, versus), level = level)
}

# NULL unless each table is of one model, with a name of its own.
model_names <- function(object, versus) {
  names <- lapply(list(object, versus), function(table) unique(as.character(table[["model"]])))
  if (all(lengths(names) == 1) && !anyDuplicated(names)) unlist(names)
}

# The sums in order of group and, within it, of the columns that make a `case`.
case_series <- function(scores, arg, columns, by, case, is_timed) {
  if (!all(case %in% names(scores))) {
    abort(
      "`", arg, "` must have scores by case, but lacks the column `", case, "`.", kind = "table"
    )
  }
  # The stations of one case are resampled together.
  if (is_station_table(scores)) scores <- pool_scores(scores, c(by, case))
  cases <- if (is_timed) table_times(scores)[case] else comparable(scores, case, arg)
  # A repeated case number, with all other keys equal, comes from a later call joined by rbind().
  keys <- Filter(is_flat_column, as.list(scores)[columns_of(scores, c(key_roles, "setting"))])
  calls <- list(ranks_within(codes_of(keys)))
  ties <- intersect(c(if (is_timed) "case", "layer"), names(scores))
  ranks <- c(
    if (is_timed) c(cases, calls) else c(calls, cases), Filter(is.numeric, as.list(scores)[ties])
  )
  groups <- group_rows(group_columns(scores, by, arg), ranks)
  sums <- lapply(as.list(scores)[columns], function(column) as.double(column)[groups$rows])
  c(groups, list(sums = sums, cases = take(cases, groups$rows)))
}

check_paired <- function(models, scores) {
  # Two models may differ in a setting, but then each must have only one.
  own <- lapply(models, function(model) {
    keys <- model$keys[intersect(setting_columns, names(model$keys))]
    Filter(function(values) length(values) == 1, lapply(keys, unique))
  })
  labels <- Map(function(model, own) {
    keys <- model$keys[!names(model$keys) %in% names(own)]
    lapply(c(keys, list(model$index), model$cases), as.character)
  }, models, own)
  if (!identical(labels$object, labels$versus)) {
    abort(
      "`object` and `versus` must have the same cases, thresholds, sizes and settings. Cases are ",
      "paired by ", paste0("`", names(models$object$cases), "`", collapse = " and "), "; name ",
      "another column with `case`. One call of verify_archive() keeps the cases that models share.",
      kind = "table"
    )
  }
  differs <- function(name) {
    isTRUE(as.character(own$object[[name]]) != as.character(own$versus[[name]]))
  }
  unlike <- Filter(differs, setting_columns)
  if (length(unlike) > 0) {
    warn(
      "`object` and `versus` differ in ", quoted(unlike), ", so their scores do not mean the same."
    )
    return(invisible())
  }
  sums <- bind_columns(lapply(models, `[[`, "sums"))
  pairs <- rep(seq_along(models$object$index), 2)
  warn_of_other_cells(list(pairs), sums, "`object` and `versus`", scores)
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
      span <- score_named(score)$range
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
