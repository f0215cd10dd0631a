# Asks the Rust engine for sums: the totals, such as counts of events, from which every score
# follows. They come as a list of columns, with a row for each case, within it each threshold, and
# within that each window. A "fraction" is the share of a window's cells that pass a threshold.

# Returns a request: the fields and the settings that a scoring binding takes. `thresholds` is a
# list of the observed thresholds and the forecast thresholds.
new_request <- function(observed, forecast, thresholds, windows, rule, mask = NULL,
                        boundary = c("zero", "zero"), na = "zero", percentile = FALSE,
                        min_present = 0) {
  list(
    observed = observed, forecast = forecast, observed_thresholds = as.double(thresholds[[1]]),
    forecast_thresholds = as.double(thresholds[[2]]), windows = windows, rule = rule, mask = mask,
    boundary = boundary, na = na, percentile = percentile, min_present = min_present
  )
}

# Rounds the `thresholds` to single precision if all the `values` fit that precision. Such values
# have come from a file of floats, and their 0.7 must meet a threshold of 0.7, as the file's does.
stored_thresholds <- function(values, thresholds) {
  if (!is.double(values)) {
    return(thresholds)
  }
  engine_result(engine_stored_thresholds(values, as.double(thresholds), engine_settings()))
}

# Returns square boxes with these `sides`, each as the two integers that the engine takes.
box_windows <- function(sides) {
  lapply(as.integer(sides), rep, 2)
}

# Calls a `binding` that takes a request, and returns its value. `args` names the observed and the
# forecast field for errors. If the request has an environment `notes`, that gets two counts of
# cases: `empty` ones have no cell to score, and in `strict` ones a percentile needed a strict rule.
ask_engine <- function(binding, request, ..., args = c("observed", "forecast")) {
  result <- engine_result(
    binding(request, ..., engine_settings()), args[2],
    on_infinite = function(cell) abort_infinite(args[cell[3]], cell[1:2])
  )
  if (!is.null(request[["notes"]])) list2env(result[c("strict", "empty")], request$notes)
  result$value
}

# Returns the sums of some `methods` that compare the fractions of a request's two fields.
fraction_sums <- function(request, methods, arg) {
  ask_engine(engine_score, request, methods, args = c(arg, arg))
}

# Returns the sums of some `methods` for fractions that the caller has already computed.
given_fraction_sums <- function(observed, forecast, events, mask, methods) {
  result <- engine_score_fractions(observed, forecast, events, mask, methods, engine_settings())
  engine_result(result, "the fractions")
}

# Returns the sums of upscaling, which compares fields cell by cell once they are smoothed.
comparison_sums <- function(observed, forecast, thresholds, rule, mask = NULL) {
  request <- new_request(observed, forecast, thresholds, NULL, rule, mask)
  engine_result(engine_compare(request, engine_settings()), "the fields")
}
