#' Plot the results of native verification
#'
#' A score table is pooled over its cases, and drawn against size with a line for each threshold, or
#' as a quilt. The FSS has its useful-skill levels dashed. The result of
#' [confint()][confint.smoothier_scores] adds the intervals as bands.
#'
#' `type = "lead"`, the default for an archive or for intervals with several lead times, draws
#' against the column `lead`. It has a panel for each threshold, a color for each size and a line
#' type for each model. Useful scales by lead time are drawn against it too.
#'
#' Scores at stations draw a reliability diagram, whose points grow with their share of the
#' stations. Differences by lead time draw a scorecard: a triangle points up where the first model's
#' score is higher, is blue where that model is better, and is filled where the interval excludes 0.
#'
#' Each method and each group gets a panel, and the panels of a score share their scale. Rows that
#' differ in anything but the case, such as a model or a lead time, are different groups. The case
#' is told by the columns `case`, `layer`, `day`, `date` and `time`, and by any that holds dates.
#'
#' @param x A result of [verify_neighborhood()], [pool_scores()], `confint()`, [useful_scale()],
#'   [neighborhood_roc()], [neighborhood_probability()], [agreement_scales()] or
#'   [shuman_response()].
#' @param ... `main`, `sub`, `xlab`, `ylab`, `col`, and `ylim` or `zlim`. Others are ignored.
#' @param score Character vector. The scores to draw. The default is the first of each method, or
#'   all that have intervals.
#' @param type String. `"line"`, `"quilt"`, `"lead"` or `"reliability"` for scores; `"line"` or
#'   `"lead"` for intervals, and `"scorecard"` too for differences; `"both"`, `"roc"` or `"value"`
#'   for a ROC.
#' @param by Character vector. The columns to keep apart, instead of the default. `character()`
#'   pools everything.
#' @return `NULL`, invisibly.
#' @family verification functions
#' @examples
#' rain <- example_rain()
#' scores <- fss(rain$forecast, rain$observed, c(1, 5, 10), sizes = c(1, 5, 9, 17, 33, 65))
#' plot(scores)
#' plot(scores, type = "quilt")
#' plot(useful_scale(scores))
#' @export
plot.smoothier_scores <- function(x, ..., score = NULL, type = NULL, by = NULL) {
  types <- c("line", "quilt", "lead", "reliability")
  type <- match_choice(type %||% default_plot(x, by), "type", types)
  if (type == "reliability") {
    return(plot_reliability(x, by, list(...)))
  }
  methods <- score_columns(table_methods(x, "x"))
  score <- score %||% names(methods)[!duplicated(methods)]
  score <- unique(check_choice(score, "score", names(methods), NULL))
  if (type == "lead") {
    return(plot_scores_by_lead(x, score, by, list(...)))
  }
  pooled <- pool_scores(x, by %||% table_groups(x))
  tables <- lapply(stats::setNames(nm = score), function(score) pooled)
  draw_groups(tables, key_columns(pooled), function(table, score, group) {
    span <- finite_range(pooled[[score]])
    given <- utils::modifyList(list(zlim = span, ylim = if (score != "fss") span), list(...))
    group <- c(group, if (max(table$cases) > 1) paste(max(table$cases), "cases"))
    group <- if (length(group) > 0) toString(group)
    if (type == "line" && score == "error_fss") {
      return(draw_spread_lines(table, group, list(...)))
    }
    if (type == "line") {
      return(draw_score_lines(table, table[[score]], score, group, given))
    }
    grid <- table_grid(table, table[[score]])
    name <- paste(c(column_method(score), column_label(score)), collapse = ": ")
    draw_grid_quilt(grid, group, name, given, length(grid$values) <= 100)
  })
}

default_plot <- function(x, by) {
  if (is_station_table(x)) {
    return("reliability")
  }
  if (is_archive_table(x) && has_leads(x) && is.null(by)) "lead" else "line"
}

interval_columns <- c("estimate", "lower", "upper")

#' @rdname plot.smoothier_scores
#' @export
plot.smoothier_intervals <- function(x, ..., score = NULL, type = NULL) {
  check_plot_columns(x, c("size", "score", interval_columns))
  score <- unique(check_choice(score %||% x$score, "score", unique(x$score), NULL))
  is_difference <- inherits(x, "smoothier_differences")
  tables <- split(x, x$score)[score]
  keys <- setdiff(key_columns(x), c("score", interval_columns))
  is_scorecard <- is_difference && "lead" %in% varying(x, keys)
  type <- type %||% if (is_scorecard) "scorecard" else if (has_leads(x)) "lead" else "line"
  type <- match_choice(type, "type", c("line", "lead", if (is_difference) "scorecard"))
  if (type == "scorecard") {
    keys <- c(intersect(keys, c("lead", "threshold", "size")), lead_groups(x, keys))
    return(plot_scorecard(tables, keys, attr(x, "models"), list(...)))
  }
  if (type == "lead") {
    groups <- lead_groups(x, keys)
    return(plot_by_lead(lapply(tables, with_known_leads), groups, list(...), is_difference))
  }
  draw_groups(tables, keys, function(table, score, group) {
    span <- finite_range(unlist(tables[[score]][interval_columns]), if (is_difference) 0)
    given <- utils::modifyList(list(ylim = if (score != "fss" || is_difference) span), list(...))
    bands <- lapply(table[c("lower", "upper")], function(limit) table_grid(table, limit)$values)
    draw_score_lines(table, table$estimate, score, group, given, bands, is_difference)
  })
}

#' @rdname plot.smoothier_scores
#' @export
plot.smoothier_scales <- function(x, ...) {
  check_plot_columns(x, c("threshold", "size"))
  thresholds <- sort(unique(x$threshold[is.finite(x$threshold)])) %or% 0
  keys <- setdiff(key_columns(x), c("threshold", "target", "size"))
  labels <- list(main = "Smallest useful scale", ylab = size_label(x[["size_unit"]]))
  given <- utils::modifyList(list(ylim = c(0, max(x$size, 1, na.rm = TRUE))), list(...))
  if (has_leads(x)) {
    table <- with_known_leads(cbind(x, estimate = x$size))
    return(with_panels(draw_lead_lines(table, lead_groups(x, keys), "threshold", labels, given)))
  }
  groups <- split(x, group_titles(x, keys, with_names = FALSE))
  sizes <- vapply(groups, function(own) own$size[match(thresholds, own$threshold)], thresholds)
  labels$xlab <- "Threshold"
  names <- if (length(keys) > 0) names(groups) else "all cases"
  title <- if (length(keys) > 0) toString(keys)
  sizes <- matrix(sizes, length(thresholds))
  with_panels(draw_lines(thresholds, sizes, names, labels, given, title))
}

#' @rdname plot.smoothier_scores
#' @export
plot.smoothier_roc <- function(x, ..., type = c("both", "roc", "value")) {
  type <- match_choice(type, "type", c("both", "roc", "value"))
  given <- utils::modifyList(list(ylim = c(0, 1)), list(...))
  parts <- split_roc(x)
  with_many_panels(length(parts) * (1 + (type == "both")), for (index in seq_along(parts)) {
    draw_roc(parts[[index]], names(parts)[index] %||% "forecast", type, given)
  })
}

draw_roc <- function(x, name, type, given) {
  if (type != "value") {
    curve <- stats::na.omit(x$curve)
    rates <- c(0, curve$false_alarm_rate, 1)
    hits <- if (nrow(curve) > 0) c(0, curve$hit_rate, 1) else NA
    main <- paste("ROC, area", signif(x$area, 3))
    labels <- list(main = main, xlab = "False alarm rate", ylab = "Hit rate")
    given$col <- given[["col"]] %||% c(series_colors(1), "gray60")
    draw_lines(rates, cbind(hits, rates), c(name, "no skill"), labels, given, NULL, marks = FALSE)
  }
  if (type != "roc") {
    labels <- list(main = "Relative economic value", xlab = "Cost/loss ratio", ylab = "Value")
    draw_lines(x$value$cost_loss, cbind(x$value$value), name, labels, given, NULL)
  }
}

#' @rdname plot.smoothier_scores
#' @export
plot.smoothier_probability <- function(x, ...) {
  given <- list(...)
  zlim <- check_limits(given[["zlim"]] %||% finite_range(0, 1, x), "zlim")
  col <- check_colors(given[["col"]] %||% field_colors(), "col")
  labels <- list(main = "Neighborhood probability", xlab = "Row", ylab = "Column")
  with_panels(draw_field(x, lapply(dim(x), seq_len), zlim, col, labels, given))
}

#' @rdname plot.smoothier_scores
#' @export
plot.smoothier_response <- function(x, ...) {
  if (!is_whole_response(x)) abort("`x` must be as shuman_response() returned it, but is reshaped.")
  wavelength <- attr(x, "wavelength")
  labels <- list(main = "Filter response", xlab = "Wavelength (cells)", ylab = "Amplitude kept")
  with_panels(draw_lines(
    wavelength, matrix(as.vector(x), length(wavelength)), attr(x, "times"), labels, list(...),
    "Passes", references = list(unchanged = 1)
  ))
}

check_plot_columns <- function(x, columns) {
  lacking <- setdiff(columns, names(x))
  if (length(lacking) > 0) abort("`x` lacks the column `", lacking[1], "`.", kind = "table")
  if (nrow(x) == 0) abort("`x` has no rows to plot.", kind = "table")
}

group_titles <- function(table, keys, with_names = TRUE) {
  parts <- lapply(keys, function(key) {
    paste0(if (with_names) paste(key, "= "), as.character(table[[key]]))
  })
  titles <- if (length(keys) > 0) do.call(paste, c(parts, sep = ", ")) else rep("", nrow(table))
  factor(titles, unique(titles))
}

# `tables` holds a table for each score. Calls `draw` with the rows, the score and the title of each
# group in each.
draw_groups <- function(tables, keys, draw) {
  groups <- lapply(tables, function(table) {
    check_plot_columns(table, keys)
    split(table, group_titles(table, setdiff(keys, c("threshold", "size"))))
  })
  with_many_panels(sum(lengths(groups)), for (score in names(groups)) {
    Map(draw, groups[[score]], score, lapply(names(groups[[score]]), Filter, f = nzchar))
  })
}

column_label <- function(score) {
  score_labels[[if (score %in% names(score_labels)) score else sub(".*_", "", score)]]
}

column_method <- function(score) {
  if (score != "fss") method_parts(score_columns()[[score]], "label")
}

draw_score_lines <- function(table, values, score, group, given, bands = NULL,
                             is_difference = FALSE) {
  name <- column_label(score)
  references <- list()
  if (is_difference) {
    name <- paste0(name, ", difference")
    references$equal <- 0
  } else if (score == "fss") {
    rates <- table_grid(table, table$base_rate)$values
    references$useful <- useful_skill(colMeans(rates, na.rm = TRUE))
    given$ylim <- given[["ylim"]] %||% c(0, 1)
  }
  title <- paste(c(column_method(score), group), collapse = "\n")
  draw_grid_lines(
    table_grid(table, values), title, name, given, bands = bands, references = references
  )
}

# The members' skill, with their likeness to one another dashed.
draw_spread_lines <- function(table, group, given) {
  grids <- lapply(table[c("error_fss", "dispersion_fss")], table_grid, table = table)
  grid <- grids[[1]]
  count <- length(grid$thresholds)
  grid$values <- cbind(grid$values, grids[[2]]$values)
  grid$thresholds <- paste0(grid$thresholds, rep(c(", error", ", dispersion"), each = count))
  given <- utils::modifyList(list(ylim = c(0, 1), col = series_colors(count)), given)
  title <- paste(c("Spread against skill", group), collapse = "\n")
  draw_grid_lines(grid, title, score_labels[["fss"]], given, kinds = rep(1:2, each = count))
}
