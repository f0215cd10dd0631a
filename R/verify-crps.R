#' The neighborhood CRPS, which needs no threshold
#'
#' The present values in a window around a cell, from all members, are the forecast distribution
#' `F`. The window ends at the grid's edge. Both scores are means over the cells of the integral of
#' `(F - G)^2`, and are exact, with no bins.
#'
#' * `crps` takes for `G` the step at the cell's own observed value.
#' * `divergence` takes the observed values in the same window (Stein and Stoop 2022).
#'
#' For samples `f` and `g`, that integral is `mean|f - g| - (mean|f - f'| + mean|g - g'|) / 2`, over
#' all pairs. On the sphere, each value weighs as much as its cell's area.
#'
#' @section Reading it:
#' Both are in the field's units, and lower is better. At size 1 both are the ordinary CRPS, which
#' for one member is the mean absolute error. `crps` is least at the size whose spread best covers
#' the forecast's errors of position. `divergence` falls with the size, and is 0 for a perfect
#' forecast. An infinite value is an error. The cost grows with the window's area and with the
#' number of values above the least, so dry cells are nearly free.
#'
#' @section From files:
#' `forecast` and `observed` may be paths, as in [verify_archive()], or `forecast` alone a table of
#' pairs, as in [verify_files()]. `...` then takes their `period`, `variable`, `checkpoint` and
#' other options too, and the cases run on any workers. [failures()] lists those not scored.
#'
#' @inheritParams verify_neighborhood
#' @param ... `ensemble`, `window`, `na`, `mask`, `regions`, `min_present` and `resolution`, as in
#'   [verify_neighborhood()]. A window is its cells with at least half of the largest weight. With
#'   `na = "zero"` a missing value is 0. With `boundary = "periodic"`, for one dimension or both, a
#'   window goes on from the other side.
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
  observed <- check_pair_given(forecast, observed)
  given <- check_options(list(...), value_settings, forecast)
  spec <- value_spec(NULL, sizes, given, c("crps", "divergence"))
  score_table(as_source(forecast, observed, spec, given), spec, given[["checkpoint"]])
}

value_settings <- c(
  "ensemble", "window", "na", "mask", "regions", "min_present", "resolution", "boundary"
)
