# Small helpers that belong to no family. A "list of columns" is a named list of vectors of one
# length, which stands in for a data frame where speed matters.

# Prints a line such as "Members (3): 1, 2, 3". A `count` of 1 is not shown.
cat_line <- function(label, values, count = 1) {
  cat(label, if (count > 1) paste0(" (", count, ")"), ": ", toString(values), "\n", sep = "")
}

`%or%` <- function(x, otherwise) {
  if (length(x) == 0) otherwise else x
}

`%||%` <- function(x, otherwise) {
  if (is.null(x)) otherwise else x
}

# Returns some `rows` of a list of `columns`. A data frame would do this many times more slowly.
take <- function(columns, rows) {
  lapply(columns, `[`, rows)
}

# Returns a list of empty numeric columns with these `names`.
no_rows <- function(names) {
  sapply(names, function(name) numeric(), simplify = FALSE)
}

# Joins lists of columns, one below the other.
bind_columns <- function(parts) {
  columns <- as.list(parts[[1]])
  if (length(parts) > 1) {
    for (name in names(columns)) {
      columns[name] <- list(unlist(lapply(parts, `[[`, name), FALSE, FALSE))
    }
  }
  columns
}

# Numbers the distinct rows of the columns in `...`, in order of first appearance.
row_codes <- function(...) {
  as.vector(vctrs::vec_group_id(vctrs::data_frame(..., .name_repair = "minimal")))
}

# Numbers the distinct rows of a list of `columns`, in order of first appearance.
codes_of <- function(columns) {
  do.call(row_codes, unname(columns))
}

# Numbers the occurrences of each code: `c(1, 2, 1, 1)` gives `c(1, 1, 2, 3)`.
ranks_within <- function(codes) {
  replace(codes, order(codes), sequence(tabulate(codes)))
}

# Joins `words` with commas for a message, and cuts a long list short: "a, b and 3 more".
some_of <- function(words, most = 8) {
  rest <- length(words) - most
  paste0(toString(utils::head(words, most)), if (rest > 0) paste0(" and ", rest, " more"))
}

has_distinct_names <- function(x) {
  names <- names(x)
  length(names) > 0 && !anyNA(names) && all(nzchar(names)) && !anyDuplicated(names)
}

# Returns the `texts` as strings, with "" in place of NA.
without_na <- function(texts) {
  replace(as.character(texts), is.na(texts), "")
}

quote_each <- function(words) {
  encodeString(words, quote = "\"")
}

# Returns the order that sorts the rows of some `columns`, which is the same in every locale. Text
# is converted to UTF-8, since the radix method refuses accents in the native encoding.
radix_order <- function(columns) {
  columns <- lapply(unname(columns), function(column) {
    if (is.character(column)) enc2utf8(column) else column
  })
  do.call(order, c(columns, method = "radix"))
}

# Numbers the distinct rows of some `columns` in ascending order.
sorted_ranks <- function(columns) {
  if (length(columns) == 0) {
    return(NULL)
  }
  codes <- codes_of(columns)
  firsts <- match(seq_len(max(codes, 0)), codes)
  order(radix_order(take(columns, firsts)))[codes]
}

# Returns a text such as "1 case" or "3 cases".
count_of <- function(count, noun) {
  paste(format(count, scientific = FALSE), if (count == 1) noun else paste0(noun, "s"))
}

# Says whether each file or folder can be read. On a network share, Windows may report a denial and
# then grant the access, so a path that seems denied is opened to find out.
can_read <- function(paths) {
  is_allowed <- ifelse(dir.exists(paths), file.access(paths, 5), file.access(paths, 4)) == 0
  opens <- function(path) {
    if (dir.exists(path)) {
      return(any(file.exists(list.files(path, full.names = TRUE))))
    }
    tryCatch(is.raw(suppressWarnings(readBin(path, "raw"))), error = function(error) FALSE)
  }
  denied <- which(!is_allowed & file.exists(paths))
  replace(is_allowed, denied, vapply(paths[denied], opens, NA))
}

# The package's state, which lasts as long as the R process: the registry of metrics, remembered
# results, and which messages were given. `defaults` holds each metric's checked default settings.
session <- list2env(list(defaults = list()), parent = emptyenv())

# The two sides of a comparison.
sides <- c("forecast", "observed")

# Makes a data frame of a list of `columns`, by default a score table. It avoids vctrs, which takes
# longer to load than most verifications take to run.
new_table <- function(columns, class = "smoothier_scores", failures = NULL) {
  rows <- if (length(columns) > 0) NROW(columns[[1]]) else 0L
  attributes(columns) <- list(
    names = names(columns), row.names = .set_row_names(rows), class = c(class, "data.frame"),
    failures = failures
  )
  columns
}

# Registers a `method` for another package's `class`, unless a loaded package already has one.
register_absent_method <- function(generic, class, method) {
  if (is.null(utils::getS3method(generic, class, optional = TRUE, envir = baseenv()))) {
    registerS3method(generic, class, method, baseenv())
  }
}
