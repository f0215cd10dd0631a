# The panel that shows a field.

# `place` holds the coordinates of the cells: two vectors for a regular grid, or two matrices.
draw_field <- function(values, place, zlim, col, labels, given = list()) {
  corners <- lapply(place, cell_corners)
  graphics::plot.new()
  graphics::plot.window(range(corners[[1]]), range(corners[[2]]), xaxs = "i", yaxs = "i")
  if (is.matrix(place[[1]])) {
    fill <- value_colors(values, zlim, col)
    graphics::polygon(cell_outlines(corners[[1]]), cell_outlines(corners[[2]]), col = fill, border = fill)
  } else {
    can_raster <- identical(grDevices::dev.capabilities("rasterImage")$rasterImage, "yes")
    rising <- matrix(as.double(values), nrow(values))[order(place[[1]]), order(place[[2]]), drop = FALSE]
    graphics::image(
      sort(corners[[1]]), sort(corners[[2]]), rising,
      zlim = zlim, col = col, add = TRUE, useRaster = can_raster
    )
  }
  graphics::axis(1)
  graphics::axis(2)
  graphics::box()
  draw_color_bar(zlim, col)
  draw_titles(labels, given)
}

# Halfway between the centers, and as far again beyond the outermost.
cell_corners <- function(centers) {
  between <- function(centers) {
    count <- nrow(centers)
    beyond <- function(last, inner, step) {
      if (count > 1) 2 * centers[last, ] - centers[inner, ] else centers[1, ] + step
    }
    extended <- rbind(beyond(1, 2, -1), centers, beyond(count, count - 1, 1))
    (extended[-1, , drop = FALSE] + extended[-(count + 2), , drop = FALSE]) / 2
  }
  if (is.matrix(centers)) t(between(t(between(centers)))) else c(between(cbind(centers)))
}

# One coordinate of each cell's four corners, with NA between cells.
cell_outlines <- function(corners) {
  last <- dim(corners)
  c(rbind(
    c(corners[-last[1], -last[2]]), c(corners[-1, -last[2]]), c(corners[-1, -1]),
    c(corners[-last[1], -1]), NA
  ))
}
