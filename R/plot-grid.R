# A grid holds scores by size and threshold, and is drawn as a quilt or as lines.

short_labels <- function(labels) {
  numbers <- suppressWarnings(as.double(labels))
  if (anyNA(numbers)) sub("^threshold ", "", labels) else as.character(signif(numbers, 4))
}

draw_grid_quilt <- function(grid, method, name, given, add_text = FALSE) {
  rows <- order(grid$sizes)
  labels <- list(main = paste(c(method, name), collapse = "\n"), ylab = size_title(grid$unit))
  draw_quilt(
    grid$values[rows, , drop = FALSE], grid$sizes[rows], grid$thresholds, labels, given, add_text
  )
}

draw_grid_lines <- function(grid, method, name, given, ...) {
  labels <- list(main = method, xlab = size_title(grid$unit), ylab = name)
  draw_lines(grid$sizes, grid$values, grid$thresholds, labels, given, ...)
}

table_grid <- function(table, values) {
  sizes <- sort(unique(table$size))
  has_thresholds <- !is.null(table[["threshold"]])
  levels <- if (has_thresholds) table$threshold else rep(0, nrow(table))
  thresholds <- sort(unique(levels))
  grid <- matrix(NA_real_, length(sizes), length(thresholds))
  grid[cbind(match(table$size, sizes), match(levels, thresholds))] <- values
  list(
    values = grid, sizes = sizes, unit = table[["size_unit"]],
    thresholds = if (has_thresholds) threshold_parts(table)$text[match(thresholds, levels)] else "",
    title = if (has_thresholds) threshold_title(table) else ""
  )
}
