# Finds what the filters of read_scores() choose in a store.
#
# A *selection* holds the chosen `cases` with their users' `labels`, the chosen `levels`, and the
# SQL `conditions` on the rows of those. Cases and levels are few, and are filtered in R. The table
# of sums is large, and only SQLite reads it whole.

case_filters <- c(
  "model", "reference_time", "lead", "variable", "units", "period", "settings", "observation"
)
level_filters <- c("region", "threshold", "forecast_threshold", "size", "size_unit")
row_filters <- c("member", "station")

# Checks the arguments that choose scores, and returns the `store`, `times`, `wanted` and `methods`.
check_filters <- function(store, from, to, hour, methods, wanted) {
  store <- check_store(check_strings(store, "store"), may_create = FALSE)
  times <- check_chosen_times(list(from = from, to = to, hour = hour))
  if (!is.null(methods)) {
    methods <- chartr(".", "_", check_strings(methods, "methods", NULL))
    methods <- check_choice(methods, "methods", method_names(), NULL)
  }
  for (name in setdiff(names(wanted), "")) check_key(wanted[[name]], name)
  list(store = store, times = times, wanted = wanted, methods = methods)
}

# Returns the selection that some `filters` make. It has the filters too. Its cases are in the order
# of a table. Unless it `has_all_cases`, those without a scored cell are left out.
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
  # A member is -1, and a station NULL, where a table has NA.
  column <- if (name == "member") "CAST(nullif(member, -1) AS TEXT)" else "station"
  condition <- paste(column, "IN", sql_texts(db, values[!is.na(values)]))
  if (anyNA(values)) condition <- paste0("(", condition, " OR ", column, " IS NULL)")
  with_condition(selection, condition)
}

# A GRIB temperature without stated `units` has its thresholds from 100 up in kelvin.
units_of_row <- "(SELECT CASE WHEN is_celsius = 1 AND threshold >= 100 THEN 'K' ELSE units END
  FROM cases, levels WHERE cases.id = case_id AND levels.id = level_id)"

# Returns the rows of some `columns` that have the `values` of a filter. There must be some.
matching_rows <- function(columns, name, values) {
  which(has_values(columns, name, values)) %or% {
    there <- as.character(unique(columns[[name]]))
    if (name == "size") {
      # A metric that takes no sizes has the size 0.
      there <- unique(trimws(paste(columns$size, without_na(columns$size_unit)))[columns$size > 0])
    }
    must <- paste0("be among those in the store (", some_of(there %or% "none"), ")")
    abort_argument(name, must, describe(values))
  }
}

# A size without a unit is in cells. If no row has such a size, it is taken to be in km.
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

# Adds a `condition` on the rows of sums. It takes the place of an earlier one with the same `name`.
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
