# These helpers write out the definitions of the package's results, plainly and slowly.

naive_source <- function(position, extent, mode) {
  phase <- (position - 1) %% (2 * extent)
  switch(mode,
    nearest = pmin(pmax(position, 1), extent),
    periodic = (position - 1) %% extent + 1,
    reflect = pmin(phase, 2 * extent - 1 - phase) + 1,
    replace(position, position < 1 | position > extent, NA)
  )
}

naive_smooth <- function(x, kernel, boundary = "zero", na = "zero") {
  boundary <- rep_len(boundary, 2)
  center <- (dim(kernel) + 1) %/% 2
  total <- kept <- array(0, dim(x))
  for (tap in which(kernel != 0)) {
    shift <- arrayInd(tap, dim(kernel)) - center
    rows <- naive_source(seq_len(nrow(x)) - shift[1], nrow(x), boundary[1])
    columns <- naive_source(seq_len(ncol(x)) - shift[2], ncol(x), boundary[2])
    values <- x[rows, columns, drop = FALSE]
    values[outer(is.na(rows), is.na(columns), "|")] <- 0
    is_cut <- boundary == "renormalize"
    counts <- !outer(is.na(rows) & is_cut[1], is.na(columns) & is_cut[2], "|")
    if (na %in% c("omit", "fill")) counts <- counts & !is.na(values)
    if (na != "propagate") values[is.na(values)] <- 0
    total <- total + kernel[tap] * values
    kept <- kept + kernel[tap] * counts
  }
  if (na %in% c("omit", "fill") || any(boundary == "renormalize")) {
    total <- total / kept * sum(kernel)
  }
  replace(total, is.nan(total) | (na == "omit" & is.na(x)), NA)
}

naive_fss <- function(forecast, observed, kernel, boundary = "zero", cells = TRUE) {
  x <- naive_smooth(observed + 0, kernel, boundary, "omit")[cells]
  y <- naive_smooth(forecast + 0, kernel, boundary, "omit")[cells]
  1 - sum((x - y)^2, na.rm = TRUE) / sum(x^2 + y^2, na.rm = TRUE)
}

naive_table_scores <- function(observed, forecast, both = pmin) {
  hits <- sum(both(observed, forecast))
  misses <- sum(both(observed, 1 - forecast))
  alarms <- sum(both(1 - observed, forecast))
  negatives <- sum(both(1 - observed, 1 - forecast))
  random <- (hits + misses) * (hits + alarms) / (hits + misses + alarms + negatives)
  pod <- hits / (hits + misses)
  f <- alarms / (alarms + negatives)
  c(
    pod = pod, far = alarms / (hits + alarms), f = f, hk = pod - f,
    ets = (hits - random) / (hits + misses + alarms - random),
    ts = hits / (hits + misses + alarms), bias = (hits + alarms) / (hits + misses)
  )
}

# Returns the weights that a `kernel` centered at `here` gives to the cells at `lon` and `lat`,
# before their areas count. The positions are in degrees.
naive_sphere_weights <- function(kernel, here, lon, lat) {
  radians <- pi / 180
  point <- function(lon, lat) {
    radius <- cospi(lat / 180)
    rbind(c(radius * cospi(lon / 180)), c(radius * sinpi(lon / 180)), c(sinpi(lat / 180)))
  }
  chord <- function(sign) sqrt(colSums((point(lon, lat) + sign * c(point(here[1], here[2])))^2))
  distance <- 6371 * 2 * atan2(chord(-1), chord(1))
  length <- kernel$lengths
  along <- abs((lon - here[1] + 180) %% 360 - 180) * radians * cospi(lat / 180)
  switch(kernel$profile,
    disk = distance <= length,
    epanechnikov = pmax(1 - (distance / length)^2, 0),
    gaussian = exp(-(distance / length)^2 / 2) * (distance <= 4 * length),
    box = 6371 * pmax(abs(lat - here[2]) * radians, along) <= length / 2
  )
}

# Returns the centers and areas of the cells of a matrix that spans c(west, east, south, north).
sphere_cells <- function(x, extent) {
  steps <- diff(extent)[c(1, 3)] / rev(dim(x))
  lat <- extent[4] - (row(x) - 0.5) * steps[2]
  edge <- function(side) sinpi(pmax(pmin(lat + side * steps[2], 90), -90) / 180)
  list(lon = extent[1] + (col(x) - 0.5) * steps[1], lat = lat, area = edge(0.5) - edge(-0.5))
}

# Calls `summarize` with the values and the weights of the present cells in each window.
naive_on_sphere <- function(x, extent, kernel, summarize = stats::weighted.mean) {
  cells <- sphere_cells(x, extent)
  x[] <- vapply(seq_along(x), function(cell) {
    here <- c(cells$lon[cell], cells$lat[cell])
    weights <- naive_sphere_weights(kernel, here, cells$lon, cells$lat) * cells$area
    is_used <- weights > 0 & !is.na(x)
    if (is.na(x[cell])) NA else summarize(x[is_used], weights[is_used])
  }, 0)
  x
}

on_globe <- function(x, extent = c(-180, 180, -90, 90)) {
  terra::rast(x, extent = terra::ext(extent), crs = "EPSG:4326")
}

# Returns `x` as a projected raster whose cells measure `spacing` metres, down and across.
projected <- function(x, spacing, crs = "EPSG:32633") {
  spans <- rev(dim(x)[1:2] * spacing)
  terra::rast(x, extent = terra::ext(c(0, spans[1], 0, spans[2]) + 4e5), crs = crs)
}

cells_of <- function(raster) {
  unname(terra::as.matrix(raster, wide = TRUE))
}

# Returns the present values, from every layer of `x`, within `reach` of the cell at `index` in the
# first layer.
box_values <- function(x, index, reach) {
  cell <- arrayInd(index, dim(x)[1:2])
  near <- function(axis) abs(seq_len(dim(x)[axis]) - cell[axis]) <= reach
  values <- x[rep_len(outer(near(1), near(2), "&"), length(x))]
  values[!is.na(values)]
}

# Returns the integral of the squared difference of two weighted distributions.
naive_crps <- function(f, g, f_weights = 1 + 0 * f, g_weights = 1 + 0 * g) {
  knots <- sort(c(f, g))
  below <- function(x, weights) c(outer(knots, c(x), ">=") %*% c(weights)) / sum(weights)
  sum((below(f, f_weights) - below(g, g_weights))[-length(knots)]^2 * diff(knots))
}

small_ensemble <- function(members = 3, phase = 0) {
  vapply(phase + 2 + seq_len(members), patchy, patchy(0))
}

# Writes a folder `f` of one run with three members and two hours, and a folder `o` of observations.
# The result also has their values, as the arrays `forecast` and `observed`.
local_ensemble_files <- function(env = parent.frame()) {
  folder <- withr::local_tempdir(.local_envir = env)
  forecast <- vapply(1:2, small_ensemble, small_ensemble(), members = 3)
  observed <- vapply(1:2, patchy, patchy(0))
  for (member in 1:3) {
    path <- file.path(folder, "f", member)
    write_slices(forecast[, , member, ], path, 1:2, 0:1, 0, member = member)
  }
  write_slices(observed, file.path(folder, "o", "radar.nc"), 1:2, 0:1)
  list(forecast = forecast, observed = observed, f = dirname(path), o = file.path(folder, "o"))
}
