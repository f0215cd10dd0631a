# Converts the columns of a store's cases, levels and failures to the form that a user sees, and
# compares them with the user's filters.

with_utc_times <- function(columns) {
  times <- c("reference_time", "valid_time")
  replace(columns, times, lapply(columns[times], function(seconds) as_utc(as.double(seconds))))
}

# Returns the columns of the users' labels, given the blob of each row.
stored_labels <- function(blobs) {
  blobs <- vctrs::vec_data(blobs)
  # All the cases of an archive have one blob, which holds no label.
  if (length(unique(blobs)) == 1 && length(unserialize(blobs[[1]])) == 0) {
    return(list())
  }
  as.list(join_rows(lapply(from_blobs(blobs), vctrs::new_data_frame, n = 1L)))
}

# Says whether each row of some `columns` has one of the `values` that a user wants in the column
# `name`.
has_values <- function(columns, name, values) {
  column <- columns[[name]]
  if (inherits(column, "POSIXct")) {
    return(as.double(column) %in% as_seconds(values, name))
  }
  if (name == "size" && is_distance(values)) {
    return(columns$size_unit %in% "km" & has_values(columns, name, c(as_kilometres(values, name))))
  }
  values <- as_stored_values(values, name, column)
  # Numbers are compared as text, which ignores their last bits, so 0.1 * 3 finds 0.3.
  distinct <- unique(column)
  is_wanted <- column %in% distinct[as.character(distinct) %in% as.character(values)]
  if (name == "settings" && !is.null(columns[["details"]])) {
    is_wanted <- is_wanted | joined_settings(column, columns$details) %in% values
  }
  is_wanted
}

# Returns the `values` of a filter in the form that the `column` with this `name` has.
as_stored_values <- function(values, name, column) {
  if (name == "lead" && is.numeric(column) && !is.numeric(values) && !anyNA(values)) {
    return(check_leads(values))
  }
  if (name == "size_unit") replace(as.character(values), values %in% "cells", NA) else values
}
