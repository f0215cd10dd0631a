# Scores, intervals and useful scales against lead time.

has_leads <- function(x) {
  is.numeric(x[["lead"]]) && length(unique(x$lead[is.finite(x$lead)])) > 1
}

with_known_leads <- function(x) {
  check_plot_columns(x, "lead")
  if (!is.numeric(x$lead) || !any(is.finite(x$lead))) {
    abort(
      "`x$lead` must hold hours. The forecast files may not say when their runs began.",
      kind = "table"
    )
  }
  x[is.finite(x$lead), ]
}

plot_scores_by_lead <- function(x, scores, by, given) {
  x <- with_known_leads(x)
  groups <- setdiff(by %||% varying(x, table_groups(x)), "lead")
  pooled <- as.data.frame(pool_scores(x, c(groups, "lead")))
  tables <- sapply(scores, simplify = FALSE, function(score) {
    if (score != "error_fss") {
      return(cbind(pooled, estimate = pooled[[score]]))
    }
    kinds <- rep(c("error", "dispersion"), each = nrow(pooled))
    cbind(pooled, estimate = c(pooled$error_fss, pooled$dispersion_fss), FSS = kinds)
  })
  plot_by_lead(tables, c(lead_groups(pooled, key_columns(pooled)), "FSS"), given)
}

# Those of the `keys` that make lines of their own. Totals since the start of a run are one line.
lead_groups <- function(x, keys) {
  is_total <- is.numeric(x[["period"]]) && is.numeric(x[["lead"]]) &&
    isTRUE(all(abs(x$period - x$lead) < 1e-6))
  varying(x, setdiff(keys, c("lead", "threshold", "size", if (is_total) "period")))
}

# `tables` has a table for each score, with its `estimate` and perhaps its `lower` and `upper`.
plot_by_lead <- function(tables, groups, given, is_difference = FALSE) {
  panels <- lapply(tables, function(table) {
    split(table, group_titles(table, intersect("threshold", names(table))))
  })
  with_many_panels(sum(lengths(panels)), are_wide = TRUE, for (score in names(tables)) {
    values <- unlist(tables[[score]][intersect(interval_columns, names(tables[[score]]))])
    is_share <- endsWith(score, "fss") && !is_difference
    span <- if (is_share) c(0, 1) else finite_range(values, if (is_difference) 0)
    is_spread <- "FSS" %in% names(tables[[score]])
    name <- paste0(column_label(if (is_spread) "fss" else score), if (is_difference) ", difference")
    Map(function(table, title) {
      main <- paste(c(column_method(score), title[nzchar(title)]), collapse = "\n")
      draw_lead_lines(
        table, intersect(groups, names(table)), "size", list(main = main, ylab = name),
        utils::modifyList(list(ylim = span), given), if (is_difference) list(equal = 0)
      )
    }, panels[[score]], names(panels[[score]]))
  })
}

# A line type for each of the `groups`, and a color for each value of the column `level`.
draw_lead_lines <- function(table, groups, level, labels, given, references = NULL) {
  leads <- sort(unique(table$lead))
  lines <- split(table, group_titles(table, c(groups, level), with_names = FALSE))
  by_lead <- function(column) {
    values <- lapply(lines, function(own) own[[column]][match(leads, own$lead)])
    matrix(unlist(values), length(leads))
  }
  firsts <- do.call(rbind, lapply(lines, `[`, 1, TRUE))
  levels <- sort(unique(table[[level]]))
  kinds <- as.integer(group_titles(firsts, groups))
  colors <- if (length(levels) > 1) match(firsts[[level]], levels) else kinds
  given$col <- given[["col"]] %||% series_colors(max(colors))[colors]
  draw_lines(
    leads, by_lead("estimate"), names(lines), c(labels, xlab = "Lead time (h)"), given,
    toString(c(groups, if (level == "size") size_legend(table) else level)),
    bands = if ("lower" %in% names(table)) lapply(c("lower", "upper"), by_lead),
    references = as.list(references), kinds = kinds, is_wide = FALSE
  )
}

size_legend <- function(table) {
  paste0("size (", table[["size_unit"]][1] %||% "cells", ")")
}
