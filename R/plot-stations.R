# This file draws the reliability diagram of scores at stations, with base graphics.

plot_reliability <- function(x, by, given) {
  check_plot_columns(x, c("probability", "observed_events"))
  groups <- by %||% setdiff(varying(x, table_groups(x)), "lead")
  x <- distinct_cases(x, "x")
  keys <- group_columns(x, groups, "x")
  shown <- c(groups, varying(keys, columns_of(x, "setting")), "threshold")
  shown <- setdiff(shown, c("units", "period"))
  panels <- split(x, joint_labels(new_table(keys), unique(shown)))
  with_many_panels(length(panels), Map(draw_reliability, panels, names(panels), list(given)))
}

# Draws one reliability diagram, with a line for each size. Each point stands for the probabilities
# that round to one tenth, and grows with its share of the stations.
draw_reliability <- function(table, title, given) {
  sizes <- sort(unique(table$size))
  col <- line_colors(given, length(sizes))
  pch <- rep_len(series_marks, length(sizes))
  graphics::plot.new()
  graphics::plot.window(c(0, 1), c(0, 1))
  graphics::abline(0, 1, col = "gray60")
  graphics::abline(h = mean(table$observed_events), col = "gray30", lty = 3)
  for (line in seq_along(sizes)) {
    rows <- table[table$size == sizes[line], ]
    totals <- rowsum(cbind(rows$probability, rows$observed_events, 1), round(10 * rows$probability))
    graphics::lines(
      totals[, 1:2, drop = FALSE] / totals[, 3], type = "o", col = col[line], pch = pch[line],
      lwd = 1.6, cex = 0.6 + 1.6 * sqrt(totals[, 3] / nrow(rows))
    )
  }
  draw_axes()
  draw_legend(
    c(size_texts(sizes, table[["size_unit"]][1]), "reliable", "base rate"), "Size",
    col = c(col, "gray60", "gray30"), pch = c(pch, NA, NA), lty = c(rep(1, length(sizes) + 1), 3)
  )
  draw_titles(list(main = title, xlab = "Forecast probability", ylab = "Observed frequency"), given)
}
