# This file draws a prepared table as lines, with ggplot2.

# Decides which keys are shown by `color`, by `linetype`, and by the `column` and the `row` of a
# panel, and which are `constant`.
line_roles <- function(prepared) {
  rows <- prepared$rows
  level_keys <- setdiff(level_columns(rows), prepared$along)
  differs <- vapply(level_keys, function(key) nlevels(key_labels(rows, key)) > 1, NA)
  unassigned <- c(prepared$keys, level_keys[differs])
  color <- utils::head(intersect(c("model", rev(level_keys)), unassigned), 1)
  has_few_sizes <- length(unique(rows[["size"]])) <= 4
  linetype_keys <- intersect(c(prepared$companion_key, if (has_few_sizes) "size"), unassigned)
  linetype <- utils::head(setdiff(linetype_keys, color), 1)
  unassigned <- setdiff(unassigned, c(color, linetype))
  column <- intersect("threshold", unassigned)
  list(
    color = color, linetype = linetype, column = column, row = setdiff(unassigned, column),
    constant = c(
      setdiff(intersect(c("model", "region"), names(rows)), prepared$keys), level_keys[!differs]
    )
  )
}

gg_lines <- function(prepared) {
  roles <- line_roles(prepared)
  points <- with_panels_named(prepared, roles)
  points$position <- axis_values(points, prepared$along)
  points$color <- joint_labels(points, roles$color, stands_alone = FALSE)
  points$linetype <- joint_labels(points, roles$linetype, stands_alone = FALSE)
  is_single <- length(unique(points$score)) == 1
  limits <- value_limits(points$score[1], prepared$is_difference)
  is_crowded <- length(unique(points$position)) > 25
  ggplot2::ggplot(points, ggplot2::aes(
    .data$position, .data$estimate, group = interaction(.data$color, .data$linetype)
  )) + list(
    gg_references(points, prepared, roles),
    gg_ribbons(points),
    if (length(unique(points$position)) > 1) {
      ggplot2::geom_line(ggplot2::aes(color = .data$color, linetype = .data$linetype), na.rm = TRUE)
    },
    ggplot2::geom_point(
      ggplot2::aes(color = .data$color, shape = .data$linetype), na.rm = TRUE,
      size = if (is_crowded) 0.6 else 1.6
    ),
    if (is_single) ggplot2::expand_limits(y = limits),
    gg_x_scale(points, prepared$along), gg_legends(points, roles),
    ggplot2::labs(
      x = axis_title(points, prepared$along),
      y = if (is_single) value_title(points, prepared$is_difference)
    ),
    gg_frame(points, prepared, roles$constant)
  )
}

# Returns the layer that draws intervals as ribbons, or NULL if there are none. A ribbon with no
# limits at all, as where a threshold has no events, is left out because ggplot2 3.4 fails on it.
gg_ribbons <- function(points) {
  if (all(is.na(points[["lower"]]))) {
    return(NULL)
  }
  ribbons <- codes_of(as.list(points)[c("panel_row", "panel_column", "color", "linetype")])
  points <- points[ribbons %in% ribbons[!is.na(points$lower)], ]
  limits <- ggplot2::aes(ymin = .data$lower, ymax = .data$upper, fill = .data$color)
  ggplot2::geom_ribbon(limits, points, alpha = 0.2, na.rm = TRUE, show.legend = FALSE)
}

# Returns the layer of reference lines: zero for differences, or else any useful skill.
gg_references <- function(points, prepared, roles) {
  if (prepared$is_difference) {
    return(ggplot2::geom_hline(yintercept = 0, color = "gray30"))
  }
  score <- scores_with_useful_line(prepared)
  if (length(score) == 0) {
    return(NULL)
  }
  rated <- points[points$score == score[1] & !is.na(points$base_rate), ]
  keys <- c("panel_row", "panel_column", if (identical(roles$color, "threshold")) "color")
  base_rates <- stats::ave(rated$base_rate, codes_of(as.list(rated)[keys]))
  rated$useful <- score_named(score[1])$useful(base_rates)
  lines <- unique(rated[c(keys, "useful")])
  mapping <- ggplot2::aes(yintercept = .data$useful, color = .data$color)
  if ("color" %in% keys) {
    return(ggplot2::geom_hline(mapping, lines, linetype = "dashed", show.legend = FALSE))
  }
  ggplot2::geom_hline(mapping["yintercept"], lines, linetype = "dashed", color = "gray40")
}

gg_x_scale <- function(points, along) {
  positions <- points$position
  guide <- ggplot2::guide_axis(check.overlap = TRUE)
  if (!is.numeric(positions)) {
    scale <- if (along == "date") ggplot2::scale_x_date else ggplot2::scale_x_datetime
    days <- as.double(diff(range(positions)), "days")
    format <- if (days > 300) "%b %Y" else if (days > 3 || along == "date") "%d %b" else "%H:%M"
    breaks <- function(limits) pretty(limits, 3)
    return(scale(breaks = breaks, date_labels = format, guide = guide, expand = c(0.1, 0)))
  }
  breaks <- unique(positions)
  if (length(breaks) > 8) {
    breaks <- if (along %in% c("lead", "hour")) hour_breaks else ggplot2::waiver()
    if (along == "lead" && are_in_minutes(points$lead)) breaks <- minute_breaks
  }
  is_wide <- along %in% c("size", "threshold") && is_wide_axis(positions)
  scale <- if (is_wide) ggplot2::scale_x_log10 else ggplot2::scale_x_continuous
  scale(breaks = breaks, guide = guide, minor_breaks = NULL)
}

# Returns the breaks of an axis of hours, at round `steps` such as 3 hours, 6 hours or a day.
hour_breaks <- function(limits, steps = c(0.5, 1, 3, 6, 12, 24 * c(1, 2, 5, 10, 30, 365))) {
  step <- steps[which.max(steps >= diff(limits) / 6)]
  step * ceiling(limits[1] / step):floor(limits[2] / step)
}

# Returns the breaks of an axis of minutes, at round steps such as a quarter of an hour.
minute_breaks <- function(limits) {
  hour_breaks(limits, c(1, 5, 10, 15, 30, 60 * c(1, 3, 6, 12, 24, 120, 720)))
}

gg_legends <- function(points, roles) {
  guide <- function(key) if (length(key) > 0) "legend" else "none"
  title <- function(key) toString(key_title(key))
  colors <- distinct_colors(nlevels(points$color))
  fills <- stats::setNames(colors, levels(points$color))
  list(
    ggplot2::scale_color_manual(title(roles$color), values = colors, guide = guide(roles$color)),
    if (any(!is.na(points[["lower"]]))) ggplot2::scale_fill_manual(values = fills, guide = "none"),
    ggplot2::scale_linetype_discrete(title(roles$linetype), guide = guide(roles$linetype)),
    ggplot2::scale_shape_discrete(title(roles$linetype), guide = guide(roles$linetype))
  )
}
