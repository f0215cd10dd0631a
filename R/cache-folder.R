# Reads and writes the files of a cache that has a file for each task, and makes the scratch cache.

# Returns the R object at `path`, or NULL if the file is absent or damaged.
read_or_null <- function(path) {
  if (!is.na(path) && file.exists(path)) {
    tryCatch(suppressWarnings(readRDS(path)), error = function(error) NULL)
  }
}

# Saves a `value` so that `path` never holds a part of it, and returns whether that worked.
# saveRDS() says nothing on a full disk, so the file is read back.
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

# Returns a cache in a temporary `folder`, in which workers leave their finished tasks in case they
# die. A worker on another machine cannot reach the folder, which is no fault.
scratch_cache <- function(folder) {
  paths <- function(tasks) file.path(folder, paste0(tasks, ".rds"))
  put <- function(task, entry) {
    save_atomically(entry, paths(task))
    NULL
  }
  get <- function(tasks) lapply(paths(tasks), read_or_null)
  new_cache("scratch", get, put, holds = function(tasks) file.exists(paths(tasks)))
}
