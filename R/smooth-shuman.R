# Applies, analyzes and designs Shuman's filters.

#' Apply Shuman's filters
#'
#' A Shuman filter is a sequence of 3-point smoothers, called elements. An element has the weights
#' `(1 - mu) / 2`, `mu` and `(1 - mu) / 2`, where `mu` is its index: 0.5 gives the 1-2-1 smoother.
#' On a field it is applied along both dimensions, which makes a 9-point operator. Each element is
#' one sweep over the field, computed entirely from the values before that sweep. A missing cell
#' spreads to every cell that gives it weight.
#'
#' @param x A numeric vector, or a field as in [smooth_field()].
#' @param mu Numeric vector. The indices, applied in order. See [shuman_design()].
#' @param times Whole number. How often the whole of `mu` is applied.
#' @param boundary String. `"fixed"` leaves the boundary cells unchanged. `"edge"` smooths them
#'   along the boundary, and leaves only the corners unchanged. `"periodic"` wraps around.
#' @param ... For a raster, the options under "Rasters" in [smooth_field()].
#' @return The filtered values, of the same kind as `x`.
#' @references Shuman, F. G. (1955). Joint Numerical Weather Prediction Unit Technical
#'   Memorandum 7.
#' @family Shuman filters
#' @examples
#' shuman_smooth(c(0, 0, 4, 0, 0))
#' contour(shuman_smooth(volcano, shuman_design(1.002, 4, 0.8), times = 11))
#' @export
shuman_smooth <- function(x, mu = 0.5, times = 1, boundary = c("fixed", "edge", "periodic"), ...) {
  if (missing(x)) abort_missing("x")
  mu <- check_numbers(mu, "mu")
  times <- check_number(times, "times", min = 0, max = limits$sweeps %/% length(mu), whole = TRUE)
  boundary <- match_choice(boundary, "boundary", c("fixed", "edge", "periodic"))
  sweep <- function(values, rim = boundary) engine_shuman(values, mu, times, rim, engine_settings())
  if (is_raster(x)) {
    sweep_block <- function(block, first_row) sweep(block)
    wraps <- boundary == "periodic"
    swept <- map_raster(as_terra(x), sweep_block, length(mu) * times, wraps, list(...))
    return(like_raster(swept, x))
  }
  check_dots(list(...))
  if (is_plain_vector(x)) {
    # A single column is all boundary, and is smoothed along it.
    result <- sweep(as_cells(x, "x"), if (boundary == "periodic") "periodic" else "edge")
    result <- engine_result(result, on_infinite = function(cell) abort_infinite("x", cell[1]))
    return(stats::setNames(as.vector(result), names(x)))
  }
  values <- field_cells(x, "x")
  restore_field(engine_result(sweep(values), on_infinite = report_infinite(values, "x")), x)
}

#' The response of a Shuman filter
#'
#' The response is the factor by which a filter multiplies a wave's amplitude. An element of index
#' `mu` (see [shuman_smooth()]) scales a wave of `L` cells by `mu + (1 - mu) * cos(2 * pi / L)`, and
#' leaves its phase alone. The responses of successive sweeps multiply.
#'
#' @inheritParams shuman_smooth
#' @param wavelength Numeric vector. Wavelengths in cells, each at least 2.
#' @param times Vector of whole numbers. The numbers of passes.
#' @return The factors, with a `plot()` method: a vector by wavelength or, for several `times`, a
#'   matrix with a column for each.
#' @inherit shuman_smooth references
#' @family Shuman filters
#' @examples
#' shuman_response(0.5, c(2, 4, 10))
#' plot(shuman_response(c(0.52744, 1.51676), seq(2, 40, by = 0.25), times = c(1, 11, 48)))
#' @export
shuman_response <- function(mu, wavelength, times = 1) {
  mu <- check_numbers(mu, "mu")
  wavelength <- check_numbers(wavelength, "wavelength", min = 2)
  times <- check_numbers(times, "times", min = 0, whole = TRUE)
  check_result_rows(c(length(wavelength), length(times)), "`wavelength` and `times`")
  cosine <- cospi(2 / wavelength)
  one_pass <- Reduce(function(response, index) response * (index + (1 - index) * cosine), mu, 1)
  response <- outer(one_pass, times, "^")
  if (length(times) == 1) dim(response) <- NULL else dimnames(response) <- list(NULL, times)
  class <- c("smoothier_response", class(response))
  structure(response, wavelength = wavelength, times = times, class = class)
}

#' @export
print.smoothier_response <- function(x, ...) {
  values <- structure(unclass(x), wavelength = NULL, times = NULL)
  if (is_whole_response(x)) {
    labels <- list(wavelength = signif(attr(x, "wavelength"), 6), times = attr(x, "times"))
    values <- array(values, lengths(labels), labels)
  }
  print(values, ...)
  invisible(x)
}

# Says whether a response still matches its wavelengths. t() and diff() keep the class, and leave
# the wavelengths behind.
is_whole_response <- function(x) {
  NROW(x) == length(attr(x, "wavelength")) && (!is.matrix(x) || !is.null(colnames(x)))
}

#' Design a two-element Shuman filter
#'
#' Finds the indices `mu` for [shuman_smooth()] of two elements: one that smooths, and one that
#' restores the long waves. Their joint response (see [shuman_response()]) has the maximum `peak`,
#' and the value `response` at `wavelength`. If two pairs of indices do that, it returns the pair
#' whose peak lies at the longer wavelength.
#'
#' @param peak Number, at least 1. The largest response at any wavelength.
#' @param wavelength Number, at least 2. A wavelength in cells.
#' @param response Number, at most `peak`. The response wanted at `wavelength`.
#' @return The two indices, in ascending order.
#' @inherit shuman_smooth references
#' @family Shuman filters
#' @examples
#' mu <- shuman_design(peak = 1.002, wavelength = 4, response = 0.8)
#' mu
#' shuman_response(mu, c(4, 14.7), times = c(1, 48))
#' @export
shuman_design <- function(peak, wavelength, response) {
  peak <- check_number(peak, "peak", min = 1)
  wavelength <- check_number(wavelength, "wavelength", min = 2)
  response <- check_number(response, "response")
  if (response > peak) {
    abort_argument(
      "response", paste0("be at most `peak` (", peak, ") for a filter to exist"), response
    )
  }
  # `ratio` is (1 - mu0) / (1 - mu1), and `damping` is 1 - cos(2 pi / wavelength). Both are written
  # in forms that lose no digits to cancellation.
  ratio <- -1 / (sqrt(peak) + sqrt(peak - 1))^2
  damping <- 2 * sinpi(1 / wavelength)^2
  # The response is (1 - ratio * z) * (1 - z), for z = damping * (1 - mu1).
  z <- (1 + ratio + 2 * sqrt(-ratio * (peak - response))) / (2 * ratio)
  mu <- 1 - c(ratio, 1) * z / damping
  if (!all(is.finite(mu))) {
    abort("No filter with finite indices meets this `peak`, `wavelength` and `response`.")
  }
  mu
}
