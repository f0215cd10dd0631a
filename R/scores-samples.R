# Divides a score table into the samples behind a confidence interval. The cases of one day share
# their weather, so a sample is a day. With too few days it is a valid time, and in a table without
# times it is a case. A "case" is one forecast with its observation, and a table's "moments" are the
# columns that tell its cases apart and order them.

# Returns the `unit` in which a table is sampled, the `count` of its samples, the `position` in time
# of each row's sample, the table's `moments`, and the count of any `days`. `case` may name a column
# that the user wants to stand for the cases.
table_samples <- function(scores, by = NULL, case = "case", times = table_times(scores)) {
  moments <- if (case == "case") times else user_moments(scores, case)
  if (length(moments) == 0) {
    moments <- untimed_moments(scores, by, case)
    position <- sorted_ranks(moments)
    return(list(unit = "case", count = max(position, 0), position = position, moments = moments))
  }
  seconds <- moments[[length(moments)]]
  dates <- seconds %/% 86400
  days <- length(unique(dates))
  count <- length(unique(seconds))
  if (days >= fewest_samples || count < fewest_samples) {
    return(list(unit = "day", count = days, position = dates, moments = moments, days = days))
  }
  position <- sorted_ranks(list(seconds))
  list(unit = "valid time", count = count, position = position, moments = moments, days = days)
}

# Returns the user's column `case` in seconds, in a list, or NULL if it holds no dates.
user_moments <- function(scores, case) {
  values <- scores[[case]]
  if (!is.null(values) && is_dated(values)) stats::setNames(list(as_seconds(values, case)), case)
}

# Returns the moments of a table without times, or an empty list if it lacks the column `case`.
untimed_moments <- function(scores, by, case) {
  if (is.null(scores[[case]])) {
    return(list())
  }
  is_flat <- function(name) is_flat_column(scores[[name]])
  keys <- Filter(is_flat, columns_of(scores, c(key_roles, "setting")))
  # A repeated case, with all other keys equal, comes from a later call that rbind() joined.
  calls <- list(call = ranks_within(codes_of(as.list(scores)[keys])))
  cases <- comparable(scores, c(case, intersect("layer", names(scores))), "object")
  labels <- if (!is_station_table(scores)) intersect(keys, columns_of(scores, "label"))
  labels <- varying(scores, setdiff(labels, c(by, case)))
  with_labels <- function(names) {
    ranks <- lapply(as.list(scores)[names], function(values) {
      if (is.numeric(values)) sorted_ranks(list(values)) else match(values, unique(values))
    })
    c(calls, ranks, cases)
  }
  # A user's label may divide one case, as a domain does, or tell the cases of many calls apart.
  moments <- with_labels(Filter(function(name) is_time_label(scores, name), labels))
  if (max(codes_of(moments), 0) >= fewest_samples) moments else with_labels(labels)
}

# Adds up the sums in some `columns` by group and sample. A group is the rows that are pooled into
# one score. Returns a list of:
#
# * `keys`, the columns that identify each group;
# * `group`, `position` and `sums`, with a row for each group and sample, sorted by both;
# * `cases`, with the `group` and the moments of each distinct case;
# * `case_sums`, a function that gives the counts of cells and observed events of those cases.
sample_series <- function(scores, samples, columns, by, arg) {
  position <- samples$position %||% numeric(nrow(scores))
  groups <- group_rows(group_columns(scores, by, arg), c(list(position), samples$moments))
  rows <- groups$rows
  # A stretch is the consecutive sorted rows that agree in their group and in some `columns`.
  number_stretches <- function(columns) {
    sorted <- new_table(c(list(group = groups$index), take(columns, rows)), NULL)
    as.vector(vctrs::vec_identify_runs(sorted))
  }
  sample <- number_stretches(list(position = position))
  case <- number_stretches(c(list(position = position), samples$moments))
  add_up <- function(columns, index) {
    lapply(as.list(scores)[columns], function(column) {
      column <- as.double(column)[rows]
      if (max(index) < length(index)) as.vector(rowsum(column, index, reorder = FALSE)) else column
    })
  }
  starts <- function(index) c(TRUE, diff(index) > 0)
  list(
    keys = groups$keys, group = groups$index[starts(sample)],
    position = position[rows[starts(sample)]], sums = add_up(columns, sample),
    cases = c(list(group = groups$index[starts(case)]), take(samples$moments, rows[starts(case)])),
    case_sums = function() {
      # An ensemble's members each count the same cells again.
      copies <- if (is.null(scores[["member"]])) 1 else tabulate(case)
      lapply(add_up(intersect(c("cells", "observed_events"), columns), case), `/`, copies)
    }
  )
}
