# The `files-` files lead from the paths that a user gives to the fields that the engine scores.
# This file defines the three tables that they pass on, each a list of columns.
#
# * A *slice* is one 2-D field in a file. Its column `layer` is its number in that file, and its
#   column `level` is its vertical level.
# * A *term* adds one `slice`, times a `weight`, to layer number `part` of a `side` (1 forecast, 2
#   observed) of a `case`. That layer is a field to be scored, and covers a `period` up to the time
#   `end`. A term has the columns of its slice too.
# * The *work* of a verification holds its `terms`, sorted by case, side and part, and the `kinds`
#   and `reasons` of failure of each case. A case has failed if its reason is not NA.
#
# The files are named for the steps, and are listed here without their prefix:
#
# 1. List the slices: find, slices and list, with gdal and reader for formats that the engine lacks.
# 2. Choose the slices of one variable: choose and variables.
# 3. Make the cases and their terms: pairs for pairs of files, or archive and match for an archive.
# 4. Check that the sides can be compared, and convert their units: meaning and tasks.
# 5. Take checksums by which a cache knows each task: fingerprints, identity and dependencies.
# 6. Have the engine build the layers: schedule, assemblies, load and assemble.
#
# files-options.R checks the options of these steps. files-read.R and files-periods.R export
# read_fields() and set_periods().

# Returns a table of `count` slices, in which the columns that are not `given` are NA.
#
# * Times and periods are in seconds. `stamp` is the result of file_stamps() at the time of listing.
# * `aliases` has the variable's other names, and `plain_names` the names of the variable that it is
#   derived from, as a maximum is from a temperature. Tabs separate the names.
# * Slices of one file that have the same `chunk` are inflated together.
# * `revision` rises when a release corrects how a slice is read, so that no old score is reused.
new_slices <- function(count, given = list()) {
  texts <- c(
    "path", "format", "variable", "aliases", "plain_names", "description", "units", "statistic",
    "level_name", "grid", "problem", "stamp"
  )
  numbers <- c(
    "layer", "valid_time", "period", "reference_time", "level", "member", "rows", "columns",
    "points", "revision", "chunk"
  )
  text_column <- function(name) {
    values <- rep_len(as.character(given[[name]] %||% NA), count)
    replace(values, values == "", NA)
  }
  number_column <- function(name) rep_len(as.double(given[[name]] %||% NA), count)
  c(
    sapply(texts, text_column, simplify = FALSE), sapply(numbers, number_column, simplify = FALSE),
    list(operands = vector("list", count), row = given[["row"]] %||% vector("list", count))
  )
}

# Returns a sentence for each of some `paths`: the quoted path, and then its problem.
file_reason <- function(paths, problems) {
  paste0(quote_each(paths), " ", sub("[.]$", "", problems), ".", recycle0 = TRUE)
}

# Returns the work of `count` cases, none of which has failed yet. By default, a term has the weight
# 1, and the period and the valid time of its slice.
new_work <- function(slices, terms, count) {
  terms$weight <- terms$weight %||% rep(1, length(terms$case))
  terms$period <- terms$period %||% slices$period[terms$slice]
  terms$end <- terms$end %||% slices$valid_time[terms$slice]
  terms <- take(terms, order(terms$case, terms$side, terms$part))
  terms <- c(terms, take(slices[setdiff(names(slices), names(terms))], terms$slice))
  list(terms = terms, kinds = rep(NA_character_, count), reasons = rep(NA_character_, count))
}

# Marks `cases` as failed where `reasons` is not NA. A case keeps its first reason.
fail_cases <- function(work, cases, kind, reasons) {
  rows <- rev(which(!is.na(reasons) & is.na(work$reasons[cases])))
  work$kinds[cases[rows]] <- rep_len(kind, length(cases))[rows]
  work$reasons[cases[rows]] <- reasons[rows]
  work
}

# Fails each case that has a bad term. `explain` takes the first bad term of each such case, and
# says what is wrong with it.
fail_terms <- function(work, is_bad, kind, explain) {
  terms <- take(work$terms, which(is_bad)[!duplicated(work$terms$case[which(is_bad)])])
  if (length(terms$case) == 0) {
    return(work)
  }
  fail_cases(work, terms$case, kind, side_reason(terms, explain(terms)))
}

# Fails each case that needs a slice with a `problem`.
fail_unreadable <- function(work) {
  fail_terms(work, !is.na(work$terms$problem), "unreadable", function(terms) terms$problem)
}

# Returns a sentence for each of some `terms`: its side, its file, and then its problem.
side_reason <- function(terms, problems) {
  paste0("`", sides[terms$side], "` ", file_reason(terms$path, problems))
}
