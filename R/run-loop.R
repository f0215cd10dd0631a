# The only loop over cases: it takes each task of a source through a scorer.

# A scorer is what is computed.
#
# * `score(case, spec)` gives the sums of one task, with any keys. `case` is the engine's request,
#   with the task's number `task`, its `shape`, `grid` and case `numbers`, and what `place` gave.
# * `combine(total, sums)` adds up the tasks as they come, for a result that pools them.
# * `finish(sums, run)` makes the result of their total, or of a list of them named by task. `run`
#   has the `source`, the `spec` and the `failures`.
# * `place(spec, grid, tell)` puts the windows on a grid. A scorer that `needs_grid` sees that too.
# * `upgrade(sums, spec)` puts what an earlier release stored in a checkpoint in today's form.
# * A checkpoint identifies it by its `name`, and by a fingerprint of any other `inputs()` of each
#   task.
# * A store keeps its sums as rows if it has a `layout`, and otherwise whole.
new_scorer <- function(score, finish, combine = NULL, place = place_sizes, needs_grid = FALSE,
                       upgrade = function(sums, spec) sums, name = NULL, inputs = function() NULL,
                       layout = NULL) {
  as.list(environment())
}

run_verification <- function(source, scorer, spec, checkpoint = NULL) {
  if (!is.null(scorer$combine) && length(unique(source$keys[["model"]])) > 1) {
    abort("`forecast` must be one model here, since its cases are pooled.")
  }
  job <- list(source = source, scorer = scorer, spec = spec, keep = keep_nothing)
  if (!is.null(checkpoint)) job <- open_checkpoint(checkpoint, job)
  has_store <- !is.null(source[["options"]][["store"]]) && length(source$tasks) > 0
  outcomes <- if (has_store) stored_outcomes(job) else task_outcomes(seq_along(source$tasks), job)
  if (!is.null(checkpoint)) report_checkpoint(outcomes)

  run <- list(source = source, spec = spec, failures = NULL)
  is_kept <- TRUE
  if (reads_files(source)) {
    failed <- failed_cases(source, outcomes)
    is_kept <- !is.null(scorer$combine) |
      !source$bundles[unlist(source$tasks)] %in% source$bundles[failed$case]
    run$failures <- list_failures(source, failed)
    warn_of_fewer_members(source, unlist(source$tasks[is_kept]))
  }
  report_notes(outcomes[is_kept], spec)
  sums <- lapply(outcomes, `[[`, "sums")
  names(sums) <- seq_along(sums)
  sums <- sums[is_kept & lengths(sums) > 0]
  if (is.null(scorer$combine)) {
    return(scorer$finish(sums, run))
  }
  if (length(sums) == 0) {
    abort("No case could be scored. In the first, ", run$failures$reason[1], kind = "unmatched")
  }
  scorer$finish(Reduce(scorer$combine, sums), run)
}

# An outcome for each of some `tasks`, from any checkpoint or else by scoring it.
task_outcomes <- function(tasks, job) {
  outcomes <- vector("list", length(tasks))
  if (!is.null(job[["checkpoint"]])) outcomes <- restore_outcomes(tasks, job)
  is_pending <- lengths(outcomes) == 0
  outcomes[is_pending] <- with_run_progress(sum(is_pending), function(report) {
    run_tasks <- if (reads_files(job$source)) spread_tasks else score_tasks
    run_tasks(tasks[is_pending], job, report)
  })
  outcomes
}

# A job's `keep(entry, task)` is given each entry in the calling process, for any store.
keep_nothing <- function(entry, task) {
  NULL
}

# With files, an error fails only its own case. With arrays, it stops the call.
reads_files <- function(source) {
  !is.null(source[["labels"]])
}

# An outcome for each of some `tasks`: its `sums` and `notes`, or its failure's `kind` and `reason`.
# `report` takes the share of them that is done.
score_tasks <- function(tasks, job, report) {
  if (length(tasks) == 0) {
    return(list())
  }
  load <- job$source$open(tasks)
  on.exit(job$source$close())
  place <- case_placer(job$scorer, job$spec)
  needs_grid <- job$scorer$needs_grid ||
    !is.null(job$spec$mask_grid %||% job$spec$size_unit %||% job$spec[["regions"]])
  gather_outcomes(seq_along(tasks), job, function(index) {
    on.exit(report(index / length(tasks)))
    # The first grid is always read, to see whether it spans the globe.
    with_grid <- needs_grid || index == 1
    score_task(tasks[index], job, function(use) load(tasks[index], with_grid, use), place)
  })
}

score_task <- function(task, job, load, place) {
  attempt <- function() {
    notes <- new.env()
    sums <- load(function(fields) {
      job$scorer$score(new_case(fields, task, job, place, notes), job$spec)
    })
    entry <- c(sums, list(notes = as.list(notes)))
    if (!is.null(job[["stored_entries"]])) {
      entry <- with_stored_rows(entry, job$stored_entries[[task]], job)
    }
    job$keep(entry, task)
    c(as_outcome(entry, task, job), list(is_unsaved = !save_entry(entry, task, job)))
  }
  if (!reads_files(job$source)) {
    return(attempt())
  }
  tryCatch(attempt(), smoothier_error = function(error) {
    if (error$kind %in% c("argument", "engine")) stop(error)
    reason <- conditionMessage(error)
    if (error$kind == "infinite") {
      paths <- unique(job$source$terms(task)$path)
      reason <- paste0("a field of ", quoted(paths), " has an infinite value.")
    }
    list(kind = error$kind, reason = reason)
  })
}

# What a scorer is given for the `fields` of one task.
new_case <- function(fields, task, job, place, notes) {
  spec <- job$spec
  numbers <- job$source$tasks[[task]]
  placed <- place(fields, notes)
  if (isTRUE(spec[["probability"]])) check_probabilities(fields$forecast)
  thresholds <- list(spec$thresholds, spec$forecast_thresholds %||% spec$thresholds)
  if (isTRUE(job$source$about$is_celsius[numbers[1]])) thresholds <- lapply(thresholds, as_celsius)
  request <- new_request(
    fields$observed, fields$forecast, thresholds, placed$windows, spec$rule, spec$mask,
    spec$boundary, spec$na, spec$percentile, spec$min_present %||% 0
  )
  c(request, placed[names(placed) != "windows"], list(
    shape = fields$shape, grid = fields$grid, task = task, numbers = numbers,
    cases = length(numbers), members = length(job$source$about$member_numbers[[numbers[1]]]),
    each = spec[["is_each"]], probability = spec[["probability"]], notes = notes
  ))
}

check_probabilities <- function(forecast) {
  limits <- engine_result(engine_quantiles(forecast, c(0, 1), engine_settings()), "forecast")
  # Packing may take a value a little beyond.
  if (isTRUE(limits[1] < -1e-4 || limits[2] > 1 + 1e-4)) {
    abort(
      "`forecast` must be from 0 to 1 under `probability`, but is from ", signif(limits[1], 4),
      " to ", signif(limits[2], 4),
      ". If it is in percent, give it the units \"%\" or divide it by 100.",
      kind = "units"
    )
  }
}

# Returns a function that places the windows and regions, once for a stretch of cases on one grid.
case_placer <- function(scorer, spec) {
  last <- NULL
  function(fields, notes) {
    where <- list(shape = fields$shape, grid = if (has_coordinates(fields$grid)) fields$grid)
    if (!identical(where, last$where)) {
      if (!is.null(spec$mask) && any(dim(spec$mask) != where$shape)) {
        abort_shapes(c("mask", "forecast"), list(dim(spec$mask), where$shape))
      }
      check_same_grid(list(forecast = where$grid, mask = spec$mask_grid))
      grid <- where$grid %||% spec$mask_grid
      placed <- scorer$place(spec, grid, function(...) notes$narrow <- c(notes$narrow, paste0(...)))
      if (is_on_sphere(placed$windows[[1]])) check_sphere_boundary(spec$boundary)
      if (!is.null(spec[["regions"]])) {
        placed$regions <- place_regions(spec$regions, grid, where$shape)
      }
      notes$wraps <- is.null(spec$size_unit) && fails_to_wrap(grid, spec$boundary)
      last <<- list(where = where, placed = placed)
    }
    notes$off_grid <- attr(last$placed[["regions"]], "empty") %or% NULL
    last$placed
  }
}

# The outcome of a task whose sums and notes are this `entry`.
as_outcome <- function(entry, task, job) {
  sums <- entry[names(entry) != "notes"]
  notes <- entry[["notes"]]
  numbers <- job$source$tasks[[task]]
  counts_cells <- !is.null(sums[["size"]]) && !is.null(sums[["cells"]])
  is_empty <- if (counts_cells) all(sums$cells == 0) else isTRUE(notes$empty > 0)
  if (is_empty && reads_files(job$source)) {
    is_off_grid <- all((names(job$spec[["regions"]]) %||% NA) %in% notes$off_grid)
    reason <- if (is_off_grid) off_grid_reason(notes$off_grid) else empty_reason(job$source, task)
    return(list(kind = "empty", reason = reason))
  }
  if (is_empty) notes$empty <- max(notes$empty, 1)
  if (counts_cells && !is_empty) notes$unscored <- unique(sums[["region"]][sums$cells == 0])
  if (!is.null(sums[["case"]])) sums$case <- numbers[sums$case]
  list(sums = sums, notes = notes)
}

# lapply(items, outcome_of). If the scorer combines sums, their running total is kept in the first
# outcome that has any.
gather_outcomes <- function(items, job, outcome_of) {
  combine <- job$scorer$combine
  total <- first <- NULL
  outcomes <- lapply(seq_along(items), function(index) {
    outcome <- outcome_of(items[[index]])
    if (!is.null(combine) && !is.null(outcome[["sums"]])) {
      total <<- if (is.null(total)) outcome$sums else combine(total, outcome$sums)
      first <<- first %||% index
      outcome$sums <- list()
    }
    outcome
  })
  if (!is.null(first)) outcomes[[first]]$sums <- total
  outcomes
}
