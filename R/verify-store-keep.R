# Commits the entries of a run to its store as they come.

# `keep(entry, task)` commits the entries that it has been given, about once a second, and `flush()`
# commits the rest. `report()` warns of those that could not be.
new_keeper <- function(job) {
  entries <- list()
  tasks <- problems <- NULL
  last <- proc.time()[["elapsed"]]
  flush <- function() {
    if (length(tasks) > 0) problems <<- c(problems, keep_entries(entries, tasks, job))
    entries <<- list()
    tasks <<- NULL
    last <<- proc.time()[["elapsed"]]
  }
  keep <- function(entry, task) {
    entries[[length(entries) + 1]] <<- entry
    tasks <<- c(tasks, task)
    if (proc.time()[["elapsed"]] - last > 1 || is.null(job$scorer$layout)) flush()
  }
  report <- function() {
    if (length(problems) > 0) {
      warn(
        length(problems), " of ", length(job$source$tasks), " cases were scored but not kept: ",
        problems[1]
      )
    }
  }
  list(keep = keep, flush = flush, report = report)
}

# Returns a reason for each of the `entries` that is not kept.
keep_entries <- function(entries, tasks, job) {
  store <- job$store
  terms <- job$source$terms(tasks)
  is_changed <- tasks %in% terms$task[file_stamps(terms$path) != store$stamps[terms$path]]
  is_kept <- !is_changed & !is.na(store$cases$fingerprint[tasks])
  reasons <- rep("their files changed during the run, or are not local files.", sum(!is_kept))
  if (!any(is_kept)) {
    return(reasons)
  }
  layout <- job$scorer$layout
  entries <- entries[is_kept]
  cases <- take(store$cases, tasks[is_kept])
  cases$labels <- as_blobs(cases$labels)
  notes <- entries
  sums <- NULL
  if (!is.null(layout)) {
    notes <- lapply(entries, `[`, c(layout$whole, "notes"))
    sums <- bind_columns(Map(entry_rows, entries, tasks[is_kept], seq_along(entries), list(job)))
  }
  cases$notes <- as_blobs(notes)
  tryCatch(
    {
      write_cases(store$path, store$setup, store$levels, cases, sums)
      reasons
    },
    smoothier_store = function(error) c(rep(conditionMessage(error), length(entries)), reasons)
  )
}

# The rows of the table sums for one `entry`. A level that has none, as in a region with no
# station, gets one with no cells to show that it is done.
entry_rows <- function(entry, task, case, job) {
  layout <- job$scorer$layout
  levels <- job$store$levels
  count <- length(entry$size)
  level <- entry_levels(entry, job)
  numbers <- job$source$about$member_numbers[[job$source$tasks[[task]]]]
  rows <- c(entry[layout$columns], layout$describe(entry, task), list(
    member = numbers[entry[["member"]]] %or% rep(-1, count),
    point = entry[["point"]] %||% numeric(count)
  ))
  bare <- setdiff(seq_along(levels$key), level)
  rows <- take(rows, c(seq_len(count), bare * NA))
  for (name in c("cells", "point")) rows[[name]][count + seq_along(bare)] <- 0
  rows$member[count + seq_along(bare)] <- -1
  c(rows, list(level = c(level, bare), case = rep(case, count + length(bare))))
}
