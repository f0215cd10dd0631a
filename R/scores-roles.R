# Gives each column of a score table a role, from which joining, pooling, intervals and plots
# follow. Pooling adds up the rows of several cases, each a forecast with its observation.
#
# * A key says which row this is: its `case` (such as the time), its `group` (such as the model), or
#   its `level` (the threshold, the size, and any bin).
# * A `setting` says what the scores mean. Rows that differ in one are never pooled.
# * A `sum` adds up over rows, and a `score` is a formula of sums. A metric declares both.
# * A `value` is a result that no sums stand behind, such as the limit of an interval.
# * A `note` only describes its row, as `size_unit` does.
# * Any other column is a `label`, which the user added. It is a key too.
#
# The roles are data: those below, and those that the table's metric declares. A result does not
# carry them, since programs compare results with plain data frames and with tables that they saved.
# A table that is derived on the way to a plot or a report has them in the attribute "roles".

setting_columns <- c("units", "period", "settings", "region", "forecast_threshold", "observation")
key_roles <- c("case", "group", "level", "label")

# The roles of the columns that mean the same in every table.
common_roles <- names_by_element(list(
  case = c("case", "reference_time", "valid_time", "layer"), group = c("model", "lead", "member"),
  level = c("threshold", "size"), setting = setting_columns, sum = c("cases", count_columns),
  score = "base_rate", note = c("size_unit", "members")
))

# The columns with the role `value` in the results of confint() and useful_scale(), by class.
result_values <- list(
  smoothier_intervals = c("score", "estimate", "lower", "upper", "samples"),
  smoothier_differences = c("p", "clear", "gain"), smoothier_scales = "target"
)

# Returns the role of each column of a result, or of a plain data frame that holds one.
declared_roles <- function(table) {
  names <- names(table)
  roles <- c(common_roles, metric_roles(methods_among(names)))[names]
  names(roles) <- names
  roles[is.na(roles)] <- "label"
  if (inherits(table, "smoothier_intervals")) {
    roles[names %in% inner_levels(score_columns()[unique(table[["score"]])])] <- "level"
  }
  roles[names %in% unlist(result_values[oldClass(table)], use.names = FALSE)] <- "value"
  # A station's value is not a key, nor are the row numbers of a CSV file.
  roles[names == "observed" & is_station_table(table)] <- "note"
  # A source of observations has a name. Numbers in such a column are the user's.
  roles[names == "observation" & is.numeric(table[["observation"]])] <- "label"
  for (name in names[names %in% c("X", "X.1", "...1")]) {
    if (is.numeric(table[[name]])) roles[[name]] <- "note"
  }
  # A pooled table has `members` only if it was pooled by them.
  roles[names == "members" & is_pooled(table)] <- "label"
  roles
}

# Returns the role of each column of a `table`. Roles in its attribute "roles" take precedence.
column_roles <- function(table) {
  roles <- attr(table, "roles", exact = TRUE)
  if (is.null(roles)) declared_roles(table) else c(roles, declared_roles(table))[names(table)]
}

# Returns the names of the columns of a `table` that have any of these `roles`.
columns_of <- function(table, roles) {
  names(table)[column_roles(table) %in% roles]
}

# Returns the keys that tell the rows of one case apart: the threshold, the size, and any more.
level_columns <- function(table) {
  level_keys <- columns_of(table, "level")
  unique(c(c("threshold", "size")[c("threshold", "size") %in% level_keys], level_keys))
}

# Returns a table that was derived from the table `parent`. Its `columns` keep the roles that they
# had there, and its `values` follow them.
new_derived_table <- function(columns, values, parent) {
  roles <- column_roles(parent)[names(columns)]
  # Plots take any column called `lower` or `upper` for a limit, so a user's column is renamed.
  is_label <- roles == "label"
  names(columns)[is_label] <- free_names(names(columns)[is_label], c("lower", "upper"))
  table <- new_table(with_values(columns, values), NULL)
  roles <- c(roles, rep("value", length(values)))
  structure(table, roles = stats::setNames(roles, names(table)))
}

# Puts a list of `values` after some `columns`. A user's column gives up its name to a value.
with_values <- function(columns, values) {
  c(stats::setNames(columns, free_names(names(columns), names(values))), values)
}

# Adds "_" to each of a user's `names` that is among those that are `taken`.
free_names <- function(names, taken) {
  for (place in which(names %in% taken)) {
    while (names[place] %in% c(taken, names[-place])) names[place] <- paste0(names[place], "_")
  }
  names
}

# Returns a column's name as its user wrote it, without the "_" that free_names() added.
user_name <- function(name) {
  sub("_+$", "", name)
}

# Returns the names of the columns that tell the rows apart: the keys, and the settings that differ
# at some threshold.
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

# Says whether a column is a plain vector, and not a list or a matrix.
is_flat_column <- function(values) {
  is.atomic(values) && is.null(dim(values))
}

# Says whether a table has a row for each report of a station, and so has not been pooled.
is_station_table <- function(scores) {
  all(c("probability", "brier_total") %in% names(scores))
}

# Says whether a table has the runs and the lead times that verify_archive() gives.
is_archive_table <- function(scores) {
  all(c("reference_time", "lead") %in% names(scores))
}

# Refuses a user's column `names` that a table of some `methods` needs for itself.
check_free_names <- function(names, arg, methods, reserved = NULL) {
  roles <- c(common_roles, metric_roles(methods))
  computed <- setdiff(names(roles)[roles %in% c("level", "sum", "score", "note")], "members")
  taken <- intersect(names, c(reserved, computed))
  if (length(taken) > 0) {
    abort(
      "`", arg, "` must not have a column named ", quoted(taken), ", since the result does.",
      kind = "table"
    )
  }
}

# Checks that `scores` is a score table with all its sums, and returns the methods of those sums.
table_methods <- function(scores, arg) {
  if (missing(scores)) abort_missing(arg)
  if (!is.data.frame(scores)) {
    abort_argument(arg, "be a data frame from verify_neighborhood() or fss()", describe(scores))
  }
  check_separator(scores, arg)
  methods <- methods_among(names(scores)) %or% "fss"
  for (column in c(unique(method_parts(methods, "levels")), sum_columns(methods))) {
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

# Refuses a table that was read from a file with another separator or decimal mark than it has.
check_separator <- function(scores, arg) {
  if (!"size" %in% names(scores) && any(grepl("[.;]size[.;]", names(scores)))) {
    abort(
      "`", arg, "` has all its names in one column, so its file was not separated by commas. Read ",
      "it with read.csv2() if it has semicolons, or with read.delim() if it has tabs.",
      kind = "table"
    )
  }
  sums <- as.list(scores)[sum_columns(methods_among(names(scores)))]
  sums <- Filter(is.character, sums)
  if (any(grepl("^-?[0-9]+,[0-9]", unlist(sums)))) {
    abort("`", arg, "` has decimal commas. Read its file with read.csv2().", kind = "table")
  }
}
