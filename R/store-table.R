# Makes a score table of a selection, with a row for each case and level. store-select.R defines a
# selection.

# Returns the table of a `selection` that select_for_reading() gave.
stored_table <- function(db, selection) {
  methods <- selection$methods
  metric <- metric_of(methods)
  rows <- selected_rows(db, selection, c(
    sum_columns(methods), method_parts(methods, "notes"), inner_columns(methods),
    setdiff(metric$details, c("point", "station", "observed"))
  ))
  columns <- keyed_columns(selection, rows, case_values(rows, metric, methods))
  new_table(appended_scores_last(columns, methods), failures = selection$failures)
}

# Returns some `columns` of the selected sums, in the order of a table. `case` and `level` are the
# places of each row's case and level in the `selection`.
selected_rows <- function(db, selection, columns) {
  has_stations <- "stations" %in% selection$cases$scorer || "brier" %in% selection$methods
  columns <- c(columns, if (has_stations) c("station", "observed"))
  selected <- c("case_id", "level_id", "member", "point", sum_expressions(db, columns))
  level_ranks <- sorted_ranks(selection$levels[c("region", "threshold", "size")])
  batches <- lapply(case_batches(selection), function(places) {
    where <- rows_of(selection, places)
    rows <- query(db, paste("SELECT", toString(selected), "FROM sums WHERE", where))
    rows <- with_numbers(rows, columns)
    rows$case <- places[match(rows$case_id, selection$cases$id[places])]
    rows$level <- match(rows$level_id, selection$levels$id)
    # A station's rows stay together. Any other `point` is a row within a level, such as a bin.
    report <- rows$point * !is.na(rows[["observed"]] %||% NA)
    in_order <- order(rows$case, rows$member, report, level_ranks[rows$level], rows$point)
    take(rows[c("case", "level", "member", columns)], in_order)
  })
  bind_columns(batches)
}

# Returns the columns of a table, given the `case`, the `level` and any finer keys of its `rows`,
# and the `values` that stand between its keys and its settings.
keyed_columns <- function(selection, rows, values) {
  # Which columns a table has depends on the cases and levels that have rows.
  is_used <- tabulate(rows$case, length(selection$cases$id)) > 0
  selection <- take_cases(selection, is_used)
  case <- if (all(is_used)) rows$case else cumsum(is_used)[rows$case]
  is_used <- tabulate(rows$level, length(selection$levels$id)) > 0
  levels <- take(selection$levels, is_used)
  level <- if (all(is_used)) rows$level else cumsum(is_used)[rows$level]

  levels$region <- droplevels(levels$region)
  if (!all(is.na(levels$size_unit))) levels$size_unit[is.na(levels$size_unit)] <- "cells"
  level_keys <- c(
    known_columns(levels["region"]), levels[asked_levels(selection$methods)],
    known_columns(levels["size_unit"])
  )
  cases <- selection$cases
  columns <- c(
    take(case_keys(selection), case),
    if (any(rows[["member"]] >= 0)) list(member = replace(rows$member, rows$member < 0, NA)),
    known_columns(rows[names(rows) == "station"]), take(level_keys, level),
    inner_keys(rows, selection$methods), values, row_settings(cases, levels, case, level),
    take(known_columns(cases["members"]), case),
    take(known_columns(levels["forecast_threshold"]), level),
    take(known_columns(cases["observation"]), case)
  )
  columns[!duplicated(names(columns))]
}

# Returns the columns that lead a table, with a row for each case of a `selection`.
case_keys <- function(selection) {
  cases <- selection$cases
  moments <- cases[if (anyNA(cases$valid_time)) "id" else c("reference_time", "valid_time")]
  times <- cases[c("model", "reference_time", "valid_time", "lead")]
  # An archive's table has its lead even where that is unknown.
  is_archive <- length(selection$labels) == 0 && (length(cases$id) == 0 || !all(is.na(cases$model)))
  columns <- c(
    selection$labels, if (is_archive) times else known_columns(times),
    if (varies_within(cases, "variable", "model")) cases["variable"],
    list(case = as.integer(sorted_ranks(moments)))
  )
  columns[!duplicated(names(columns))]
}

# Drops the `columns` that hold nothing but NA.
known_columns <- function(columns) {
  Filter(function(values) !all(is.na(values)), columns)
}

# Returns the `units`, `period` and `settings` of the rows with each `case` and `level`. The
# settings also say what else tells apart rows that would otherwise look alike.
row_settings <- function(cases, levels, case, level) {
  units <- as.character(cases$units)[case]
  if (any(cases$is_celsius %in% 1)) {
    units[which(cases$is_celsius[case] == 1 & levels$threshold[level] >= 100)] <- "K"
  }
  settings <- as.character(cases$settings)
  if (varies_within(cases, "details", "settings")) {
    settings <- joined_settings(settings, cases$details)
  }
  settings <- settings[case]
  if (varies_within(levels, "outline", "region")) {
    outlines <- ifelse(is.na(levels$outline), "", paste("outline =", levels$outline))
    settings <- joined_settings(settings, outlines[level])
  }
  list(units = units, period = as.double(cases$period)[case], settings = settings)
}

# Says whether the column `name` of some `keys` has several values for one value of the column
# `group`.
varies_within <- function(keys, name, group) {
  anyDuplicated(keys[[group]][!duplicated(codes_of(keys[c(group, name)]))]) > 0
}
