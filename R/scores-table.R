# The methods of score tables: data frames of keys that identify each row, scores, and the sums from
# which the scores are computed.

#' Restore a score table
#'
#' Gives a plain data frame of scores, such as one read from a CSV file, its `plot()` and
#' `confint()` methods again. [pool_scores()] and [useful_scale()] do not need this.
#'
#' @param scores Data frame with the columns of [verify_neighborhood()] or [pool_scores()].
#' @return The same data frame, with the class `"smoothier_scores"`.
#' @family verification functions
#' @examples
#' rain <- example_rain()
#' file <- tempfile(fileext = ".csv")
#' write.csv(fss(rain$forecast, rain$observed, 1, c(1, 9, 33)), file, row.names = FALSE)
#' plot(as_scores(read.csv(file)))
#' @export
as_scores <- function(scores) {
  table_methods(scores, "scores")
  table_times(scores, "scores")
  kept <- lapply(c(failures = "failures", groups = "groups"), attr, x = scores, exact = TRUE)
  table <- new_table(as.list(scores)[names(scores)])
  structure(table, failures = kept$failures, groups = kept$groups)
}

# Adds columns to a score table. Without this method, cbind(scores, model = "a") would drop the
# table's class. A user's column takes the place of a setting or a time of the same name.
#' @export
cbind.smoothier_scores <- function(..., deparse.level = 1) {
  parts <- list(...)
  # As for any data frame, cbind(scores, model) names the column after the variable.
  given <- as.list(substitute(list(...)))[-1]
  names(parts) <- names(parts) %||% character(length(parts))
  is_bare <- !nzchar(names(parts)) & vapply(given, is.name, NA) & vapply(parts, is_flat_column, NA)
  names(parts)[is_bare] <- as.character(given[is_bare])
  is_ours <- vapply(parts, inherits, NA, "smoothier_scores")
  added_names <- c(names(parts), unlist(lapply(parts[!is_ours], colnames)))
  yielded <- intersect(added_names, c(optional_columns, "forecast_threshold"))
  failures <- join_failures(lapply(parts, attr, "failures"))
  parts[is_ours] <- lapply(parts[is_ours], function(table) table[!names(table) %in% yielded])
  joined <- do.call(data.frame, c(parts, check.names = FALSE))
  new_table(as.list(joined), failures = failures)
}

# The columns that some tables lack, since they are of an earlier release or do not need them.
optional_columns <- c(
  "units", "period", "settings", "members", "valid_time", "reference_time", "observation"
)

#' @export
rbind.smoothier_scores <- function(..., deparse.level = 1) {
  tables <- list(...)
  is_table <- vapply(tables, is.data.frame, NA)
  failures <- join_failures(lapply(tables, attr, "failures"))
  tables[is_table] <- with_like_columns(tables[is_table])
  joined <- do.call(rbind.data.frame, c(tables, deparse.level = deparse.level))
  # Base R passes over a table with no rows, and would take the class of the next.
  structure(joined, class = union("smoothier_scores", class(joined)), failures = failures)
}

# Gives each of some `tables` the optional columns of the others, and times of one type.
with_like_columns <- function(tables) {
  names <- unique(unlist(lapply(tables, names)))
  optional <- intersect(names, c(optional_columns, "forecast_threshold", "size_unit", "region"))
  has_times <- function(name) any(vapply(lapply(tables, `[[`, name), inherits, NA, "POSIXct"))
  times <- Filter(has_times, c("valid_time", "reference_time"))
  lapply(tables, function(table) {
    for (name in setdiff(optional, names(table))) {
      table[[name]] <- rep(if (name == "size_unit") "cells" else NA, nrow(table))
    }
    appended <- intersect(names, appended_scores(methods_among(names(table))))
    for (name in setdiff(appended, names(table))) table[[name]] <- score_from_sums(name, table)
    # Times from a CSV file are text, which base R would read in the local time zone.
    for (name in Filter(function(name) !inherits(table[[name]], "POSIXct"), times)) {
      table[[name]] <- as_utc(as_seconds(table[[name]], name))
    }
    table
  })
}

#' @export
`[.smoothier_scores` <- function(x, ...) {
  part <- NextMethod()
  if (is.data.frame(part)) attr(part, "failures") <- attr(x, "failures")
  part
}

#' @export
print.smoothier_scores <- function(x, ...) {
  sums <- setdiff(columns_of(x, "sum"), "cases")
  methods <- methods_among(names(x)) %or% "fss"
  # A table that was cut down to some columns shows those that were asked for.
  is_whole <- all(c(method_parts(methods, "levels"), sum_columns(methods)) %in% names(x))
  shared <- intersect(c("units", "period", "settings", "members"), names(x))
  shared <- setdiff(shared, varying(x, shared))
  shown <- as.data.frame(x)[!is_whole | !names(x) %in% c(sums, shared)]
  # Archives, stations and spectra have rows by the thousand.
  pools_down <- is_station_table(x) || is_archive_table(x)
  is_long <- nrow(x) > 40 && is_whole && (pools_down || length(inner_levels(methods)) > 0)
  print(if (is_long) utils::head(shown, 10) else shown, ...)
  if (is_long) {
    cat("#", nrow(x) - 10, "more rows: see", if (pools_down) "pool_scores().\n" else "plot().\n")
  }
  if (is_whole) {
    constants <- unlist(
      lapply(Filter(Negate(is.na), take(as.list(x)[shared], 1)), format, digits = 4)
    )
    if (length(constants) > 0) {
      cat("# In every row, ", toString(paste0(names(constants), ": ", constants)), ".\n", sep = "")
    }
    cat("#", length(sums), "more columns hold the sums for pooling: see as.data.frame().\n")
  }
  failures <- NROW(attr(x, "failures"))
  what <- "cases"
  if (is_station_table(x)) what <- if (is_archive_table(x)) "cases and stations" else "stations"
  if (failures > 0) cat("#", failures, "of the", what, "failed: see failures().\n")
  invisible(x)
}

# Adds `more` text to the texts of the column `settings`, where it replaces "default".
joined_settings <- function(settings, more) {
  ifelse(more == "", settings, ifelse(settings == "default", more, paste0(settings, "; ", more)))
}
