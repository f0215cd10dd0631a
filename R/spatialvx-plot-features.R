# This file plots objects, their matches and their scores, with base graphics as SpatialVx does.

#' @rdname FeatureFinder
#' @param type String. The fields to draw: `"both"`, `"obs"` or `"model"`.
#' @method plot features
plot.features <- function(x, ..., type = c("both", "obs", "model")) {
  features <- read_features(x)
  type <- match_choice(type, "type", c("both", "obs", "model"))
  shown <- list(both = 1:2, obs = 1, model = 2)[[type]]
  with_panels(mfrow = if (type == "both") c(1, 2), for (side in shown) {
    colors <- object_colors(length(features[[side]]$segments))
    draw_objects(x, features[[side]], colors, feature_titles(x)[side], list(...))
  })
}

#' @rdname centmatch
#' @param mfrow Two whole numbers. The layout, or `NULL` to use the current one.
#' @method plot matched
plot.matched <- function(x, mfrow = c(1, 2), ...) {
  features <- read_features(x, classes = "matched")
  pairs <- read_pairs(x[["matches"]], features, "x$matches")
  groups <- linked_groups(pairs)
  colors <- c(object_colors(max(groups, 0))[groups], "gray70")
  titles <- paste0(feature_titles(x), "\nMatches share a color")
  with_panels(mfrow = mfrow, insist = !missing(mfrow), for (side in 1:2) {
    numbers <- seq_along(features[[side]]$segments)
    rows <- match(numbers, pairs[[side]], nomatch = length(colors))
    draw_objects(x, features[[side]], colors[rows], titles[side], list(...))
  })
}

# Numbers some `pairs` so that the pairs linked by a chain of shared objects have one number.
linked_groups <- function(pairs) {
  groups <- seq_along(pairs$observed)
  repeat {
    lowest <- stats::ave(groups, pairs$observed, FUN = min)
    lowest <- stats::ave(lowest, pairs$forecast, FUN = min)
    if (all(lowest == groups)) break
    groups <- lowest
  }
  match(groups, unique(groups))
}

# Returns `count` colors. Steps of the golden angle give objects with nearby numbers very different
# hues.
object_colors <- function(count) {
  steps <- seq_len(count) - 1
  grDevices::hcl(250 + 137.508 * steps, 70, c(62, 75, 68)[steps %% 3 + 1])
}

# Draws the `objects` of one field of `x` in their `colors`, with their numbers if they are few.
draw_objects <- function(x, objects, colors, title, given) {
  place <- set_coordinates(x)
  is_map <- isTRUE(attr(x, "map")) && !is.null(place)
  place <- place %||% lapply(objects$shape, seq_len)
  axes <- if (is_map) c("Longitude", "Latitude") else c("x", "y")
  # draw_field() centers its panel, so the margin of the y label is needed on both sides.
  graphics::par(mar = c(4, 4.4, 3, 4.4))
  draw_field(
    paint_objects(objects), place, c(-0.5, length(colors) + 0.5), c("gray96", colors),
    list(main = title, xlab = axes[1], ylab = axes[2]), given, is_map,
    has_color_bar = FALSE
  )
  if (length(colors) %in% 1:50) {
    cells <- round(object_centroids(objects))
    position <- function(axis) place[[axis]][if (is.matrix(place[[axis]])) cells else cells[, axis]]
    graphics::text(position(1), position(2), seq_along(colors), cex = 0.8)
  }
}

#' @rdname FeatureFinder
#' @method plot summary.features
plot.summary.features <- function(x, ...) {
  panels <- list(
    Position = c(centroidX = "Centroid x", centroidY = "Centroid y"),
    Shape = c(OrientationAngle = "Angle in degrees", AspectRatio = "Aspect ratio"),
    Size = c(area = "Area in cells", Intensity0.9 = "90th percentile"),
    Intensity = c(Intensity0.25 = "25th percentile", Intensity0.9 = "90th percentile")
  )
  table <- rbind(x$X, x$Y)
  side <- rep(1:2, c(NROW(x$X), NROW(x$Y)))
  with_panels(mfrow = c(2, 2), for (title in names(panels)) {
    axes <- panels[[title]]
    points <- table[, names(axes), drop = FALSE]
    graphics::plot.new()
    graphics::plot.window(finite_range(points[, 1]), finite_range(points[, 2]))
    graphics::points(points, col = series_colors(2)[side], pch = side, lwd = 1.5)
    draw_axes()
    draw_legend(c("Observed", "Forecast"), col = series_colors(2), pch = 1:2)
    draw_titles(list(main = title, xlab = axes[[1]], ylab = axes[[2]]), list(...))
  })
}

#' @rdname FeatureAxis
#' @method plot FeatureAxis
plot.FeatureAxis <- function(x, ..., zoom = FALSE) {
  ends <- rbind(x$MajorAxis$ends, x$MinorAxis$ends)
  given <- list(...)
  if (check_flag(zoom, "zoom")) {
    around <- function(...) range(...) + c(-2, 2)
    given$xlim <- given$xlim %||% around(x$pts[, 1], ends$x0, ends$x1)
    given$ylim <- given$ylim %||% around(x$pts[, 2], ends$y0, ends$y1)
  }
  colors <- series_colors(3)
  with_panels({
    draw_mask(mask_cells(x$z, "x$z"), given, "Axes of the object")
    graphics::polygon(x$pts, border = colors[3])
    graphics::segments(ends$x0, ends$y0, ends$x1, ends$y1, col = colors, lwd = 2)
    draw_legend(c("Major axis", "Minor axis", "Hull"), col = colors, lwd = c(2, 2, 1))
  })
}

#' @rdname FeatureComps
#' @param type String. The comparison to draw, or `"all"`.
#' @method plot FeatureMatchAnalyzer
plot.FeatureMatchAnalyzer <- function(x, ..., type = "all") {
  table <- analysis_table(x)
  if (nrow(table) == 0) abort("`x` has no matches to draw.")
  panels <- Filter(function(columns) all(columns %in% colnames(table)), comparison_columns)
  type <- match_choice(type, "type", c("all", names(panels)))
  if (type != "all") panels <- panels[type]
  with_panels(mfrow = if (length(panels) > 1) grDevices::n2mfrow(length(panels)), {
    graphics::par(mar = c(3.6, 3.6, 2.4, 1))
    for (name in names(panels)) {
      heights <- t(table[, panels[[name]], drop = FALSE])
      colors <- series_colors(nrow(heights))
      # A panel with two series leaves room above its bars for the legend.
      limits <- finite_range(0, heights) * c(1, if (nrow(heights) > 1) 1.45 else 1.04)
      graphics::barplot(
        heights, names.arg = seq_len(nrow(table)), beside = TRUE, col = colors, border = NA,
        ylim = limits
      )
      if (nrow(heights) > 1) {
        graphics::legend(
          "top", c("False alarm", "Miss"), fill = colors, border = NA, bty = "n", horiz = TRUE
        )
      }
      draw_titles(list(main = name, xlab = "Match"), list(...))
    }
  })
}

#' @rdname saller
#' @method plot saller
plot.saller <- function(x, ...) {
  scores <- saller_scores(x)
  with_panels({
    graphics::par(mar = c(4, 4.6, 3, 1))
    places <- graphics::barplot(
      scores, names.arg = c("Structure", "Amplitude", "Location"), ylim = c(-2, 2),
      col = series_colors(1), border = NA
    )
    graphics::abline(h = 0)
    heights <- replace(scores, is.na(scores), 0)
    graphics::text(places, heights, signif(scores, 3), pos = ifelse(heights < 0, 1, 3), xpd = NA)
    draw_titles(list(main = "SAL", ylab = "Score (0 is perfect)"), list(...))
  })
}
