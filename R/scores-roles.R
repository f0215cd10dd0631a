# The schema of score tables: each column's role. Joining, pooling and intervals follow from it.
#
# * A key says which row this is: its `case`, its `group`, or its `level`.
# * A `setting` says what the scores mean. Rows that differ in one are never pooled.
# * A `sum` adds up over rows, and a `score` is a formula of sums. scores-methods.R declares both.
# * A `note` is none of those.
# * Any other column is a `label`, which the user added. It is a key too.

table_schema <- local({
  methods <- names(score_methods)
  roles <- list(
    case = c("case", "reference_time", "valid_time", "layer"), group = c("model", "lead", "member"),
    level = c("threshold", "size"),
    setting = c("units", "period", "settings", "region", "forecast_threshold"),
    sum = c("cases", sum_columns(methods)), score = c("base_rate", names(score_columns(methods))),
    note = c("size_unit", "members", method_parts(methods, "notes"))
  )
  stats::setNames(rep(names(roles), lengths(roles)), unlist(roles))
})

# The names of the columns of `scores` that have any of these `roles`.
columns_of <- function(scores, roles) {
  names <- names(scores)
  found <- ifelse(names %in% names(table_schema), table_schema[names], "label")
  # A station's value is not a key, nor are the row numbers of a CSV file.
  are_row_numbers <- grepl("^(X|X[.]1|[.]{3}1)$", names) & vapply(scores, is.numeric, NA)
  found[are_row_numbers | names == "observed" & is_station_table(scores)] <- "note"
  # A pooled table has `members` only if it was pooled by them.
  found[names == "members" & is_pooled(scores)] <- "label"
  names[found %in% roles]
}

setting_columns <- names(table_schema)[table_schema == "setting"]
key_roles <- c("case", "group", "level", "label")

level_columns <- function(scores) {
  intersect(c("threshold", "size"), names(scores))
}

# The columns that tell the rows apart: the keys, and the settings that differ at some threshold.
key_columns <- function(scores) {
  count <- function(names) vctrs::vec_unique_count(plain_table(scores, names))
  thresholds <- intersect("threshold", names(scores))
  differs <- function(name) count(c(thresholds, name)) > count(thresholds)
  c(columns_of(scores, key_roles), Filter(differs, columns_of(scores, "setting")))
}

plain_table <- function(scores, names) {
  vctrs::new_data_frame(as.list(scores)[names], n = nrow(scores))
}

is_pooled <- function(scores) {
  "cases" %in% names(scores)
}

is_flat_column <- function(values) {
  is.atomic(values) && is.null(dim(values))
}

# It has a row for each station, and has not been pooled.
is_station_table <- function(scores) {
  all(c("probability", "brier_total") %in% names(scores))
}

is_archive_table <- function(scores) {
  all(c("reference_time", "lead") %in% names(scores))
}

# The columns that smoothier computes, which cannot be a user's.
computed_columns <- setdiff(
  names(table_schema)[table_schema %in% c("sum", "score", "note")], "members"
)

check_free_names <- function(names, arg, reserved = NULL) {
  taken <- intersect(names, c(reserved, "threshold", "size", computed_columns))
  if (length(taken) > 0) {
    abort(
      "`", arg, "` must not have a column named ", quoted(taken), ", since the result does.",
      kind = "table"
    )
  }
}

# The methods whose sums are in `scores`, once it is known to be a score table.
table_methods <- function(scores, arg) {
  if (missing(scores)) abort_missing(arg)
  if (!is.data.frame(scores)) {
    abort_argument(arg, "be a data frame from verify_neighborhood() or fss()", describe(scores))
  }
  has_sums <- function(method) any(method_sum_columns(method) %in% names(scores))
  methods <- Filter(has_sums, names(score_methods)) %or% "fss"
  for (column in c(if (has_thresholds(methods)) "threshold", "size", sum_columns(methods))) {
    values <- scores[[column]] %||%
      abort(
        "`", arg, "` lacks the column `", column, "`. Scores are recomputed from all the sums.",
        kind = "table"
      )
    is_numbers <- is_plain_vector(values) && !anyNA(values)
    if (!is_numbers || column != "threshold" && !all(is.finite(values))) {
      abort_argument(
        paste0(arg, "$", column), "hold numbers without NA", describe(values), kind = "table"
      )
    }
  }
  methods
}
