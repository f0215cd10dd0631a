# The `engine-` files call the engine, the Rust code that does all the numerics. A "binding" is a
# function of extendr-wrappers.R that enters it. This file makes the settings that bindings take,
# and turns their failures into errors. engine-request.R asks for the sums behind scores,
# engine-threads.R counts threads, and engine-progress.R handles progress bars and Ctrl-C.

# Returns the threads, the instruction set and the smoothing algorithm that R's options ask for. The
# options are checked only when they change, since that takes as long as a small call.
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

# Returns the `result` of a binding, or raises the error for its failure. `arg` names the input that
# may be at fault. `on_infinite` takes the row, column and layer of an infinite cell.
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

# Returns one array that holds the transpose of each of the `layers`.
layer_cells <- function(layers) {
  engine_result(engine_cells(layers, engine_settings()), "the fields")
}
