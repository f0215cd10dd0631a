# The value of `code`, with the count of `levels` of each case scored and the files `listed`.
watched <- function(code) {
  seen <- new.env()
  namespace <- asNamespace("smoothier")
  tracers <- list(
    score_task = bquote(
      assign(
        "levels",
        c(
          .(seen)$levels,
          with(verification$narrowed, max(1, length(regions)) * length(thresholds) * length(sizes)) *
            rep(1, length(task))
        ),
        .(seen)
      )
    ),
    read_headers = bquote(assign("listed", c(.(seen)$listed, basename(paths)), .(seen)))
  )
  for (name in names(tracers)) {
    quietly(trace(name, tracers[[name]], where = namespace, print = FALSE))
  }
  on.exit(for (name in names(tracers)) quietly(untrace(name, where = namespace)))
  list(value = quietly(code), levels = seen$levels, listed = seen$listed)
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

# Two `stations` that report in each hour of local_season().
season_gauges <- function(stations) {
  data.frame(
    station = stations, row = 2, column = 3:4, observed = 1:16 / 4,
    valid_time = as_utc(1735689600 + 3600 * rep(1:8, each = 2))
  )
}
