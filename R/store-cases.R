# Writes cases to a store, and finds them again.
#
# A `setup` is a row of the table setups. `levels` and `cases` are columns of theirs. In `sums`,
# `case` and `level` are the places of a row's case and level among those.

write_cases <- function(store, setup, levels, cases, sums) {
  write_store(store, function(db) {
    cases$setup_id <- rep(upsert_ids(db, "setups", setup, names(setup)), length(cases$key))
    # If a case's files have changed, delete its old sums at every level.
    execute(
      db, "DELETE FROM sums WHERE case_id IN
        (SELECT id FROM cases WHERE setup_id = ? AND key = ? AND fingerprint <> ?)",
      cases[c("setup_id", "key", "fingerprint")]
    )
    case_ids <- upsert_ids(db, "cases", cases, c("setup_id", "key"))
    if (length(sums) > 0) {
      level_ids <- upsert_ids(db, "levels", levels, "key")
      rows <- c(
        list(case_id = case_ids[sums$case], level_id = level_ids[sums$level]),
        sums[!names(sums) %in% c("case", "level")]
      )
      for (column in setdiff(names(rows), sum_table_columns(db))) {
        execute(db, paste("ALTER TABLE sums ADD COLUMN", column, "REAL"))
      }
      upsert(db, "sums", rows, c("case_id", "level_id", "member", "point"))
    }
  })
}

# The `notes` of each of the `cases` that is there with the same fingerprint, or NULL, and their
# `sums` at these `levels`, with some `columns`.
find_stored <- function(store, setup, levels, cases, columns) {
  with_store(store, function(db) {
    setup_id <- query(
      db, "SELECT id FROM setups WHERE scorer = ? AND settings = ? AND details = ?", setup
    )$id
    count <- length(cases$key)
    found <- query(
      db,
      "SELECT ? AS place, id, notes FROM cases WHERE setup_id = ? AND key = ? AND fingerprint = ?",
      list(seq_len(count), rep(setup_id[1], count), cases$key, cases$fingerprint)
    )
    known <- query(db, "SELECT id, key FROM levels")
    wanted <- ifelse(columns %in% sum_table_columns(db), columns, paste("NULL AS", columns))
    selected <- toString(c("case_id", "level_id", "member", "point", wanted))
    sums <- query(db, paste("SELECT", selected, "FROM sums WHERE case_id = ?"), list(found$id))
    sums$case <- found$place[match(sums$case_id, found$id)]
    sums$level <- match(known$key, levels$key)[match(sums$level_id, known$id)]
    sums <- with_numbers(sums, columns)
    list(
      notes = replace(vector("list", count), found$place, from_blobs(found$notes)),
      sums = take(sums[c("case", "level", "member", "point", columns)], !is.na(sums$level))
    )
  })
}

# Makes doubles of some `columns` of `sums`, since SQLite gives no type to a column of NULL.
with_numbers <- function(sums, columns) {
  numbers <- setdiff(columns, "station")
  replace(sums, numbers, lapply(sums[numbers], as.double))
}
