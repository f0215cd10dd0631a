# This file draws the scorecard of two models, with ggplot2.

gg_scorecard <- function(prepared) {
  # Several scores stand one above the other, with a column of panels for each region or group.
  has_several <- length(unique(prepared$rows$score)) > 1
  roles <- stats::setNames(list(prepared$keys), if (has_several) "column" else "row")
  cells <- with_panels_named(prepared, roles)
  cells[c("across", "down")] <- scorecard_places(cells, prepared$along)
  cells$shade <- cells$text <- NA
  for (rows in split(seq_len(nrow(cells)), cells$score)) {
    cells[rows, c("shade", "text")] <- scorecard_cells(cells$estimate[rows], cells$gain[rows])
  }
  first_model <- prepared$models[1] %||% "the first model"
  lacks_ideal <- any(is.na(cells$gain) & !is.na(cells$estimate))
  notes <- c(
    paste("Blue:", first_model, if (lacks_ideal) "is better or higher." else "is better."),
    if (has_several) "Each score has its own color scale.",
    if (any(!is.na(cells$lower))) {
      if (is.null(cells[["clear"]])) "Framed: the interval excludes zero." else clear_note
    }
  )
  ggplot2::ggplot(cells, ggplot2::aes(.data$across, .data$down)) + list(
    ggplot2::geom_tile(ggplot2::aes(fill = .data$shade), color = "white"),
    ggplot2::geom_tile(
      data = cells[is_clear(cells), ], fill = NA, color = "black", linewidth = 0.4,
      width = 0.92, height = 0.86
    ),
    ggplot2::geom_text(
      ggplot2::aes(label = .data$text), cells[!is.na(cells$estimate), ], size = 3,
      check_overlap = TRUE
    ),
    ggplot2::scale_fill_gradient2(
      low = "#E8875A", high = "#5AA5D6", limits = c(-1, 1), na.value = "gray85",
      guide = "none"
    ),
    ggplot2::scale_y_discrete(limits = rev),
    ggplot2::labs(
      x = axis_title(cells, prepared$along), y = NULL,
      title = if (length(unique(cells$score)) == 1) value_title(cells, is_difference = TRUE)
    ),
    gg_frame(cells, prepared, setdiff(intersect("region", names(cells)), prepared$keys), notes),
    ggplot2::theme(
      panel.grid = ggplot2::element_blank(), strip.text.y = ggplot2::element_text(angle = 0)
    )
  )
}

clear_note <- "Framed: the difference is clear, allowing for the number of cells."

# Returns the `shade` from -1 to 1 and the `text` of each cell of one score.
scorecard_cells <- function(estimate, gain) {
  largest <- function(values) max(abs(values), 1e-9, na.rm = TRUE)
  if (all(is.na(gain))) gain <- estimate
  # A single large difference must not round the usual differences away.
  usual <- max(stats::median(abs(estimate), na.rm = TRUE), largest(estimate) / 10, na.rm = TRUE)
  digits <- decimals_for(usual)
  list(
    shade = gain / largest(gain),
    text = formatC(round(estimate, digits) + 0, format = "f", flag = "+", digits = digits)
  )
}
