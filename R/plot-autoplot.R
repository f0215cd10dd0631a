# This file has the autoplot() methods, which choose a type of plot and draw it with ggplot2.

#' Plot scores with ggplot2
#'
#' Draws scores against size, lead time, date or hour, on one page. Each model has a color, each
#' region and threshold a panel, and intervals are ribbons. The result is a ggplot, to which you can
#' add layers, scales and themes. Call `library(ggplot2)` first, or `ggplot2::autoplot()`.
#'
#' With one model, the colors are the thresholds or the sizes. With several, up to four sizes are
#' line types, and more are panels. To draw fewer, take some rows of the table first. Against size,
#' a dashed line marks the FSS that counts as useful.
#'
#' Differences from `confint(versus = )` draw a scorecard. Each cell has the difference as a number
#' and as a color, which is blue where the first model is nearer to the score's ideal. Each score
#' has its own color scale. A cell has a frame where the difference is `clear`.
#'
#' @param object Data frame of scores, or a result of [confint()][confint.smoothier_scores] or
#'   [useful_scale()].
#' @param ... Must be empty.
#' @param score Character vector. The scores to draw. The default is the first of each method, or
#'   all that have intervals.
#' @param type String. What goes along the x axis: `"size"`, `"lead"`, or the `"date"`, `"hour"` or
#'   `"valid_time"` of the cases, in UTC. The default is the lead time if there are several, and
#'   otherwise the size. For differences, the default is `"scorecard"`. [power_spectrum()],
#'   [neighborhood_reliability()] and [sal()] draw their `"diagram"`. The intervals of SAL are
#'   `"points"`.
#' @param by Character vector. The columns to keep apart. The default is the model and any groups
#'   that you have added as columns. Lead times are pooled unless `type` or `by` is `"lead"`.
#'   Regions, units, periods and settings are always kept apart.
#' @param level Number between 0 and 1, or `NULL` for no intervals. They are those of
#'   [confint()][confint.smoothier_scores].
#' @return A ggplot. Its `data` has a row for each point, with the `estimate` that is drawn.
#' @family verification functions
#' @examplesIf rlang::is_installed("ggplot2")
#' archive <- function(name) system.file("extdata", "archive", name, package = "smoothier")
#' models <- list(new = archive("model"), old = archive("baseline"))
#' scores <- verify_archive(models, archive("radar"), c(1, 4), c("15 km", "60 km"), period = "1 h")
#' ggplot2::autoplot(scores)
#' ggplot2::autoplot(scores, type = "hour")
#' @exportS3Method ggplot2::autoplot
autoplot.smoothier_scores <- function(object, ..., score = NULL, type = NULL, by = NULL,
                                      level = NULL) {
  check_dots(list(...))
  default_types <- c(
    if (shows_diagram(object, score)) "diagram", if (has_leads(object)) "lead", "size"
  )
  along <- check_plot_type(type %||% default_types[1], "diagram")
  if (!is.null(level)) {
    level <- check_number(level, "level", above = 0, max = 1)
    if (along %in% c("date", "valid_time")) {
      abort("`level` must be NULL for this `type`, in which each point is of one day.")
    }
    if (along == "diagram") abort("`level` must be NULL for a diagram: see confint().")
  }
  if (along == "diagram") {
    return(gg_diagram(object, score, by, "object"))
  }
  gg_lines(prepare_scores(object, score, along, by, level, "object"))
}

#' @rdname autoplot.smoothier_scores
#' @exportS3Method ggplot2::autoplot
autoplot.smoothier_intervals <- function(object, ..., score = NULL, type = NULL) {
  check_dots(list(...))
  scorecard <- if (inherits(object, "smoothier_differences")) "scorecard"
  axis <- interval_axis(object)
  default_type <- if (axis == "points") axis else scorecard %||% axis
  type <- check_plot_type(type %||% default_type, c("points", scorecard))
  if (type == "points") {
    return(gg_points(prepare_intervals(object, score, NULL, "object")))
  }
  if (type == "scorecard") {
    return(gg_scorecard(prepare_scorecard(object, score, "object")))
  }
  gg_lines(prepare_intervals(object, score, type, "object"))
}

#' @rdname autoplot.smoothier_scores
#' @exportS3Method ggplot2::autoplot
autoplot.smoothier_scales <- function(object, ...) {
  check_dots(list(...))
  gg_lines(prepare_scales(object, "object"))
}
