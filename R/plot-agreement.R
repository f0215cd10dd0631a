# This file prints, tabulates and plots the result of agreement_scales().

# Returns as plain matrices the maps that a result has: `members`, `observed` or both.
agreement_cells <- function(x) {
  lapply(Filter(Negate(is.null), unclass(x)[c("members", "observed")]), function(map) {
    bare_array(as_layer(map, "x"))
  })
}

agreement_titles <- c(members = "Among members", observed = "With the observation")

#' @export
print.smoothier_agreement <- function(x, ...) {
  cells <- agreement_cells(x)
  cat("Agreement scales on ", format_shape(dim(cells[[1]])), " cells, as half-widths\n", sep = "")
  for (name in names(cells)) {
    average <- signif(mean(cells[[name]], na.rm = TRUE), 3)
    cat_line(agreement_titles[[name]], paste("a mean of", average, attr(x, "unit")))
  }
  invisible(x)
}

#' @export
as.data.frame.smoothier_agreement <- function(x, ...) {
  cells <- agreement_cells(x)
  places <- as.data.frame(new_map(cells[[1]], field_grid(x[[names(cells)[1]]], "x"), ""))
  data.frame(places[names(places) != "value"], lapply(cells, as.vector))
}

#' @rdname plot.smoothier_scores
#' @export
plot.smoothier_agreement <- function(x, ...) {
  given <- plot_arguments(list(...), map_arguments)
  cells <- agreement_cells(x)
  grid <- field_grid(x[[names(cells)[1]]], "x")
  zlim <- check_limits(given[["zlim"]] %||% finite_range(0, unlist(cells)), "zlim")
  col <- check_colors(given[["col"]] %||% rev(score_colors()), "col")
  titles <- paste0(agreement_titles[names(cells)], " (", attr(x, "unit"), ")")
  with_panels(mfrow = if (length(cells) == 2) c(2, 2), {
    Map(function(values, title) draw_map(values, grid, zlim, col, title, given), cells, titles)
    if (length(cells) == 2) draw_spread_skill(cells, zlim, titles)
  })
}

# Draws the mean scale with the observation against the mean scale among members, in 15 bins.
draw_spread_skill <- function(cells, limits, titles) {
  bins <- cut(cells$members, seq(0, max(limits[2], cells$members, na.rm = TRUE), length.out = 16),
              include.lowest = TRUE)
  means <- lapply(cells, function(values) c(tapply(values, droplevels(bins), mean)))
  if (length(means$members) == 0) {
    return(invisible())
  }
  labels <- list(main = "Spread against skill", xlab = titles[1], ylab = titles[2])
  draw_lines(
    means$members, cbind(means$observed, means$members), c("in bins", "equal"), labels,
    list(ylim = limits, col = c(series_colors(1), "gray60")), NULL, marks = FALSE, is_wide = FALSE
  )
}
