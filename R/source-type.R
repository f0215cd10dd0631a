# A source is where the cases of a verification come from: arrays, rasters, pairs of files or an
# archive. A task is what is loaded and scored at once: one case, or all the cases of an array.

#' Describe the cases of a verification
#'
#' @param keys List of the columns that lead a table, with a value for each case.
#' @param about List of columns with each case's `units`, `period` in hours, `valid_time`,
#'   `reference_time` and `member_numbers`, or NA.
#' @param tasks List with the numbers of the cases in each task.
#' @param open Function of the numbers of some tasks, which returns two functions.
#'   `load(task, with_grid)` returns the `forecast` and `observed` layers of one of those tasks,
#'   their `shape` and any `grid`. The layers last until the next `load()`, or until `close()`.
#'   Layers of files also have `describe_fall()`, to be called once they have been read.
#' @param options List of the checked options that say how the cases are read and cached.
#' @param ... What only a source of files has: see `file_source()`.
#' @noRd
new_source <- function(keys, about, tasks, open, options, ...) {
  list(keys = keys, about = about, tasks = tasks, open = open, options = options, ...)
}

# With files, an error fails only the case that it concerns. With arrays, it stops the call.
reads_files <- function(source) {
  !is.null(source[["labels"]])
}
