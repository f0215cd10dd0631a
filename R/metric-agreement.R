# This file has agreement_scales() and its metric. plot-agreement.R prints and draws the result.

#' Agreement scales of an ensemble
#'
#' Maps how large a box must be before two fields have about the same mean in it (Dey et al. 2016).
#' The agreement scale at a cell is the smallest half-width `s`, from 0 to `limit`, at which
#' `(a - b)^2 / (a^2 + b^2) <= alpha + (1 - alpha) * s / limit`. Here `a` and `b` are the two
#' fields' means over the non-missing cells of the box. Where both means are 0, the left-hand side
#' is taken as 1.
#'
#' @section Reading it:
#' A small scale says that the fields agree on where the rain is. A dry area has large scales, which
#' reflect its distance from the rain. An ensemble has too little spread where its members agree
#' with one another at smaller scales than with the observation: above the diagonal of the plot.
#'
#' If the means agree at no scale, which can happen when they have opposite signs, the result is
#' `limit`. A cell that is missing in any field is left out of every field's means, and is `NA` in
#' the result. A value under 1e-16 of its field's total counts as 0. With several cases, the scales
#' are averaged.
#'
#' @inheritSection neighborhood_crps From files
#' @param forecast A field as in [smooth_field()], with the members as its third dimension and any
#'   cases as its fourth.
#' @param observed A field with a layer for each case, or `NULL`.
#' @param alpha Number between 0 and 1. How much the means may differ at the smallest scale.
#' @param limit The largest half-width: a whole number of cells, or a [distance][distances]. With a
#'   distance, the scales are in km and rise in steps of the shorter side of a cell.
#' @param ... `na`, `mask`, `boundary` and `resolution`, as in [neighborhood_crps()].
#' @return A list of two fields like those of [fss_map()], with `print()`, `plot()` and
#'   `as.data.frame()` methods. `members` is the mean scale over all pairs of members, and
#'   `observed` is the mean scale between each member and the observation. `members` is `NULL` for a
#'   single member, and `observed` is `NULL` without an observation.
#' @references Dey, S. R. A., Roberts, N. M., Plant, R. S. and Migliorini, S. (2016). A new method
#'   for the characterization and verification of local spatial predictability for convective-scale
#'   ensembles. Quarterly Journal of the Royal Meteorological Society 142, 1982-1996.
#'   \doi{10.1002/qj.2792}
#' @family verification functions
#' @examples
#' rain <- example_rain(members = 5)
#' scales <- agreement_scales(rain$forecast, rain$observed, limit = 30)
#' scales
#' plot(scales)
#' @export
agreement_scales <- function(forecast, observed = NULL, alpha = 0.5, limit = 80, ...) {
  if (missing(forecast)) abort_missing("forecast")
  metric <- metric_named("agreement_sums")
  given <- check_options(list(...), names(metric$settings), forecast)
  spec <- agreement_spec(metric, alpha, limit, given)
  source <- as_source(forecast, observed, spec, given, takes_batches = FALSE)
  result <- run_metric(metric, source, spec)
  total <- total_maps(result$sums)
  unit <- spec$size_unit %||% "cells"
  maps <- Map(function(layer, name) {
    values <- map_layer(total$maps, layer) / map_layer(total$maps, layer + 2)
    if (result$sums$pairs[[1]][layer]) {
      finish_map(values, total, forecast, name, unit, failures = result$failures)
    }
  }, c(members = 1, observed = 2), c("among members", "with the observation"))
  structure(maps, class = "smoothier_agreement", unit = unit, failures = result$failures)
}

agreement_metric <- function() {
  settings <- value_settings()[c("na", "mask", "resolution", "boundary")]
  settings$ensemble <- always_ensemble_setting
  new_metric(
    "agreement_sums", agreement_sums, settings, pooling_keys = c("grid", "pairs"),
    place = place_scales, needs_grid = TRUE
  )
}

# Returns the spec of agreement_scales(). Its threshold of 0 defines no event, but makes values from
# files that round to 0 exactly 0.
agreement_spec <- function(metric, alpha, limit, given) {
  spec <- new_spec(metric, 0, if (is_distance(limit)) limit else 1, given, c("alpha", "limit"))
  spec$alpha <- check_number(alpha, "alpha", min = 0, max = 1)
  if (is_distance(limit)) {
    spec$limit <- as_kilometres(limit, "limit", 1)
  } else {
    spec$windows <- box_windows(2 * 0:check_index(limit, "limit", limits$scales) + 1)
  }
  spec
}

# Returns the boxes of every scale up to the spec's `limit`, and the `step` between two scales.
place_scales <- function(spec, grid, tell) {
  if (is.null(spec[["limit"]])) {
    return(list(windows = spec$windows, step = 1))
  }
  geometry <- grid_geometry(grid, spec$resolution)
  step <- if (is.null(geometry$north)) min(geometry$spacing) else geometry$spacing[1]
  count <- floor(spec$limit / step * (1 + 1e-6))
  if (count < 1 || count > limits$scales) {
    must <- paste("span from 1 to", limits$scales, "cells of", signif(step, 4), "km")
    abort_argument("limit", must, paste(spec$limit, "km"))
  }
  windows <- lapply((2 * 0:count + 1) * step, new_distance_window, profile = "box")
  list(windows = place_windows(windows, grid, spec$resolution, tell = c), step = step)
}

# Returns the sums of one case. The `maps` are the two scales, and then the counts of the cases in
# which each is known. `pairs` says which of the two scales the case has.
agreement_sums <- function(case, spec) {
  pairs <- c(case$members > 1, !is.null(case$observed))
  if (!any(pairs)) {
    abort("`forecast` must have at least 2 members, if `observed` is not given.", kind = "members")
  }
  args <- if (pairs[2]) rev(sides) else sides[c(1, 1)]
  scales <- ask_engine(engine_agreement, case, spec$alpha, args = args)
  is_known <- !is.na(scales)
  scales[!is_known] <- 0
  maps <- array(c(scales * case$step, is_known), dim(scales) * c(1, 1, 2))
  list(maps = list(maps), pairs = list(pairs), grid = list(case$grid))
}
