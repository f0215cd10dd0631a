#' Score a forecast at stations
#'
#' The High Resolution Assessment of Mittermaier (2014), for when there are gauges and no radar. A
#' window is centered on the cell that holds the station. Its present values, from all members, are
#' the forecast distribution, and their share of events is the `probability`.
#'
#' `brier` is `(probability - event)^2`. `crps` is `mean|f - y| - mean|f - f'| / 2` over the
#' window's values `f`, for the observed `y`. Lower is better in both. [pool_scores()] averages
#' them, and adds `bss`: the Brier skill score against always forecasting the pooled base rate.
#'
#' @section Reading it:
#' `plot()` draws a reliability diagram. A reliable forecast lies on the diagonal, and an
#' overconfident one is flatter. Pooled scores plot against the size, and are best at the size that
#' covers the forecast's errors of position. A window ends at the grid's edge, and on the sphere
#' each value weighs as much as its cell's area.
#'
#' @section From files:
#' `forecast` may be paths, as in [verify_archive()], which takes `stations` as its `observed` too.
#' `...` then takes its options. The stations need `valid_time`, and their values must be over its
#' `period` and in its `units`.
#'
#' @inheritParams verify_neighborhood
#' @param forecast A field as in [smooth_field()], or paths.
#' @param thresholds Numeric vector. The values that make an event.
#' @param stations Data frame with the column `observed`, and a position: `row` and `column`, `lon`
#'   and `lat`, or `x` and `y` on the forecast's grid. The first of those that it has is used. It
#'   may hold sf points instead. With several cases it has `case`, the number of the forecast's, or
#'   `valid_time`, in UTC. Names may be in any letter case, and the usual spellings such as
#'   `longitude` or `obs` are known. Numbers and times may be text, a time may be split into `date`
#'   and `time`, and blank rows are skipped.
#' @param ... `rule`, `ensemble`, `window`, `na`, `mask`, `min_present` and `resolution`, as in
#'   [neighborhood_crps()]. Stations outside the `mask` are left out.
#' @return A data frame with a row for each case, station, threshold and size. It has the stations'
#'   other columns, `probability`, `brier`, `crps`, and the sums for pooling. `station` is the
#'   first row of `stations` at that position, unless `stations` has such a column.
#'
#'   The attribute `"failures"` lists the stations that are off the grid or have no value or time,
#'   by their row in `stations`, with a `reason`.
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
  plan <- check_not_each(value_plan(thresholds, sizes, given, c("brier", "crps")))
  stations <- read_stations(stations, given[["missing"]])
  counts <- c(length(stations$observed), length(plan$thresholds), length(plan$sizes))
  check_result_rows(counts, "`stations`, `thresholds` and `sizes`")
  if (is_archive(forecast)) {
    return(archive_stations(forecast, stations, plan, given))
  }
  plan <- plan_for_fields(plan, forecast, NULL)
  request <- plan_request(forecast, NULL, plan)
  check_same_units(list(
    forecast = forecast, stations = stations[["units"]], thresholds = plan$threshold_units
  ))
  stations$case <- station_cases(stations, forecast, request$cases)
  place <- list(grid = field_grid(forecast, "forecast"), shape = dim(request$forecast)[1:2])
  found <- station_sums(request, stations, place)
  station_table(found, seq_along(stations$case), stations["case"], stations, plan)
}

# The number of the forecast's case that each station's value is for, or NA.
station_cases <- function(stations, forecast, count) {
  times <- attr(forecast, "valid_time")
  if (is_raster(forecast)) times <- terra::time(as_terra(forecast))
  times <- if (inherits(times, c("POSIXt", "Date")) && !anyNA(times)) unique(as_seconds(times))
  if (!is.null(stations[["valid_time"]]) && length(times) == count) {
    return(match(stations$valid_time, times))
  }
  if (!is.null(stations[["case"]])) {
    return(match(stations$case, seq_len(count)))
  }
  if (count > 1 || length(unique(stats::na.omit(stations[["valid_time"]]))) > 1) {
    abort(
      "`stations` needs the column `case`, from 1 to ", count, ", to say which of the forecast's ",
      "cases each row is for. `valid_time` serves where each case has a time of its own."
    )
  }
  rep(1L, length(stations$observed))
}

station_problems <- c(
  value = "it has no value", position = "it has no position", case = "no forecast is for its case",
  grid = "it is off the grid", window = "too little of its window is present",
  time = "it has no time"
)

# The `problem` of each station, and the engine's scores for those that are `scored`. `place` has
# the upright `grid` and its `shape`.
station_sums <- function(request, stations, place) {
  cells <- locate_stations(stations, place$grid, place$shape)
  faults <- cbind(
    is.na(stations$observed), is.na(stations$first + stations$second), is.na(stations$case),
    is.na(cells[, 1] + cells[, 2])
  )
  problem <- ifelse(rowSums(faults) > 0, max.col(faults, "first"), 0)
  scored <- which(problem == 0)
  if (!is.null(request$mask)) scored <- scored[request$mask[cells[scored, , drop = FALSE]]]
  points <- list(
    case = stations$case[scored], row = cells[scored, 1], column = cells[scored, 2],
    observed = stations$observed[scored]
  )
  scores <- ask_engine(engine_stations, request, points, args = sides[c(1, 1)])
  if (anyNA(scores$crps)) {
    is_blank <- colSums(matrix(is.na(scores$crps), ncol = length(scored))) > 0
    problem[scored[is_blank]] <- match("window", names(station_problems))
  }
  c(scores, list(problem = problem, scored = scored))
}

# `rows` are those of `stations` that `found` is about, and `keys` has a value for each.
station_table <- function(found, rows, keys, stations, plan) {
  places <- rep(found$scored, each = rows_per_case(plan))
  columns <- c(
    list(place = places), level_keys(plan, length(places)),
    list(observed = stations$observed[rows[places]]), found[c("probability", "crps")]
  )
  if (anyNA(found$crps)) columns <- take(columns, !is.na(found$crps))
  events <- as.double(get(plan$rule)(columns$observed, columns$threshold))
  brier <- (columns$probability - events)^2
  carried <- stations$carried[!names(stations$carried) %in% names(keys)]
  table <- new_table(c(
    take(c(keys, take(carried, rows)), columns$place),
    columns[!names(columns) %in% c("place", "crps")],
    list(
      brier = brier, crps = columns$crps, cells = rep(1, length(brier)), observed_events = events,
      forecast_events = columns$probability, brier_total = brier, crps_total = columns$crps
    )
  ))
  structure(table, failures = station_failures(found$problem, rows, keys, stations))
}

station_failures <- function(problems, rows, keys, stations) {
  failed <- which(problems > 0)
  failures <- data.frame(
    take(keys, failed), row = stations$source_row[rows[failed]],
    reason = paste0(unname(station_problems[problems[failed]]), ".", recycle0 = TRUE)
  )
  is_off <- problems == match("grid", names(station_problems))
  if (length(failed) > 0) {
    position <- paste0("`", stations$names, "`", collapse = " and ")
    degrees <- if (stations$system == "x") " If they are degrees, name them `lon` and `lat`."
    warn(
      length(failed), " of ", length(problems), " stations failed, and are listed in ",
      "attr(result, \"failures\"). In row ", failures$row[1], ", ", failures$reason[1],
      if (mean(is_off) > 0.5) paste0(" Most are off the grid: are ", position, " swapped?", degrees)
    )
  }
  failures
}
