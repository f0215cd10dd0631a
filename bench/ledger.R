# Large stores. One day is scored from files, and SQL copies it to the days before.

store_levels <- list(
  thresholds = c(0.1, 0.5, 1, 2, 4, 8), sizes = seq(1, 15, by = 2),
  regions = matrix(rep_len(1:5, 16), 16, 16)
)

# Writes hourly amounts of 16 x 16 cells, which end at some `hours` of 2025.
write_hours <- function(path, hours, run = NULL) {
  dir.create(dirname(path), showWarnings = FALSE, recursive = TRUE)
  since <- "hours since 2025-01-01"
  time <- ncdf4::ncdim_def("time", since, hours)
  axes <- list(
    ncdf4::ncdim_def("lon", "degrees_east", 1:16), ncdf4::ncdim_def("lat", "degrees_north", 16:1)
  )
  pair <- ncdf4::ncdim_def("pair", "", 1:2, create_dimvar = FALSE)
  file <- ncdf4::nc_create(path, c(
    list(ncdf4::ncvar_def("rain", "mm", c(axes, list(time)), -999)),
    list(ncdf4::ncvar_def("bounds", "", list(pair, time), prec = "double")),
    if (!is.null(run)) list(ncdf4::ncvar_def("start", since, list(), prec = "double"))
  ))
  on.exit(ncdf4::nc_close(file))
  ncdf4::ncvar_put(file, "rain", pmax(stats::rnorm(256 * length(hours), -1, 5), 0))
  ncdf4::ncvar_put(file, "bounds", rbind(hours - 1, hours))
  ncdf4::ncatt_put(file, "time", "bounds", "bounds")
  if (!is.null(run)) {
    ncdf4::ncvar_put(file, "start", run)
    ncdf4::ncatt_put(file, "start", "standard_name", "forecast_reference_time")
    ncdf4::ncatt_put(file, "rain", "coordinates", "start")
  }
}

# Delivers the runs of one `day` of a `service`, and returns the call that scores its inbox.
deliver_day <- function(service, day) {
  inbox <- file.path(service$folder, c(service$models, "radar"))
  for (run in 24 * day + service$runs) {
    for (folder in utils::head(inbox, -1)) {
      write_hours(file.path(folder, paste0(run, ".nc")), run + seq_len(service$leads), run)
    }
  }
  for (radar_day in day + 0:2) {
    path <- file.path(service$folder, "radar", paste0(radar_day, ".nc"))
    if (!file.exists(path)) write_hours(path, 24 * radar_day + 1:24)
  }
  models <- as.list(stats::setNames(utils::head(inbox, -1), service$models))
  arguments <- c(list(models, inbox[length(inbox)]), store_levels, store = service$store)
  call("suppressMessages", as.call(c(quote(verify_archive), arguments)))
}

# Returns a service whose `store` holds some `days`.
new_service <- function(models, runs, leads, days) {
  folder <- tempfile("service")
  service <- list(
    folder = folder, store = file.path(folder, "scores.sqlite"), models = models, runs = runs,
    leads = leads
  )
  eval(deliver_day(service, days - 1))
  db <- DBI::dbConnect(RSQLite::SQLite(), service$store)
  on.exit(DBI::dbDisconnect(db))
  count <- DBI::dbGetQuery(db, "SELECT max(id) FROM cases")[[1]]
  DBI::dbBegin(db)
  for (back in seq_len(days - 1)) {
    copy <- list(shift = back * count, seconds = back * 86400, count = count)
    DBI::dbExecute(db, params = copy, "INSERT INTO cases
      SELECT id + :shift, setup_id, lower(hex(randomblob(16))), fingerprint, model,
        reference_time - :seconds, valid_time - :seconds, lead, variable, units, is_celsius, period,
        members, path, labels, notes, observation
      FROM cases WHERE id <= :count")
    DBI::dbExecute(db, params = copy[c("shift", "count")], "INSERT INTO sums
      (case_id, level_id, member, point, cells, observed_events, forecast_events, fss_error,
        fss_reference)
      SELECT case_id + :shift, level_id, member, point, cells, observed_events, forecast_events,
        fss_error * (0.8 + 0.001 * (random() % 200)), fss_reference
      FROM sums WHERE case_id <= :count")
  }
  DBI::dbExecute(db, "INSERT OR IGNORE INTO runs SELECT model, reference_time FROM cases")
  DBI::dbCommit(db)
  service
}

# A store of 1.15 million rows.
bench_reading <- function(rain) {
  service <- new_service(c("a", "b"), 0, 24, 100)
  on.exit(unlink(service$folder, recursive = TRUE))
  store <- service$store
  scores <- read_scores(store)
  report <- file.path(service$folder, "report.html")
  times <- best_times(rounds = 2, list(
    all = function() read_scores(store),
    one = function() read_scores(store, model = "a", threshold = 1, size = 5, region = "3"),
    by = function() read_scores(store, by = c("model", "date")),
    pool = function() pool_scores(scores, "model"), summary = function() summary(scores),
    report = function() write_report(scores, report)
  ))
  peak <- peak_memory(bquote(scores <- read_scores(.(store))))
  table <- as.double(utils::object.size(scores)) / 2^20
  row <- function(work, value, over, base, target) {
    table_row(work, "ms or MiB" = value, over, ratio = value / base, "target, at most" = target)
  }
  write_table(paste("A store of", nrow(scores), "rows"), list(
    row("reading all", times[1], "reading all", times[1], NA),
    row("reading one model, level and region", times[2], "reading all", times[1], 0.1),
    row("reading all, pooled by model and date", times[3], "reading all", times[1], NA),
    row("the peak memory of reading all", peak, "the table's size", table, 3),
    row("`summary()`", times[5], "`pool_scores()`", times[4], 3),
    row("`write_report()`", times[6], "`pool_scores()`", times[4], 12)
  ))
}

# A store of 50 million rows, which takes 4 GB of disk. Each job is a process of its own.
bench_year <- function(rain) {
  service <- new_service(c("a", "b", "c"), c(0, 6, 12, 18), 48, 365)
  on.exit(unlink(service$folder, recursive = TRUE))
  store <- service$store
  jobs <- list(
    "the next day's run" = deliver_day(service, 365),
    "reading a month" = bquote(read_scores(.(store), "2025-06-01", "2025-06-30")),
    "reading one model, level and region" =
      bquote(read_scores(.(store), model = "a", threshold = 1, size = 5, region = "3")),
    "reading all, pooled by model and month" =
      bquote(read_scores(.(store), by = c("model", "month"))),
    "the year's report" = bquote(write_report(.(store), .(file.path(service$folder, "year.html"))))
  )
  title <- sprintf("A year's store of %.1f GB", file.size(store) / 1e9)
  write_table(title, Map(names(jobs), jobs, f = function(work, job) {
    seconds <- system.time(peak <- peak_memory(bquote(result <- .(job))))[["elapsed"]]
    table_row(work, seconds, "peak, MiB" = peak)
  }))
}
