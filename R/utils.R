# Small helpers that belong to no family.

cat_line <- function(label, values, count = 1) {
  cat(label, if (count > 1) paste0(" (", count, ")"), ": ", toString(values), "\n", sep = "")
}

`%or%` <- function(x, otherwise) {
  if (length(x) == 0) otherwise else x
}

`%||%` <- function(x, otherwise) {
  if (is.null(x)) otherwise else x
}

# Some rows of a list of columns. A data frame would do this many times more slowly.
take <- function(columns, rows) {
  lapply(columns, `[`, rows)
}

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

# Numbers the distinct rows of some columns, in order of first appearance.
row_codes <- function(...) {
  as.vector(vctrs::vec_group_id(vctrs::data_frame(..., .name_repair = "minimal")))
}

# The same for a list of `columns`.
codes_of <- function(columns) {
  do.call(row_codes, unname(columns))
}

# Counts the rows of each of some `codes`, in their order.
ranks_within <- function(codes) {
  replace(codes, order(codes), sequence(tabulate(codes)))
}

# A list for a message, cut short if it is long.
some_of <- function(words, most = 8) {
  rest <- length(words) - most
  paste0(toString(utils::head(words, most)), if (rest > 0) paste0(" and ", rest, " more"))
}

has_distinct_names <- function(x) {
  names <- names(x)
  length(names) > 0 && !anyNA(names) && all(nzchar(names)) && !anyDuplicated(names)
}

without_na <- function(texts) {
  replace(as.character(texts), is.na(texts), "")
}

quote_each <- function(words) {
  encodeString(words, quote = "\"")
}

# An order that is the same in every locale. The method refuses accents in the native encoding.
radix_order <- function(columns) {
  columns <- lapply(unname(columns), function(own) if (is.character(own)) enc2utf8(own) else own)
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

count_of <- function(count, noun) {
  as.character(cli::pluralize("{count} {noun}{cli::qty(count)}{?s}"))
}

# On a network share, Windows may deny a permission that it then grants, so a denial is tried.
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

# What lasts as long as the R process.
session <- list2env(list(defaults = list()), parent = emptyenv())

sides <- c("forecast", "observed")

# This does without vctrs, which takes longer to load than most verifications take to run.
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
