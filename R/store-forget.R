# Exports forget_scores(), which removes scores from a store. store-select.R defines a selection.

#' Remove scores from a store
#'
#' Removes the rows that [read_scores()] gives for the same filters, and says how many there were.
#' This cannot be undone. A later call scores the cases again if their files are still there.
#'
#' Without `methods`, the chosen rows of every kind of score are removed. With it, only the sums of
#' those methods are, and a row stays if it has others. If the filters choose whole cases, their
#' failures, ROC curves and maps go too.
#'
#' The file does not shrink, but later scores use its space. SQLite's `VACUUM` shrinks it.
#'
#' @inheritParams read_scores
#' @param ... Columns and the values to remove, such as `model = "old"` or `threshold = c(1, 5)`.
#'   There must be some filter: to remove everything, delete the file.
#' @param methods Character vector. The methods to remove, named as in [read_scores()].
#' @return The number of rows that were removed, invisibly.
#' @family file functions
#' @examplesIf requireNamespace("RSQLite", quietly = TRUE)
#' archive <- function(name) system.file("extdata", "archive", name, package = "smoothier")
#' models <- list(new = archive("model"), old = archive("baseline"))
#' store <- tempfile(fileext = ".sqlite")
#' scores <- verify_archive(models, archive("radar"), c(1, 4), 5, period = "1 h", store = store)
#' forget_scores(store, model = "old")
#' forget_scores(store, to = "2025-06-01 03:00", threshold = 4)
#' read_scores(store, by = "model")
#' @export
forget_scores <- function(store, from = NULL, to = NULL, ..., hour = NULL, methods = NULL) {
  if (missing(store)) abort_missing("store")
  filters <- check_filters(store, from, to, hour, methods, list(...))
  if (is.null(filters$times) && is.null(filters$methods) && length(filters$wanted) == 0) {
    abort(
      "`from`, `to` or another filter must say which scores to remove. To remove them all, delete ",
      "the file."
    )
  }
  removed <- write_store(filters$store, function(db) {
    selection <- select_scores(db, filters, has_all_cases = TRUE)
    # Only a filter on levels or rows leaves a condition.
    takes_whole_cases <- is.null(filters$methods) && length(selection$conditions) == 0
    rows <- forget_rows(db, selection)
    failures <- if (takes_whole_cases) forget_failures(db, selection) else 0
    forget_emptied(db, selection, takes_whole_cases)
    list(rows = rows, failures = failures)
  })
  inform(
    "Removed ", count_of(removed$rows, "row"),
    if (removed$failures > 0) paste(" and", count_of(removed$failures, "failure")), "."
  )
  invisible(removed$rows)
}

# Removes the sums of a `selection`. Returns how many rows read_scores() would have given for them.
forget_rows <- function(db, selection) {
  count <- 0
  scorers <- unique(selection$cases$scorer)
  if (!is.null(selection$methods)) {
    selection <- with_methods(db, selection, stored_methods(db, selection))
    scorers <- metric_of(selection$methods)$name
  }
  for (scorer in scorers) {
    chosen <- take_cases(selection, selection$cases$scorer == scorer)
    metric <- stored_metric(scorer)
    for (places in case_batches(chosen)) {
      where <- rows_of(chosen, places)
      count <- count + count_scores(db, where, metric)
      if (any(row_filters %in% names(chosen$wanted))) {
        statement <- "INSERT OR IGNORE INTO stale SELECT case_id, level_id, ? FROM sums WHERE"
        execute(db, paste(statement, where), list(incomplete_mark))
      }
      remove_sums(db, where, metric, chosen$methods)
    }
  }
  count
}

# Counts the rows of a `metric` that meet the condition `where`, leaving out rows without scores.
count_scores <- function(db, where, metric) {
  markers <- stored_markers(db, names(metric$methods))
  query(db, paste(
    "SELECT count(*) FROM sums WHERE", where, "AND coalesce(", toString(c(markers, "NULL", "NULL")),
    ") IS NOT NULL AND (cells > 0 OR EXISTS",
    "(SELECT 1 FROM sums AS other WHERE other.case_id = sums.case_id AND other.cells > 0))"
  ))[[1]]
}

# Removes the sums of some `methods` of a `metric`, or of all, from the rows that meet `where`.
remove_sums <- function(db, where, metric, methods) {
  others <- if (!is.null(methods)) setdiff(names(metric$methods), methods)
  markers <- stored_markers(db, others)
  lacks_others <- all_of(paste(markers, "IS NULL", recycle0 = TRUE))
  execute(db, paste("DELETE FROM sums WHERE", where, "AND", lacks_others))
  if (length(markers) > 0) {
    columns <- c(method_parts(methods, "sums"), method_parts(methods, "notes"))
    columns <- intersect(columns, sum_table_columns(db))
    if (length(columns) > 0) {
      execute(db, paste(
        "DELETE FROM stale WHERE method IN", sql_texts(db, methods),
        "AND (case_id, level_id) IN (SELECT case_id, level_id FROM sums WHERE", where, ")"
      ))
      execute(db, paste("UPDATE sums SET", toString(paste(columns, "= NULL")), "WHERE", where))
    }
  }
}

# Removes the failures that belong to a `selection` of whole cases, and returns their number. A
# failure that may concern other cases too stays, as a damaged observation does if one model or some
# of its times are chosen.
forget_failures <- function(db, selection) {
  failures <- select_failures(db, selection$times, selection$wanted)
  is_chosen <- rep(TRUE, length(failures$id))
  if (!is.null(selection$times)) {
    is_chosen <- is_chosen_time(failures$earliest, selection$times) &
      is_chosen_time(failures$latest, selection$times)
  }
  for (name in names(selection$wanted)) is_chosen <- is_chosen & !is.na(failures[[name]] %||% NA)
  execute(db, paste("DELETE FROM failures WHERE id IN", sql_numbers(failures$id[is_chosen])))
  sum(is_chosen)
}

# Removes what has lost its use: the stale marks and the cases that have no sums left, and what is
# remembered of files that are gone. ROC curves and maps never have sums, and go only if the
# selection `takes_whole_cases`.
forget_emptied <- function(db, selection, takes_whole_cases) {
  is_one_blob <- vapply(selection$cases$scorer, function(name) stored_metric(name)$pools_cases, NA)
  ids <- sql_numbers(selection$cases$id[takes_whole_cases | !is_one_blob])
  execute(db, paste(
    "DELETE FROM stale WHERE case_id IN", ids, "AND NOT EXISTS",
    "(SELECT 1 FROM sums WHERE case_id = stale.case_id AND level_id = stale.level_id)"
  ))
  execute(db, paste(
    "DELETE FROM cases WHERE id IN", ids,
    "AND NOT EXISTS (SELECT 1 FROM sums WHERE case_id = cases.id)"
  ))
  paths <- query(db, "SELECT DISTINCT path FROM files")$path
  execute(db, "DELETE FROM files WHERE path = ?", list(paths[!file.exists(paths)]))
}
