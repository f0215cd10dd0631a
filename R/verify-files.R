#' Score pairs of files
#'
#' Runs [verify_neighborhood()] on pairs of files that you name, one case at a time. It reads the
#' formats of [list_fields()]. To have the pairs found by their times, use [verify_archive()].
#'
#' A pair that cannot be scored costs only its own case: the rest are returned, with a warning.
#' Several variables or levels with none chosen are an error.
#'
#' @section Values:
#' Packed values are unpacked, and a file's own codes for no data are missing. The forecast is
#' converted to the observed file's units, or both to `units`, and thresholds are in those units.
#' Amounts of water, their rates, temperatures, speeds, pressures and shares convert. A rate and an
#' amount convert through the amount's period. Known units that do not convert, or accumulations
#' over different periods, fail the case. Unknown units are compared as stored, with a warning.
#'
#' Kelvin stays kelvin, with one exception: without `units`, a threshold below 100 on a GRIB
#' temperature is Celsius.
#'
#' A stored value equals the threshold that it stands for: 0.7 in single precision is `>= 0.7`, and
#' 3 steps of 0.1 are not `> 0.3`. That holds after conversions and sums.
#'
#' @section Grids:
#' Two grids are the same if their cell centers agree to 5% of a cell, once the forecast is flipped,
#' transposed or rolled in longitude. Any other pair fails, unless you give `grid`. Windows and
#' masks see a grid with its north row and its west column first.
#'
#' @section In parallel:
#' The cases run under the current [future::plan()]: in this process by default, or on workers, a
#' cluster or a queue. Each worker gets a run of the cases that are left, and this package's
#' options. Workers need smoothier, and must see the files and the checkpoint at the same paths.
#' Those on one machine share its cores, or the threads of `options(smoothier.threads)`. A job in a
#' queue uses all the cores that it was given. A worker that dies costs its unfinished cases; on
#' another machine it needs a `checkpoint` to keep the rest. To follow the progress of workers, wrap
#' the call in `progressr::with_progress()`.
#'
#' @section Checkpoints:
#' Each finished case is saved in the `checkpoint` folder, atomically, so a run that was killed
#' resumes where it stopped. A case is known by the checksums of every file that holds a part of
#' it, such as a VRT's sources, and is scored again if any has changed. A folder made with other
#' settings is an error, but thresholds and sizes may come in another order. If the disk fills up,
#' the scores are still returned, with a warning.
#'
#' @inheritParams verify_neighborhood
#' @param cases Data frame with the path columns `forecast` and `observed`. Its other columns, such
#'   as a model or a lead time, are carried into the result.
#' @param ... `methods` and the arguments after it, as in [verify_neighborhood()].
#' @param variable A string, or two for the forecast and the observed files: a name from
#'   [list_fields()]. Or a numeric vector: the layers to read from both, or under `ensemble` from
#'   the forecast. A list such as `list(forecast = 3, observed = "rain")` gives either for each.
#' @param missing Numeric vector. More values that mean no data, matched to six digits after
#'   unpacking and before converting.
#' @param checkpoint String. A folder in which to keep finished cases.
#' @param level A number in hPa or metres, or a `level_name` from [list_fields()]; or one for each
#'   side.
#' @param units String, such as `"mm"`, `"mm/h"` or `"degC"`. The units in which to score. `FALSE`
#'   compares values as they are stored, whatever their units and periods.
#' @param grid String. `"observed"` or `"forecast"` scores on that side's grid, and moves the other
#'   side onto it. `"stored"` pairs cells as they are stored, for files with no coordinates.
#' @param regrid String. `"mean"`, the default, averages the source cells by their overlap with a
#'   target cell, which is missing if present cells cover less than half of it. `"nearest"` takes
#'   the nearest source cell. Without `grid`, it moves the forecast.
#' @return The table of [verify_neighborhood()], with the other columns of `cases` in front. `case`
#'   is the row of `cases`, unless that has such a column. If a variable has several layers, they
#'   pair up in order and the column `layer` numbers them; under `ensemble`, the forecast's are
#'   members.
#'
#'   [failures()] lists the cases that could not be scored, by `case`, `forecast` and `observed`.
#' @family file functions
#' @examples
#' archive <- system.file("extdata", "archive", package = "smoothier")
#' radar <- list.files(file.path(archive, "radar"), full.names = TRUE)
#'
#' # How good a forecast is the radar image of an hour before?
#' cases <- data.frame(forecast = radar[1:3], observed = radar[3:5])
#' pool_scores(suppressWarnings(verify_files(cases, thresholds = 1, sizes = c(3, 15))))
#' @export
verify_files <- function(cases, thresholds, sizes, ..., variable = NULL, missing = NULL,
                         checkpoint = NULL, level = NULL, units = NULL, grid = NULL,
                         regrid = NULL) {
  if (base::missing(cases)) abort_missing("cases")
  if (!is.data.frame(cases) || !all(sides %in% names(cases))) {
    abort("`cases` must be a data frame with the columns `forecast` and `observed`.")
  }
  spec <- new_spec(thresholds, sizes, check_dots(list(...), names(verify_settings)))
  score_table(pair_source(cases, spec, mget(file_options, environment())), spec, checkpoint)
}
