# Makes a cache of the store, which is a SQLite file of scores, so that a later call need not score
# a case again.
#
# * A *case* is one forecast with its observation, and a *task* is the job of scoring one case. The
#   `source` describes the tasks, and the `spec` holds the thresholds, sizes and settings.
# * A *level* is one combination of a region, a threshold and a size of window.
# * An *entry* is a task's result: its `sums`, from which scores are computed, and its `notes`.
# * A `metric` is a family of scores, or *methods*. Its sums are stored as rows for each case and
#   level, so a call can reuse some levels of a case and compute the others. A metric that
#   `pools_cases`, such as a map, has no methods, and its whole entry is stored as one blob.
# * A *fingerprint* is a checksum of a task's inputs. A *lone* fingerprint leaves out other models.
# * Under `common = "cells"`, the models' cases of one run and time form a *bundle*, and are scored
#   on only the cells that all of them have. `gaps` is a checksum of the cells that they lack.
#
# `store` is here the list that store_cache() makes: the file's `path` and all that the call knows.
# Tables are lists of columns. take() picks rows, and bind_columns() stacks tables.

# Returns the cache of the store at `path`. `inputs` has the tasks' fingerprints and the stamps of
# their files. The cache is a list of functions:
#
# * `get(tasks)` returns the stored entry of each task, or NULL.
# * `put(task, entry)` queues an entry, and commits the queue about once a second.
# * `flush()` commits the queue. Like `put()`, it returns a reason for each entry that was not kept.
# * `finish(failures)` says what has changed in the store, and stores the call's failures.
store_cache <- function(path, metric, source, spec, inputs) {
  store <- list(
    path = path, metric = metric, source = source, spec = spec, inputs = inputs,
    setup = store_setup(metric, source, spec), levels = store_levels(spec),
    cases = c(store_cases(source, spec), list(fingerprint = inputs$fingerprints)),
    level_values = level_values(spec), shared_forecasts = shared_forecasts(source),
    columns = c(
      sum_columns(spec$methods), method_parts(spec$methods, "notes"), inner_columns(spec$methods),
      setdiff(metric$details, "point")
    )
  )
  waiting <- list(tasks = NULL, entries = list())
  commits <- list()
  last_flush <- proc.time()[["elapsed"]]
  flush <- function() {
    batch <- waiting
    waiting <<- list(tasks = NULL, entries = list())
    on.exit(last_flush <<- proc.time()[["elapsed"]])
    commit <- if (length(batch$tasks) > 0) commit_entries(store, batch$tasks, batch$entries)
    commits <<- c(commits, list(commit$changes))
    commit$reasons
  }
  put <- function(task, entry) {
    waiting <<- list(tasks = c(waiting$tasks, task), entries = c(waiting$entries, list(entry)))
    # Maps are too large to pile up.
    if (metric$pools_cases || proc.time()[["elapsed"]] - last_flush > 1) flush()
  }
  finish <- function(failures) {
    tell_of_changes(Filter(Negate(is.null), commits))
    if (!metric$pools_cases) keep_failures(store, failures)
  }
  new_cache("store", function(tasks) stored_entries(store, tasks), put, flush, finish)
}

# Says what some `commits`, which are results of write_cases(), did to the scores that were there.
tell_of_changes <- function(commits) {
  total <- function(name) sum(vapply(commits, `[[`, 0L, name))
  if (total("replaced") > 0) {
    inform(
      "Replaced the stored scores of ", count_of(total("replaced"), "case"),
      ", whose inputs have changed."
    )
    warn_of_stale(bind_columns(lapply(commits, `[[`, "stale")))
  }
  if (total("spared") > 0) {
    inform(
      "The store keeps its scores of ", count_of(total("spared"), "case"), ", which had more ",
      "members, reports, models or cells than there are now. To store today's scores in their ",
      "place, first use forget_scores()."
    )
  }
}

# Returns a list with the stored entry of each of some `tasks`, or NULL where none can be used.
stored_entries <- function(store, tasks) {
  # 1. Read the cases whose files are unchanged. In their sums, `case` is a place in `tasks`, and
  # `level` a place in `store$levels`.
  cases <- c(store$cases, list(lone_fingerprint = store$inputs$lone_fingerprints))
  stored <- find_stored(
    store$path, store$setup, store$levels, take(cases, tasks), store$columns, store$spec$methods
  )
  entries <- lapply(stored$notes, function(blob) if (!is.null(blob)) unpack_entry(blob))
  if (store$metric$pools_cases) {
    return(replace(entries, !stored$has_same_models, list(NULL)))
  }
  # 2. Drop the rows that lack a method of this call, which happens only if users choose methods.
  rows <- stored$sums
  if (!is.null(store$metric$settings[["methods"]])) {
    rows <- take(rows, !is.na(Reduce(`+`, rows[sum_columns(store$spec$methods)])))
  }
  # 3. Find the levels that each task lacks. The factor of tasks is built directly, since factor()
  # would make text of every row.
  task_labels <- as.character(seq_along(tasks))
  by_task <- function(cases) structure(as.integer(cases), levels = task_labels, class = "factor")
  levels <- seq_along(store$levels$key)
  lacks <- lapply(
    split(rows$level, by_task(rows$case)), function(present) levels[!levels %in% present]
  )
  # 4. Drop the placeholders that entry_rows() wrote, and give the sums the keys of an entry. Where
  # each member is scored by itself, the store has its number, and an entry its place in the case.
  if (has_rows_within_levels(store)) rows <- take(rows, rows$point > 0)
  sums <- c(
    rows[c(store$columns, intersect("point", store$metric$details))],
    take(store$level_values, rows$level), list(case = rep(1, length(rows$case)))
  )
  if (isTRUE(store$spec[["is_each"]])) {
    members <- store$source$about$member_numbers[unlist(store$source$tasks[tasks])]
    sums$member <- as.integer(mapply(match, rows$member, members[rows$case]))
  }
  # 5. Split the columns into a table for each task.
  task_sums <- .mapply(list, lapply(sums, split, by_task(rows$case)), NULL)
  Map(found_entry, entries, task_sums, lacks, stored$has_same_models)
}

# Returns the entry of a `stored` case, given its `sums`, or NULL if the case cannot be used.
#
# If the case was stored beside the same models as now, the entry says which levels it `lacks`.
# Otherwise it must have every level, and `needs_gaps` holds the checksum that the bundle's gaps
# must still have for the entry to be reused.
found_entry <- function(stored, sums, lacks, has_same_models) {
  if (is.null(stored)) {
    return(NULL)
  }
  entry <- list(sums = sums, notes = stored$notes)
  if (has_same_models) {
    c(entry, list(lacks = lacks))
  } else if (length(lacks) == 0) {
    c(entry, list(needs_gaps = stored$notes$gaps))
  }
}

# Says whether a level has a row for each station, bin or the like. The column `point` numbers those
# rows from 1.
has_rows_within_levels <- function(store) {
  "point" %in% store$metric$details || length(inner_levels(store$spec$methods)) > 0
}

# Writes the `entries` of some `tasks` in one transaction. Returns the `reasons`, one for each entry
# that is not kept, and the `changes` that write_cases() made.
commit_entries <- function(store, tasks, entries) {
  is_kept <- are_unchanged(tasks, store$source, store$inputs)
  reasons <- rep("Their files changed during the run, or are not local files.", sum(!is_kept))
  if (!any(is_kept)) {
    return(list(reasons = reasons))
  }
  tasks <- tasks[is_kept]
  entries <- Map(with_common_notes, entries[is_kept], tasks, list(store))
  # The sums become rows of the table `sums` if they can. The rest of an entry is the case's blob.
  rows <- NULL
  if (!store$metric$pools_cases) {
    rows <- bind_columns(Map(entry_rows, entries, tasks, seq_along(entries), list(store)))
    entries <- lapply(entries, `[`, "notes")
  }
  cases <- take(store$cases, tasks)
  cases$labels <- as_blobs(cases$labels)
  cases$notes <- lapply(entries, pack_entry)
  tryCatch(
    list(
      reasons = reasons,
      changes = write_cases(store$path, store$setup, store$levels, cases, rows, store$spec$methods)
    ),
    smoothier_store = function(error) {
      list(reasons = c(rep(conditionMessage(error), length(tasks)), reasons))
    }
  )
}

# Adds to the `entry` of a task under `common = "cells"` the notes by which a later call with other
# models can judge it: the task's lone fingerprint, and the forecasts beside which it was scored.
with_common_notes <- function(entry, task, store) {
  if (!is.null(entry$notes[["gaps"]])) {
    entry$notes$lone_fingerprint <- store$inputs$lone_fingerprints[task]
    entry$notes$forecasts <- store$shared_forecasts[[task]]
  }
  entry
}

# Returns the rows of the table `sums` for the `entry` of a task, which has this `place` among the
# tasks being committed. `member` is -1 unless each member is scored by itself, and `point` is 0
# unless a level has several rows.
#
# A level with no rows, as in a region with no station, gets a placeholder to show that it is done.
# That row has 0 `cells`, and NA for its other sums.
entry_rows <- function(entry, task, place, store) {
  sums <- entry$sums
  count <- length(sums$cells)
  level <- match_levels(sums, store$level_values)
  member_numbers <- store$source$about$member_numbers[[store$source$tasks[[task]]]]
  member <- member_numbers[sums[["member"]]] %or% rep(-1, count)
  point <- sums[["point"]] %||%
    if (has_rows_within_levels(store)) ranks_within(row_codes(level, member)) else numeric(count)
  bare_levels <- setdiff(seq_along(store$levels$key), level)
  # Taking the row NA gives a row of NA for each placeholder.
  rows <- take(sums[store$columns], c(seq_len(count), bare_levels * NA))
  rows$cells[count + seq_along(bare_levels)] <- 0
  c(rows, list(
    member = c(member, rep(-1, length(bare_levels))),
    point = c(point, numeric(length(bare_levels))),
    level = c(level, bare_levels), case = rep(place, count + length(bare_levels))
  ))
}

# Returns, for each task, a name for every member of every model in its bundle, such as "new 2".
# Returns NULL unless `common = "cells"`.
shared_forecasts <- function(source) {
  if (!identical(source$options[["common"]], "cells")) {
    return(NULL)
  }
  cases <- unlist(source$tasks)
  counts <- lengths(source$about$member_numbers[cases])
  names <- paste(rep(source$keys$model[cases], counts), sequence(counts))
  bundles <- row_codes(source$bundles[cases])
  split(names, rep(bundles, counts))[bundles]
}
