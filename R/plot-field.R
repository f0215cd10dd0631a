# This file draws the panel that shows a field, with its coastlines and its color bar.

# Draws a matrix of `values` as colored cells. `place` holds the coordinates of the cells: two
# vectors for a regular grid, or two matrices. Values beyond `zlim`, or beyond any `breaks` that are
# `given`, take the color at that end of the scale.
draw_field <- function(values, place, zlim, col, labels, given = list(), is_map = FALSE,
                       coast = if (is_map) lon_lat_coastlines(), has_color_bar = TRUE) {
  breaks <- check_breaks(given[["breaks"]])
  if (!is.null(breaks)) {
    classes <- findInterval(as.double(values), breaks, all.inside = TRUE, left.open = TRUE)
    values <- matrix(classes - 0.5, nrow(values))
    zlim <- c(0, length(breaks) - 1)
    col <- col[round(seq(1, length(col), length.out = zlim[2]))]
  }
  values <- matrix(pmin(pmax(as.double(values), zlim[1]), zlim[2]), nrow(values))
  corners <- lapply(place, cell_corners)
  spans <- Map(corners, c("xlim", "ylim"), f = function(axis, name) {
    if (is.null(given[[name]])) range(axis) else check_limits(given[[name]], name)
  })
  old_par <- graphics::par(mar = graphics::par("mar"))
  on.exit(graphics::par(old_par))
  graphics::plot.new()
  on_each_redraw(graphics::par(pin = true_proportions(spans, is_map)))
  graphics::plot.window(spans[[1]], spans[[2]], xaxs = "i", yaxs = "i")
  # R would go on clipping to the panel as it was before its size changed.
  graphics::clip(spans[[1]][1], spans[[1]][2], spans[[2]][1], spans[[2]][2])
  if (anyNA(values)) on_each_redraw(draw_missing_ground())
  if (is.matrix(place[[1]])) {
    fill <- value_colors(values, zlim, col)
    graphics::polygon(
      cell_outlines(corners[[1]]), cell_outlines(corners[[2]]), col = fill, border = fill
    )
  } else {
    is_even <- !anyNA(vapply(corners, even_step, 0))
    evened <- function(axis) seq(min(axis), max(axis), along.with = axis)
    if (is_even) corners <- lapply(corners, evened)
    can_raster <- identical(grDevices::dev.capabilities("rasterImage")$rasterImage, "yes")
    rising <- values[order(place[[1]]), order(place[[2]]), drop = FALSE]
    graphics::image(
      sort(corners[[1]]), sort(corners[[2]]), rising,
      zlim = zlim, col = col, add = TRUE, useRaster = can_raster && is_even
    )
  }
  draw_axes()
  if (!is.null(coast)) graphics::lines(coast, col = "gray25", lwd = 0.7)
  if (has_color_bar) on_each_redraw(draw_color_bar(zlim, col, breaks = breaks))
  draw_titles(labels, given)
}

check_breaks <- function(breaks) {
  is_valid <- is.numeric(breaks) && length(breaks) > 1 &&
    isFALSE(is.unsorted(breaks, strictly = TRUE))
  if (!is.null(breaks) && !is_valid) {
    abort_argument("breaks", "be two or more numbers in ascending order", describe(breaks))
  }
  breaks
}

# Fills the panel with the gray that shows through missing cells. White would look like a dry cell.
draw_missing_ground <- function() {
  panel <- graphics::par("usr")
  graphics::rect(panel[1], panel[3], panel[2], panel[4], col = "gray65", border = NA)
  graphics::legend(
    beside_panel(0), panel[3], "no value", pch = 15, pt.cex = 1.4, col = "gray65", bty = "n",
    cex = 0.8, xpd = NA
  )
}

# Returns the largest panel, in inches, that keeps the field's proportions. A field that is at least
# five times as long as it is wide is stretched to fill the room instead.
true_proportions <- function(limits, is_map) {
  spans <- vapply(limits, diff, 0)
  if (is_map) spans[1] <- spans[1] * abs(cospi(mean(limits[[2]]) / 180))
  room <- graphics::par("pin")
  if (min(room) > 0 && 5 * min(spans) > max(spans)) spans * min(room / spans) else room
}

# Returns one coordinate of each cell's four corners, with NA between cells, as polygon() takes it.
cell_outlines <- function(corners) {
  last <- dim(corners)
  c(rbind(
    c(corners[-last[1], -last[2]]), c(corners[-1, -last[2]]), c(corners[-1, -1]),
    c(corners[-last[1], -1]), NA
  ))
}

# Returns the longitudes and latitudes of coasts and borders, with NA between the lines.
coastlines <- function() {
  if (!rlang::is_installed("maps")) {
    inform("Install the package maps to draw coastlines.")
    return(NULL)
  }
  lines <- lapply(c("world", "state"), function(name) {
    rbind(do.call(cbind, maps::map(name, plot = FALSE)[c("x", "y")]), NA)
  })
  do.call(rbind, lines)
}

# Returns the coastlines twice, 360 degrees apart, since grids count longitude from -180 or from 0.
lon_lat_coastlines <- function() {
  lines <- coastlines()
  if (!is.null(lines)) rbind(lines, cbind(lines[, 1] + 360, lines[, 2]))
}
