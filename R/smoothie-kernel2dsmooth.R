# The `smoothie-` files replace the functions of the package smoothie, with its names and arguments.
# This file has the main smoother. It takes kernels from smoothie-kernel2dmeitsjer.R, and uses
# smoothie-fourier2d.R for `W` and `X`, the Fourier transforms of a kernel and of a field.
# smoothie-hoods2dsmooth.R has its short forms, and smoothie-shim.R installs them all under
# smoothie's name.

#' Smooth a field as smoothie does
#'
#' Convolves a matrix with a kernel, taking zero for the cells outside it and for `NA`. For other
#' edges and for missing data, see [smooth_field()].
#'
#' The result is `out[i, j] = sum(K[a, b] * x[i - (a - c1), j - (b - c2)])`, where the center is
#' `c = floor((dim(K) + 1) / 2)`. It is rounded as [zapsmall()] rounds, so dry areas are exactly 0.
#'
#' The kernel is `W` if that is given, otherwise `kernel.type`, and otherwise `K`. `W` and `X` are
#' there for existing scripts: passing the kernel each time is faster, since smoothier can then
#' choose the fastest algorithm.
#'
#' @param x Numeric or logical matrix, or a numeric data frame. The field. A raster gives only its
#'   values: [smooth_field()] keeps its grid and its missing cells.
#' @param kernel.type String. One of the types of [kernel2dmeitsjer()].
#' @param K Numeric matrix. Your own kernel, of any size.
#' @param W Complex matrix. The transform of a kernel, from `setup = TRUE`. It may be edited.
#' @param X Complex matrix. The transform of the field, from [Fourier2d()], to use instead of `x`.
#' @param xdim Two whole numbers. The shape of the field, when `x` is a plain vector. A third is
#'   ignored.
#' @param Nxy Any value. It has no effect.
#' @param setup Flag. Return `W` instead of smoothing? Ignored if `W` is given.
#' @param verbose Flag. Report progress?
#' @param ... The parameters of `kernel.type`, passed to [kernel2dmeitsjer()].
#' @return A numeric matrix with the shape of `x`. With `setup = TRUE`, the complex matrix `W`: the
#'   transform of the kernel on the padded grid of [Fourier2d()], divided by that grid's number of
#'   cells.
#' @inherit kernel2dmeitsjer references
#' @family smoothie functions
#' @examples
#' smooth <- kernel2dsmooth(volcano, "gauss", nx = 20, ny = 20, sigma = 3)
#' image(smooth)
#'
#' W <- kernel2dsmooth(volcano, "disk", r = 2.5, setup = TRUE)
#' all.equal(kernel2dsmooth(volcano, W = W), kernel2dsmooth(volcano, "disk", r = 2.5))
#' @export
kernel2dsmooth <- function(x, kernel.type = NULL, K = NULL, W = NULL, X = NULL, xdim = NULL,
                           Nxy = NULL, setup = FALSE, verbose = FALSE, ...) {
  # On small fields, checking the other arguments would take longer than the smoothing.
  if (!all(missing(X), missing(xdim), missing(setup), missing(verbose))) {
    return(smooth_in_steps(x, kernel.type, K, W, X, xdim, setup, verbose, list(...)))
  }
  x <- as_layer(x, "x")
  if (is.null(W)) {
    return(smooth_rounded(x, chosen_kernel(kernel.type, K, list(...))))
  }
  filter_spectrum(x, NULL, W, dim(x))
}

# Does the work of kernel2dsmooth() for a call that gives `X`, `xdim`, `setup` or `verbose`.
smooth_in_steps <- function(x, type, K, W, X, xdim, setup, verbose, parameters) {
  report <- if (check_flag(verbose, "verbose")) writeLines else invisible
  setup <- check_flag(setup, "setup") & is.null(W)
  if (!is.null(xdim)) xdim <- check_xdim(xdim)
  needs_values <- !setup & is.null(X)
  if (needs_values || is.null(xdim)) {
    x <- if (is.null(xdim)) as_layer(x, "x") else shaped_layer(x, xdim)
    xdim <- dim(x)
  }
  if (is.null(W)) {
    report("Making the kernel.")
    kernel <- chosen_kernel(type, K, parameters)
    if (!needs_values) W <- kernel_spectrum(kernel, xdim)
    if (!setup) check_padding(X, W, kernel)
  }
  if (setup) {
    return(W)
  }
  report("Smoothing the field.")
  smooth <- if (is.null(W)) smooth_rounded(x, kernel) else filter_spectrum(x, X, W, xdim)
  report("Done.")
  smooth
}

# Refuses a field's transform `X` that was padded to another shape than the kernel's transform `W`.
check_padding <- function(X, W, kernel) {
  if (is.matrix(X) && any(dim(X) != dim(W))) {
    abort(
      "`X` is ", format_shape(dim(X)), ", but this kernel needs ", format_shape(dim(W)),
      ". Make `X` with `Fourier2d(x, kdim = c(", toString(kernel_shape(kernel)), "))`.",
      kind = "shape"
    )
  }
}

# Returns the first two extents of `xdim`. SpatialVx passes the dimensions of a whole set, with its
# times as the third.
check_xdim <- function(xdim) {
  check_grid(if (is.numeric(xdim) && length(xdim) == 3) xdim[1:2] else xdim, "xdim")
}

# Returns the kernel of a `type` if one is named, and otherwise the weights `K`.
chosen_kernel <- function(type, K, parameters) {
  if (!is.null(type)) {
    # The last kernel is remembered if it is small. A loop over many small fields would otherwise
    # spend most of its time in making the same kernel.
    request <- list(type, parameters)
    if (identical(request, session$last_kernel$request)) {
      return(session$last_kernel$weights)
    }
    if (is.matrix(type) && is.numeric(type)) {
      abort_argument(
        "kernel.type", "be a name", describe(type), " Give your own weights as `K = `."
      )
    }
    weights <- finite_smoothie_kernel(type, parameters)
    is_small <- length(unlist(weights)) <= 1e4
    session$last_kernel <- if (is_small) list(request = request, weights = weights)
    return(weights)
  }
  if (is.null(K)) {
    abort(
      "One of `kernel.type`, `K` and `W` must be given. The types are ",
      quoted(names(smoothie_kernels)), "."
    )
  }
  as_weights(K, "K")
}

# Returns the cells of `x`, which may be a plain vector, as a matrix of the shape `xdim`.
shaped_layer <- function(x, xdim) {
  x <- as_cells(x, "x")
  if (prod(xdim) != length(x)) {
    abort_argument("xdim", paste("match the", length(x), "cells of `x`"), format_shape(xdim))
  }
  if (length(dim(x)) != 2 || any(dim(x) != xdim)) dim(x) <- xdim
  x
}

# Smooths as smoothie does: with zeros beyond the edges and for NA, and rounded as by zapsmall().
smooth_rounded <- function(x, kernel) {
  modes <- list(boundary = c("zero", "zero"), na = "zero", digits = getOption("digits"))
  engine_result(engine_smooth(x, kernel, modes, engine_settings()))
}
