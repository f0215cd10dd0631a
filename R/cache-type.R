# The `cache-` files keep the sums of finished tasks, so that a later call need not compute them
# again. A cache keeps an *entry* for each task: a list of the task's `sums` and its `notes`.
#
# This file defines the interface that all caches have, and cache-open.R opens those of a call.
#
# * The checkpoint is a folder: cache-checkpoint.R. cache-folder.R writes its files and has the
#   workers' scratch cache, and cache-migration.R reads the entries of earlier releases.
# * The store is a SQLite file: cache-store.R. cache-store-keys.R makes its keys, and
#   cache-store-failures.R hands it the failures.

#' Make a cache
#'
#' @param name String. The cache's name in messages, which is also the argument that asks for it.
#' @param get Function of the numbers of some tasks, which returns a list with the entry of each, or
#'   `NULL`. An entry that has only some of the spec's levels says which it `lacks`. An entry that
#'   was scored beside other models has a checksum in `needs_gaps`, and holds only if the cells that
#'   the models now lack have that checksum.
#' @param put Function of a task's number and its entry. The cache may put off writing. The function
#'   returns a reason for each entry that it tried to write and could not.
#' @param flush Function that writes what was put off, and returns reasons as `put()` does.
#' @param finish Function of the table of failures, which is called when the verification ends.
#' @param holds For a cache that workers may write themselves, a function that says cheaply which of
#'   some tasks have an entry. `NULL` if only the calling process may write the cache.
#' @noRd
new_cache <- function(name, get, put, flush = function() NULL, finish = invisible, holds = NULL) {
  list(name = name, get = get, put = put, flush = flush, finish = finish, holds = holds)
}

# Says whether workers may write a `cache` themselves.
is_shared_cache <- function(cache) {
  !is.null(cache$holds)
}

# Says whether the task of an `entry` must still be loaded.
is_partial_entry <- function(entry) {
  length(entry[["lacks"]]) > 0 || !is.null(entry[["needs_gaps"]])
}

# Returns what shows whether the inputs of a `source` have changed: the `stamps` of its files, the
# `fingerprints` of its tasks, and their `lone_fingerprints`, which leave out any other models. The
# stamps are taken first, so that a change during the checksums or after them is seen.
source_inputs <- function(source) {
  paths <- unique(source$terms(seq_along(source$tasks))$path)
  stamps <- stats::setNames(file_stamps(paths), paths)
  fingerprints <- source$fingerprints()
  list(stamps = stamps, fingerprints = fingerprints$whole, lone_fingerprints = fingerprints$alone)
}

# Says whether each of some `tasks` may be kept: its data have a checksum, and its files are still
# those that the `inputs` describe.
are_unchanged <- function(tasks, source, inputs) {
  terms <- source$terms(tasks)
  changed <- terms$task[file_stamps(terms$path) != inputs$stamps[terms$path]]
  !tasks %in% changed & !is.na(inputs$fingerprints[tasks])
}

# Returns an entry as it is stored: one list of its sums, any `problem` of its stations, and its
# other `notes`. A sum that is a whole array is stored without the list around it.
pack_entry <- function(entry) {
  sums <- lapply(entry$sums, function(column) if (is.list(column)) column[[1]] else column)
  is_problem <- names(entry$notes) == "problem"
  c(sums, entry$notes[is_problem], list(notes = entry$notes[!is_problem]))
}

# Returns the entry that pack_entry() made into the list `packed`.
unpack_entry <- function(packed) {
  sums <- packed[!names(packed) %in% c("notes", "problem")]
  if (any(vapply(sums, is.array, NA))) sums <- lapply(sums, list)
  list(sums = sums, notes = c(packed[["notes"]], packed[names(packed) == "problem"]))
}

# Returns everything besides its fingerprint on which the sums of a task depend. Both stored formats
# include this list, so its released part keeps its names and its order.
cached_settings <- function(metric, source, spec) {
  released <- c(
    "thresholds", "forecast_thresholds", "sizes", "methods", "rule", "percentile", "windows",
    "resolution", "min_present", "boundary", "na", "mask", "regions", "probability", "ensemble",
    "coverage", "is_each", "alpha", "limit"
  )
  declared <- Filter(function(setting) setting$changes != "table", metric$settings)
  entries <- unlist(Map(function(setting, name) setting$entry %||% name, declared, names(declared)))
  settings <- c(
    sapply(union(released, entries), function(name) spec[[name]], simplify = FALSE),
    source$options[c("variable", "missing", "level", "units", "grid", "regrid")],
    list(scorer = metric$name),
    if (!is.null(spec[["by_cell"]])) list(cell_thresholds = cell_thresholds_text(spec$by_cell))
  )
  older <- released_identities[[metric$name]]
  replace(settings, names(older), older)
}

# The settings under which the stored formats know each metric that was released under another name.
released_identities <- list(
  neighborhood = list(scorer = NULL), crps = list(scorer = NULL),
  stations = list(scorer = "task_station_sums"), roc = list(methods = "fss"),
  skill_map_sums = list(methods = "fss")
)
