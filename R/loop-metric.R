# The `loop-` files take a metric over all the cases of a source. Cached sums are reused, and the
# rest are computed.
#
# A *verification* holds the metric, the source, the spec and the caches of one call. Scoring a task
# gives an *entry*, its `sums` and `notes`, which the caches keep. A task's *outcome* is its entry,
# or the `kind` and `reason` of its failure. The *tally* gathers the outcomes.
#
# run_metric(), in this file, leads through the others:
#
# 1. loop-workers.R shares out the tasks that no cache holds.
# 2. loop-tasks.R loads and scores each task. loop-case.R prepares what the metric is given, and
#    loop-thresholds.R adds any thresholds by cell.
# 3. loop-report.R gives the warnings and messages, once for the whole call.
#
# The caller then has loop-table.R make a score table of the result.

# Checks the arguments of an exported function, and runs the metric with this `name` on them.
# `given` holds the settings and the options.
run_arguments <- function(name, forecast, observed, thresholds, sizes, given) {
  metric <- metric_named(name)
  observed <- check_pair_given(forecast, observed)
  check_options(given, names(metric$settings), forecast)
  spec <- remembered_spec(metric, thresholds, sizes, given)
  run_metric(metric, as_source(forecast, observed, spec, given), spec)
}

#' Score every case of a source
#'
#' @param metric,source,spec Results of `new_metric()`, `new_source()` and `new_spec()`.
#' @return A list of the `metric`, the `source`, the `spec`, the `sums` of all cases in one table
#'   (`NULL` if none was scored), the `tasks` that the sums come from, the `notes` of each of those
#'   tasks, and the `failures`.
#' @noRd
run_metric <- function(metric, source, spec) {
  force(source)
  if (metric$pools_cases && length(unique(source$keys[["model"]])) > 1) {
    abort("`forecast` must be one model here, since its cases are pooled.")
  }
  spec <- with_counted_thresholds(spec, source)
  source <- with_threshold_fingerprints(source, spec)
  caches <- open_caches(metric, source, spec)
  # An error or Ctrl-C must not lose the cases that are finished.
  on.exit(for (cache in caches) cache$flush())
  verification <- new_verification(metric, source, spec, caches)
  tally <- new_tally(metric, length(source$tasks))
  partial <- reuse_entries(verification, tally)
  for (group in pending_groups(verification, tally$pending(), partial)) {
    with_task_progress(length(group$tasks), function(report) {
      spread_tasks(group$tasks, group$verification, tally, report)
    })
  }
  for (cache in caches) tally$add_unkept(named_for(cache, cache$flush()))
  warn_of_unkept(tally$unkept(), length(source$tasks))
  tell_of_common_cells(tally$outcomes())
  result <- verification_result(verification, tally$outcomes())
  for (cache in caches) cache$finish(result$failures)
  result
}

# Adds to the `tally` each task that a cache holds whole. Returns a list with an element for each
# task: a cached entry that has only some of the task's levels or that `needs_gaps`, or NULL.
reuse_entries <- function(verification, tally) {
  count <- length(verification$source$tasks)
  partial <- vector("list", count)
  # Maps may be large, so only a few of them are asked of a cache at once.
  batch_size <- if (verification$metric$pools_cases) 8 else Inf
  for (index in seq_along(verification$caches)) {
    cache <- verification$caches[[index]]
    pending <- tally$pending()
    for (tasks in split(pending, as.integer((seq_along(pending) - 1) / batch_size))) {
      entries <- cache$get(tasks)
      is_partial <- vapply(entries, is_partial_entry, NA)
      partial[tasks[is_partial]] <- entries[is_partial]
      for (place in which(lengths(entries) > 0 & !is_partial)) {
        put_entry(verification$caches[seq_len(index - 1)], tasks[place], entries[[place]], tally)
        tally$add(tasks[place], as_outcome(entries[[place]], tasks[place], verification))
      }
    }
    taken <- length(pending) - length(tally$pending())
    if (taken > 0) inform("Took ", taken, " of ", count, " cases from the ", cache$name, ".")
  }
  partial
}

# Splits the `pending` tasks into groups that lack the same levels, given their `partial` entries.
# Each group has its `tasks`, and a `verification` that computes only those levels.
pending_groups <- function(verification, pending, partial) {
  if (all(lengths(partial[pending]) == 0)) {
    return(if (length(pending) > 0) list(list(tasks = pending, verification = verification)))
  }
  lacks <- lapply(partial[pending], `[[`, "lacks")
  lapply(split(pending, vapply(lacks, toString, "")), function(tasks) {
    lacking <- partial[[tasks[1]]][["lacks"]]
    narrowed <- if (is.null(lacking)) verification$spec else narrow_spec(verification$spec, lacking)
    # Workers are sent the verification, so it holds only the entries of its tasks.
    entries <- replace(vector("list", length(partial)), tasks, partial[tasks])
    verification <- new_verification(
      verification$metric, verification$source, verification$spec, verification$caches, entries,
      narrowed
    )
    list(tasks = tasks, verification = verification)
  })
}

# Returns the result of run_metric(), given the `outcomes` of all tasks, and reports their failures
# and notes. A case is dropped if another case of its bundle has failed.
verification_result <- function(verification, outcomes) {
  source <- verification$source
  tasks <- seq_along(outcomes)
  failures <- NULL
  if (reads_files(source)) {
    failed <- failed_cases(source, outcomes)
    is_dropped <- source$bundles[unlist(source$tasks)] %in% source$bundles[failed$case]
    # Cases that have been added up can no longer be dropped.
    tasks <- which(verification$metric$pools_cases | !is_dropped)
    failures <- list_failures(source, failed)
    warn_of_fewer_members(source, unlist(source$tasks[tasks]))
  }
  notes <- lapply(outcomes[tasks], `[[`, "notes")
  report_notes(notes, verification$spec)
  parts <- lapply(tasks, function(task) {
    sums <- outcomes[[task]][["sums"]]
    if (!is.null(sums[["case"]])) sums$case <- source$tasks[[task]][sums$case]
    sums
  })
  parts <- parts[lengths(parts) > 0]
  if (length(parts) == 0 && verification$metric$pools_cases) {
    abort("No case could be scored. In the first, ", failures$reason[1], kind = "unmatched")
  }
  sums <- if (length(parts) > 0) bind_columns(parts)
  if ("m" %in% source$about$units) tell_of_metres(sums, source, verification$spec)
  c(
    verification[c("metric", "source", "spec")],
    list(sums = sums, tasks = tasks, notes = notes, failures = failures)
  )
}
