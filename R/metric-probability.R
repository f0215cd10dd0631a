# This file has neighborhood_probability(), its metric, and the print() method of its result.

#' Neighborhood probabilities from an ensemble
#'
#' Turns an ensemble into a map of the probability of an event: a value that passes `threshold`.
#' `type = "mean"` is the members' mean fraction of events in the window: a smoothed probability of
#' an event at the cell. `type = "any"` is the share of members with an event anywhere in the
#' window: the probability of an event near the cell.
#'
#' @param members A field as in [smooth_field()], whose layers are the members. A cell that is
#'   missing in any member is missing, unless `na = "zero"`.
#' @param type String. `"mean"` or `"any"`.
#' @param ... `rule`, `percentile`, `window`, `boundary`, `na`, `min_present` and `resolution`, as
#'   in [verify_neighborhood()].
#' @inheritParams neighborhood_roc
#' @return A numeric matrix with a `plot()` method, or, if `members` is a raster or comes from
#'   [read_fields()], an object of that kind.
#' @family verification functions
#' @examples
#' members <- sapply(c(-8, 0, 5, 12), simplify = "array", function(error) {
#'   example_rain(shift = c(error, 0))$forecast
#' })
#' plot(neighborhood_probability(members, threshold = 5, size = 9, type = "any"))
#' @export
neighborhood_probability <- function(members, threshold, size, type = c("mean", "any"), ...) {
  if (missing(members)) abort_missing("members")
  if (prod(dim(members)[-(1:3)]) > 1) {
    abort_argument("members", "have at most 3 dimensions", format_shape(dim(members)))
  }
  metric <- metric_named("probability")
  dots <- without_plurals(list(...))
  given <- check_dots(dots, setdiff(names(metric$settings), "type"))
  spec <- new_spec(metric, threshold, size, c(given, list(type = type)))
  result <- run_metric(metric, field_source(list(members = members), spec), spec)
  probability <- map_layer(result$sums$maps[[1]], 1)
  if (is_raster(members) || is_stars(members) || is_file_field(members)) {
    return(map_like(probability, members, "probability"))
  }
  dimnames(probability) <- if (!is.data.frame(members)) dimnames(members)[1:2]
  class(probability) <- c("smoothier_probability", "matrix", "array")
  probability
}

probability_metric <- function() {
  settings <- c(fraction_settings(), list(
    ensemble = always_ensemble_setting,
    type = new_setting("mean", function(x, ...) match_choice(x, "type", c("mean", "any")))
  ))
  compute <- function(case, spec) {
    list(maps = list(ask_engine(engine_probability, case, spec$type, args = rep("members", 2))))
  }
  new_metric("probability", compute, settings, has_thresholds = TRUE)
}

#' @export
print.smoothier_probability <- function(x, ...) {
  print(unclass(x), ...)
  invisible(x)
}
