# Scores one task, on the layers that the engine makes of its terms.

# For each task, the terms of later ones whose slices keep all the threads decoding.
slices_ahead <- function(terms, tasks) {
  queue <- which(!duplicated(terms$slice) & terms$format != "gdal")
  needed <- findInterval(vapply(tasks, max, 0), queue)
  threads <- min(thread_count(), 16)
  decoded <- pmin(ceiling(needed / threads) * threads, length(queue))
  starts <- pmax(needed, c(0, decoded[-length(decoded)]))
  Map(function(start, end) queue[start + seq_len(end - start)], starts, decoded)
}

score_task <- function(terms, ahead, job) {
  thresholds <- job$plan$thresholds
  if (terms$is_celsius[1]) thresholds <- thresholds - 273.15 * (thresholds >= 100)
  snap_to <- as.double(if (isFALSE(job$plan$percentile)) thresholds)
  needs_grid <- job$scorer != "request_sums" || !is.null(job$plan$mask_grid %||% job$plan$size_unit)
  score <- function(case) {
    plan <- job$planner(case)
    plan[c("thresholds", "place")] <- list(thresholds, case[c("grid", "shape")])
    if (!is.null(terms[["moment"]])) plan$stations <- job$stations[[terms$moment[1]]]
    layers <- lapply(1:2, function(side) case$layers[case$sides == side] %or% NULL)
    sums <- get(job$scorer)(pair_request(layers[[1]], layers[[2]], plan), plan)
    c(sums, if (job$adds_maps) case["grid"])
  }
  failed <- function(error) list(reason = conditionMessage(error))
  tryCatch(
    {
      sums <- with_layers(assemble_layers(terms, job, snap_to, needs_grid, ahead), score)
      list(sums = sums, is_unsaved = !save_entry(sums, terms))
    },
    smoothier_case = failed,
    smoothier_memory = failed,
    smoothier_infinite = function(error) {
      list(reason = paste0("a field of ", quoted(unique(terms$path)), " has an infinite value."))
    }
  )
}

# Returns a function that gives the plan for a case's layers. It places the windows once for each
# run of cases on one grid.
case_planner <- function(plan) {
  last <- NULL
  function(case) {
    if (is.null(last) || !identical(last$place, case[c("shape", "grid")])) {
      check_case_mask(case, plan)
      placed <- plan_on_grid(plan, case$grid)
      last <<- list(place = case[c("shape", "grid")], plan = placed)
    }
    last$plan
  }
}

check_case_mask <- function(case, plan) {
  if (!is.null(plan$mask) && any(dim(plan$mask) != case$shape)) {
    abort_case(
      "`mask` must have the shape of the grid that is scored, but is ",
      format_shape(dim(plan$mask)), " and not ", format_shape(case$shape), "."
    )
  }
  difference <- if (has_coordinates(plan$mask_grid) && has_coordinates(case$grid)) {
    grid_difference(plan$mask_grid, case$grid)
  }
  if (!is.null(difference)) {
    abort_case("`mask` must be on the grid that is scored, but differs in ", difference, ".")
  }
}
