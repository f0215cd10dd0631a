# Decides which rows of a score table are one case: one forecast with its observation. Times decide
# that where they are known, not the column `case`, since every call counts its cases from 1. A
# "key" is a column that identifies a row, and the "valid time" is the time that a forecast is for.

# Returns any `reference_time` and then the valid time, as columns of seconds, in the order that
# sorts the cases. The list is empty if any row lacks its valid time. If `arg` names the table, a
# warning says why its times are not read.
table_times <- function(scores, arg = NULL) {
  valid <- valid_time_column(scores)
  if (is.null(valid)) {
    return(list())
  }
  columns <- c(intersect("reference_time", names(scores)), valid)
  times <- sapply(columns, simplify = FALSE, function(name) {
    tryCatch(as_seconds(scores[[name]], name), smoothier_error = function(error) {
      if (!is.null(arg)) warn_of_unread_times(arg, name, conditionMessage(error))
      rep(NA_real_, nrow(scores))
    })
  })
  is_lacking <- is.na(times[[valid]])
  if (!is.null(arg) && any(is_lacking) && !all(is_lacking)) {
    warn_of_unread_times(arg, valid, paste0("Row ", which(is_lacking)[1], " has no time."))
  }
  if (any(is_lacking)) list() else times
}

# Returns the name of the column with the valid times, or NULL. A user's one column of dates serves.
valid_time_column <- function(scores) {
  if ("valid_time" %in% names(scores)) {
    return("valid_time")
  }
  holds_dates <- function(name) {
    values <- scores[[name]]
    # A spreadsheet may have saved the dates in its own way.
    is_dated(values) || is_time_label(scores, name) && is_flat_column(values) &&
      !is.numeric(values) && all(grepl("^[0-9]+[-/.]\\w+[-/.][0-9]", unique(values)))
  }
  dated <- Filter(holds_dates, columns_of(scores, "label"))
  if (length(dated) == 1) dated
}

warn_of_unread_times <- function(arg, name, cause) {
  warn(
    "Not every `", name, "` of `", arg, "` can be read as a time, so a case that is there twice ",
    "is not found, and the cases of a day are not kept together. ", cause
  )
}

# Drops the rows of any case that later rows have again, as when it was scored twice, and warns.
distinct_cases <- function(scores, arg) {
  times <- table_times(scores, arg)
  if (length(times) == 0) {
    return(scores)
  }
  # An archive's keys are complete. Other tables may hold two forecasts that no column tells apart.
  has_all_keys <- all(c("model", "lead", "reference_time") %in% names(scores))
  roles <- c(key_roles, "setting", if (!has_all_keys) "sum")
  names <- setdiff(columns_of(scores, roles), c("case", names(times)))
  names <- Filter(function(name) is_flat_column(scores[[name]]), names)
  is_repeated <- duplicated(codes_of(c(times, comparable(scores, names, arg))), fromLast = TRUE)
  if (!any(is_repeated)) {
    return(scores)
  }
  repeated <- take(times, is_repeated)
  warn(
    "`", arg, "` has ", count_of(max(codes_of(repeated)), "case"), " more than once, the first ",
    "valid at ", format_time(repeated[[length(times)]][1]), ". Each counts once, by its last ",
    "rows. If they are different forecasts, add a column that says so."
  )
  scores[!is_repeated, , drop = FALSE]
}

# Gives each row the total of `cells` over the rows whose `keys` differ only in an inner key of the
# table `scores`, such as a histogram's bin. Two models may sort the same cells into different bins.
cells_of_levels <- function(cells, keys, scores) {
  inner <- inner_levels(methods_among(names(scores)))
  if (length(inner) == 0 || length(cells) == 0) {
    return(cells)
  }
  levels <- codes_of(c(list(numeric(length(cells))), keys[!names(keys) %in% inner]))
  c(rowsum(cells, levels))[levels]
}

# Warns if rows of `sums` that share their `keys` differ in their counts of cells or of observed
# events. `subject` names what is compared, and `scores` is the table of the sums.
warn_of_other_cells <- function(keys, sums, subject, scores) {
  cells <- lapply(as.list(sums)[intersect(c("cells", "observed_events"), names(sums))], signif, 10)
  if (length(keys[[1]]) > 0 && max(codes_of(c(keys, cells))) > max(codes_of(keys))) {
    warn(
      subject, " are not scored ",
      if (is_station_table(scores)) "at the same stations" else "on the same cells",
      ", so a difference between them may come from that alone. Score them in one call with ",
      "`common = \"cells\"`, or give both one `mask` and one grid."
    )
  }
}

# Warns if the models of a table, in the groups of some `keys`, were not scored on the same cases.
warn_of_other_cases <- function(scores, keys) {
  moments <- table_times(scores) %or% as.list(scores)[intersect(c("case", "layer"), names(scores))]
  if (length(moments) == 0 || length(varying(keys, "model")) == 0) {
    return(invisible())
  }
  models <- codes_of(keys["model"])
  # model_counts() gives each row the number of models among the rows with its code.
  model_counts <- function(codes) tabulate(codes[!duplicated(row_codes(codes, models))])[codes]
  groups <- codes_of(keys[names(keys) != "model"])
  is_unshared <- model_counts(codes_of(c(list(groups), moments))) < model_counts(groups)
  if (any(is_unshared)) {
    warn(
      "The models were not scored on the same cases: ",
      count_of(max(codes_of(take(moments, is_unshared))), "case"), " of ", max(codes_of(moments)),
      " lack some model. A difference may come from that alone. summary() compares the models on ",
      "the cases that they share."
    )
  }
}
