# The checkpoint of a run over files: a folder with `settings.rds`, and a file of sums for each
# finished task. docs/architecture.md describes the format.

checkpoint_format <- 2L

# Everything on which a task's sums depend, besides its fingerprint. This is part of the format.
stored_settings <- function(job) {
  entries <- c(
    "thresholds", "forecast_thresholds", "sizes", setting_entries(settings_through("sums")),
    "is_each", "alpha", "limit"
  )
  c(
    sapply(entries, function(name) job$spec[[name]], simplify = FALSE),
    job$source$options[c("variable", "missing", "level", "units", "grid", "regrid")],
    list(scorer = job$scorer$name)
  )
}

# Checks that the `folder` was made with the job's settings. Adds to the `job` the path of each
# task's checkpoint file as `entries`, and the current `stamps` of its input files.
open_checkpoint <- function(folder, job) {
  folder <- path.expand(check_strings(folder, "checkpoint"))
  dir.create(folder, showWarnings = FALSE, recursive = TRUE)
  if (!dir.exists(folder)) abort_argument("checkpoint", "be a folder", quoted(folder))
  path <- file.path(folder, "settings.rds")
  stored <- read_or_null(path)
  # Version 0.1.0 left empty files on a full disk. A folder without sums holds nothing to lose.
  is_used <- any(file.size(list.files(folder, "^(case|task)-.*[.]rds$", full.names = TRUE)) > 0)
  if (is_used || isTRUE(stored[["format"]] > checkpoint_format)) {
    job <- check_checkpoint(stored, job, folder)
  }
  contents <- list(format = checkpoint_format, settings = stored_settings(job))
  # A folder of format 1 that cannot be written to can still be read.
  is_current <- is_used && identical(stored$format, checkpoint_format)
  if (!is_current && !save_atomically(contents, path) && !is_used) {
    abort(
      "`checkpoint` could not be written, at ", quoted(path), ". The disk may be full.",
      kind = "unwritable"
    )
  }
  job$stamps <- source_stamps(job$source)
  names <- job$source$fingerprint(job$scorer$inputs())
  job$checkpoint <- normalizePath(folder)
  job$entries <- ifelse(is.na(names), NA, file.path(job$checkpoint, paste0("task-", names, ".rds")))
  job
}

source_stamps <- function(source) {
  paths <- unique(source$terms(seq_along(source$tasks))$path)
  stats::setNames(file_stamps(paths), paths)
}

# Returns the `job`, with its thresholds and sizes in the order that the checkpoint has them.
check_checkpoint <- function(stored, job, folder) {
  refuse <- function(...) {
    abort("`checkpoint` ", quoted(folder), ..., ". Use another folder.", kind = "checkpoint")
  }
  if (!is.list(stored) || !is.numeric(stored[["format"]])) refuse(" has lost or damaged settings")
  if (!isTRUE(stored$format %in% seq_len(checkpoint_format))) {
    refuse(" has format ", stored$format[1], ", which needs a newer smoothier")
  }
  job$spec <- in_stored_order(job$spec, stored$settings, "thresholds", "forecast_thresholds")
  job$spec <- in_stored_order(job$spec, stored$settings, "sizes", c("windows", "coverage"))
  settings <- stored_settings(job)
  # Weights may differ in their last bits from one machine to the next.
  is_same <- function(name) {
    tolerance <- if (name == "windows") 1e-13 else 0
    isTRUE(all.equal(stored$settings[[name]], settings[[name]], tolerance = tolerance))
  }
  changed <- Filter(Negate(is_same), names(settings))
  if (length(changed) > 0) refuse(" was made with other settings: ", toString(changed))
  job
}

# Reorders the spec's entry `name` as it is `stored`, and the entries named in `with` to match.
in_stored_order <- function(spec, stored, name, with) {
  places <- match(stored[[name]], spec[[name]])
  if (length(places) > 1 && setequal(places, seq_along(spec[[name]])) && !anyDuplicated(places)) {
    spec[c(name, with)] <- take(spec[c(name, with)], places)
  }
  spec
}

read_or_null <- function(path) {
  if (!is.na(path) && file.exists(path)) {
    tryCatch(suppressWarnings(readRDS(path)), error = function(error) NULL)
  }
}

# Returns whether it worked. saveRDS() says nothing on a full disk, so the file is read back.
save_atomically <- function(value, path) {
  partial <- tempfile(".partial-", dirname(path))
  on.exit(unlink(partial))
  tryCatch(
    suppressWarnings({
      saveRDS(value, partial, version = 3)
      identical(read_or_null(partial), value) && file.rename(partial, path)
    }),
    error = function(error) FALSE
  )
}

# Whether the `entry` is now kept, or need not be. It is not if a file has changed during the run.
save_entry <- function(entry, task, job) {
  path <- job[["entries"]][task]
  if (is.null(path)) {
    return(TRUE)
  }
  files <- job$source$terms(task)$path
  is_unchanged <- is.null(job[["stamps"]]) || all(file_stamps(files) == job$stamps[files])
  !is.na(path) && is_unchanged && save_atomically(entry, path)
}

# An outcome for each of the `tasks` that the checkpoint holds, and NULL for the others.
restore_outcomes <- function(tasks, job) {
  has_format_1 <- length(list.files(job$checkpoint, "^case-")) > 0
  outdated <- 0
  outcomes <- gather_outcomes(tasks, job, function(task) {
    entry <- read_or_null(job$entries[task]) %||% if (has_format_1) format_1_sums(task, job)
    has_sums <- function() is.list(entry) && length(entry) > 0
    if (has_sums() && is.null(entry[["notes"]])) entry <- upgrade_entry(entry, task, job)
    outdated <<- outdated + isFALSE(entry)
    if (has_sums()) {
      job$keep(entry, task)
      c(as_outcome(entry, task, job), is_reused = TRUE)
    }
  })
  if (outdated > 0) {
    inform(
      outdated, " of the checkpoint's cases are scored again, since an earlier version may have ",
      "got them wrong: see news(package = \"smoothier\")."
    )
  }
  outcomes
}

report_checkpoint <- function(outcomes) {
  count <- function(name) sum(vapply(outcomes, function(outcome) isTRUE(outcome[[name]]), NA))
  if (count("is_reused") > 0) {
    inform("Took ", count("is_reused"), " of ", length(outcomes), " cases from the checkpoint.")
  }
  if (count("is_unsaved") > 0) {
    warn(
      count("is_unsaved"), " of ", length(outcomes), " cases were scored but not kept in ",
      "`checkpoint`. The disk may be full, or their data not be in local files."
    )
  }
}
