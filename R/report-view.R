# This file makes views. A view is how a report sees its scores, whether they are a table or a store
# that is too large to hold. A view is a list that holds:
#
# * `scores`, a score table that tells at least the days apart;
# * `cases`, a table with the model, times and period of every case;
# * `in_parts(key, use, size)`, which calls `use` on score tables that have the column `key` too,
#   and returns a list of the results. No value of `key` is in two tables. A `size` leaves out the
#   other sizes;
# * `unpooled()`, which returns the table of every case and level.
#
# report_sections() adds `samples`, the scores of each day or other sample of the intervals.

# Returns the view of a table that holds no case twice.
table_view <- function(scores) {
  in_parts <- function(key, use, size = NULL) {
    list(use(rows_where(scores, "size", size)))
  }
  list(scores = scores, cases = scores, in_parts = in_parts, unpooled = function() scores)
}

# Returns the rows of some `scores` in which a `key` has this `value`, or all if the value is NULL.
rows_where <- function(scores, key, value) {
  if (is.null(value)) scores else scores[scores[[key]] == value, ]
}

# Returns the view of what read_scores() would give for these arguments.
store_view <- function(store, from = NULL, to = NULL, ..., hour = NULL, methods = NULL) {
  filters <- check_filters(store, from, to, hour, methods, list(...))
  read <- function(use, ...) with_store(filters$store, function(db) use(db, ...))
  selection <- read(select_for_reading, filters)
  cases <- case_table(selection)
  unpooled <- function() distinct_cases(read(stored_table, selection), "scores")
  if (length(unique(valid_seconds(cases) %/% 86400)) < fewest_samples) {
    return(table_view(unpooled()))
  }
  # Every case stands for all its sizes.
  groups <- summary_groups(if ("size" %in% method_parts(selection$methods, "levels")) {
    replace(cases, "size", 1)
  } else {
    cases
  })
  by <- c(intersect("model", names(cases)), groups, "date", "layer")
  selection$labels$layer <- model_sets(cases, groups)
  in_parts <- function(key, use, size = NULL) {
    if (!is.null(size) && "size" %in% asked_levels(selection$methods)) {
      selection <- take_levels(selection, is_near(selection$levels$size, size))
    }
    values <- with_time_keys(cases, key, "scores")[[key]]
    lapply(split(seq_along(values), addNA(values, ifany = TRUE)), function(places) {
      part <- read(stored_pool, take_cases(selection, places), c(by, key))
      if (nrow(part) > 0) use(rows_where(part, "size", size))
    })
  }
  # Members are counted apart, and totals since the start of a run are known by their lead.
  finer_keys <- c(
    if (any(grepl("ensemble = each", selection$cases$details))) "member",
    if (are_run_totals(cases)) "lead"
  )
  scores <- read(stored_pool, selection, c(by, finer_keys))
  attr(scores, "failures") <- selection$failures
  attr(cases, "is_of_stations") <- "brier" %in% selection$methods
  list(scores = scores, cases = cases, in_parts = in_parts, unpooled = unpooled)
}

# Numbers each of some `cases` by the set of models that have it. Two models are compared on the
# cases that both have, and pooling by this number keeps those apart from the rest of a day.
model_sets <- function(cases, groups) {
  keys <- as.list(cases)[c(groups, intersect(setting_columns, names(cases)))]
  moments <- codes_of(c(table_times(cases), keys))
  models <- row_codes(cases[["model"]] %||% rep(1, nrow(cases)))
  has_model <- lapply(seq_len(max(models)), function(model) moments %in% moments[models == model])
  codes_of(has_model)
}

# Joins the `tables` that were made from the parts of a view, with the attributes of the first
# table.
join_parts <- function(tables) {
  tables <- unname(Filter(Negate(is.null), tables))
  if (length(tables) < 2) {
    return(if (length(tables) == 1) tables[[1]])
  }
  joined <- join_rows(lapply(tables, function(table) plain_table(table, names(table))))
  kept <- attributes(tables[[1]])
  kept[c("names", "row.names")] <- attributes(joined)[c("names", "row.names")]
  `attributes<-`(joined, kept)
}

is_near <- function(values, target) {
  abs(values - target) <= 1e-9 * abs(target)
}
