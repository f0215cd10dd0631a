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
#' @section Conventions:
#' Each cell of the grid is the center of one window. With the defaults, on fields without missing
#' cells, the FSS is that of Roberts and Lean, SpatialVx and pysteps. The Python package scores
#' differs in two ways: its default rule is `>`, and with `zero_padding = True` it also counts a row
#' and a column of windows beyond the grid. Without padding it scores only the windows that lie
#' inside the grid, which a `mask` reproduces.
#'
#' @param forecast,observed Fields of one shape, as in [smooth_field()]. Their layers pair up as
#'   cases.
#' @param thresholds Numeric vector. Values, or probabilities under `percentile`.
#' @param sizes Numeric vector: the widths of the windows in cells, which must be odd for a box. Or
#'   their [distances], such as `c("10 km", "50 km")`.
#' @param methods Character vector. Any of those under "Methods".
#' @param ... For `fss()`, the arguments that follow. Otherwise it must be empty.
#' @param rule String. How a value is compared with a threshold: `">="`, `">"`, `"<="` or `"<"`.
#' @param percentile Flag. Should each field, and each member, use its own [quantile()] over the
#'   cells that are present in all? That removes a bias in intensity. With `"pooled"`, the members
#'   share one quantile of all their values, which keeps their spread in intensity.
#' @param window `"box"`, `"disk"` (of radius `size / 2`), `"gaussian"` (with the variance of the
#'   box), or a function from a size to a matrix of non-negative weights, which are scaled to sum
#'   to 1.
#' @param boundary One string or two, as in [smooth_field()]. `"zero"` is the usual convention, and
#'   biases fractions low near the edges.
#' @param na String. `"omit"` leaves a cell that is missing in either field out of both fields'
#'   fractions, and does not score it. `"zero"` makes it a non-event in its own field.
#' @param mask Logical field with one layer. The cells to score; `NA` is `FALSE`. Windows still see
#'   beyond it.
#' @param ensemble Flag. Is the third dimension of `forecast` its members, and any fourth its
#'   cases? Its fraction is then the mean of the members' (Necker et al. 2024). A cell that is
#'   missing in any member is missing. `"each"` scores every member by itself. The column `member`
#'   then has their files' numbers, or counts from 1.
#' @param coverage Numeric vector, with one value or one per size. The fraction that makes an event
#'   in `"mincvr"` and `"multi.event"`. The default is `1 / sizes^2`: one event in a box.
#' @param min_base_rate Number. Rows whose observed event frequency is below this are dropped.
#' @param min_present Number between 0 and 1. A cell is not scored if a smaller share of its window
#'   is present in all the fields.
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
                                min_base_rate = 0, min_present = 0, resolution = NULL) {
  check_dots(list(...))
  plan <- new_plan(thresholds, sizes, mget(names(verify_settings), environment()))
  score_table(case_sums(forecast, observed, plan), plan)
}

#' @rdname verify_neighborhood
#' @export
fss <- function(forecast, observed, thresholds, sizes, ...) {
  check_not_verification_call(names(list(...)), missing(sizes) || is.function(sizes))
  settings <- check_dots(list(...), setdiff(names(verify_settings), "methods"))
  plan <- new_plan(thresholds, sizes, settings)
  score_table(case_sums(forecast, observed, plan), plan)
}

case_sums <- function(forecast, observed, plan) {
  check_pair_given(forecast, observed)
  plan <- plan_for_fields(plan, forecast, observed)
  sums_of <- function(forecast, observed) request_sums(plan_request(forecast, observed, plan), plan)
  if (is_raster(forecast) && is_raster(observed)) {
    return(bind_columns(each_case(forecast, observed, plan, sums_of)))
  }
  sums <- sums_of(forecast, observed)
  if (isTRUE(plan[["is_each"]])) with_member_numbers(sums, attr(forecast, "member")) else sums
}

# `member` counts the members. Their files may number them otherwise, often from 0.
with_member_numbers <- function(sums, numbers) {
  is_numbered <- is.numeric(numbers) && length(numbers) == max(sums$member) &&
    isTRUE(all(numbers >= 0)) && !anyDuplicated(numbers)
  c(sums, list(member_number = if (is_numbered) numbers[sums$member] else sums$member))
}

request_sums <- function(request, plan) {
  members <- member_count(request)
  if ("spread" %in% plan$methods && members < 2) {
    abort_case("The method \"spread\" needs at least 2 members, but `forecast` has 1.")
  }
  passes <- method_parts(plan$methods, "pass")
  sums <- if ("crps" %in% passes) ask_engine(engine_crps, request) else threshold_sums(request, plan, passes)
  if (isTRUE(plan[["is_each"]])) {
    of_one_case <- rep(seq_len(members), each = rows_per_case(plan))
    sums$member <- rep_len(of_one_case, length(sums$cells))
  }
  sums
}

rows_per_case <- function(plan) {
  max(1, length(plan$thresholds)) * length(plan$sizes)
}

threshold_sums <- function(request, plan, passes) {
  sums <- if ("fractions" %in% passes) {
    fraction_sums(request, engine_methods(plan$methods, plan$coverage), "forecast")
  } else {
    event_counts(request, "forecast")
  }
  if ("values" %in% passes) {
    upscaled <- ask_engine(engine_upscale, request, NULL)
    sums[names(upscaled)] <- upscaled
  }
  sums
}

# The rows of the result for some cases' sums.
score_table <- function(sums, plan) {
  rows <- length(sums$cells)
  is_first <- (seq_len(rows) - 1) %% rows_per_case(plan) == 0 & (sums[["member"]] %||% 1) == 1
  member <- if (isTRUE(plan[["is_each"]])) {
    list(member = as.integer(sums[["member_number"]] %||% sums[["member"]]))
  }
  keys <- c(list(case = cumsum(is_first)), member, level_keys(plan, rows))
  notes <- method_parts(plan$methods, "notes")
  columns <- c(
    keys, scores_from_sums(sums, plan$methods), sums[names(sums) %in% notes],
    sums[sum_columns(plan$methods)]
  )
  if (plan$min_base_rate > 0) {
    columns <- lapply(columns, `[`, which(columns$base_rate >= plan$min_base_rate))
  }
  new_table(columns)
}

# The threshold and the size of each of some `rows`.
level_keys <- function(plan, rows) {
  thresholds <- rep(plan$thresholds, each = length(plan$sizes))
  Filter(Negate(is.null), list(
    threshold = if (!is.null(thresholds)) rep_len(thresholds, rows),
    size = rep_len(plan$sizes, rows), size_unit = rep(plan$size_unit, rows)
  ))
}
