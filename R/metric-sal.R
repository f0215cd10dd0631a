# This file has sal(), with its metric, its summary and its diagram. saller() shares some formulas.

#' Structure, amplitude and location
#'
#' Scores a rain forecast by the three components of Wernli et al. (2008), which need no objects to
#' be matched. Each is 0 for a perfect forecast.
#'
#' An object is a set of cells at or above the threshold that touch by a side or a corner. It has
#' the total `R`, the maximum `M` and the center of mass `g`. The whole field has the center of mass
#' `G`, and the grid has the diagonal `d`. The contrast of a forecast and an observed value is
#' `2 * (f - o) / (f + o)`.
#'
#' | column | formula | range | above 0 means |
#' | --- | --- | --- | --- |
#' | `structure` | the contrast of `sum(R^2 / M) / sum(R)` | -2 to 2 | too large or too flat |
#' | `amplitude` | the contrast of the fields' means | -2 to 2 | too much rain |
#' | `location_center` | the distance between the two `G`, over `d` | 0 to 1 | displaced |
#' | `location_spread` | `2 * abs(r_f - r_o) / d` | 0 to 1 | too scattered, or too little |
#' | `location` | the sum of the last two | 0 to 2 | |
#'
#' Here `r` is the mean distance of the objects from `G`, weighted by `R`. `forecast_objects` and
#' `observed_objects` count the objects. [saller()] has other conventions, and gives other numbers.
#'
#' @section Edge cases:
#' A cell that either field lacks counts in neither. A negative value counts as 0, with a warning.
#' If a field is dry or has no object, the scores that this leaves undefined are `NA`. Pooling gives
#' the mean of the cases that have a score.
#'
#' Distances are in km if the grid's spacing is known, and otherwise in cells. That matters only if
#' the cells are not square. A lon-lat grid is taken as a plane with the spacing of its middle
#' latitude, and its cells are not weighted by their areas. With `mask` or `regions`, `d` is still
#' that of the whole grid.
#'
#' @section Plots:
#' `plot()` and `autoplot()` draw the SAL diagram, with a point for each case. Its dashed lines are
#' the medians, and its box spans the quartiles. `summary()` compares models by `location`.
#'
#' @inheritSection neighborhood_crps From files
#' @inheritParams neighborhood_crps
#' @param ... `na`, `mask`, `regions` and `resolution`, as in [verify_neighborhood()]. With
#'   `ensemble = "each"`, each member is scored by itself.
#' @param threshold Positive number, [cell_thresholds()], or `list(forecast = , observed = )`. By
#'   default, it is 1/15 of the 95th percentile of each field's positive values.
#' @return A data frame with a row for each case: the scores, and the sums that [pool_scores()] and
#'   [confint()][confint.smoothier_scores] take.
#' @references Wernli, H., Paulat, M., Hagen, M. and Frei, C. (2008). SAL: a novel quality measure
#'   for the verification of quantitative precipitation forecasts. Monthly Weather Review 136,
#'   4470-4487. \doi{10.1175/2008MWR2415.1}
#' @family verification functions
#' @examples
#' days <- lapply(1:12, function(day) example_rain(c(80, 60), c(day, 0), day))
#' stack <- function(side) simplify2array(lapply(days, `[[`, side))
#' scores <- sal(stack("forecast"), stack("observed"))
#' scores
#' confint(scores)
#' if (rlang::is_installed("ggplot2")) plot(scores)
#' @export
sal <- function(forecast, observed, ..., threshold = NULL) {
  dots <- without_plurals(list(...), "threshold")
  score_table(run_arguments("sal", forecast, observed, NULL, NULL, given_arguments(dots)))
}

sal_metric <- function() {
  component <- function(label, name, range) case_mean_score(label, name, range, ideal = 0)
  scores <- list(
    structure = component("Structure", "structure", c(-2, 2)),
    amplitude = component("Amplitude", "amplitude", c(-2, 2)),
    location = component("Location", "location", c(0, 2)),
    location_center = component("Location of the center", "location_center", c(0, 1)),
    location_spread = component("Spread of the objects", "location_spread", c(0, 1)),
    forecast_objects = case_mean_score("Forecast objects", "forecast_objects", c(0, Inf), NA),
    observed_objects = case_mean_score("Observed objects", "observed_objects", c(0, Inf), NA)
  )
  method <- new_method(
    case_mean_columns(names(scores)), scores, character(),
    headline = c("location", "structure", "amplitude"), summarize = sal_summary,
    diagram = new_diagram("SAL diagram", sal_diagram, shows_cases = TRUE)
  )
  settings <- value_settings()[c("na", "mask", "regions", "resolution")]
  settings$threshold <- threshold_setting
  settings$ensemble <- new_setting(FALSE, changes = "sums", function(x, ...) {
    if (isTRUE(x)) abort_argument("ensemble", "be FALSE or \"each\" here", "TRUE")
    check_flag_or(x, "ensemble", "each")
  })
  check <- function(spec, given) {
    for (threshold in value_thresholds(spec)) check_number(threshold, "threshold", above = 0)
  }
  new_metric(
    "sal", sal_sums, settings, list(sal = method), check = check, place = place_plane,
    needs_grid = TRUE
  )
}

sal_sums <- function(case, spec) {
  for (by_cell in case[paste0(sides, "_by_cell")]) {
    if (any(by_cell$values <= 0, na.rm = TRUE)) abort("`threshold` must be above 0 in every cell.")
  }
  region_by_region(case, function(region) {
    rain <- lapply(ask_engine(engine_rainfall, region), function(table) {
      table$row <- table$row * case$spacing[1]
      table$column <- table$column * case$spacing[2]
      table
    })
    if (any(rain$fields$has_negatives > 0)) {
      case$notes$advice <- c(sal = "SAL is a score of amounts, so negative values count as 0.")
    }
    scores <- sal_scores(rain$fields, rain$objects, sqrt(sum((case$shape * case$spacing)^2)))
    cells <- rain$fields$cells[c(TRUE, FALSE)]
    with_level_keys(c(list(cells = cells), case_mean_sums(scores)), region, spec)
  })
}

# Returns the scores of each case. The rows of `fields` alternate between a case's observed field
# and its forecast field. Each of the `objects` has the number of its `field`.
sal_scores <- function(fields, objects, diagonal) {
  shapes <- object_shapes(objects, fields)
  counts <- replace(tabulate(objects$field, length(fields$cells)), fields$cells == 0, NA)
  columns <- c(fields, shapes, list(objects = counts))
  observed <- take(columns, c(TRUE, FALSE))
  forecast <- take(columns, c(FALSE, TRUE))
  shift <- sqrt((forecast$row - observed$row)^2 + (forecast$column - observed$column)^2) / diagonal
  spread <- 2 * abs(forecast$spread - observed$spread) / diagonal
  list(
    structure = contrast(forecast$volume, observed$volume),
    amplitude = contrast(forecast$mass, observed$mass), location = shift + spread,
    location_center = shift, location_spread = spread, forecast_objects = forecast$objects,
    observed_objects = observed$objects
  )
}

contrast <- function(forecast, observed) {
  2 * (forecast - observed) / (forecast + observed)
}

# Returns for each field the scaled `volume` of its `objects`, and their `spread` about the field's
# row and column in `centers`. Both are means that are weighted by mass, and NaN without an object.
object_shapes <- function(objects, centers) {
  center <- take(centers[c("row", "column")], objects$field)
  distances <- sqrt((objects$row - center$row)^2 + (objects$column - center$column)^2)
  # An object without mass has no center and no peak, and adds nothing.
  terms <- objects$mass * cbind(rep(1, length(distances)), objects$mass / objects$peak, distances)
  terms[objects$mass == 0, ] <- 0
  totals <- matrix(0, length(centers$row), 3)
  totals[unique(objects$field), ] <- rowsum(terms, objects$field, reorder = FALSE)
  list(volume = totals[, 2] / totals[, 1], spread = totals[, 3] / totals[, 1])
}

sal_summary <- function(pooled) {
  means <- list(
    Structure = pooled$structure, Amplitude = pooled$amplitude, Location = pooled$location,
    "Cases with objects" = pooled$structure_cases
  )
  list("Means of the cases:" = labelled_rows(pooled, panel_keys(pooled), means))
}

sal_diagram <- function(cases, keys) {
  points <- as.data.frame(cases)[c("structure", "amplitude", "location")]
  points$panel_row <- joint_labels(cases, keys)
  is_known <- stats::complete.cases(points)
  points <- points[is_known, ]
  quartiles <- function(values) {
    t(vapply(split(values, points$panel_row), stats::quantile, numeric(3), 1:3 / 4, names = FALSE))
  }
  boxes <- data.frame(
    panel_row = factor(levels(points$panel_row), levels(points$panel_row)),
    x = quartiles(points$structure), y = quartiles(points$amplitude)
  )
  boxes <- boxes[stats::complete.cases(boxes), ]
  notes <- c(
    "Dashes are the medians, and the box spans the quartiles.",
    if (!all(is_known)) paste0("Without objects: ", count_of(sum(!is_known), "case"), ".")
  )
  ggplot2::ggplot(points) + list(
    ggplot2::geom_rect(
      ggplot2::aes(xmin = .data$x.1, xmax = .data$x.3, ymin = .data$y.1, ymax = .data$y.3), boxes,
      fill = "gray85"
    ),
    ggplot2::geom_hline(yintercept = 0), ggplot2::geom_vline(xintercept = 0),
    ggplot2::geom_vline(ggplot2::aes(xintercept = .data$x.2), boxes, linetype = "dashed"),
    ggplot2::geom_hline(ggplot2::aes(yintercept = .data$y.2), boxes, linetype = "dashed"),
    ggplot2::geom_point(
      ggplot2::aes(.data$structure, .data$amplitude, color = .data$location),
      size = if (nrow(points) > 1000 * nrow(boxes)) 0.5 else 1.8
    ),
    ggplot2::scale_color_viridis_c("Location", limits = c(0, NA), end = 0.9, n.breaks = 4),
    ggplot2::coord_fixed(xlim = c(-2, 2), ylim = c(-2, 2)), gg_panels(boxes),
    ggplot2::labs(x = "Structure", y = "Amplitude", caption = paste(notes, collapse = " ")),
    gg_theme(), ggplot2::theme(legend.position = "right")
  )
}
