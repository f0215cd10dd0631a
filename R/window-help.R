#' Windows in kilometres
#'
#' Every `size`, `sizes`, `radius`, `sigma` and `window` of the native functions takes a distance:
#' a string such as `"25 km"` or `"500m"`, or a `units` object. The units are m, km, ft, mi and nmi.
#' A plain number counts cells.
#'
#' The grid is that of a raster, a stars object or a file. A plain matrix needs `resolution`: one
#' distance, or one for the rows and one for the columns. That also overrides a grid. A score table
#' has its `size` in km, and a column `size_unit`.
#'
#' @section On a projected grid:
#' The cells need not be square. Along a dimension with the spacing `d`:
#'
#' | window | in cells |
#' | --- | --- |
#' | box of width `w` | those whose centers lie within `w / 2`: `2 * floor(w / (2 * d)) + 1` |
#' | Gaussian | `sigma / d` |
#' | disk, circle, Epanechnikov | the radius over `d`, so an ellipse |
#' | `window = "circle"` of width `w` | a radius of `(w / d - 1) / 2` |
#'
#' Distances are in the projection's own unit, whatever its distortion. A curvilinear or rotated
#' grid counts as projected, with its median spacing, if no spacing is 10% from that.
#'
#' @section On the sphere:
#' On a regular lon-lat grid, distances are measured on a sphere of radius 6371 km. Each cell weighs
#' as much as its area, in a mean and in a score. A grid that spans 360 degrees wraps, and a disk or
#' a Gaussian reaches across a pole.
#'
#' | window | weight, before the area |
#' | --- | --- |
#' | disk, circle | 1 where the cell's center is within the radius, along the great circle |
#' | Gaussian | `exp(-(distance / sigma)^2 / 2)`, out to `truncate * sigma` |
#' | Epanechnikov | `1 - (distance / radius)^2`, within the radius |
#' | box of width `w` | 1 within `w / 2` along the meridian, and then along each row's parallel |
#'
#' `boundary` is `"renormalize"` or `"zero"`. Under `"zero"`, a regional grid's lattice goes on
#' beyond its edges, with zeros. A box or a disk is summed along whole rows, so its error is about
#' 1e-16 of a row's total. A box costs the same at any size, and a disk in proportion to its radius.
#' A Gaussian costs in proportion to its area and to the cells that are not 0.
#' @examples
#' image(smooth_field(volcano, kernel_gaussian("30 m"), resolution = "10 m"))
#'
#' rain <- example_rain()
#' fss(rain$forecast, rain$observed, 1, c("20 km", "100 km"), resolution = "4 km")
#' @name distances
NULL
