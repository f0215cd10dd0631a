# Score tables: data frames of keys, scores and the sums behind them.

# The methods whose sums are in `scores`, once it is known to be a score table.
table_methods <- function(scores, arg) {
  if (missing(scores)) abort_missing(arg)
  if (!is.data.frame(scores)) {
    abort_argument(arg, "be a data frame from verify_neighborhood() or fss()", describe(scores))
  }
  has_sums <- function(method) any(method_sum_columns(method) %in% names(scores))
  methods <- Filter(has_sums, names(score_methods)) %or% "fss"
  for (column in c(if (has_thresholds(methods)) "threshold", "size", sum_columns(methods))) {
    check_table_column(scores[[column]], column, arg)
  }
  methods
}

# It has a row for each station, and has not been pooled.
is_station_table <- function(scores) {
  all(c("probability", "brier_total") %in% names(scores))
}

is_archive_table <- function(scores) {
  all(c("reference_time", "lead") %in% names(scores))
}

check_free_names <- function(names, arg, reserved = NULL) {
  taken <- intersect(names, c(reserved, "threshold", "size", computed_columns()))
  if (length(taken) > 0) {
    abort("`", arg, "` must not have a column named ", quoted(taken), ", since the result does.")
  }
}

check_table_column <- function(values, column, arg) {
  if (is.null(values)) {
    abort("`", arg, "` lacks the column `", column, "`. Scores are recomputed from all the sums.")
  }
  is_valid <- is_plain_vector(values) && !anyNA(values) &&
    (column == "threshold" || all(is.finite(values)))
  if (!is_valid) {
    abort_argument(paste0(arg, "$", column), "hold numbers without NA", describe(values))
  }
}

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
  new_table(as.list(scores)[names(scores)])
}

# Labelling a table with cbind(scores, model = "a") would otherwise cost it its methods.
#' @export
cbind.smoothier_scores <- function(..., deparse.level = 1) {
  new_table(as.list(data.frame(..., check.names = FALSE)))
}

# Sizes in cells have no column `size_unit`, and need one to be told from those in km.
#' @export
rbind.smoothier_scores <- function(..., deparse.level = 1) {
  tables <- list(...)
  is_table <- vapply(tables, is.data.frame, NA)
  has_unit <- vapply(tables, function(table) "size_unit" %in% names(table), NA)
  for (index in which(any(has_unit) & is_table & !has_unit)) {
    tables[[index]]$size_unit <- rep("cells", nrow(tables[[index]]))
  }
  do.call(rbind.data.frame, c(tables, deparse.level = deparse.level))
}

#' @export
print.smoothier_scores <- function(x, ...) {
  sums <- intersect(names(x), sum_columns(names(score_methods)))
  # A table that was cut down to some columns shows those that were asked for.
  keys <- if ("crps_total" %in% sums) "cells" else c("threshold", "base_rate", count_columns)
  is_whole <- all(c("size", keys) %in% names(x))
  shown <- as.data.frame(x)[!is_whole | !names(x) %in% sums]
  # Archives and stations have rows by the thousand.
  is_long <- nrow(x) > 40 && is_whole && (is_station_table(x) || is_archive_table(x))
  print(if (is_long) utils::head(shown, 10) else shown, ...)
  if (is_long) cat("#", nrow(x) - 10, "more rows: see pool_scores().\n")
  if (is_whole) {
    cat("#", length(sums), "more columns hold the sums for pooling: see as.data.frame().\n")
  }
  failures <- NROW(attr(x, "failures"))
  what <- "cases"
  if (is_station_table(x)) what <- if (is_archive_table(x)) "cases and stations" else "stations"
  if (failures > 0) cat("#", failures, "of the", what, "failed: see attr(, \"failures\").\n")
  invisible(x)
}
