# A spec is what was asked of a verification. It is checked once, and never changed.

# A spec holds plain values only, so it can be compared, saved and sent to a worker. It has the
# `thresholds`, any `forecast_thresholds` that differ from those, the `sizes`, and an entry for each
# of verify_settings. `methods` are given for a function that does not take them as a setting, and
# `defaults` where a function has its own.
new_spec <- function(thresholds, sizes, settings, args = c("thresholds", "sizes"), lengths = NULL,
                     methods = NULL, defaults = NULL) {
  levels <- list(thresholds = NULL, forecast_thresholds = NULL, threshold_units = NULL)
  if (!"crps" %in% method_parts(methods, "pass") || has_thresholds(methods)) {
    levels <- check_side_thresholds(thresholds, args[1], lengths)
  }
  sizes <- check_count(check_sizes(sizes, args[2], lengths), args[2])
  spec <- check_settings(settings, sizes, args[2])
  spec$methods <- methods %||% spec$methods
  if (!isFALSE(spec$percentile)) check_percentiles(levels, args[1])
  check_methods_suit(spec)
  if (spec$ensemble == "each") spec[c("ensemble", "is_each")] <- TRUE
  if (isTRUE(spec[["is_each"]]) && spec$percentile == "pooled") {
    abort("`percentile = \"pooled\"` needs the members together, not `ensemble = \"each\"`.")
  }
  if (isTRUE(spec[["probability"]])) check_probability_spec(spec, levels, args[1])
  c(spec, levels, list(
    sizes = unique(sizes), size_unit = attr(sizes, "unit"),
    text = settings_text(settings, spec, defaults),
    mask_grid = field_grid(settings[["mask"]], "mask")
  ))
}

check_methods_suit <- function(spec) {
  if ("spread" %in% spec$methods && !isTRUE(spec$ensemble)) {
    abort("The method \"spread\" needs `ensemble = TRUE`, and at least 2 members.")
  }
  if (spec$na == "separate" && "upscale" %in% spec$methods) {
    abort("`na = \"separate\"` is for fractions, and not for the method \"upscale\".")
  }
}

check_probability_spec <- function(spec, levels, arg) {
  if (length(levels$thresholds) != 1 || !is.null(levels$forecast_thresholds)) {
    abort("`", arg, "` must be one value under `probability`: that of the event which is forecast.")
  }
  if (spec$ensemble || !isFALSE(spec$percentile) || any(c("upscale", "spread") %in% spec$methods)) {
    abort("`probability` does not go with `ensemble`, `percentile` or the method \"upscale\".")
  }
}

# The spec of a method that uses the values in a window, not fractions. Its window ends at the
# grid's edge or wraps.
value_spec <- function(thresholds, sizes, settings, methods, args = c("thresholds", "sizes")) {
  if (!missing(thresholds) && is.list(thresholds)) check_thresholds(thresholds, args[1])
  settings$boundary <- check_open_boundary(settings[["boundary"]] %||% "renormalize")
  check_choice(settings[["na"]] %||% "omit", "na", c("omit", "zero"))
  defaults <- list(boundary = "renormalize")
  spec <- new_spec(thresholds, sizes, settings, args, methods = methods, defaults = defaults)
  tell_of_dropped_weights(spec$windows)
  spec
}

check_side_thresholds <- function(thresholds, arg, lengths) {
  has_sides <- !missing(thresholds) && is.list(thresholds) && setequal(names(thresholds), sides)
  if (has_sides) {
    own <- Map(check_thresholds, thresholds[sides], paste0(arg, "$", sides), list(lengths))
    check_numbers(seq_along(own$forecast), paste0(arg, "$forecast"), length(own$observed))
    own <- take(own, !duplicated(row_codes(own$forecast, own$observed)))
    check_same_units(thresholds)
    levels <- list(thresholds = own$observed, forecast_thresholds = own$forecast)
    thresholds <- thresholds$observed
  } else {
    values <- unique(check_thresholds(thresholds, arg, lengths))
    levels <- list(thresholds = values, forecast_thresholds = NULL)
    warn_of_mistaken_thresholds(thresholds, arg)
  }
  c(levels, list(threshold_units = if (inherits(thresholds, "units")) thresholds[1]))
}

check_percentiles <- function(levels, arg) {
  if (!is.null(levels$forecast_thresholds)) {
    abort("`", arg, "` must be one vector under `percentile`, since each side takes its own.")
  }
  check_numbers(levels$thresholds, arg, min = 0, max = 1)
}

check_sizes <- function(sizes, arg, lengths) {
  if (!missing(sizes) && is_distance(sizes)) {
    return(structure(as_kilometres(sizes, arg, lengths), unit = "km"))
  }
  check_numbers(sizes, arg, lengths, min = 1, max = limits$kernel_side)
}

check_not_each <- function(spec) {
  if (isTRUE(spec[["is_each"]])) abort_argument("ensemble", "be TRUE or FALSE here", "\"each\"")
  spec
}

# The settings of a function that takes only ensembles.
as_ensemble <- function(settings) {
  if (!isTRUE(settings[["ensemble"]] %||% TRUE)) {
    abort_argument("ensemble", "be TRUE here", describe(settings$ensemble))
  }
  utils::modifyList(settings, list(ensemble = TRUE))
}

# The spec's `windows` and `coverage` on a grid. `tell` takes any message about them.
place_sizes <- function(spec, grid, tell) {
  if (is.null(spec$size_unit)) {
    return(spec[c("windows", "coverage")])
  }
  windows <- place_windows(spec$windows, grid, spec$resolution, tell)
  coverage <- ifelse(is.na(spec$coverage), vapply(windows, one_event, 0), spec$coverage)
  list(windows = windows, coverage = coverage)
}

# The fraction of one event in a window, or a smaller one where its cells weigh differently.
one_event <- function(window) {
  if (is.integer(window)) {
    return(1 / prod(window))
  }
  if (is.list(window) || is.matrix(window)) 1e-12 else 1 / prod(pmax(2 * window, 1))
}
