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
#' Amounts of water, their rates, temperatures, speeds, pressures and shares convert, each within
#' its own quantity. A rate and an amount of water convert through the amount's period.
#'
#' | the two sides | result |
#' | --- | --- |
#' | are of different quantities, such as wind and rain | the case fails |
#' | are an amount and other water, over different periods | the case fails |
#' | are a mean of amounts, and a sum | the case fails |
#' | are other statistics that differ, such as a maximum and an instant | a warning |
#' | have an amount with no period | a warning: see [set_periods()] |
#' | have unknown units | a warning, and they are compared as stored |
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
#' | `regrid` | a target cell gets | and is missing if |
#' | --- | --- | --- |
#' | `"mean"` | the mean of the source cells, by their overlap | present cells cover under half |
#' | `"max"` | the largest of the cells that overlap it | the same |
#' | `"nearest"` | the source cell at its center | that is missing |
#' | `"bilinear"` | the value between the four cells around its center | any of them is missing |
#' | `"budget"` | the mean of bilinear values at 5 x 5 points in it, as in MET | most are missing |
#'
#' Reflectivity is averaged as Z, and -32 dBZ or less is no echo.
#'
#' A reduced grid or a mesh is a list of points, and needs another `grid`. There `"nearest"` takes
#' the nearest point on the sphere. `"mean"` and `"max"` take the points in a cell, or the nearest
#' where there is none. A cell that is farther from every point than they are from each other is
#' missing.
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
#'   [list_fields()], a sum such as `"RAINC + RAINNC"`, or the length of a vector such as
#'   `"hypot(10u, 10v)"`. Or a numeric vector: the layers to read from both, or under `ensemble`
#'   from the forecast. A list such as `list(forecast = 3, observed = "rain")` gives either for
#'   each.
#' @param missing Numeric vector. More values that mean no data, matched to six digits after
#'   unpacking and before converting.
#' @param checkpoint String. A folder in which to keep finished cases.
#' @param level A number in hPa or metres, or a `level_name` from [list_fields()]; or one for each
#'   side.
#' @param units String, such as `"mm"`, `"mm/h"` or `"degC"`. The units in which to score. `FALSE`
#'   compares values as they are stored, whatever their units and periods.
#' @param grid `"observed"` or `"forecast"` scores on that side's grid, and moves the other side
#'   onto it. A field, a raster or a file gives a third grid for both. `"stored"` pairs cells as
#'   they are stored, for files with no coordinates.
#' @param regrid String. One of the methods under "Grids" in [verify_files()], by default `"mean"`.
#'   Without `grid`, it moves the forecast.
#' @param coordinates Character vector. The file with the places of the points of an unstructured
#'   grid: ICON's grid in NetCDF, or its two GRIB files `clon` and `clat`.
#' @param reader A function of a row, or a list of one for each side, that reads another format:
#'   see [as_field()].
#' @param store String. A SQLite file in which to keep the sums of every case: see [read_scores()].
#' @param from,to POSIXct, or strings such as `"2025-06-01 06:00"` in UTC. The first and the last
#'   valid time to score. A date alone stands for its whole day. Slices outside the limits still
#'   serve to make amounts.
#' @param hour Numeric vector. The hours of the day, in UTC, of the valid times to score.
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
                         regrid = NULL, coordinates = NULL, reader = NULL, store = NULL,
                         from = NULL, to = NULL, hour = NULL) {
  if (base::missing(cases)) abort_missing("cases")
  if (!is.data.frame(cases) || !all(sides %in% names(cases))) {
    abort("`cases` must be a data frame with the columns `forecast` and `observed`.")
  }
  spec <- new_spec(thresholds, sizes, check_dots(list(...), names(verify_settings)))
  score_table(pair_source(cases, spec, mget(file_options, environment())), spec, checkpoint)
}
