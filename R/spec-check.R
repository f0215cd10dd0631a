# The `spec-` files make a spec: what was asked of a metric, as a list of plain values that is
# checked before any case is read. This file builds the spec and checks its thresholds and sizes.
# spec-settings.R declares the other arguments, spec-windows.R turns sizes into windows,
# spec-cell-thresholds.R has thresholds that vary by cell, and spec-levels.R lists the combinations
# that are scored.
#
# A "metric" is a family of scores, from new_metric(). A "side" is the forecast or the observation,
# and a "size" is a window's width. Thresholds "by cell" have a layer of values for each threshold,
# and a numeric label stands for each layer. `lengths` lists how many values an argument may have,
# and NULL allows any number.

#' Check what was asked of a metric
#'
#' @param metric A result of `new_metric()`.
#' @param thresholds,sizes The arguments of the exported function. Each is `NULL` for a metric that
#'   has none.
#' @param given Named list. The settings that the user gave. Other elements are ignored.
#' @param args Character vector. What errors call `thresholds` and `sizes`.
#' @return A list of plain values, which can be compared, saved and sent to a worker: the
#'   `thresholds`, any `forecast_thresholds` that differ from those, the `sizes`, the `methods`, any
#'   entries of `check_cell_sides()`, one for each setting, and the `text` of the column `settings`.
#' @noRd
new_spec <- function(metric, thresholds, sizes, given, args = NULL) {
  lengths <- if (metric$pools_cases) 1
  args <- args %||% paste0(c("threshold", "size"), if (!metric$pools_cases) "s")
  threshold_entries <- list(thresholds = NULL, forecast_thresholds = NULL, threshold_units = NULL)
  if (metric$has_thresholds || !is.null(thresholds)) {
    threshold_entries <- check_side_thresholds(thresholds, args[1], lengths)
  } else if (!is.null(given[["threshold"]])) {
    threshold_entries <- check_side_thresholds(given$threshold, "threshold", 1)
  }
  given$mask <- read_if_path(given[["mask"]], "mask")
  # The engine needs a window, so a metric without sizes gets a window of one cell.
  sizes <- if (metric$has_sizes) check_count(check_sizes(sizes, args[2], lengths), args[2]) else 1
  spec <- check_settings(metric, given, sizes, args[2])
  spec$methods <- spec[["methods"]] %||% as.character(names(metric$methods))
  if (!isFALSE(spec$percentile)) check_percentiles(threshold_entries, args[1])
  if (spec$ensemble == "each") spec[c("ensemble", "is_each")] <- TRUE
  if (isTRUE(spec[["is_each"]]) && spec$percentile == "pooled") {
    abort("`percentile = \"pooled\"` needs the members together, not `ensemble = \"each\"`.")
  }
  spec <- c(spec, threshold_entries)
  metric$check(spec, given)
  if (isTRUE(spec[["probability"]])) check_probability_spec(spec, threshold_entries, args[1])
  c(spec, list(
    sizes = if (metric$has_sizes) unique(sizes), size_unit = attr(sizes, "unit"),
    has_events = metric$has_thresholds, text = spec_text(metric, given, spec),
    mask_grid = field_grid(given[["mask"]], "mask")
  ))
}

# Returns the result of new_spec(), which is made once for a loop that repeats the same arguments.
# A spec is remembered only if it came from plain values, and had nothing to tell the user.
remembered_spec <- function(metric, thresholds, sizes, given) {
  if (missing(thresholds) || missing(sizes)) {
    return(new_spec(metric, thresholds, sizes, given))
  }
  asked <- c(list(metric$name, thresholds, sizes), given)
  if (identical(asked, session$last_spec$asked, num.eq = FALSE)) {
    return(session$last_spec$spec)
  }
  # A mask may be a path, and its file may change.
  is_plain <- function(value) is.null(value) || is.atomic(value) && is.vector(value)
  may_remember <- all(vapply(asked, is_plain, NA)) && is.null(given[["mask"]])
  spec <- withCallingHandlers(
    new_spec(metric, thresholds, sizes, given),
    condition = function(condition) may_remember <<- FALSE
  )
  if (may_remember) session$last_spec <- list(asked = asked, spec = spec)
  spec
}

# Returns the text of a score table's column `settings`, with a checksum of any thresholds by cell.
spec_text <- function(metric, given, spec) {
  if (is.null(spec[["by_cell"]])) {
    return(settings_text(metric, given, spec))
  }
  if (!is.null(given[["threshold"]])) given$threshold <- value_thresholds(spec)
  joined_settings(settings_text(metric, given, spec), cell_thresholds_text(spec$by_cell))
}

# Returns the thresholds of both sides that are values, and not the labels of thresholds by cell.
value_thresholds <- function(spec) {
  listed <- list(observed = spec$thresholds, forecast = spec$forecast_thresholds)
  unlist(listed[!names(listed) %in% names(spec[["by_cell"]])], use.names = FALSE)
}

# Says whether the fields are compared with amounts, which must then be rounded as their values are.
has_value_thresholds <- function(spec) {
  isFALSE(spec$percentile) && (spec$has_events || !is.null(spec[["threshold"]]))
}

# Refuses what does not go with a forecast that is a probability.
check_probability_spec <- function(spec, threshold_entries, arg) {
  if (length(threshold_entries$thresholds) != 1 ||
        !is.null(threshold_entries$forecast_thresholds)) {
    abort("`", arg, "` must be one value under `probability`: that of the event which is forecast.")
  }
  if (spec$ensemble || !isFALSE(spec$percentile)) {
    abort("`probability` does not go with `ensemble` or `percentile`.")
  }
}

# Checks `thresholds` that serve both sides, or a list of them by side. Returns the spec's entries:
# the observed `thresholds`, any separate `forecast_thresholds`, and `threshold_units`, which is the
# first threshold if that is a `units` object.
check_side_thresholds <- function(thresholds, arg, lengths) {
  if (missing(thresholds)) abort_missing(arg)
  has_sides <- is.list(thresholds) && setequal(names(thresholds), sides)
  if (has_sides && any(vapply(thresholds, is_by_cell, NA))) {
    return(check_cell_sides(thresholds[sides], paste0(arg, "$", sides), lengths))
  }
  if (is_by_cell(thresholds)) {
    return(check_cell_sides(stats::setNames(list(thresholds, thresholds), sides), arg, lengths))
  }
  if (has_sides) {
    pairs <- Map(check_thresholds, thresholds[sides], paste0(arg, "$", sides), list(lengths))
    check_numbers(seq_along(pairs$forecast), paste0(arg, "$forecast"), length(pairs$observed))
    pairs <- take(pairs, !duplicated(row_codes(pairs$forecast, pairs$observed)))
    check_same_units(thresholds)
    entries <- list(thresholds = pairs$observed, forecast_thresholds = pairs$forecast)
    thresholds <- thresholds$observed
  } else {
    values <- unique(check_thresholds(thresholds, arg, lengths))
    entries <- list(thresholds = values, forecast_thresholds = NULL)
    warn_of_mistaken_thresholds(thresholds, arg)
  }
  c(entries, list(threshold_units = if (inherits(thresholds, "units")) thresholds[1]))
}

# Checks the thresholds of the two sides, of which one or both are by cell, and returns the spec's
# entries. The labels become the spec's thresholds. `by_cell` has the sides that are by cell,
# `threshold_count` counts their layers, and `threshold_layers` lists the layers to score.
# `lacks_labels` is TRUE if only a user's function can say how many layers there are.
check_cell_sides <- function(given, args, lengths) {
  args <- rep_len(args, 2)
  by_cell <- lapply(Filter(is_by_cell, given), with_current_text)
  labels <- Map(given, args, f = function(side, arg) {
    if (is_by_cell(side)) side$labels else check_thresholds(side, arg, lengths)
  })
  count <- max(lengths(labels), 1)
  lacks_labels <- all(lengths(labels) == 0) && is.null(lengths)
  labels <- lapply(labels, `%||%`, as.double(seq_len(count)))
  if (any(lengths(labels) != count) || !has_length(seq_len(count), lengths)) {
    must <- if (is.null(lengths)) "have as many thresholds on each side" else "have one layer here"
    abort("`", sub("[$].*", "", args[1]), "` must ", must, ".")
  }
  are_alike <- length(by_cell) == 2 && identical(labels$forecast, labels$observed)
  list(
    thresholds = labels$observed, forecast_thresholds = if (!are_alike) labels$forecast,
    threshold_units = Find(function(side) inherits(side, "units"), given)[1], by_cell = by_cell,
    threshold_count = count, threshold_layers = as.double(seq_len(count)),
    lacks_labels = lacks_labels
  )
}

# Refuses thresholds that cannot be percentiles, which are one vector of numbers from 0 to 1.
check_percentiles <- function(threshold_entries, arg) {
  if (!is.null(threshold_entries[["by_cell"]])) {
    abort("`percentile` does not go with cell_thresholds().")
  }
  if (!is.null(threshold_entries$forecast_thresholds)) {
    abort("`", arg, "` must be one vector under `percentile`, since each side takes its own.")
  }
  check_numbers(threshold_entries$thresholds, arg, min = 0, max = 1)
}

# Returns the `sizes` in cells, or in km with the attribute "unit" if they are distances.
check_sizes <- function(sizes, arg, lengths) {
  if (!missing(sizes) && is_distance(sizes)) {
    return(structure(as_kilometres(sizes, arg, lengths), unit = "km"))
  }
  check_numbers(sizes, arg, lengths, min = 1, max = limits$kernel_side)
}
