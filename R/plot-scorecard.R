# This file prepares the scorecard of two models, and draws it with base graphics.

prepare_scorecard <- function(x, score, arg = "x") {
  along <- (varying(x, c("lead", "hour")) %or% if (has_sizes(x)) "size")[1]
  prepared <- prepare_intervals(x, score, along, arg, is_scorecard = TRUE)
  rows <- prepared$rows
  # A score that does not depend on the threshold is shown once.
  other_keys <- codes_of(as.list(rows)[names(rows) %in% c("score", "size", along, prepared$keys)])
  rows <- rows[uses_threshold(rows) | !duplicated(other_keys), ]
  if (!is.numeric(rows[["gain"]])) {
    # Differences from an earlier release have no gain.
    directions <- vapply(rows$score, score_direction, 0, USE.NAMES = FALSE)
    rows$gain <- rows$estimate * ifelse(directions == 0, NA, directions)
  }
  replace(prepared, "rows", list(rows))
}

uses_threshold <- function(rows) {
  scores <- unique(rows$score)
  uses <- vapply(scores, function(score) score_named(score)$uses_threshold, NA)
  unname(uses[rows$score])
}

# Returns where each difference stands in a scorecard: its column `across`, and its row `down`.
scorecard_places <- function(rows, along) {
  across <- joint_labels(rows, along, stands_alone = FALSE)
  # The axis's title gives the unit.
  if (length(along) > 0 && is.numeric(rows[[along]])) {
    levels(across) <- sub(" .*", "", levels(across))
  }
  keys <- setdiff(level_columns(rows), along)
  labels <- list(joint_labels(rows, keys), joint_labels(rows, setdiff(keys, "threshold")))
  down <- ifelse(uses_threshold(rows), as.character(labels[[1]]), as.character(labels[[2]]))
  list(across = across, down = factor(down, intersect(unlist(lapply(labels, levels)), down)))
}

plot_scorecard <- function(prepared, given) {
  models <- prepared$models
  subject <- if (is.null(models)) "First model" else paste0(models[1], ", against\n", models[2])
  draw_panels(prepared, prepared$keys, function(rows, title, span) {
    draw_scorecard(rows, prepared$along, title, subject, given)
  })
}

draw_scorecard <- function(rows, along, title, subject, given) {
  places <- scorecard_places(rows, along)
  direction <- score_direction(rows$score[1])
  has_ideal <- !all(is.na(rows$gain))
  is_higher <- rows$estimate > 0
  col <- line_colors(given, 2)
  ink <- ifelse(if (has_ideal) rows$gain > 0 else is_higher, col[1], col[2])
  width <- max(graphics::strwidth(levels(places$down), "inches", cex = 0.8))
  lines <- min(width, 0.35 * graphics::par("fin")[1]) / graphics::par("csi") + 1
  old_par <- graphics::par(mar = replace(graphics::par("mar"), 2, lines))
  on.exit(graphics::par(old_par))
  graphics::plot.new()
  graphics::plot.window(c(0.5, nlevels(places$across) + 0.5), c(0.5, nlevels(places$down) + 0.5))
  graphics::abline(h = seq_len(nlevels(places$down)), col = "gray90")
  graphics::points(
    as.integer(places$across), as.integer(places$down), cex = 1.2 + is_clear(rows), col = ink,
    pch = ifelse(rows$estimate == 0, 3, ifelse(is_higher, 24, 25)),
    bg = ifelse(is_clear(rows), ink, "white")
  )
  graphics::axis(1, seq_len(nlevels(places$across)), levels(places$across))
  graphics::axis(2, seq_len(nlevels(places$down)), levels(places$down), cex.axis = 0.8)
  graphics::box()
  draw_legend(
    c(if (has_ideal) c("better", "worse") else c("higher", "lower"), "not clear"),
    subject, col = c(col, "gray30"), pt.bg = c(col, "white"),
    # Where the ideal is in mid-range, a higher score may be the better or the worse.
    pch = c(if (direction < 0) 25:24 else if (direction == 0 && has_ideal) c(22, 22) else 24:25, 24)
  )
  main <- paste(c(value_title(rows, is_difference = TRUE), title), collapse = "\n")
  draw_titles(list(main = main, xlab = axis_title(rows, along)), given)
}
