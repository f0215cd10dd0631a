# This file measures single objects, for FeatureProps(), centdist() and the summaries of features.

#' The properties of one object
#'
#' `FeatureProps()` measures an object, and `centdist()` the distance between the centroids of two.
#' A centroid is the plain mean of `loc` over the cells. By default, its x is the row and its y the
#' column.
#'
#' @param x,y Masks of objects, from [FeatureFinder()].
#' @param Im Numeric matrix, or an image of the spatstat package. The field that has the object.
#' @param which.props Character vector. The properties to return.
#' @param areafac Number. The area of a cell. It is also the `fac` of [FeatureAxis()].
#' @param q Numeric vector. The probabilities of the quantiles of `Im` in the object.
#' @param loc Numeric matrix with two columns and a row for each cell, down the columns of the grid.
#' @param distfun Function, or its name. It takes two matrices with a point in each row, and returns
#'   their distances. `"rdist"` is the distance in a plane. `"rdist.earth"` reads longitude and
#'   latitude, needs the fields package, and gives miles unless `miles = FALSE`.
#' @param ... More arguments for [FeatureAxis()], or for `distfun`.
#' @return `FeatureProps()` returns a list of `centroid`, `area`, `axis` and `intensity`. It has no
#'   `axis` if [FeatureAxis()] gives `NULL`. `centdist()` returns a number.
#' @family SpatialVx object functions
#' @examples
#' masks <- disjointer(volcano < 110)
#' FeatureProps(masks[[1]], volcano, c("centroid", "area", "intensity"))
#' centdist(masks[[1]], masks[[2]])
#' @export
FeatureProps <- function(x, Im = NULL, which.props = c("centroid", "area", "axis", "intensity"),
                         areafac = 1, q = c(0.25, 0.9), loc = NULL, ...) {
  object <- read_mask(x, "x")
  areafac <- check_number(areafac, "areafac", above = 0)
  dots <- check_dots(list(...), c("flipit", "twixt"))
  measures <- list(
    centroid = function() as.list(object_centroids(object, loc)[1, ]),
    area = function() object_moments(object)$area * areafac,
    axis = function() do.call(FeatureAxis, c(list(x, areafac), dots)),
    intensity = function() object_intensities(object, Im, q)
  )
  wanted <- check_choice(which.props, "which.props", names(measures), NULL)
  Filter(Negate(is.null), lapply(measures[names(measures) %in% wanted], do.call, list()))
}

#' @rdname FeatureProps
#' @export
centdist <- function(x, y, distfun = "rdist", loc = NULL, ...) {
  first <- read_mask(x, "x")
  second <- read_mask(y, "y", first$shape)
  distance <- resolve_distance(distfun, list(...), parent.frame())
  c(distance$between(object_centroids(first, loc), object_centroids(second, loc)))
}

# Returns a matrix with the centroid `x` and `y` of each object. A centroid is the mean of `loc`
# over the object's cells, or without `loc` their mean row and column.
object_centroids <- function(objects, loc = NULL) {
  moments <- object_moments(objects)
  centroids <- cbind(moments$row, moments$column)
  if (!is.null(loc)) {
    loc <- as_layer(check_locations(loc, objects$shape), "loc")
    cells <- object_cells(objects)
    centroids <- rowsum(loc[cells$index, , drop = FALSE] + 0, cells$object) / moments$area
  }
  structure(centroids, dimnames = list(NULL, c("x", "y")))
}

# Returns a row for each object, with the quantiles `q` of the values that a `field` has in it.
object_intensities <- function(objects, field, q) {
  q <- check_numbers(q, "q", min = 0, max = 1)
  result <- matrix(NA_real_, length(objects$segments), length(q), dimnames = list(NULL, q))
  if (is.null(field)) {
    return(result)
  }
  field <- as_layer(image_cells(field), "Im")
  if (any(dim(field) != objects$shape)) abort_shapes(c("Im", "x"), list(dim(field), objects$shape))
  cells <- object_cells(objects)
  values <- as.double(field[cells$index])
  # A single sort serves all the objects, which may be too many to call quantile() for each.
  sorted <- values[order(cells$object, values, na.last = NA)]
  counts <- tabulate(cells$object[!is.na(values)], nrow(result))
  places <- outer(replace(counts - 1, counts == 0, NA), q)
  value_at <- function(offsets) sorted[c(cumsum(counts) - counts + 1 + offsets)]
  low <- value_at(floor(places))
  high <- value_at(ceiling(places))
  result[] <- ifelse(low == high, low, (1 - places %% 1) * low + places %% 1 * high)
  result
}

#' @rdname FeatureFinder
#' @method summary features
summary.features <- function(object, ..., silent = FALSE) {
  features <- read_features(object, "object")
  loc <- feature_locations(object)
  tables <- Map(features, unclass(object)[c("X", "Xhat")], f = function(objects, field) {
    axes <- object_axes(objects)
    table <- cbind(
      object_centroids(objects, loc), object_moments(objects)$area, axes$angle, axes$aspect,
      object_intensities(objects, field, c(0.25, 0.9))
    )
    colnames(table) <- c(
      "centroidX", "centroidY", "area", "OrientationAngle", "AspectRatio", "Intensity0.25",
      "Intensity0.9"
    )
    table
  })
  result <- result_like(object, list(X = tables$observed, Y = tables$forecast), "summary.features")
  if (!check_flag(silent, "silent")) print(result)
  invisible(result)
}

#' @rdname centmatch
#' @method summary matched
summary.matched <- function(object, ..., silent = FALSE) {
  summary.features(object, silent = silent)
}
