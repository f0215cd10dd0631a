# Pools a selection in SQL, so that R holds only the totals. store-select.R defines a selection.

# Returns what pool_scores() would give for the rows of a `selection`, without its warnings.
#
# The cases that will be pooled together form a *pool*, and SQLite adds up the rows of each. Those
# totals get the keys of the pool's first case, and R pools them further as it would any table.
stored_pool <- function(db, selection, by) {
  methods <- selection$methods
  cases <- case_table(selection, by)
  if (length(by) > 0) {
    known <- c(names(cases), level_filters, row_filters, "observed", inner_levels(methods))
    by <- check_choice(by, "by", unique(c(known, setting_columns)), NULL)
  }
  kinds <- c("setup_id", "model", "variable", "units", "is_celsius", "period", "observation")
  pools <- codes_of(c(
    as.list(cases)[names(cases) %in% c(by, setting_columns)], selection$cases[kinds]
  ))
  finer_keys <- c(inner_columns(methods), intersect(by, c(row_filters, "observed")))
  totals <- pool_totals(db, selection, pools, finer_keys)
  values <- totals[c(intersect("observed", finer_keys), "cases", sum_columns(methods))]
  table <- with_time_keys(new_table(keyed_columns(selection, totals, values)), by, "store")
  pool_rows(table, by, methods, group_columns(table, by, "store"))
}

# Returns a table with a row for each case of a `selection`, and any keys of time among `by`.
case_table <- function(selection, by = NULL) {
  columns <- c(case_keys(selection), selection$cases[c("period", "members", "observation")])
  with_time_keys(new_table(columns[!duplicated(names(columns))], NULL), by, "store")
}

# Returns the sums of each pool, level and value of the `finer_keys`, and their count of `cases`.
# `pools` has the pool of each case of the `selection`. A large pool may have several rows.
pool_totals <- function(db, selection, pools, finer_keys) {
  columns <- sum_columns(selection$methods)
  is_stored <- function(names) names %in% sum_table_columns(db)
  keys <- c("pool", "level_id", finer_keys[is_stored(finer_keys)])
  totals <- ifelse(is_stored(columns), paste0("total(", columns, ")"), "0")
  in_order <- order(pools)
  first_cases <- match(pools, pools)
  batches <- lapply(case_batches(selection), function(batch) {
    places <- in_order[batch]
    pairs <- sprintf("(%.0f,%d)", selection$cases$id[places], first_cases[places]) %or% "(0,0)"
    query(db, paste(
      "WITH chosen (case_id, pool) AS (VALUES", paste(pairs, collapse = ","), ")",
      "SELECT", toString(c(keys, "count(*) AS cases", paste(totals, "AS", columns))),
      "FROM chosen CROSS JOIN sums USING (case_id) WHERE", all_of(selection$conditions),
      "GROUP BY", toString(keys)
    ))
  })
  rows <- c(bind_columns(batches), no_rows(finer_keys[!is_stored(finer_keys)]))
  rows <- with_numbers(rows, c("cases", columns))
  c(rows, list(case = as.integer(rows$pool), level = match(rows$level_id, selection$levels$id)))
}
