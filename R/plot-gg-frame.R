# This file has what the plots made with ggplot2 share: panels, captions, colors and the theme.

# ggplot2 supplies the pronoun `.data`. Importing it from rlang would load rlang with smoothier.
.data <- NULL

# Returns the rows of a prepared table, with the `panel_row` and `panel_column` of each.
with_panels_named <- function(prepared, roles) {
  rows <- prepared$rows
  rows$panel_row <- joint_labels(rows, roles$row)
  rows$panel_column <- joint_labels(rows, roles$column)
  scores <- factor(rows$score, unique(rows$score))
  if (nlevels(scores) > 1) {
    levels(scores) <- vapply(levels(scores), full_score_title, "", rows)
    parts <- c(list(scores), if (length(roles$row) > 0) list(rows$panel_row))
    rows$panel_row <- interaction(parts, sep = ", ", lex.order = TRUE)
  }
  rows
}

# Returns the panels, titles and theme that lines and scorecards share. The subtitle gives the
# values of the `constant` keys.
gg_frame <- function(points, prepared, constant, notes = NULL) {
  panels <- Filter(function(name) nlevels(points[[name]]) > 1, c("panel_row", "panel_column"))
  scales <- if (length(unique(points$score)) > 1) "free_y" else "fixed"
  labeller <- ggplot2::label_wrap_gen(28)
  models <- if (!is.null(prepared$models)) paste(prepared$models, collapse = " minus ")
  method <- if (all(points$score == points$score[1]) && points$score[1] != "scale") {
    method_title(points$score[1])
  }
  subject <- c(method, models, setdiff(levels(joint_labels(points, constant)), ""))
  has_dashes <- length(scores_with_useful_line(prepared)) > 0
  notes <- c(prepared$notes, notes, if (has_dashes) "The FSS is useful above the dashes.")
  list(
    if (length(panels) == 2) {
      # A scorecard's panels are as tall as their rows of cells.
      is_scorecard <- !is.null(points[["down"]])
      ggplot2::facet_grid(
        panel_row ~ panel_column, scales = scales, space = if (is_scorecard) scales else "fixed",
        labeller = if (is_scorecard) ggplot2::label_wrap_gen(16) else labeller
      )
    },
    if (length(panels) == 1) ggplot2::facet_wrap(panels, scales = scales, labeller = labeller),
    ggplot2::labs(subtitle = if (length(subject) > 0) toString(subject)),
    gg_caption(notes), gg_theme()
  )
}

distinct_colors <- function(count) {
  if (count <= 8) series_colors(count) else grDevices::hcl.colors(count, "Dark 3")
}

gg_caption <- function(notes) {
  lines <- strwrap(paste(notes, collapse = " "), 95)
  ggplot2::labs(caption = if (length(notes) > 0) paste(lines, collapse = "\n"))
}

gg_theme <- function() {
  ggplot2::theme_bw() + ggplot2::theme(
    strip.background = ggplot2::element_rect(fill = "gray95"),
    panel.spacing.x = ggplot2::unit(1, "lines"), plot.caption.position = "plot",
    legend.position = "top", legend.justification = "left",
    legend.box.spacing = ggplot2::unit(3, "pt"),
    plot.caption = ggplot2::element_text(hjust = 0, color = "gray30")
  )
}
