# Finds the stored cases that a verification can use again. A `setup` is a row of the table
# `setups`, and `levels` and `cases` are lists of the columns of their tables.

#' Find some cases in a store
#'
#' @param store String. The store's path.
#' @param setup,levels,cases Lists of columns. A case under `common = "cells"` also has its
#'   `lone_fingerprint`.
#' @param columns Character vector. The columns of sums to read.
#' @param methods Character vector. The methods whose sums must not be stale.
#' @return A list. `notes` has the notes of each case whose files are unchanged, or `NULL`.
#'   `has_same_models` is `FALSE` for a case that was stored beside other forecasts. In `sums`,
#'   `case` and `level` are the places of a row's case and level among the arguments.
#' @noRd
find_stored <- function(store, setup, levels, cases, columns, methods) {
  with_store(store, function(db) {
    count <- length(cases$key)
    stored <- query(
      db, "SELECT ? AS place, id, fingerprint, notes FROM cases WHERE setup_id = ? AND key = ?",
      list(seq_len(count), rep(find_setup(db, setup), count), cases$key)
    )
    stored$notes <- from_blobs(stored$notes)
    stored$is_same <- (stored$fingerprint == cases$fingerprint[stored$place]) %in% TRUE
    is_same_alone <- noted_text(stored$notes, "lone_fingerprint") ==
      cases$lone_fingerprint[stored$place]
    stored <- take(stored, stored$is_same | is_same_alone %in% TRUE)
    stored_levels <- query(db, "SELECT id, key FROM levels")
    sums <- current_sums(db, stored$id, columns, methods)
    sums$case <- stored$place[match(sums$case_id, stored$id)]
    sums$level <- match(stored_levels$key, levels$key)[match(sums$level_id, stored_levels$id)]
    list(
      notes = replace(vector("list", count), stored$place, stored$notes),
      has_same_models = replace(logical(count), stored$place, stored$is_same),
      sums = take(sums[c("case", "level", "member", "point", columns)], !is.na(sums$level))
    )
  })
}

# Returns the id of a `setup`, or NA if the store lacks it.
find_setup <- function(db, setup) {
  query(db, "SELECT id FROM setups WHERE scorer = ? AND settings = ? AND details = ?", setup)$id[1]
}

# Returns the note with this `name` in each of some stored `entries`, or NA.
noted_text <- function(entries, name) {
  vapply(entries, function(entry) entry[["notes"]][[name]] %||% NA_character_, "")
}

# Returns the rows of sums of the cases with some `ids`. Levels that are incomplete, or stale in any
# of the `methods`, are left out.
current_sums <- function(db, ids, columns, methods) {
  selected <- toString(c("case_id", "level_id", "member", "point", sum_expressions(db, columns)))
  statement <- paste("SELECT", selected, "FROM sums WHERE case_id = :id")
  if (has_ledger(db)) {
    statement <- paste(
      statement, "AND level_id NOT IN (SELECT level_id FROM stale WHERE case_id = :id AND",
      "method IN", sql_texts(db, c(methods, incomplete_mark)), ")"
    )
  }
  with_numbers(as.list(DBI::dbGetQuery(db, statement, params = list(id = ids))), columns)
}

# The mark that the table `stale` has in place of a method if some of a level's rows were forgotten.
# The other rows are still right, but a verification cannot take them for the whole level.
incomplete_mark <- ""

# Returns the expressions that SELECT some `columns` of the table `sums`. A column that the table
# lacks is selected as NULL.
sum_expressions <- function(db, columns) {
  ifelse(columns %in% sum_table_columns(db), columns, paste("NULL AS", columns))
}

# Returns, for each of some `methods` that a store has held, a column of sums that is NULL in just
# the rows that lack the method. The result is named by method.
stored_markers <- function(db, methods) {
  markers <- vapply(methods, function(method) method_parts(method, "sums")[1], "")
  markers[markers %in% sum_table_columns(db)]
}

# Makes doubles of some `columns` of `sums`, since SQLite gives no type to a column of NULL.
with_numbers <- function(sums, columns) {
  numbers <- setdiff(columns, "station")
  replace(sums, numbers, lapply(sums[numbers], as.double))
}
