# This file has hoods2d(), which gives the neighborhood scores in SpatialVx's form.

#' Neighborhood scores, as in SpatialVx
#'
#' Scores a forecast at every neighborhood size and threshold, by up to six methods in one pass.
#' For missing data, other edges, ensembles and pooling, see [verify_neighborhood()].
#'
#' `Ix` and `Iy` are the observed and forecast events, `Px` and `Py` their smoothed fractions, and
#' `f0` the share of cells with an observed event. A *level* is a window size. A missing cell is a
#' non-event, as is a cell outside the grid.
#'
#' | method | compares | components |
#' | --- | --- | --- |
#' | `mincvr` | `Px >= Pe` with `Py >= Pe` | ets, far, pod |
#' | `multi.event` | `Ix` with `Py >= Pe` | hk, f, pod |
#' | `fuzzy` | hits are `sum(pmin(Px, Py))`, and so on with `1 - P` | ets, far, pod |
#' | `joint` | the same, with products instead of minima | ets, far, pod |
#' | `fss` | `1 - sum((Py - Px)^2) / sum(Px^2 + Py^2)` | values, fss.uniform, fss.random |
#' | `pragmatic` | `bs = mean((Py - Ix)^2)`; `bss = 1 - bs / (f0 * (1 - f0))` | bss, bs |
#'
#' The contingency-table scores are defined in [vxstats()], except that 0/0 stays `NaN` in `fuzzy`
#' and `joint`. The FSS is `NaN` when neither field has an event. `fss.random` is `f0`, and
#' `fss.uniform` is `0.5 + f0 / 2`. Some scores differ from SpatialVx's, where those are wrong: see
#' [differences].
#'
#' @param object A verification set, from [make.SpatialVx()].
#' @param which.methods Character vector. The methods, from the table.
#' @param time.point Which time to score: an index, or one of the set's `time.vals` if those are not
#'   numbers. Or a function, such as `mean`, to apply to each cell over time.
#' @param obs,model Whole numbers. Which observation set and which model to compare.
#' @param Pe Numeric vector, with one value or one per level. The fraction that a window must reach
#'   to count as an event. The default is `1 / levels^2`: one event in the window.
#' @param levels Numeric vector. The sizes, passed as `lambda` to `smooth.fun`. The default is
#'   `seq(1, max.n, 2)`.
#' @param max.n Whole number. The largest default level, at most and by default `2 * max(dim) - 1`.
#' @param smooth.fun A function or its name: one of the [hoods2dsmooth()] family, or your own. Yours
#'   is called as `f(x =, lambda =, W = NULL, setup = TRUE, ...)` once per level, and then as
#'   `f(x =, lambda =, W =, ...)` for each field.
#' @param smooth.params List. The `...` of `smooth.fun`.
#' @param rule String. How a value is compared with a threshold: `">="`, `">"`, `"<="` or `"<"`.
#' @param verbose Flag. Show a progress bar?
#' @return A list with an element per method, which inherits from `"hoods2d"`. Each component is a
#'   matrix with a row per level and a column per threshold, except `fss.uniform` and `fss.random`,
#'   which are vectors by threshold. See [hoods2dPlot()] for its plots.
#' @references Ebert, E. E. (2008). Fuzzy verification of high-resolution gridded forecasts: a
#'   review and proposed framework. Meteorological Applications 15, 51-64. \doi{10.1002/met.25}
#' @family SpatialVx functions
#' @examples
#' rain <- example_rain()
#' set <- make.SpatialVx(rain$observed, rain$forecast, thresholds = c(1, 5))
#' scores <- hoods2d(set, c("fss", "pragmatic"), levels = c(1, 9, 33, 65))
#' scores$fss$values
#' @export
hoods2d <- function(object,
                    which.methods = c(
                      "mincvr", "multi.event", "fuzzy", "joint", "fss", "pragmatic"
                    ),
                    time.point = 1, obs = 1, model = 1, Pe = NULL, levels = NULL, max.n = NULL,
                    smooth.fun = "hoods2dsmooth", smooth.params = NULL, rule = ">=",
                    verbose = FALSE) {
  case <- set_case(object, time.point, obs, model)
  known <- eval(formals()$which.methods)
  chosen <- intersect(known, check_methods(which.methods, "which.methods", known, separator = "."))
  methods <- stats::setNames(chartr(".", "_", chosen), chosen)
  hoods <- new_neighborhoods(
    case, levels, max.n, smooth.fun, smooth.params, rule, verbose, parent.frame(),
    keep_even = FALSE
  )
  Pe <- event_coverage(Pe, hoods)
  sums <- hoods_sums(hoods, methods, Pe)
  components <- lapply(methods, hoods_components, sums, hoods)
  new_result(components, "hoods2d", object, hoods, time.point, model, Pe)
}

# Returns for each size the fraction `Pe` that makes an event. The default is `1 / size^2`.
event_coverage <- function(Pe, hoods) {
  count <- length(hoods$sizes)
  if (!is.null(Pe)) {
    return(rep_len(check_numbers(Pe, "Pe", c(1, count), min = 0, max = 1), count))
  }
  if (hoods$smoother$kind == "hoods2dsmooth") pmin(1 / hoods$sizes^2, 1) else 1 / hoods$sizes^2
}

# Returns the sums of some `methods`. In legacy mode, it reproduces SpatialVx's swapped tables, its
# rounded fractions and its fuzzy table for a subset.
hoods_sums <- function(hoods, methods, Pe) {
  swapped <- intersect(methods, c("mincvr", "multi_event"))
  mask <- if ("fuzzy" %in% methods) hoods$case$mask
  if ((length(swapped) > 0 || !is.null(mask)) && wants_legacy()) {
    recount <- function(sums, observed, forecast) {
      if (is.null(mask)) sums else with_counted_fuzzy_table(sums, observed[mask], forecast[mask])
    }
    return(swap_tables(smoothed_event_sums(hoods, engine_methods(methods, Pe), recount), swapped))
  }
  event_sums(hoods, engine_methods(methods, Pe))
}

hoods_components <- function(method, sums, hoods) {
  if (method == "fss") {
    rate <- matrix(base_rate(sums), length(hoods$sizes))[1, ]
    values <- by_size_and_threshold(fractions_skill(sums), hoods)
    return(list(values = values, fss.uniform = useful_skill(rate), fss.random = rate))
  }
  scores <- if (method == "pragmatic") {
    list(bss = score_formula("pragmatic_bss")(sums), bs = score_formula("pragmatic_bs")(sums))
  } else {
    statistics <- rev(method_parts(method, "statistics"))
    table_scores(sums, method, statistics, !method %in% c("fuzzy", "joint"))
  }
  lapply(scores, by_size_and_threshold, hoods)
}
