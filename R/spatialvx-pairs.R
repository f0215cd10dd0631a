# This file measures pairs of objects. `features` is a list of the `observed` and the `forecast`
# objects, and `pairs` is a list with the number of the `observed` and of the `forecast` object of
# each pair.

# The columns that each name in `which.comps` stands for, in SpatialVx's order.
comparison_columns <- list(
  med = c("medFalseAlarm", "medMiss"), msd = c("msdFalseAlarm", "msdMiss"), ph = "ph", fom = "fom",
  minsep = "minsep", cent.dist = "cent.dist", angle.diff = "angle.diff", area.ratio = "area.ratio",
  int.area = "int.area", bearing = "bearing", bdelta = "bdelta", haus = "haus"
)

# Lists every pair of some `features`, with the observed object varying fastest.
all_pairs <- function(features) {
  counts <- check_pair_count(features)
  list(
    observed = rep(seq_len(counts[1]), counts[2]),
    forecast = rep(seq_len(counts[2]), each = counts[1])
  )
}

# Returns the number of objects in each field, if they make neither too many pairs nor none.
check_pair_count <- function(features) {
  counts <- object_counts(features)
  if (any(counts == 0)) {
    empty <- paste(names(counts)[counts == 0], collapse = " or the ")
    abort("`x` has no object in the ", empty, " field, so there is nothing to match.")
  }
  if (prod(counts) > limits$result_rows) {
    abort(
      "`x` has ", format_shape(counts), " pairs of objects, and the limit is ",
      plain(limits$result_rows), ". Raise `min.size`, `thresh` or `smoothpar` in FeatureFinder().",
      kind = "limit"
    )
  }
  unname(counts)
}

# Returns the pairs in a matrix of `matches`, whose columns hold the numbers of the forecast objects
# and of the observed objects.
read_pairs <- function(matches, features, arg) {
  counts <- object_counts(features)
  is_valid <- length(matches) == 0 || (
    has_numbers(matches) && identical(ncol(matches), 2L) &&
      all(matches[, 1] %in% seq_len(counts[["forecast"]])) &&
      all(matches[, 2] %in% seq_len(counts[["observed"]]))
  )
  if (!is_valid) abort_argument(arg, "have two columns of objects' numbers", describe(matches))
  matches <- matrix(as.integer(matches), ncol = 2)
  list(observed = matches[, 2], forecast = matches[, 1])
}

# Checks the arguments of FeatureComps() that say how to compare. `env` is the user's environment.
pair_options <- function(env, sizefac = 1, alpha = 0.1, k = 4, p = 2, c = Inf,
                         distfun = "distmapfun", deg = TRUE, aty = "compass", loc = NULL, ...) {
  known <- list(distmapfun = chamfer_map)
  mapper <- resolve_function(distfun, "distfun", env, known, "SpatialVx")
  dots <- list(...)
  user_map <- function(mask) call_given(mapper$fun, append(list(mask), dots), "distfun")
  if (mapper$kind != "user") check_dots(dots)
  list(
    sizefac = check_number(sizefac, "sizefac", above = 0),
    alpha = check_number(alpha, "alpha", min = 0), rank = check_number(k, "k", min = 0),
    delta = delta_options(p, c, "c"), deg = check_flag(deg, "deg"), loc = loc,
    aty = check_choice(aty, "aty", c("compass", "radial")),
    map = if (mapper$kind == "user") user_map
  )
}

# Stands for the default `distfun`. It is never called, since the engine makes those distance maps.
chamfer_map <- function(x) NULL

delta_options <- function(power, cutoff, cutoff_arg) {
  power <- check_thresholds(power, "p", 1)
  if (power <= 0) abort_argument("p", "be above 0", plain(power))
  list(power = power, cutoff = check_bounds(cutoff, cutoff_arg))
}

# Returns a list of the columns that some `comparisons` stand for, with a value for each pair.
compare_pairs <- function(features, pairs, comparisons, options) {
  wanted <- check_choice(comparisons, "which.comps", names(comparison_columns), NULL)
  # Several comparisons share each of these measures, which are made only if one is wanted.
  delayedAssign("over_forecast", separations(features, pairs, "forecast", options))
  delayedAssign("over_observed", separations(features, pairs, "observed", options))
  delayedAssign("areas", of_each_pair(features, pairs, function(side) object_moments(side)$area))
  delayedAssign("centroids", of_each_pair(features, pairs, object_centroids, options$loc))
  measure <- function(column) {
    switch(column,
      medFalseAlarm = over_forecast$mean,
      medMiss = over_observed$mean,
      msdFalseAlarm = over_forecast$mean_square,
      msdMiss = over_observed$mean_square,
      ph = nan_as_na(pmax(over_forecast$partial, over_observed$partial, na.rm = TRUE)),
      fom = over_observed$merit / do.call(pmax, areas),
      minsep = over_forecast$least,
      cent.dist = options$sizefac * sqrt(rowSums((centroids$observed - centroids$forecast)^2)),
      angle.diff = angle_differences(features, pairs),
      area.ratio = do.call(pmin, areas) / do.call(pmax, areas),
      int.area = 2 * shared_cells(features, pairs) / (areas$observed + areas$forecast),
      bearing = bearings(centroids$forecast, centroids$observed, options),
      bdelta = deltas(engine_pairs(features, pairs), grid_delta(features, options$delta)),
      haus = if (is.null(options$map)) {
        pmax(over_forecast$greatest, over_observed$greatest)
      } else {
        compare_pairs(features, pairs, "haus", options[names(options) != "map"])$haus
      }
    )
  }
  columns <- unlist(comparison_columns[names(comparison_columns) %in% wanted], use.names = FALSE)
  sapply(columns, function(column) unname(measure(column)), simplify = FALSE)
}

nan_as_na <- function(values) {
  replace(values, is.nan(values), NA)
}

# Lets `measure` describe the objects that are in some `pairs`. Returns the result of each field,
# with an element or a row for each pair.
of_each_pair <- function(features, pairs, measure, ...) {
  lapply(c(observed = "observed", forecast = "forecast"), function(side) {
    used <- unique(pairs[[side]])
    values <- measure(take_objects(features[[side]], used), ...)
    places <- match(pairs[[side]], used)
    if (is.matrix(values)) values[places, , drop = FALSE] else values[places]
  })
}

# Describes some `pairs` to the engine, with the objects of one `side` as the sources.
engine_pairs <- function(features, pairs, side = "forecast") {
  other <- setdiff(sides, side)
  list(
    sources = features[[side]]$segments, targets = features[[other]]$segments,
    source = as.double(pairs[[side]]), target = as.double(pairs[[other]])
  )
}

# Summarizes the distances from the cells of each pair's object on one `side` to its other object.
separations <- function(features, pairs, side, options = list(rank = 1, alpha = 0)) {
  ask <- function(request, map = NULL) {
    engine_result(engine_separations(request, map, options$rank, options$alpha, engine_settings()))
  }
  request <- engine_pairs(features, pairs, side)
  if (is.null(options$map) || length(request$target) == 0) {
    return(ask(request))
  }
  shape <- features[[side]]$shape
  groups <- split(seq_along(request$target), request$target)
  parts <- lapply(groups, function(rows) {
    target <- list(segments = request$targets[request$target[rows[1]]], shape = shape)
    map <- as_layer(image_cells(options$map(new_masks(target)[[1]])), "distfun()")
    if (any(dim(map) != shape)) abort_shapes(c("distfun()", "X"), list(dim(map), shape))
    request[c("source", "target")] <- take(request[c("source", "target")], rows)
    ask(request, map)
  })
  take(bind_columns(parts), order(unlist(groups)))
}

shared_cells <- function(features, pairs) {
  engine_result(engine_shared_cells(engine_pairs(features, pairs), engine_settings()))
}

angle_differences <- function(features, pairs) {
  angles <- of_each_pair(features, pairs, function(objects) object_axes(objects)$angle)
  abs(angles$observed - angles$forecast)
}

# Adds to the `options` of a delta the `extent` of the grid on which some `features` lie.
grid_delta <- function(features, options) {
  c(options, list(extent = features$observed$shape))
}

# Returns Baddeley's delta of the pairs in a `request`. With `joins`, each pair's target is joined
# with the targets of the pairs before it.
deltas <- function(request, options, joins = FALSE) {
  check_delta_cells(length(request$source), options)
  engine_result(engine_deltas(request, options, joins, engine_settings()))
}

check_delta_cells <- function(count, options) {
  shape <- options$extent %||% rep(options$side, 2)
  if (count * prod(as.double(shape)) > limits$delta_cells) {
    abort(
      "`x` would need ", plain(count), " deltas on a grid of ", format_shape(shape),
      ", and the limit is ", plain(limits$delta_cells), " cells in all. Raise `min.size`, ",
      "`thresh` or `smoothpar` in FeatureFinder().",
      kind = "limit"
    )
  }
}

# Finds the direction from each point of `from` to the matching point of `to`. A point is a
# longitude and a latitude.
bearings <- function(from, to, options) {
  unit <- if (options$deg) pi / 180 else 1
  west <- unit * (from[, 1] - to[, 1])
  start <- unit * from[, 2]
  end <- unit * to[, 2]
  north <- cos(start) * sin(end) - sin(start) * cos(end) * cos(west)
  angles <- atan2(cos(end) * sin(west), north) / unit
  if (options$aty == "compass") {
    return(angles)
  }
  # "radial" bearings follow SpatialVx's rule, which is not a rotation.
  branch <- 1 + (angles >= 0) + (angles > 45) + (angles > 90)
  c(360, 0, 90, 450)[branch] + c(1, 1, -1, -1)[branch] * angles
}
