# Takes a metric over all the cases of a source. Cached sums are reused, and the rest are computed.

# Checks the arguments of an exported function, and runs the metric with this `name` on them.
# `given` holds the settings and the options.
run_arguments <- function(name, forecast, observed, thresholds, sizes, given) {
  metric <- metric_named(name)
  observed <- check_pair_given(forecast, observed)
  check_options(given, names(metric$settings), forecast)
  spec <- new_spec(metric, thresholds, sizes, given)
  run_metric(metric, as_source(forecast, observed, spec, given), spec)
}

#' Score every case of a source
#'
#' @param metric,source,spec Results of `new_metric()`, `new_source()` and `new_spec()`.
#' @return A list of those three, the `sums` of all cases in one table, or `NULL` if none was
#'   scored, the `tasks` that they come from, the `notes` of each of those, and the `failures`.
#' @noRd
run_metric <- function(metric, source, spec) {
  if (metric$pools_cases && length(unique(source$keys[["model"]])) > 1) {
    abort("`forecast` must be one model here, since its cases are pooled.")
  }
  caches <- open_caches(metric, source, spec)
  # An error or Ctrl-C must not lose the cases that are finished.
  on.exit(for (cache in caches) cache$flush())
  run <- new_run(metric, source, spec, caches)
  tally <- new_tally(metric, length(source$tasks))
  partial <- reuse_entries(run, tally)
  for (tasks in alike_tasks(tally$pending(), partial)) {
    narrowed <- narrow_run(run, partial, tasks)
    with_run_progress(length(tasks), function(report) spread_tasks(tasks, narrowed, tally, report))
  }
  for (cache in caches) tally$add_unkept(named_for(cache, cache$flush()))
  warn_of_unkept(tally$unkept(), length(source$tasks))
  run_result(run, tally$outcomes())
}

# Adds to the `tally` each task that a cache holds whole. Returns a list with an element for each
# task: the entry that has only some of its levels, or NULL.
reuse_entries <- function(run, tally) {
  count <- length(run$source$tasks)
  partial <- vector("list", count)
  for (index in seq_along(run$caches)) {
    cache <- run$caches[[index]]
    pending <- tally$pending()
    for (tasks in cache_batches(pending, run$metric)) {
      entries <- cache$get(tasks)
      is_partial <- lengths(lapply(entries, `[[`, "lacks")) > 0
      partial[tasks[is_partial]] <- entries[is_partial]
      for (place in which(lengths(entries) > 0 & !is_partial)) {
        put_entry(run$caches[seq_len(index - 1)], tasks[place], entries[[place]], tally)
        tally$add(tasks[place], as_outcome(entries[[place]], tasks[place], run))
      }
    }
    taken <- length(pending) - length(tally$pending())
    if (taken > 0) inform("Took ", taken, " of ", count, " cases from the ", cache$name, ".")
  }
  partial
}

# Splits some `tasks` into those that lack the same levels, and so can be scored together.
alike_tasks <- function(tasks, partial) {
  if (all(lengths(partial[tasks]) == 0)) {
    return(if (length(tasks) > 0) list(tasks))
  }
  split(tasks, vapply(partial[tasks], function(entry) toString(entry$lacks), ""))
}

# Returns the run that computes only what some `tasks` lack, given their `partial` entries.
narrow_run <- function(run, partial, tasks) {
  lacks <- partial[[tasks[1]]]$lacks
  narrowed <- if (!is.null(lacks)) narrow_spec(run$spec, lacks)
  if (is.null(lacks) || nrow(level_places(narrowed)) == nrow(level_places(run$spec))) {
    return(run)
  }
  new_run(run$metric, run$source, run$spec, run$caches, partial, narrowed)
}

run_result <- function(run, outcomes) {
  source <- run$source
  tasks <- seq_along(outcomes)
  failures <- NULL
  if (reads_files(source)) {
    failed <- failed_cases(source, outcomes)
    is_dropped <- source$bundles[unlist(source$tasks)] %in% source$bundles[failed$case]
    # Cases that have been added up can no longer be dropped.
    tasks <- which(run$metric$pools_cases | !is_dropped)
    failures <- list_failures(source, failed)
    warn_of_fewer_members(source, unlist(source$tasks[tasks]))
  }
  notes <- lapply(outcomes[tasks], `[[`, "notes")
  report_notes(notes, run$spec)
  parts <- Map(outcomes[tasks], source$tasks[tasks], f = function(outcome, cases) {
    sums <- outcome[["sums"]]
    if (!is.null(sums[["case"]])) sums$case <- cases[sums$case]
    sums
  })
  parts <- parts[lengths(parts) > 0]
  if (length(parts) == 0 && run$metric$pools_cases) {
    abort("No case could be scored. In the first, ", failures$reason[1], kind = "unmatched")
  }
  c(run[c("metric", "source", "spec")], list(
    sums = if (length(parts) > 0) bind_columns(parts), tasks = tasks, notes = notes,
    failures = failures
  ))
}
