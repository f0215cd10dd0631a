# Decides which rows of a score table form a group, and are pooled into one score. It goes by the
# columns' roles, which scores-roles.R defines. A "key" identifies a row, and the "level keys" are
# the threshold, the size and any bin. A "setting", such as `units`, says what a score means. A
# "label" is a column that the user added.

# Returns the keys of the groups: the columns in `by`, every setting, and the level keys.
group_columns <- function(scores, by, arg) {
  if (length(by) > 0) {
    keys <- c(columns_of(scores, c(key_roles, "setting")), "members", "observed")
    by <- check_choice(by, "by", intersect(names(scores), keys), NULL)
  }
  level_keys <- level_columns(scores)
  names <- unique(c(setdiff(by, level_keys), columns_of(scores, "setting"), level_keys))
  if (length(unique(scores[["size_unit"]])) > 1) {
    abort(
      "`", arg, "` must not mix sizes in km and in cells, but `size_unit` has both.", kind = "table"
    )
  }
  comparable(scores, c(names, intersect("size_unit", names(scores))), arg)
}

# Returns the columns with these `names`, in a form in which rows that mean the same are equal.
comparable <- function(scores, names, arg) {
  sapply(names, simplify = FALSE, function(name) {
    values <- scores[[name]]
    check_key(values, paste0(arg, "$", name))
    # A CSV file does not say the type of a column that is all NA.
    if (is.logical(values)) {
      values <- switch(name, units = as.character(values), period = as.double(values), values)
    }
    distinct <- unique(values)
    # Tables of earlier releases have NA in these settings. Their rows take the value of the other
    # rows, if those have only one.
    if (name %in% c("units", "period", "settings") && length(distinct) == 2 && anyNA(distinct)) {
      values[] <- distinct <- distinct[!is.na(distinct)]
    }
    # A CSV file keeps 15 digits, and 0.1 * 3 must still equal the 0.3 that it gives back.
    is_number <- name %in% c("threshold", "size") || is.double(values) && !is.object(values)
    if (is_number) as.double(as.character(as.double(distinct)))[match(values, distinct)] else values
  })
}

# Moves the settings after the other `columns` of a result, unless they were asked for in `by`.
settings_last <- function(columns, by) {
  columns[order(names(columns) %in% setdiff(setting_columns, by))]
}

# Sorts rows by their `keys`, and then by the columns in `within`. Returns the sorted row numbers as
# `rows`, the group of each as `index`, and the `keys` of each group.
group_rows <- function(keys, within = list()) {
  ranks <- sorted_ranks(keys)
  rows <- radix_order(c(list(ranks), within))
  counts <- tabulate(ranks, max(ranks, 0))
  list(rows = rows, index = ranks[rows], keys = take(keys, rows[cumsum(counts) - counts + 1]))
}

# Returns the grouping columns of a data frame that dplyr has grouped, or NULL.
grouped_by <- function(scores) {
  setdiff(names(attr(scores, "groups")), ".rows") %or% NULL
}

# Returns the names of the columns that divide the cases into groups, such as a model or a lead
# time. With `is_strict`, it is an error if rows differ only in a user's column that is not clearly
# a group or a time.
table_groups <- function(scores, is_strict = TRUE) {
  if (is_station_table(scores)) {
    return(grouped_by(scores) %||% intersect(c("model", "lead"), names(scores)))
  }
  labels <- columns_of(scores, "label")
  cases <- c(columns_of(scores, "case"), Filter(function(name) is_time_label(scores, name), labels))
  named <- Filter(function(name) is_group(scores, name), setdiff(labels, cases))
  groups <- c(columns_of(scores, "group"), named)
  others <- setdiff(labels, c(groups, cases))
  known <- c(groups, cases, columns_of(scores, c("level", "setting")))
  if (is_strict && length(others) > 0 && vctrs::vec_duplicate_any(plain_table(scores, known))) {
    abort(
      "`by` must say which of ", quoted(c(groups, others)),
      " are groups, or be `character()` for none."
    )
  }
  grouped_by(scores) %||% intersect(names(scores), c(groups, if (is_pooled(scores)) cases))
}

# Says whether a user's column is a group. It is if each of its values has all the sizes. In an
# unpooled table, repeated text is a group regardless, since two models may have been scored at
# different sizes.
is_group <- function(scores, name) {
  key <- scores[[name]]
  if (!is.atomic(key) || length(key) != nrow(scores)) {
    return(FALSE)
  }
  is_text <- (is.character(key) || is.factor(key)) && !is_pooled(scores) && anyDuplicated(key)
  is_text || has_every_size(scores, key)
}

# Tells whether each value of a column, the `key`, has all the sizes of a table. A table without
# sizes shows its groups only once it is pooled.
has_every_size <- function(scores, key) {
  sizes <- scores[["size"]]
  if (is.null(sizes)) {
    return(is_pooled(scores))
  }
  all(tapply(sizes, match(key, key), function(of_value) all(sizes %in% of_value)))
}

# Returns the `groups` that do not say which case a row is, or when it is valid.
timeless_groups <- function(scores, groups) {
  Filter(function(name) !is_time_label(scores, name), setdiff(groups, columns_of(scores, "case")))
}

is_time_label <- function(scores, name) {
  tolower(name) %in% c("day", "date", "time") || is_dated(scores[[name]])
}

# Says whether `values` are dates or times, or texts that start with a date such as "2025-06-13".
is_dated <- function(values) {
  inherits(values, c("Date", "POSIXt")) ||
    !is.numeric(values) && all(grepl("^[0-9]{4}-[0-9]{2}-[0-9]{2}", unique(values)))
}

# Returns the `names` of the columns that have more than one value.
varying <- function(scores, names) {
  Filter(function(name) length(unique(scores[[name]])) > 1, names)
}

# Tells the user if pooling all the rows would mix groups, other than the columns in `case`.
tell_of_pooling <- function(scores, arg, case = NULL) {
  mixed <- varying(scores, setdiff(table_groups(scores, is_strict = FALSE), case))
  if (length(mixed) > 0) {
    inform(
      "`", arg, "` is pooled over ", quoted(mixed), ". To keep the groups apart, use `by = ",
      deparse1(mixed), "`. `by = character()` hides this message."
    )
  }
}
