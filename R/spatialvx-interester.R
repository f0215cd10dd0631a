# This file has interester(), which rates each pair of objects by fuzzy logic, and its summary.

#' The interest of each pair of objects
#'
#' Rates how alike each forecast object and each observed one are, by the fuzzy logic of Davis et
#' al. (2009). Each of some [FeatureComps()] becomes an interest from 0 to 1, and the total is their
#' weighted sum.
#'
#' The interest falls in a line from 1 at `b1` to 0 at `b2`. For `area.ratio` and `int.area` it
#' rises instead, and for `fom` it is `b1 * exp(-((fom - 1) / b2)^4 / 2)`. `med` and `msd` are the
#' means of their two directions. The interest of `cent.dist` is multiplied by that of `area.ratio`.
#' That of `angle.diff` is lowered for round objects, and is 0 if one has no axis. Unlike the paper,
#' the total is not divided by the sum of the weights.
#'
#' @param x,object The result of [FeatureFinder()]. For the methods, that of `interester()`.
#' @param properties Character vector. The comparisons to use.
#' @param weights,b1,b2 Numeric vectors with a value for each of the `properties`. Those that are
#'   not given take each property's default. A property of weight 0 is dropped.
#' @param verbose Flag. It has no effect.
#' @param ... For `interester()`, more arguments for [FeatureComps()], such as `sizefac`.
#' @param min.interest Number. A line is printed between the pairs above and below it.
#' @param long Flag. Print the pairs below `min.interest` too?
#' @param silent Flag. Return the summary without printing it?
#' @return A list of class `"interester"`, or with a warning `NULL` if a field has no object.
#'   `interest` has a row for each property and a column for each pair. `total.interest` has a row
#'   for each observed object and a column for each forecast one. `summary()` returns the pairs as
#'   `sorted.interest`, and `mmi`: the median of each object's greatest interest.
#' @references Davis, C., Brown, B., Bullock, R. and Halley-Gotway, J. (2009). The Method for
#'   Object-Based Diagnostic Evaluation (MODE) applied to numerical forecasts from the 2005 NSSL/SPC
#'   Spring Program. Weather and Forecasting 24, 1252-1267. \doi{10.1175/2009WAF2222241.1}
#' @family SpatialVx object functions
#' @examples
#' rain <- example_rain()
#' set <- make.SpatialVx(rain$observed, rain$forecast)
#' summary(interester(FeatureFinder(set, smoothpar = 3, thresh = 2)), long = FALSE)
#' @export
interester <- function(x,
                       properties = c(
                         "cent.dist", "angle.diff", "area.ratio", "int.area", "bdelta", "haus",
                         "ph", "med", "msd", "fom", "minsep"
                       ),
                       weights = c(0.24, 0.12, 0.17, 0.12, 0, 0, 0, 0, 0, 0, 0.35),
                       b1 = c(35, 30, 0, 0, 0.5, 35, 20, 40, 120, 1, 40),
                       b2 = c(100, 90, 0.8, 0.25, 85, 400, 200, 200, 400, 0.25, 200),
                       verbose = FALSE, ...) {
  features <- read_features(x)
  given <- list(weights = weights, b1 = b1, b2 = b2)[!c(missing(weights), missing(b1), missing(b2))]
  scales <- interest_scales(properties, given)
  options <- pair_options(parent.frame(), ...)
  if (any(object_counts(features) == 0)) {
    warn("`x` has a field without objects, so there is no pair to rate.")
    return(NULL)
  }
  pairs <- all_pairs(features)
  values <- compare_pairs(features, pairs, scales$property, options)
  interest <- .mapply(property_interest, scales[c("property", "b1", "b2")], list(values = values))
  names(interest) <- scales$property
  if (all(c("cent.dist", "area.ratio") %in% scales$property)) {
    interest$cent.dist <- interest$cent.dist * interest$area.ratio
  }
  if ("angle.diff" %in% scales$property) {
    confident <- interest$angle.diff * angle_confidence(features, pairs)
    interest$angle.diff <- replace(confident, is.na(confident), 0)
  }
  interest <- do.call(rbind, interest)
  totals <- matrix(colSums(interest * scales$weights), length(features$observed$segments))
  result_like(x, list(interest = interest, total.interest = totals), "interester")
}

# Returns the columns `property`, `weights`, `b1` and `b2` of the properties that have a weight, in
# the order of the defaults. `given` lists the columns that the user gave.
interest_scales <- function(properties, given) {
  defaults <- lapply(formals(interester)[c("properties", "weights", "b1", "b2")], eval, baseenv())
  properties <- check_choice(properties, "properties", defaults$properties, NULL)
  if (anyDuplicated(properties)) {
    abort("`properties` names ", quoted(properties[anyDuplicated(properties)]), " twice.")
  }
  places <- match(properties, defaults$properties)
  scales <- c(list(property = properties), take(defaults[-1], places))
  scales[names(given)] <- Map(check_numbers, given, names(given), length(properties))
  if (all(scales$weights == 0)) abort("`weights` must be other than 0 for one of the `properties`.")
  scales <- take(scales, order(places))
  take(scales, scales$weights != 0)
}

property_interest <- function(property, b1, b2, values) {
  columns <- values[comparison_columns[[property]]]
  value <- Reduce(`+`, columns) / length(columns)
  # A step from 1 to 0 has no slope, and its value at the step is that of the lower side.
  rise <- if (b1 == b2) as.double(value > b1) else (value - b1) / (b2 - b1)
  interest <- switch(property,
    area.ratio = ,
    int.area = rise,
    fom = b1 * exp(-((value - 1) / b2)^4 / 2),
    1 - rise
  )
  pmin(pmax(interest, 0), 1)
}

# Returns the weight of each pair's difference in angle. The angle of a round object says little, so
# the weight is 0 at an aspect ratio of 1.
angle_confidence <- function(features, pairs) {
  confidences <- of_each_pair(features, pairs, function(objects) {
    aspect <- object_axes(objects)$aspect
    ((aspect - 1)^2 / (aspect^2 + 1))^0.3
  })
  sqrt(confidences$observed * confidences$forecast)
}

#' @rdname interester
#' @method summary interester
summary.interester <- function(object, ..., min.interest = 0.8, long = TRUE, silent = FALSE) {
  totals <- object$total.interest
  pairs <- cbind(
    "obs feature" = c(row(totals)), "mod feature" = c(col(totals)), "total interest" = c(totals)
  )
  maxima <- c(apply(totals, 1, max), apply(totals, 2, max))
  is_single <- min(dim(totals)) == 1
  median <- if (is_single) max(totals) else c("50%" = stats::median(maxima))
  components <- list(
    sorted.interest = pairs[order(totals, decreasing = TRUE), , drop = FALSE],
    message = paste0(if (!is_single) "Median of ", "Maximum Interest = ", median), mmi = median
  )
  result <- result_like(object, components, "summary.interester")
  if (!check_flag(silent, "silent")) print(result, min.interest = min.interest, long = long)
  invisible(result)
}
