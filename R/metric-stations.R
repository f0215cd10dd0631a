# This file has verify_stations() and its metric. It scores each report of a station, and lists the
# reports that could not be scored.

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
#'   blank rows are skipped. Units in a name, as in `obs (mm)`, are the default of `units`.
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
  metric <- metric_named("stations")
  given <- check_options(dots, names(metric$settings), forecast)
  # At stations, the forecast and the observation cannot have different thresholds.
  if (!missing(thresholds) && is.list(thresholds) && !is_by_cell(thresholds)) {
    check_thresholds(thresholds, "thresholds")
  }
  spec <- new_spec(metric, thresholds, sizes, given)
  if (is_archive(forecast) && is_named_observed(stations)) {
    given$observation <- observation_name(stations, "stations")
    stations <- stations[[1]]
  }
  stations <- read_stations(stations, given[["missing"]])
  counts <- c(length(stations$observed), length(spec$thresholds), length(spec$sizes))
  check_result_rows(counts, "`stations`, `thresholds` and `sizes`")
  if (is_archive(forecast) && is.null(stations[["valid_time"]])) {
    check_zone_in_names(names(stations$carried))
    abort("`stations` needs the column `valid_time`, to be matched with files.", kind = "table")
  }
  check_same_units(list(
    forecast = forecast, stations = stations[["units"]], thresholds = spec$threshold_units
  ))
  given$units <- check_stated_units(given[["units"]], stations[["units"]], "the stations' values")
  given$units <- with_named_units(given[["units"]], stations, forecast)
  source <- as_source(forecast, NULL, spec, given, unique(stations[["valid_time"]]))
  if (reads_files(source)) check_station_terms(stations, source)
  stations <- clean_stations(stations, is_amount(source$about, forecast))
  station_table(run_metric(metric, with_stations(source, stations), spec), stations)
}

# Returns the `units` to score in. The default is any units in the name of the stations' values,
# such as "obs (mm)". Units in a name must not contradict those that were given, or that an array
# has.
with_named_units <- function(units, stations, forecast) {
  named <- stations[["named_units"]]
  stated <- if (is_archive(forecast)) units else field_description(forecast)$units
  if (!is.null(named) && is.character(stated) && !is.na(stated) && !are_same_units(named, stated)) {
    abort(
      "`stations` has its values in ", quoted(stations$value_name), ", but they are scored in ",
      stated, ". Convert one or the other.",
      kind = "units"
    )
  }
  units %||% named
}

stations_metric <- function() {
  brier <- new_method(
    "brier_total",
    list(brier = brier_score("brier_total"), bss = brier_skill_score("brier_total")),
    c("threshold", "size"), notes = "probability"
  )
  settings <- c(standard_settings["rule"], value_settings())
  settings$ensemble <- whole_ensemble_setting
  new_metric(
    "stations", station_sums, settings, list(brier = brier, crps = crps_method()),
    needs_grid = TRUE, case_columns = c("observed", "probability", "brier", "crps"),
    details = c("point", "station", "observed", "crps")
  )
}

# Scores the points of a case that lie on the grid, and notes the `problem` of each of the others.
station_sums <- function(case, spec) {
  points <- case$points
  cells <- locate_stations(points, case$grid, case$shape)
  problem <- numeric(nrow(cells))
  problem[is.na(cells[, 1] + cells[, 2])] <- problem_code("grid")
  problem[is.na(points$first + points$second)] <- problem_code("position")
  problem[is.na(points$observed)] <- problem_code("value")
  case$notes$problem <- problem
  scored <- which(problem == 0)
  if (!is.null(case$mask)) scored <- scored[case$mask[cells[scored, , drop = FALSE]]]
  inside <- lapply(case[["regions"]], function(region) {
    scored[holds_cells(region, cells[scored, , drop = FALSE], case$shape)]
  })
  if (length(inside) > 0) scored <- intersect(scored, unlist(inside))
  chosen <- list(
    case = points$case[scored], row = cells[scored, 1], column = cells[scored, 2],
    observed = points$observed[scored]
  )
  scores <- ask_engine(engine_stations, case, chosen, args = sides[c(1, 1)])
  scores <- with_point_keys(scores, scored, inside, spec)
  with_report_sums(scores, points, spec$rule, report_thresholds(scores, case, cells, spec))
}

# Returns the threshold with which the report in each row of some `scores` is compared, or NA.
report_thresholds <- function(scores, case, cells, spec) {
  by_cell <- case[["observed_by_cell"]]
  if (is.null(by_cell)) {
    return(scores$threshold)
  }
  places <- cells[scores$point, if (by_cell$is_turned) 2:1 else 1:2, drop = FALSE]
  layers <- match(scores$threshold, spec$thresholds)
  thresholds <- layers_at(by_cell$values, TRUE)[cbind(places, layers)]
  observed <- case$points$observed[scores$point]
  ifelse(abs(observed - thresholds) <= by_cell$slack * abs(thresholds), observed, thresholds)
}

# Returns the table of a `result`, with a row for each report that could be scored and each level.
station_table <- function(result, stations) {
  source <- result$source
  sums <- result$sums %||% no_sums(result)
  first_reports <- cumsum(c(0, lengths(source$task_reports)))[task_of_cases(source, sums$case)]
  sums$report <- as.integer(unlist(source$task_reports))[first_reports + sums$point]
  problems <- report_problems(result, sums, stations)
  # The sums of one array without regions are in order as they come.
  if (length(source$tasks) > 1 || reads_files(source) || !is.null(sums[["region"]])) {
    ranks <- source[["rank"]][sums$case] %||% sums$report
    sums <- take(sums, asked_order(sums, result$spec, ranks, sums$report))
  }
  if (anyNA(sums$crps)) sums <- take(sums, !is.na(sums$crps))
  replaced <- c(
    names(source$keys), if (!is.null(stations[["period"]])) "period",
    intersect("observation", names(source$options))
  )
  carried <- stations$carried[!names(stations$carried) %in% replaced]
  keys <- c(take(source$keys, sums$case), take(carried, source$reports$row[sums$report]))
  result$failures <- join_failures(
    list(result$failures, station_failures(problems, source, stations))
  )
  finish_table(keys, sums, result)
}

# Returns the code of each report's problem, or 0 if it has none that should be listed.
report_problems <- function(result, sums, stations) {
  reports <- result$source$reports
  problems <- reports$problem
  tried <- unlist(result$source$task_reports[result$tasks])
  noted <- unlist(lapply(result$notes, `[[`, "problem"), use.names = FALSE)
  problems[tried] <- ifelse(problems[tried] > 0, problems[tried], noted)
  problems[sums$report[is.na(sums$crps)]] <- problem_code("window")
  problems[sums$report[is.na(sums$observed_events)]] <- problem_code("threshold")
  # If a whole case failed, its reports are not listed as further failures.
  problems[!seq_along(problems) %in% tried & !is.na(reports$case)] <- 0
  problems[reports$row %in% rows_at_other_times(stations, result$source)] <- 0
  problems
}

# Returns the rows of the `stations` whose times are excluded by `from`, `to` or `hour`.
rows_at_other_times <- function(stations, source) {
  chosen <- source$options[["times"]]
  times <- stations[["valid_time"]]
  if (!is.null(chosen) && !reads_files(source)) {
    which(!is.na(times) & !is_chosen_time(times, chosen))
  }
}

# Returns the table of the reports that have `problems`. It warns of them, unless all of them were
# already reported as left out.
station_failures <- function(problems, source, stations) {
  failed <- take(replace(source$reports, "problem", list(problems)), problems > 0)
  keys <- source$keys
  if (!is.null(source[["rank"]])) keys$case <- NULL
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
