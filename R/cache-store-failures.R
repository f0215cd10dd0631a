# Hands the failures of a verification to its store.

# Stores the table of a verification's `failures`, and the model runs that were due and have not
# arrived. `store` is the list that store_cache() made.
keep_failures <- function(store, failures) {
  source <- store$source
  listed <- source[["runs"]] %||% list(model = character(), reference_time = numeric())
  seen <- read_arrivals(store$path, store$setup, unique(listed$model))
  missing <- missing_runs(listed, seen$runs, !isFALSE(source$options[["common"]]))
  missing$kind <- rep("missing", length(missing$model))
  rows <- bind_columns(list(failure_rows(failures, store), failure_rows(missing, store)))
  has_new_runs <- !all(vctrs::vec_in(new_table(listed, NULL), new_table(seen$runs, NULL)))
  # A verification with nothing to record takes no lock.
  if (length(rows$key) == 0 && !has_new_runs && !isTRUE(seen$has_failures)) {
    return(invisible())
  }
  paths <- c(source$terms(seq_along(source$tasks))$path, source$labels[["forecast"]])
  tryCatch(
    write_failures(store$path, store$setup, rows, paths, listed),
    smoothier_store = function(error) {
      if (length(rows$key) > 0) warn("The failures were not kept. ", conditionMessage(error))
    }
  )
}

# Returns the rows of the table `failures` for some `failures` of an archive or of pairs of files.
failure_rows <- function(failures, store) {
  failures <- as.list(failures)
  count <- length(failures$reason)
  options <- store$source$options
  column <- function(values, type) type(rep_len(values %or% NA, count))
  rows <- c(
    lapply(failures[c("reason", "kind")], as.character),
    list(
      model = column(failures[["model"]], as.character),
      reference_time = column(failures[["reference_time"]], as.double),
      valid_time = column(failures[["valid_time"]], as.double),
      lead = column(failures[["lead"]], as.double),
      period = column(options[["period"]] / 3600, as.double),
      observation = column(options[["observation"]], as.character),
      path = column(failures[["path"]] %||% failures[["forecast"]], as.character)
    )
  )
  # A case that failed may have no fields to tell its variable, so its model's other cases do.
  rows$variable <- store$cases$variable[match(rows$model, store$cases$model)]
  # A file that cannot be read has no time, so it may concern any case of the verification.
  moments <- ifelse(is.na(rows$valid_time), rows$reference_time, rows$valid_time)
  times <- sort(as.double(store$source$keys[["valid_time"]] %||% store$cases$valid_time))
  rows$earliest <- replace(as.double(moments), is.na(moments), times[1])
  rows$latest <- replace(as.double(moments), is.na(moments), rev(times)[1])
  labels <- failures[names(failures) %in% c("case", sides)]
  rows$labels <- as_blobs(lapply(seq_len(count), function(row) take(labels, row)))
  # A case with times is the same case wherever its file lies.
  files <- c(list(replace(rows$path, !is.na(rows$valid_time), NA)), labels[names(labels) != "case"])
  identity <- rows[c("model", "reference_time", "valid_time", "variable", "period", "observation")]
  c(rows, list(key = key_of(c(identity, files))))
}
