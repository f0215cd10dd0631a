# Turns the sizes of a spec, which is what was asked of a metric, into the windows that
# window-place.R describes. A size is a window's width, in cells or in km. A window's `coverage` is
# the share of its cells that must be events for the window to count as one.

window_shapes <- c("box", "disk", "circle", "gaussian")

# Returns a window for each of some `sizes` in cells. `window` names a shape, or is a function of
# the size. A Gaussian has the variance of the box of that size.
size_windows <- function(window, sizes, arg, takes_even_boxes) {
  if (is.function(window)) {
    return(lapply(sizes, custom_window, window))
  }
  if (is.numeric(window)) {
    must <- "be the name of a shape, or a function of the size such as kernel_disk"
    abort_argument("window", must, describe(window), " The widths go in `", arg, "`.")
  }
  switch(check_choice(window, "window", window_shapes),
    box = box_windows(
      if (takes_even_boxes) check_numbers(sizes, arg, whole = TRUE) else check_odd_sizes(sizes, arg)
    ),
    disk = as.list(check_radius(sizes / 2, arg, NULL)),
    circle = lapply(check_radius(sizes / 2, arg, NULL) - 0.5, circle_window),
    gaussian = lapply(sqrt((sizes^2 - 1) / 12), gaussian_sides)
  )
}

# Returns a window in km for each distinct size. place_sizes() later puts those on a grid.
km_windows <- function(window, sizes) {
  if (!is.function(window)) window <- check_choice(window, "window", window_shapes)
  lapply(unique(sizes), function(size) {
    if (is.function(window)) {
      kernel <- window(paste(size, "km"))
      if (is_distance_window(kernel)) {
        return(kernel)
      }
      abort_argument("window", "return one of the kernels for a distance", describe(kernel))
    }
    switch(window,
      box = new_distance_window("box", size),
      disk = new_distance_window("disk", size / 2),
      circle = new_distance_window("circle", size / 2, matches_box = TRUE),
      gaussian = new_distance_window("gaussian", size / sqrt(12), truncate = 4, matches_box = TRUE)
    )
  })
}

# Calls the user's function `window` for one `size`, and checks and normalizes its weights.
custom_window <- function(size, window) {
  arg <- paste0("window(", plain(size), ")")
  weights <- as_kernel_weights(window(size), arg)
  if (min(weights) < 0) abort_first_cell(arg, "have no negative weight", weights, weights < 0)
  if (max(weights) == 0) abort_argument(arg, "have a positive weight", "only zeros")
  # Equal weights are a box, which is counted exactly.
  if (min(weights) == max(weights)) unname(dim(weights)) else normalized(weights / max(weights))
}

# Returns the spec's `windows` and `coverage` on a grid. `tell` takes any message about them.
place_sizes <- function(spec, grid, tell) {
  if (is.null(spec$size_unit)) {
    return(spec[c("windows", "coverage")])
  }
  windows <- place_windows(spec$windows, grid, spec$resolution, tell)
  coverage <- ifelse(is.na(spec$coverage), vapply(windows, one_event, 0), spec$coverage)
  list(windows = windows, coverage = coverage)
}

# Stands in for place_sizes() in a metric that takes the grid as a plane. It also returns the
# `spacing` of the rows and of the columns, which is 1 unless it `is_in_km`. A lon-lat grid has the
# spacing of its middle latitude.
place_plane <- function(spec, grid, tell) {
  geometry <- known_geometry(grid, spec$resolution)
  spacing <- geometry$spacing %||% c(1, 1)
  if (!is.null(geometry$north)) {
    spacing[2] <- spacing[2] * cos(geometry$north - geometry$steps[2] * (grid$shape[1] - 1) / 2)
  }
  list(windows = spec$windows, spacing = spacing, is_in_km = !is.null(geometry))
}

# Returns the fraction that one event makes in a window, or a smaller fraction if the window's cells
# weigh differently.
one_event <- function(window) {
  if (is.integer(window)) {
    return(1 / prod(window))
  }
  if (is.list(window) || is.matrix(window)) 1e-12 else 1 / prod(pmax(2 * window, 1))
}
