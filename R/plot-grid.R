# This file draws a score grid as a quilt of colored cells, or as lines. A score grid is a list of a
# matrix of `values`, the `sizes` of its rows, and the labels of its columns, called `thresholds`.

# Shortens the `labels` of thresholds: a number keeps four digits, and "threshold 2" becomes "2".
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

# Returns the score grid of some `values`, which have a number for each row of a score `table`.
table_grid <- function(table, values) {
  sizes <- sort(unique(table$size))
  columns <- joint_labels(table, intersect("threshold", names(table)))
  grid <- matrix(NA_real_, length(sizes), nlevels(columns))
  grid[cbind(match(table$size, sizes), as.integer(columns))] <- values
  labels <- list(thresholds = "", title = "")
  if (!is.null(table[["threshold"]])) {
    texts <- threshold_parts(table)$text[match(levels(columns), columns)]
    labels <- list(thresholds = texts, title = threshold_title(table))
  }
  c(list(values = grid, sizes = sizes, unit = table[["size_unit"]]), labels)
}
