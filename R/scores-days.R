# Scores by day and by hour.

# The table with a column `name`: "date", "hour" or "valid_time". A user's own stays as it is.
with_time_column <- function(scores, name, arg) {
  own <- scores[[name]]
  if (name == "hour" && is.numeric(own)) {
    return(scores)
  }
  scores <- distinct_cases(scores, arg)
  seconds <- if (!is.null(own) && is_dated(own)) as_seconds(own, name) else valid_seconds(scores)
  if (is.null(seconds)) {
    abort(
      "`", arg, "` does not say when its cases are valid. Give it a column `valid_time` or `date`.",
      kind = "table"
    )
  }
  scores[[name]] <- switch(name,
    date = .Date(seconds %/% 86400), hour = seconds %% 86400 / 3600, as_utc(seconds)
  )
  scores
}

# NULL if they are not known.
valid_seconds <- function(scores) {
  times <- table_times(scores)
  if (length(times) > 0) times[[length(times)]]
}
