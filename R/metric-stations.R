#' Score a forecast at stations
#'
#' The High Resolution Assessment of Mittermaier (2014), for when there are gauges and no radar. A
#' window is centered on the cell that holds the station. The non-missing forecast values in it,
#' from all members, are treated as an ensemble for that station. The share of them that are events,
#' by passing the threshold, is the forecast `probability`.
#'
#' The Brier score `brier` is `(probability - event)^2`. The continuous ranked probability score
#' `crps` is `mean|f - y| - mean|f - f'| / 2` over the window's values `f`, for the observed `y`.
#' Lower is better in both. [pool_scores()] averages them, and adds `bss`: the Brier skill score
#' against always forecasting the observed frequency of events.
#'
#' @section Reading it:
#' `plot()` draws a reliability diagram. A reliable forecast lies on the diagonal, and an
#' overconfident one is flatter. After [pool_scores()], `plot()` draws the scores against the window
#' size. They are best at the size that matches the forecast's errors of position. A window is cut
#' off at the grid's edge. With sizes in km on a lon-lat grid, each value is weighted by its cell's
#' area.
#'
#' @section From files:
#' `forecast` may be paths, and `...` then takes the options of [verify_archive()]. Passing the
#' stations as `observed` to [verify_archive()] does the same. The stations need the column
#' `valid_time`. Their values are taken to be in the units given by the option `units`, or else in
#' the forecast's.
#'
#' Each report (a row of `stations`) is assumed to cover the same period as the forecast, unless the
#' table has a column `period`, in hours or as text such as `"3 h"`. Shorter reports are then added
#' up: three 1-hour reports make one amount for a 3-hour forecast. If one of the three is missing,
#' that station fails for that time.
#'
#' @section Traces, gaps and repeats:
#' An observed value of `"T"` is a trace, and counts as 0. A `"-"`, a negative amount and a repeated
#' report are left out. One warning names the column, and the first row of each kind.
#'
#' @inheritParams verify_neighborhood
#' @param forecast A field as in [smooth_field()], or paths.
#' @param thresholds Numeric vector. The values that make an event.
#' @param stations Data frame with the column `observed`, or the path of such a table: see
#'   [station_files].
#'
#'   Positions are the columns `row` and `column`, or else `lon` and `lat`, or else `x` and `y` in
#'   the coordinates of the forecast's grid. An sf table of points works too. If the forecast has
#'   several cases, add the column `case` (1 for the forecast's first case, and so on) or
#'   `valid_time`, in UTC.
#'
#'   Column names may be in upper or lower case, and common spellings such as `longitude` or `obs`
#'   are recognized. Numbers and times may be text, a time may be split into `date` and `time`, and
#'   blank rows are skipped.
#' @param ... `rule`, and the settings of [neighborhood_crps()]. Stations outside the `mask` are
#'   left out. With `regions`, a station has rows for each region that holds its cell.
#' @return A data frame with a row for each case, station, threshold and size. It has the stations'
#'   other columns, `probability`, `brier`, `crps`, and the sums for pooling. If `stations` has no
#'   column `station`, each station is numbered by the first row of `stations` at its position.
#'
#'   [failures()] lists the stations that could not be scored, by their `row` in `stations`.
#' @references Mittermaier, M. P. (2014). A strategy for verifying near-convection-resolving model
#'   forecasts at observing sites. Weather and Forecasting 29, 185-204.
#'   \doi{10.1175/WAF-D-12-00075.1}
#' @family verification functions
#' @examples
#' rain <- example_rain(members = 5)
#' gauges <- expand.grid(row = seq(5, 150, 5), column = seq(5, 100, 5))
#' gauges$observed <- rain$observed[as.matrix(gauges)]
#' scores <- verify_stations(rain$forecast, gauges, 1, sizes = c(1, 9, 33), ensemble = TRUE)
#' pool_scores(scores)
#' plot(scores)
#' @export
verify_stations <- function(forecast, stations, thresholds, sizes, ...) {
  if (missing(forecast)) abort_missing("forecast")
  if (missing(stations)) abort_missing("stations")
  score_stations(forecast, stations, thresholds, sizes, list(...))
}

score_stations <- function(forecast, stations, thresholds, sizes, dots) {
  given <- check_options(dots, c("rule", value_settings), forecast)
  spec <- check_not_each(value_spec(thresholds, sizes, given, c("brier", "crps")))
  stations <- read_stations(stations, given[["missing"]])
  counts <- c(length(stations$observed), length(spec$thresholds), length(spec$sizes))
  check_result_rows(counts, "`stations`, `thresholds` and `sizes`")
  if (is_archive(forecast) && is.null(stations[["valid_time"]])) {
    abort("`stations` needs the column `valid_time`, to be matched with files.", kind = "table")
  }
  check_same_units(list(
    forecast = forecast, stations = stations[["units"]], thresholds = spec$threshold_units
  ))
  given$units <- check_stated_units(given[["units"]], stations[["units"]], "the stations' values")
  source <- as_source(forecast, NULL, spec, given, unique(stations[["valid_time"]]))
  if (reads_files(source)) check_station_terms(stations, source)
  stations <- clean_stations(stations, is_amount(source$about, forecast))
  run_verification(source, station_scorer(stations, source, spec), spec, given[["checkpoint"]])
}

station_problems <- c(
  value = "it has no value", position = "it has no position", case = "no forecast is for its case",
  grid = "it is off the grid", window = "too little of its window is present",
  time = "it has no time", period = "its reports do not add up to the forecast's period"
)

# Checkpoints store these numbers, so new problems go last.
problem_code <- function(kinds) {
  match(kinds, names(station_problems))
}

station_scorer <- function(stations, source, spec) {
  reports <- station_reports(stations, source)
  tasks <- rep(seq_along(source$tasks), lengths(source$tasks))
  tasks <- tasks[match(reports$case, unlist(source$tasks))]
  by_task <- unname(split(seq_along(tasks), factor(tasks, seq_along(source$tasks))))
  points <- function(task) {
    own <- take(reports, by_task[[task]])
    c(own, take(stations[c("first", "second")], own$row), stations["system"])
  }
  digits <- function(task) {
    own <- points(task)
    toString(c(own$system, sprintf("%.17g", c(own$first, own$second, own$observed))))
  }
  describe_rows <- function(sums, task) {
    own <- take(reports, by_task[[task]][sums$point])
    station <- as.character(stations$carried$station[own$row])
    c(list(station = station, observed = own$observed), report_sums(sums, own$observed, spec))
  }
  new_scorer(
    function(case, spec) with_station_keys(station_sums(case, points(case$task)), spec),
    function(parts, run) station_table(parts, run, stations, reports, by_task),
    needs_grid = TRUE, upgrade = with_station_keys, name = "task_station_sums",
    inputs = function() engine_md5(vapply(seq_along(by_task), digits, "")),
    layout = new_layout("stations", c("probability", "crps"), "problem", describe_rows)
  )
}

# The `problem` of each of a task's `points`, and the engine's scores for those that are `scored`.
station_sums <- function(case, points) {
  cells <- locate_stations(points, case$grid, case$shape)
  problem <- numeric(nrow(cells))
  problem[is.na(cells[, 1] + cells[, 2])] <- problem_code("grid")
  problem[is.na(points$first + points$second)] <- problem_code("position")
  problem[is.na(points$observed)] <- problem_code("value")
  scored <- which(problem == 0)
  if (!is.null(case$mask)) scored <- scored[case$mask[cells[scored, , drop = FALSE]]]
  inside <- lapply(case[["regions"]], function(region) {
    scored[holds_cells(region, cells[scored, , drop = FALSE], case$shape)]
  })
  if (length(inside) > 0) scored <- intersect(scored, unlist(inside))
  chosen <- list(
    case = match(points$case[scored], case$numbers), row = cells[scored, 1],
    column = cells[scored, 2], observed = points$observed[scored]
  )
  scores <- ask_engine(engine_stations, case, chosen, args = sides[c(1, 1)])
  c(scores, list(problem = problem, scored = scored, inside = inside))
}

# The engine gives a row for each point that is scored, then each threshold, then each size.
with_station_keys <- function(sums, spec) {
  keys <- with_level_keys(sums["crps"], spec, max(1, length(sums$scored)))
  keys$point <- sums$scored[keys$case]
  rows <- c(sums[c("probability", "crps")], keys[c("point", "threshold", "size")])
  # A station has rows for each region that it is `inside`.
  if (length(sums[["inside"]]) > 0) {
    own <- lapply(sums$inside, function(points) which(rows$point %in% points))
    rows <- c(take(rows, unlist(own, FALSE, FALSE)), list(region = rep(names(own), lengths(own))))
  }
  c(rows, sums["problem"])
}

station_table <- function(parts, run, stations, reports, by_task) {
  own <- by_task[as.integer(names(parts))]
  problems <- reports$problem
  known <- unlist(lapply(parts, `[[`, "problem"), use.names = FALSE)
  problems[unlist(own)] <- ifelse(problems[unlist(own)] > 0, problems[unlist(own)], known)
  kept <- c(
    "probability", "crps", "threshold", "size", if (!is.null(run$spec[["regions"]])) "region"
  )
  rows <- Map(function(sums, own) c(sums[kept], list(report = own[sums$point])), parts, own)
  sums <- bind_columns(rows %or% list(no_rows(c(kept, "report"))))
  problems[sums$report[is.na(sums$crps)]] <- problem_code("window")
  # If a whole case failed, its reports are not listed as further failures.
  problems[!seq_along(problems) %in% unlist(own) & !is.na(reports$case)] <- 0
  problems[reports$row %in% rows_at_other_times(stations, run$source)] <- 0
  sums$case <- reports$case[sums$report]
  # One array's sums are in order as they come.
  if (length(parts) > 1 || reads_files(run$source) || "region" %in% kept) {
    ranks <- run$source[["rank"]][sums$case] %||% sums$report
    sums <- take(sums, asked_order(sums, run, sums$report, ranks))
  }
  if (anyNA(sums$crps)) sums <- take(sums, !is.na(sums$crps))

  observed <- reports$observed[sums$report]
  totals <- report_sums(sums, observed, run$spec)
  replaced <- c(names(run$source$keys), if (!is.null(stations[["period"]])) "period")
  carried <- stations$carried[!names(stations$carried) %in% replaced]
  columns <- c(
    take(run$source$keys, sums$case), take(carried, reports$row[sums$report]),
    level_keys(sums, run$spec),
    list(observed = observed, probability = sums$probability, brier = totals$brier_total),
    sums["crps"], totals
  )
  failures <- join_failures(list(run$failures, station_failures(problems, reports, stations, run)))
  warn_of_unlike_models(new_table(described(columns, sums, run), failures = failures), run$source)
}

# The additive sums of rows that have these `observed` values.
report_sums <- function(sums, observed, spec) {
  events <- as.double(get(spec$rule)(observed, sums$threshold))
  list(
    cells = rep(1, length(events)), observed_events = events, forecast_events = sums$probability,
    brier_total = (sums$probability - events)^2, crps_total = sums$crps
  )
}

# The rows whose times are excluded by `from`, `to` or `hour`.
rows_at_other_times <- function(stations, source) {
  chosen <- source$options[["times"]]
  times <- stations[["valid_time"]]
  if (!is.null(chosen) && !reads_files(source)) {
    which(!is.na(times) & !is_chosen_time(times, chosen))
  }
}

station_failures <- function(problems, reports, stations, run) {
  failed <- take(replace(reports, "problem", list(problems)), problems > 0)
  keys <- run$source$keys
  if (!is.null(run$source[["rank"]])) keys$case <- NULL
  failures <- new_table(c(take(keys, failed$case), list(
    row = stations$source_row[failed$row],
    reason = paste0(unname(station_problems[failed$problem]), ".", recycle0 = TRUE),
    kind = names(station_problems)[failed$problem]
  )), NULL)
  untold <- failures[!stations$is_left_out[failed$row], ]
  if (nrow(untold) > 0) {
    position <- paste0("`", stations$names, "`", collapse = " and ")
    degrees <- if (stations$system == "x") " If they are degrees, name them `lon` and `lat`."
    is_mostly_off <- sum(failures$kind == "grid") > length(problems) / 2
    warn(
      nrow(failures), " of ", length(problems), " stations failed, and are listed by failures(). ",
      "In row ", untold$row[1], ", ", untold$reason[1],
      if (is_mostly_off) paste0(" Most are off the grid: are ", position, " swapped?", degrees)
    )
  }
  failures
}
