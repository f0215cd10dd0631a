#' Score an archive of forecasts
#'
#' Finds the forecasts and observations that belong together in two sets of files, and runs
#' [verify_neighborhood()] on each case. A case is one model, run and valid time, with all its
#' members under `ensemble`, even from several files.
#'
#' @section Periods:
#' Without `period`, a forecast meets the observation of the same valid time and period. If there
#' is none, but the observations add up to that period, they are added.
#'
#' With `period`, each valid time that is at least that long after the start of its run is a case.
#' Each side's amount is made by adding and subtracting accumulations, which serves for run totals,
#' for buckets that are emptied every few hours, and for radar steps. Mean rates are weighed by
#' their periods. Slices of two runs are never combined. A cell that is missing in any part is
#' missing, and a negative amount of precipitation, which is packing noise, is 0. For files that do
#' not state their periods, see [set_periods()].
#'
#' A period that cannot be made exactly fails its case. So do a forecast with no observation, a
#' member that the run has at other times only, and two different slices for one case.
#'
#' @inheritSection verify_files Values
#' @inheritSection verify_files Grids
#' @inheritSection verify_files In parallel
#' @inheritSection verify_files Checkpoints
#' @inheritSection read_scores The store
#' @inheritParams verify_files
#' @param forecast,observed Character vectors of files, folders or patterns, or tables from
#'   [list_fields()]. `forecast` may be a named list of those, with one for each model.
#'   `observed` may be a table of stations, or its `.csv` or `.tsv` file: see [verify_stations()].
#' @param period A string such as `"1 h"`, `"30 min"` or `"1 d"`, or a [difftime]. The period of
#'   the amounts to score.
#' @param variable A string, or two for the forecast and the observed files: a name from
#'   [list_fields()], or a sum or a length as in [verify_files()]. For models that name it
#'   differently, give their rows of that table.
#' @param common Flag. Of several models, score only the runs and valid times that all have? With
#'   `"cells"`, a cell that any model lacks is also missing for all.
#' @param lead Numeric vector. The lead times to score, in hours. The default is all.
#' @return The table of [verify_neighborhood()], with the columns `model`, `reference_time`,
#'   `valid_time` and `lead` in front. `case` numbers the runs and valid times, alike for all
#'   models. [plot()][plot.smoothier_scores] draws it against lead time.
#'
#'   [failures()] lists the cases that could not be scored and the files that could not be read, by
#'   those four columns and the forecast's `path`. A warning says if the models are not scored on
#'   the same cells, or if a run has fewer members than the model's others.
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
                           hour = NULL) {
  check_pair_given(forecast, observed)
  options <- mget(archive_options, environment())
  if (holds_stations(observed) || is_station_file(observed, reader)) {
    return(score_stations(forecast, observed, thresholds, sizes, c(list(...), options)))
  }
  spec <- new_spec(thresholds, sizes, check_dots(list(...), names(verify_settings)))
  score_table(archive_source(forecast, observed, spec, options), spec, checkpoint)
}

# A table of list_fields() has paths, and no observed values.
holds_stations <- function(x) {
  has_values <- any(tolower(names(x)) %in% station_spellings$observed)
  is.data.frame(x) && (has_values || !"path" %in% names(x))
}
