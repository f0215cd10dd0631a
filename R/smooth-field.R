# Smooths a field with a kernel, and splits a field into bands of scale.

#' Smooth a field, with control over edges and missing cells
#'
#' Convolves each layer of a field with a kernel: each cell becomes the weighted sum of the cells in
#' the window around it. The result is not rounded. By default, where a window reaches past the edge
#' or has missing cells, the remaining weights are scaled up. That is right for a mean. For a sum,
#' or any other statistic, use [window_statistic()].
#'
#' | `boundary` | cells outside the grid |
#' | --- | --- |
#' | `"zero"` | are 0 |
#' | `"renormalize"` | are left out, and the other weights are rescaled to the kernel's sum |
#' | `"reflect"` | mirror the field, edge cell included |
#' | `"nearest"` | repeat the edge cell |
#' | `"periodic"` | wrap around |
#'
#' | `na` | missing cells |
#' | --- | --- |
#' | `"omit"` | are left out, with the weights rescaled, and stay `NA` |
#' | `"fill"` | are left out likewise, but get a smoothed value if their window has any data |
#' | `"zero"` | are 0 |
#' | `"propagate"` | make the result `NA` wherever they have a weight in the window |
#'
#' The defaults are `"renormalize"` and `"omit"`. A kernel with a negative weight cannot be
#' rescaled, and defaults to `"reflect"` and `"propagate"`.
#'
#' Non-negative weights that sum to 1 make a mean, which never leaves the range of the values: a
#' share stays within 0 and 1, and a constant stays constant. With `boundary = "zero"` or
#' `na = "zero"`, that range includes 0.
#'
#' With a box, a small kernel or a separable kernel (a column times a row, such as a Gaussian), a
#' huge value adds no rounding error to cells whose windows do not hold it. Other kernels use the
#' fast Fourier transform (FFT), whose error is about 1e-15 of the largest value within some
#' hundreds of cells. Very wide separable kernels use the FFT too, but only if the values span at
#' most 8 orders of magnitude.
#'
#' @section Categories:
#' For a raster of categories, such as land cover, the result has a layer for each category, with
#' that category's share of the window. The input must be one layer, from the package terra or
#' raster, for which `is.factor()` is true. If a file has numeric codes with no labels, call
#' [terra::as.factor()] on it first. Codes with the same label are one category, and a category that
#' never occurs is 0 throughout.
#'
#' To merge classes, add their layers. For the commonest class, see [window_statistic()].
#'
#' @section Rasters:
#' The first dimension of a raster is its rows, from north to south. It is read in blocks of rows,
#' and may be larger than memory. Its geometry, names, times and units are kept. `...` takes:
#'
#' * `filename`: string. Where to write the result. It is read back and checked before it replaces
#'   an older file and its companion files, such as `.aux.xml`. GeoTIFF keeps all the metadata. A
#'   format that loses some, such as NetCDF, gives a warning.
#' * `overwrite`: flag. Replace an existing file? The default is `FALSE`.
#' * `wopt`: list. Options for [terra::writeRaster()]. The default `datatype` is `"FLT8S"`, and for
#'   shares of categories `"FLT4S"`. An integer type gets the nearest whole number. A value that the
#'   type cannot hold becomes `NA`, with a warning; for `"INT1U"` that includes 255, unless `NAflag`
#'   is set.
#' * `block_rows`: whole number. The rows in a block, by default enough for about two million cells.
#' * `progress`: flag. Show a progress bar? By default, when writing a file in several blocks.
#'
#' @param x A field: a numeric or logical matrix, a numeric data frame, an array whose first two
#'   dimensions are space, a result of [read_fields()], or a raster of the packages terra, raster or
#'   stars. `NA` and `NaN` are missing.
#' @param kernel Numeric matrix, or one of the [kernels], which may be in [km][distances]. It is
#'   flipped and centered as in [kernel2dsmooth()], and may be larger than the field. `NA` is 0.
#' @param boundary One string, or one for each dimension. What lies outside the grid. A global
#'   raster takes `c("renormalize", "periodic")`.
#' @param na String. What a missing cell means.
#' @param ... For a raster, the options under "Rasters".
#' @param min_present Number between 0 and 1. A cell is `NA` if less than this share of its window's
#'   weight is on cells with data. With `"renormalize"`, cells beyond the grid count as having no
#'   data.
#' @param resolution One [distance][distances], or one for each dimension. The size of a cell, for
#'   a window in km on a field that has no grid.
#' @return A field of doubles, of the same kind as `x` and with its dimnames or geometry.
#' @family smoothing functions
#' @examples
#' holed <- volcano
#' holed[30:40, 20:30] <- NA
#' image(smooth_field(holed, kernel_gaussian(2)))
#' image(smooth_field(holed, kernel_gaussian(2), na = "fill"))
#' @export
smooth_field <- function(x, kernel, boundary = NULL, na = NULL, ..., min_present = 0,
                         resolution = NULL) {
  if (missing(x)) abort_missing("x")
  kernel <- as_kernel(kernel, "kernel")
  modes <- smoothing_modes(kernel, boundary, na, check_share(min_present))
  tell_of_huge_kernel(x, kernel)
  if (is.null(boundary)) check_wrapping(x, kernel, modes$boundary)
  apply_window(x, kernel, engine_smooth, modes, resolution, list(...), raster_categories)
}

as_kernel <- function(kernel, arg) {
  if (!missing(kernel) && is_distance_window(kernel)) kernel else as_kernel_weights(kernel, arg)
}

# Checks how edges and missing cells are treated, and fills in the defaults that suit the `kernel`.
smoothing_modes <- function(kernel, boundary, na, min_present) {
  can_rescale <- is_distance_window(kernel) || min(kernel) >= 0
  boundary <- check_boundary(boundary %||% if (can_rescale) "renormalize" else "reflect")
  na <- na %||% if (can_rescale) "omit" else "propagate"
  na <- check_choice(na, "na", c("omit", "fill", "zero", "propagate"))
  if (!can_rescale) {
    rescaling <- c(
      if ("renormalize" %in% boundary) "boundary = \"renormalize\"",
      if (na %in% c("omit", "fill")) paste("na =", quoted(na)),
      if (min_present > 0) "min_present"
    )
    for (mode in rescaling) {
      must <- paste0("have no negative weight to be rescaled by `", mode, "`")
      abort_first_cell("kernel", must, kernel, kernel < 0)
    }
  }
  list(boundary = boundary, na = na, min_present = min_present)
}

#' Split a field into bands of scale
#'
#' Smooths `x` with each of `kernels`, and returns the detail that each step removes: `x` minus the
#' first smoothed field, the first minus the second, and so on. The last part is the smoothest field
#' itself. The parts sum to `x`, wherever none of the smoothed fields is missing.
#'
#' @inheritParams smooth_field
#' @param kernels List of numeric matrices, from the narrowest to the widest.
#' @param ... `boundary`, `na`, `min_present` and `resolution`, passed to [smooth_field()].
#' @return A list of fields like `x`, named `detail_1`, `detail_2` and so on, and `smooth`.
#' @family smoothing functions
#' @examples
#' bands <- detail_fields(volcano, list(kernel_gaussian(1), kernel_gaussian(4)))
#' image(bands$detail_2)
#' all.equal(Reduce(`+`, bands), volcano)
#' @export
detail_fields <- function(x, kernels, ...) {
  if (missing(x)) abort_missing("x")
  if (missing(kernels)) abort_missing("kernels")
  is_one_kernel <- inherits(kernels, c("data.frame", "smoothier_kernel"))
  if (!is.list(kernels) || is_one_kernel || length(kernels) == 0) {
    must <- "be a list of one or more kernels, such as lapply(c(3, 9), kernel_box)"
    abort_argument("kernels", must, describe(kernels))
  }
  check_dots(list(...), c("boundary", "na", "min_present", "resolution"))
  kernels <- Map(as_kernel, kernels, sprintf("kernels[[%d]]", seq_along(kernels)))
  if (is_raster(x)) check_raster(as_terra(x), "x")
  cells_of <- function(field) {
    if (is_raster(x)) as_terra(field) else unclass(field_cells(field, "x"))
  }
  values <- cells_of(x)
  smooths <- lapply(kernels, function(kernel) cells_of(smooth_field(x, kernel, ...)))
  finer <- c(list(values), smooths[-length(smooths)])
  bands <- c(Map(function(fine, coarse) fine - coarse, finer, smooths), smooths[length(smooths)])
  names(bands) <- c(paste0("detail_", seq_along(kernels)), "smooth")
  lapply(bands, function(band) {
    if (is_raster(x)) like_raster(copy_raster_labels(band, values), x) else restore_field(band, x)
  })
}
