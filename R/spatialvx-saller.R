# This file has saller(), which is SAL with SpatialVx's conventions. metric-sal.R has the formulas
# that it shares with sal().

#' SpatialVx's structure, amplitude and location
#'
#' Scores the objects from [FeatureFinder()] by the SAL of Wernli et al. (2008), with SpatialVx's
#' conventions. These differ from the paper's, and can change `L` severalfold. [sal()] follows the
#' paper, and gives the formulas.
#'
#' | | `saller()` | the paper and `sal()` |
#' | --- | --- | --- |
#' | an object's center | the plain mean of its cells | its center of mass |
#' | the center that objects spread about | the plain mean of all their cells | the field's |
#' | `d` | the grid's longer side | its diagonal |
#'
#' @param x,object The result of [FeatureFinder()]. For the methods, that of `saller()`.
#' @param d Number. The distance by which those of `L` are divided.
#' @param ... More arguments for `distfun`. For `plot()`, labels such as `main`.
#' @inheritParams FeatureProps
#' @return A list of class `"saller"`, with `A`, `L1`, `L2`, `L`, `L1.alt` and `S`. `L1.alt` is the
#'   distance between the two fields' objects over `d`, and only it uses `distfun` and the set's
#'   `loc`. If a field has no object, only `A` and `L1` are defined. A missing value makes `L1` and
#'   `L` missing. `print()` and `summary()` return `c(S, A, L)`, invisibly.
#' @inherit sal references
#' @family SpatialVx object functions
#' @examples
#' rain <- example_rain()
#' saller(FeatureFinder(make.SpatialVx(rain$observed, rain$forecast), smoothpar = 3, thresh = 2))
#' @export
saller <- function(x, d = NULL, distfun = "rdist", ...) {
  features <- read_features(x)
  fields <- Map(as_layer, unclass(x)[c("X", "Xhat")], c("x$X", "x$Xhat"))
  d <- check_number(d %||% max(dim(fields$X)), "d", above = 0)
  distance <- resolve_distance(distfun, list(...), parent.frame())
  unions <- list(
    segments = lapply(features, function(objects) join_segments(objects$segments)),
    shape = dim(fields$X)
  )
  moments <- Map(object_moments, features, fields)
  objects <- c(bind_columns(moments), list(field = rep(1:2, object_counts(features))))
  shapes <- object_shapes(objects, object_moments(unions))
  centers <- lapply(fields, center_of_mass)
  means <- vapply(fields, mean, 0, na.rm = TRUE)
  # SpatialVx's `L1`, and so its `L`, has a name.
  shift <- c(x = sqrt(sum((centers$Xhat - centers$X)^2)) / d)
  spread <- 2 * abs(diff(shapes$spread)) / d
  centroid_shift <- NaN
  if (all(object_counts(features) > 0)) {
    centroids <- object_centroids(unions, feature_locations(x))
    centroid_shift <- c(distance$between(t(centroids[1, ]), t(centroids[2, ]))) / d
  }
  scores <- list(
    A = contrast(means[["Xhat"]], means[["X"]]), L1 = shift, L2 = spread, L = shift + spread,
    L1.alt = centroid_shift, S = contrast(shapes$volume[2], shapes$volume[1])
  )
  result_like(x, scores, "saller")
}

center_of_mass <- function(field) {
  totals <- list(rowSums(field), colSums(field))
  vapply(totals, function(line) sum(line * seq_along(line)) / sum(line), 0)
}
