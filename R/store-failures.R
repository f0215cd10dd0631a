# Writes and reads the failures that a store keeps, and finds the model runs that are missing. A
# failure is kept until its case is scored or its file can be read.

#' Bring the stored failures up to date after a verification
#'
#' @param store String. The store's path.
#' @param setup List. The verification's row of the table `setups`.
#' @param failures List of the columns of the table `failures`, for the cases and files that failed.
#' @param paths Character vector. The files that the verification tried to score.
#' @param runs List of the `model` and `reference_time` of each model run that has arrived.
#' @noRd
write_failures <- function(store, setup, failures, paths, runs) {
  write_store(store, function(db) {
    setup_id <- upsert_ids(db, "setups", setup, names(setup))
    # A failure without times concerns a file or a pair of files, and is removed if that was
    # retried.
    untimed <- query(
      db, "SELECT id, path FROM failures WHERE setup_id = ? AND valid_time IS NULL", list(setup_id)
    )
    tried <- untimed$id[untimed$path %in% paths]
    execute(db, paste("DELETE FROM failures WHERE id IN", sql_numbers(tried)))
    failures$setup_id <- rep(setup_id, length(failures$key))
    upsert(db, "failures", failures, c("setup_id", "key"))
    execute(db, "INSERT OR IGNORE INTO runs VALUES (?, ?)", runs)
    execute(db, "DELETE FROM failures WHERE kind = 'missing' AND (model, reference_time) IN runs")
    # A case that has scores has not failed, even if its files have since been purged.
    execute(db, paste(
      "DELETE FROM failures WHERE setup_id = ? AND EXISTS (
        SELECT 1 FROM cases INDEXED BY cases_by_model
        WHERE cases.model = failures.model AND cases.valid_time = failures.valid_time
          AND cases.setup_id = failures.setup_id
          AND cases.reference_time IS failures.reference_time
          AND cases.observation IS failures.observation
          AND coalesce(cases.variable = failures.variable, 1)
          AND coalesce(abs(cases.period - failures.period) < 1e-9, 1) AND", has_cells_condition, ")"
    ), list(setup_id))
  })
}

# Returns the stored `runs` of some `models`, and whether a `setup` `has_failures`.
read_arrivals <- function(store, setup, models) {
  with_store(store, function(db) {
    if (!has_ledger(db)) {
      return(list(runs = list(model = character(), reference_time = numeric())))
    }
    statement <- "SELECT id FROM failures WHERE setup_id = ? LIMIT 1"
    list(
      runs = query(db, paste("SELECT * FROM runs WHERE model IN", sql_texts(db, models))),
      has_failures = length(query(db, statement, list(find_setup(db, setup)))$id) > 0
    )
  })
}

# Returns the `model`, `reference_time` and `reason` of each run that was due and has not arrived,
# given the runs that are `listed` now and those that were `seen` before. If the models should have
# their runs `in_common`, a run of one model is due from all.
missing_runs <- function(listed, seen, in_common) {
  parts <- lapply(unique(listed$model), function(model) {
    listed_times <- listed$reference_time[listed$model == model]
    arrived <- sort(union(listed_times, seen$reference_time[seen$model == model]))
    # Up to 30 earlier runs help to show the model's step. Gaps among them are not reported here.
    earlier <- utils::tail(arrived[arrived < min(listed_times)], 30)
    skipped <- skipped_times(
      arrived[arrived >= min(earlier, listed_times) & arrived <= max(listed_times)]
    )
    skipped <- skipped[skipped > max(earlier, -Inf)]
    times <- sort(setdiff(c(skipped, if (in_common) listed$reference_time), arrived))
    cause <- ifelse(times %in% skipped, "earlier and later runs have", "another model's has")
    list(
      model = rep(model, length(times)), reference_time = times,
      reason = paste0(
        "the run of ", format_time(times), " has not arrived, though ", cause, ".", recycle0 = TRUE
      )
    )
  })
  none <- list(model = character(), reference_time = numeric(), reason = character())
  bind_columns(c(list(none), parts))
}

# Returns the times that a regular series lacks, given its sorted `times`. A series is regular if it
# has a constant step and is mostly there. A time of day at which it never has a run is not lacking.
skipped_times <- function(times) {
  steps <- diff(times)
  step <- min(steps, Inf)
  if (length(steps) < 2 || any(steps %% step != 0) || sum(steps) / step >= 2 * length(steps)) {
    return(numeric())
  }
  skipped <- setdiff(seq(times[1], max(times), by = step), times)
  clock <- skipped %% 86400
  skipped[clock %in% (times %% 86400) | !clock %in% clock[duplicated(clock)]]
}

# Returns the stored failures at some chosen `times` whose columns have the `wanted` values. A
# failure that lacks a value, as a damaged observation lacks a model, is taken to have any.
select_failures <- function(db, times, wanted) {
  failures <- query(db, "SELECT failures.*, scorer, settings, details FROM failures
    JOIN setups ON setup_id = setups.id ORDER BY valid_time, reference_time, failures.id")
  is_kept <- rep(TRUE, length(failures$id))
  if (!is.null(times)) {
    overlaps <- failures$earliest <= times$limits[2] & failures$latest >= times$limits[1]
    is_kept <- is_chosen_time(failures$valid_time, times) |
      is.na(failures$valid_time) & overlaps %in% TRUE
  }
  failures <- with_utc_times(failures)
  for (name in intersect(names(wanted), names(failures))) {
    lacks_value <- is.na(failures[[name]]) & name != "observation"
    is_kept <- is_kept & (lacks_value | has_values(failures, name, wanted[[name]]))
  }
  take(failures, is_kept)
}

# Returns the table that failures() gives for a `selection` of the scores of some `methods`, or NULL
# if there is no failure. Settings with which nothing was selected do not count.
stored_failures <- function(db, selection, methods) {
  if (!has_ledger(db)) {
    return(NULL)
  }
  failures <- select_failures(db, selection$times, selection$wanted)
  setups <- selection$cases$setup_id %or% failures$setup_id
  is_shown <- failures$setup_id %in% setups & failures$scorer == metric_of(methods)$name
  failures <- take(failures, is_shown)
  if (length(failures$id) == 0) {
    return(NULL)
  }
  labels <- stored_labels(failures$labels)
  is_archive <- length(labels) == 0 || !all(is.na(failures$model))
  columns <- c(
    if (is_archive) failures[c("model", "reference_time", "valid_time", "lead", "path")], labels,
    if (!all(is.na(failures$observation))) failures["observation"], failures[c("reason", "kind")]
  )
  new_table(columns, NULL)
}
