# Slices and terms, the two tables from which files are read. A slice is one 2-D field in a file.
#
# The `work` of a verification lists the `terms` from which each case's layers are built. A term
# adds one `slice`, times a `weight`, to layer number `part` of a `side` (1 forecast, 2 observed).
# That layer covers a `period` up to the time `end`. Terms are sorted by case, side and part. A case
# has failed if its entry in `reasons` is not NA.

# Times and periods are in seconds, and the `stamp` is that of the file when it was listed. Slices of
# one file that have the same `chunk` are inflated together. The columns that are not `given` are NA.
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

file_reason <- function(paths, problems) {
  paste0(quote_each(paths), " ", sub("[.]$", "", problems), ".", recycle0 = TRUE)
}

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

# Fails the cases of the terms that are bad. `explain` takes those, and says what is wrong.
fail_terms <- function(work, is_bad, kind, explain) {
  terms <- take(work$terms, which(is_bad)[!duplicated(work$terms$case[which(is_bad)])])
  if (length(terms$case) == 0) {
    return(work)
  }
  fail_cases(work, terms$case, kind, side_reason(terms, explain(terms)))
}

fail_unreadable <- function(work) {
  fail_terms(work, !is.na(work$terms$problem), "unreadable", function(terms) terms$problem)
}

side_reason <- function(terms, problems) {
  paste0("`", sides[terms$side], "` ", file_reason(terms$path, problems))
}
