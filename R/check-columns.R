# Columns of tables that people bring, often through read.csv(). A blank is NA.

as_text <- function(x, arg) {
  if (!is.atomic(x) || is.null(x)) abort_argument(arg, "be a plain vector", describe(x))
  x <- trimws(as.character(x), whitespace = "[\\h\\v]")
  replace(x, x %in% c("", "NA"), NA)
}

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

# Members may have names.
as_member <- function(x, arg) {
  named <- function(error) as.double(factor(as_text(x, arg)))
  tryCatch(as_numbers(x, arg), smoothier_error = named)
}

check_key <- function(values, arg) {
  if (!is.atomic(values) || is.raw(values) || is.complex(values) || length(dim(values)) > 1) {
    abort_argument(arg, "be a plain column to group or order by", describe(values))
  }
}
