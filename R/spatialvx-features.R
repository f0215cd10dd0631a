# This file finds objects, for FeatureFinder() and disjointer(). It also reads the objects back out
# of a result, for the functions that match and measure them.

#' Find objects by smoothing and a threshold
#'
#' `FeatureFinder()` finds the objects, or features, of an observed and a forecast field, as Davis
#' et al. (2006) do. It smooths each field, keeps the cells at or above a threshold, and joins those
#' that touch by a side or a corner. `disjointer()` does only the last step, for the cells that are
#' neither 0 nor `NA`. Objects are numbered by their first cells, down the columns.
#'
#' @section Two values:
#' Five arguments take a value for each field, and SpatialVx reads them in two orders. The first of
#' `smoothpar`, `min.size` and `max.size` is the **forecast's**. The first of `thresh` and `fac` is
#' the **observation's**.
#'
#' @section Masks:
#' Each object is a mask of the spatstat package, whose `m` is a logical matrix of the whole grid.
#' The matrix takes memory only once a script reads its cells, although [object.size()] counts it
#' in full. To load saved masks, R needs smoothier. `saveRDS(x, file, version = 2)` writes plain
#' matrices, which need no package.
#'
#' @param object A verification set, from [make.SpatialVx()]. For `summary()`, its features.
#' @param smoothfun Function, or its name. It is called with `x`, `lambda` and `smoothfunargs`.
#' @param do.smooth Flag. Smooth the fields?
#' @param smoothpar One or two numbers. The `lambda` of `smoothfun`: by default, a radius in cells.
#' @param smoothfunargs List. More arguments for `smoothfun`.
#' @param thresh,fac One or two numbers each. Cells at or above their product are kept.
#' @param idfun Function, or its name. It takes a matrix of 0 and 1, and returns a list of masks.
#' @param min.size,max.size One or two numbers each. Objects with fewer or more cells are dropped.
#' @param zero.down Flag. Set negative and tiny values to 0 after smoothing?
#' @param ... For `FeatureFinder()`, more arguments for `idfun`. For plots, labels such as `main`.
#' @param x For `disjointer()`, a matrix. For the methods, the features or their summary.
#' @param method String. It has no effect.
#' @param silent Flag. Return the summary without printing it?
#' @inheritParams hoods2d
#' @return `FeatureFinder()` returns a list of class `"features"`, with the attributes of the set:
#'
#' * `X` and `Xhat` are the observed and the forecast field, not smoothed.
#' * `X.feats` and `Y.feats` are the lists of their objects. A field without objects has none.
#' * `X.labeled` and `Y.labeled` are matrices of the objects' numbers, with 0 outside.
#'
#' `summary()` returns the matrices `X` and `Y`, with a row of [FeatureProps()] for each object.
#' `disjointer()` returns a list of masks, or `NULL`.
#' @references Davis, C., Brown, B. and Bullock, R. (2006). Object-based verification of
#'   precipitation forecasts. Part I. Monthly Weather Review 134, 1772-1784. \doi{10.1175/MWR3145.1}
#' @family SpatialVx object functions
#' @examples
#' rain <- example_rain()
#' set <- make.SpatialVx(rain$observed, rain$forecast)
#' features <- FeatureFinder(set, smoothpar = 3, thresh = 2)
#' features
#' summary(features)
#' plot(features)
#' sum(features$X.feats[[1]]$m)
#' @export
FeatureFinder <- function(object, smoothfun = "disk2dsmooth", do.smooth = TRUE, smoothpar = 1,
                          smoothfunargs = NULL, thresh = 1e-08, idfun = "disjointer", min.size = 1,
                          max.size = Inf, fac = 1, zero.down = FALSE, time.point = 1, obs = 1,
                          model = 1, ...) {
  fields <- unname(set_case(object, time.point, obs, model)[c("observed", "forecast")])
  thresholds <- object_thresholds(thresh, fac)
  sizes <- object_sizes(min.size, max.size)
  known <- list(disjointer = disjointer)
  identifier <- resolve_function(idfun, "idfun", parent.frame(), known, "SpatialVx")
  smooth <- fields
  if (check_flag(do.smooth, "do.smooth")) {
    args <- c("smoothfun", "smoothfunargs")
    smoother <- resolve_smoother(smoothfun, smoothfunargs, parent.frame(), args)
    widths <- observed_first(check_numbers(smoothpar, "smoothpar", 1:2))
    zero.down <- check_flag(zero.down, "zero.down")
    smooth <- Map(smooth_for_objects, fields, widths, list(smoother), zero.down)
  }
  objects <- lapply(1:2, function(side) {
    candidates <- identify_objects(smooth[[side]], thresholds[side], identifier, list(...))
    areas <- object_moments(candidates)$area
    take_objects(candidates, areas >= sizes$least[side] & areas <= sizes$most[side])
  })
  components <- list(
    X = fields[[1]], Xhat = fields[[2]],
    X.feats = numbered_masks(objects[[1]]), Y.feats = numbered_masks(objects[[2]]),
    X.labeled = paint_objects(objects[[1]]), Y.labeled = paint_objects(objects[[2]]),
    identifier.function = "convthresh", identifier.label = "Convolution Threshold"
  )
  names <- c(
    attr(object, "data.name"), field_names(object, "obs.name", "nobs")[obs],
    field_names(object, "model.name", "nforecast")[model]
  )
  structure(
    result_like(object, components, "features"),
    data.name = names, time.point = time.point, model = model, call = match.call()
  )
}

#' @rdname FeatureFinder
#' @export
disjointer <- function(x, method = "C") {
  if (missing(x)) abort_missing("x")
  numbered_masks(find_objects(as_layer(image_cells(x), "x")))
}

# Returns the matrix inside an image of the spatstat package, and anything else as it is.
image_cells <- function(x) {
  if (inherits(x, "im") && is.list(x)) unclass(x)[["v"]] else x
}

# Returns the observed and the forecast threshold.
object_thresholds <- function(thresh, fac) {
  thresh <- rep_len(check_thresholds(thresh, "thresh", 1:2), 2)
  fac <- rep_len(check_numbers(fac, "fac", 1:2), 2)
  if (thresh[1] != thresh[2] || fac[1] != fac[2]) {
    inform_once(
      "order of thresh",
      "As in SpatialVx, the first `thresh` and `fac` are the observation's, although the first ",
      "`smoothpar`, `min.size` and `max.size` are the forecast's."
    )
  }
  thresh * fac
}

object_sizes <- function(min.size, max.size) {
  least <- observed_first(check_bounds(min.size, "min.size", 1:2))
  most <- observed_first(check_bounds(max.size, "max.size", 1:2))
  if (any(least > most)) abort_argument("min.size", "be at most `max.size`", describe(min.size))
  list(least = least, most = most)
}

# Returns the observation's value and then the forecast's, given one value or the reverse order.
observed_first <- function(values) {
  rev(rep_len(values, 2))
}

smooth_for_objects <- function(field, width, smoother, zero.down) {
  arguments <- c(list(x = field, lambda = width), smoother$params)
  smooth <- as_layer(call_given(smoother$fun, arguments, "smoothfun"), "smoothfun()")
  check_same_shape(smooth, field, c("smoothfun()", "x"))
  if (zero.down) zapsmall(pmax(smooth, 0)) else smooth
}

identify_objects <- function(field, threshold, identifier, dots) {
  if (identifier$kind != "user") {
    check_dots(dots, "method")
    return(find_objects(field, threshold, "object"))
  }
  is_on <- matrix(as.double(!is.na(field) & field >= threshold), nrow(field))
  read_masks(call_given(identifier$fun, c(list(is_on), dots), "idfun"), "idfun()", dim(field))
}

# Gives some `components` a `class`, and the other attributes of `x`. `NULL` components are dropped.
result_like <- function(x, components, class) {
  components <- Filter(Negate(is.null), components)
  inherited <- attributes(x)
  inherited[c("names", "class")] <- NULL
  attributes(components) <- c(list(names = names(components), class = class), inherited)
  components
}

# Returns the `observed` and the `forecast` objects of `x`, which either package may have made.
read_features <- function(x, arg = "x", classes = c("features", "matched")) {
  if (missing(x)) abort_missing(arg)
  if (!inherits(x, classes) || !is.list(x) || !is.matrix(x[["X.labeled"]])) {
    sources <- c(features = "FeatureFinder()", matched = "a matching function, such as centmatch()")
    abort_argument(arg, paste("come from", sources[[classes[1]]]), describe(x))
  }
  lapply(c(observed = "X.feats", forecast = "Y.feats"), function(name) {
    read_masks(unclass(x[[name]]), paste0(arg, "$", name), dim(x[["X.labeled"]]))
  })
}

# Returns the number of objects in each field of some `features`.
object_counts <- function(features) {
  vapply(features, function(objects) length(objects$segments), 0L)
}

# Returns the `loc` of the set from which `x` was made.
feature_locations <- function(x) {
  if (isTRUE(attr(x, "loc.byrow"))) {
    inform_once(
      "loc.byrow",
      "As in SpatialVx, the centroids of objects read `loc` down the columns, although the set ",
      "has `loc.byrow = TRUE`. For true positions, make the set with `loc` in that order."
    )
  }
  attr(x, "loc")
}
