# The `store-` files keep scores in a store, which is a SQLite file, and read them back. This file
# defines its tables, and checks that a file is a store. ?read_scores describes the format.
#
# A *setup* is a metric with its settings, a *case* is one forecast with its observation under a
# setup, and a *level* is one combination of a region, a threshold and a size. The table `sums`
# holds, for each case and level, the totals from which scores are computed.
#
# * store-file.R opens the file, and runs transactions and statements.
# * For a verification, store-cases.R finds the cases that can be reused, store-ledger.R writes new
#   cases, store-failures.R keeps failures, and store-memory.R remembers what is known of each file.
# * For a user, store-read.R and store-forget.R export read_scores() and forget_scores(). Their
#   filters become a selection in store-select.R, store-columns.R and store-methods.R. A selection
#   becomes a score table in store-table.R, or a pooled table in store-pool.R.

store_format <- 2L

# The bytes in the header of every store, by which another program's database is told from a store
# without opening it.
store_mark <- charToRaw("smth")

# The columns that the table `sums` starts with. Any other column is added when it is first written.
first_sums <- c(
  "cells", "observed_events", "forecast_events", "fss_error", "fss_reference",
  outer(
    c("_hits", "_misses", "_false_alarms", "_correct_negatives"),
    c("mincvr", "multi_event", "fuzzy", "joint", "upscale", "hindcast", "compensated"),
    function(cell, method) paste0(method, cell)
  ),
  "pragmatic_error", "upscale_error", "member_error", "member_reference", "dispersion_error",
  "dispersion_reference", "brier_total", "crps_total", "divergence_total", "hindcast_coverage",
  "probability", "crps"
)

# The statements that make the tables of format 1.
format_1_tables <- c(
  "CREATE TABLE setups (
    id INTEGER PRIMARY KEY, scorer TEXT NOT NULL, settings TEXT NOT NULL, details TEXT NOT NULL,
    UNIQUE (scorer, settings, details))",
  "CREATE TABLE levels (
    id INTEGER PRIMARY KEY, key TEXT NOT NULL UNIQUE, region TEXT, outline TEXT, threshold REAL,
    forecast_threshold REAL, size REAL NOT NULL, size_unit TEXT)",
  "CREATE TABLE cases (
    id INTEGER PRIMARY KEY, setup_id INTEGER NOT NULL REFERENCES setups, key TEXT NOT NULL,
    fingerprint TEXT NOT NULL, model TEXT, reference_time REAL, valid_time REAL, lead REAL,
    variable TEXT, units TEXT, is_celsius INTEGER, period REAL, members INTEGER, path TEXT,
    labels BLOB, notes BLOB, UNIQUE (setup_id, key))",
  "CREATE INDEX cases_by_time ON cases (valid_time)",
  paste0(
    "CREATE TABLE sums (
      case_id INTEGER NOT NULL REFERENCES cases, level_id INTEGER NOT NULL REFERENCES levels,
      member INTEGER NOT NULL, point INTEGER NOT NULL, station TEXT, observed REAL, ",
    paste(first_sums, "REAL", collapse = ", "),
    ", PRIMARY KEY (case_id, level_id, member, point)) WITHOUT ROWID"
  ),
  "CREATE TABLE files (
    path TEXT NOT NULL, kind TEXT NOT NULL, stamp TEXT NOT NULL, value BLOB NOT NULL,
    PRIMARY KEY (path, kind))"
)

# The statements that turn format 1 into format 2. They only add, so a migration does not touch the
# sums, and old queries still run.
format_2_additions <- c(
  "ALTER TABLE cases ADD COLUMN observation TEXT",
  "CREATE INDEX cases_by_model ON cases (model, valid_time)",
  "CREATE TABLE stale (
    case_id INTEGER NOT NULL REFERENCES cases, level_id INTEGER NOT NULL REFERENCES levels,
    method TEXT NOT NULL, PRIMARY KEY (case_id, level_id, method)) WITHOUT ROWID",
  "CREATE TABLE failures (
    id INTEGER PRIMARY KEY, setup_id INTEGER NOT NULL REFERENCES setups, key TEXT NOT NULL,
    model TEXT, reference_time REAL, valid_time REAL, lead REAL, variable TEXT, period REAL,
    observation TEXT, path TEXT, labels BLOB, reason TEXT NOT NULL, kind TEXT NOT NULL,
    earliest REAL, latest REAL, UNIQUE (setup_id, key))",
  "CREATE TABLE runs (
    model TEXT NOT NULL, reference_time REAL NOT NULL, PRIMARY KEY (model, reference_time))
    WITHOUT ROWID",
  "INSERT OR IGNORE INTO runs SELECT DISTINCT model, reference_time FROM cases"
)

# Returns the full path of a store. With `may_create`, a store that is absent is made, and an old
# store is migrated. Otherwise the file is left as it is.
check_store <- function(path, may_create = TRUE) {
  if (is.null(path)) {
    return(NULL)
  }
  path <- path.expand(check_strings(path, "store"))
  for (package in c("DBI", "RSQLite")) check_installed(package, "for a `store`")
  # SQLite takes a bare ":memory:" for no file at all.
  path <- file.path(normalizePath(dirname(path), mustWork = FALSE), basename(path))
  check_store_header(path, may_create)
  format <- with_store(path, stored_format)
  if (format > store_format) {
    abort_store(path, "has format ", format, ", which needs a newer smoothier")
  }
  if (format == 0 && !may_create) abort_store(path, "is empty")
  if (format == 0) write_store(path, invisible)
  if (may_create && format %in% seq_len(store_format - 1)) {
    # A store that cannot be written can still be read in its old format.
    tryCatch(write_store(path, invisible), smoothier_store = invisible)
  }
  path
}

# Refuses a `path` that is not a store and cannot become one, without opening it in SQLite.
check_store_header <- function(path, may_create) {
  if (!file.exists(path)) {
    if (!may_create) abort_store(path, "does not exist")
    if (!dir.exists(dirname(path))) abort_store(path, "is in a folder that does not exist")
    return(invisible())
  }
  if (dir.exists(path)) abort_store(path, "is a folder, and must be a file")
  if (!can_read(path)) abort_store(path, "gives no permission to read it")
  header <- readBin(path, "raw", 72)
  is_ours <- identical(header[c(1:6, 69:72)], c(charToRaw("SQLite"), store_mark))
  if (length(header) > 0 && !is_ours) {
    abort_store(path, "is another kind of file, and is left as it is")
  }
}

# Returns the number of a store's format, which is 0 for an empty file.
stored_format <- function(db) {
  query(db, "PRAGMA user_version")[[1]]
}

# Says whether a store has the tables and columns that format 2 added.
has_ledger <- function(db) {
  stored_format(db) >= 2
}

# Calls `use` with a connection in a transaction that writes, after bringing the store to the
# current format.
write_store <- function(path, use) {
  with_store(path, writes = TRUE, function(db) {
    format <- stored_format(db)
    if (format < 1) {
      mark <- readBin(store_mark, "integer", endian = "big")
      execute(db, paste("PRAGMA application_id =", mark))
      for (statement in format_1_tables) execute(db, statement)
    }
    if (format < 2) {
      for (statement in format_2_additions) execute(db, statement)
      join_common_setups(db)
      execute(db, "PRAGMA user_version = 2")
    }
    use(db)
  })
}

# Merges the setups of `common = "cells"`. Format 1 had a setup for each set of models, and format 2
# has one for all. A case that is in several setups moves from the latest, and stays in the others.
join_common_setups <- function(db) {
  old <- query(db, "SELECT * FROM setups WHERE details LIKE '%common cells = %' ORDER BY id DESC")
  if (length(old$id) > 0) {
    joined <- old[c("scorer", "settings", "details")]
    joined$details <- sub("common cells = .*", "common cells = TRUE", joined$details)
    ids <- upsert_ids(db, "setups", joined, names(joined))
    execute(db, "UPDATE OR IGNORE cases SET setup_id = ? WHERE setup_id = ?", list(ids, old$id))
  }
}
