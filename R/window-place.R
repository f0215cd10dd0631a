# The `window-` files make windows: the neighborhoods around a cell. window-kernels.R builds their
# weights, window-distances.R measures grids in km, window-advice.R gives messages, and
# window-help.R is the help on distances. This file places a window in km on a grid, whose
# "geometry" is the `spacing` of its cells in km, and on the sphere also its `north` latitude and
# `steps` in radians.
#
# The Rust engine takes a window in one of these forms:
#
# * two integers: the sides of a box;
# * one or two doubles: the radii of a disk;
# * a matrix of weights, or a list of the two vectors whose outer product that matrix is;
# * on the sphere, a list with a `profile` (the shape's name), `lengths`, `north` and `steps`.

is_on_sphere <- function(window) {
  is.list(window) && !is.null(window[["north"]])
}

#' @export
print.smoothier_kernel <- function(x, ...) {
  measure <- c(
    box = "width", gaussian = "sigma", disk = "radius", circle = "radius", epanechnikov = "radius"
  )
  lengths <- paste(plain(unique(x$lengths)), collapse = " x ")
  cat("A", x$profile, "kernel of", measure[[x$profile]], lengths, "km")
  is_ellipse <- x$profile != "box" && length(unique(x$lengths)) == 2
  cat(if (is_ellipse) ", which is one ellipse", "\n", sep = "")
  invisible(x)
}

# Returns the distance from one edge of a `window` in km to the other.
window_span <- function(window) {
  window$lengths * switch(window$profile, box = 1, gaussian = 2 * window$truncate, 2)
}

# Converts those of the `windows` that are in km to the engine's forms for a `grid`. `tell` takes
# any message about them.
place_windows <- function(windows, grid, resolution, tell = inform) {
  is_in_km <- vapply(windows, is_distance_window, NA)
  if (!any(is_in_km)) {
    return(windows)
  }
  geometry <- grid_geometry(grid, resolution)
  spans <- vapply(windows[is_in_km], function(window) rep_len(window_span(window), 2), c(0, 0))
  sizes <- if (is.null(geometry$north)) geometry$spacing else geometry$spacing[1]
  is_small <- spans < sizes * (1 - 1e-6)
  if (any(is_small)) {
    tell(
      "A window of ", plain(signif(min(spans[is_small]), 4)), " km is narrower than a cell of ",
      paste(plain(unique(signif(sizes, 4))), collapse = " x "), " km, and is one cell wide."
    )
  }
  if (is.null(resolution)) tell_of_scale(grid, geometry, spans[1], tell)
  place <- if (is.null(geometry$north)) place_in_cells else place_on_sphere
  replace(windows, is_in_km, lapply(windows[is_in_km], place, geometry))
}

# Says so if a projection's distances differ from those on the ground by more than 5%. The message
# takes a window's `span` as its example.
tell_of_scale <- function(grid, geometry, span, tell) {
  is_map <- !is.null(grid[["spacing"]]) || !is.na(
    unit_metres(grid_of_centers(grid)[["crs"]] %||% "")
  )
  scale <- if (is_map) ground_scale(grid, geometry$spacing)
  if (isTRUE(abs(scale - 1) > 0.05)) {
    tell(
      "Distances are measured on the grid's projection. At its middle, ", plain(signif(span, 4)),
      " km there is ", plain(signif(span * scale, 3)),
      " km on the ground. To measure on the ground, ",
      "give `resolution = \"", plain(signif(mean(geometry$spacing) * scale, 3)), " km\"`."
    )
  }
}

# Converts a window in km to cells on a plane. A window that `matches_box` stands for a box of some
# width, and becomes what size_windows() makes of that width in cells.
place_in_cells <- function(window, geometry) {
  # Rounding in a grid's coordinates must not cost a window its outermost cells, or gain it any.
  cells <- window$lengths / geometry$spacing
  cells <- ifelse(abs(cells / (round(2 * cells) / 2) - 1) < 1e-6, round(2 * cells) / 2, cells)
  if (max(cells) > limits$kernel_side) {
    abort(
      "A window of ", plain(max(window$lengths)), " km would be more than ",
      plain(limits$kernel_side), " cells wide.",
      kind = "limit"
    )
  }
  matches_box <- isTRUE(window[["matches_box"]])
  if (matches_box && window$profile == "gaussian") {
    return(gaussian_sides(sqrt(pmax(12 * cells^2 - 1, 0) / 12)))
  }
  switch(window$profile,
    box = as.integer(2 * floor(cells / 2) + 1),
    disk = check_radius(cells, "radius", 2),
    circle = circle_window(pmax(check_radius(cells, "radius", 2) - 0.5 * matches_box, 0)),
    epanechnikov = kernel_epanechnikov(cells),
    gaussian = if (window$angle %% 180 == 0) {
      kernel_gaussian(cells, 0, window$truncate)
    } else {
      gaussian_kernel(rep_len(window$lengths, 2), window$angle, window$truncate, geometry$spacing)
    }
  )
}

# Converts a window in km to the engine's form for a lon-lat grid, with its lengths in radians.
place_on_sphere <- function(window, geometry) {
  lengths <- window$lengths / earth_radius
  if (window$profile != "box" && length(unique(lengths)) > 1) {
    abort("On a lon-lat grid, a ", window$profile, " kernel takes one distance.")
  }
  # The engine takes the east-west length first.
  lengths <- if (window$profile == "gaussian") lengths[1] * c(1, window$truncate) else rev(lengths)
  # On the sphere a disk has only whole cells, so a circle is the same.
  profile <- if (window$profile == "circle") "disk" else window$profile
  c(list(profile = profile, lengths = lengths), geometry[c("north", "steps")])
}

check_sphere_boundary <- function(boundary) {
  if (boundary[1] != boundary[2] || !boundary[1] %in% c("zero", "renormalize")) {
    abort_argument(
      "boundary", "be \"zero\" or \"renormalize\" for a distance on a lon-lat grid",
      quoted(unique(boundary)), " A global grid wraps by itself."
    )
  }
}

# Returns the `window` for the transpose of a field. A window on the sphere is already made for the
# transpose.
turn_window <- function(window) {
  if (is.matrix(window)) t(window) else if (is_on_sphere(window)) window else rev(window)
}

# Transposes each layer of an array.
turn_field <- function(x) {
  turned <- layer_cells(x)
  dim(turned) <- dim(x)[c(2, 1, seq_along(dim(x))[-(1:2)])]
  turned
}

# Returns how many rows a window reaches on each side of its center.
window_reach <- function(window) {
  if (is_on_sphere(window)) {
    radius <- window$lengths[length(window$lengths)] / if (window$profile == "box") 2 else 1
    return(floor(min(radius, pi) / window$steps[2]) + 1)
  }
  if (is.list(window)) {
    return(length(window[[1]]) %/% 2)
  }
  if (is.matrix(window)) nrow(window) %/% 2 else if (is.integer(window)) window[1] %/% 2 else
    ceiling(window[1])
}
