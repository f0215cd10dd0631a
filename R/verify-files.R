#' Score pairs of files
#'
#' Runs [verify_neighborhood()] on pairs of a forecast file and an observed file that you list, one
#' pair at a time. It reads the formats of [list_fields()]. To pair files automatically by their
#' times, use [verify_archive()].
#'
#' A pair that cannot be scored is skipped with a warning, and listed by [failures()]. If the files
#' hold several variables or levels, you must choose with `variable` and `level`.
#'
#' @section Values:
#' Packed values are unpacked, and the codes that a file declares for no data become missing. The
#' forecast is converted to the units of the observed file, or both are converted to `units`.
#' Thresholds are in those units. Amounts of water, their rates, temperatures, speeds, pressures and
#' shares can each be converted to other units of the same quantity. A rate and an amount of water
#' are converted using the period over which the amount was accumulated: 2 mm/h over 3 hours is 6
#' mm.
#'
#' | if the forecast and the observation | result |
#' | --- | --- |
#' | are of different quantities, such as wind and rain | the case fails |
#' | are two amounts of water, or an amount and a rate, over different periods | the case fails |
#' | are a mean of amounts (such as mean daily rain) and a sum | the case fails |
#' | are otherwise different statistics, such as a maximum and an instant | a warning |
#' | include an amount whose period is not stated | a warning: see [set_periods()] |
#' | have unknown units | a warning, and they are compared as stored |
#'
#' Temperatures in kelvin are scored in kelvin, with one exception: if you give no `units`, a
#' threshold below 100 on a GRIB temperature is read as degrees Celsius.
#'
#' Rounding in the files does not move a value across a threshold. 0.7 stored in single precision
#' counts as `>= 0.7`, and a value packed as 3 steps of 0.1 does not count as `> 0.3`. The same
#' holds after units are converted and amounts are added.
#'
#' @section Grids:
#' Two grids count as the same if their cell centers agree to within 5% of a cell. If need be, the
#' forecast is first flipped, transposed or shifted in longitude (as from 0..360 to -180..180). If
#' the grids differ, the case fails, unless `grid` says which grid to score on. Windows and masks
#' apply to the grid with its north row and its west column first.
#'
#' | `regrid` | a cell of the new grid gets | and is missing if |
#' | --- | --- | --- |
#' | `"mean"` | the mean of the source cells, weighted by overlap | under half of it has data |
#' | `"max"` | the largest of the source cells that overlap it | under half of it has data |
#' | `"nearest"` | the source cell that holds its center | that cell is missing |
#' | `"bilinear"` | the interpolation of the four cells around its center | any of them is missing |
#' | `"budget"` | the mean of bilinear values at 5 x 5 points in it, as in MET | most are missing |
#'
#' Radar reflectivity is averaged in linear units (Z), not in dBZ. -32 dBZ or less counts as no
#' echo.
#'
#' A reduced grid or a mesh is a list of points with no rows and columns, so it must be regridded
#' onto a `grid` that has them. `"nearest"` then takes the nearest point on the sphere. `"mean"` and
#' `"max"` use the points inside a cell, or the nearest point if there is none. Cells outside the
#' area that the points cover are missing: those whose nearest point is farther away than the points
#' are from each other.
#'
#' @section Chunks and compressed files:
#' A NetCDF chunk may span weeks, and a gzipped file must be inflated whole. Whenever one is
#' inflated, the fields that later cases need from it are decoded too, and wait in memory. Each
#' chunk and each file is then inflated once for scoring, if those fields fit in
#' `options(smoothier.read_ahead)`, which is 512 MiB by default. If they do not fit, it is inflated
#' once for each part that does. The limit leaves out the case in hand, and two compressed files.
#'
#' @section In parallel:
#' The cases run under the current [future::plan()]: in this process by default, or on workers, a
#' cluster or a queue. Each worker gets a consecutive share of the cases still to be scored, and
#' your `smoothier.*` options. Workers need smoothier, and must see the files and the checkpoint at
#' the same paths. Workers on one machine divide its cores among them, or the threads set by
#' `options(smoothier.threads)`. A job in a queue uses all the cores that it was given. If a worker
#' dies, its unfinished cases fail and its finished cases are kept. For a worker on another machine,
#' they are kept only with a `checkpoint`. To follow the progress of workers, wrap the call in
#' `progressr::with_progress()`.
#'
#' @section Checkpoints:
#' Each finished case is saved in the `checkpoint` folder, atomically, so an interrupted call
#' resumes where it stopped when you repeat it. A case is recognized by the checksums of all the
#' files that it reads, including the sources of a GDAL virtual raster (VRT). It is scored again if
#' any of them has changed. Using a folder that was made with other settings is an error, but the
#' order of thresholds and sizes may differ. If the disk fills up, the scores are still returned,
#' with a warning.
#'
#' @inheritParams verify_neighborhood
#' @param cases Data frame with the path columns `forecast` and `observed`. Its other columns, such
#'   as a model or a lead time, are carried into the result.
#' @param ... `methods` and the arguments after it, as in [verify_neighborhood()].
#' @param variable One string, or two for the forecast and the observed files: a name from
#'   [list_fields()], a sum such as `"RAINC + RAINNC"`, or a vector's magnitude such as
#'   `"hypot(10u, 10v)"`. Or a numeric vector: the numbers of the layers to read from both files, or
#'   with `ensemble` from the forecast file only. A list can mix the two forms, as in
#'   `list(forecast = 3, observed = "rain")`.
#' @param missing Numeric vector. Values that mean no data, besides those that the files declare.
#'   They are compared to six digits, after unpacking and before converting units.
#' @param checkpoint String. A folder in which to keep finished cases.
#' @param level A number in hPa or metres, or a `level_name` from [list_fields()]. Or two, for the
#'   forecast and the observed files.
#' @param units String, such as `"mm"`, `"mm/h"` or `"degC"`. The units in which to score. `FALSE`
#'   compares values as they are stored, whatever their units and periods.
#' @param grid `"observed"` or `"forecast"` scores on the grid of those files, and regrids the
#'   others onto it. With a field, a raster or a file, both are regridded onto its grid. `"stored"`
#'   pairs cells in the order in which they are stored, for files with no coordinates or wrong ones.
#' @param regrid String. How to regrid: one of the methods under "Grids" in [verify_files()], by
#'   default `"mean"`. When scoring, `regrid` without `grid` implies `grid = "observed"`.
#' @param coordinates Character vector. The file with the positions of the points of an unstructured
#'   grid: ICON's grid in NetCDF, or its two GRIB files `clon` and `clat`.
#' @param reader A function that reads another format, or a list of them named `forecast` and
#'   `observed`: see [as_field()].
#' @param store String. A SQLite file in which to keep the results of every case, so that later
#'   calls score only what is new: see [read_scores()].
#' @param from,to POSIXct, or strings such as `"2025-06-01 06:00"` in UTC. The first and the last
#'   valid time to score. A date alone stands for its whole day. Fields outside these limits are
#'   still used where an amount has to be computed from them.
#' @param hour Numeric vector. The hours of the day, in UTC, of the valid times to score.
#' @return The table of [verify_neighborhood()], with the other columns of `cases` in front. `case`
#'   is the row number in `cases`, unless `cases` has its own column `case`. If the files have
#'   several layers of the variable, the layers are paired in order, and numbered in the column
#'   `layer`. With `ensemble`, the forecast's layers are its members.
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
  metric <- metric_named("neighborhood")
  spec <- new_spec(metric, thresholds, sizes, check_dots(list(...), names(metric$settings)))
  source <- pair_source(cases, spec, mget(file_options, environment()))
  score_table(run_metric(metric, source, spec))
}
