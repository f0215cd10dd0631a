# This file has neighborhood_roc(). It turns a histogram of fractions into a curve and an economic
# value, and prints and plots them.

#' The neighborhood ROC, and relative economic value
#'
#' Suppose that a user takes precautions wherever the forecast fraction of events in the window
#' reaches some level, the *coverage*. Comparing those decisions with the observed events gives a
#' hit rate and a false alarm rate: the multi-event table of Atger (2001). The ROC (relative
#' operating characteristic) is the curve of those two rates over all coverages. Several cases are
#' pooled into one curve.
#'
#' The economic value is for a user whose precautions cost `cost_loss` times the loss that they
#' prevent. It is what the user saves at the best coverage, compared with knowing only the
#' climatology, as a share of what a perfect forecast would save.
#'
#' @inheritSection neighborhood_crps From files
#' @inheritParams verify_neighborhood
#' @param threshold Number. The value that defines an event, or with `percentile` the probability of
#'   a quantile.
#' @param size The width of the window: a number of cells, or a [distance][distances].
#' @param ... `rule`, `percentile`, `window`, `boundary`, `na`, `mask`, `regions`, `probability`,
#'   `ensemble`, `min_present` and `resolution`, as in [verify_neighborhood()].
#' @param cost_loss Numeric vector of ratios between 0 and 1.
#' @return A list with `print()` and `plot()` methods. `as.data.frame()` gives its curve. Rates,
#'   area and value are `NA` unless both events and non-events were observed.
#' * `curve`: a data frame of `coverage`, `hit_rate` and `false_alarm_rate`, from never acting
#'   (`Inf`) to always acting (0), with every fraction that the forecast attains.
#' * `area`: the area under the curve, by the trapezoid rule.
#' * `value`: a data frame of `cost_loss`, `value` and the best `coverage`.
#' * `base_rate`: the observed event frequency.
#'
#'   With `regions`, the data frames have the column `region`, and `area` and `base_rate` are
#'   vectors named by region.
#' @references Atger, F. (2001). Verification of intense precipitation forecasts from single models
#'   and ensemble prediction systems. Nonlinear Processes in Geophysics 8, 401-417.
#' @family verification functions
#' @examples
#' rain <- example_rain()
#' roc <- neighborhood_roc(rain$forecast, rain$observed, threshold = 1, size = 33)
#' roc
#' plot(roc)
#' @export
neighborhood_roc <- function(forecast, observed, threshold, size, ..., cost_loss = 1:99 / 100) {
  cost_loss <- check_numbers(check_count(cost_loss, "cost_loss"), "cost_loss", min = 0, max = 1)
  given <- without_plurals(list(...))
  result <- run_arguments("roc", forecast, observed, threshold, size, given)
  regions <- names(result$spec[["regions"]])
  roc <- roc_of_regions(merge_fractions(result$sums), regions, cost_loss)
  structure(roc, failures = result$failures)
}

# Declares the metric of the ROC. Its sums are a histogram: the `cells` and the observed `events` at
# each forecast `fraction`.
roc_metric <- function() {
  settings <- fraction_settings(c("mask", "regions", "probability"))
  settings$ensemble <- whole_ensemble_setting
  compute <- function(case, spec) {
    region_by_region(case, function(case) ask_engine(engine_histogram, case))
  }
  new_metric(
    "roc", compute, settings, pooling_keys = c("region", "fraction"), has_thresholds = TRUE
  )
}

# Sorts the `sums` by region and fraction. Fractions that differ only by rounding become one, as
# they do in the engine.
merge_fractions <- function(sums) {
  regions <- match(sums[["region"]], sums[["region"]]) %or% numeric(length(sums$fraction))
  rows <- order(regions, sums$fraction)
  sums <- take(sums, rows)
  is_new <- c(TRUE, diff(sums$fraction) > 1e-13 | diff(regions[rows]) != 0)
  if (all(is_new)) {
    return(sums)
  }
  counts <- c("cells", "events")
  totals <- lapply(sums[counts], function(count) c(rowsum(count, cumsum(is_new), reorder = FALSE)))
  replace(take(sums, is_new), counts, totals)
}

roc_of_regions <- function(bins, regions, cost_loss) {
  roc_of_rows <- function(rows) roc_of_bins(take(bins, rev(rows)), cost_loss)
  if (is.null(regions)) {
    return(roc_of_rows(seq_along(bins$cells)))
  }
  parts <- lapply(split(seq_along(bins$cells), factor(bins$region, regions)), roc_of_rows)
  join <- function(name) {
    tables <- lapply(parts, `[[`, name)
    if (!is.data.frame(tables[[1]])) {
      return(unlist(tables))
    }
    region <- factor(rep(regions, vapply(tables, nrow, 0L)), regions)
    data.frame(region, bind_columns(tables))
  }
  structure(sapply(names(parts[[1]]), join, simplify = FALSE), class = "smoothier_roc")
}

# Returns a list with the ROC of each region, or a list of `x` alone if it has no regions.
split_roc <- function(x) {
  regions <- names(x$area)
  if (is.null(regions)) {
    return(list(x))
  }
  sapply(regions, simplify = FALSE, function(region) {
    lapply(x, function(part) {
      if (is.data.frame(part)) part[part$region == region, -1] else part[[region]]
    })
  })
}

# Returns the ROC of one histogram, whose `bins` go from the highest fraction down.
roc_of_bins <- function(bins, cost_loss) {
  hits <- cumsum(c(0, bins$events))
  false_alarms <- cumsum(c(0, bins$cells - bins$events))
  tables <- list(hits, max(hits) - hits, false_alarms, max(false_alarms) - false_alarms)
  names(tables) <- table_columns("multi_event")
  curve <- data.frame(
    coverage = c(Inf, bins$fraction),
    hit_rate = score_from_sums("multi_event_pod", tables),
    false_alarm_rate = score_from_sums("multi_event_f", tables)
  )
  heights <- (curve$hit_rate[-1] + curve$hit_rate[-nrow(curve)]) / 2
  rate <- score_from_sums("base_rate", list(observed_events = max(hits), cells = sum(bins$cells)))
  structure(
    list(
      curve = curve, area = sum(diff(curve$false_alarm_rate) * heights),
      value = economic_value(curve, rate, cost_loss), base_rate = rate
    ),
    class = "smoothier_roc"
  )
}

# Returns for each `cost_loss` ratio the relative economic value, and the coverage that attains it.
economic_value <- function(curve, base_rate, cost_loss) {
  if (anyNA(curve)) {
    return(data.frame(cost_loss, value = NA_real_, coverage = NA_real_))
  }
  # Every user's best coverage lies on the convex hull of the curve.
  hull <- curve[sort(grDevices::chull(curve$false_alarm_rate, curve$hit_rate)), ]
  acting <- hull$hit_rate * base_rate + hull$false_alarm_rate * (1 - base_rate)
  missing <- (1 - hull$hit_rate) * base_rate
  expense <- outer(cost_loss, acting) + rep(missing, each = length(cost_loss))
  best <- max.col(-expense, "first")
  climate <- pmin(cost_loss, base_rate)
  value <- (climate - expense[cbind(seq_along(best), best)]) / (climate - cost_loss * base_rate)
  data.frame(
    cost_loss, value = replace(value, !is.finite(value), NA), coverage = hull$coverage[best]
  )
}

#' @export
print.smoothier_roc <- function(x, ...) {
  parts <- split_roc(x)
  for (index in seq_along(parts)) print_roc(parts[[index]], names(parts)[index])
  invisible(x)
}

print_roc <- function(x, region) {
  cat(
    "Neighborhood ROC", if (!is.null(region)) c("of", region), "over", nrow(x$curve), "coverages\n"
  )
  cat_line("Base rate", signif(x$base_rate, 3))
  cat_line("Area under the curve", signif(x$area, 3))
  best <- x$value[which.max(x$value$value), ]
  if (nrow(best) == 1) {
    cat_line(
      "Highest value", paste(signif(best$value, 3), "at a cost/loss ratio of", best$cost_loss)
    )
  }
}

#' @export
as.data.frame.smoothier_roc <- function(x, ...) {
  x$curve
}

#' @rdname plot.smoothier_scores
#' @export
plot.smoothier_roc <- function(x, ..., type = c("both", "roc", "value")) {
  type <- match_choice(type, "type", c("both", "roc", "value"))
  given <- utils::modifyList(list(ylim = c(0, 1)), plot_arguments(list(...), "ylim"))
  parts <- split_roc(x)
  with_many_panels(length(parts) * (1 + (type == "both")), for (index in seq_along(parts)) {
    draw_roc(parts[[index]], names(parts)[index] %||% "forecast", type, given)
  })
}

draw_roc <- function(x, name, type, given) {
  if (type != "value") {
    curve <- stats::na.omit(x$curve)
    rates <- c(0, curve$false_alarm_rate, 1)
    hits <- if (nrow(curve) > 0) c(0, curve$hit_rate, 1) else NA
    main <- paste("ROC, area", signif(x$area, 3))
    labels <- list(main = main, xlab = "False alarm rate", ylab = "Hit rate")
    given$col <- given[["col"]] %||% c(series_colors(1), "gray60")
    draw_lines(rates, cbind(hits, rates), c(name, "no skill"), labels, given, NULL, marks = FALSE)
  }
  if (type != "roc") {
    labels <- list(main = "Relative economic value", xlab = "Cost/loss ratio", ylab = "Value")
    draw_lines(x$value$cost_loss, cbind(x$value$value), name, labels, given, NULL)
  }
}
