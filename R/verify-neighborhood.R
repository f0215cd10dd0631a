# The `verify-` files export the neighborhood methods. Each function checks its arguments, makes a
# spec and a source, and leaves the scoring to run_metric().
#
# This file has verify_neighborhood() and fss(), whose help describes the methods. verify-files.R
# scores pairs of files that the user names, and verify-archive.R pairs files by their times.
# verify-case.R reads one case of an archive as it would be scored.

#' Score forecasts by neighborhood methods
#'
#' `verify_neighborhood()` scores each case at every threshold and window size, by any of eleven
#' methods. `fss()` is the same for the Fractions Skill Score (FSS) alone.
#'
#' A *case* is one forecast field with its observed field. An *event* is a value that passes the
#' threshold. A cell's *fraction* is the share of events in the window around it. Comparing
#' fractions instead of single cells gives credit to a forecast that is nearly in the right place.
#'
#' @section Methods:
#' `Ix` is 1 where an event was observed and 0 elsewhere. `Px` and `Py` are the observed and
#' forecast fractions. Most methods fill a contingency table of hits, misses, false alarms and
#' correct negatives, whose scores (`pod`, `far`, `ets` and so on) are defined in [vxstats()].
#' Unlike there, a score whose denominator is 0 is `NA`.
#'
#' | method | compares | columns |
#' | --- | --- | --- |
#' | `"fss"` | `1 - sum((Py - Px)^2) / sum(Px^2 + Py^2)` | `fss` |
#' | `"mincvr"` | `Px >= coverage` with `Py >= coverage` | `mincvr_pod`, `_far`, `_ets` |
#' | `"multi_event"` | `Ix` with `Py >= coverage` | `multi_event_pod`, `_f`, `_hk` |
#' | `"fuzzy"` | hits are `sum(pmin(Px, Py))`, and so on | `fuzzy_pod`, `_far`, `_ets` |
#' | `"joint"` | hits are `sum(Px * Py)`, and so on | `joint_pod`, `_far`, `_ets` |
#' | `"pragmatic"` | `Py` with `Ix`, by the Brier score | `pragmatic_bs`, `_bss` |
#' | `"upscale"` | the smoothed fields, thresholded | `upscale_rmse`, `_bias`, `_ts`, `_ets` |
#' | `"hindcast"` | `Ix` with `Py >= hindcast_coverage` | `hindcast_ets` |
#' | `"compensated"` | hits are `sum(pmin(Px, Py))` | `compensated_pod`, `_far`, `_ets` |
#' | `"spread"` | each member with `Px`, and with each other | `error_fss`, `dispersion_fss` |
#' | `"random"` | noise at the observed base rate with `Px` | `random_fss` |
#'
#' `"mincvr"` (minimum coverage) also gives `mincvr_csi` and `mincvr_bias`, as the last columns of
#' the result. `hindcast_coverage` is the fraction at which `Px` best predicts `Ix`, as in
#' [pphindcast2d()]. For an ensemble, `"upscale"` scores the mean of the members.
#'
#' `upscale_bias` and `mincvr_bias` are *frequency* biases: the forecast events over the observed
#' events, whose ideal is 1. For the mean error in the field's units, see [neighborhood_errors()].
#'
#' In the compensated table (Stein and Stoop 2019), a miss and a false alarm in one window cancel.
#' Misses are `sum(pmax(Px - Py, 0))`, false alarms `sum(pmax(Py - Px, 0))`, and the rest are
#' correct negatives. At size 1 it is the ordinary contingency table.
#'
#' @section The FSS of chance:
#' At large sizes, mere noise reaches the FSS that is usually called useful. `random_fss` is the FSS
#' of a forecast that has an event in each cell independently, with the probability `p` of the
#' case's `base_rate` (after Antonio and Aitchison 2025). With `m` and `q` the sums of a window's
#' weights and of their squares over its present cells, it is
#' `2 p sum(m Px) / sum(Px^2 + p^2 m^2 + p (1 - p) q)`. A cell that a `boundary` repeats counts as a
#' new one. Plots draw `random_fss` beside the FSS, and [useful_scale()] requires a size to beat it.
#'
#' @section Spread against skill:
#' The method `"spread"` gives two scores for an ensemble. `error_fss` says how close the members
#' are to the observation: with `Pi` the fraction of member `i`, it is
#' `2 sum(Pi Px) / sum(Pi^2 + Px^2)` over cells and members. `dispersion_fss` says how close they
#' are to each other: it is the same formula over all pairs of members, in a time proportional to
#' the number of members. An ensemble has too little spread where `dispersion_fss` exceeds
#' `error_fss`.
#'
#' Dey et al. (2014) compute an FSS for each member or pair, and average them. smoothier adds up the
#' numerators and denominators first, so the scores can be pooled over cases, and a dry member
#' counts for little. Each score is `NA` if its fields have no event at all.
#'
#' @section Regions:
#' With `regions`, the result has separate rows for each region, and a factor column `region` whose
#' levels are in the order given. Regions may overlap, and `mask` applies as well. A region limits
#' which cells are scored, but their windows still include cells outside it.
#'
#' All regions are scored in one pass over the field. The hindcast, upscaling, the CRPS, the ROC and
#' percentile thresholds need a pass for each region. Percentiles are computed from each region's
#' own cells, as in MET.
#'
#' Polygons may be in any projection, and their edges are straight lines in that projection. Their
#' first text column gives their names, and polygons with the same name form one region. A polygon
#' holds the cells whose centers are inside it, or exactly on its west or south edge. A band of
#' latitudes is `terra::as.polygons(terra::ext(-180, 180, -20, 20), crs = "EPSG:4326")`. A region
#' with no cell to score has `NA` scores, and gets a warning.
#'
#' @section Columns that describe the scores:
#' These columns follow the sums. [pool_scores()], and the functions that use it, never combine rows
#' that differ in `units`, `period`, `settings` or `forecast_threshold`.
#'
#' | column | holds |
#' | --- | --- |
#' | `units`, `period` | the fields' units, and their accumulation period in hours, or `NA` |
#' | `settings` | the arguments that change a score's meaning, as `"rule = <"`, or `"default"` |
#' | `forecast_threshold` | the forecast's threshold, if it was given separately |
#' | `members` | the number of members, for an ensemble |
#' | `valid_time`, `reference_time` | the case's time and the start of its model run, if known |
#'
#' A case with no cell to score has `NA` scores and gets a warning. If it was read from files, it is
#' listed by [failures()] instead.
#'
#' @inheritSection neighborhood_crps From files
#' @section Conventions:
#' Each cell of the grid is the center of one window. With the defaults, on fields without missing
#' cells, the FSS is that of Roberts and Lean, SpatialVx and pysteps. The Python package `scores`
#' differs in two ways: its default rule is `>`, and with `zero_padding = True` it also counts a row
#' and a column of windows beyond the grid. Without padding it scores only the windows that lie
#' inside the grid, which a `mask` reproduces.
#'
#' @param forecast,observed Fields of one shape, as in [smooth_field()]. If they have several
#'   layers, each pair of layers is a case.
#' @param thresholds Numeric vector. The values that define an event, or with `percentile` the
#'   probabilities of the quantiles, such as 0.9. `list(forecast = 2, observed = 1)` gives the two
#'   fields different thresholds, and [cell_thresholds()] gives one to each cell. A field whose
#'   values all fit single precision is compared in that precision, as its file would be.
#' @param sizes Numeric vector: the widths of the windows in cells, which must be odd for a box. Or
#'   the widths as [distances], such as `c("10 km", "50 km")`.
#' @param methods Character vector. Any of those under "Methods".
#' @param ... For `fss()`, any other argument of `verify_neighborhood()` after `methods`. For
#'   files, the options under "From files".
#' @param period,variable,units,grid,store For files, as in [verify_archive()].
#' @param rule String. How a value is compared with a threshold: `">="`, `">"`, `"<="` or `"<"`.
#' @param percentile Flag or `"pooled"`. With `TRUE`, each field and each member uses its own
#'   [quantile()] as the threshold, computed over the cells that no field is missing. That removes a
#'   bias in intensity. With `"pooled"`, the members share one quantile of all their values, which
#'   keeps their differences in intensity. If `>=` would make every cell of a field an event, as
#'   when the quantile is 0 on a dry day, that field uses `>` instead, with a warning. Likewise `<=`
#'   becomes `<`.
#' @param window `"box"`, `"disk"` (of radius `size / 2`), `"circle"` (MET's: the whole cells whose
#'   centers are within `(size - 1) / 2`), `"gaussian"` (with the variance of the box), or a
#'   function that takes a size and returns a matrix of non-negative weights, which are scaled to
#'   sum to 1.
#' @param boundary One string or two, as in [smooth_field()]. `"zero"` is the usual convention, and
#'   biases fractions low near the edges.
#' @param na String. `"omit"` leaves a cell that is missing in either field out of both fields'
#'   fractions, and does not score it. `"zero"` makes it a non-event in its own field or member.
#'   With `"separate"`, as in MET, each field's fraction leaves out only the cells missing in that
#'   field, and `min_present` is checked for each field separately. A cell is then scored where both
#'   fields have a value and a fraction.
#' @param mask Logical field with one layer, or the path of a file with one field of 0 and 1. The
#'   cells to score; `NA` is `FALSE`. Their windows still include cells outside the mask.
#' @param ensemble Flag or `"each"`. With `TRUE`, the third dimension of `forecast` is its members,
#'   and any fourth its cases. The forecast fraction is then the mean of the members' fractions
#'   (Necker et al. 2024). With `na = "omit"`, a cell that is missing in any member is missing.
#'   `"each"` scores every member separately, and adds the column `member`: the member numbers in
#'   the files, or else 1, 2, 3 and so on.
#' @param coverage Numeric vector, with one value or one per size. In `"mincvr"` and
#'   `"multi_event"`, the fraction that a window must reach to count as an event. The default is
#'   `1 / sizes^2`: one event in a box.
#' @param min_base_rate Number. Rows whose `base_rate`, the observed share of events, is below this
#'   are dropped.
#' @param min_present Number between 0 and 1. A cell is scored only if at least this share of its
#'   window has data in all the fields.
#' @param regions A field of codes or categories, sf or terra polygons, or a named list of masks,
#'   polygons and bands of latitude: see "Regions". A band such as `tropics = c(-20, 20)` holds the
#'   cells whose centers are between its latitudes, or on them.
#' @param probability Flag. Use `TRUE` if `forecast` holds each cell's probability of the event,
#'   from 0 to 1 or with the units `"%"`. The forecast fraction is then the mean probability in the
#'   window. Give one threshold, which applies only to `observed`.
#' @inheritParams smooth_field
#' @return A data frame with a row for each case, threshold and size, in the order given and without
#'   repeats. Its columns are `case`, `threshold`, `size`, `base_rate`, the scores, and the sums:
#'   the totals from which the scores are computed, and which [pool_scores()] adds up over cases. It
#'   prints without the sums, and has [plot()][plot.smoothier_scores] and
#'   [confint()][confint.smoothier_scores] methods.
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
  given <- given_arguments(list(methods = methods, ...))
  score_table(run_arguments("neighborhood", forecast, observed, thresholds, sizes, given))
}

#' @rdname verify_neighborhood
#' @export
fss <- function(forecast, observed, thresholds, sizes, ..., rule = ">=", percentile = FALSE,
                window = "box", boundary = "zero", na = "omit", mask = NULL, ensemble = FALSE,
                regions = NULL, period = NULL, variable = NULL, units = NULL, grid = NULL,
                store = NULL) {
  check_not_verification_call(...names(), missing(sizes) || is.function(sizes))
  if ("methods" %in% ...names()) {
    abort("`methods` is not an argument here. verify_neighborhood() takes it.")
  }
  given <- given_arguments(list(...))
  score_table(run_arguments("neighborhood", forecast, observed, thresholds, sizes, given))
}
