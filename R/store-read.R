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
read_scores <- function(store, from = NULL, to = NULL, ..., hour = NULL, methods = NULL) {
  if (missing(store)) abort_missing("store")
  store <- check_store(check_strings(store, "store"), may_create = FALSE)
  times <- check_chosen_times(list(from = from, to = to, hour = hour))
  if (!is.null(methods)) {
    methods <- chartr(".", "_", check_strings(methods, "methods", NULL))
    methods <- check_choice(methods, "methods", method_names(), NULL)
  }
  stored <- with_store(store, function(db) read_tables(db, times))
  rows <- filter_rows(stored_rows(stored), list(...))
  methods <- stored_methods(rows, methods)
  stored_table(lapply(rows, take, has_methods(rows, methods)), methods)
}

# The index of times finds the cases, and the primary key their sums.
read_tables <- function(db, times) {
  select <- "SELECT cases.*, scorer, settings, details
    FROM cases JOIN setups ON setup_id = setups.id"
  cases <- if (is.null(times)) {
    query(db, select)
  } else {
    query(db, paste(select, "WHERE valid_time BETWEEN ? AND ?"), as.list(times$limits))
  }
  if (!is.null(times)) cases <- take(cases, is_chosen_time(cases$valid_time, times))
  sums <- query(db, "SELECT * FROM sums WHERE case_id = ?", list(cases$id))
  sums <- with_numbers(sums, setdiff(names(sums), c("case_id", "level_id", "member", "point")))
  # A case with no cell to score is a failure.
  sums <- take(sums, sums$case_id %in% sums$case_id[sums$cells > 0])
  list(cases = cases, levels = query(db, "SELECT * FROM levels ORDER BY id"), sums = sums)
}

# Three lists of columns with the same rows, in the order of a table: the `keys` that say what each
# row is, any `labels` that the user gave its case, and its `sums`.
stored_rows <- function(stored) {
  cases <- stored$cases
  labels <- lapply(from_blobs(cases$labels), function(own) vctrs::new_data_frame(own, n = 1L))
  labels <- as.list(join_rows(labels))
  own <- match(stored$sums$case_id, cases$id)
  levels <- stored$levels[!names(stored$levels) %in% c("id", "key")]
  levels$region <- factor(levels$region, unique(levels$region))
  keys <- c(
    take(cases[!names(cases) %in% c("key", "fingerprint", "labels", "notes", "observation")], own),
    take(levels, match(stored$sums$level_id, stored$levels$id)),
    stored$sums[c("member", "point", "station")]
  )
  for (name in c("reference_time", "valid_time")) keys[[name]] <- as_utc(as.double(keys[[name]]))
  keys$member[keys$member < 0] <- NA
  keys$units[which(keys$is_celsius == 1 & keys$threshold >= 100)] <- "K"
  # A station's rows stay together. Any other `point` is a row within a level, such as a bin.
  report <- keys$point * !is.na(stored$sums$observed)
  ranks <- c(
    list(match(keys$model, cases$model)), keys[c("reference_time", "valid_time", "id", "member")],
    list(report), keys[c("region", "threshold", "size", "point")]
  )
  rows <- do.call(order, unname(ranks))
  lapply(list(keys = keys, labels = take(labels, own), sums = stored$sums), take, rows)
}

filter_rows <- function(rows, wanted) {
  known <- c(
    "model", "reference_time", "lead", "variable", "units", "period", "settings", "member",
    "station", "region", "threshold", "forecast_threshold", "size", "size_unit"
  )
  for (name in names(check_dots(wanted, union(known, names(rows$labels))))) {
    values <- wanted[[name]]
    check_key(values, name)
    column <- rows$labels[[name]] %||% rows$keys[[name]]
    if (name == "size" && is_distance(values)) values <- as_kilometres(values, name)
    is_kept <- if (inherits(column, "POSIXct")) {
      as.double(column) %in% as_seconds(values, name)
    } else {
      as.character(column) %in% as.character(values)
    }
    if (length(is_kept) > 0 && !any(is_kept)) {
      there <- some_of(as.character(unique(column)))
      abort_argument(name, paste0("be among those in the store (", there, ")"), describe(values))
    }
    rows <- lapply(rows, take, is_kept)
  }
  rows
}
