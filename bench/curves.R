# Time against the size of the field and of the kernel, and the planner against each forced path.

allowed_paths <- list(
  box = c("running_sums", "separable", "direct", "fft"),
  Gaussian = c("separable", "direct", "fft"),
  dense = c("direct", "fft")
)

curve_point <- function(kind, extent, side) {
  field <- dense_field(extent)
  kernel <- kernel_makers[[kind]](side)
  # Beyond these sizes the direct path takes seconds, and is never the best.
  paths <- setdiff(allowed_paths[[kind]], if (side > 17 && extent > 256 || side > 33) "direct")
  forced <- lapply(stats::setNames(nm = paths), function(path) {
    function() with_settings(list(path = path), smooth_zero(field, kernel))
  })
  planned <- function() with_settings(list(path = NULL), smooth_zero(field, kernel))
  times <- best_times(c(planned = planned, forced), rounds = 6, seconds = 0.05)
  data.frame(kind, extent, side, planned = times[["planned"]], best = min(times[paths]))
}

# The time per cell on a prime side, over that on the next power of two.
prime_penalty <- function(kind, prime) {
  kernel <- kernel_makers[[kind]](33)
  extents <- c(prime, 2^ceiling(log2(prime)))
  tasks <- lapply(lapply(extents, dense_field), function(x) function() smooth_zero(x, kernel))
  Reduce(`/`, best_times(tasks, seconds = 0.04) / extents^2)
}

bench_curves <- function(rain) {
  measure <- function(extent, side) {
    points <- expand.grid(
      kind = names(kernel_makers), extent = extent, side = side, stringsAsFactors = FALSE
    )
    do.call(rbind, do.call(Map, c(curve_point, points)))
  }
  by_extent <- measure(2^(6:13), 33)
  by_side <- measure(2048, c(3, 5, 7, 9, 13, 17, 33, 65, 129, 257, 513))
  draw_curves(by_extent, by_side, ".build/curves.png")

  points <- rbind(by_extent, by_side)
  loss <- points$planned / points$best
  worst <- points[which.max(loss), ]
  penalties <- outer(names(kernel_makers), c(127, 509, 1021, 2039, 4093), Vectorize(prime_penalty))
  write_table("The planner, over the fastest forced path", table_row(
    points = nrow(points), "within 20%" = sum(loss <= 1.2), median = stats::median(loss),
    worst = max(loss), at = sprintf("%s %d on %d", worst$kind, worst$side, worst$extent),
    "worst prime side over the next power of 2" = max(penalties)
  ))
}

draw_curves <- function(by_extent, by_side, path) {
  grDevices::png(path, 1100, 450, res = 100)
  on.exit(grDevices::dev.off())
  graphics::par(mfrow = c(1, 2), mar = c(4, 4.5, 2.5, 1), las = 1)
  colors <- grDevices::palette.colors(8)[c(6, 7, 4)]
  panel <- function(points, along, ...) {
    x <- unique(points[[along]])
    times <- lapply(points[c("planned", "best")], matrix, length(x), byrow = TRUE)
    graphics::matplot(
      x, times$planned, "l", 1, 2, col = colors, log = "xy", ylab = "ms", yaxt = "n", ...
    )
    graphics::axis(2, graphics::axTicks(2), figure(graphics::axTicks(2)))
    graphics::matpoints(x, times$best, pch = 1, col = colors)
  }
  panel(by_extent, "extent", xlab = "Side of the field", main = "Kernel of 33 x 33")
  graphics::legend(
    "topleft", c(names(kernel_makers), "fastest forced path"),
    col = c(colors, "black"), lty = c(1, 1, 1, NA), pch = c(NA, NA, NA, 1), bty = "n"
  )
  panel(by_side, "side", xlab = "Side of the kernel", main = "Field of 2048 x 2048")
}
