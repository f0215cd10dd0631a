# Exports read_scores(), whose help also describes the store and its format.

#' Read the scores in a store
#'
#' Reads the scores that [verify_archive()] and the other functions have saved in a `store`. The
#' forecast and observed files are not needed, and may have been deleted. SQLite finds the rows that
#' the filters choose, and with `by` adds them up, so only the result must fit in memory.
#'
#' @section The store:
#' `store = "scores.sqlite"` saves the results of every case (one model, run and valid time) in a
#' SQLite file, as the sums from which the scores are computed. It needs the packages DBI and
#' RSQLite, and no server. A call returns what it would without a store, and computes only what is
#' new: a case, a model, a method, a threshold, a size, a region, or a case whose file has changed.
#' Results with different settings are kept separately in the same store.
#'
#' A case is identified by its times, variable, units and period, and by the names of its model and
#' its observations. So give names, as in `list(new = "runs/new")` and `list(radar = "radar")`. The
#' scores against a second source without a name would replace those against the first.
#'
#' A store holds the latest score of each case from complete inputs. Nothing leaves it unless a
#' better result replaces it, which a message counts, or you call [forget_scores()].
#'
#' | event | result |
#' | --- | --- |
#' | files, members or gauge reports are purged | the stored scores stay |
#' | a file or a `reader` changes | the case is scored again |
#' | a call then leaves out a stored level or method | that stays, with a warning that it is stale |
#' | a model joins under `common = "cells"` | cases are scored again if their common cells change |
#' | a model leaves under `common = "cells"` | the stored scores stay |
#' | a case fails, or a run that was due is missing | the failure is stored until it is scored |
#' | `min_base_rate` drops rows from a table | the store has them all the same |
#'
#' A run is due if the model's runs before and after it come at a regular step. Unless `common` is
#' `FALSE`, it is also due if another model in the call has it.
#'
#' The store also remembers each file's list of fields and its checksum, for as long as the file's
#' path, size and modification time stay the same. The next call then opens only new files, and the
#' files that new cases need. Formats that are read through terra, such as GeoTIFF, are opened every
#' time.
#'
#' Cases are committed every second or so. A killed process, a full disk or a second call at the
#' same time never damages the store or loses a committed case. If another program has locked it, a
#' call says so and waits for up to ten minutes. If it cannot be written, the scores are still
#' returned, with a warning. Only the calling process writes it, so workers on other machines need a
#' `checkpoint` to save their work as they go. It is safe on a network file system whose locks work.
#' A file that is not a store is refused and left as it is.
#'
#' @section Format:
#' Other programs may query these tables. Times are seconds since 1970 in UTC, and `lead` and
#' `period` are hours.
#'
#' | table | has a row for each | columns |
#' | --- | --- | --- |
#' | `setups` | set of settings | `id`, `scorer`, `settings`, `details` |
#' | `cases` | case of a setup | `id`, `setup_id`, `model`, `reference_time`, `valid_time`, `lead` |
#' | | | `variable`, `units`, `period`, `members`, `observation`, and the forecast's `path` |
#' | `levels` | region, threshold and size | `id`, `region`, `threshold`, `forecast_threshold` |
#' | | | `size` (0 if the score has none), `size_unit`, and the region's `outline` as a checksum |
#' | `sums` | case and row of `levels` | `case_id`, `level_id`, and the sums of a score table |
#' | `stale` | method whose sums are from older inputs | `case_id`, `level_id`, `method` |
#' | `failures` | failed case, file or run | `setup_id`, and the columns of [failures()] |
#'
#' A sum is `NULL` where its method was not asked for. With `ensemble = "each"`, `sums` has a row
#' for each `member`; otherwise `member` is -1. For stations it has a row for each report, numbered
#' from 1 in `point`, with its `station` and `observed` value. A region, threshold and size with no
#' station gets one row with `cells` = 0. A column of `sums` may be absent until its score is first
#' stored. An empty `method` in `stale` marks a level of which some rows were forgotten.
#'
#' The other columns and tables are internal. They also hold the ROC curves and maps, which later
#' calls reuse but `read_scores()` does not return.
#'
#' A spectrum has its wavelengths in `sums`, as `found_size`.
#'
#' `PRAGMA user_version` is the format, which is 2. Format 1 lacks `observation`, `stale` and
#' `failures`. It is read as it is, and is migrated by the first call that writes to it. After that,
#' smoothier 0.2.0 can no longer open it.
#'
#' @param store String. The path of a store.
#' @param from,to POSIXct, or strings such as `"2025-06-01 06:00"` in UTC. The first and the last
#'   valid time of the rows. A date alone stands for its whole day.
#' @param hour Numeric vector. The hours of the day, in UTC, at which the rows are valid.
#' @param ... Columns and the values to keep, such as `model = "new"` or `threshold = c(1, 5)`.
#'   `size = "15 km"` is a distance. `size = 15` is in cells, or in km if no row has it in cells.
#' @param methods Character vector. Methods of [verify_neighborhood()], `"brier"` for
#'   [verify_stations()], or the last word of any other function's name, such as `"crps"` for
#'   [neighborhood_crps()]. Only the rows that were scored by these methods are returned. The
#'   default is the methods that all the rows have.
#' @param by Character vector. If it is given, the result is [pool_scores()] of the rows by these
#'   columns, which may include `"date"`, `"month"` and `"hour"`. `character()` pools all cases. A
#'   table that is pooled by date has the same [intervals][confint.smoothier_scores] as its cases.
#' @return A score table, as from [verify_archive()]. If rows differ in something that has no
#'   column, such as the `mask`, the `grid` or a region's outline, that is added to `settings`. If a
#'   model was scored on several variables, there is a column `variable`. Of a station table's
#'   columns, only `station` and `observed` are kept.
#'
#'   [failures()] lists the stored failures of the same models, times and settings. A file that
#'   could not be read counts for all the times of the last call that met it. The failures of single
#'   stations are not stored.
#' @family file functions
#' @examplesIf requireNamespace("RSQLite", quietly = TRUE)
#' archive <- system.file("extdata", "archive", package = "smoothier")
#' store <- tempfile(fileext = ".sqlite")
#' scores <- verify_archive(
#'   file.path(archive, "model"), file.path(archive, "radar"), c(1, 4), c(3, 15),
#'   period = "1 h", store = store
#' )
#' read_scores(store, from = "2025-06-01 09:00", threshold = 1)
#' read_scores(store, size = 15, by = "lead")
#' @export
read_scores <- function(store, from = NULL, to = NULL, ..., hour = NULL, methods = NULL,
                        by = NULL) {
  if (missing(store)) abort_missing("store")
  filters <- check_filters(store, from, to, hour, methods, list(...))
  if (length(by) > 0 || !is.atomic(by %||% character())) by <- check_strings(by, "by", NULL)
  with_store(filters$store, function(db) {
    selection <- select_for_reading(db, filters)
    if (is.null(by)) {
      return(stored_table(db, selection))
    }
    pooled <- stored_pool(db, selection, by)
    cases <- case_table(selection, by)
    warn_of_other_cases(cases, as.list(cases)[names(cases) %in% c(by, setting_columns)])
    structure(pooled, failures = selection$failures)
  })
}
