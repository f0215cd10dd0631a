# This file draws the fields of a verification set, and their histograms.

#' Look at a verification set
#'
#' `plot()` draws the observed and the forecast field on one color scale, with the borders of
#' countries and US states if the set has `map = TRUE` and the maps package is installed. `hist()`
#' draws their histograms, and `summary()` prints the distribution of their values.
#'
#' @param x,object A verification set, from [make.SpatialVx()].
#' @param ... For `plot()`, `breaks` between the colors, and labels such as `main` and `xlab`;
#'   others are ignored. For `hist()`, any argument of [graphics::hist()].
#' @param col Vector of colors, from low values to high.
#' @param zlim Two numbers. The range of the color scale.
#' @param mfrow Two whole numbers. The layout, or `NULL` to use the current one.
#' @param threshold.num Whole number. If given, only the values at or above that threshold of the
#'   set are counted.
#' @inheritParams hoods2d
#' @return `hist()` and `summary()` return a list of `X` and `Xhat`, invisibly.
#' @family SpatialVx functions
#' @examples
#' rain <- example_rain()
#' set <- make.SpatialVx(rain$observed, rain$forecast, thresholds = c(1, 5), units = "mm/h")
#' plot(set)
#' hist(set, threshold.num = 1)
#' summary(set)
#' @export
plot.smoothier_set <- function(x, ..., time.point = 1, obs = 1, model = 1, col = NULL, zlim = NULL,
                               mfrow = c(1, 2)) {
  fields <- set_case(x, time.point, obs, model, "x")[c("observed", "forecast")]
  zlim <- check_limits(zlim %||% finite_range(unlist(lapply(fields, as.double))), "zlim")
  col <- check_colors(col %||% field_colors(), "col")
  place <- set_coordinates(x)
  is_map <- isTRUE(attr(x, "map")) && !is.null(place)
  place <- place %||% lapply(dim(fields[[1]]), seq_len)
  axes <- if (is_map) c("Longitude", "Latitude") else c("x", "y")
  titles <- set_titles(x, obs, model)
  with_panels(mfrow = mfrow, insist = !missing(mfrow), for (side in 1:2) {
    labels <- list(main = titles[side], xlab = axes[1], ylab = axes[2])
    draw_field(fields[[side]], place, zlim, col, labels, list(...), is_map)
  })
}

#' @rdname plot.smoothier_set
#' @importFrom graphics hist
#' @export
hist.smoothier_set <- function(x, ..., time.point = 1, obs = 1, model = 1, threshold.num = NULL) {
  case <- set_case(x, time.point, obs, model, "x")
  lowest <- c(-Inf, -Inf)
  if (!is.null(threshold.num)) {
    index <- check_index(threshold.num, "threshold.num", length(case$labels))
    lowest <- vapply(case$thresholds, `[`, 0, index)
  }
  titles <- set_titles(x, obs, model)
  draw <- function(side) {
    values <- as.double(case[[side]])
    values <- values[which(is.finite(values) & values >= lowest[side])]
    labels <- list(main = titles[side], xlab = "Value", ylab = "Cells", las = 0)
    if (length(values) > 0) {
      return(do.call(graphics::hist, c(quote(values), utils::modifyList(labels, list(...)))))
    }
    graphics::plot.new()
    graphics::text(0.5, 0.5, "No values")
    draw_titles(labels["main"])
  }
  histograms <- NULL
  with_panels(mfrow = c(1, 2), {
    graphics::par(mar = c(4, 4, 3, 1))
    histograms <- lapply(c(X = 1, Xhat = 2), draw)
  })
  invisible(histograms)
}

set_titles <- function(x, obs, model) {
  names <- c(
    field_names(x, "obs.name", "nobs")[obs], field_names(x, "model.name", "nforecast")[model]
  )
  quantity <- trimws(set_heading("", attr(x, "field.type"), attr(x, "units")))
  paste0(names, if (nzchar(quantity)) "\n", quantity)
}

# Returns the two coordinates of a set's cells, as draw_field() takes them. The result is NULL if
# the set's `loc` only numbers the rows and columns.
set_coordinates <- function(x) {
  shape <- attr(x, "xdim")[1:2]
  loc <- unname(as_layer(attr(x, "loc"), "loc"))
  if (identical(loc, cell_indices(shape))) {
    return(NULL)
  }
  if (!all(is.finite(loc))) abort_first_cell("loc", "be finite to be drawn", loc, !is.finite(loc))
  lapply(1:2, function(axis) {
    centers <- matrix(loc[, axis], shape[1], shape[2], byrow = isTRUE(attr(x, "loc.byrow")))
    span <- finite_range(centers)
    is_rising <- centers[length(centers)] >= centers[1]
    if (isTRUE(attr(x, "projection"))) {
      centers
    } else {
      seq(span[2 - is_rising], span[1 + is_rising], length.out = shape[axis])
    }
  })
}
