# Computes a statistic, such as the median, in the window around each cell.

#' A statistic in the window around each cell
#'
#' The sum, mean, minimum, maximum, standard deviation, median or a quantile of the non-missing
#' cells in a window, as R's functions of those names compute them. Or their majority: the commonest
#' value, or the lowest of them if there is a tie. It does the work of [terra::focal()].
#'
#' Cells beyond the grid and missing cells are left out, and nothing is rescaled: a sum at a corner
#' is the sum of the cells that are there. A window with no data gives `NA`, and so does the
#' standard deviation of one cell.
#'
#' With a box, the time taken does not grow with its size, except for quantiles and for a majority
#' among many distinct values. Quantiles are exact, and a large offset does not spoil a standard
#' deviation.
#'
#' @section Categories:
#' The majority of a raster keeps its categories and colors. Codes with the same label are counted
#' together, and the result uses the lowest of those codes. A file is written in bytes or 16-bit
#' integers where the codes fit, unless `wopt` has a `datatype`. The other statistics refuse
#' categories.
#'
#' @inheritSection smooth_field Rasters
#' @inheritParams smooth_field
#' @param window One odd number or two, for the sides of a box in cells; a [distance][distances],
#'   for its width; or a kernel. A kernel only gives the window's shape: the cells with at least
#'   half of its largest weight, where `NA` is 0. They all count equally, even on a lon-lat grid
#'   where their areas differ. A message tells you when a kernel's weights are ignored.
#' @param statistic String. `"sum"`, `"mean"`, `"min"`, `"max"`, `"sd"`, `"median"`, `"quantile"` or
#'   `"majority"`.
#' @param probability Number between 0 and 1, for `"quantile"`.
#' @param na String. With `"omit"` a missing cell stays `NA`, with `"fill"` it gets its window's
#'   statistic too, and with `"propagate"` every window that holds it gives `NA`.
#' @param min_present Number between 0 and 1. A cell is `NA` if less than this share of its window
#'   has data. Cells beyond the grid count as having no data.
#' @param boundary One string or two. With `"renormalize"` a window ends at the grid's edge, and
#'   with `"periodic"` it wraps around to the opposite edge.
#' @return A field of doubles, of the same kind as `x`.
#' @family smoothing functions
#' @examples
#' relief <- window_statistic(volcano, 9, "max") - window_statistic(volcano, 9, "min")
#' image(relief)
#' image(window_statistic(volcano, kernel_disk("50 m"), "median", resolution = "10 m"))
#' image(window_statistic(volcano %/% 20, 9, "majority"))
#' @export
window_statistic <- function(x, window, statistic, ..., probability = NULL, na = "omit",
                             min_present = 0, resolution = NULL, boundary = "renormalize") {
  if (missing(x)) abort_missing("x")
  if (missing(window)) abort_missing("window")
  if (missing(statistic)) abort_missing("statistic")
  modes <- statistic_modes(statistic, probability, na, min_present, boundary)
  window <- as_footprint(window)
  tell_of_dropped_weights(list(window))
  if (missing(boundary)) check_wrapping(x, window, modes$boundary)
  read_categories <- if (modes$statistic == "majority") raster_classes
  apply_window(x, window, engine_focal, modes, resolution, list(...), read_categories)
}

# Checks the settings of window_statistic(). `lengths` says how many statistics there may be.
statistic_modes <- function(statistic, probability, na, min_present, boundary, lengths = 1) {
  check_statistic_name(statistic)
  statistics <- c("sum", "mean", "min", "max", "sd", "median", "quantile", "majority")
  statistic <- unique(check_choice(statistic, "statistic", statistics, lengths))
  if (is.null(probability) == ("quantile" %in% statistic)) {
    abort("`probability` must be given for `statistic = \"quantile\"`, and for no other.")
  }
  list(
    statistic = statistic,
    probability = check_number(probability %||% 0.5, "probability", min = 0, max = 1),
    na = check_choice(na, "na", c("omit", "fill", "propagate")),
    min_present = check_share(min_present), boundary = check_open_boundary(boundary)
  )
}

# Checks the argument `window`. Returns a window in km, a box's two sides, or a matrix of weights.
as_footprint <- function(window, arg = "window") {
  if (is_distance_window(window)) {
    return(window)
  }
  if (is_distance(window)) {
    return(new_distance_window("box", as_kilometres(window, arg, 1:2)))
  }
  if (is.null(dim(window))) {
    return(as.integer(rep_len(check_odd_sizes(window, arg, 1:2), 2)))
  }
  weights <- as_kernel_weights(as_layer(window, arg), arg)
  if (max(weights) <= 0) abort_argument(arg, "have a positive weight", "none")
  weights
}
