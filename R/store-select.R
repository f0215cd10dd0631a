# Finds what the filters of read_scores() choose in a store.
#
# A *selection* holds the chosen `cases` with their users' `labels`, the chosen `levels` (each a
# region, a threshold and a size), and the SQL `conditions` on their rows of sums. Cases and levels
# are few, and are filtered in R. The table of sums is large, and only SQLite reads it whole.

# The columns by which a filter chooses whole cases.
case_filters <- c(
  "model", "reference_time", "lead", "variable", "units", "period", "settings", "observation"
)
# The columns by which a filter chooses levels.
level_filters <- c("region", "threshold", "forecast_threshold", "size", "size_unit")
# The columns by which a filter chooses among the rows of one case and level.
row_filters <- c("member", "station")

# Checks the arguments that choose scores, and returns the `store`, `times`, `wanted` and `methods`.
check_filters <- function(store, from, to, hour, methods, wanted) {
  store <- check_store(check_strings(store, "store"), may_create = FALSE)
  times <- check_chosen_times(list(from = from, to = to, hour = hour))
  if (!is.null(methods)) methods <- check_methods(methods, "methods", method_names())
  for (name in setdiff(names(wanted), "")) check_key(wanted[[name]], name)
  list(store = store, times = times, wanted = wanted, methods = methods)
}

# Returns the selection that some `filters` make, which also holds the filters. Its cases are in the
# order of a score table. Cases without a scored cell are left out, unless `has_all_cases` is set.
select_scores <- function(db, filters, has_all_cases = FALSE) {
  wanted <- filters$wanted
  cases <- query_cases(db, filters$times, wanted[["model"]], has_all_cases)
  # With no case of the wanted models, the error must list the other models.
  if (length(cases$id) == 0) cases <- query_cases(db, filters$times, NULL, has_all_cases)
  labels <- stored_labels(cases$labels)
  check_dots(wanted, unique(c(case_filters, level_filters, row_filters, names(labels))))
  levels <- query(db, "SELECT * FROM levels ORDER BY id")
  levels$region <- factor(levels$region, unique(levels$region))
  selection <- c(filters, list(
    cases = with_utc_times(cases[names(cases) != "labels"]), labels = labels, levels = levels
  ))
  if (length(cases$id) == 0) {
    return(selection)
  }
  for (name in names(wanted)) selection <- with_filter(db, selection, name, wanted[[name]])
  selection <- with_one_size_unit(db, selection)
  if (any(!names(wanted) %in% c(case_filters, names(labels))) && !has_rows(db, selection)) {
    abort("No score in the store has these values of ", quoted(names(wanted)), ".")
  }
  chosen <- selection$cases
  models <- match(chosen$model, cases$model)
  take_cases(selection, order(models, chosen$reference_time, chosen$valid_time, chosen$id))
}

# Returns the cases of some `models` at some chosen `times`, which the indexes find.
query_cases <- function(db, times, models, has_all_cases) {
  conditions <- c(
    if (!is.null(times)) "valid_time BETWEEN ? AND ?",
    if (!is.null(models)) paste("model IN", sql_texts(db, models)),
    if (!has_all_cases) has_cells_condition
  )
  cases <- query(db, paste(
    "SELECT cases.id, setup_id, model, reference_time, valid_time, lead, variable, units,",
    "is_celsius, period, members, labels, scorer, settings, details,",
    if (has_ledger(db)) "observation" else "NULL AS observation",
    "FROM cases CROSS JOIN setups ON setup_id = setups.id WHERE", all_of(conditions),
    "ORDER BY", if (!is.null(times)) "valid_time,", "cases.id"
  ), if (!is.null(times)) as.list(times$limits))
  cases$observation <- as.character(cases$observation)
  if (is.null(times)) cases else take(cases, is_chosen_time(cases$valid_time, times))
}

# Joins SQL `conditions` with AND. No conditions give a condition that is always true.
all_of <- function(conditions) {
  paste(conditions %or% "1", collapse = " AND ")
}

# Narrows a `selection` to the rows that have some `values` in the column `name`.
with_filter <- function(db, selection, name, values) {
  if (name %in% names(selection$labels)) {
    return(take_cases(selection, matching_rows(selection$labels, name, values)))
  }
  if (name == "units" && any(selection$cases$is_celsius %in% 1)) {
    return(with_condition(selection, paste(units_of_row, "IN", sql_texts(db, values))))
  }
  if (name %in% case_filters) {
    return(take_cases(selection, matching_rows(selection$cases, name, values)))
  }
  if (name %in% level_filters) {
    return(take_levels(selection, matching_rows(selection$levels, name, values)))
  }
  # Where a score table has NA, the store has -1 for a member and NULL for a station.
  column <- if (name == "member") "CAST(nullif(member, -1) AS TEXT)" else "station"
  condition <- paste(column, "IN", sql_texts(db, values[!is.na(values)]))
  if (anyNA(values)) condition <- paste0("(", condition, " OR ", column, " IS NULL)")
  with_condition(selection, condition)
}

# The SQL expression for the units of a row of sums. A GRIB temperature that was scored without
# stated `units` is in Celsius, but its thresholds from 100 up are in kelvin.
units_of_row <- "(SELECT CASE WHEN is_celsius = 1 AND threshold >= 100 THEN 'K' ELSE units END
  FROM cases, levels WHERE cases.id = case_id AND levels.id = level_id)"

# Returns the rows of some `columns` that have the `values` of a filter. If no row has them, raises
# an error that lists the values in the store.
matching_rows <- function(columns, name, values) {
  which(has_values(columns, name, values)) %or% {
    available <- as.character(unique(columns[[name]]))
    if (name == "size") {
      # A metric that takes no sizes has the size 0.
      available <- unique(
        trimws(paste(columns$size, without_na(columns$size_unit)))[columns$size > 0]
      )
    }
    must <- paste0("be among those in the store (", some_of(available %or% "none"), ")")
    abort_argument(name, must, describe(values))
  }
}

# Narrows a `selection` whose filter on sizes has no unit to the sizes in cells. If no row has such
# a size, the filter is taken to be in km.
with_one_size_unit <- function(db, selection) {
  is_in_cells <- is.na(selection$levels$size_unit)
  sizes <- selection$wanted[["size"]]
  if (is.null(sizes) || is_distance(sizes) || all(is_in_cells) || !any(is_in_cells)) {
    return(selection)
  }
  in_cells <- take_levels(selection, is_in_cells)
  if (has_rows(db, in_cells)) in_cells else selection
}

take_cases <- function(selection, rows) {
  replace(selection, c("cases", "labels"), lapply(selection[c("cases", "labels")], take, rows))
}

take_levels <- function(selection, rows) {
  selection$levels <- take(selection$levels, rows)
  with_condition(selection, paste("level_id IN", sql_numbers(selection$levels$id)), "levels")
}

# Adds a `condition` on the rows of sums, in place of any earlier condition with the same `name`.
with_condition <- function(selection, condition, name = condition) {
  selection$conditions[name] <- condition
  selection
}

# Splits the places of a selection's cases into batches, whose rows are few enough to hold at once.
case_batches <- function(selection) {
  places <- seq_along(selection$cases$id)
  unname(split(places, (places - 1L) %/% 200L)) %or% list(integer())
}

# Returns the condition on the table `sums` for the cases at some `places` of a `selection`.
rows_of <- function(selection, places) {
  all_of(c(paste("case_id IN", sql_numbers(selection$cases$id[places])), selection$conditions))
}

# Runs a `statement` for each batch of a `selection`, with the batch's condition in place of "%s".
# Returns the rows of all batches.
query_batches <- function(db, selection, statement) {
  bind_columns(lapply(case_batches(selection), function(places) {
    query(db, sprintf(statement, rows_of(selection, places)))
  }))
}

has_rows <- function(db, selection) {
  for (places in case_batches(selection)) {
    statement <- paste("SELECT case_id FROM sums WHERE", rows_of(selection, places), "LIMIT 1")
    if (length(query(db, statement)$case_id) > 0) {
      return(TRUE)
    }
  }
  FALSE
}
