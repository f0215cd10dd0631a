# Exports verify_archive(), which scores an archive against each set of observations in turn.

#' Score an archive of forecasts
#'
#' Pairs the forecasts and observations in two sets of files by their times, and scores each pair
#' with [verify_neighborhood()].
#'
#' A *run* is the forecasts that a model made from one start time, its `reference_time`. The *valid
#' time* is the time that a field is for, and the *lead* is the hours from the start of the run to
#' then. A *case* is one model, run and valid time, with its observation. With `ensemble = TRUE` a
#' case has all the members, which may be in several files.
#'
#' @section Periods:
#' A field's period is the time over which it is accumulated, ending at its valid time.
#'
#' Without `period`, each forecast is compared with the observation that has the same valid time and
#' period. If there is none, shorter observations are added up to cover that period.
#'
#' With `period`, both are first converted to amounts over that period, by adding and subtracting
#' the stored amounts. With `period = "1 h"`, the rain up to 03:00 may be the run's total at 03:00
#' minus its total at 02:00, and the sum of two half-hourly radar images. Totals that are reset
#' every few hours work too. Every valid time that is at least `period` after the start of its run
#' is a case.
#'
#' Mean rates are averaged, each weighted by its period. Fields of two runs are never combined. A
#' cell is missing if it is missing in any of the fields that were combined. Rounding in packed
#' files can make a difference of precipitation totals negative, and it is then set to 0. A fall of
#' over 0.1 mm more than the packing explains gets a warning. For files that do not state their
#' periods, see [set_periods()].
#'
#' A case fails, and is listed by [failures()], if:
#'
#' * the stored amounts cannot be combined to cover its period exactly;
#' * there is no observation for it;
#' * an ensemble member is missing at this valid time, though the run has it at other times;
#' * the files hold two different fields for it, such as an original and a corrected radar image.
#'
#' @inheritSection verify_files Values
#' @inheritSection verify_files Grids
#' @inheritSection verify_files In parallel
#' @inheritSection verify_files Checkpoints
#' @inheritSection read_scores The store
#' @inheritParams verify_files
#' @param forecast,observed Character vectors of files, folders or patterns, or tables from
#'   [list_fields()]. `forecast` may be a named list with one element for each model, such as
#'   `list(new = "runs/new", old = "runs/old")`. `observed` may be a table of stations, or its
#'   `.csv` or `.tsv` file: see [verify_stations()]. It may be a named list too, such as
#'   `list(radar = "inbox/radar")`. The result then has a column `observation`, and scores against
#'   differently named sources are never pooled, and lie side by side in a `store`.
#' @param period A string such as `"1 h"`, `"30 min"` or `"1 d"`, or a [difftime]. The period of
#'   the amounts to score.
#' @param variable One string, or two for the forecast and the observed files, such as
#'   `c("tp", "rain")`. Needed if the files hold several variables. Each is a name from
#'   [list_fields()], a sum such as `"RAINC + RAINNC"`, or a vector's magnitude such as
#'   `"hypot(10u, 10v)"`. If the models use different names, pass each model as a [list_fields()]
#'   table with only that variable's rows.
#' @param common Flag or `"cells"`, for several models. `TRUE` scores only the runs and valid times
#'   that every model has, and `FALSE` scores all. `"cells"` is like `TRUE`, and also treats a cell
#'   that is missing in any model as missing in all.
#' @param lead Numeric vector. The lead times to score: hours, or lengths of time such as
#'   `"10 min"`. The default is all.
#' @param methods,rule,percentile,window,boundary,na,mask,ensemble,regions As in
#'   [verify_neighborhood()], or for stations as in [verify_stations()]. `NULL` is the default of
#'   that function.
#' @param ... The other arguments of [verify_neighborhood()], such as `coverage` and `min_present`.
#' @return The table of [verify_neighborhood()], with the columns `model`, `reference_time`,
#'   `valid_time` and `lead` in front. `case` numbers each combination of run and valid time, with
#'   the same number in every model. [plot()][plot.smoothier_scores] draws it against lead time.
#'
#'   [failures()] lists the cases that could not be scored and the files that could not be read,
#'   with those four columns and the forecast's `path`. There is a warning if the models are not
#'   scored on the same cells, or if a run has fewer members than other runs of its model.
#' @family file functions
#' @examples
#' archive <- system.file("extdata", "archive", package = "smoothier")
#' scores <- verify_archive(
#'   file.path(archive, "model"), file.path(archive, "radar"),
#'   thresholds = c(1, 4), sizes = c(3, 15), period = "1 h"
#' )
#' pool_scores(scores, by = "lead")
#' plot(scores)
#' @export
verify_archive <- function(forecast, observed, thresholds, sizes, ..., period = NULL,
                           variable = NULL, missing = NULL, checkpoint = NULL, level = NULL,
                           units = NULL, grid = NULL, regrid = NULL, common = TRUE, lead = NULL,
                           coordinates = NULL, reader = NULL, store = NULL, from = NULL, to = NULL,
                           hour = NULL, methods = NULL, rule = ">=", percentile = FALSE,
                           window = "box", boundary = NULL, na = "omit", mask = NULL,
                           ensemble = FALSE, regions = NULL) {
  check_pair_given(forecast, observed)
  given <- given_arguments(list(...))
  if (!is_named_observed(observed) || length(observed) == 1 || !has_distinct_names(observed)) {
    return(score_archive(forecast, observed, thresholds, sizes, given))
  }
  are_stations <- vapply(observed, holds_stations, NA, reader)
  if (any(are_stations) && !all(are_stations)) {
    abort("`observed` must not mix stations and fields, whose scores have different columns.")
  }
  tables <- lapply(names(observed), function(name) {
    score_archive(forecast, observed[name], thresholds, sizes, given)
  })
  do.call(rbind, tables)
}

# Scores an archive against one set of observations, which may have a name.
score_archive <- function(forecast, observed, thresholds, sizes, given) {
  observations <- if (is_named_observed(observed)) observed[[1]] else observed
  if (holds_stations(observations, given[["reader"]])) {
    return(score_stations(forecast, observed, thresholds, sizes, given))
  }
  metric <- metric_named("neighborhood")
  check_dots(given, c(names(metric$settings), archive_options))
  spec <- new_spec(metric, thresholds, sizes, given)
  score_table(run_metric(metric, archive_source(forecast, observed, spec, given), spec))
}

# Says whether `observed` is a table of stations, or its file. A table of list_fields() has paths
# and no observed values, and a `reader` may make a field of a CSV file.
holds_stations <- function(observed, reader) {
  if (is.data.frame(observed)) {
    has_values <- any(tolower(names(observed)) %in% station_spellings$observed)
    return(has_values || !"path" %in% names(observed))
  }
  is.character(observed) && length(observed) == 1 && is.null(reader) &&
    file_extension(observed) %in% c("csv", "tsv")
}
