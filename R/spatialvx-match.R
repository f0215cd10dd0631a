# This file matches and merges objects, for centmatch(), minboundmatch() and MergeForce(). deltamm()
# shares its helpers.

#' Match forecast objects with observed ones
#'
#' Three ways to match the objects from [FeatureFinder()], and one to merge those that were matched
#' together.
#'
#' * `centmatch()` matches every pair whose centroids are near enough (Davis et al. 2006).
#' * `minboundmatch()` matches by the least distance between two objects, the nearest pair first.
#' * `deltamm()` matches by Baddeley's delta, the best first (Gilleland et al. 2008). It also tries
#'   each object against the union of its two best partners, of its three best, and so on.
#' * `MergeForce()` makes one object of each group in `implicit.merges` or `merges`. The groups are
#'   numbered first, and the unmatched objects follow.
#'
#' [FeatureComps()] defines the distances. A field without objects is an error, and so are more
#' than ten million pairs.
#'
#' @param x,object The result of [FeatureFinder()]. For `MergeForce()` and the methods, that of a
#'   matching function.
#' @param criteria Whole number. A pair matches if its centroids are nearer than the sum of the
#'   square roots of its areas (1), than half of that (2), or than `const` (3).
#' @param const Number. For `centmatch()`, the distance of `criteria = 3`. For `deltamm()`, the
#'   distance at which the delta cuts off.
#' @param distfun Function, or its name, as in [centdist()]. Only `"rdist.earth"` uses the set's
#'   `loc`. Any other gets rows and columns.
#' @param areafac Number. The area of a cell, in the square of the unit of `distfun`.
#' @param type String. In `minboundmatch()`, `"single"` matches each object at most once, and
#'   `"multiple"` keeps every pair within `mindist`. In `deltamm()`, `"sqcen"` centers each pair on
#'   a square grid, and `"original"` leaves it in the bounding box of all the objects.
#' @param mindist,max.delta Numbers. The greatest distance and the greatest delta of a match.
#' @param p Number. The power of the delta.
#' @param N Whole number. The side of the square grid, by default the field's longer side. An even
#'   one gains 1. Cells that fall off the grid are dropped, and losing a whole object is an error.
#' @param verbose Flag. It has no effect.
#' @param ... For `centmatch()`, more arguments for `distfun`. For `plot()`, labels such as `main`.
#' @param silent Flag. Return the summary without printing it?
#' @return A list of class `"matched"`, with the components of `x` and:
#'
#' * `matches`: a matrix with the `Forecast` and the `Observed` object of each pair.
#' * `unmatched`: a list of the other objects of `X` and of `Xhat`.
#' * `implicit.merges`, or from `deltamm()` `merges`: a matrix of pairs for each group. Both are
#'   absent if no object is in two pairs.
#' * From `centmatch()`, `criteria.values` and `centroid.distances`, with a row for each forecast
#'   object. From `minboundmatch()`, the distances within `mindist`, as `values`.
#' * From `deltamm()`, the array `Q`. `Q[i, j, 1]` is the delta of observed object `i` and forecast
#'   object `j`. `Q[k, j, 2]` is that of `j` and its `k` best partners, and `Q[i, k, 3]` of `i`'s.
#'
#' `summary()` describes the objects, as it does for [FeatureFinder()]. `plot()` draws the unmatched
#' ones in gray.
#' @references
#' Davis, C., Brown, B. and Bullock, R. (2006). Object-based verification of precipitation
#' forecasts. Part I. Monthly Weather Review 134, 1772-1784. \doi{10.1175/MWR3145.1}
#'
#' Gilleland, E. et al. (2008). Computationally efficient spatial forecast verification using
#' Baddeley's delta image metric. Monthly Weather Review 136, 1747-1757.
#' \doi{10.1175/2007MWR2274.1}
#' @family SpatialVx object functions
#' @examples
#' rain <- example_rain()
#' set <- make.SpatialVx(rain$observed, rain$forecast)
#' features <- FeatureFinder(set, smoothpar = 3, thresh = 2)
#' matched <- centmatch(features)
#' matched
#' plot(MergeForce(matched))
#' minboundmatch(features, mindist = 10)$matches
#' deltamm(features, N = 401, max.delta = 15)$matches
#' @export
centmatch <- function(x, criteria = 1, const = 14, distfun = "rdist", areafac = 1, verbose = FALSE,
                      ...) {
  features <- read_features(x)
  counts <- check_pair_count(features)
  criteria <- as.double(check_index(criteria, "criteria", 3))
  areafac <- check_number(areafac, "areafac", above = 0)
  distance <- resolve_distance(distfun, list(...), parent.frame())
  loc <- if (distance$kind == "rdist.earth") feature_locations(x)
  centroids <- lapply(features, object_centroids, loc)
  distances <- t(distance$between(centroids$observed, centroids$forecast))
  sizes <- lapply(features, function(objects) sqrt(areafac * object_moments(objects)$area))
  reach <- if (criteria == 3) {
    matrix(check_bounds(const, "const"), counts[2], counts[1])
  } else {
    outer(sizes$forecast, sizes$observed, `+`) / criteria
  }
  near <- which(t(distances < reach), arr.ind = TRUE)
  matches <- match_table(near[, 2], near[, 1])
  new_matched(x, list(
    match.message = "Matching based on centroid distances using centmatch function.",
    match.type = "centmatch", criteria = criteria, const = if (criteria == 3) const,
    matches = matches, unmatched = unmatched_objects(matches, counts),
    implicit.merges = implicit_merges(matches), criteria.values = reach,
    centroid.distances = distances, MergeForced = FALSE
  ))
}

#' @rdname centmatch
#' @export
minboundmatch <- function(x, type = c("single", "multiple"), mindist = Inf, verbose = FALSE, ...) {
  features <- read_features(x)
  type <- match_choice(type, "type", c("single", "multiple"))
  mindist <- check_bounds(mindist, "mindist")
  pairs <- all_pairs(features)
  values <- cbind(
    "Observed Feature No." = pairs$observed, "Forecast Feature No." = pairs$forecast,
    "Minimum Boundary Separation" = separations(features, pairs, "forecast")$least
  )
  values <- values[values[, 3] <= mindist, , drop = FALSE]
  nearest <- order_distances(values[, 3])
  matches <- match_table(values[nearest, 2], values[nearest, 1])
  if (type == "single") {
    pair_at <- function(row) matches[row, , drop = FALSE]
    matches <- pair_at(accept_in_turn(nrow(matches), pair_at, object_counts(features)))
  }
  merges <- implicit_merges(structure(matches, dimnames = list(NULL, colnames(values)[2:1])))
  new_matched(x, list(
    match.type = "minboundmatch",
    match.message = paste("Matching based on minimum boundary separation using", type, "matches."),
    values = values, implicit.merges = merges,
    matches = matches[order(matches[, 1]), , drop = FALSE],
    unmatched = unmatched_objects(matches, object_counts(features)), MergeForced = FALSE
  ))
}

#' @rdname centmatch
#' @export
MergeForce <- function(x, verbose = FALSE) {
  features <- read_features(x, classes = "matched")
  groups <- x[["implicit.merges"]] %||% x[["merges"]]
  if (is.null(groups)) {
    return(x)
  }
  groups <- lapply(groups, read_pairs, features, "x$merges")
  merged <- Map(features, names(features), f = function(objects, side) {
    members <- lapply(groups, `[[`, side)
    unions <- lapply(members, function(numbers) join_segments(objects$segments[unique(numbers)]))
    others <- setdiff(seq_along(objects$segments), unlist(members))
    list(segments = c(unions, objects$segments[others]), shape = objects$shape)
  })
  matches <- match_table(seq_along(groups), seq_along(groups))
  components <- c(unclass(x)[c("X", "Xhat", "identifier.function", "identifier.label")], list(
    match.type = c(x$match.type, "MergeForce"),
    match.message = paste0(x$match.message, " (merged) "), matches = matches,
    X.feats = new_masks(merged$observed), Y.feats = new_masks(merged$forecast),
    X.labeled = paint_objects(merged$observed), Y.labeled = paint_objects(merged$forecast),
    unmatched = unmatched_objects(matches, object_counts(merged)), MergeForced = TRUE
  ))
  result_like(x, components, "matched")
}

# Adds the `components` of a matching to the features in `x`, in place of any earlier matching.
new_matched <- function(x, components) {
  kept <- c(
    "X", "Xhat", "X.feats", "Y.feats", "X.labeled", "Y.labeled", "identifier.function",
    "identifier.label"
  )
  result_like(x, c(unclass(x)[names(x) %in% kept], components), "matched")
}

match_table <- function(forecast, observed) {
  cbind(Forecast = unname(forecast), Observed = unname(observed))
}

# Returns the objects of each field that are in none of the `matches`. `counts` are the numbers of
# observed and of forecast objects.
unmatched_objects <- function(matches, counts) {
  list(
    X = setdiff(seq_len(counts[1]), matches[, 2]), Xhat = setdiff(seq_len(counts[2]), matches[, 1])
  )
}

# Returns the order of some `distances`. Distances that differ only by rounding error stay in the
# order given.
order_distances <- function(distances) {
  order(round(distances, 9))
}

# Goes through `count` candidates, and returns the numbers of those whose objects are all still
# free. `matches_of()` returns the table of the pairs that a candidate would match.
accept_in_turn <- function(count, matches_of, counts) {
  is_free <- lapply(rev(counts), rep, x = TRUE)
  accepted <- logical(count)
  for (candidate in seq_len(count)) {
    matches <- matches_of(candidate)
    if (!all(is_free[[1]][matches[, 1]], is_free[[2]][matches[, 2]])) next
    accepted[candidate] <- TRUE
    is_free[[1]][matches[, 1]] <- FALSE
    is_free[[2]][matches[, 2]] <- FALSE
    if (!any(is_free[[1]]) || !any(is_free[[2]])) break
  }
  which(accepted)
}

# Groups some `matches` as SpatialVx does. A pair joins the group of the first pair with its
# forecast object, or else with its observed object. Two groups are never joined. For example, the
# pairs (1, 1), (2, 2) and (2, 1) make two groups, although both hold the observed object 1.
implicit_merges <- function(matches) {
  if (!anyDuplicated(matches[, 1]) && !anyDuplicated(matches[, 2])) {
    return(NULL)
  }
  rows <- seq_len(nrow(matches))
  # 1. Point each pair at an earlier pair that shares an object, or else at itself.
  leaders <- match(matches[, 1], matches[, 1])
  leaders <- ifelse(leaders < rows, leaders, match(matches[, 2], matches[, 2]))
  # 2. Follow the pointers until each pair points at the first pair of its group.
  while (any(leaders[leaders] != leaders)) leaders <- leaders[leaders]
  lapply(unname(split(rows, leaders)), function(group) matches[group, , drop = FALSE])
}
