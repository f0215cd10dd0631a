# The scorecard of two models.

# For these a lower score is the better. A bias is best at 1, and spread is neither.
lower_is_better <- "(^|_)(far|f|bs|rmse|brier|crps|divergence)$"
has_no_better <- "_bias$|^dispersion_fss$"

# `models` names the two, if they are known.
plot_scorecard <- function(tables, keys, models, given) {
  subject <- if (is.null(models)) "First model" else paste0(models[1], ", against\n", models[2])
  across <- if ("lead" %in% keys) "lead" else "size"
  draw_groups(tables, setdiff(keys, "lead"), function(table, score, group) {
    draw_scorecard(table, across, score, group, subject, given)
  })
}

draw_scorecard <- function(table, across, score, group, subject, given) {
  down <- setdiff(level_columns(table), across)
  table <- table[do.call(order, unname(c(table[c(down, across)]))), ]
  rows <- group_titles(table, down, with_names = FALSE)
  columns <- factor(table[[across]])
  is_higher <- table$estimate > 0
  is_better <- is_higher != grepl(lower_is_better, score) | grepl(has_no_better, score) & is_higher
  is_clear <- (table$lower > 0 | table$upper < 0) %in% TRUE
  col <- line_colors(given, 2)
  ink <- ifelse(is_better, col[1], col[2])
  graphics::plot.new()
  graphics::plot.window(c(0.5, nlevels(columns) + 0.5), c(0.5, nlevels(rows) + 0.5))
  graphics::abline(h = seq_len(nlevels(rows)), col = "gray90")
  marks <- ifelse(table$estimate == 0, 3, ifelse(is_higher, 24, 25))
  graphics::points(
    as.integer(columns), as.integer(rows), cex = 1.2 + is_clear, col = ink, pch = marks,
    bg = ifelse(is_clear, ink, "white")
  )
  graphics::axis(1, seq_len(nlevels(columns)), levels(columns))
  graphics::axis(2, seq_len(nlevels(rows)), levels(rows), cex.axis = 0.8)
  graphics::box()
  is_lower <- grepl(lower_is_better, score)
  words <- if (grepl(has_no_better, score)) c("higher", "lower") else c("better", "worse")
  draw_legend(
    c(words, "interval\nholds 0"), subject, col = c(col, "gray30"), pt.bg = c(col, "white"),
    pch = c(if (is_lower) 25:24 else 24:25, 24)
  )
  names <- c(threshold = "Threshold", size = size_legend(table))
  draw_titles(list(
    main = paste(c(paste0(column_label(score), ", difference"), group), collapse = "\n"),
    xlab = if (across == "lead") "Lead time (h)" else size_label(table[["size_unit"]]),
    ylab = sub("^size", "Size", toString(names[down]))
  ), given)
}
