# This file has SpatialVx's `*2dfun` functions, which score fields that are already smoothed.

#' One neighborhood method on fields that you have smoothed
#'
#' The steps of [hoods2d()] and [upscale2d()] after smoothing, for one window size and one
#' threshold. The forecast comes first. A cell that is missing in either field is not scored.
#'
#' `MinCvg2dfun()`, `multicon2dfun()`, the `bias` of `upscale2dfun()` and `fuzzy` with a `subset`
#' differ from SpatialVx, whose results are wrong there: see [differences].
#'
#' @param sPy,sPx Numeric matrices. The forecast and the observed fractions.
#' @param sIy,sIx Numeric or logical matrices. The forecast and the observed events after smoothing.
#' @param Ix Numeric or logical matrix. The observed events, as 0 and 1.
#' @param mIx Number. The probability that the reference forecast gives, by default `mean(Ix)`.
#' @param sYy,sYx Numeric matrices. The smoothed forecast and observed fields.
#' @param threshold One number, or two for the observed and the forecast field. Without it, only
#'   `rmse` is returned.
#' @param which.stats Character vector. Any of `"rmse"`, `"bias"`, `"ts"` and `"ets"`.
#' @param verbose Flag. It has no effect.
#' @inheritParams vxstats
#' @inheritParams hoods2d
#' @return `fss2dfun()` returns a number. The others return lists of the components that
#'   [hoods2d()] and [upscale2d()] have for the method.
#' @family SpatialVx functions
#' @examples
#' rain <- example_rain()
#' Ix <- rain$observed >= 1
#' Px <- hoods2dsmooth(Ix, 9)
#' Py <- hoods2dsmooth(rain$forecast >= 1, 9)
#' fss2dfun(Py, Px)
#' unlist(fuzzyjoint2dfun(Py, Px))
#' unlist(MinCvg2dfun(Py >= 0.5, Px >= 0.5))
#' unlist(multicon2dfun(Py >= 0.5, Ix))
#' unlist(pragmatic2dfun(Py, Ix))
#' unlist(upscale2dfun(hoods2dsmooth(rain$forecast, 9), hoods2dsmooth(rain$observed, 9), 1))
#' @export
fss2dfun <- function(sPy, sPx, subset = NULL, verbose = FALSE) {
  check_flag(verbose, "verbose")
  fields <- finite_pair(sPy, sPx, c("sPy", "sPx"), subset)
  if (is.null(subset) && anyNA(fields, recursive = TRUE) && wants_legacy()) {
    return(unpaired_skill(unclass(fields$sPy), unclass(fields$sPx)))
  }
  fractions_skill(paired_fraction_sums(fields, "fss"))
}

#' @rdname fss2dfun
#' @export
fuzzyjoint2dfun <- function(sPy, sPx, subset = NULL) {
  fields <- finite_pair(sPy, sPx, c("sPy", "sPx"), subset)
  sums <- paired_fraction_sums(fields, "fuzzy")
  if (!is.null(subset) && wants_legacy()) {
    sums <- with_counted_fuzzy_table(sums, fields$sPx, fields$sPy)
  }
  sapply(c("fuzzy", "joint"), simplify = FALSE, function(method) {
    table_scores(sums, method, method_parts(method, "statistics"))
  })
}

#' @rdname fss2dfun
#' @export
MinCvg2dfun <- function(sIy, sIx, subset = NULL) {
  covered_scores(paired_cells(sIy, sIx, c("sIy", "sIx"), subset), "mincvr")
}

#' @rdname fss2dfun
#' @export
multicon2dfun <- function(sIy, Ix, subset = NULL) {
  covered_scores(paired_cells(sIy, Ix, c("sIy", "Ix"), subset), "multi_event")
}

#' @rdname fss2dfun
#' @export
pragmatic2dfun <- function(sPy, Ix, mIx = NULL, subset = NULL) {
  fields <- finite_pair(sPy, Ix, c("sPy", "Ix"), subset)
  check_binary(as_cells(Ix, "Ix"), "Ix", allow_missing = TRUE)
  sums <- paired_fraction_sums(fields, "pragmatic")
  reference <- if (is.null(mIx)) base_rate(sums) else check_number(mIx, "mIx", min = 0, max = 1)
  brier <- score_formula("pragmatic_bs")(sums)
  list(bs = brier, bss = brier_skill(brier, base_rate(sums), reference))
}

#' @rdname fss2dfun
#' @export
upscale2dfun <- function(sYy, sYx, threshold = NULL, which.stats = c("rmse", "bias", "ts", "ets"),
                         rule = ">=", subset = NULL) {
  fields <- finite_pair(sYy, sYx, c("sYy", "sYx"), subset)
  known <- eval(formals()$which.stats)
  chosen <- intersect(known, check_choice(which.stats, "which.stats", known, NULL))
  if (is.null(threshold)) {
    chosen <- intersect(chosen, "rmse") %or% abort_missing("threshold")
  }
  thresholds <- rep_len(check_thresholds(threshold %||% 0, "threshold", 1:2), 2)
  upscale_scores(comparison_sums(fields$sYx, fields$sYy, thresholds, check_rule(rule)), chosen)
}

# Returns the forecast and the observed field as paired_cells() does, and refuses an infinite value.
finite_pair <- function(forecast, observed, args, subset) {
  fields <- paired_cells(forecast, observed, args, subset)
  for (arg in args) {
    field <- unclass(fields[[arg]])
    if (is.double(field) && !is.finite(sum(field, na.rm = TRUE)) && any(is.infinite(field))) {
      abort_first_cell(arg, "be finite or NA", field, is.infinite(field))
    }
  }
  fields
}

paired_fraction_sums <- function(fields, method) {
  given_fraction_sums(fields[[2]], fields[[1]], fields[[2]], NULL, engine_methods(method))
}

# Returns the statistics of a `method` for two `fields` of events, of which the forecast is first.
covered_scores <- function(fields, method) {
  sums <- event_table(fields[[2]], fields[[1]])
  if (wants_legacy()) sums <- swap_tables(sums, "upscale")
  as_vxstats(sums, intersect(vx_statistics, method_parts(method, "statistics")))
}
