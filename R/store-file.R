# Opens a store's SQLite file, which no other code does, and runs statements on it. The file keeps
# SQLite's rollback journal, since a write-ahead log is not safe on a network file system.

abort_store <- function(path, ...) {
  abort("`store` ", quoted(path), " ", ..., ".", kind = "store")
}

# Calls `use` with a connection, in one transaction. An error or a kill undoes all that it wrote.
with_store <- function(path, use, writes = FALSE) {
  db <- NULL
  on.exit(if (!is.null(db)) DBI::dbDisconnect(db))
  tryCatch(
    {
      db <- DBI::dbConnect(RSQLite::SQLite(), path, synchronous = NULL, loadable.extensions = FALSE)
      wait_for_lock(db, path, writes)
      result <- use(db)
      execute(db, "COMMIT")
      result
    },
    error = function(error) {
      if (inherits(error, "smoothier_error")) stop(error)
      abort_store(
        path, "could not be ", if (writes) "written" else "read", ": ", conditionMessage(error)
      )
    }
  )
}

# The seconds after which a call says that it waits for a lock, and after which it gives up.
lock_patience <- c(message = 2, failure = 600)

# Begins a transaction once other programs allow it. SQLite itself waits only briefly, since Ctrl-C
# cannot end its waits.
wait_for_lock <- function(db, path, writes) {
  query(db, "PRAGMA busy_timeout = 250")
  start <- proc.time()[["elapsed"]]
  has_told <- FALSE
  while (!try_to_begin(db, writes)) {
    waited <- proc.time()[["elapsed"]] - start
    # A verification writes once a second, and must not wait its whole patience each time.
    has_given_up <- identical(session$locked_store$path, path) &&
      start - session$locked_store$time < lock_patience[["failure"]]
    if (waited > lock_patience[["failure"]] || has_given_up) {
      if (!has_given_up) session$locked_store <- list(path = path, time = start + waited)
      abort_store(path, "is locked by another program, which must end its query or close the file")
    }
    if (!has_told && waited > lock_patience[["message"]]) {
      inform(
        "Waiting for up to ", lock_patience[["failure"]] / 60, " minutes, since another program ",
        "has locked `store` ", quoted(path), ". It may have a query open. Ctrl-C ends the wait."
      )
      has_told <- TRUE
    }
    Sys.sleep(0.05)
  }
  if (writes) session$locked_store <- NULL
}

# Tries to begin a transaction, and returns whether it could. The transaction takes its whole lock
# at once, so that none of its later statements can find the store locked.
try_to_begin <- function(db, writes) {
  tryCatch(
    {
      execute(db, "PRAGMA synchronous = FULL")
      execute(db, if (writes) "BEGIN EXCLUSIVE" else "BEGIN")
      query(db, "SELECT count(*) FROM sqlite_master")
      TRUE
    },
    error = function(error) {
      if (!grepl("database is locked", conditionMessage(error), fixed = TRUE)) stop(error)
      # There is a transaction to undo only if the lock was refused after its beginning.
      try(execute(db, "ROLLBACK"), silent = TRUE)
      FALSE
    }
  )
}

# Runs a `statement`, and returns its rows as a list of columns. `values` has a column for each
# parameter, and the statement runs once for each row of those.
query <- function(db, statement, values = NULL) {
  as.list(DBI::dbGetQuery(db, statement, params = unname(values)))
}

# Runs a `statement` that returns no rows, once for each row of any `values` of its parameters.
execute <- function(db, statement, values = NULL) {
  DBI::dbExecute(db, statement, params = unname(values))
}

# Returns some whole numbers as a list that can follow IN.
sql_numbers <- function(numbers) {
  paste0("(", paste(sprintf("%.0f", numbers), collapse = ","), ")")
}

# Returns some strings, safely quoted, as a list that can follow IN.
sql_texts <- function(db, texts) {
  paste0("(", paste(DBI::dbQuoteString(db, enc2utf8(as.character(texts))), collapse = ","), ")")
}

sum_table_columns <- function(db) {
  query(db, "PRAGMA table_info(sums)")$name
}

# Inserts the rows of some `columns` into a `table`, or updates the rows that have the same `keys`.
upsert <- function(db, table, columns, keys) {
  others <- setdiff(names(columns), keys) %or% keys
  statement <- sprintf(
    "INSERT INTO %s (%s) VALUES (%s) ON CONFLICT (%s) DO UPDATE SET %s", table,
    toString(names(columns)), toString(rep("?", length(columns))), toString(keys),
    toString(paste0(others, " = excluded.", others))
  )
  execute(db, statement, columns)
}

# Inserts or updates rows as upsert() does, and returns the `id` of each row.
upsert_ids <- function(db, table, columns, keys) {
  upsert(db, table, columns, keys)
  conditions <- paste(keys, "= ?", collapse = " AND ")
  query(db, paste("SELECT id FROM", table, "WHERE", conditions), columns[keys])$id
}

as_blobs <- function(values) {
  lapply(unname(values), serialize, NULL, version = 3)
}

from_blobs <- function(blobs) {
  lapply(unclass(blobs), unserialize)
}
