# Scores the forecasts of an archive at stations.

archive_stations <- function(forecast, stations, plan, given) {
  if (is.null(stations[["valid_time"]])) {
    abort("`stations` needs the column `valid_time`, to be matched with files.")
  }
  given$units <- station_units(stations, given[["units"]])
  job <- new_job(plan, given, "task_station_sums")
  times <- unique(stats::na.omit(stations$valid_time))
  moments <- factor(match(stations$valid_time, times), seq_along(times))
  rows <- unname(split(seq_along(moments), moments))
  job$station_times <- times
  job$stations <- lapply(rows, function(own) {
    c(take(stations[c("first", "second", "observed")], own), stations["system"])
  })
  run <- run_archive(forecast, NULL, job, given)
  tasks <- which(lengths(run$sums) > 0) %or%
    abort("No case could be scored. In the first, ", run$failures$reason[1])
  tasks <- tasks[order(match(run$keys$model[tasks], run$models), run$keys$case[tasks])]
  rows <- rows[match(as.double(run$keys$valid_time[tasks]), times)]
  before <- cumsum(lengths(rows)) - lengths(rows)
  found <- bind_columns(Map(function(sums, before) {
    utils::modifyList(sums, list(scored = sums$scored + before))
  }, run$sums[tasks], before))
  timeless <- which(is.na(moments))
  found$problem <- c(found$problem, rep(match("time", names(station_problems)), length(timeless)))
  keys <- take(run$keys, c(rep(tasks, lengths(rows)), rep(NA, length(timeless))))
  table <- station_table(found, c(unlist(rows), timeless), keys, stations, plan)
  own <- attr(table, "failures")
  blank <- function(table) rep(NA, nrow(table))
  structure(table, failures = rbind(
    data.frame(run$failures[1:5], row = blank(run$failures), run$failures["reason"]),
    data.frame(own[1:4], path = blank(own), own[c("row", "reason")])
  ))
}

# Values that carry their units need no `units`, and must not contradict it.
station_units <- function(stations, units) {
  if (is.null(stations[["units"]]) || isFALSE(units)) {
    return(units)
  }
  stated <- as.character(attr(stations$units, "units"))
  if (!is.null(units) && !are_same_units(check_units(units), stated)) {
    abort_argument("units", paste("be those of the stations' values,", stated), quoted(units))
  }
  stated
}

# Gives each term the `moment` of its task among the stations' times.
meet_stations <- function(work, job, period) {
  terms <- work$terms
  if (is.null(period) && length(unique(terms$period)) > 1) {
    abort("`forecast` has amounts over several periods. Give that of the stations as `period`.")
  }
  if (is.null(job$units) && length(terms$units) > 0) {
    if (length(unique(terms$units)) > 1) {
      abort("`forecast` has several units. Give those of the stations as `units`.")
    }
    inform(
      "The stations' values are taken to be in the forecast's units, ", quoted(terms$units[1]),
      ". Say theirs with `units`."
    )
  }
  moments <- match(work$cases$valid_time, job$station_times)
  reasons <- paste0("there is no observation for ", format_time(work$cases$valid_time), ".")
  work$reasons <- ifelse(is.na(work$reasons) & is.na(moments), reasons, work$reasons)
  work$terms$moment <- moments[terms$task]
  work
}

task_station_sums <- function(request, plan) {
  stations <- c(plan$stations, list(case = rep(1, length(plan$stations$observed))))
  station_sums(request, stations, plan$place)
}
