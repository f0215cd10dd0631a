#' Read the scores in a store
#'
#' Reads the scores that [verify_archive()] and the other functions have saved in a `store`. The
#' forecast and observed files are not needed, and may have been deleted. Only the cases between
#' `from` and `to` are read.
#'
#' @section The store:
#' `store = "scores.sqlite"` saves the results of every case (one model, run and valid time) in a
#' SQLite file, as the sums from which the scores are computed. It needs the packages DBI and
#' RSQLite, and no server. A call returns what it would without a store, and computes only what is
#' new: a case, a model, a method, a threshold, a size, a region, or a case whose file has changed.
#' Results with different settings are kept separately in the same store.
#'
#' A case is identified by its model's name, its times, variable, units and period, and not by its
#' observations. So give each model a name, as in `list(new = "runs/new")`. Use a separate store for
#' each source of observations: scores against a second radar product would overwrite the scores
#' against the first.
#'
#' The store also remembers each file's list of fields and its checksum, for as long as the file's
#' path, size and modification time stay the same. The next call then opens only new files, and the
#' files that new cases need. Formats that are read through terra, such as GeoTIFF, are opened every
#' time.
#'
#' Cases are committed every second or so. A killed process, a full disk or a second call at the
#' same time never damages the store or loses a committed case. If it cannot be written, the scores
#' are still returned, with a warning. Only the calling process writes it, so workers on other
#' machines need a `checkpoint` to save their work as they go. Processes that share a store need a
#' file system whose locks work. A file that is not a store is refused and left as it is.
#'
#' @section Format:
#' Other programs may query these tables. `PRAGMA user_version` is the format, which is 2. Times are
#' seconds since 1970 in UTC, and `lead` and `period` are hours.
#'
#' | table | has a row for each | columns |
#' | --- | --- | --- |
#' | `setups` | set of settings | `id`, `scorer`, `settings`, `details` |
#' | `cases` | case of a setup | `id`, `setup_id`, `model`, `reference_time`, `valid_time`, `lead` |
#' | | | `variable`, `units`, `period`, `members`, and the forecast's `path` |
#' | `levels` | region, threshold and size | `id`, `region`, `threshold`, `forecast_threshold` |
#' | | | `size`, `size_unit`, and the checksum of the region's `outline` |
#' | `sums` | case and row of `levels` | `case_id`, `level_id`, and the sums of a score table |
#'
#' A sum is `NULL` where its method was not asked for. With `ensemble = "each"`, `sums` has a row
#' for each `member`; otherwise `member` is -1. For stations it has a row for each report, numbered
#' from 1 in `point`, with its `station` and `observed` value. A region, threshold and size with no
#' station gets one row with `cells` = 0. A column of `sums` may be absent until its score is first
#' stored.
#'
#' The other columns and the table `files` are internal. They also hold the ROC curves and maps,
#' which later calls reuse but `read_scores()` does not return.
#'
#' @inheritParams verify_files
#' @param store String. The path of a store.
#' @param ... Columns and the values to keep, such as `model = "new"` or `threshold = c(1, 5)`.
#' @param methods Character vector. Methods of [verify_neighborhood()], `"brier"` for
#'   [verify_stations()], or the last word of any other function's name, such as `"crps"` for
#'   [neighborhood_crps()]. Only the rows that were scored by these methods are returned. The
#'   default is the methods that all the rows have.
#' @return A score table, as from [verify_archive()], without failures. If rows differ in something
#'   that has no column, such as the `mask`, the `grid` or a region's outline, that is added to
#'   `settings`. If a model was scored on several variables, there is a column `variable`. Of a
#'   station table's columns, only `station` and `observed` are kept.
#' @family file functions
#' @examplesIf requireNamespace("RSQLite", quietly = TRUE)
#' archive <- system.file("extdata", "archive", package = "smoothier")
#' store <- tempfile(fileext = ".sqlite")
#' scores <- verify_archive(
#'   file.path(archive, "model"), file.path(archive, "radar"), c(1, 4), c(3, 15),
#'   period = "1 h", store = store
#' )
#' pool_scores(read_scores(store, from = "2025-06-01 04:00", threshold = 1))
#' @export
read_scores <- function(store, from = NULL, to = NULL, ..., hour = NULL, methods = NULL,
                        by = NULL) {
  if (missing(store)) abort_missing("store")
  filters <- check_filters(store, from, to, hour, methods, list(...))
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
