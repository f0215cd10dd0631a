# Sizes past which a request is taken for a mistake, and refused before anything is allocated.
# The package's help page lists them.
limits <- list(
  kernel_side = 1e5,
  grid_cells = 2^28,
  slice_cells = 2^28,
  levels = 1e5,
  result_rows = 1e7,
  regions = 1e4,
  scales = 1e4,
  sweeps = 1e7,
  merged_objects = 1e4,
  delta_cells = 1e12,
  threads = 1024
)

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
  if (length(x) > limits$levels) {
    abort_argument(arg, paste("have at most", plain(limits$levels), "values"), plain(length(x)))
  }
  x
}

check_result_rows <- function(counts, source) {
  if (prod(counts) > limits$result_rows) {
    abort(
      source, " would make ", format_shape(counts), " combinations, and the limit is ",
      plain(limits$result_rows), ".",
      kind = "limit"
    )
  }
}
