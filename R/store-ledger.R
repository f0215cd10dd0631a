# Writes cases to a store. A store is a ledger: it holds the latest score of each case from complete
# inputs, and a write deletes nothing that it does not replace.

#' Write some cases to a store
#'
#' @param store String. The store's path.
#' @param setup,levels,cases Lists of the columns of those tables, with `notes` not yet as blobs.
#' @param sums List of the columns of that table, or `NULL`. Its `case` and `level` are the places
#'   of a row's case and level among the other arguments.
#' @param methods Character vector. The methods of the `sums`.
#' @return A list of the counts of cases that were `replaced` and that were `spared`, and the rows
#'   of the table `stale` that this write left.
#' @noRd
write_cases <- function(store, setup, levels, cases, sums, methods) {
  write_store(store, function(db) {
    cases$setup_id <- rep(upsert_ids(db, "setups", setup, names(setup)), length(cases$key))
    has_cells <- is.null(sums) | seq_along(cases$key) %in% sums$case[sums$cells > 0]
    changes <- case_changes(db, cases, has_cells)
    written <- which(changes != "poorer")
    cases$notes <- as_blobs(cases$notes)
    ids <- rep(NA, length(changes))
    ids[written] <- upsert_ids(db, "cases", take(cases, written), c("setup_id", "key"))
    replaced <- ids[changes == "replaced"]
    if (length(sums) > 0 && length(written) > 0) {
      if (length(replaced) > 0) mark_stale(db, replaced, metric_named(setup$scorer))
      level_ids <- upsert_ids(db, "levels", levels, "key")
      rows <- c(
        list(case_id = ids[sums$case], level_id = level_ids[sums$level]),
        sums[!names(sums) %in% c("case", "level")]
      )
      write_sums(db, take(rows, !is.na(rows$case_id)), methods)
    }
    list(
      replaced = length(replaced), spared = sum(changes == "poorer"),
      stale = query(
        db, paste(stale_levels_query, "WHERE case_id IN", sql_numbers(replaced), "AND method <> ''")
      )
    )
  })
}

stale_levels_query <- "SELECT case_id, method, region, threshold, size, size_unit
  FROM stale JOIN levels ON level_id = levels.id"

# Says how each of some `cases` stands to its stored self. It is "added" if the store has no scores
# from other inputs, "poorer" if the stored inputs were more complete, and otherwise "replaced".
case_changes <- function(db, cases, has_cells) {
  stored <- query(
    db, paste(
      "SELECT ? AS place, id, members, notes,", has_cells_condition, "AS has_cells,",
      "EXISTS (SELECT 1 FROM sums WHERE case_id = cases.id) AS has_rows",
      "FROM cases WHERE setup_id = ? AND key = ? AND fingerprint <> ?"
    ),
    c(list(seq_along(cases$key)), cases[c("setup_id", "key", "fingerprint")])
  )
  # Rows without a cell are a failure and no scores, so they make way without a word.
  is_failure <- stored$has_rows & !stored$has_cells
  for (table in c("stale", "sums")) {
    execute(db, paste("DELETE FROM", table, "WHERE case_id IN", sql_numbers(stored$id[is_failure])))
  }
  changes <- rep("added", length(cases$key))
  for (row in which(!is_failure)) {
    place <- stored$place[row]
    changes[place] <- change_between(
      case_basis(unserialize(stored$notes[[row]]), stored$members[row], TRUE),
      case_basis(cases$notes[[place]], cases$members[place], has_cells[place])
    )
  }
  changes
}

# The condition that a row of the table `cases` has some cell that was scored.
has_cells_condition <- "EXISTS (SELECT 1 FROM sums WHERE case_id = cases.id AND cells > 0)"

# Returns what a case's scores rest on, given its packed `entry`. The `counts` are of its members,
# of the reports that could be used, and of whether it has cells. Under `common = "cells"`, there
# are also its `lone_fingerprint`, the `forecasts` that shared their cells, and their `gaps`.
case_basis <- function(entry, members, has_cells) {
  notes <- entry[["notes"]]
  c(
    list(counts = c(members, sum(entry[["problem"]] == 0), has_cells)),
    notes[names(notes) %in% c("lone_fingerprint", "forecasts", "gaps")]
  )
}

# Compares the `old` and the `new` basis of a case whose fingerprint has changed.
change_between <- function(old, new) {
  if (any(new$counts < old$counts, na.rm = TRUE)) {
    return("poorer")
  }
  if (is.null(old$gaps) || !identical(old$lone_fingerprint, new$lone_fingerprint)) {
    return("replaced")
  }
  if (identical(old$gaps, new$gaps)) {
    return("added")
  }
  # The stored cells are those that more forecasts share, and the scores of those are still there.
  has_fewer <- all(new$forecasts %in% old$forecasts) && !setequal(new$forecasts, old$forecasts)
  if (has_fewer) "poorer" else "replaced"
}

# Marks as stale every level and method that the cases with some `ids` have of a `metric`.
mark_stale <- function(db, ids, metric) {
  markers <- stored_markers(db, names(metric$methods))
  # Only where the user chooses the methods may a row have just the sums of others.
  if (is.null(metric$settings[["methods"]])) markers[] <- "cells"
  for (method in names(markers)) {
    execute(db, paste(
      "INSERT OR IGNORE INTO stale SELECT case_id, level_id, ? FROM sums WHERE case_id IN",
      sql_numbers(ids), "AND", markers[[method]], "IS NOT NULL"
    ), list(method))
  }
}

# Writes the `rows` of some `methods` to the table `sums`. Each case must have the same levels.
write_sums <- function(db, rows, methods) {
  for (column in setdiff(names(rows), sum_table_columns(db))) {
    execute(db, paste("ALTER TABLE sums ADD COLUMN", column, "REAL"))
  }
  keys <- c("case_id", "level_id", "member", "point")
  is_written <- paste(
    "case_id IN", sql_numbers(unique(rows$case_id)),
    "AND +level_id IN", sql_numbers(unique(rows$level_id))
  )
  # A stale level may have a member or a station that its new rows lack.
  stale_rows <- query(db, paste(
    "SELECT", toString(keys), "FROM (SELECT DISTINCT case_id, level_id FROM stale WHERE",
    is_written, ") CROSS JOIN sums USING (case_id, level_id)"
  ))
  if (length(stale_rows$case_id) > 0) {
    is_left_over <- !vctrs::vec_in(new_table(stale_rows, NULL), new_table(rows[keys], NULL))
    execute(
      db, paste("DELETE FROM sums WHERE", paste(keys, "= ?", collapse = " AND ")),
      take(stale_rows, is_left_over)
    )
  }
  upsert(db, "sums", rows, keys)
  marks <- sql_texts(db, c(methods, incomplete_mark))
  execute(db, paste("DELETE FROM stale WHERE", is_written, "AND method IN", marks))
}

# Warns of some `stale` rows, which stale_levels_query gave.
warn_of_stale <- function(stale) {
  if (length(stale$case_id) == 0) {
    return(invisible())
  }
  listed <- function(name, texts) {
    if (!all(is.na(stale[[name]]))) paste(name, some_of(unique(texts[!is.na(stale[[name]])])))
  }
  stale$size[stale$size == 0] <- NA
  sizes <- paste0(stale$size, ifelse(is.na(stale$size_unit), "", paste0(" ", stale$size_unit)))
  levels <- c(
    listed("method", quote_each(chartr("_", ".", stale$method))),
    listed("threshold", stale$threshold), listed("size", sizes),
    listed("region", quote_each(stale$region))
  )
  warn(
    "Some stored scores of ", count_of(length(unique(stale$case_id)), "case"), " are stale: the ",
    "inputs have changed, and no later call asked for these scores. They are among: ",
    paste(levels, collapse = "; "), ". Score them again, or remove them with forget_scores()."
  )
}
