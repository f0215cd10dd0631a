# Prepares the case that a metric is given for one task, and turns the metric's answer into the
# task's outcome.

#' Prepare one task for a metric
#'
#' @param fields List of the task's layers, as its source loaded them.
#' @param task Number of the task.
#' @param source,spec Results of `new_source()` and `new_spec()`.
#' @param place List with the results of `case_placer()` and `threshold_placer()`.
#' @return The engine's request, with the `shape` and any `grid` of the fields, the counts of
#'   `cases` and `members`, any `points` of stations, and what the metric's `place()` returned. What
#'   deserves a message goes into the environment `notes`, and is said once, after the last task.
#' @noRd
new_case <- function(fields, task, source, spec, place) {
  case_numbers <- unlist(source$tasks[task])
  notes <- new.env()
  if (identical(source$options[["common"]], "cells")) notes$gaps <- fields$gaps
  placed <- place$windows(fields, notes)
  if (isTRUE(spec[["probability"]])) check_probabilities(fields$forecast)
  thresholds <- list(spec$thresholds, spec$forecast_thresholds %||% spec$thresholds)
  if (isTRUE(source$about$is_celsius[case_numbers[1]])) thresholds <- lapply(thresholds, as_celsius)
  if (!reads_files(source) && has_value_thresholds(spec)) {
    thresholds <- list(
      stored_thresholds(fields$observed, thresholds[[1]]),
      stored_thresholds(fields$forecast, thresholds[[2]])
    )
  }
  request <- new_request(
    fields$observed, fields$forecast, thresholds, placed$windows, spec$rule, placed[["mask"]],
    spec$boundary, spec$na, spec$percentile, spec$min_present %||% 0
  )
  by_cell <- if (!is.null(spec[["by_cell"]])) place$thresholds(fields, case_numbers[1])
  c(request, by_cell, placed[!names(placed) %in% c("windows", "mask")], list(
    shape = fields$shape, grid = fields$grid, cases = length(case_numbers),
    members = length(source$about$member_numbers[[case_numbers[1]]]), each = spec[["is_each"]],
    probability = spec[["probability"]], notes = notes,
    points = if (!is.null(source[["points"]])) source$points(task)
  ))
}

check_probabilities <- function(forecast) {
  limits <- engine_result(engine_quantiles(forecast, c(0, 1), engine_settings()), "forecast")
  # Packing may take a value a little beyond 0 or 1.
  if (isTRUE(limits[1] < -1e-4 || limits[2] > 1 + 1e-4)) {
    abort(
      "`forecast` must be from 0 to 1 under `probability`, but is from ", signif(limits[1], 4),
      " to ", signif(limits[2], 4),
      ". If it is in percent, give it the units \"%\" or divide it by 100.",
      kind = "units"
    )
  }
}

# Returns a function that places the windows, the mask and the regions, once for a stretch of cases
# on one grid.
case_placer <- function(metric, spec) {
  place_windows_of <- metric$place %||% place_sizes
  last <- NULL
  function(fields, notes) {
    where <- list(shape = fields$shape, grid = if (has_coordinates(fields$grid)) fields$grid)
    if (!identical(where, last$where)) {
      if (!is.null(spec$mask) && any(dim(spec$mask) != where$shape)) {
        abort_shapes(c("mask", "forecast"), list(dim(spec$mask), where$shape))
      }
      columns <- columns_on(spec$mask_grid, where$grid, "mask")
      grid <- where$grid %||% spec$mask_grid
      tell <- function(...) notes$narrow <- c(notes$narrow, paste0(...))
      placed <- place_windows_of(spec, grid, tell)
      placed$mask <- if (is.null(columns)) spec$mask else spec$mask[, columns, drop = FALSE]
      if (is_on_sphere(placed$windows[[1]])) check_sphere_boundary(spec$boundary)
      if (!is.null(spec[["regions"]])) {
        placed$regions <- place_regions(spec$regions, grid, where$shape)
      }
      has_cell_sizes <- metric$has_sizes && is.null(spec$size_unit)
      notes$wraps <- has_cell_sizes && fails_to_wrap(grid, spec$boundary)
      last <<- list(where = where, placed = placed)
    }
    notes$off_grid <- attr(last$placed[["regions"]], "empty") %or% NULL
    last$placed
  }
}

# Returns the sums that `score` gives for each region of a `case` by itself, with the key `region`.
# The rows of each case and member stay together.
region_by_region <- function(case, score) {
  if (is.null(case[["regions"]])) {
    return(score(case))
  }
  notes <- lapply(case$regions, function(region) new.env())
  parts <- lapply(names(case$regions), function(name) {
    sums <- score(replace(case, c("regions", "notes"), list(case$regions[name], notes[[name]])))
    replace(sums, "region", list(rep(name, length(sums[[1]]))))
  })
  noted <- function(name) vapply(notes, function(region) as.double(region[[name]] %||% 0), 0)
  case$notes$strict <- max(noted("strict"))
  case$notes$empty <- min(noted("empty"))
  sums <- bind_columns(parts)
  outer_keys <- unname(sums[names(sums) %in% c("case", "member")])
  if (length(outer_keys) > 0) take(sums, do.call(order, outer_keys)) else sums
}

# Completes a new `entry`, which has the levels of `spec`, with a `cached` entry's other levels.
merge_entries <- function(entry, cached, spec) {
  is_new <- !is.na(match_levels(cached$sums, level_values(spec)))
  columns <- intersect(names(cached$sums), names(entry$sums))
  entry$sums <- bind_columns(list(entry$sums[columns], take(cached$sums[columns], !is_new)))
  entry$notes$strict <- max(entry$notes$strict, cached$notes$strict, 0)
  entry$notes$off_grid <- union(entry$notes$off_grid, cached$notes$off_grid) %or% NULL
  entry
}

# Returns the outcome of a task with this `entry`: its `sums` and `notes`, or the `kind` and
# `reason` of its failure if it was read from files and has no cell to score.
as_outcome <- function(entry, task, verification) {
  sums <- entry$sums
  notes <- entry$notes
  scores_grid <- !verification$metric$pools_cases && is.null(verification$source[["points"]])
  is_empty <- if (scores_grid) all(sums$cells == 0) else isTRUE(notes[["empty"]] > 0)
  if (is_empty && reads_files(verification$source)) {
    is_off_grid <- all((names(verification$spec[["regions"]]) %||% NA) %in% notes$off_grid)
    reason <- if (is_off_grid) {
      off_grid_reason(notes$off_grid)
    } else {
      empty_reason(verification$source, task)
    }
    return(list(kind = "empty", reason = reason))
  }
  if (is_empty) notes$empty <- max(notes$empty, 1)
  if (scores_grid && !is_empty && !is.null(sums[["region"]])) notes$unscored <- empty_regions(sums)
  list(sums = sums, notes = notes)
}

# Returns the regions that have no cell to score in some case and at some size.
empty_regions <- function(sums) {
  if (all(sums$cells > 0)) {
    return(character())
  }
  groups <- codes_of(sums[names(sums) %in% c("case", "member", "region", "size")])
  unique(sums$region[!groups %in% groups[sums$cells > 0]])
}
