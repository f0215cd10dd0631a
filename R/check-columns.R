# Parses the columns of users' tables, which often come through read.csv(). A blank cell is NA.

as_text <- function(x, arg) {
  if (!is.atomic(x) || is.null(x)) abort_argument(arg, "be a plain vector", describe(x))
  x <- trimws(as.character(x), whitespace = "[\\h\\v]")
  replace(x, x %in% c("", "NA"), NA)
}

# Returns the `parsed` values, or raises an error that names the first row whose `given` value did
# not parse. `must` says what the column must hold.
check_parsed <- function(parsed, given, arg, must) {
  bad <- which(is.na(parsed) & !is.na(given))[1]
  if (!is.na(bad)) {
    value <- quoted(format(given[bad]))
    abort("`", arg, "` must hold ", must, ", but row ", bad, " is ", value, ".", kind = "table")
  }
  parsed
}

as_numbers <- function(x, arg) {
  if (has_numbers(x)) {
    return(as.double(x))
  }
  x <- as_text(x, arg)
  x[tolower(x) %in% c("nan", "na", "n/a", "null")] <- NA
  check_parsed(suppressWarnings(as.double(x)), x, arg, "numbers")
}

# Returns ensemble members as numbers. Members that have names are numbered in sorted order.
as_member <- function(x, arg) {
  named <- function(error) as.double(factor(as_text(x, arg)))
  tryCatch(as_numbers(x, arg), smoothier_error = named)
}

# Refuses a column by which rows cannot be grouped or sorted.
check_key <- function(values, arg) {
  if (!is.atomic(values) || is.raw(values) || is.complex(values) || length(dim(values)) > 1) {
    abort_argument(arg, "be a plain column to group or order by", describe(values))
  }
}
