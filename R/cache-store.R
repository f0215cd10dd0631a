# A run with a store: what it can take from there, and what is left to score.

# How a scorer's sums are stored as rows, under a `name`. `columns` are read back when a case is
# reused, and `whole` names the entries that belong to the case and not to a row.
# `describe(sums, task)` adds columns for those who query the store.
new_layout <- function(name, columns, whole = NULL, describe = function(sums, task) NULL) {
  as.list(environment())
}

# An outcome for every task. Those that lack the same levels are scored together.
stored_outcomes <- function(job) {
  job <- open_store(job)
  found <- find_entries(job)
  keeper <- new_keeper(job)
  on.exit(keeper$flush())
  job$keep <- keeper$keep
  outcomes <- vector("list", length(found$lacks))
  done <- which(lengths(found$lacks) == 0)
  outcomes[done] <- gather_outcomes(
    done, job, function(task) as_outcome(found$entries[[task]], task, job)
  )
  pending <- which(lengths(found$lacks) > 0)
  for (tasks in split(pending, vapply(found$lacks[pending], toString, ""))) {
    outcomes[tasks] <- task_outcomes(tasks, narrow_job(job, found$lacks[[tasks[1]]], found$entries))
  }
  keeper$flush()
  keeper$report()
  if (length(done) > 0) {
    inform("Took ", length(done), " of ", length(outcomes), " cases from the store.")
  }
  outcomes
}

# For each task, the `entry` that the store has, and the places of the levels that it `lacks`.
find_entries <- function(job) {
  store <- job$store
  layout <- job$scorer$layout
  found <- find_stored(store$path, store$setup, store$levels, store$cases, layout$columns)
  levels <- seq_along(store$levels$key)
  if (is.null(layout)) {
    lacks <- lapply(found$notes, function(own) if (is.null(own)) levels)
    return(list(entries = found$notes, lacks = lacks))
  }
  sums <- found$sums
  sums <- take(sums, !is.na(Reduce(`+`, sums[setdiff(layout$columns, stored_notes)], sums$case)))
  # factor() would make text of every row.
  numbers <- as.character(seq_along(found$notes))
  tasks <- function(cases) structure(as.integer(cases), levels = numbers, class = "factor")
  lacks <- lapply(
    unname(split(sums$level, tasks(sums$case))), function(own) levels[!levels %in% own]
  )
  if (!is.null(layout$whole)) sums <- take(sums, sums$point > 0)
  columns <- c(
    sums[c(layout$columns, if (!is.null(layout$whole)) "point")],
    take(store$levels[level_names(job$spec)], sums$level),
    if (is.null(layout$whole)) list(case = rep(1, length(sums$case)))
  )
  if (isTRUE(job$spec[["is_each"]])) {
    members <- job$source$about$member_numbers[unlist(job$source$tasks)]
    columns$member <- as.integer(mapply(match, sums$member, members[sums$case]))
  }
  rows <- .mapply(list, lapply(columns, split, tasks(sums$case)), NULL)
  list(
    entries = Map(function(own, notes) if (!is.null(notes)) c(own, notes), rows, found$notes),
    lacks = lacks
  )
}

# These may be NA in a row that is complete.
stored_notes <- c("hindcast_coverage", "probability", "crps")

level_names <- function(spec) {
  c(
    if (!is.null(spec[["regions"]])) "region", if (!is.null(spec$thresholds)) "threshold",
    if (!is.null(spec$forecast_thresholds)) "forecast_threshold", "size"
  )
}

# The place of each row of an `entry` among the store's levels.
entry_levels <- function(entry, job) {
  names <- level_names(job$spec)
  vctrs::vec_match(new_table(entry[names], NULL), new_table(job$store$levels[names], NULL))
}

# The `job` for tasks that lack some `levels`: it has only their regions, thresholds and sizes, and
# adds what was `stored` of the others.
narrow_job <- function(job, levels, stored) {
  places <- lapply(attr(job$store$levels, "places"), function(own) sort(unique(own[levels])))
  # A checkpoint holds every level of a case.
  is_whole <- is.null(job$scorer$layout) || !is.null(job[["checkpoint"]])
  if (is_whole || prod(lengths(places)) == length(job$store$levels$key)) {
    return(job)
  }
  entries <- list(
    region = "regions", threshold = c("thresholds", "forecast_thresholds"),
    size = c("sizes", "windows", "coverage")
  )
  for (name in names(entries)) {
    job$spec[entries[[name]]] <- take(job$spec[entries[[name]]], places[[name]])
  }
  job$stored_entries <- stored
  job$new_levels <- which(Reduce(`&`, Map(`%in%`, attr(job$store$levels, "places"), places)))
  job
}

# A new `entry` with the rows of the `stored` one at the levels that it does not have.
with_stored_rows <- function(entry, stored, job) {
  if (is.null(stored)) {
    return(entry)
  }
  is_new <- entry_levels(stored, job) %in% job$new_levels
  columns <- setdiff(intersect(names(stored), names(entry)), c("notes", job$scorer$layout$whole))
  entry[columns] <- bind_columns(list(entry[columns], take(stored[columns], !is_new)))
  entry$notes$strict <- max(entry$notes$strict, stored$notes$strict, 0)
  entry$notes$off_grid <- union(entry$notes$off_grid, stored$notes$off_grid) %or% NULL
  entry
}
