# The store as a cache. A metric with methods has a row of sums for each case and level, so a call
# can take some levels of a case and compute the others. Any other metric's entry is one blob.

# Returns the cache of the store at `path`. It commits what it was given about once a second.
store_cache <- function(path, metric, source, spec, inputs) {
  store <- list(
    path = path, metric = metric, source = source, spec = spec,
    setup = store_setup(metric, source, spec), levels = store_levels(spec),
    cases = c(store_cases(source, spec), list(fingerprint = inputs$fingerprints)),
    level_values = level_values(spec),
    columns = c(
      sum_columns(spec$methods), method_parts(spec$methods, "notes"), inner_levels(spec$methods),
      setdiff(metric$details, "point")
    )
  )
  waiting <- list(tasks = NULL, entries = list())
  last_flush <- proc.time()[["elapsed"]]
  flush <- function() {
    batch <- waiting
    waiting <<- list(tasks = NULL, entries = list())
    on.exit(last_flush <<- proc.time()[["elapsed"]])
    if (length(batch$tasks) > 0) commit_entries(store, batch$tasks, batch$entries, inputs)
  }
  put <- function(task, entry) {
    waiting <<- list(tasks = c(waiting$tasks, task), entries = c(waiting$entries, list(entry)))
    # Maps are too large to pile up.
    if (metric$pools_cases || proc.time()[["elapsed"]] - last_flush > 1) flush()
  }
  new_cache("store", function(tasks) stored_entries(store, tasks), put, flush)
}

stored_entries <- function(store, tasks) {
  found <- find_stored(
    store$path, store$setup, store$levels, take(store$cases, tasks), store$columns
  )
  entries <- lapply(found$notes, function(blob) if (!is.null(blob)) unpack_entry(blob))
  if (store$metric$pools_cases) {
    return(entries)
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
  Map(entries, task_sums, lacks, f = function(entry, sums, lacks) {
    if (!is.null(entry)) list(sums = sums, notes = entry$notes, lacks = lacks)
  })
}

# Whether a level has a row for each station, bin or the like. The column `point` numbers them.
has_rows_within_levels <- function(store) {
  "point" %in% store$metric$details || length(inner_levels(store$spec$methods)) > 0
}

# Writes the `entries` of some `tasks`, and returns a reason for each that is not kept.
commit_entries <- function(store, tasks, entries, inputs) {
  is_kept <- are_unchanged(tasks, store$source, inputs)
  reasons <- rep("Their files changed during the run, or are not local files.", sum(!is_kept))
  if (!any(is_kept)) {
    return(reasons)
  }
  entries <- entries[is_kept]
  rows <- NULL
  if (!store$metric$pools_cases) {
    rows <- bind_columns(Map(entry_rows, entries, tasks[is_kept], seq_along(entries), list(store)))
    entries <- lapply(entries, `[`, "notes")
  }
  cases <- take(store$cases, tasks[is_kept])
  cases$labels <- as_blobs(cases$labels)
  cases$notes <- as_blobs(lapply(entries, pack_entry))
  tryCatch(
    {
      write_cases(store$path, store$setup, store$levels, cases, rows)
      reasons
    },
    smoothier_store = function(error) c(rep(conditionMessage(error), length(entries)), reasons)
  )
}

# Returns the rows of the table `sums` for the `entry` of a task, which has this `place` in its
# batch. A level with no rows, as in a region with no station, gets one to show that it is done.
entry_rows <- function(entry, task, place, store) {
  sums <- entry$sums
  count <- length(sums$size)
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
