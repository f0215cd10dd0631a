# Turns the rows of a table of stations into *reports*: the values that each case is scored against.
# `stations` is a result of read_stations(), whose `first` and `second` are a row's position.

# Checks that the stations' period and units are clear. If the forecasts have several periods or
# units, the user must say which the stations have.
check_station_terms <- function(stations, source) {
  about <- lapply(take(source$about[c("period", "units")], unlist(source$tasks)), unique)
  if (is.null(stations[["period"]]) && length(about$period) > 1) {
    abort(
      "`forecast` has amounts over several periods. Give the stations' period as `period`.",
      kind = "period"
    )
  }
  if (is.null(source$options$units) && length(about$units) > 1) {
    abort("`forecast` has several units. Give the stations' units as `units`.", kind = "units")
  }
  if (is.null(source$options$units) && length(about$units) == 1) {
    inform(
      "The stations' values are taken to be in the forecast's units, ", quoted(about$units),
      ". If they are in others, give those as `units`."
    )
  }
}

# Says whether the forecast is of something, such as rain, that cannot be negative. Without known
# units, a forecast whose lowest value is exactly 0 is taken to be so.
is_amount <- function(about, forecast) {
  units <- parse_units(stats::na.omit(about$units)[1])
  if (!is.na(units$kind)) {
    # Metres may be a height, unless they accumulate.
    is_depth <- units$scale < 100 || any(about$period > 0, na.rm = TRUE)
    return(units$kind == "length" && is_depth || units$kind == "rate" && units$scale <= 1)
  }
  is.array(forecast) && isTRUE(suppressWarnings(min(unclass(forecast), na.rm = TRUE)) == 0)
}

# Drops dashes, negative amounts and repeated reports, and warns once about those and about traces.
clean_stations <- function(stations, is_amount) {
  is_negative <- (stations$observed < 0) %in% TRUE
  # `is_amount` may read the whole forecast, so it is worked out only if it matters.
  if (any(is_negative) && !is_amount) is_negative[] <- FALSE
  faults <- list(
    "\"T\", a trace, which counts as 0" = stations$mark %in% "T",
    "\"-\", which is left out" = stations$mark %in% "-",
    "a negative amount, which is left out" = is_negative
  )
  stations$observed[faults[[3]]] <- NA
  faults[["a repeated report, which is left out"]] <- is_repeated(stations)
  stations$is_left_out <- Reduce(`|`, faults[-1])
  stations$observed[stations$is_left_out] <- NA
  fault_rows <- Filter(length, lapply(faults, which))
  if (length(fault_rows) > 0) {
    first_rows <- stations$source_row[vapply(fault_rows, min, 0L)]
    texts <- paste0(
      names(fault_rows), " (", lengths(fault_rows), " in all, first in row ", first_rows, ")"
    )
    warn("`stations$", stations$value_name, "` has ", paste(texts, collapse = "; "), ".")
  }
  stations
}

# Numbers the stations by their positions, and by their names where they have any.
station_series <- function(stations) {
  codes_of(c(stations[c("first", "second")], stations$names_of))
}

# Says whether each row repeats an earlier report of its station for the same case, time and period.
# Unnamed reports at the same coordinates are repeats. With only a row and a column as their
# position, they may be different stations in one cell.
is_repeated <- function(stations) {
  moment <- stations[intersect(c("case", "valid_time", "period"), names(stations))]
  codes <- codes_of(c(list(station_series(stations), is.na(stations$observed)), moment))
  is_known <- stations$system != "row" || length(stations$names_of) > 0
  is_known & duplicated(codes) & !is.na(stations$observed + stations$first + stations$second)
}

# Matches the stations' rows to cases. Returns each match's `case`, `row`, `observed` value and
# `problem` code. A row that matches no case has NA as its `case`.
station_reports <- function(stations, source) {
  cases <- unlist(source$tasks)
  times <- source$about$valid_time[cases]
  is_timed <- !is.null(stations[["valid_time"]]) && !anyNA(times) &&
    (reads_files(source) || is.null(stations[["case"]]) || !anyDuplicated(times))
  reports <- if (is_timed) {
    timed_reports(stations, source$about, cases)
  } else {
    numbered_reports(stations, length(source$keys$case))
  }
  # An archive scores some times of a long record, so there only a row with no time is a failure.
  rows <- if (reads_files(source) && is_timed) {
    which(is.na(stations$valid_time))
  } else {
    setdiff(seq_along(stations$observed), c(reports$row, reports$used))
  }
  idle <- list(case = rep(NA, length(rows)), row = rows, observed = stations$observed[rows])
  problems <- ifelse(is.na(idle$observed), "value", if (reads_files(source)) "time" else "case")
  idle$problem <- problem_code(problems)
  reports <- bind_columns(list(reports[names(idle)], idle))
  take(reports, order(reports$row))
}

# Returns the reports of the `stations` whose column `case` is one of `count` cases. The column is
# not needed if there is only one case and one time.
numbered_reports <- function(stations, count) {
  times <- unique(stats::na.omit(stations[["valid_time"]]))
  if (is.null(stations[["case"]]) && max(count, length(times)) > 1) {
    abort(
      "`stations` needs the column `case`, from 1 to ", count, ", to say which of the forecast's ",
      "cases each row is for. `valid_time` serves where each case has a time of its own.",
      kind = "table"
    )
  }
  cases <- match(stations[["case"]] %||% rep(1, length(stations$observed)), seq_len(count))
  rows <- which(!is.na(cases))
  list(case = cases[rows], row = rows, observed = stations$observed[rows], problem = 0 * rows)
}

# Returns the reports of some `cases`, which are matched with the `stations` by time. Where both
# have periods, a station's rows are added up. `used` lists all the rows that were looked at.
timed_reports <- function(stations, about, cases) {
  ends <- about$valid_time[cases]
  periods <- round(3600 * about$period[cases])
  can_add <- !is.null(stations[["period"]]) & (periods > 0) %in% TRUE
  warn_of_frequent_reports(stations, periods[!can_add])
  # Each case takes the rows within its period, or else those at its valid time alone. Such rows are
  # consecutive once they are sorted by time.
  sorted <- order(stations$valid_time, na.last = NA)
  firsts <- findInterval(ends - ifelse(can_add, periods, 0.5), stations$valid_time[sorted]) + 1
  counts <- findInterval(ends, stations$valid_time[sorted]) - firsts + 1
  rows <- sorted[sequence(counts, firsts)]
  reports <- list(
    case = rep(seq_along(cases), counts), row = rows, observed = stations$observed[rows],
    problem = 0 * rows, used = rows
  )
  is_summed <- can_add[reports$case]
  if (any(is_summed)) {
    sums <- summed_reports(take(reports, is_summed), stations, ends, periods, about$units[cases[1]])
    reports <- c(bind_columns(list(take(reports[1:4], !is_summed), sums)), reports["used"])
  }
  replace(reports, "case", list(cases[reports$case]))
}

# Returns one report for each case and station, made of that station's `reports` within the case's
# period. Amounts add up, and rates are weighted by their shares of the period. `ends` and `periods`
# have an element for each case, in seconds.
summed_reports <- function(reports, stations, ends, periods, units) {
  # 1. Let the last row of each case and station stand for its report.
  series <- station_series(stations)
  groups <- row_codes(reports$case, series[reports$row])
  ranked <- order(stations$valid_time[reports$row], !is.na(reports$observed), decreasing = TRUE)
  last <- take(reports[c("case", "row")], ranked[!duplicated(groups[ranked])])
  # 2. Find the rows to add and subtract, so that they cover the case's period exactly.
  known <- which(!is.na(stations$observed + stations$valid_time) & stations$period > 0)
  terms <- compose_periods(
    list(series[known], stations$valid_time[known], stations$period[known]),
    list(series[last$row], ends[last$case], periods[last$case])
  )
  # 3. Weight those rows and add them up. A quantity such as temperature cannot be added up.
  rows <- known[terms$slice]
  shares <- stations$period[rows] / periods[last$case[terms$wanted]]
  kind <- parse_units(units)$kind
  can_add <- kind %in% c("length", NA) | shares == 1
  weights <- if (kind %in% "rate") shares else ifelse(can_add, 1, NA)
  totals <- rowsum(terms$sign * weights * stations$observed[rows], terms$wanted)
  observed <- rep(NA_real_, length(last$row))
  # Adding tenths must not leave a total just short of the threshold that it equals.
  observed[as.integer(rownames(totals))] <- signif(totals, 12)
  # 4. Mark a report that could not be made, unless its row covers the period and just has no value.
  is_blank <- stations$period[last$row] == periods[last$case] & is.na(stations$observed[last$row])
  is_short <- is.na(observed) & !is_blank %in% TRUE
  c(last, list(observed = observed, problem = problem_code("period") * is_short))
}

# Warns if stations report more often than the forecast's `periods`. Stations that state no period
# are taken to have the forecast's.
warn_of_frequent_reports <- function(stations, periods) {
  series <- station_series(stations)
  rows <- order(series, stations$valid_time)
  gaps <- diff(stations$valid_time[rows])[diff(series[rows]) == 0]
  gap <- min(gaps[gaps > 0], Inf, na.rm = TRUE)
  if (any(periods > gap, na.rm = TRUE)) {
    warn(
      "`stations` reports every ", format_period(gap),
      ", but each value is taken as the amount in ",
      format_period(max(periods, na.rm = TRUE)), ". Give it the column `period`, in hours, to ",
      "have shorter reports added up."
    )
  }
}

# The reasons why a report may not be scored, named by their kinds.
station_problems <- c(
  value = "it has no value", position = "it has no position", case = "no forecast is for its case",
  grid = "it is off the grid", window = "too little of its window is present",
  time = "it has no time", period = "its reports do not add up to the forecast's period",
  threshold = "its cell has no threshold"
)

# Returns the number of each of some `kinds` of problem. Checkpoints save these numbers, so new
# problems go last in `station_problems`.
problem_code <- function(kinds) {
  match(kinds, names(station_problems))
}

# Completes the `scores` of some `points` with the case, station and observed value of each report,
# and with the sums that pool. `scores` has a `probability` and a `crps` for each `point` and level.
with_report_sums <- function(scores, points, rule, thresholds = scores$threshold) {
  observed <- points$observed[scores$point]
  events <- as.double(get(rule)(observed, thresholds))
  # A report whose cell has no threshold is left out, as a report without a forecast is.
  scores$crps[is.na(thresholds)] <- NA
  c(scores, list(
    case = points$case[scores$point], station = points$station[scores$point], observed = observed,
    cells = rep(1, length(events)), observed_events = events, forecast_events = scores$probability,
    brier_total = (scores$probability - events)^2, crps_total = scores$crps
  ))
}

# Adds their keys to the engine's `scores`, which have a row for each of the points that were
# `scored`, then each threshold, then each size. A point gets rows for each region it is `inside`.
with_point_keys <- function(scores, scored, inside, spec) {
  keys <- with_level_keys(scores["crps"], list(cases = max(1, length(scored))), spec)
  rows <- c(
    scores[c("probability", "crps")], list(point = scored[keys$case]), keys[c("threshold", "size")]
  )
  if (length(inside) == 0) {
    return(rows)
  }
  by_region <- lapply(inside, function(points) which(rows$point %in% points))
  regions <- rep(names(by_region), lengths(by_region))
  c(take(rows, unlist(by_region, FALSE, FALSE)), list(region = regions))
}
