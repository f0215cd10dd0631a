# Tells users about windows that do not do what they may think. A window is the neighborhood around
# a cell, in one of the forms that window-place.R lists.

# Says whether windows in cells would stop at the date line of a `grid` that spans the globe.
fails_to_wrap <- function(grid, boundary) {
  if (is.null(grid) || !boundary[2] %in% c("zero", "renormalize")) {
    return(FALSE)
  }
  columns <- grid$shape[2]
  extent <- grid[["extent"]]
  step <- if (is.null(extent)) even_step(grid[["x"]]) else diff(extent[1:2]) / columns
  spans_circle <- isTRUE(step * (columns + 0.5) > 360 && step * (columns - 1.5) < 360)
  spans_circle && is_lon_lat(grid_of_centers(grid))
}

# Tells the user if a `window` in cells would stop at the date line of the global field `x`.
check_wrapping <- function(x, window, boundary) {
  if (is.object(x) && !is_distance_window(window)) {
    # A window in cells needs no grid, so one that cannot be read is no error here.
    grid <- tryCatch(
      if (is_raster(x)) raster_extent(as_terra(x)) else field_grid(x, "x"),
      error = function(error) NULL
    )
    if (fails_to_wrap(grid, boundary)) tell_of_wrapping()
  }
}

# Says that a window in cells does not wrap, once in an R session for each exported function.
tell_of_wrapping <- function() {
  name <- deparse1(entry_call())
  if (!name %in% session$told_of_wrapping) {
    session$told_of_wrapping <- c(session$told_of_wrapping, name)
    inform(
      "The grid spans the globe, but a window in cells does not wrap by itself. Use `boundary = ",
      "c(\"renormalize\", \"periodic\")`, or give the window as a distance such as \"100 km\"."
    )
  }
}

# Says that the weights of tapered `windows` are not used. It serves methods that take the cells
# with at least half of a window's largest weight, all alike.
tell_of_dropped_weights <- function(windows) {
  if (any(vapply(windows, is_tapered, NA))) {
    inform(
      "The weights of `window` are not used. Its cells with at least half of the largest weight ",
      "count alike, and the others not at all. smooth_field() gives a weighted mean."
    )
  }
}

# Says whether a window has weights between 0 and its largest, other than on its rim as a disk has.
is_tapered <- function(window) {
  if (is_distance_window(window)) {
    return(window$profile %in% c("gaussian", "epanechnikov"))
  }
  if (!is.matrix(window)) {
    return(is.list(window) && any(lengths(window) > 1))
  }
  # A cell is inner, and not on the rim, if it and its eight neighbors all have weight.
  padded <- rbind(0, cbind(0, window, 0), 0) > 0
  is_inner <- TRUE
  for (down in 0:2) {
    for (across in 0:2) {
      is_inner <- is_inner & padded[down + seq_len(nrow(window)), across + seq_len(ncol(window))]
    }
  }
  any(is_inner & window < max(window) * (1 - 1e-9))
}

# Says so if a kernel is far larger than a field that has a grid. There, a number such as that in
# kernel_disk(3000) was most likely meant as metres.
tell_of_huge_kernel <- function(x, kernel) {
  if (!is_raster(x) && !is_file_field(x) || is_distance_window(kernel)) {
    return(invisible())
  }
  shape <- if (is.list(kernel)) lengths(kernel) else dim(kernel)
  if (length(shape) == 2 && all(shape > 10 * dim(x)[1:2])) {
    inform(
      "The kernel is ", format_shape(shape), " cells, and the field only ",
      format_shape(dim(x)[1:2]),
      ". A number is a count of cells. Write a distance with its unit, such as \"3000 m\"."
    )
  }
}
