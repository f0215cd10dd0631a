# This file has the plot() methods of native results, which choose a type of plot and draw it.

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
#' | `"diagram"` | the score's usual diagram, such as that of [sal()]. It needs ggplot2 |
#' | `"points"` | intervals of scores that have no size. It needs ggplot2 |
#'
#' The default is `"diagram"` for a score that has one, `"lead"` for an archive with several lead
#' times, `"reliability"` for stations, `"scorecard"` for differences by lead time, and otherwise
#' `"size"`. The intervals of [confint()][confint.smoothier_scores] are bands. In the scorecard, a
#' triangle points up where the first model's score is higher, is blue where that model is better,
#' and is filled where the difference is `clear`.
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
  type <- type %||% default_plot(x, score, by)
  type <- check_plot_type(type, c("quilt", "reliability", "diagram"))
  if (type == "diagram") {
    return(show_ggplot(gg_diagram(x, score, by), list(...)))
  }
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

default_plot <- function(x, score, by) {
  if (is_station_table(x)) {
    return("reliability")
  }
  times <- if (is.character(by)) intersect(c("valid_time", "date", "hour"), by)
  is_by_lead <- is_archive_table(x) && has_leads(x) && is.null(by)
  c(times, if (shows_diagram(x, score)) "diagram", if (is_by_lead) "lead", "size")[1]
}

#' @rdname plot.smoothier_scores
#' @export
plot.smoothier_intervals <- function(x, ..., score = NULL, type = NULL) {
  is_difference <- inherits(x, "smoothier_differences")
  is_scorecard <- is_difference && length(varying(x, "lead")) > 0
  type <- type %||% if (is_scorecard) "scorecard" else interval_axis(x)
  type <- check_plot_type(type, c("points", if (is_difference) "scorecard"))
  if (type == "points") {
    return(show_ggplot(gg_points(prepare_intervals(x, score, NULL)), list(...)))
  }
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
