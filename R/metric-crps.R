# This file has neighborhood_crps() and its metric. The metric of stations shares its `crps` method.

#' The neighborhood CRPS, which needs no threshold
#'
#' The continuous ranked probability score (CRPS) compares a forecast distribution `F` with an
#' observed distribution `G`, by the integral of `(F - G)^2`. Here `F` is made of the non-missing
#' forecast values in the window around a cell, from all members. The window is cut off at the
#' grid's edge. There are two scores. Both are means over the cells, and are exact, with no bins.
#'
#' * `crps` uses the observed value at the center cell, so `G` is a step function.
#' * `divergence` uses all the observed values in the same window (Stein and Stoop 2022).
#'
#' For samples `f` and `g`, that integral is `mean|f - g| - (mean|f - f'| + mean|g - g'|) / 2`, over
#' all pairs. With sizes in km on a lon-lat grid, each value is weighted by its cell's area.
#'
#' Neither is the `pooled_crps` of [neighborhood_errors()], which first reduces each member's window
#' to one value.
#'
#' @section Reading it:
#' Both are in the field's units, and lower is better. At size 1 both are the ordinary CRPS, which
#' for one member is the mean absolute error. `crps` is lowest at the window size that best matches
#' the forecast's errors of position. `divergence` falls with the size, and is 0 for a perfect
#' forecast. An infinite value is an error. The time taken grows with the window's area, and with
#' the number of values that differ from the local minimum, so dry cells cost almost nothing.
#'
#' @section From files:
#' `forecast` and `observed` may be paths, as in [verify_archive()]. Or pass a table of file pairs
#' as `forecast`, as in [verify_files()], and leave out `observed`. `...` then also takes the
#' options of those functions, such as `period`, `variable` and `checkpoint`, and the cases run in
#' parallel under a [future::plan()]. [failures()] lists the cases that could not be scored.
#'
#' @inheritParams verify_neighborhood
#' @param ... `ensemble`, `window`, `na`, `mask`, `regions`, `min_present` and `resolution`, as in
#'   [verify_neighborhood()]. Weights are not used: a cell belongs to the window if it has at least
#'   half of the largest weight. With `na = "zero"` a missing value is 0. With
#'   `boundary = "periodic"`, for one dimension or both, a window wraps around to the opposite edge.
#' @return A data frame with a row for each case and size: `crps`, `divergence`, and the sums that
#'   [pool_scores()] and [confint()][confint.smoothier_scores] take. It has a `plot()` method.
#' @references Stein, J. and Stoop, F. (2022). Neighborhood-based ensemble evaluation using the
#'   CRPS. Monthly Weather Review 150, 1901-1914. \doi{10.1175/MWR-D-21-0224.1}
#' @family verification functions
#' @examples
#' rain <- example_rain(members = 5)
#' scores <- neighborhood_crps(rain$forecast, rain$observed, c(1, 5, 17), ensemble = TRUE)
#' scores
#' plot(scores)
#' @export
neighborhood_crps <- function(forecast, observed, sizes, ...) {
  score_table(run_arguments("crps", forecast, observed, NULL, sizes, list(...)))
}

crps_metric <- function() {
  divergence <- mean_score("CRPS divergence", "divergence_total")
  new_metric("crps", crps_sums, value_settings(), list(
    crps = crps_method(),
    divergence = new_method("divergence_total", list(divergence = divergence), "size")
  ))
}

crps_method <- function() {
  new_method("crps_total", list(crps = mean_score("CRPS", "crps_total")), "size")
}

crps_sums <- function(case, spec) {
  region_by_region(case, function(case) with_level_keys(ask_engine(engine_crps, case), case, spec))
}
