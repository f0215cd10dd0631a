# Computes intervals by the circular block bootstrap, which confint() uses only if it is given
# `block` or `replicates`. A resample is made of random blocks of consecutive cases, which wrap
# around from the last case to the first.
#
# A "case" is one forecast with its observation. Its "sums" are the totals that add up over cases,
# and from which a score is computed. A "group" is the rows that are pooled into one score, and its
# "keys" are the columns that identify it. `parm` names the scores.

# Returns the `keys` of each group, and its `limits` for each score in `parm`. `tables` has the
# score table `object`, and for a difference also `versus`.
bootstrap_intervals <- function(tables, parm, confidence, by, case, block, replicates) {
  replicates <- check_number(replicates, "replicates", min = 2, max = 1e6, whole = TRUE)
  # The times take the place of the column `case`, if all the tables have them.
  times <- Reduce(intersect, lapply(tables, function(table) names(table_times(table))))
  is_timed <- case == "case" && length(setdiff(times, "reference_time")) > 0
  if (is_timed) case <- times
  columns <- sum_columns(unique(score_columns()[parm]))
  models <- Map(case_series, tables, names(tables), list(columns), list(by), list(case), is_timed)
  if (length(models) == 2) {
    check_paired(lapply(models, function(model) {
      cases <- c(list(group = model$index), model$cases)
      list(keys = model$keys, cases = cases, case_sums = function() model$sums)
    }), tables$object)
  }
  groups <- split(seq_along(models$object$index), models$object$index)
  most <- max(lengths(groups), 0)
  check_two_cases(most)
  if (!is.null(block)) block <- check_index(block, "block", most %/% 2)

  # Groups with as many cases share their resamples, and so do the two models.
  draws <- lapply(stats::setNames(nm = unique(lengths(groups))), draw_blocks, block, replicates)
  limits <- bind_columns(lapply(unname(groups), function(rows) {
    series <- lapply(models, function(model) lapply(model$sums, `[`, rows))
    group_interval(series, parm, draws[[as.character(length(rows))]], confidence)
  }))
  list(keys = models$object$keys, limits = limits)
}

# Sorts a table by group, and within a group by the columns that make a `case`. Returns the result
# of group_rows(), with the `sums` in some `columns` and the `cases`, both in that order.
case_series <- function(scores, arg, columns, by, case, is_timed) {
  if (!all(case %in% names(scores))) abort_no_cases(arg, case)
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

# Draws the resamples of so many `cases`. Returns the length of a `block`, and the `starts` of the
# blocks, with a column for each resample. Returns NULL if there are too few cases.
draw_blocks <- function(cases, block, replicates) {
  block <- block %||% round(cases^(1 / 3))
  if (cases < 2 * block) {
    return(NULL)
  }
  count <- ceiling(cases / block)
  check_cells(c(count, replicates), "table of resamples", "The cases and `replicates`")
  list(block = block, starts = matrix(sample.int(cases, count * replicates, TRUE), count))
}

# Returns the estimate and the limits of each score for one group. `series` holds the sums by case
# of one model, or of two for their difference. `draws` is a result of draw_blocks().
group_interval <- function(series, parm, draws, confidence) {
  statistic <- function(score, totals) Reduce(`-`, lapply(totals, score_from_sums, column = score))
  totals <- lapply(series, lapply, sum)
  cases <- length(series[[1]]$cells)
  estimates <- vapply(parm, statistic, 0, totals, USE.NAMES = FALSE)
  bounds <- matrix(NA_real_, 2, length(parm))
  if (!is.null(draws)) {
    resampled <- lapply(series, lapply, resampled_totals, draws)
    deviates <- c(-1, 1) * widened_deviate(confidence, cases, draws)
    bounds <- mapply(parm, estimates, USE.NAMES = FALSE, FUN = function(score, estimate) {
      values <- statistic(score, resampled)
      limits <- stats::quantile(values, stats::pnorm(deviates), na.rm = TRUE, names = FALSE)
      if (nrow(draws$starts) > 5) {
        return(limits)
      }
      # With five blocks or fewer, the limits also cover a symmetric interval within the range.
      span <- score_named(score)$range
      if (length(series) == 2) span <- c(-1, 1) * diff(span)
      symmetric <- estimate + deviates * stats::sd(values, na.rm = TRUE)
      range(limits, pmin(pmax(symmetric, span[1]), span[2]))
    })
  }
  list(
    score = parm, cases = rep(cases, length(parm)),
    base_rate = rep(score_from_sums("base_rate", totals[[1]]), length(parm)),
    estimate = estimates, lower = bounds[1, ], upper = bounds[2, ],
    gain = if (length(series) == 2) vapply(parm, score_gain, 0, totals, USE.NAMES = FALSE)
  )
}

# Returns the total of a `column` of sums in each resample.
resampled_totals <- function(column, draws) {
  blocks <- as.vector(stats::filter(column, rep(1, draws$block), circular = TRUE))
  .colSums(blocks[draws$starts], nrow(draws$starts), ncol(draws$starts))
}

# Returns the standard deviations that an interval reaches on each side. Overlapping blocks estimate
# a variance with 1.5 degrees of freedom for each block that would fit, and resamples of them vary
# too little by the factor under the root.
widened_deviate <- function(confidence, cases, draws) {
  freedom <- min(cases - 1, 1.5 * (cases / draws$block - 1))
  widening <- sqrt(length(draws$starts[, 1]) * draws$block / (cases - draws$block))
  widening * stats::qt((1 + confidence) / 2, freedom)
}
