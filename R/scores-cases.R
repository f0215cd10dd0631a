# Which rows of a score table are one case. Times decide that where they are known, not the column
# `case`, since every call counts its own cases from 1.

# The columns of times in seconds, in the order that sorts the cases. There are none if any row
# lacks its valid time. A user's own column of dates serves as that.
table_times <- function(scores) {
  dated <- Filter(function(name) is_dated(scores[[name]]), columns_of(scores, "label"))
  valid <- c(intersect("valid_time", names(scores)), if (length(dated) == 1) dated)[1]
  seconds <- function(name) {
    tryCatch(as_seconds(scores[[name]], name), smoothier_error = function(error) NA)
  }
  if (is.na(valid) || anyNA(seconds(valid))) {
    return(list())
  }
  sapply(c(intersect("reference_time", names(scores)), valid), simplify = FALSE, function(name) {
    rep_len(seconds(name), nrow(scores))
  })
}

# The table without the rows of any case that a later row has again, as after a rerun.
distinct_cases <- function(scores, arg) {
  times <- table_times(scores)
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

# Warns if `sums` that share their `keys` are not of the same cells. `scores` is their table.
warn_of_other_cells <- function(keys, sums, subject, scores) {
  cells <- lapply(as.list(sums)[intersect(c("cells", "observed_events"), names(sums))], signif, 10)
  if (length(keys[[1]]) > 0 && max(codes_of(c(keys, cells))) > max(codes_of(keys))) {
    warn(
      subject, " are not scored ",
      if (is_station_table(scores)) "at the same stations" else "on the same cells",
      ", so a difference between them may come from that alone. Give both one `mask` and one grid."
    )
  }
}
