# This file has vxstats(), which scores the contingency table of two fields. The `*2dfun` functions
# share its helpers.

#' Scores of a contingency table
#'
#' Compares two fields cell by cell. A value other than zero is an event, and a cell that is
#' missing in either field is not counted.
#'
#' The statistics are the mean squared error (`mse`), frequency bias (`bias`), threat score (`ts`),
#' equitable threat score (`ets`), probability of detection (`pod`), false alarm ratio (`far`),
#' false alarm rate (`f`), Hanssen-Kuipers score (`hk`), and the bias-corrected `ts` and `ets`
#' (`bcts`, `bcets`).
#'
#' H, M, F and C are the hits, misses, false alarms and correct negatives, N is their sum,
#' `O = H + M`, and `R = O * (H + F) / N`.
#'
#' | statistic | formula | if the denominator is 0 |
#' | --- | --- | --- |
#' | `mse` | the mean squared difference of the values | `NaN` |
#' | `bias` | `(H + F) / O` | 1 with no events at all, else `Inf` |
#' | `ts` | `H / (H + M + F)` | 0 |
#' | `ets` | `(H - R) / (H + M + F - R)` | 0 with no events; `NaN` if all cells are hits |
#' | `pod` | `H / O` | 0 |
#' | `far` | `F / (H + F)` | 0 |
#' | `f` | `F / (F + C)` | 0 |
#' | `hk` | `pod - f` | |
#' | `bcts` | `A / (2 * O - A)` | `NA` |
#' | `bcets` | `(A - O^2 / N) / (2 * O - A - O^2 / N)` | `NA` |
#'
#' A is Mesinger's adjusted hit count, `O - F / L * W0(O * L / F)`, where `L = log(O / M)` and W0 is
#' the Lambert function. It is 0 when H is 0, and otherwise O when M or F is 0. `bcts` differs from
#' SpatialVx's, which has the wrong denominator: see [differences].
#'
#' @param X,Xhat Numeric or logical matrices, or vectors, of one shape. The observed and the
#'   forecast field.
#' @param which.stats Character vector. The statistics, from the table.
#' @param subset Numeric or logical vector. Indexes the cells that are scored.
#' @return A list of class `"vxstats"`, in the order of the table.
#' @references Mesinger, F. (2008). Bias adjusted precipitation threat scores. Advances in
#'   Geosciences 16, 137-142.
#' @family SpatialVx functions
#' @examples
#' rain <- example_rain()
#' unlist(vxstats(rain$observed >= 1, rain$forecast >= 1, c("pod", "far", "ets")))
#' @export
vxstats <- function(X, Xhat,
                    which.stats = c(
                      "bias", "ts", "ets", "pod", "far", "f", "hk", "bcts", "bcets", "mse"
                    ),
                    subset = NULL) {
  fields <- paired_cells(X, Xhat, c("X", "Xhat"), subset)
  chosen <- intersect(vx_statistics, check_choice(which.stats, "which.stats", vx_statistics, NULL))
  as_vxstats(event_table(fields[[1]], fields[[2]]), chosen)
}

vx_statistics <- c("mse", "bias", "ts", "ets", "pod", "far", "f", "hk", "bcts", "bcets")

engine_statistic <- function(statistic) {
  if (statistic == "bcts" && wants_legacy()) "legacy_bcts" else statistic
}

event_table <- function(observed, forecast) {
  comparison_sums(observed, forecast, list(0, 0), "nonzero")
}

as_vxstats <- function(sums, statistics) {
  values <- sapply(statistics, simplify = FALSE, function(statistic) {
    if (statistic == "mse") {
      return(sums$upscale_error / sums$cells)
    }
    table_score(sums, "upscale", engine_statistic(statistic), TRUE)
  })
  structure(values, class = "vxstats")
}

# Returns two fields of one shape as single layers, cut down to `subset`. A vector matches a field
# of any shape that has as many cells.
paired_cells <- function(first, second, args, subset) {
  fields <- stats::setNames(list(as_cells(first, args[1]), as_cells(second, args[2])), args)
  has_vector <- is_plain_vector(first) || is_plain_vector(second)
  if (!has_vector || length(fields[[1]]) != length(fields[[2]])) {
    check_same_shape(fields[[1]], fields[[2]], args)
  }
  check_same_units(fields)
  if (!is.null(subset)) {
    cells <- subset_cells(subset, length(fields[[1]]))
    return(lapply(fields, function(field) matrix(field[cells])))
  }
  if (has_vector || length(dim(fields[[1]])) > 2) lapply(fields, matrix) else fields
}
