#' Score forecasts by neighborhood methods
#'
#' `verify_neighborhood()` scores each case at every threshold and window size, by any of ten
#' methods. `fss()` is the same for the Fractions Skill Score alone.
#'
#' @section Methods:
#' `Ix` is the observed events, and `Px` and `Py` are the observed and forecast fractions of events
#' in the window. The table scores are defined in [vxstats()]. Here, a score with an empty
#' denominator is `NA`.
#'
#' | method | compares | columns |
#' | --- | --- | --- |
#' | `"fss"` | `1 - sum((Py - Px)^2) / sum(Px^2 + Py^2)` | `fss` |
#' | `"mincvr"` | `Px >= coverage` with `Py >= coverage` | `mincvr_pod`, `_far`, `_ets` |
#' | `"multi.event"` | `Ix` with `Py >= coverage` | `multi_event_pod`, `_f`, `_hk` |
#' | `"fuzzy"` | hits are `sum(pmin(Px, Py))`, and so on | `fuzzy_pod`, `_far`, `_ets` |
#' | `"joint"` | hits are `sum(Px * Py)`, and so on | `joint_pod`, `_far`, `_ets` |
#' | `"pragmatic"` | `Py` with `Ix`, by the Brier score | `pragmatic_bs`, `_bss` |
#' | `"upscale"` | the smoothed fields, thresholded | `upscale_rmse`, `_bias`, `_ts`, `_ets` |
#' | `"hindcast"` | `Ix` with `Py >= hindcast_coverage` | `hindcast_ets` |
#' | `"compensated"` | hits are `sum(pmin(Px, Py))` | `compensated_pod`, `_far`, `_ets` |
#' | `"spread"` | each member with `Px`, and with each other | `error_fss`, `dispersion_fss` |
#'
#' `"mincvr"` also has `mincvr_csi` and `mincvr_bias`, which end the table.
#' `hindcast_coverage` is the fraction at which `Px` best predicts `Ix`, as in [pphindcast2d()].
#' Upscaling takes an ensemble's mean.
#'
#' In the compensated table (Stein and Stoop 2019), a miss and a false alarm in one window cancel.
#' Misses are `sum(pmax(Px - Py, 0))`, false alarms `sum(pmax(Py - Px, 0))`, and the rest are
#' correct negatives. At size 1 it is the ordinary table.
#'
#' @section Spread against skill:
#' With `Pi` the fraction of member `i`, `error_fss` is `2 sum(Pi Px) / sum(Pi^2 + Px^2)` over cells
#' and members. `dispersion_fss` is the same over all pairs of members, at a cost that is linear in
#' their number. An ensemble has too little spread where the second exceeds the first. Dey et al.
#' (2014) average the FSS over members and pairs. These add the sums first, so that they pool, and a
#' dry member counts for little. Either is `NA` with no event at all.
#'
#' @section Regions:
#' With `regions`, each region has rows of its own, and the table has the factor `region` in their
#' order. Regions may overlap, windows see beyond them, and `mask` applies as well. One pass scores
#' them all, except for percentiles, which each region takes from its own cells as in MET, and for
#' the hindcast, upscaling, the CRPS and the ROC.
#'
#' Polygons may be in any projection, and their edges are straight in it. They are named by their
#' first text column, and those of one name are one region. A polygon holds the cells whose centers
#' are inside it. A region with no cell to score has `NA` scores, and gets a warning.
#'
#' @section What a table says:
#' After the sums come the columns that say what the scores mean. [pool_scores()] and the functions
#' that build on it keep apart the rows that differ in one of the first four.
#'
#' | column | holds |
#' | --- | --- |
#' | `units`, `period` | those of the values, with the period in hours; `NA` if unknown |
#' | `settings` | those that change the meaning, such as `"rule = <"`, or else `"default"` |
#' | `forecast_threshold` | the forecast's, if each side has its own |
#' | `members` | their number, for an ensemble |
#' | `valid_time`, `reference_time` | those of the case, if the fields have times |
#'
#' A case with no cell to score has `NA` scores and gets a warning. From files, it is a failure.
#'
#' @inheritSection neighborhood_crps From files
#' @section Conventions:
#' Each cell of the grid is the center of one window. With the defaults, on fields without missing
#' cells, the FSS is that of Roberts and Lean, SpatialVx and pysteps. The Python package scores
#' differs in two ways: its default rule is `>`, and with `zero_padding = True` it also counts a row
#' and a column of windows beyond the grid. Without padding it scores only the windows that lie
#' inside the grid, which a `mask` reproduces.
#'
#' @param forecast,observed Fields of one shape, as in [smooth_field()]. Their layers pair up as
#'   cases.
#' @param thresholds Numeric vector. Values, or probabilities under `percentile`. A list of
#'   `forecast` and `observed` gives each side values of its own.
#' @param sizes Numeric vector: the widths of the windows in cells, which must be odd for a box. Or
#'   their [distances], such as `c("10 km", "50 km")`.
#' @param methods Character vector. Any of those under "Methods".
#' @param ... For `fss()`, the arguments that follow. For files, their options.
#' @param rule String. How a value is compared with a threshold: `">="`, `">"`, `"<="` or `"<"`.
#' @param percentile Flag. Should each field, and each member, use its own [quantile()] over the
#'   cells that are present in all? That removes a bias in intensity. With `"pooled"`, the members
#'   share one quantile of all their values, which keeps their spread in intensity. Where `>=` or
#'   `<=` would make every cell an event, as on a dry day, that field's rule is strict, with a
#'   warning.
#' @param window `"box"`, `"disk"` (of radius `size / 2`), `"circle"` (MET's: the whole cells whose
#'   centers are within `(size - 1) / 2`), `"gaussian"` (with the variance of the box), or a
#'   function from a size to a matrix of non-negative weights, which are scaled to sum to 1.
#' @param boundary One string or two, as in [smooth_field()]. `"zero"` is the usual convention, and
#'   biases fractions low near the edges.
#' @param na String. `"omit"` leaves a cell that is missing in either field out of both fields'
#'   fractions, and does not score it. `"zero"` makes it a non-event in its own field or member.
#'   With `"separate"`, as in MET, each field's fraction and its `min_present` use its own present
#'   cells, and a cell is scored where both fields have a value and a fraction.
#' @param mask Logical field with one layer. The cells to score; `NA` is `FALSE`. Windows still see
#'   beyond it.
#' @param ensemble Flag. Is the third dimension of `forecast` its members, and any fourth its
#'   cases? Its fraction is then the mean of the members' (Necker et al. 2024). Under `"omit"`, a
#'   cell that is missing in any member is missing. `"each"` scores every member by itself. The
#'   column `member` then has their files' numbers, or counts from 1.
#' @param coverage Numeric vector, with one value or one per size. The fraction that makes an event
#'   in `"mincvr"` and `"multi.event"`. The default is `1 / sizes^2`: one event in a box.
#' @param min_base_rate Number. Rows whose observed event frequency is below this are dropped.
#' @param min_present Number between 0 and 1. A cell is not scored if a smaller share of its window
#'   is present in all the fields.
#' @param regions A named list of logical fields, a field of codes or categories, or sf or terra
#'   polygons: see "Regions".
#' @param probability Flag. Is `forecast` each cell's probability of the event, as a share or with
#'   the units `"%"`? Its fraction is then its mean over the window. There is one threshold, which
#'   makes the observed events.
#' @inheritParams smooth_field
#' @return A data frame with a row for each case, threshold and size, in the order given and without
#'   repeats. Its columns are `case`, `threshold`, `size`, `base_rate`, the scores, and the additive
#'   sums from which [pool_scores()] recomputes them. It prints without the sums, and has
#'   [plot()][plot.smoothier_scores] and [confint()][confint.smoothier_scores] methods.
#' @references
#' Roberts, N. M. and Lean, H. W. (2008). Scale-selective verification of rainfall accumulations
#' from high-resolution forecasts of convective events. Monthly Weather Review 136, 78-97.
#' \doi{10.1175/2007MWR2123.1}
#'
#' Ebert, E. E. (2008). Fuzzy verification of high-resolution gridded forecasts: a review and
#' proposed framework. Meteorological Applications 15, 51-64. \doi{10.1002/met.25}
#'
#' Dey, S. R. A. et al. (2014). A spatial view of ensemble spread in convection permitting
#' ensembles. Monthly Weather Review 142, 4091-4107. \doi{10.1175/MWR-D-14-00172.1}
#'
#' Stein, J. and Stoop, F. (2019). Neighborhood-based contingency tables including errors
#' compensation. Monthly Weather Review 147, 329-344. \doi{10.1175/MWR-D-17-0288.1}
#' @family verification functions
#' @examples
#' rain <- example_rain()
#' scores <- fss(rain$forecast, rain$observed, thresholds = c(1, 5), sizes = c(1, 9, 33, 65))
#' scores
#' plot(scores)
#'
#' verify_neighborhood(rain$forecast, rain$observed, 1, 33, c("mincvr", "pragmatic"))
#' @export
verify_neighborhood <- function(forecast, observed, thresholds, sizes, methods = "fss", ...,
                                rule = ">=", percentile = FALSE, window = "box", boundary = "zero",
                                na = "omit", mask = NULL, ensemble = FALSE, coverage = NULL,
                                min_base_rate = 0, min_present = 0, resolution = NULL,
                                regions = NULL, probability = FALSE) {
  observed <- check_pair_given(forecast, observed)
  options <- check_options(list(...), NULL, forecast)
  spec <- new_spec(thresholds, sizes, mget(names(verify_settings), environment()))
  score_table(as_source(forecast, observed, spec, options), spec, options[["checkpoint"]])
}

#' @rdname verify_neighborhood
#' @export
fss <- function(forecast, observed, thresholds, sizes, ...) {
  check_not_verification_call(names(list(...)), missing(sizes) || is.function(sizes))
  observed <- check_pair_given(forecast, observed)
  given <- check_options(list(...), setdiff(names(verify_settings), "methods"), forecast)
  spec <- new_spec(thresholds, sizes, given)
  score_table(as_source(forecast, observed, spec, given), spec, given[["checkpoint"]])
}
