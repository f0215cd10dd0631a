# This file has FeatureAxis(), which fits a major and a minor axis to the convex hull of an object.

#' The axes of an object
#'
#' Fits a standardized major axis to the convex hull of an object's outline, as SpatialVx does. Here
#' x is the column and y is the row, which is the reverse of the centroid in [FeatureProps()].
#'
#' The outline has the cells on both sides of the object's edge, so lengths are about two cells too
#' long, and the angle of a small object is unreliable. `aspect.ratio` can be above 1.
#'
#' @param x,object A mask of one object, from [FeatureFinder()]. For the methods, its axes.
#' @param fac Number. It multiplies the length of the major axis, but not that of the minor one.
#' @param flipit Flag. Transpose the mask first?
#' @param twixt Flag. Give the major angle from -90 to 90 degrees, instead of from 0 to 180?
#' @param zoom Flag. Draw only the surroundings of the object?
#' @param ... For `plot()`, labels such as `main`.
#' @return `NULL` if x and y are uncorrelated, as in most rectangles and disks. Otherwise a list of
#'   class `"FeatureAxis"`:
#'
#' * `OrientationAngle` and `lengths` are lists of `MajorAxis` and `MinorAxis`.
#' * `aspect.ratio` is the minor length over the major.
#' * `pts` holds the corners of the hull, and `sma.fit` the coefficients of the fit.
#' * `z`, `chull`, `MajorAxis`, `MinorAxis` and `MidPoint` are the mask and its geometry, in the
#'   types of the spatstat package.
#' @family SpatialVx object functions
#' @examples
#' mask <- disjointer(volcano > 170)[[1]]
#' axes <- FeatureAxis(mask)
#' summary(axes)
#' plot(axes, zoom = TRUE)
#' @export
FeatureAxis <- function(x, fac = 1, flipit = FALSE, twixt = FALSE) {
  object <- read_mask(x, "x")
  fac <- check_number(fac, "fac", above = 0)
  twixt <- check_flag(twixt, "twixt")
  if (check_flag(flipit, "flipit")) {
    flipped <- t(paint_objects(object))
    object <- list(
      segments = list(join_segments(find_objects(flipped)$segments)), shape = dim(flipped)
    )
    x <- new_masks(object)[[1]]
  }
  corners <- object_hulls(object)[[1]]
  axis <- fit_axis(corners)
  if (is.null(axis)) {
    return(NULL)
  }
  if (fac != 1) {
    inform_once(
      "fac of axes",
      "As in SpatialVx, `fac` and `areafac` scale only the major axis, and so divide the aspect ",
      "ratio."
    )
  }
  angles <- list(MajorAxis = axis$angle, MinorAxis = (axis$angle + 90) %% 180)
  if (twixt && axis$angle > 90) angles$MajorAxis <- axis$angle - 180
  lengths <- list(MajorAxis = fac * axis$major, MinorAxis = axis$minor)
  geometry <- axis_geometry(axis, corners, object$shape)
  structure(
    list(
      z = x, chull = geometry$hull, pts = corners, MajorAxis = geometry$major,
      MinorAxis = geometry$minor, OrientationAngle = angles,
      aspect.ratio = lengths$MinorAxis / lengths$MajorAxis, MidPoint = geometry$middle,
      lengths = lengths, sma.fit = describe_fit(axis, corners)
    ),
    class = "FeatureAxis"
  )
}

# Returns for each object a matrix of the x and y of its hull's corners, counterclockwise.
object_hulls <- function(objects) {
  outline <- engine_result(
    engine_object_outlines(objects$segments, objects$shape, engine_settings())
  )
  points <- cbind(outline$column, outline$row)
  lapply(unname(split(seq_along(outline$object), as.integer(outline$object))), function(rows) {
    points[rows[rev(grDevices::chull(points[rows, 1], points[rows, 2]))], , drop = FALSE]
  })
}

# Fits a line to the `corners` of a hull, and measures the hull along it and across it. The result
# is `NULL` if the line has no direction.
fit_axis <- function(corners) {
  covariance <- stats::var(corners)
  if (!isTRUE(covariance[1, 2] != 0)) {
    return(NULL)
  }
  x <- corners[, 1]
  y <- corners[, 2]
  slope <- sign(covariance[1, 2]) * sqrt(covariance[2, 2] / covariance[1, 1])
  intercept <- mean(y) - slope * mean(x)
  ends <- (range(y + slope * x) - intercept) / (2 * slope)
  radians <- atan(slope) %% pi
  across <- y * cos(radians) - x * sin(radians)
  list(
    slope = slope, intercept = intercept, x = ends, y = intercept + slope * ends,
    angle = radians * 180 / pi, major = abs(ends[2] - ends[1]) * sqrt(1 + slope^2),
    minor = max(across) - min(across)
  )
}

# Returns the `angle` and the `aspect` ratio of each object, which are `NA` if it has no axis.
object_axes <- function(objects) {
  axes <- vapply(object_hulls(objects), FUN.VALUE = numeric(2), function(corners) {
    axis <- fit_axis(corners)
    if (is.null(axis)) c(NA, NA) else c(axis$angle, axis$minor / axis$major)
  })
  list(angle = axes[1, ], aspect = axes[2, ])
}

# Returns in spatstat's types the polygon of the hull, the lines of the two axes, and their middle.
axis_geometry <- function(axis, corners, shape) {
  middle <- c(mean(axis$x), mean(axis$y))
  half <- axis$minor / 2 * c(-sinpi(axis$angle / 180), cospi(axis$angle / 180))
  minor <- list(x = middle[1] + c(1, -1) * half[1], y = middle[2] + c(1, -1) * half[2])
  window <- function(type, x, y, ...) {
    parts <- list(type = type, xrange = range(x), yrange = range(y), ..., units = spatstat_units)
    structure(parts, class = "owin")
  }
  frame <- window("rectangle", c(axis$x, minor$x), c(axis$y, minor$y))
  spatstat_line <- function(line) {
    ends <- data.frame(x0 = line$x[1], y0 = line$y[1], x1 = line$x[2], y1 = line$y[2])
    parts <- list(ends = ends, window = frame, n = 1L, markformat = "none")
    structure(parts, class = c("psp", "list"))
  }
  boundary <- list(list(x = corners[, 1], y = corners[, 2]))
  point <- list(window = frame, n = 1L, x = middle[1], y = middle[2], markformat = "none")
  list(
    hull = window("polygonal", 0.5 + c(0, shape[2]), 0.5 + c(0, shape[1]), bdry = boundary),
    major = spatstat_line(axis), minor = spatstat_line(minor),
    middle = structure(point, class = "ppp")
  )
}

# Gives the fit's coefficients with their 95% intervals, in the form of the smatr package. The
# formulas are those of Warton et al. (2006), Biological Reviews 81, 259-291.
describe_fit <- function(axis, corners) {
  count <- nrow(corners)
  freedom <- if (count > 2) count - 2 else NA
  r2 <- min(stats::cor(corners)[1, 2]^2, 1)
  quantile <- stats::qt(0.975, freedom)
  unexplained <- (1 - r2) / freedom
  margin <- quantile^2 * unexplained
  slopes <- range(axis$slope * (sqrt(margin + 1) + c(-1, 1) * sqrt(margin)))
  residuals <- corners[, 2] - axis$slope * corners[, 1]
  variance <- stats::var(residuals) * (count - 1) / freedom / count +
    mean(corners[, 1])^2 * axis$slope^2 * unexplained
  intercepts <- axis$intercept + c(-1, 1) * quantile * sqrt(variance)
  table <- rbind(elevation = c(axis$intercept, intercepts), slope = c(axis$slope, slopes))
  colnames(table) <- c("coef(SMA)", "lower limit", "upper limit")
  list(
    coef = list(as.data.frame(table)), n = list(count), r2 = list(r2),
    pval = list(stats::pf(r2 / unexplained, 1, freedom, lower.tail = FALSE))
  )
}
