# The way into the Rust engine and back: its settings and its failures.

# The options are checked only when they change, since that takes as long as a small call.
engine_settings <- function() {
  chosen <- options("smoothier.threads", "smoothier.simd", "smoothier.path")
  if (!identical(chosen, session$engine_options)) {
    session$engine_settings <- checked_settings(chosen$smoothier.simd, chosen$smoothier.path)
    session$engine_options <- chosen
  }
  session$engine_settings
}

checked_settings <- function(simd, path) {
  list(
    threads = thread_count(),
    simd = if (!is.null(simd)) {
      check_choice(simd, "options(smoothier.simd)", engine_instruction_sets())
    },
    path = if (!is.null(path)) {
      check_choice(path, "options(smoothier.path)", c("running_sums", "separable", "direct", "fft"))
    }
  )
}

# Returns what a binding returned, or signals its failure. `arg` names the input that may be at
# fault. `on_infinite` takes the row, column and layer of an infinite cell.
engine_result <- function(result, arg = "x",
                          on_infinite = function(cell) abort_infinite(arg, cell[1:2])) {
  # Only a failure has a class.
  if (!is.object(result)) {
    return(result)
  }
  details <- result$details
  switch(result$kind,
    interrupted = resume_interrupt(result$condition),
    unexpandable = {
      if (!inherits(result$condition, "error")) resume_interrupt(result$condition)
      abort(
        "R could not load the cells of `", arg, "`: ", conditionMessage(result$condition),
        kind = "unreadable"
      )
    },
    memory = abort(
      "There is not enough memory to process `", arg, "`: ", signif(details / 2^20, 3),
      " MiB more could not be allocated.",
      kind = "memory"
    ),
    grid = abort(
      "`", arg, "` would have to be padded to ", format_shape(details), ", too large.",
      kind = "limit"
    ),
    infinite = on_infinite(details),
    overflow = abort(
      "The result is not finite: `", arg, "` or the weights hold values too large to be summed.",
      kind = "overflow"
    ),
    abort(
      "smoothier failed inside its engine. This is a bug: please report the call.", kind = "engine"
    )
  )
}

# The transpose of each layer, in one array.
layer_cells <- function(layers) {
  engine_result(engine_cells(layers, engine_settings()), "the fields")
}
