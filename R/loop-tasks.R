# Holds the only loop over cases, which loads each task, has the metric score it, and caches the
# entry. Small tasks from files go to the engine in batches, since R's work for one task would
# outlast the engine's. loop-metric.R defines an entry, an outcome and the tally.

#' Bring together the parts of a verification
#'
#' @param metric,source,spec Results of `new_metric()`, `new_source()` and `new_spec()`.
#' @param caches List of results of `new_cache()`.
#' @param partial List with an element for each task: `NULL`, an entry with the levels that the
#'   task needs besides those of `narrowed`, or an entry that `needs_gaps`.
#' @param narrowed The spec of the levels that are still to be scored.
#' @noRd
new_verification <- function(metric, source, spec, caches, partial = NULL, narrowed = spec) {
  list(
    metric = metric, source = source, spec = spec, caches = caches, partial = partial,
    narrowed = narrowed
  )
}

# Returns a tally, which gathers the outcome of each of `count` tasks, and the reason for each entry
# that a cache could not keep. If the `metric` pools its cases, the sums of all the tasks are added
# up in the first outcome that has any.
new_tally <- function(metric, count) {
  outcomes <- vector("list", count)
  holder <- unkept <- NULL
  add <- function(task, outcome) {
    if (metric$pools_cases && length(outcome$sums) > 0) {
      if (is.null(holder)) {
        holder <<- task
      } else {
        total <- add_sums(outcomes[[holder]]$sums, outcome$sums, metric$pooling_keys)
        outcomes[[holder]]$sums <<- total
        outcome$sums <- list()
      }
    }
    outcomes[[task]] <<- outcome
  }
  list(
    add = add, add_unkept = function(reasons) unkept <<- c(unkept, reasons),
    outcomes = function() outcomes, unkept = function() unkept,
    pending = function() which(lengths(outcomes) == 0)
  )
}

# Scores some `tasks` in this process, and adds their outcomes to the `tally`. `report` takes the
# share of the tasks that is done.
score_tasks <- function(tasks, verification, tally, report) {
  loader <- verification$source$open(tasks)
  on.exit(loader$close())
  spec <- verification$narrowed
  place <- list(windows = case_placer(verification$metric, spec))
  if (!is.null(spec[["by_cell"]])) place$thresholds <- threshold_placer(spec, verification$source)
  needs_grid <- verification$metric$needs_grid ||
    !is.null(spec$mask_grid %||% spec$size_unit %||% spec[["regions"]] %||% spec[["by_cell"]])
  score <- function(batch) {
    # The first grid is always read, to see whether it spans the globe.
    with_grid <- needs_grid || done == 0
    entry_or_failure(
      score_task(batch, verification, loader, with_grid, place), batch, verification$source
    )
  }
  most_tasks <- if (can_batch_tasks(verification)) batch_tasks else 1
  done <- 0
  batch_size <- 1
  while (done < length(tasks)) {
    # 1. Take the next tasks that can be loaded together, and score them.
    batch <- tasks[done + seq_len(min(batch_size, loader$joinable(done + 1)))]
    entries <- batch_entries(batch, score)
    # 2. Cache and tally each task by itself.
    for (index in seq_along(batch)) {
      add_entry(entries[[index]], batch[index], verification, tally)
      report((done + index) / length(tasks))
    }
    done <- done + length(batch)
    # 3. Grow the batch while all goes well (1, 4, 16 and so on), and otherwise go back to 1. Little
    # is then wasted on batches that must be scored again.
    if (most_tasks > 1) {
      batch_size <-
        if (all(vapply(entries, is_plain_entry, NA))) min(4 * batch_size, most_tasks) else 1
    }
  }
}

# The most tasks that are passed to the engine at once.
batch_tasks <- 256

# Says whether the tasks of a `verification` may be scored in batches. They must come from files,
# differ in nothing but their fields, and each have rows of sums.
can_batch_tasks <- function(verification) {
  reads_files(verification$source) && !verification$metric$pools_cases &&
    is.null(
      verification$source[["points"]] %||% verification$narrowed[["by_cell"]] %||%
        verification$partial
    )
}

# Says whether an `entry` has sums, and no note that belongs to some of its cases and not to others.
is_plain_entry <- function(entry) {
  notes <- entry[["notes"]]
  texts <- c(entry[["reason"]], notes[["fall"]], notes[["advice"]], notes[["narrow"]])
  length(texts) == 0 && sum(notes[["strict"]], notes[["empty"]]) == 0
}

# Returns the entry or the failure that `score` gives for each task in a `batch`. The tasks are
# scored together, and then one at a time if any of them has failed or has something to tell.
batch_entries <- function(batch, score) {
  entry <- score(batch)
  if (length(batch) == 1) {
    return(list(entry))
  }
  if (!is_plain_entry(entry)) {
    return(lapply(batch, score))
  }
  rows <- unname(split(seq_along(entry$sums$case), factor(entry$sums$case, seq_along(batch))))
  entry$sums$case[] <- 1L
  lapply(rows, function(rows) list(sums = take(entry$sums, rows), notes = entry$notes))
}

# Returns the entry of one `task`, or a single entry for a batch of tasks that are scored together.
# A cached entry is reused if its common cells are unchanged, or completed if it lacks some levels.
score_task <- function(task, verification, loader, with_grid, place) {
  fields <- loader$load(task, with_grid)
  cached <- verification$partial[[task[1]]]
  if (!is.null(cached[["needs_gaps"]]) && cached$needs_gaps == fields$gaps) {
    return(c(cached[c("sums", "notes")], is_reused = TRUE))
  }
  case <- new_case(fields, task, verification$source, verification$narrowed, place)
  sums <- sums_by_threshold_gaps(verification$metric, case, verification$narrowed)
  entry <- list(sums = sums, notes = as.list(case$notes))
  if (!is.null(fields[["describe_fall"]])) entry$notes$fall <- fields$describe_fall()
  if (is.null(cached[["lacks"]])) entry else merge_entries(entry, cached, verification$narrowed)
}

# Caches the `entry` of a `task` unless it is a failure, and adds its outcome to the `tally`.
add_entry <- function(entry, task, verification, tally) {
  if (is.null(entry[["reason"]])) {
    put_entry(verification$caches, task, entry, tally)
    entry <- c(as_outcome(entry, task, verification), is_reused = entry[["is_reused"]])
  }
  tally$add(task, entry)
}

# Evaluates an `entry`. If that fails because of the task's files, the result is the failure's
# `kind` and `reason`.
entry_or_failure <- function(entry, task, source) {
  if (!reads_files(source)) {
    return(entry)
  }
  tryCatch(entry, smoothier_error = function(error) {
    if (error$kind %in% c("argument", "engine")) stop(error)
    reason <- conditionMessage(error)
    if (error$kind == "infinite") {
      paths <- unique(source$terms(task)$path)
      reason <- paste0("a field of ", quoted(paths), " has an infinite value.")
    }
    list(kind = error$kind, reason = reason)
  })
}

# Puts the `entry` of a `task` into each of the `caches`, and tallies why any could not keep it.
put_entry <- function(caches, task, entry, tally) {
  for (cache in caches) tally$add_unkept(named_for(cache, cache$put(task, entry)))
}

# Names each of some `reasons` for the `cache` that gave it.
named_for <- function(cache, reasons) {
  stats::setNames(as.character(reasons), rep(cache$name, length(reasons)))
}
