#' The moments of an image
#'
#' The raw moment `Mij` is `sum(x * u^i * v^j)`, where `u` and `v` are the columns of `loc`: by
#' default, the row and the column. One missing value makes every moment `NA`.
#'
#' @param x Numeric or logical matrix, or an image of the spatstat package.
#' @inheritParams FeatureProps
#' @param ... Not used.
#' @return A list of class `"imomented"`: the `area`, which is `M00`, the `centroid`, the
#'   `orientation.angle` in radians, the `raw.moments`, and the covariance `cov` of `u` and `v`.
#' @family SpatialVx object functions
#' @examples
#' imomenter(volcano > 170)
#' @export
imomenter <- function(x, loc = NULL, ...) {
  if (missing(x)) abort_missing("x")
  field <- as_layer(image_cells(x), "x")
  loc <- as_layer(check_locations(loc, dim(field)), "loc")
  values <- as.double(field)
  u <- as.double(loc[, 1])
  v <- as.double(loc[, 2])
  moment <- function(weights) sum(values * weights)
  area <- sum(values)
  raw <- c(
    M00 = area, M10 = moment(u), M01 = moment(v), M11 = moment(u * v), M20 = moment(u^2),
    M02 = moment(v^2)
  )
  centroid <- c(x = raw[["M10"]], y = raw[["M01"]]) / area
  # Coordinates far from zero would cancel if the covariance came from the raw moments.
  u <- u - centroid[["x"]]
  v <- v - centroid[["y"]]
  covariance <- matrix(c(moment(u^2), rep(moment(u * v), 2), moment(v^2)) / area, 2)
  structure(
    list(
      area = area, centroid = centroid,
      orientation.angle = atan2(2 * covariance[1, 2], covariance[1, 1] - covariance[2, 2]) / 2,
      raw.moments = raw, cov = covariance
    ),
    class = "imomented"
  )
}
