# The `plot-` files draw smoothier's results. The plot() methods in plot-results.R and the
# autoplot() methods in plot-autoplot.R choose a type of plot. This file then turns the result into
# a "prepared table" (see new_plot_table()), from which base graphics and ggplot2 both draw.
#
# * plot-series.R and plot-scorecard.R draw a prepared table with base graphics.
# * plot-gg-lines.R, plot-gg-scorecard.R and plot-gg-diagram.R draw with ggplot2, and share
#   plot-gg-frame.R.
# * plot-map.R, plot-agreement.R and plot-stations.R draw fields, agreement scales and stations.
# * plot-panels.R, plot-field.R and plot-grid.R have the panels that base graphics builds on.
#
# Throughout the family, `given` is the list of arguments that the user passed in `...`.

axis_titles <- c(
  lead = "Lead time (h)", date = "Valid date (UTC)", hour = "Valid hour (UTC)",
  valid_time = "Valid time (UTC)"
)

# Checks that `type` names a key for the x axis, or one of the `others`. "line" is the older name of
# "size".
check_plot_type <- function(type, others = NULL) {
  type <- match_choice(type, "type", c("size", names(axis_titles), others, "line"))
  if (type == "line") "size" else type
}

# Makes a prepared table, which is a list that holds:
#
# * `rows`, with a row for each point: its keys, its `score` and `estimate`, and perhaps `lower` and
#   `upper`;
# * `along`, the key on the x axis;
# * `keys`, the other keys that differ among the rows, but for those of a level;
# * `companion_key`, the key that tells a score from its companion, if both are drawn;
# * `notes`, sentences on what the points stand for.
new_plot_table <- function(rows, along, is_difference = FALSE, models = NULL, notes = NULL) {
  roles <- column_roles(rows)
  rows <- as.data.frame(rows)
  names(rows) <- names(roles) <- free_names(names(rows), drawing_columns)
  attr(rows, "roles") <- roles
  if (!is_difference) rows <- with_companions_joined(rows)
  keys <- setdiff(panel_keys(rows), along)
  # An axis of thresholds shows only their numbers.
  if (identical(along, "threshold")) {
    keys <- union(keys, varying(rows, c("units", "period", "settings")))
  }
  list(
    rows = rows, along = along, keys = keys, companion_key = attr(rows, "companion_key"),
    is_difference = is_difference, models = models, notes = notes
  )
}

# Gives the rows of each companion the `score` that it accompanies. A new column, which the
# attribute "companion_key" names, tells the two apart.
with_companions_joined <- function(rows) {
  labels <- character(nrow(rows))
  key <- pair_labels <- NULL
  for (score in unique(rows$score)) {
    companion <- score_named(score)$companion
    is_companion <- rows$score %in% companion$score
    if (any(is_companion)) {
      labels[rows$score == score] <- companion$labels[1]
      labels[is_companion] <- companion$labels[2]
      rows$score[is_companion] <- score
      key <- companion$key
      pair_labels <- c(pair_labels, companion$labels)
    }
  }
  # A score without a companion is drawn in the style of the first score of a pair.
  if (!is.null(key)) {
    rows[[key]] <- factor(replace(labels, labels == "", pair_labels[1]), pair_labels)
  }
  structure(rows, companion_key = key)
}

# The columns that a plot adds to its rows. A user's column with one of these names is renamed.
drawing_columns <- c(
  "position", "color", "linetype", "panel_row", "panel_column", "useful", "across", "down", "shade",
  "text"
)

# Prepares a score table, pooled over all but the columns `by` and `along`. A `confidence` asks for
# intervals.
prepare_scores <- function(x, score, along, by, confidence = NULL, arg = "x") {
  methods <- table_methods(x, arg)
  check_plot_columns(x, NULL, arg)
  score <- score %||% headline_scores(methods)
  score <- check_choice(score, "score", names(score_columns(methods)), NULL)
  by <- union(by %||% default_groups(x, along), setdiff(along, "size"))
  x <- with_time_keys(distinct_cases(with_axis(x, along, arg), arg), by, arg)
  if (is.null(confidence)) warn_of_other_cases(x, group_columns(x, by, arg))
  rows <- line_rows(x, score, by, confidence)
  new_plot_table(rows, along, notes = line_notes(x, rows, by))
}

# Returns a row for each group, level and `score` of a table, and for the companions of each score.
# The table must hold no case twice. With a `confidence`, the rows have intervals.
line_rows <- function(scores, score, by, confidence) {
  companions <- unlist(lapply(score, function(name) score_named(name)$companion$score))
  score <- union(score, intersect(companions, names(score_columns(methods_among(names(scores))))))
  if (is.null(confidence)) {
    return(long_scores(pool_rows(scores, by), score))
  }
  score_intervals(list(object = scores), score, confidence, by)
}

# Returns the sentences under a plot of some `rows`, which pool some `cases` but for the keys `by`.
line_notes <- function(cases, rows, by) {
  span <- time_span(cases)
  c(
    if (!is.null(span)) paste0("Cases ", span, "."), if (!"lead" %in% by) pooled_leads(cases),
    interval_note(rows)
  )
}

# Returns the columns that a plot keeps apart by default: the model and any other groups. Lead times
# are pooled. Other ways of telling time are pooled too, unless the plot is along the size.
default_groups <- function(x, along) {
  groups <- setdiff(table_groups(x), "lead")
  if (along == "size") groups else setdiff(timeless_groups(x, groups), "hour")
}

# Returns a table that has the column `along`. For an axis of lead times, the rows without a lead
# are left out.
with_axis <- function(x, along, arg) {
  if (along %in% c("date", "hour", "valid_time")) {
    return(with_time_column(x, along, arg))
  }
  check_plot_columns(x, along, arg)
  if (along != "lead") {
    return(x)
  }
  if (!is.numeric(x$lead) || !any(is.finite(x$lead))) {
    abort(
      "`", arg, "$lead` must hold hours. The forecast files may not say when their runs began.",
      kind = "table"
    )
  }
  x[is.finite(x$lead), ]
}

interval_columns <- c("estimate", "lower", "upper")

# Prepares a result of confint(). A scorecard has no axis of numbers, so its `along` may be any key.
prepare_intervals <- function(x, score, along, arg = "x", is_scorecard = FALSE) {
  check_plot_columns(x, c("score", interval_columns, along), arg)
  score <- unique(check_choice(score %||% x$score, "score", unique(x$score), NULL))
  rows <- if (is_scorecard || is.null(along)) x else with_axis(x, along, arg)
  rows <- rows[order(match(rows$score, score), na.last = NA), ]
  is_difference <- inherits(x, "smoothier_differences")
  new_plot_table(rows, along, is_difference, attr(x, "models"), interval_note(x))
}

# Returns the key along which a result of confint() is drawn, unless another is asked for. The
# result is "points" for scores that have neither sizes nor times.
interval_axis <- function(x) {
  times <- c(if (has_leads(x)) "lead", varying(x, c("hour", "date", "valid_time")))
  c(times, if (has_sizes(x)) "size" else "points")[1]
}

# Says whether the scores in a result of confint() depend on a size.
has_sizes <- function(intervals) {
  methods <- score_columns()[unique(intervals[["score"]])]
  anyNA(methods) || length(methods) == 0 || "size" %in% method_parts(methods, "levels")
}

interval_note <- function(intervals) {
  if (all(is.na(intervals[["lower"]]))) {
    return(NULL)
  }
  confidence <- attr(intervals, "level")
  # The bootstrap has no `samples`, and resamples the cases.
  counts <- intervals[["samples"]] %||% intervals$cases
  unit <- attr(intervals, "unit") %||% if (is.null(intervals[["samples"]])) "case" else "sample"
  paste0(
    "Intervals are ", if (!is.null(confidence)) paste0(plain(100 * confidence), "%, "),
    "from resampling ", if (min(counts) < max(counts)) "up to ", count_of(max(counts), unit),
    if (unit == "valid time") ", and describe only their weather", "."
  )
}

# Prepares a result of useful_scale(), whose `size` is the value to draw.
prepare_scales <- function(x, arg = "x") {
  check_plot_columns(x, c("threshold", "size"), arg)
  along <- if (has_leads(x)) "lead" else "threshold"
  x <- with_axis(x, along, arg)
  values <- list(estimate = x$size, score = rep("scale", nrow(x)))
  rows <- new_derived_table(as.list(x)[names(x) != "size"], values, x)
  notes <- if (anyNA(rows$estimate)) "A point is left out where no size is useful."
  new_plot_table(rows[is.finite(rows$threshold), ], along, notes = notes)
}

check_plot_columns <- function(x, columns, arg = "x") {
  lacking <- setdiff(columns, names(x))
  if (length(lacking) > 0) abort("`", arg, "` lacks the column `", lacking[1], "`.", kind = "table")
  if (nrow(x) == 0) abort("`", arg, "` has no rows to plot.", kind = "table")
}

axis_values <- function(rows, along) {
  if (along == "lead" && are_in_minutes(rows$lead)) {
    return(signif(60 * rows$lead, 7))
  }
  if (along == "threshold") threshold_parts(rows)$number else rows[[along]]
}

axis_title <- function(rows, along) {
  switch(along %||% "none",
    none = NULL,
    size = size_title(
      rows[["size_unit"]], method_parts(score_columns()[rows$score[1]], "size_label")
    ),
    threshold = threshold_title(rows),
    lead = if (are_in_minutes(rows$lead)) "Lead time (min)" else axis_titles[["lead"]],
    axis_titles[[along]]
  )
}

# Returns the title of the y axis, for `rows` of one score.
value_title <- function(rows, is_difference = FALSE) {
  score <- rows$score[1]
  if (score == "scale") {
    return(paste0("Smallest useful scale (", rows[["size_unit"]][1] %||% "cells", ")"))
  }
  companion <- score_named(score)$companion
  has_companion <- !is.null(companion$title) && companion$labels[2] %in% rows[[companion$key]]
  title <- if (has_companion) companion$title else score_title(score, rows)
  paste0(title, if (is_difference) ", difference")
}

# Returns the values that the y axis of a `score` must hold, whatever is drawn.
value_limits <- function(score, is_difference) {
  if (is_difference || score == "scale") 0 else score_named(score)$axis
}

# Says whether some `values` need a logarithmic axis, because they span more than a factor of 20.
is_wide_axis <- function(values) {
  min(values) > 0 && max(values) > 20 * min(values)
}

# Returns the `scores` of a prepared table for which a dashed line marks the useful skill.
scores_with_useful_line <- function(prepared, scores = unique(prepared$rows$score)) {
  if (!prepared$is_difference && identical(prepared$along, "size")) {
    Filter(function(score) !is.null(score_named(score)$useful), scores)
  }
}
