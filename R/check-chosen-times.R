# Selects cases by their valid time, the time that a field is for, as the user's `from`, `to` and
# `hour` ask.

time_options <- c("from", "to", "hour")

# Returns the chosen times: their two `limits` in seconds since 1970, and any `minutes` of the day.
# Returns NULL if the `options` choose none. A date given as `to` includes that whole day.
check_chosen_times <- function(options) {
  if (all(vapply(options[time_options], is.null, NA))) {
    return(NULL)
  }
  limit <- function(arg, otherwise) {
    if (is.null(options[[arg]])) otherwise else check_one_time(options[[arg]], arg)
  }
  to <- options[["to"]]
  limits <- c(limit("from", -Inf), limit("to", Inf))
  if (isTRUE(limits[2] %% 86400 == 0) && is_date_alone(to)) limits[2] <- limits[2] + 86399
  if (limits[1] > limits[2]) abort("`from` must not be later than `to`.")
  hours <- options[["hour"]]
  if (!is.null(hours)) hours <- check_numbers(hours, "hour", min = 0, max = 24)
  list(limits = limits, minutes = if (!is.null(hours)) round(60 * hours) %% 1440)
}

check_one_time <- function(x, arg) {
  seconds <- as_seconds(x, arg)
  if (length(seconds) != 1 || is.na(seconds)) {
    abort_argument(arg, "be one time, such as \"2025-06-01 12:00\"", describe(x))
  }
  seconds
}

# Says whether `x` is a date without a time of day.
is_date_alone <- function(x) {
  !inherits(x, "POSIXt") && !grepl(":", x) && nchar(gsub("[^0-9]", "", x)) <= 8
}

is_chosen_time <- function(times, chosen) {
  is_at_hour <- if (is.null(chosen$minutes)) TRUE else (times %/% 60 %% 1440) %in% chosen$minutes
  (times >= chosen$limits[1] & times <= chosen$limits[2] & is_at_hour) %in% TRUE
}

# Returns the indices of the valid `times` that are `chosen`. It is an error if none is.
chosen_cases <- function(times, chosen) {
  if (is.null(chosen) || length(times) == 0) {
    return(seq_along(times))
  }
  if (anyNA(times)) {
    abort("`from`, `to` and `hour` need the valid time of every case.", kind = "unmatched")
  }
  which(is_chosen_time(times, chosen)) %or% abort(
    "`from`, `to` and `hour` leave no case. The valid times are from ", format_time(min(times)),
    " to ", format_time(max(times)), " UTC.",
    kind = "unmatched"
  )
}
