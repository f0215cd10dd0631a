# Builds kernels: the matrices of weights with which a field is smoothed.

#' Centered, normalized kernels
#'
#' Kernels for [smooth_field()]. Each is a matrix with odd sides whose weights sum to 1, so it
#' neither shifts nor scales a field. A length is a number of cells, or a [distance][distances] such
#' as `"25 km"`.
#'
#' * `kernel_box()` has equal weights.
#' * `kernel_disk()` weighs each cell by the exact area of the disk inside it.
#' * `kernel_circle()` has equal weights on the cells whose centers are within the radius, as in
#'   MET.
#' * `kernel_gaussian()` samples a Gaussian out to `ceiling(truncate * sigma)` cells from the
#'   center. If it is rotated by `angle`, that limit uses its standard deviation along each
#'   dimension of the grid.
#' * `kernel_epanechnikov()` has the weights `max(0, 1 - (distance / radius)^2)`.
#' * `kernel_shuman()` is the 9-point operator of [shuman_smooth()], the 25-point operator for two
#'   indices, and so on.
#'
#' @param size One odd number or distance, or two for the rows and the columns.
#' @param radius One positive number or distance, or two for the axes of one ellipse. For a disk of
#'   each radius, use `Map(kernel_disk, radii)`.
#' @param sigma One positive number or distance, or two for the first and the second dimension.
#' @param angle Number. The degrees by which the axis of `sigma[1]` turns from the first dimension
#'   towards the second: counterclockwise, as [image()] draws a matrix.
#' @param truncate Positive number. The half-width, in standard deviations.
#' @param mu Numeric vector. The smoothing indices: see [shuman_smooth()].
#' @return A numeric matrix. With a distance, an object that describes the kernel, and is turned
#'   into weights once the field's grid is known.
#' @family smoothing functions
#' @examples
#' kernel_box(c(1, 5))
#' kernel_disk(1.5)
#' kernel_epanechnikov(2)
#' kernel_shuman(0.5)
#' image(kernel_gaussian(c(8, 2), angle = 30), asp = 1)
#' @name kernels
NULL

#' @rdname kernels
#' @export
kernel_box <- function(size) {
  if (!missing(size) && is_distance(size)) {
    return(new_distance_window("box", as_kilometres(size, "size", 1:2)))
  }
  size <- check_cells(rep_len(check_odd_sizes(size, "size", 1:2), 2), "kernel", "`size`")
  matrix(1 / prod(size), size[1], size[2])
}

#' @rdname kernels
#' @export
kernel_disk <- function(radius) {
  if (!missing(radius) && is_distance(radius)) {
    return(round_distance_window("disk", radius))
  }
  disk_kernel(check_radius(radius, "radius", 1:2))
}

#' @rdname kernels
#' @export
kernel_circle <- function(radius) {
  if (!missing(radius) && is_distance(radius)) {
    return(round_distance_window("circle", radius))
  }
  radius <- check_numbers(radius, "radius", 1:2, min = 0)
  check_radius(radius + 0.5, "radius", 1:2)
  circle_kernel(radius)
}

#' @rdname kernels
#' @export
kernel_gaussian <- function(sigma, angle = 0, truncate = 4) {
  angle <- check_number(angle, "angle", min = -1e15, max = 1e15)
  truncate <- check_number(truncate, "truncate", above = 0)
  if (!missing(sigma) && is_distance(sigma)) {
    sigma <- as_kilometres(sigma, "sigma", 1:2)
    return(new_distance_window("gaussian", sigma, angle = angle, truncate = truncate))
  }
  gaussian_kernel(rep_len(check_numbers(sigma, "sigma", 1:2, above = 0), 2), angle, truncate)
}

#' @rdname kernels
#' @export
kernel_epanechnikov <- function(radius) {
  if (!missing(radius) && is_distance(radius)) {
    return(round_distance_window("epanechnikov", radius))
  }
  squares <- lapply(rep_len(check_radius(radius, "radius", 1:2), 2), function(radius) {
    reach <- ceiling(radius) - 1
    (-reach:reach / radius)^2
  })
  normalized(pmax(1 - outer(squares[[1]], squares[[2]], "+"), 0))
}

#' @rdname kernels
#' @export
kernel_shuman <- function(mu) {
  mu <- check_numbers(mu, "mu")
  check_cells(rep(2 * length(mu) + 1, 2), "kernel", "`mu`")
  widen <- function(side, index) {
    (1 - index) / 2 * (c(side, 0, 0) + c(0, 0, side)) + index * c(0, side, 0)
  }
  kernel <- tcrossprod(Reduce(widen, mu, 1))
  if (!all(is.finite(kernel))) abort_argument("mu", "give finite weights", describe(mu))
  kernel
}

check_radius <- function(radius, arg, lengths = 1) {
  radius <- check_numbers(radius, arg, lengths, above = 0)
  check_cells(rep(2 * ceiling(max(radius) - 0.5) + 1, 2), "kernel", paste0("`", arg, "`"))
  radius
}

# Returns equal weights on the cells whose centers are within one `radius`, or two for an ellipse.
circle_kernel <- function(radius) {
  squares <- lapply(rep_len(radius, 2), function(radius) {
    (-floor(radius):floor(radius) / max(radius, 1))^2
  })
  # Rounding must not cost a circle of radius 5 the cell that is 3 down and 4 across.
  normalized(outer(squares[[1]], squares[[2]], "+") <= 1 + 1e-12)
}

# Returns a circle as the engine takes it. The smallest circles fill their square, and become boxes,
# which are counted exactly.
circle_window <- function(radius) {
  kernel <- circle_kernel(radius)
  if (all(kernel > 0)) dim(kernel) else kernel
}

disk_kernel <- function(radius) {
  engine_result(engine_disk(radius, engine_settings()), "radius")
}

# Returns the weights of a Gaussian that is turned by `angle` degrees. `sigma` is in the unit of
# `spacing`, the size of a cell.
gaussian_kernel <- function(sigma, angle, truncate, spacing = c(1, 1)) {
  cosine <- cospi(angle %% 180 / 180)
  sine <- sinpi(angle %% 180 / 180)
  is_rotated <- sigma[1] != sigma[2] && sine != 0
  spread <- (if (is_rotated) sqrt((cosine * sigma)^2 + (sine * rev(sigma))^2) else sigma) / spacing
  reach <- ceiling(truncate * spread)
  check_cells(2 * reach + 1, "kernel", "`sigma` and `truncate`")
  if (!is_rotated) {
    return(tcrossprod(gaussian_side(spread[1], reach[1]), gaussian_side(spread[2], reach[2])))
  }
  down <- -reach[1]:reach[1] * spacing[1]
  across <- -reach[2]:reach[2] * spacing[2]
  along <- outer(cosine * down, sine * across, "+") / sigma[1]
  athwart <- outer(-sine * down, cosine * across, "+") / sigma[2]
  normalized(exp(-(along^2 + athwart^2) / 2))
}

# Returns the two vectors whose outer product is a Gaussian window, cut off at 4 `sigma`.
gaussian_sides <- function(sigma) {
  lapply(rep_len(sigma, 2), function(sigma) gaussian_side(sigma, ceiling(4 * sigma)))
}

# Returns the weights of a Gaussian along one dimension, out to `reach` cells on each side.
gaussian_side <- function(sigma, reach) {
  if (reach == 0) 1 else normalized(exp(-(-reach:reach / sigma)^2 / 2))
}

normalized <- function(weights) {
  weights / sum(weights)
}

# Makes a round window in km. Two distances as its `radius` are easily taken for two windows.
round_distance_window <- function(profile, radius) {
  radii <- as_kilometres(radius, "radius", 1:2)
  if (length(unique(radii)) == 2 && is.null(session$told_of_ellipse)) {
    session$told_of_ellipse <- TRUE
    inform(
      "Two radii make one ellipse. For a window of each radius, use `Map(kernel_", profile,
      ", radii)`. This is said once in a session."
    )
  }
  new_distance_window(profile, radii)
}
