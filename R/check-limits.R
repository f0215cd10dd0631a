# Refuses requests that are so large that they must be mistakes, before anything is allocated.

# The largest sizes and counts that a call may ask for. The package's help page lists them.
limits <- list(
  kernel_side = 1e5,
  grid_cells = 2^28,
  slice_cells = 2^28,
  values_per_argument = 1e5,
  result_rows = 1e7,
  regions = 1e4,
  scales = 1e4,
  sweeps = 1e7,
  merged_objects = 1e4,
  delta_cells = 1e12,
  threads = 1024
)

# Returns a `shape`, unless it has too many cells. `what` names the thing that would be made, and
# `source` names the arguments from which the shape follows.
check_cells <- function(shape, what, source) {
  if (prod(shape) > limits$grid_cells) {
    abort(
      source, " would make a ", what, " of ", format_shape(shape), ", and the limit is ",
      plain(limits$grid_cells), " cells.",
      kind = "limit"
    )
  }
  shape
}

check_count <- function(x, arg) {
  if (length(x) > limits$values_per_argument) {
    abort_argument(
      arg, paste("have at most", plain(limits$values_per_argument), "values"), plain(length(x))
    )
  }
  x
}

# Refuses a result that would have a row for each of too many combinations. `counts` are the lengths
# of the arguments that `source` names.
check_result_rows <- function(counts, source) {
  if (prod(counts) > limits$result_rows) {
    abort(
      source, " would make ", format_shape(counts), " combinations, and the limit is ",
      plain(limits$result_rows), ".",
      kind = "limit"
    )
  }
}
