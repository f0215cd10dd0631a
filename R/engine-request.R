# Asks the engine for the additive sums from which every score follows. Sums come as a list of
# columns, with a row for each case, within it each threshold, and within that each window.

# `thresholds` lists the observed and the forecast ones.
new_request <- function(observed, forecast, thresholds, windows, rule, mask = NULL,
                        boundary = c("zero", "zero"), na = "zero", percentile = FALSE,
                        min_present = 0) {
  list(
    observed = observed, forecast = forecast, observed_thresholds = as.double(thresholds[[1]]),
    forecast_thresholds = as.double(thresholds[[2]]), windows = windows, rule = rule, mask = mask,
    boundary = boundary, na = na, percentile = percentile, min_present = min_present
  )
}

# Returns the `thresholds` as an array would store them. One whose values all fit single precision
# has come from such a file, and its 0.7 must meet a threshold of 0.7, as the file's does.
stored_thresholds <- function(values, thresholds) {
  if (!is.double(values)) {
    return(thresholds)
  }
  engine_result(engine_stored_thresholds(values, as.double(thresholds), engine_settings()))
}

box_windows <- function(sides) {
  lapply(as.integer(sides), rep, 2)
}

# Calls a `binding` that takes a request. Its counts of `strict` and `empty` cases go to the
# request's `notes`, if it has that environment. `args` names the observed and the forecast field.
ask_engine <- function(binding, request, ..., args = c("observed", "forecast")) {
  result <- engine_result(
    binding(request, ..., engine_settings()), args[2],
    on_infinite = function(cell) abort_infinite(args[cell[3]], cell[1:2])
  )
  if (!is.null(request[["notes"]])) list2env(result[c("strict", "empty")], request$notes)
  result$value
}

fraction_sums <- function(request, methods, arg) {
  ask_engine(engine_score, request, methods, args = c(arg, arg))
}

# The same as fraction_sums() for fractions that are already smoothed.
given_fraction_sums <- function(observed, forecast, events, mask, methods) {
  result <- engine_score_fractions(observed, forecast, events, mask, methods, engine_settings())
  engine_result(result, "the fractions")
}

# The sums of upscaling, for fields that are already smoothed.
comparison_sums <- function(observed, forecast, thresholds, rule, mask = NULL) {
  request <- new_request(observed, forecast, thresholds, NULL, rule, mask)
  engine_result(engine_compare(request, engine_settings()), "the fields")
}
