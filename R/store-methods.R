# Decides which methods are read from a store. store-select.R defines a selection.

# Returns the selection that some `filters` make, with the `methods` to read and any `failures`. The
# selection has only the rows with the sums of those methods. Warns if some of them are stale.
select_for_reading <- function(db, filters) {
  selection <- select_scores(db, filters)
  methods <- stored_methods(db, selection)
  selection <- with_methods(db, selection, methods)
  if (has_ledger(db) && length(query(db, "SELECT case_id FROM stale LIMIT 1")$case_id) > 0) {
    # The table `stale` has no column for the conditions on members, stations and sums.
    by_level <- replace(selection, "conditions", list(NULL))
    by_level <- take_levels(by_level, TRUE)
    statement <- paste(stale_levels_query, "WHERE %s AND method IN", sql_texts(db, methods))
    warn_of_stale(query_batches(db, by_level, statement))
  }
  selection$failures <- stored_failures(db, selection, methods)
  selection
}

# Narrows a `selection` to the rows that have the sums of all these `methods`.
with_methods <- function(db, selection, methods) {
  columns <- sum_columns(methods)
  # A store lacks the columns of a metric that it has never held.
  is_there <- all(columns %in% sum_table_columns(db))
  selection$methods <- methods
  with_condition(selection, if (is_there) all_of(paste(columns, "IS NOT NULL")) else "0")
}

# Returns the methods that were asked for, or else those that all the selected rows have. Only a
# metric that lets the user choose its methods is read in part.
stored_methods <- function(db, selection) {
  asked <- selection$methods
  metric <- if (is.null(asked)) selected_metric(db, selection) else metric_of(asked)
  methods <- names(metric$methods)
  if (is.null(metric$settings[["methods"]])) {
    return(methods)
  }
  if (is.null(asked) && has_rows(db, selection)) {
    return(shared_methods(db, selection, methods))
  }
  intersect(methods, asked %||% metric$settings$methods$default)
}

# Returns the one metric that has rows in a `selection`.
selected_metric <- function(db, selection) {
  scorers <- unique(selection$cases$scorer)
  if (length(scorers) > 1) {
    has_any <- function(name) has_rows(db, take_cases(selection, selection$cases$scorer == name))
    scorers <- Filter(has_any, scorers)
  }
  if (length(scorers) > 1) {
    firsts <- vapply(scorers, function(name) names(stored_metric(name)$methods)[1], "")
    abort("`methods` must say which scores to read, such as ", quoted(firsts), ".")
  }
  stored_metric(scorers %or% "neighborhood")
}

# Returns the metric that a store calls `name`, or raises an error if this release lacks it.
stored_metric <- function(name) {
  metric_named(name) %||% abort(
    "`store` holds scores of the kind ", quoted(name), ", which need a newer smoothier. Give ",
    "`methods` to read the others.",
    kind = "store"
  )
}

# Returns the `methods` that every row of a `selection` has, and names any that only some rows have.
shared_methods <- function(db, selection, methods) {
  markers <- stored_markers(db, methods)
  counted <- toString(paste0("count(", c("*", markers), ")"))
  batches <- query_batches(db, selection, paste("SELECT", counted, "FROM sums WHERE %s"))
  counts <- vapply(batches, function(batch_counts) sum(as.double(batch_counts)), 0)
  shares <- stats::setNames(counts[-1] / max(counts[1], 1), names(markers))
  partial <- quoted(names(which(shares > 0 & shares < 1)))
  if (!any(shares == 1)) abort("`methods` must say which of ", partial, " to read.")
  if (nzchar(partial)) {
    inform("Only some rows have the sums of ", partial, ". To read those rows, give `methods`.")
  }
  names(which(shares == 1))
}
