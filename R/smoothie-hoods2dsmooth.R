# Replaces smoothie's smoothers that have one parameter.

#' Smoothers with one parameter
#'
#' Short forms of [kernel2dsmooth()] that share one signature, so that any of them can be the
#' `smooth.fun` of [hoods2d()].
#'
#' * `hoods2dsmooth()` takes the mean over a square of side `lambda`. `lambda` should be an odd
#'   whole number. With a warning, a fraction is rounded down, an even value is lowered by 1, and a
#'   value below 1 becomes 1. At `lambda = 1` it returns `x` untouched.
#' * `gauss2dsmooth()` uses a Gaussian with `sigma = lambda`, and needs `nx` and `ny`, or `h`.
#' * `disk2dsmooth()` uses a disk of radius `lambda`.
#' * `identity2dsmooth()` returns `x`.
#'
#' @inheritParams kernel2dsmooth
#' @param lambda Number. The width of the kernel.
#' @param ... Passed to [kernel2dsmooth()].
#' @inherit kernel2dsmooth return
#' @family smoothie functions
#' @examples
#' events <- volcano > 150
#' image(hoods2dsmooth(events, 9))
#' image(disk2dsmooth(events, 4.5))
#' image(gauss2dsmooth(events, 3, nx = 24, ny = 24))
#' identical(identity2dsmooth(events), events)
#' @export
hoods2dsmooth <- function(x, lambda, W = NULL, setup = FALSE, ...) {
  side <- repair_sides(check_number(lambda, "lambda", max = limits$kernel_side), "lambda")
  if (side == 1) {
    return(identity2dsmooth(x))
  }
  kernel2dsmooth(x, kernel.type = "boxcar", W = W, setup = setup, n = side, ...)
}

#' @rdname hoods2dsmooth
#' @export
gauss2dsmooth <- function(x, lambda, W = NULL, setup = FALSE, ...) {
  sigma <- if (is.null(W)) check_number(lambda, "lambda")
  kernel2dsmooth(x, kernel.type = "gauss", W = W, setup = setup, sigma = sigma, ...)
}

#' @rdname hoods2dsmooth
#' @export
disk2dsmooth <- function(x, lambda, W = NULL, setup = FALSE, ...) {
  radius <- if (is.null(W)) check_radius(lambda, "lambda")
  kernel2dsmooth(x, kernel.type = "disk", W = W, setup = setup, r = radius, ...)
}

#' @rdname hoods2dsmooth
#' @export
identity2dsmooth <- function(x, lambda = 0, W = NULL, setup = FALSE, ...) {
  if (missing(x)) abort_missing("x")
  x
}

# Makes the `sides` of boxes whole, odd (unless `keep_even`) and at least 1, with a warning for each
# kind of repair.
repair_sides <- function(sides, arg, keep_even = FALSE) {
  if (all(sides >= 1) && all(sides %% 2 == 1)) {
    return(sides)
  }
  repair <- function(is_wrong, must, repaired) {
    if (any(is_wrong)) {
      first <- which(is_wrong)[1]
      warn("`", arg, "` must be ", must, ", so ", sides[first], " becomes ", repaired[first], ".")
    }
    ifelse(is_wrong, repaired, sides)
  }
  sides <- repair(sides != floor(sides), "whole", floor(sides))
  sides <- repair(!keep_even & sides / 2 == floor(sides / 2), "odd", sides - 1)
  repair(sides < 1, "at least 1", pmax(sides, 1))
}
