# Adds the date, the month or the hour to a score table, so that it can be pooled by those. They
# follow from the valid time, the time that a forecast is for, in UTC.

# Returns the table with a column `name` of times: "date", "hour" or "valid_time". A user's numeric
# hours stay as they are.
with_time_column <- function(scores, name, arg) {
  if (name == "hour" && is.numeric(scores[[name]])) {
    return(scores)
  }
  scores <- distinct_cases(scores, arg)
  scores[[name]] <- time_key(scores, name, arg)
  scores
}

# Adds to a table those of the columns "date", "month" and "hour" that it lacks and is pooled `by`.
with_time_keys <- function(scores, by, arg) {
  names <- if (is.character(by)) setdiff(intersect(c("date", "month", "hour"), by), names(scores))
  keys <- lapply(names, time_key, scores = scores, arg = arg)
  for (place in seq_along(names)) scores[[names[place]]] <- keys[[place]]
  scores
}

# Returns the "date", "month", "hour" or "valid_time" of each row of a table.
time_key <- function(scores, name, arg) {
  given <- scores[[name]]
  is_given <- !is.null(given) && is_dated(given)
  seconds <- if (is_given) as_seconds(given, name) else valid_seconds(scores)
  if (is.null(seconds)) {
    abort(
      "`", arg, "` does not say when its cases are valid. Give it a column `valid_time` or `date`.",
      kind = "table"
    )
  }
  days <- seconds %/% 86400
  switch(name,
    date = .Date(days),
    month = format(.Date(unique(days)), "%Y-%m")[match(days, unique(days))],
    hour = seconds %% 86400 / 3600,
    as_utc(seconds)
  )
}

# Returns the valid time of each row in seconds, or NULL if the times are not known.
valid_seconds <- function(scores) {
  times <- table_times(scores)
  if (length(times) > 0) times[[length(times)]]
}
