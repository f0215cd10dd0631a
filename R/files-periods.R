# Exports set_periods(), which corrects the periods and valid times in a table of list_fields().

#' Set the accumulation period of fields
#'
#' Many files do not say over what period their amounts were accumulated, or are stamped with the
#' start of the period instead of its end. This corrects `period` and `valid_time` in a table from
#' [list_fields()], so that the amounts can be added up and paired with the right observations.
#'
#' Look at that table first: a row that has a `period` is already stamped at its end.
#'
#' | product | call |
#' | --- | --- |
#' | hourly amounts, stamped at the end of the hour | `set_periods(fields, "1 h")` |
#' | CHIRPS, stamped at the start of the day | `set_periods(fields, "1 d", stamp = "start")` |
#' | totals since the start of the model run | `set_periods(fields, since = "run")` |
#' | ERA5-Land, whose totals restart at midnight | `set_periods(fields, since = "00:00")` |
#'
#' @param fields Data frame from [list_fields()], or paths to pass to it.
#' @param period A string such as `"1 h"`, or a [difftime]. The period of every row.
#' @param stamp String. Whether each `valid_time` in `fields` marks the `"end"`, the `"start"` or
#'   the `"middle"` of its period.
#' @param since String, for running totals. `"run"` if they count from the start of the model run,
#'   or the time of day in UTC at which they restart from 0. The value at that time of day is the
#'   total of the 24 hours before. Rows that do not hold water, such as temperatures, are left
#'   unchanged. Rows with unknown units are treated as totals.
#' @return The table, with `valid_time` at the end of each `period`, and `lead` to match.
#' @family file functions
#' @examples
#' radar <- system.file("extdata", "archive", "radar", package = "smoothier")
#' fields <- list_fields(radar)
#' fields$period <- NA # as if the files did not state it
#' head(set_periods(fields, "30 min", stamp = "start")[c("valid_time", "period")])
#' @export
set_periods <- function(fields, period = NULL, stamp = "end", since = NULL) {
  if (missing(fields)) abort_missing("fields")
  if (!is.data.frame(fields)) fields <- list_fields(check_strings(fields, "fields", NULL))
  period <- check_period(period)
  ahead <- c(end = 0, middle = 0.5, start = 1)
  ahead <- ahead[[check_choice(stamp, "stamp", names(ahead))]]
  if (!is.null(since) && (!is.null(period) || ahead > 0)) {
    abort(
      "`since` gives each row a period that ends at its time, so it takes no `period` or `stamp`."
    )
  }
  column <- function(name, read) {
    rep_len(read(fields[[name]] %||% NA, paste0("fields$", name)), nrow(fields))
  }
  ends <- column("valid_time", as_seconds)
  run_starts <- column("reference_time", as_seconds)
  periods <- if (is.null(period)) column("period", as_period) else rep(period, nrow(fields))
  if (!is.null(since)) {
    rows <- which(parse_units(column("units", as_text))$kind %in% c("length", "rate", NA) &
      !column("quantity", as_text) %in% c("length", "speed"))
    periods[rows] <- periods_since(since, ends[rows], run_starts[rows])
  } else if (anyNA(periods)) {
    abort("`period` or `since` must be given, since `fields` does not state all its periods.")
  }
  if (ahead > 0) {
    if (!is.null(period)) warn_of_stated_periods(column("period", as_period))
    ends <- ends + ahead * periods
  }
  fields[c("valid_time", "period", "lead")] <- list(
    as_utc(ends), periods / 3600, (ends - run_starts) / 3600
  )
  if (!is.null(fields[["statistic"]])) {
    fields$statistic[which(fields$statistic == "instant" & periods > 0)] <- NA
  }
  fields
}

warn_of_stated_periods <- function(periods) {
  if (any(periods > 0, na.rm = TRUE)) {
    warn(
      "`fields` already states a period for ", count_of(sum(periods > 0, na.rm = TRUE), "row"),
      ", and list_fields() gives the end of such a period as `valid_time`. `stamp` moves those ",
      "times even so. Unless the files' own periods are wrong, use them without set_periods()."
    )
  }
}

# Returns the period in seconds of running totals up to some `ends`. The totals count `since` the
# start of their run, or since a time of day.
periods_since <- function(since, ends, run_starts) {
  since <- check_strings(since, "since")
  if (since != "run" && !grepl("^([01]?[0-9]|2[0-3]):[0-5][0-9]$", since)) {
    abort_argument("since", "be \"run\" or a time of day such as \"00:00\"", quoted(since))
  }
  if (anyNA(c(ends, if (since == "run") run_starts))) {
    needed <- c("`valid_time`", if (since == "run") "`reference_time`")
    abort("`since` needs the ", paste(needed, collapse = " and "), " of every row of `fields`.")
  }
  if (since == "run") {
    return(ends - run_starts)
  }
  restart <- sum(as.double(strsplit(since, ":")[[1]]) * c(3600, 60))
  86400 - (restart - ends) %% 86400
}
