# The `source-` files say where the cases of a verification come from, so that the loop over cases
# need not know. A *source* describes its cases, and loads them by tasks. A *task* is what is loaded
# and scored at once: one case, or all the cases of an array.
#
# This file defines what every source has, and source-choose.R picks the source for a call.
#
# * source-fields.R makes the source of arrays and rasters, which source-descriptions.R checks.
# * source-files.R makes the sources of pairs of files and of archives.
# * source-stations.R adds stations to a source, with the reports that source-reports.R matches.

#' Describe the cases of a verification
#'
#' @param keys List of the columns that lead a table, with a value for each case.
#' @param about List of columns with each case's `units`, `period` in hours, `valid_time`,
#'   `reference_time` and `member_numbers`, or NA.
#' @param tasks List with the numbers of the cases in each task.
#' @param open Function of the numbers of some tasks, which returns three functions.
#'   `load(task, with_grid)` returns the `forecast` and `observed` layers of one of those tasks,
#'   their `shape` and any `grid`. The layers last until the next `load()`, or until `close()`.
#'   Layers of files also have `describe_fall()`, to be called once they have been read.
#'   `joinable(index)` says how many tasks one `load()` can take, from the task at `index` on.
#' @param options List of the checked options that say how the cases are read and cached.
#' @param ... The elements that only a source of files has: see `file_source()`.
#' @noRd
new_source <- function(keys, about, tasks, open, options, ...) {
  list(keys = keys, about = about, tasks = tasks, open = open, options = options, ...)
}

# Says whether a `source` reads files. With files, an error fails only the case that it concerns.
# With arrays, it stops the call.
reads_files <- function(source) {
  !is.null(source[["labels"]])
}
