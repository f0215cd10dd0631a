# Implements the checkpoint of a verification of files: a folder with `settings.rds`, and a file of
# sums for each finished task. docs/architecture.md describes the format.

checkpoint_format <- 2L

# Makes the `folder`, or checks that it was made with the same settings. Returns the `folder`, the
# `metric`, the `source`, and the `spec` with its thresholds and sizes in the folder's order.
open_checkpoint <- function(folder, metric, source, spec) {
  folder <- path.expand(check_strings(folder, "checkpoint"))
  dir.create(folder, showWarnings = FALSE, recursive = TRUE)
  if (!dir.exists(folder)) abort_argument("checkpoint", "be a folder", quoted(folder))
  path <- file.path(folder, "settings.rds")
  saved <- read_or_null(path)
  # Version 0.1.0 left empty files on a full disk. A folder without sums holds nothing to lose.
  is_used <- any(file.size(list.files(folder, "^(case|task)-.*[.]rds$", full.names = TRUE)) > 0)
  if (is_used || isTRUE(saved[["format"]] > checkpoint_format)) {
    check_checkpoint_format(saved, folder)
    spec <- in_stored_order(spec, saved$settings)
    check_same_settings(saved$settings, cached_settings(metric, source, spec), folder)
  }
  contents <- list(format = checkpoint_format, settings = cached_settings(metric, source, spec))
  # A folder of format 1 that cannot be written to can still be read.
  is_current <- is_used && identical(saved$format, checkpoint_format)
  if (!is_current && !save_atomically(contents, path) && !is_used) {
    abort(
      "`checkpoint` could not be written, at ", quoted(path), ". The disk may be full.",
      kind = "unwritable"
    )
  }
  list(
    folder = normalizePath(folder), metric = metric, source = source, spec = spec,
    has_format_1 = length(list.files(folder, "^case-")) > 0
  )
}

abort_checkpoint <- function(folder, ...) {
  abort("`checkpoint` ", quoted(folder), ..., ". Use another folder.", kind = "checkpoint")
}

# Refuses a `folder` whose `saved` settings are damaged, or have a format that this release lacks.
check_checkpoint_format <- function(saved, folder) {
  if (!is.list(saved) || !is.numeric(saved[["format"]])) {
    abort_checkpoint(folder, " has lost or damaged settings")
  }
  if (!isTRUE(saved$format %in% seq_len(checkpoint_format))) {
    abort_checkpoint(folder, " has format ", saved$format[1], ", which needs a newer smoothier")
  }
}

# Refuses a `folder` whose `saved` settings differ from the `settings` of this call.
check_same_settings <- function(saved, settings, folder) {
  # Weights may differ in their last bits from one machine to the next.
  is_same <- function(name) {
    tolerance <- if (name == "windows") 1e-13 else 0
    isTRUE(all.equal(saved[[name]], settings[[name]], tolerance = tolerance))
  }
  changed <- Filter(Negate(is_same), union(names(settings), "cell_thresholds"))
  if (length(changed) > 0) {
    abort_checkpoint(folder, " was made with other settings: ", toString(changed))
  }
}

# Reorders the thresholds and the sizes of a `spec` as a checkpoint's `saved` settings have them.
in_stored_order <- function(spec, saved) {
  for (entries in level_entries[c("threshold", "size")]) {
    values <- spec[[entries[1]]]
    places <- match(saved[[entries[1]]], values)
    if (length(places) > 1 && setequal(places, seq_along(values)) && !anyDuplicated(places)) {
      spec[entries] <- take(spec[entries], places)
    }
  }
  spec
}

# Returns the cache of a `checkpoint`, which open_checkpoint() gave.
checkpoint_cache <- function(checkpoint, inputs) {
  paths <- file.path(checkpoint$folder, paste0("task-", inputs$fingerprints, ".rds"))
  paths[is.na(inputs$fingerprints)] <- NA
  outdated <- NULL
  get_entry <- function(task) {
    entry <- current_entry(read_or_null(paths[task]), task, checkpoint)
    if (isFALSE(entry)) outdated <<- union(outdated, task)
    if (is.list(entry)) entry
  }
  put <- function(task, entry) {
    is_kept <- are_unchanged(task, checkpoint$source, inputs) &&
      save_atomically(pack_entry(entry), paths[task])
    if (!is_kept) "The disk may be full, or their data not be in local files."
  }
  flush <- function() {
    if (length(outdated) > 0) tell_of_outdated(length(outdated))
    outdated <<- NULL
  }
  new_cache(
    "checkpoint", function(tasks) lapply(tasks, get_entry), put, flush,
    holds = function(tasks) file.exists(paths[tasks])
  )
}
