# The windows of a verification: from its sizes to what the engine takes on a grid.

window_shapes <- c("box", "disk", "circle", "gaussian")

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

custom_window <- function(size, window) {
  arg <- paste0("window(", plain(size), ")")
  weights <- as_kernel_weights(window(size), arg)
  if (min(weights) < 0) abort_first_cell(arg, "have no negative weight", weights, weights < 0)
  if (max(weights) == 0) abort_argument(arg, "have a positive weight", "only zeros")
  # Equal weights are a box, which is counted exactly.
  if (min(weights) == max(weights)) unname(dim(weights)) else normalized(weights / max(weights))
}

# The spec's `windows` and `coverage` on a grid. `tell` takes any message about them.
place_sizes <- function(spec, grid, tell) {
  if (is.null(spec$size_unit)) {
    return(spec[c("windows", "coverage")])
  }
  windows <- place_windows(spec$windows, grid, spec$resolution, tell)
  coverage <- ifelse(is.na(spec$coverage), vapply(windows, one_event, 0), spec$coverage)
  list(windows = windows, coverage = coverage)
}

# Places a metric that takes the grid as a plane. Its cases get the `spacing` of their rows and of
# their columns, which is 1 unless it `is_in_km`.
place_plane <- function(spec, grid, tell) {
  geometry <- known_geometry(grid, spec$resolution)
  spacing <- geometry$spacing %||% c(1, 1)
  if (!is.null(geometry$north)) {
    spacing[2] <- spacing[2] * cos(geometry$north - geometry$steps[2] * (grid$shape[1] - 1) / 2)
  }
  list(windows = spec$windows, spacing = spacing, is_in_km = !is.null(geometry))
}

# The fraction of one event in a window, or a smaller one where its cells weigh differently.
one_event <- function(window) {
  if (is.integer(window)) {
    return(1 / prod(window))
  }
  if (is.list(window) || is.matrix(window)) 1e-12 else 1 / prod(pmax(2 * window, 1))
}
