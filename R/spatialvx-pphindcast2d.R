#' The practically perfect hindcast, as in SpatialVx
#'
#' Finds the fraction `Pthresh` at which the smoothed observed events, `Px >= Pthresh`, best predict
#' the observed events themselves. The forecast's `Py >= Pthresh` is then scored against the
#' observed events. `Px` and `Py` are the observed and forecast fractions of events in the window.
#'
#' The search is exact: it tries every positive fraction that `Px` attains, and takes the lowest on
#' a tie. `values` and `Pthresh` are `NA` if `Px` is nowhere positive. The best score is the
#' highest, except that it is the lowest `far`, `f` or `mse` and the `bias` nearest 1. The default
#' smoother is a boxcar of side `level`, which may be even.
#'
#' @inheritParams hoods2d
#' @param which.score String. One of the statistics of [vxstats()].
#' @param ... Ignored. SpatialVx passes these to its optimizer.
#' @return A list that inherits from `"pphindcast2d"`: `which.score`, and the matrices `values` and
#'   `Pthresh` by level and threshold.
#' @inherit hoods2d references
#' @family SpatialVx functions
#' @examples
#' rain <- example_rain()
#' set <- make.SpatialVx(rain$observed, rain$forecast, thresholds = c(1, 5))
#' pphindcast2d(set, levels = c(1, 9, 33))
#' @export
pphindcast2d <- function(object, which.score = "ets", time.point = 1, obs = 1, model = 1,
                         levels = NULL, max.n = NULL, smooth.fun = "hoods2dsmooth",
                         smooth.params = NULL, rule = ">=", verbose = FALSE, ...) {
  case <- set_case(object, time.point, obs, model)
  which.score <- check_choice(which.score, "which.score", vx_statistics)
  hoods <- new_neighborhoods(
    case, levels, max.n, smooth.fun, smooth.params, rule, verbose, parent.frame()
  )
  score <- engine_statistic(which.score)
  sums <- event_sums(hoods, engine_methods("hindcast", hindcast = score))
  values <- replace(table_score(sums, "hindcast", score, TRUE), is.na(sums$hindcast_coverage), NA)
  components <- list(
    which.score = which.score,
    values = by_size_and_threshold(values, hoods),
    Pthresh = by_size_and_threshold(sums$hindcast_coverage, hoods)
  )
  new_result(components, c("pphindcast2d", "pphindcast"), object, hoods, time.point, model)
}
