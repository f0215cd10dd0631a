# Makes a source whose observations are the reports of stations.

# Adds to the `source` of the forecasts the `reports` of some `stations`, the numbers of the reports
# of each task as `task_reports`, and `points(task)`, which returns those reports with their places.
with_stations <- function(source, stations) {
  reports <- station_reports(stations, source)
  tasks <- task_of_cases(source, reports$case)
  task_reports <- unname(split(seq_along(tasks), factor(tasks, seq_along(source$tasks))))
  task_cases <- source$tasks
  points <- function(task) {
    chosen <- take(reports, task_reports[[task]])
    chosen$case <- match(chosen$case, task_cases[[task]])
    chosen$station <- as.character(stations$carried$station[chosen$row])
    c(chosen, take(stations[c("first", "second")], chosen$row), stations["system"])
  }
  # The text of a task's points is part of its fingerprint, and so of the stored formats.
  point_text <- function(task) {
    chosen <- points(task)
    toString(c(chosen$system, sprintf("%.17g", c(chosen$first, chosen$second, chosen$observed))))
  }
  file_fingerprints <- source[["fingerprints"]]
  source$fingerprints <- function(extra = NULL) {
    file_fingerprints(paste0(engine_md5(vapply(seq_along(task_cases), point_text, "")), extra))
  }
  c(source, list(reports = reports, task_reports = task_reports, points = points))
}

# Returns the number of the task that holds each of some `cases`, or NA.
task_of_cases <- function(source, cases) {
  rep(seq_along(source$tasks), lengths(source$tasks))[match(cases, unlist(source$tasks))]
}
