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
#' `forecast` and `observed` may be paths, as in [verify_archive()]. `...` then takes its `period`,
#' `lead`, `variable`, `checkpoint` and other options too, and the cases run on any workers.
#'
#' @inheritParams verify_neighborhood
#' @param ... `ensemble`, `window`, `na`, `mask`, `min_present` and `resolution`, as in
#'   [verify_neighborhood()]. A window is its cells with at least half of the largest weight. With
#'   `na = "zero"` a missing value is 0.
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
  check_pair_given(forecast, observed)
  given <- check_options(list(...), value_settings, forecast)
  plan <- value_plan(0, sizes, given, c("crps", "divergence"))
  plan["thresholds"] <- list(NULL)
  if (is_archive(forecast)) {
    return(archive_table(forecast, observed, plan, given))
  }
  score_table(case_sums(forecast, observed, plan), plan)
}

value_settings <- c("ensemble", "window", "na", "mask", "min_present", "resolution")

# The plan of a method that takes the values in a window, which ends at the grid's edge.
value_plan <- function(thresholds, sizes, given, methods, args = c("thresholds", "sizes")) {
  plan <- new_plan(thresholds, sizes, c(given, boundary = "renormalize"), args)
  plan$methods <- methods
  plan
}
