# The store as a cache. A metric with methods has a row of sums for each case and level, so a call
# can take some levels of a case and compute the others. Any other metric's entry is one blob.

# Returns the cache of the store at `path`. It commits what it was given about once a second.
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

stored_entries <- function(store, tasks) {
  cases <- c(store$cases, list(lone_fingerprint = store$inputs$lone_fingerprints))
  found <- find_stored(
    store$path, store$setup, store$levels, take(cases, tasks), store$columns, store$spec$methods
  )
  entries <- lapply(found$notes, function(blob) if (!is.null(blob)) unpack_entry(blob))
  if (store$metric$pools_cases) {
    return(replace(entries, !found$has_same_models, list(NULL)))
  }
  rows <- found$sums
  # Where the user chooses the methods, a row may have only the sums of others.
  if (!is.null(store$metric$settings[["methods"]])) {
    rows <- take(rows, !is.na(Reduce(`+`, rows[sum_columns(store$spec$methods)])))
  }
  # factor() would make text of every row.
  numbers <- as.character(seq_along(tasks))
  by_task <- function(cases) structure(as.integer(cases), levels = numbers, class = "factor")
  levels <- seq_along(store$levels$key)
  lacks <- lapply(split(rows$level, by_task(rows$case)), function(found) levels[!levels %in% found])
  if (has_rows_within_levels(store)) rows <- take(rows, rows$point > 0)
  sums <- c(
    rows[c(store$columns, intersect("point", store$metric$details))],
    take(store$level_values, rows$level), list(case = rep(1, length(rows$case)))
  )
  if (isTRUE(store$spec[["is_each"]])) {
    members <- store$source$about$member_numbers[unlist(store$source$tasks[tasks])]
    sums$member <- as.integer(mapply(match, rows$member, members[rows$case]))
  }
  task_sums <- .mapply(list, lapply(sums, split, by_task(rows$case)), NULL)
  Map(found_entry, entries, task_sums, lacks, found$has_same_models)
}

# Returns the entry of a stored case, given its `sums` and the levels that it `lacks`, or NULL.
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

# Whether a level has a row for each station, bin or the like. The column `point` numbers them.
has_rows_within_levels <- function(store) {
  "point" %in% store$metric$details || length(inner_levels(store$spec$methods)) > 0
}

# Writes the `entries` of some `tasks`. Returns the `reasons`, one for each entry that is not kept,
# and the `changes` that write_cases() made.
commit_entries <- function(store, tasks, entries) {
  is_kept <- are_unchanged(tasks, store$source, store$inputs)
  reasons <- rep("Their files changed during the run, or are not local files.", sum(!is_kept))
  if (!any(is_kept)) {
    return(list(reasons = reasons))
  }
  tasks <- tasks[is_kept]
  entries <- Map(with_common_notes, entries[is_kept], tasks, list(store))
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

# Notes in the `entry` of a task under `common = "cells"` what lets a later run with other models
# judge it: the fingerprint of its files alone, and the forecasts beside which it was scored.
with_common_notes <- function(entry, task, store) {
  if (!is.null(entry$notes[["gaps"]])) {
    entry$notes$lone_fingerprint <- store$inputs$lone_fingerprints[task]
    entry$notes$forecasts <- store$shared_forecasts[[task]]
  }
  entry
}

# Returns the rows of the table `sums` for the `entry` of a task, which has this `place` in its
# batch. A level with no rows, as in a region with no station, gets one to show that it is done.
entry_rows <- function(entry, task, place, store) {
  sums <- entry$sums
  count <- length(sums$cells)
  level <- match_levels(sums, store$level_values)
  numbers <- store$source$about$member_numbers[[store$source$tasks[[task]]]]
  member <- numbers[sums[["member"]]] %or% rep(-1, count)
  point <- sums[["point"]] %||%
    if (has_rows_within_levels(store)) ranks_within(row_codes(level, member)) else numeric(count)
  bare <- setdiff(seq_along(store$levels$key), level)
  rows <- take(sums[store$columns], c(seq_len(count), bare * NA))
  rows$cells[count + seq_along(bare)] <- 0
  c(rows, list(
    member = c(member, rep(-1, length(bare))), point = c(point, numeric(length(bare))),
    level = c(level, bare), case = rep(place, count + length(bare))
  ))
}

# Names, for each task under `common = "cells"`, every member of every model in its bundle.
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
