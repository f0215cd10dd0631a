#' Plot the results of native verification
#'
#' Draws scores with base graphics, up to four panels a page. For many panels on one page, or for a
#' plot that you can restyle, use [autoplot()][autoplot.smoothier_scores].
#'
#' | `type` | draws |
#' | --- | --- |
#' | `"size"` or `"line"` | scores against size, a line for each threshold. Useful FSS is dashed |
#' | `"quilt"` | a colored cell for each threshold and size |
#' | `"lead"` | scores against lead time. Sizes are colors, and models are line types |
#' | `"date"`, `"hour"`, `"valid_time"` | the same against the time of the cases, in UTC |
#' | `"reliability"` | scores at stations. A point grows with its share of the stations |
#' | `"scorecard"` | differences between two models, from `confint(versus = )` |
#'
#' The default is `"lead"` for an archive with several lead times, `"reliability"` for stations,
#' `"scorecard"` for differences by lead time, and otherwise `"size"`. The intervals of
#' [confint()][confint.smoothier_scores] are bands. In the scorecard, a triangle points up where the
#' first model's score is higher, is blue where that model is better, and is filled where the
#' difference is `clear`.
#'
#' Cases are pooled. The columns `case`, `layer`, `day`, `date` and `time`, and any that holds
#' dates, tell the cases apart. Any other column, such as a region or a model, makes groups, which
#' are drawn apart. The panels of one score share their scale.
#'
#' @param x A result of [verify_neighborhood()], [pool_scores()], `confint()`, [useful_scale()],
#'   [neighborhood_roc()], [neighborhood_probability()], [agreement_scales()] or
#'   [shuman_response()].
#' @param ... `main`, `sub`, `xlab`, `ylab`, `col`, and `ylim` or `zlim`. Any other gets a warning.
#' @param score Character vector. The scores to draw. The default is each method's main one, or
#'   all that have intervals.
#' @param type String. One of the types above, or for a ROC `"both"`, `"roc"` or `"value"`.
#' @param by Character vector. The columns to keep apart, instead of the default. `character()`
#'   pools everything.
#' @return `NULL`, invisibly.
#' @family verification functions
#' @examples
#' rain <- example_rain()
#' scores <- fss(rain$forecast, rain$observed, c(1, 5, 10), sizes = c(1, 5, 9, 17, 33, 65))
#' plot(scores)
#' plot(scores, type = "quilt")
#' plot(useful_scale(scores))
#' @export
plot.smoothier_scores <- function(x, ..., score = NULL, type = NULL, by = NULL) {
  type <- check_plot_type(type %||% default_plot(x, by), c("quilt", "reliability"))
  if (type == "reliability") {
    given <- plot_arguments(c(list(...), if (!is.null(score)) list(score = score)), NULL)
    return(plot_reliability(x, by, given))
  }
  if (type %in% names(axis_titles)) {
    return(plot_series(prepare_scores(x, score, type, by), list(...)))
  }
  table_methods(x, "x")
  prepared <- prepare_scores(x, score, "size", by %||% table_groups(x))
  if (type == "size") plot_series(prepared, list(...)) else plot_quilts(prepared, list(...))
}

default_plot <- function(x, by) {
  if (is_station_table(x)) {
    return("reliability")
  }
  times <- if (is.character(by)) intersect(c("valid_time", "date", "hour"), by)
  c(times, if (is_archive_table(x) && has_leads(x) && is.null(by)) "lead", "size")[1]
}

#' @rdname plot.smoothier_scores
#' @export
plot.smoothier_intervals <- function(x, ..., score = NULL, type = NULL) {
  is_difference <- inherits(x, "smoothier_differences")
  is_scorecard <- is_difference && length(varying(x, "lead")) > 0
  type <- type %||% if (is_scorecard) "scorecard" else interval_axis(x)
  type <- check_plot_type(type, if (is_difference) "scorecard")
  if (type == "scorecard") {
    return(plot_scorecard(prepare_scorecard(x, score), plot_arguments(list(...), NULL)))
  }
  plot_series(prepare_intervals(x, score, type), list(...))
}

#' @rdname plot.smoothier_scores
#' @export
plot.smoothier_scales <- function(x, ...) {
  plot_series(prepare_scales(x), list(...))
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

#' @rdname plot.smoothier_scores
#' @export
plot.smoothier_probability <- function(x, ...) {
  given <- plot_arguments(list(...), map_arguments)
  zlim <- check_limits(given[["zlim"]] %||% finite_range(0, 1, x), "zlim")
  col <- check_colors(given[["col"]] %||% field_colors(), "col")
  labels <- list(main = "Neighborhood probability", xlab = "Row", ylab = "Column")
  with_panels(draw_field(x, lapply(dim(x), seq_len), zlim, col, labels, given))
}

#' @rdname plot.smoothier_scores
#' @export
plot.smoothier_response <- function(x, ...) {
  if (!is_whole_response(x)) abort("`x` must be as shuman_response() returned it, but is reshaped.")
  wavelength <- attr(x, "wavelength")
  labels <- list(main = "Filter response", xlab = "Wavelength (cells)", ylab = "Amplitude kept")
  given <- plot_arguments(list(...), "ylim")
  with_panels(draw_lines(
    wavelength, matrix(as.vector(x), length(wavelength)), attr(x, "times"), labels, given,
    "Passes", references = list(unchanged = 1)
  ))
}
