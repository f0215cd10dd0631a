# What each setting costs, alone and with those that it is often combined with, in plain sweeps.

cliff_methods <- c(
  "mincvr", "multi.event", "fuzzy", "joint", "pragmatic", "upscale", "hindcast", "compensated"
)

# A row of the table names its settings, which are applied in turn. MET's conventions are
# renormalized edges, and only whole windows.
cliff_rows <- c(
  "plain", "disk", "Gaussian", "custom window",
  "renormalize", "MET", "periodic", "reflect", "nearest",
  "corners missing", "corners missing + missing as zero", "corners missing + renormalize",
  "corners missing + MET", "mask", "percentile", "percentile + corners missing",
  "20 members", "20 members + corners missing", "20 members + percentile",
  cliff_methods, "six methods", "20 members + spread",
  "CRPS in a box of 15", "20 members + CRPS in a box of 15",
  paste("disk +", c("renormalize", "MET", "corners missing", "20 members", "six methods")),
  paste("Gaussian +", c("renormalize", "corners missing")),
  "km on a plane", "disk + km on a plane", "Gaussian + km on a plane",
  "sphere",
  paste(c(
    "renormalize", "MET", "corners missing", "corners missing + MET", "mask", "percentile",
    "20 members", "six methods", "disk", "disk + corners missing", "Gaussian"
  ), "+ sphere")
)

# The most sweeps that a row should cost.
cliff_targets <- c(
  renormalize = 2, MET = 2, "corners missing" = 1.5, percentile = 2, sphere = 4,
  "disk + sphere" = 60
)

# The spacing in degrees that is nearest to the ICP grid's.
cliff_spacing <- 0.04

bench_cliffs <- function(rain) {
  settings <- cliff_settings(rain)
  plain <- cliff_task("plain", settings, rain)
  # The first call loads packages.
  plain()
  # Each row takes turns with the plain sweep, so a busy spell cannot pass for a cliff.
  write_table("Every setting, as a multiple of the plain sweep", lapply(cliff_rows, function(row) {
    task <- cliff_task(row, settings, rain)
    times <- best_times(list(task, plain), rounds = 1, seconds = 0.05)
    # Slow rows get fewer turns, to keep the table within a minute.
    if (times[1] < 2000) {
      turns <- min(4, ceiling(300 / times[1]))
      times <- pmin(times, best_times(list(task, plain), turns, seconds = 0.04))
    }
    table_row(
      settings = row, ms = times[1], sweeps = times[1] / times[2],
      "target, at most" = unname(cliff_targets[row])
    )
  }))
}

cliff_task <- function(row, settings, rain) {
  arguments <- c(rain, list(score = verify_neighborhood, thresholds = thresholds, sizes = sizes))
  for (name in strsplit(row, " + ", fixed = TRUE)[[1]]) arguments <- settings[[name]](arguments)
  function() do.call(arguments$score, arguments[names(arguments) != "score"])
}

# Each setting is a function from the arguments of a sweep to the changed arguments.
cliff_settings <- function(rain) {
  set <- function(...) function(arguments) utils::modifyList(arguments, list(...))
  inside <- inscribed_ellipse(dim(rain$observed))
  distances <- sizes_in_km(sizes, cliff_spacing)
  # These make about as many events as the thresholds do, so only the setting differs.
  probabilities <- c(0.9, 0.925, 0.95, 0.975, 0.99, 0.995)
  members <- shifted_members(rain$forecast)
  c(
    Map(function(name) set(methods = name), c(cliff_methods, "spread")),
    Map(function(name) set(boundary = name), c("renormalize", "periodic", "reflect", "nearest")),
    plain = identity,
    disk = set(window = "disk"),
    Gaussian = set(window = "gaussian"),
    "custom window" = set(window = cone),
    MET = set(boundary = "renormalize", min_present = 1),
    "corners missing" = change_fields(function(field) replace(field, !inside, NA)),
    "missing as zero" = set(na = "zero"),
    mask = set(mask = inside),
    percentile = set(thresholds = probabilities, percentile = TRUE),
    "20 members" = set(forecast = members, ensemble = TRUE),
    "six methods" = set(methods = c("fss", cliff_methods[1:5])),
    # Its cost grows with the box, and the sweep's widest would take seconds.
    "CRPS in a box of 15" = set(score = neighborhood_crps, thresholds = NULL, sizes = 15),
    "km on a plane" = set(sizes = distances, resolution = sizes_in_km(1, cliff_spacing)),
    sphere = function(arguments) set(sizes = distances)(change_fields(on_sphere)(arguments))
  )
}

change_fields <- function(change) {
  function(arguments) {
    sides <- c("forecast", "observed")
    replace(arguments, sides, lapply(arguments[sides], change))
  }
}

on_sphere <- function(field) {
  span <- cliff_spacing * dim(field)
  as_placed(field, c(-110, -110 + span[2], 49 - span[1], 49))
}

# Returns the cells inside the largest ellipse on a grid, which is like a radar's range.
inscribed_ellipse <- function(shape) {
  squares <- lapply(shape, function(side) seq(-1, 1, length.out = side)^2)
  outer(squares[[1]], squares[[2]], "+") <= 1
}

# A cone is neither flat nor separable, so no short cut applies.
cone <- function(size) {
  offsets <- seq_len(size) - (size + 1) / 2
  pmax((size + 1) / 2 - sqrt(outer(offsets^2, offsets^2, "+")), 0)
}
