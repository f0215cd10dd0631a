# Smooths through Fourier transforms, as smoothie's arguments `W` and `X` ask. A "spectrum" is the
# transform of a matrix that was padded with zeros: `W` is a kernel's, and `X` is a field's.

#' Transform a padded field
#'
#' The unnormalized Fourier transform of `x`, placed top-left in a matrix of zeros, for the `X`
#' argument of [kernel2dsmooth()]. `NA` counts as zero.
#'
#' @param x Numeric or logical matrix, or a numeric data frame. The field.
#' @param bigdim Two whole numbers. The shape of the padded grid. If it is given, `kdim` is ignored.
#' @param kdim One or two whole numbers. The kernel's shape. Each side of the grid is then
#'   `dim(x) + kdim - 1`, rounded up to a power of two, or above 1024 to a multiple of 512.
#' @return A complex matrix.
#' @family smoothie functions
#' @examples
#' X <- Fourier2d(volcano, kdim = c(5, 5))
#' smooth <- kernel2dsmooth(volcano, "boxcar", n = 5, X = X)
#' @export
Fourier2d <- function(x, bigdim = NULL, kdim = NULL) {
  x <- as_layer(x, "x")
  if (!is.null(bigdim)) {
    grid <- check_cells(check_grid(bigdim, "bigdim"), "padded grid", "`bigdim`")
    check_covers(grid, dim(x), "bigdim")
  } else if (!is.null(kdim)) {
    if (has_numbers(kdim) && length(kdim) == 1) kdim <- rep(kdim, 2)
    grid <- padded_shape(dim(x), check_grid(kdim, "kdim"), "`kdim`")
  } else {
    abort("One of `bigdim` and `kdim` must be given.")
  }
  engine_result(engine_field_spectrum(x, grid, engine_settings()))
}

# Returns the shape to which smoothie pads a `field` and a `kernel` of these shapes. `source` names
# the arguments to blame if it is too large.
padded_shape <- function(field, kernel, source) {
  needed <- as.double(field) + kernel - 1
  shape <- ifelse(needed <= 1024, 2^ceiling(log2(needed)), 512 * ceiling(needed / 512))
  check_cells(shape, "padded grid", source)
}

check_covers <- function(grid, shape, arg) {
  if (any(grid < shape)) {
    must <- paste0("be at least as large as `x` (", format_shape(shape), ")")
    abort_argument(arg, must, format_shape(grid))
  }
}

# Returns `W`, the spectrum of a `kernel` for a field of this `shape`.
kernel_spectrum <- function(kernel, shape) {
  grid <- padded_shape(shape, kernel_shape(kernel), "`x` and the kernel")
  engine_result(engine_kernel_spectrum(kernel, grid, engine_settings()), "K")
}

as_spectrum <- function(x, arg) {
  if (!is.matrix(x) || !(is.complex(x) || has_cell_values(x))) {
    abort_argument(arg, "be a complex matrix", describe(x))
  }
  if (is.complex(x)) x else matrix(as.complex(x), nrow(x), ncol(x))
}

# Applies `W` to the field `x`, or to its transform `X` where that is given.
filter_spectrum <- function(x, X, W, shape) {
  W <- as_spectrum(W, "W")
  check_covers(dim(W), shape, "W")
  if (!is.null(X)) {
    x <- X <- as_spectrum(X, "X")
    check_same_shape(X, W, c("X", "W"))
  }
  result <- engine_filter(x, shape, W, getOption("digits"), engine_settings())
  # Searching the spectra for a value that is not finite takes as long as the filter, so it is done
  # only after a failure.
  if (is.list(result)) Map(check_finite_spectrum, list(W, X), c("W", "X"))
  engine_result(result)
}

check_finite_spectrum <- function(x, arg) {
  if (!all(is.finite(x))) abort_first_cell(arg, "be finite", x, !is.finite(x))
}
