#' A map of the Fractions Skill Score
#'
#' Shows where a model is good, by computing the FSS of each cell over all the cases (Woodhams et
#' al. 2018). That is `2 sum(Px Py) / sum(Px^2 + Py^2)`, where `Px` and `Py` are the observed and
#' forecast fractions of events in the cell's window. It runs from 0 to 1, and is noisy unless there
#' are many cases. A cell is `NA` if its window has no event in any case in which the cell is
#' scored. Memory use does not grow with the number of cases.
#'
#' @inheritSection neighborhood_crps From files
#' @inheritParams neighborhood_roc
#' @return A field with one layer, which plots as a map: a raster if `observed` is one, and
#'   otherwise as [read_fields()] returns. Files must be of one model, and on one grid.
#' @references Woodhams, B. J. et al. (2018). What is the added value of a convection-permitting
#'   model for forecasting extreme rainfall over tropical East Africa? Monthly Weather Review 146,
#'   2757-2780. \doi{10.1175/MWR-D-17-0396.1}
#' @family verification functions
#' @examples
#' archive <- function(name) system.file("extdata", "archive", name, package = "smoothier")
#' plot(fss_map(archive("baseline"), archive("radar"), threshold = 1, size = 5, period = "1 h"))
#' @export
fss_map <- function(forecast, observed, threshold, size, ...) {
  observed <- check_pair_given(forecast, observed)
  given <- check_options(list(...), setdiff(settings_through("pairs"), "regions"), forecast)
  spec <- check_not_each(new_spec(threshold, size, given, c("threshold", "size"), 1))
  setting <- paste0(
    "threshold = ", spec$thresholds, ", size = ", spec$sizes, " ", spec$size_unit %||% "cells"
  )
  finish <- function(total, run) {
    values <- 1 - map_layer(total$maps, 1) / map_layer(total$maps, 2)
    finish_map(
      values, total, observed, "fss", limits = c(0, 1), setting = setting, label = level_text(run),
      failures = run$failures
    )
  }
  scorer <- map_scorer(skill_map_sums, finish, "skill_map_sums")
  run_verification(as_source(forecast, observed, spec, given), scorer, spec, given[["checkpoint"]])
}

# The one threshold and size of a run, with the units and the period that all its cases share.
level_text <- function(run) {
  cases <- unlist(run$source$tasks)
  shared <- lapply(take(run$source$about[c("units", "period")], cases), unique)
  levels <- list(
    threshold = run$spec$thresholds, forecast_threshold = run$spec$forecast_thresholds,
    size = run$spec$sizes, size_unit = run$spec$size_unit, settings = run$spec$text
  )
  columns <- c(shared, levels)
  levels(joint_labels(new_table(columns[lengths(columns) == 1], NULL), c("threshold", "size")))
}

skill_map_sums <- function(case, spec) {
  list(maps = ask_engine(engine_skill_map, case), grid = case$grid)
}

#' Agreement scales of an ensemble
#'
#' Maps how large a box must be before two fields have about the same mean in it (Dey et al. 2016).
#' The agreement scale at a cell is the smallest half-width `s`, from 0 to `limit`, at which
#' `(a - b)^2 / (a^2 + b^2) <= alpha + (1 - alpha) * s / limit`. Here `a` and `b` are the two
#' fields' means over the non-missing cells of the box. Where both means are 0, the left-hand side
#' is taken as 1.
#'
#' @section Reading it:
#' A small scale says that the fields agree on where the rain is. A dry area has large scales, which
#' reflect its distance from the rain. An ensemble has too little spread where its members agree
#' with one another at smaller scales than with the observation: above the diagonal of the plot.
#'
#' If the means agree at no scale, which can happen when they have opposite signs, the result is
#' `limit`. A cell that is missing in any field is left out of every field's means, and is `NA` in
#' the result. A value under 1e-16 of its field's total counts as 0. With several cases, the scales
#' are averaged.
#'
#' @inheritSection neighborhood_crps From files
#' @param forecast A field as in [smooth_field()], with the members as its third dimension and any
#'   cases as its fourth.
#' @param observed A field with a layer for each case, or `NULL`.
#' @param alpha Number between 0 and 1. How much the means may differ at the smallest scale.
#' @param limit The largest half-width: a whole number of cells, or a [distance][distances]. With a
#'   distance, the scales are in km and rise in steps of the shorter side of a cell.
#' @param ... `na`, `mask`, `boundary` and `resolution`, as in [neighborhood_crps()].
#' @return A list of two fields like those of [fss_map()], with `print()`, `plot()` and
#'   `as.data.frame()` methods. `members` is the mean scale over all pairs of members, and
#'   `observed` is the mean scale between each member and the observation. `members` is `NULL` for a
#'   single member, and `observed` is `NULL` without an observation.
#' @references Dey, S. R. A., Roberts, N. M., Plant, R. S. and Migliorini, S. (2016). A new method
#'   for the characterization and verification of local spatial predictability for convective-scale
#'   ensembles. Quarterly Journal of the Royal Meteorological Society 142, 1982-1996.
#'   \doi{10.1002/qj.2792}
#' @family verification functions
#' @examples
#' rain <- example_rain(members = 5)
#' scales <- agreement_scales(rain$forecast, rain$observed, limit = 30)
#' scales
#' plot(scales)
#' @export
agreement_scales <- function(forecast, observed = NULL, alpha = 0.5, limit = 80, ...) {
  if (missing(forecast)) abort_missing("forecast")
  settings <- c("na", "mask", "resolution", "ensemble", "boundary")
  given <- as_ensemble(check_options(list(...), settings, forecast))
  spec <- c(
    value_spec(0, if (is_distance(limit)) limit else 1, given, character(), c("alpha", "limit")),
    list(alpha = check_number(alpha, "alpha", min = 0, max = 1))
  )
  if (is_distance(limit)) {
    spec$limit <- as_kilometres(limit, "limit", 1)
  } else {
    spec$windows <- box_windows(2 * 0:check_index(limit, "limit", limits$scales) + 1)
  }
  finish <- function(total, run) {
    unit <- spec$size_unit %||% "cells"
    maps <- Map(function(layer, name) {
      values <- map_layer(total$maps, layer) / map_layer(total$maps, layer + 2)
      if (total$pairs[layer] > 0) {
        finish_map(values, total, forecast, name, unit, failures = run$failures)
      }
    }, c(members = 1, observed = 2), c("among members", "with the observation"))
    structure(maps, class = "smoothier_agreement", unit = unit, failures = run$failures)
  }
  source <- as_source(forecast, observed, spec, given, takes_batches = FALSE)
  scorer <- map_scorer(agreement_sums, finish, "agreement_sums", place = place_scales)
  run_verification(source, scorer, spec, given[["checkpoint"]])
}

# The boxes of every scale up to the `limit`, and the `step` from one to the next.
place_scales <- function(spec, grid, tell) {
  if (is.null(spec[["limit"]])) {
    return(list(windows = spec$windows, step = 1))
  }
  geometry <- grid_geometry(grid, spec$resolution)
  step <- if (is.null(geometry$north)) min(geometry$spacing) else geometry$spacing[1]
  count <- floor(spec$limit / step * (1 + 1e-6))
  if (count < 1 || count > limits$scales) {
    must <- paste("span from 1 to", limits$scales, "cells of", signif(step, 4), "km")
    abort_argument("limit", must, paste(spec$limit, "km"))
  }
  windows <- lapply((2 * 0:count + 1) * step, new_distance_window, profile = "box")
  list(windows = place_windows(windows, grid, spec$resolution, tell = c), step = step)
}

agreement_sums <- function(case, spec) {
  pairs <- c(case$members > 1, !is.null(case$observed))
  if (!any(pairs)) {
    abort("`forecast` must have at least 2 members, if `observed` is not given.", kind = "members")
  }
  args <- if (pairs[2]) rev(sides) else sides[c(1, 1)]
  scales <- ask_engine(engine_agreement, case, spec$alpha, args = args)
  is_known <- !is.na(scales)
  scales[!is_known] <- 0
  maps <- array(c(scales * case$step, is_known), dim(scales) * c(1, 1, 2))
  list(maps = maps, pairs = pairs, grid = case$grid)
}

# A scorer whose sums are `maps` on a `grid`. Earlier releases stored their transposes.
map_scorer <- function(score, finish, name, ...) {
  upright <- function(sums, spec) replace(sums, "maps", list(turn_field(sums$maps)))
  new_scorer(score, finish, add_maps, needs_grid = TRUE, upgrade = upright, name = name, ...)
}

add_maps <- function(total, sums) {
  if (!is.null(total$grid) && !identical(total$grid, sums$grid)) {
    difference <- grid_difference(total$grid, sums$grid)
    if (!is.null(difference)) {
      abort(
        "A map needs all cases on one grid, but they differ in ", difference, ".", kind = "grid"
      )
    }
  }
  total$maps <- total$maps + sums$maps
  total
}

map_layer <- function(maps, layer) {
  matrix(maps[, , layer], nrow(maps))
}

# `values` as a raster if `model` is one, and otherwise as a field on the grid of `total`, with
# the attributes in `...`.
finish_map <- function(values, total, model, name, units = NA_character_, ...) {
  values[!is.finite(values)] <- NA
  if (is_raster(model) || is_stars(model)) {
    return(map_like(values, model, name))
  }
  structure(new_map(values, total$grid, name, units), ...)
}
