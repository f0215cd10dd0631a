# Which rows of a score table belong together.

group_columns <- function(scores, by, arg) {
  choices <- key_columns(scores)
  by <- if (length(by) > 0) check_choice(by, "by", choices, NULL)
  levels <- level_columns(scores)
  keys <- as.list(scores)[c(setdiff(by, levels), levels)]
  for (name in names(keys)) check_key(keys[[name]], paste0(arg, "$", name))
  # A CSV file keeps 15 digits, and 0.1 * 3 must still meet the 0.3 that it gives back.
  keys[levels] <- lapply(keys[levels], function(values) {
    distinct <- unique(values)
    as.double(as.character(as.double(distinct)))[match(values, distinct)]
  })
  if (length(unique(scores[["size_unit"]])) > 1) {
    abort("`", arg, "` must not mix sizes in km and in cells, but `size_unit` has both.")
  }
  keys$size_unit <- scores[["size_unit"]]
  keys
}

level_columns <- function(scores) {
  intersect(c("threshold", "size"), names(scores))
}

# Sorts by `keys` and then by `within`. Returns the sorted rows, the group of each, and its keys.
group_rows <- function(keys, within = list()) {
  rows <- do.call(order, c(unname(c(keys, within)), method = "radix"))
  changes <- lapply(keys, function(key) {
    codes <- match(key, key)[rows]
    codes != c(0L, codes)[seq_along(codes)]
  })
  is_first <- Reduce(`|`, changes)
  list(rows = rows, index = cumsum(is_first), keys = lapply(keys, `[`, rows[is_first]))
}

# The columns that say which case, group, threshold and size a row is.
key_columns <- function(scores) {
  setdiff(names(scores), computed_columns())
}

# A table of cases is pooled whole, and a pooled table keeps its groups.
default_groups <- function(scores, arg) {
  if ("cases" %in% names(scores)) {
    return(table_groups(scores))
  }
  tell_of_pooling(scores, arg)
  character()
}

# The columns that tell apart more than the case, such as a model or a lead time. If it `is_strict`,
# rows that only some other column tells apart are an error.
table_groups <- function(scores, is_strict = TRUE) {
  if (is_station_table(scores)) {
    return(intersect(c("model", "lead"), names(scores)))
  }
  cases <- if (!"cases" %in% names(scores)) case_columns(scores)
  others <- setdiff(key_columns(scores), c("threshold", "size", cases))
  groups <- Filter(function(name) is_group(scores, name), others)
  is_unclear <- length(groups) < length(others) &&
    anyDuplicated(scores[c(groups, cases, level_columns(scores))])
  if (is_unclear && is_strict) {
    abort("`by` must say which of ", quoted(others), " are groups, or be `character()` for none.")
  }
  groups
}

# A column that parts the sizes, such as the row numbers of a CSV file, is only a note.
# A label in a table of cases is a group even so, since two models may have other sizes.
is_group <- function(scores, name) {
  key <- scores[[name]]
  if (!is.atomic(key) || length(key) != nrow(scores)) {
    return(FALSE)
  }
  is_text <- is.character(key) || is.factor(key)
  is_label <- is_text && !"cases" %in% names(scores) && anyDuplicated(key)
  is_label || all(tapply(scores$size, match(key, key), function(own) all(scores$size %in% own)))
}

# The columns that say which case a row is: its number, its layer and its time.
case_columns <- function(scores) {
  is_case <- function(name) {
    key <- scores[[name]]
    is_time <- inherits(key, c("Date", "POSIXt")) ||
      (!is.numeric(key) && all(grepl("^[0-9]{4}-[0-9]{2}-[0-9]{2}", key)))
    is_time || tolower(name) %in% c("case", "layer", "day", "date", "time")
  }
  Filter(is_case, key_columns(scores))
}

varying <- function(scores, names) {
  Filter(function(name) length(unique(scores[[name]])) > 1, names)
}

tell_of_pooling <- function(scores, arg, case = NULL) {
  mixed <- varying(scores, setdiff(table_groups(scores, is_strict = FALSE), case))
  if (length(mixed) > 0) {
    inform(
      "`", arg, "` is pooled over ", quoted(mixed), ". To keep the groups apart, use `by = ",
      deparse1(mixed), "`. `by = character()` hides this message."
    )
  }
}
