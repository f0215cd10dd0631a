# This file draws a prepared table as lines or as quilts, with base graphics.

# Draws a prepared table as lines. One key, such as the threshold, gives each line its color, and
# the keys in `kinds` give it its type. The other keys make panels, so that a legend stays short.
plot_series <- function(prepared, given) {
  given <- plot_arguments(given, "ylim")
  along <- prepared$along
  level_keys <- setdiff(level_columns(prepared$rows), along)
  color_key <- utils::tail(level_keys, 1)
  kinds <- intersect(c(if (along != "size") "model", prepared$companion_key), prepared$keys)
  if (along != "size") kinds <- kinds %or% utils::head(setdiff(prepared$keys, "region"), 1)
  keys <- c(setdiff(prepared$keys, kinds), setdiff(level_keys, color_key))
  draw_panels(prepared, keys, are_wide = along != "size", function(rows, title, span) {
    score <- rows$score[1]
    limits <- value_limits(score, prepared$is_difference)
    ylim <- if (length(limits) == 2) limits else finite_range(span, limits)
    if (score != "scale") title <- c(method_title(score), title)
    labels <- list(
      main = paste(title, collapse = "\n"), xlab = axis_title(rows, along),
      ylab = value_title(rows, prepared$is_difference)
    )
    given <- utils::modifyList(list(ylim = ylim), given)
    draw_series(rows, prepared, list(kinds = kinds, color = color_key), labels, given)
  })
}

plot_quilts <- function(prepared, given) {
  given <- plot_arguments(given, c("zlim", "horizontal"))
  draw_panels(prepared, prepared$keys, function(rows, title, span) {
    grid <- table_grid(rows, rows$estimate)
    given <- utils::modifyList(list(zlim = span, xlab = grid$title), given)
    name <- full_score_title(rows$score[1], rows)
    draw_grid_quilt(grid, title, name, given, length(grid$values) <= 100)
  })
}

# Calls `draw` for each score and each value of the `keys`, with its rows, its title or NULL, and
# the range of all that score's values.
draw_panels <- function(prepared, keys, draw, are_wide = FALSE) {
  rows <- prepared$rows
  keys <- union(intersect("region", names(rows)), keys)
  # Rows of other units or periods never share a panel.
  keys <- union(keys, if (!"threshold" %in% keys) unlike_amounts(rows))
  tables <- split(rows, factor(rows$score, unique(rows$score)))
  panels <- lapply(tables, function(table) split(table, joint_labels(table, keys)))
  with_many_panels(sum(lengths(panels)), are_wide = are_wide, for (score in names(tables)) {
    span <- finite_range(unlist(tables[[score]][intersect(interval_columns, names(rows))]))
    Map(panels[[score]], names(panels[[score]]), f = function(panel, title) {
      cases <- if (identical(prepared$along, "size")) max(panel$cases) else 0
      title <- c(title[nzchar(title)], if (cases > 1) paste(cases, "cases"))
      draw(panel, if (length(title) > 0) toString(title), span)
    })
  })
}

# Returns the keys of some `rows` that say what is scored, such as the units and the period.
unlike_amounts <- function(rows) {
  settings <- c("units", if (!are_run_totals(rows)) "period", "forecast_threshold")
  intersect(key_columns(rows), settings)
}

# Draws one panel of lines. `roles` has the keys that give a line its type (`kinds`), and the key
# that gives it its `color`.
draw_series <- function(rows, prepared, roles, labels, given) {
  rows$position <- axis_values(rows, prepared$along)
  positions <- sort(unique(rows$position))
  keys <- unlist(roles, use.names = FALSE)
  lines <- split(rows, joint_labels(rows, keys, stands_alone = FALSE))
  by_position <- function(column) {
    values <- lapply(lines, function(line) line[[column]][match(positions, line$position)])
    matrix(unlist(values), length(positions))
  }
  first_rows <- do.call(rbind, lapply(lines, `[`, 1, TRUE))
  kinds <- as.integer(joint_labels(first_rows, roles$kinds))
  colors <- as.integer(joint_labels(first_rows, roles$color))
  if (max(colors) == 1) colors <- kinds
  given$col <- given[["col"]] %||% series_colors(max(colors))[colors]
  references <- list()
  if (prepared$is_difference) {
    references$equal <- 0
  }
  for (score in scores_with_useful_line(prepared, rows$score[1])) {
    references$useful <- score_named(score)$useful(colMeans(by_position("base_rate"), na.rm = TRUE))
  }
  draw_lines(
    positions, by_position("estimate"), if (length(keys) > 0) names(lines), labels, given,
    if (length(keys) > 0) toString(key_title(keys)), references = references,
    bands = if ("lower" %in% names(rows)) lapply(c("lower", "upper"), by_position),
    kinds = if (length(roles$kinds) > 0) kinds,
    is_wide = prepared$along %in% c("size", "threshold") && is_wide_axis(positions)
  )
}
