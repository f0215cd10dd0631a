# This file draws with ggplot2 the diagram that a method declares, and the intervals of scores that
# have no axis to be drawn along.

# Says whether a table is drawn as its diagram by default. Asking for a `score` asks for lines, if
# the table has sizes to draw them along.
shows_diagram <- function(x, score) {
  methods <- methods_among(names(x))
  length(methods) > 0 && !is.null(diagram_of(methods)) && (is.null(score) || is.null(x[["size"]]))
}

# Returns the diagram of a score table, in which the columns `by` are kept apart.
gg_diagram <- function(x, score, by, arg = "x") {
  diagram <- diagram_of(table_methods(x, arg))
  if (is.null(diagram)) abort("`type` cannot be \"diagram\" for these scores, which have none.")
  if (!is.null(score)) {
    abort("`score` must be NULL for a diagram. For one score, give a `type` such as \"lead\".")
  }
  check_plot_columns(x, NULL, arg)
  check_installed("ggplot2", "for this plot")
  by <- by %||% timeless_groups(x, default_groups(x, "size"))
  cases <- with_time_keys(distinct_cases(x, arg), by, arg)
  warn_of_other_cases(cases, group_columns(cases, by, arg))
  draw_diagram(diagram, cases, by, line_notes(cases, NULL, by))
}

# Draws a `diagram` of some `scores` that hold no case twice, with some `notes` under it.
draw_diagram <- function(diagram, scores, by, notes) {
  pooled <- pool_rows(scores, by)
  rows <- if (diagram$shows_cases) scores else pooled
  plot <- diagram$draw(rows, panel_keys(pooled))
  plot + gg_caption(c(plot$labels$caption, notes))
}

# Returns the rows of a `pooled` table with a `color` for each model, and a `panel_row` for each
# value of the other `keys`. The attribute "subtitle" has the keys that do not vary. A table without
# models has one color, whose label is `lone`.
diagram_rows <- function(pooled, keys, lone = "") {
  rows <- as.data.frame(pooled)
  keys <- setdiff(union(keys, intersect("region", names(rows))), "model")
  differs <- vapply(keys, function(key) nlevels(key_labels(pooled, key)) > 1, NA)
  rows$color <- if (is.null(rows[["model"]])) factor(lone) else key_labels(pooled, "model")
  rows$panel_row <- joint_labels(pooled, keys[differs])
  # With several keys, each value of the first has a line of panels.
  if (sum(differs) > 1) rows$panel_lines <- nlevels(key_labels(pooled, keys[differs][1]))
  structure(rows, subtitle = setdiff(levels(joint_labels(pooled, keys[!differs])), "") %or% NULL)
}

diagram_colors <- function(rows) {
  stats::setNames(distinct_colors(nlevels(rows$color)), levels(rows$color))
}

# Returns a plot with only a `text`, for a diagram that has nothing to draw.
gg_notice <- function(text) {
  ggplot2::ggplot() + ggplot2::annotate("text", 0, 0, label = text) + ggplot2::theme_void()
}

# Returns the panels of a diagram whose rows have a factor `panel_row`, or NULL if one is enough.
gg_panels <- function(rows) {
  if (nlevels(rows$panel_row) > 1) {
    lines <- rows[["panel_lines"]][1]
    ggplot2::facet_wrap("panel_row", nrow = lines, labeller = ggplot2::label_wrap_gen(28))
  }
}

# Draws a prepared table of intervals with a panel for each score, and a row for each group.
gg_points <- function(prepared) {
  check_installed("ggplot2", "for this plot")
  points <- with_panels_named(prepared, list())
  points$position <- joint_labels(points, c(prepared$keys, level_columns(points)))
  scores <- unique(points$score)
  ideals <- points[match(scores, points$score), ]
  ideals$estimate <- vapply(scores, function(score) as.double(score_named(score)$ideal), 0)
  if (prepared$is_difference) ideals$estimate <- 0
  models <- if (!is.null(prepared$models)) paste(prepared$models, collapse = " minus ")
  ggplot2::ggplot(points, ggplot2::aes(.data$estimate, .data$position)) + list(
    ggplot2::geom_vline(
      ggplot2::aes(xintercept = .data$estimate), ideals, color = "gray30", na.rm = TRUE
    ),
    ggplot2::geom_linerange(
      ggplot2::aes(xmin = .data$lower, xmax = .data$upper), color = series_colors(1), na.rm = TRUE
    ),
    ggplot2::geom_point(color = series_colors(1), size = 2, na.rm = TRUE),
    ggplot2::scale_y_discrete(limits = rev),
    if (length(scores) > 1) ggplot2::facet_wrap("panel_row", scales = "free_x", ncol = 1),
    ggplot2::labs(
      x = if (length(scores) == 1) value_title(points, prepared$is_difference), y = NULL,
      subtitle = models
    ),
    gg_theme(), gg_caption(prepared$notes)
  )
}

# Prints a ggplot for plot(), with any of the labels that were `given`.
show_ggplot <- function(plot, given) {
  given <- plot_arguments(given, NULL, has_colors = FALSE)
  roles <- c(main = "title", sub = "caption", xlab = "x", ylab = "y")
  labels <- stats::setNames(given, roles[names(given)])[names(given) %in% names(roles)]
  print(plot + do.call(ggplot2::labs, labels))
  invisible()
}
