# The scorecard of two models, with ggplot2.

gg_scorecard <- function(prepared) {
  cells <- with_panels_named(prepared, list(row = prepared$keys))
  cells[c("across", "down")] <- scorecard_places(cells, prepared$along)
  directions <- vapply(cells$score, score_direction, 0, USE.NAMES = FALSE)
  cells$gain <- cells$estimate * ifelse(directions == 0, 1, directions)
  reach <- max(abs(cells$gain), 1e-9, na.rm = TRUE)
  digits <- decimals_for(reach)
  cells$text <- formatC(
    round(cells$estimate, digits) + 0, format = "f", flag = "+", digits = digits
  )
  first <- prepared$models[1] %||% "the first model"
  notes <- c(
    paste0("Blue: ", first, if (all(directions != 0)) " is better." else " is better or higher."),
    if (any(!is.na(cells$lower))) "Framed: the interval excludes zero."
  )
  ggplot2::ggplot(cells, ggplot2::aes(.data$across, .data$down)) + list(
    ggplot2::geom_tile(ggplot2::aes(fill = .data$gain), color = "white"),
    ggplot2::geom_tile(
      data = cells[is_clear(cells), ], fill = NA, color = "black", linewidth = 0.4,
      width = 0.92, height = 0.86
    ),
    ggplot2::geom_text(
      ggplot2::aes(label = .data$text), cells[!is.na(cells$estimate), ], size = 3,
      check_overlap = TRUE
    ),
    ggplot2::scale_fill_gradient2(
      low = "#E8875A", high = "#5AA5D6", limits = c(-reach, reach), na.value = "gray85",
      guide = "none"
    ),
    ggplot2::scale_y_discrete(limits = rev),
    ggplot2::labs(
      x = axis_title(cells, prepared$along), y = NULL,
      title = if (length(unique(cells$score)) == 1) value_title(cells, is_difference = TRUE)
    ),
    gg_frame(cells, prepared, setdiff(intersect("region", names(cells)), prepared$keys), notes),
    ggplot2::theme(panel.grid = ggplot2::element_blank())
  )
}
