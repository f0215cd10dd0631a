# These helpers serve the tests of the store of scores.

# Returns the `value` of `code`, the count of `levels` in each case that it scored, and the names of
# the files that it `listed`.
watched <- function(code) {
  levels <- listed <- NULL
  add_task <- function(spec, task) {
    count <- max(1, length(spec[["regions"]])) * length(spec$thresholds) * length(spec$sizes)
    levels <<- c(levels, rep(count, length(task)))
  }
  add_files <- function(paths) listed <<- c(listed, basename(paths))
  local_trace("score_task", bquote(.(add_task)(verification$narrowed, task)))
  local_trace("read_headers", bquote(.(add_files)(paths)))
  value <- code
  list(value = value, levels = levels, listed = listed)
}

without_failures <- function(scores) {
  structure(scores, failures = NULL)
}

expect_sound <- function(store) {
  expect_equal(with_store(store, function(db) query(db, "PRAGMA integrity_check"))[[1]], "ok")
}

halves <- function() {
  list(west = col(patchy(0)) <= 8, east = col(patchy(0)) > 8)
}

# Runs a query on a store, as another program would.
store_query <- function(store, statement) {
  db <- DBI::dbConnect(RSQLite::SQLite(), store)
  on.exit(DBI::dbDisconnect(db))
  DBI::dbGetQuery(db, statement)
}

# Writes the field of the hour that ends at `hour`. A forecast's run starts with that hour.
write_hour <- function(values, path, hour, is_forecast = TRUE, ...) {
  write_slices(values, path, hour, hour - 1, if (is_forecast) hour - 1, ...)
}

# Returns the reports of two `stations` in each hour of local_season().
season_gauges <- function(stations) {
  data.frame(
    station = stations, row = 2, column = 3:4, observed = 1:16 / 4,
    valid_time = as_utc(1735689600 + 3600 * rep(1:8, each = 2))
  )
}
