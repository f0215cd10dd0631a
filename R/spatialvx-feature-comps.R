# This file has FeatureComps() and FeatureMatchAnalyzer(). spatialvx-pairs.R measures their pairs.

#' Compare two objects
#'
#' `FeatureComps()` compares a forecast object with an observed one. `FeatureMatchAnalyzer()` does
#' so for each matched pair.
#'
#' Below, `dX` and `dY` are the distances to the nearest cell of the observed and of the forecast
#' object. They are chamfer distances: the lengths of paths of straight and diagonal steps.
#'
#' | result | is |
#' | --- | --- |
#' | `medFalseAlarm`, `medMiss` | the mean of `dX` over `Y`, and of `dY` over `X` |
#' | `msdFalseAlarm`, `msdMiss` | the same of their squares |
#' | `ph` | the `k`-th largest of `dX` over `Y`, or of `dY` over `X` if that is larger |
#' | `fom` | the sum over `X` of `1 / (1 + alpha * dY^2)`, over the larger area |
#' | `minsep` | the least distance between the two: 1 if they lie side by side |
#' | `cent.dist` | the distance between the centroids, times `sizefac` |
#' | `angle.diff` | the difference between the angles of [FeatureAxis()], from 0 to 180 |
#' | `area.ratio` | the smaller area over the larger |
#' | `int.area` | the shared area over the mean area |
#' | `bearing` | the direction from `Y` to `X`, with west positive |
#' | `bdelta` | Baddeley's delta: `mean(abs(pmin(dX, c) - pmin(dY, c))^p)^(1 / p)` over the grid |
#' | `haus` | the Hausdorff distance: `max(abs(dX - dY))` |
#'
#' `bearing` reads the centroids as longitude and latitude, even if they are rows and columns.
#'
#' @param Y,X Masks of the forecast and of the observed object, from [FeatureFinder()].
#' @param x,object The result of a matching function, such as [centmatch()]. For the methods, that
#'   of `FeatureMatchAnalyzer()`.
#' @param which.comps Character vector. The comparisons to make. `"med"` and `"msd"` each give two.
#' @param sizefac Number. It multiplies `cent.dist`, and nothing else.
#' @param alpha Number. The scale of `fom`.
#' @param k Number. The rank of `ph`, or below 1 the probability of a quantile. An object with
#'   fewer than `k` cells is left out.
#' @param p,c Numbers. The power of `bdelta`, and the distance at which it cuts off.
#' @param distfun Function, or its name. It takes a mask and returns the distance to it from each
#'   cell, for the first five rows of the table.
#' @param deg Flag. Are the centroids and the bearing in degrees, instead of radians?
#' @param aty String. `"compass"`, or SpatialVx's `"radial"`: see [differences].
#' @param ... More arguments for `distfun`. `FeatureMatchAnalyzer()` also takes `deg` and `aty`.
#'   For `plot()`, labels such as `ylab`.
#' @param silent Flag. Return the summary without printing it?
#' @param interest Numeric vector with a weight for each column of the summary.
#' @param con Function of the comparisons, a matrix of their weights, and their names as
#'   `which.comps`. It returns a confidence by which the weights are multiplied.
#' @inheritParams FeatureProps
#' @return `FeatureComps()` returns a list in the order of the table. `angle.diff` is empty if an
#'   object has no axis. `FeatureMatchAnalyzer()` returns a list of those, or of the string
#'   `"No matches found"`. Its `print()` and `summary()` return a matrix with a row for each match,
#'   invisibly. Given `interest`, `summary()` returns a list of that matrix (`match.properties`),
#'   the weighted sum of each row (`object.interest`), and the weights (`interest.values`).
#' @family SpatialVx object functions
#' @examples
#' rain <- example_rain()
#' set <- make.SpatialVx(rain$observed, rain$forecast)
#' features <- FeatureFinder(set, smoothpar = 3, thresh = 2)
#' unlist(FeatureComps(features$Y.feats[[1]], features$X.feats[[1]]))
#' analysis <- FeatureMatchAnalyzer(centmatch(features))
#' analysis
#' plot(analysis, type = "med")
#' @export
FeatureComps <- function(Y, X,
                         which.comps = c(
                           "cent.dist", "angle.diff", "area.ratio", "int.area", "bdelta", "haus",
                           "ph", "med", "msd", "fom", "minsep", "bearing"
                         ),
                         sizefac = 1, alpha = 0.1, k = 4, p = 2, c = Inf, distfun = "distmapfun",
                         deg = TRUE, aty = "compass", loc = NULL, ...) {
  forecast <- read_mask(Y, "Y")
  features <- list(observed = read_mask(X, "X", forecast$shape), forecast = forecast)
  options <- pair_options(parent.frame(), sizefac, alpha, k, p, c, distfun, deg, aty, loc, ...)
  pair <- list(observed = 1, forecast = 1)
  as_feature_comps(compare_pairs(features, pair, which.comps, options))[[1]]
}

#' @rdname FeatureComps
#' @export
FeatureMatchAnalyzer <- function(x,
                                 which.comps = c(
                                   "cent.dist", "angle.diff", "area.ratio", "int.area", "bdelta",
                                   "haus", "ph", "med", "msd", "fom", "minsep", "bearing"
                                 ),
                                 sizefac = 1, alpha = 0.1, k = 4, p = 2, c = Inf,
                                 distfun = "distmapfun", ...) {
  features <- read_features(x, classes = "matched")
  pairs <- read_pairs(x[["matches"]], features, "x$matches")
  options <- pair_options(parent.frame(), sizefac, alpha, k, p, c, distfun, ...)
  options$loc <- options$loc %||% feature_locations(x)
  comparisons <- as_feature_comps(compare_pairs(features, pairs, which.comps, options))
  result_like(x, comparisons %or% list("No matches found"), "FeatureMatchAnalyzer")
}

# Turns a list of `columns` into a list with the "FeatureComps" of each pair.
as_feature_comps <- function(columns) {
  lapply(seq_along(columns[[1]]), function(pair) {
    values <- take(columns, pair)
    if (anyNA(values$angle.diff)) values$angle.diff <- numeric()
    structure(values, class = "FeatureComps")
  })
}

# Returns a matrix of the comparisons of an analysis, with a row for each match.
analysis_table <- function(x) {
  matches <- Filter(is.list, unclass(x))
  names <- intersect(unlist(comparison_columns), unlist(lapply(matches, names)))
  values <- vapply(matches, function(match) unlist(match)[names], numeric(length(names)))
  matrix(values, length(matches), length(names), byrow = TRUE, list(NULL, names))
}

#' @rdname FeatureComps
#' @method summary FeatureMatchAnalyzer
summary.FeatureMatchAnalyzer <- function(object, ..., silent = FALSE, interest = NULL, con = NULL) {
  if (!check_flag(silent, "silent")) print(object)
  table <- analysis_table(object)
  if (is.null(interest) || nrow(table) == 0) {
    return(invisible(table))
  }
  interest <- check_numbers(interest, "interest", ncol(table))
  weights <- matrix(interest, nrow(table), ncol(table), byrow = TRUE)
  if (!is.null(con)) {
    con <- resolve_function(con, "con", parent.frame(), list(), "SpatialVx")$fun
    weights <- weights * call_given(con, list(table, weights, which.comps = colnames(table)), "con")
  }
  totals <- rowSums(table * weights, na.rm = TRUE)
  if (!silent) cat_line("Interest of each match", signif(totals, 4))
  invisible(list(match.properties = table, object.interest = totals, interest.values = interest))
}
