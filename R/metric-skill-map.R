# This file has fss_map() and its metric.

#' A map of the Fractions Skill Score
#'
#' Shows where a model is good, by computing the FSS of each cell over all the cases (Woodhams et
#' al. 2018). That is `2 sum(Px Py) / sum(Px^2 + Py^2)`, where `Px` and `Py` are the observed and
#' forecast fractions of events in the cell's window. It runs from 0 to 1, and is noisy unless there
#' are many cases. A cell is `NA` if its window has no event in any case in which the cell is
#' scored. Memory use does not grow with the number of cases.
#'
#' @inheritSection neighborhood_crps From files
#' @inheritParams neighborhood_roc
#' @return A field with one layer, which plots as a map: a raster if `observed` is one, and
#'   otherwise as [read_fields()] returns. Files must be of one model, and on one grid.
#' @references Woodhams, B. J. et al. (2018). What is the added value of a convection-permitting
#'   model for forecasting extreme rainfall over tropical East Africa? Monthly Weather Review 146,
#'   2757-2780. \doi{10.1175/MWR-D-17-0396.1}
#' @family verification functions
#' @examples
#' archive <- function(name) system.file("extdata", "archive", name, package = "smoothier")
#' plot(fss_map(archive("baseline"), archive("radar"), threshold = 1, size = 5, period = "1 h"))
#' @export
fss_map <- function(forecast, observed, threshold, size, ...) {
  given <- without_plurals(list(...))
  result <- run_arguments("skill_map_sums", forecast, observed, threshold, size, given)
  spec <- result$spec
  setting <- paste0(
    "threshold = ", spec$thresholds, ", size = ", spec$sizes, " ", spec$size_unit %||% "cells"
  )
  total <- total_maps(result$sums)
  values <- 1 - map_layer(total$maps, 1) / map_layer(total$maps, 2)
  finish_map(
    values, total, if (!missing(observed)) observed, "fss", limits = c(0, 1), setting = setting,
    label = level_text(result), failures = result$failures
  )
}

# Declares the metric of fss_map(). Its `maps` are each cell's numerator and denominator of the FSS.
skill_map_metric <- function() {
  settings <- fraction_settings(c("mask", "probability"))
  settings$ensemble <- whole_ensemble_setting
  compute <- function(case, spec) {
    list(maps = list(ask_engine(engine_skill_map, case)), grid = list(case$grid))
  }
  new_metric(
    "skill_map_sums", compute, settings, pooling_keys = "grid", has_thresholds = TRUE,
    needs_grid = TRUE
  )
}

# Returns a label for the one threshold and size of a `result`, with the units and the period that
# all its cases share.
level_text <- function(result) {
  spec <- result$spec
  cases <- unlist(result$source$tasks)
  shared <- lapply(take(result$source$about[c("units", "period")], cases), unique)
  level <- list(
    threshold = spec$thresholds, forecast_threshold = spec$forecast_thresholds, size = spec$sizes,
    size_unit = spec$size_unit, settings = spec$text
  )
  columns <- c(shared, level)
  levels(joint_labels(new_table(columns[lengths(columns) == 1], NULL), c("threshold", "size")))
}
