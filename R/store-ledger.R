# Writes cases to a store, which is a SQLite file of scores. A case's new scores replace its stored
# ones, unless they come from poorer inputs. A write deletes only the rows of a case that had
# failed, and the stale rows of a level that it writes. Each write is one transaction.
#
# * A *metric* is a family of scores, and has one or more *methods*. A *setup* is a metric, named in
#   `scorer`, with its settings.
# * A *case* is one forecast with its observation. Its `key` says which case it is within a setup,
#   and its `fingerprint` is a checksum of its inputs.
# * A *level* is one combination of a region, a threshold and a size of window.
# * *Sums* are the totals from which scores are computed. The table `sums` has a row for each case,
#   level, ensemble `member` and `point`, and counts its `cells`. A point numbers the rows within a
#   level, such as stations or the bins of a histogram. A metric has sums in all its cases or in
#   none.
# * A level's sums of a method are *stale* if they come from inputs that have since changed. The
#   table `stale` lists them. forget_scores() may remove some rows of a level, and then lists it
#   there with the method `incomplete_mark`, which is the empty string.
# * Under `common = "cells"`, several models are scored on only the cells that all of them have. The
#   code calls the models' names `forecasts`.
#
# `db` is a connection. Tables in R are lists of columns, and take() picks their rows. upsert()
# inserts or updates rows, and upsert_ids() returns their ids too.

#' Write some cases to a store
#'
#' @param store String. The store's path.
#' @param setup,levels,cases Lists of the columns of the tables `setups`, `levels` and `cases`. The
#'   `notes` of the cases are not yet serialized.
#' @param sums List of the columns of the table `sums`, or `NULL` if the metric keeps its results in
#'   `notes`. The columns `case` and `level` give each row's place in `cases` and in `levels`.
#' @param methods Character vector. The methods of the `sums`.
#' @return A list. `replaced` counts the cases whose scores were replaced, and `spared` those whose
#'   stored scores were kept as the more complete. `stale` has what is left stale in replaced cases.
#' @noRd
write_cases <- function(store, setup, levels, cases, sums, methods) {
  write_store(store, function(db) {
    # 1. Compare each case with the stored case that has its key.
    cases$setup_id <- rep(upsert_ids(db, "setups", setup, names(setup)), length(cases$key))
    has_cells <- is.null(sums) | seq_along(cases$key) %in% sums$case[sums$cells > 0]
    changes <- case_changes(db, cases, has_cells)
    # 2. Write the cases, except those whose stored scores are from more complete inputs.
    written <- which(changes != "poorer")
    cases$notes <- as_blobs(cases$notes)
    ids <- rep(NA, length(changes))
    ids[written] <- upsert_ids(db, "cases", take(cases, written), c("setup_id", "key"))
    # 3. Mark all the sums of a replaced case as stale. Writing the new sums then clears their
    # marks, so only what this call did not score stays stale.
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

# The query for the rows of the table `stale`, with the region, threshold and size of each.
stale_levels_query <- "SELECT case_id, method, region, threshold, size, size_unit
  FROM stale JOIN levels ON level_id = levels.id"

# Says what writing each of some `cases` would do to the store. `has_cells` says whether each case
# has a scored cell. Also deletes the sums of a stored case with other inputs and no scored cell.
#
# * "added": the case can simply be written. It is new, or its stored scores had failed or still
#   hold.
# * "poorer": the case should not be written. It has fewer members or usable reports than are
#   stored, or no scored cell, or shares its cells with only some of the models that it did.
# * "replaced": the stored scores are from other inputs, and should make way.
case_changes <- function(db, cases, has_cells) {
  # Only the stored cases with another fingerprint are read. `place` is their place in `cases`.
  stored <- query(
    db, paste(
      "SELECT ? AS place, id, members, notes,", has_cells_condition, "AS has_cells,",
      "EXISTS (SELECT 1 FROM sums WHERE case_id = cases.id) AS has_rows",
      "FROM cases WHERE setup_id = ? AND key = ? AND fingerprint <> ?"
    ),
    c(list(seq_along(cases$key)), cases[c("setup_id", "key", "fingerprint")])
  )
  # A stored case whose rows have no scored cell had failed, so it does not count as replaced.
  is_failure <- stored$has_rows & !stored$has_cells
  for (table in c("stale", "sums")) {
    execute(db, paste("DELETE FROM", table, "WHERE case_id IN", sql_numbers(stored$id[is_failure])))
  }
  changes <- rep("added", length(cases$key))
  for (row in which(!is_failure)) {
    place <- stored$place[row]
    changes[place] <- change_between(
      # Any stored case that has not failed counts as having cells.
      case_basis(unserialize(stored$notes[[row]]), stored$members[row], TRUE),
      case_basis(cases$notes[[place]], cases$members[place], has_cells[place])
    )
  }
  changes
}

# The SQL condition that a row of the table `cases` has some cell that was scored.
has_cells_condition <- "EXISTS (SELECT 1 FROM sums WHERE case_id = cases.id AND cells > 0)"

# Returns the *basis* of a case: what its scores rest on. `entry` is the list in the case's column
# `notes`. Its element `notes` has facts about the scoring. Its element `problem` has a code for
# each station's report, which is 0 if the report was usable.
#
# The basis has three `counts`: the members, the usable reports, and 1 if the case has cells. Under
# `common = "cells"`, it also has the `lone_fingerprint` of the case's inputs without the other
# models, the names of the `forecasts` that shared their cells, and a checksum of their `gaps`, or
# missing cells.
case_basis <- function(entry, members, has_cells) {
  notes <- entry[["notes"]]
  c(
    list(counts = c(members, sum(entry[["problem"]] == 0), has_cells)),
    notes[names(notes) %in% c("lone_fingerprint", "forecasts", "gaps")]
  )
}

# Returns "added", "poorer" or "replaced", as case_changes() defines them, given the `old` and the
# `new` basis of a case whose fingerprint has changed. For example, 19 members in place of 20 are
# "poorer", and a corrected file with all 20 is "replaced".
change_between <- function(old, new) {
  if (any(new$counts < old$counts, na.rm = TRUE)) {
    return("poorer")
  }
  if (is.null(old$gaps) || !identical(old$lone_fingerprint, new$lone_fingerprint)) {
    return("replaced")
  }
  # Only the other models have changed. If the common cells have not, the stored sums still hold.
  if (identical(old$gaps, new$gaps)) {
    return("added")
  }
  # If some models were removed and none added, the stored sums stay. They can still be compared
  # with those of the removed models, which are on the same cells.
  has_fewer <- all(new$forecasts %in% old$forecasts) && !setequal(new$forecasts, old$forecasts)
  if (has_fewer) "poorer" else "replaced"
}

# Marks as stale every level and method of a `metric` that the cases with some `ids` have sums of.
mark_stale <- function(db, ids, metric) {
  # A method's marker is a column of `sums` that is NULL in just the rows that lack the method.
  markers <- stored_markers(db, names(metric$methods))
  # If the user cannot choose among the metric's methods, every row has all of them.
  if (is.null(metric$settings[["methods"]])) markers[] <- "cells"
  for (method in names(markers)) {
    execute(db, paste(
      "INSERT OR IGNORE INTO stale SELECT case_id, level_id, ? FROM sums WHERE case_id IN",
      sql_numbers(ids), "AND", markers[[method]], "IS NOT NULL"
    ), list(method))
  }
}

# Writes the `rows` of some `methods` to the table `sums`, and clears their stale marks. Each case
# in `rows` must have the same levels.
write_sums <- function(db, rows, methods) {
  # 1. Add the columns that the table lacks.
  for (column in setdiff(names(rows), sum_table_columns(db))) {
    execute(db, paste("ALTER TABLE sums ADD COLUMN", column, "REAL"))
  }
  # 2. Delete the rows of stale levels that no new row overwrites, such as those of a member or a
  #    station that is gone. The `+` and the CROSS JOIN make SQLite start from the few stale rows,
  #    and not search for each pair of a case and a level.
  keys <- c("case_id", "level_id", "member", "point")
  is_written <- paste(
    "case_id IN", sql_numbers(unique(rows$case_id)),
    "AND +level_id IN", sql_numbers(unique(rows$level_id))
  )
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
  # 3. Write the rows, and clear the marks of what is now up to date.
  upsert(db, "sums", rows, keys)
  marks <- sql_texts(db, c(methods, incomplete_mark))
  execute(db, paste("DELETE FROM stale WHERE", is_written, "AND method IN", marks))
}

# Warns that some scores are stale, and lists their methods, thresholds, sizes and regions. `stale`
# has rows that stale_levels_query gave. Nothing is said if it is empty.
warn_of_stale <- function(stale) {
  if (length(stale$case_id) == 0) {
    return(invisible())
  }
  listed <- function(name, texts) {
    if (!all(is.na(stale[[name]]))) paste(name, some_of(unique(texts[!is.na(stale[[name]])])))
  }
  # A metric that takes no sizes is stored with the size 0.
  stale$size[stale$size == 0] <- NA
  sizes <- paste0(stale$size, ifelse(is.na(stale$size_unit), "", paste0(" ", stale$size_unit)))
  descriptions <- c(
    listed("method", quote_each(stale$method)),
    listed("threshold", stale$threshold), listed("size", sizes),
    listed("region", quote_each(stale$region))
  )
  warn(
    "Some stored scores of ", count_of(length(unique(stale$case_id)), "case"), " are stale: the ",
    "inputs have changed, and no later call asked for these scores. They are among: ",
    paste(descriptions, collapse = "; "), ". Score them again, or remove them with forget_scores()."
  )
}
