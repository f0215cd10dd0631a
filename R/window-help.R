# The help page on windows that are given as distances.

#' Windows in kilometres
#'
#' The arguments `size`, `sizes`, `radius`, `sigma` and `window` may be distances, except in the
#' functions that replace smoothie and SpatialVx. A distance is a string such as `"25 km"` or
#' `"500m"`, or a `units` object. The units are m, km, ft, mi and nmi. A plain number counts cells.
#'
#' The size of a cell is taken from the grid of the raster, stars object or file. A plain matrix has
#' no grid, so give `resolution`: one distance, or two for the spacing of the rows and of the
#' columns. If you give `resolution` for a field that has a grid, it is used instead of the grid.
#' With distances, a score table has its `size` in km, and a column `size_unit`.
#'
#' @section On a projected grid:
#' A distance is converted to cells along each dimension separately, so the cells need not be
#' square. With `d` as the spacing along a dimension:
#'
#' | window | in cells |
#' | --- | --- |
#' | box of width `w` | the cells with centers within `w / 2`: `2 * floor(w / (2 * d)) + 1` |
#' | Gaussian | `sigma / d` |
#' | disk, circle, Epanechnikov | `radius / d`: an ellipse of cells, if they are not square |
#' | `window = "circle"` of width `w` | a radius of `(w / d - 1) / 2` |
#'
#' For example, a box of 20 km on a 4 km grid is 5 cells wide, and so is a box of 16 km.
#'
#' Distances are measured in the projection's coordinates, with no correction for its distortion. A
#' curvilinear or rotated grid is treated as projected, with its median spacing. That is an error if
#' the spacing anywhere differs from the median by 10% or more.
#'
#' @section On the sphere:
#' On a regular lon-lat grid, distances are measured on a sphere of radius 6371 km. Each cell is
#' weighted by its area, both in a window's mean and in a score. A grid that spans 360 degrees
#' wraps, and a disk or a Gaussian reaches across a pole.
#'
#' | window | weight, which is then multiplied by the cell's area |
#' | --- | --- |
#' | disk, circle | 1 where the cell's center is within the radius, along the great circle |
#' | Gaussian | `exp(-(distance / sigma)^2 / 2)`, out to `truncate * sigma` |
#' | Epanechnikov | `1 - (distance / radius)^2`, within the radius |
#' | box of width `w` | 1 in the rows within `w / 2`, for `w / 2` east and west along each row |
#'
#' `boundary` is `"renormalize"` or `"zero"`. With `"zero"`, a regional grid is imagined to continue
#' beyond its edges, with cells of value 0.
#'
#' A box or a disk is computed from running sums along whole rows, so its rounding error is about
#' 1e-16 of a row's total. A box takes the same time at any size, and a disk takes time in
#' proportion to its radius. So does a Gaussian, at about ten times a disk's cost. It is computed by
#' Fourier transforms along the rows, to better than 1e-9 of the largest value in the window. A huge
#' value does not spoil the windows that do not hold it, and a window of zeros gives exactly 0.
#' @examples
#' image(smooth_field(volcano, kernel_gaussian("30 m"), resolution = "10 m"))
#'
#' rain <- example_rain()
#' fss(rain$forecast, rain$observed, 1, c("20 km", "100 km"), resolution = "4 km")
#' @name distances
NULL
