# This file has thresholder(), which turns a field or a verification set into events.

#' Turn a field into events
#'
#' Marks the cells that meet a threshold, or replaces those that do not. A missing cell does not
#' meet it.
#'
#' @param x Numeric matrix, array or vector, or a verification set from [make.SpatialVx()].
#' @param type String. `"binary"` gives 1 for an event and 0 otherwise. `"replace.below"` keeps the
#'   value of an event.
#' @param th Number, or one for each cell. For a verification set, the index of a threshold.
#' @param replace.with Number. The value of the other cells, under `"replace.below"`.
#' @param ... For a verification set: `time.point`, `obs` and `model`, as in [hoods2d()].
#' @inheritParams hoods2d
#' @return Doubles in the shape of `x`. For a verification set, a list of two: `X` and `Xhat`.
#' @family SpatialVx functions
#' @examples
#' x <- matrix(c(0, 2, NA, 5), 2)
#' thresholder(x, th = 2)
#' thresholder(x, "replace.below", th = 2, replace.with = -1)
#' @export
thresholder <- function(x, type = c("binary", "replace.below"), th, rule = ">=", replace.with = 0,
                        ...) {
  if (missing(x)) abort_missing("x")
  if (missing(th)) abort_missing("th")
  is_binary <- match_choice(type, "type", c("binary", "replace.below")) == "binary"
  rule <- check_rule(rule)
  if (!has_cell_values(replace.with) || length(replace.with) != 1) {
    abort_argument("replace.with", "be a single number or NA", describe(replace.with))
  }
  other <- if (!is_binary) replace.with
  if (inherits(x, "SpatialVx")) {
    chosen <- list(...)
    case <- set_case(x, chosen$time.point %||% 1, chosen$obs %||% 1, chosen$model %||% 1, "x")
    return(case_events(case, check_index(th, "th", length(case$labels)), rule, other))
  }
  threshold_field(x, th, rule, other)
}

threshold_field <- function(x, th, rule, other) {
  values <- if (is_plain_vector(x)) x else drop_trailing_ones(field_cells(x, "x"))
  if (!has_numbers(th) || !length(th) %in% c(1, length(values)) || anyNA(th)) {
    abort_argument("th", "be a number, or one for each cell, without NA", describe(th))
  }
  check_same_units(list(x = x, th = th))
  mark_events(values, as.double(th), rule, other)
}

# Returns 1 for each event in a `field`, and 0 elsewhere. With `other`, the events keep their values
# instead, and the remaining cells get the value `other`.
mark_events <- function(field, threshold, rule, other = NULL) {
  values <- as.double(field)
  events <- which(match.fun(rule)(values, threshold))
  marked <- rep(as.double(other %||% 0), length(values))
  marked[events] <- if (is.null(other)) 1 else values[events]
  dim(marked) <- dim(field)
  marked
}

case_events <- function(case, index, rule, other = NULL) {
  list(
    X = mark_events(case$observed, case$thresholds[[1]][index], rule, other),
    Xhat = mark_events(case$forecast, case$thresholds[[2]][index], rule, other)
  )
}
