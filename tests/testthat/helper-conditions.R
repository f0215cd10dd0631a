# These helpers make a test name each message and warning that it causes.

# Returns the value of `code`, and expects one message or warning of the package for each pattern in
# `...`, in any order. Any other message or warning is a failure. A pattern's name says what it is:
# - A pattern with no name must match a message, and one named `warning` must match a warning.
# - A pattern under `maybe` may match any number of conditions, or none. For example, the argument
#   `maybe = c("Took", warning = "failed")` allows such messages and such warnings.
# An error in `code` skips the check that each pattern was met, so put expect_refusal() inside.
expect_told <- function(code, ...) {
  patterns <- c(character(), ...)
  is_for_warning <- grepl("warning", rlang::names2(patterns))
  is_optional <- grepl("maybe", rlang::names2(patterns))
  is_awaited <- !is_optional
  hear <- function(condition) {
    is_warning <- inherits(condition, "warning")
    text <- trimws(conditionMessage(condition))
    fits <- is_package_condition(condition) & is_for_warning == is_warning &
      vapply(patterns, grepl, NA, text)
    if (any(fits & is_awaited)) {
      is_awaited[which(fits & is_awaited)[1]] <<- FALSE
    } else if (!any(fits & is_optional)) {
      testthat::fail(paste0("Unexpected ", class(condition)[1], ": ", text))
    }
    muffle(condition)
  }
  value <- withCallingHandlers(code, message = hear, warning = hear)
  missed <- paste0("No ", ifelse(is_for_warning, "warning", "message"), " matched: ", patterns)
  if (!all(is_optional)) {
    testthat::expect(!any(is_awaited), paste(missed[is_awaited], collapse = "\n"))
  }
  invisible(value)
}

# Returns the value of `code`, which pairs the files of an archive and must say how many cases it
# matched. Whatever else it says needs a pattern in `...`, as in expect_told().
matched <- function(code, ...) {
  expect_told(code, says_matched, ...)
}

# Returns the reasons for the failures in the result of `code`, which must warn of them. Whatever
# else it says needs a pattern in `...`, as in expect_told().
failure_reasons <- function(code, ...) {
  attr(expect_told(code, warning = "failures\\(\\)", ...), "failures")$reason
}

# These are the patterns of the messages and warnings that several test files expect.
says_matched <- "^Matched \\d+ of \\d+ cases[.]$"
says_one_day <- "^The cases span 1 day"
says_pooled_over_lead <- "is pooled over \"lead\""
says_forecast_units <- "^The stations' values are taken to be in the forecast's units"
says_weights_unused <- "^The weights of `window` are not used"
warns_no_period <- c(warning = "states no period.*set_periods")
warns_other_times <- c(warning = "have different times, and are paired in order")

# The package gives this advice once in an R session, so an earlier test may have had it.
may_say_no_wrap <- c(maybe = "a window in cells does not wrap")

# Returns the value of `code`, without the messages and warnings of R or another package that match
# the `pattern`. It never hides a condition of smoothier.
muffle_foreign <- function(code, pattern) {
  hear <- function(condition) {
    if (!is_package_condition(condition) && grepl(pattern, conditionMessage(condition))) {
      muffle(condition)
    }
  }
  withCallingHandlers(code, message = hear, warning = hear)
}

is_package_condition <- function(condition) {
  inherits(condition, c("smoothier_message", "smoothier_warning"))
}

muffle <- function(condition) {
  invokeRestart(if (inherits(condition, "warning")) "muffleWarning" else "muffleMessage")
}

# Traces the package's function `name` until `env` ends. The arguments in `...` go to trace().
local_trace <- function(name, ..., env = parent.frame()) {
  namespace <- asNamespace("smoothier")
  muffle_foreign(trace(name, ..., where = namespace, print = FALSE), "^Tracing function")
  withr::defer(muffle_foreign(untrace(name, where = namespace), "^Untracing function"), env)
}
