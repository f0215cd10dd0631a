# Scores by day and by hour. The cases of one day share their weather, so intervals resample days.

# Fewer days or cases than this say too little about chance.
fewest_samples <- 5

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

# What a table can be resampled by: the `unit`, which is "day" or "case", and their `count`.
sample_units <- function(scores) {
  seconds <- valid_seconds(scores)
  if (is.null(seconds)) {
    return(list(unit = "case", count = length(unique(scores[["case"]]))))
  }
  list(unit = "day", count = length(unique(seconds %/% 86400)))
}

has_enough_samples <- function(scores) {
  sample_units(scores)$count >= fewest_samples
}

# confint(), by day where there are enough days. The attribute `unit` says which was resampled.
daily_intervals <- function(scores, score, by, level = 0.95, versus = NULL) {
  is_daily <- sample_units(scores)$unit == "day" && has_enough_samples(scores)
  samples <- function(table) {
    if (is.null(table) || !is_daily) {
      return(table)
    }
    pool_scores(with_time_column(table, "date", "object"), union(by, "date"))
  }
  object <- samples(scores)
  groups <- group_rows(group_columns(object, by, "object"))
  days <- max(tabulate(groups$index))
  # Rounding the cube root up would leave a week with three blocks, and limits that say nothing.
  block <- if (is_daily && days > 1) floor(days^(1 / 3))
  intervals <- confint(
    object, score, level, versus = samples(versus), by = by, block = block,
    case = if (is_daily) "date" else "case"
  )
  if (is_daily) {
    # Dry days say nothing of how a score varies, and a few wet ones may agree by chance.
    scored <- rowsum(0 + !is.na(as.matrix(object[groups$rows, score])), groups$index)
    intervals[c(t(scored)) < fewest_samples, c("lower", "upper")] <- NA
  }
  structure(
    intervals, models = model_names(scores, versus), level = level,
    unit = if (is_daily) "day" else "case"
  )
}

# A summary says the same each time, and leaves the caller's random numbers as they were.
with_fixed_seed <- function(code) {
  old <- globalenv()[[".Random.seed"]]
  kinds <- RNGkind()
  on.exit({
    suppressWarnings(do.call(RNGkind, as.list(kinds)))
    rm(".Random.seed", envir = globalenv())
    if (!is.null(old)) assign(".Random.seed", old, globalenv()) # nolint: object_name_linter.
  })
  set.seed(1, "Mersenne-Twister", "Inversion", "Rejection")
  code
}
