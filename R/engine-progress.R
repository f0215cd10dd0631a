# Shows progress bars, and passes on a Ctrl-C that arrived while the Rust engine was working.

# Shows the share of the work that is `done` on the current bar. The engine calls this function ten
# times a second.
report_progress <- function(done) {
  if (!is.null(session$progress)) session$progress(done)
}

# Signals an interrupt or an error that arrived during a call of the engine. No condition may jump
# out through Rust, so it has waited until the engine returned.
resume_interrupt <- function(condition) {
  # setTimeLimit() stops a call with an error.
  if (inherits(condition, "error")) stop(condition)
  signalCondition(condition %||% structure(list(), class = c("interrupt", "condition")))
  invokeRestart("abort")
}

# Calls `body` with a function that takes the share of the work that is done, and shows that on a
# `bar`, if there is one. The engine reports its own share there too, if the work is `in_engine`.
with_bar <- function(bar, body, in_engine = FALSE) {
  if (is.null(bar)) {
    return(body(function(done) NULL))
  }
  if (in_engine) session$progress <- bar$report
  on.exit({
    session$progress <- NULL
    bar$close()
  })
  result <- body(bar$report)
  bar$report(1)
  result
}

# Calls `body` as with_bar() does, with a text bar if the user asked to `show` one. The bar appears
# at once.
with_progress_bar <- function(show, body, in_engine = FALSE) {
  bar <- if (show) utils::txtProgressBar(style = 3)
  report <- function(done) utils::setTxtProgressBar(bar, done)
  with_bar(if (show) list(report = report, close = function() close(bar)), body, in_engine)
}

# Calls `body` as with_bar() does, with a bar for a verification of so many `tasks`. cli shows the
# bar only if the work takes some seconds.
with_task_progress <- function(tasks, body) {
  bar <- if (shows_progress()) {
    id <- cli::cli_progress_bar(
      "Scoring", total = 1000, .auto_close = FALSE, auto_terminate = FALSE
    )
    list(
      report = function(done) cli::cli_progress_update(set = floor(1000 * done), id = id),
      close = function() cli::cli_progress_done(id)
    )
  }
  with_bar(bar, body, in_engine = tasks == 1)
}

shows_progress <- function() {
  check_flag(getOption("smoothier.progress", interactive()), "options(smoothier.progress)")
}
