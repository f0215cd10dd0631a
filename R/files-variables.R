# Handles compound variables, which are made of others: "RAINC + RAINNC" and "hypot(10u, 10v)". The
# text is parsed, and never evaluated. Each variable that it names is an *operand*.

# Returns the `name` of each operand in a `text`, and the `component` of the vector that it adds to.
# Returns NULL if the text is a single name.
parse_variable <- function(text) {
  inner <- sub("^ *hypot *[(](.*)[)] *$", "\\1", text)
  split <- function(piece, mark) trimws(strsplit(paste0(piece, " "), mark, fixed = TRUE)[[1]])
  components <- lapply(if (inner != text) split(inner, ",") else text, split, "+")
  names <- unlist(components)
  if (inner != text && length(components) < 2 || length(names) > 1 && !all(nzchar(names))) {
    must <- "be a name, a sum such as \"RAINC + RAINNC\", or such as \"hypot(10u, 10v)\""
    abort_argument("variable", must, quoted(text))
  }
  if (length(names) > 1) {
    list(name = names, component = rep(seq_along(components), lengths(components)))
  }
}

# Returns the `slices`, followed by new slices for the `variable` if that is a compound. Each new
# slice lists as its `operands` the slices that share its times, member and vertical level, and also
# its file if `by_file` is set.
with_compound <- function(slices, variable, where, by_file = FALSE) {
  formula <- if (is.character(variable) && !variable %in% slices$variable) parse_variable(variable)
  if (is.null(formula)) {
    return(slices)
  }
  rows <- lapply(formula$name, choose_variable, slices = slices, where = where)
  # 1. Code the slices by what operands must share. Operands that have one vertical level each may
  # differ in it.
  has_vertical_levels <- any(
    vapply(rows, function(operand_rows) length(unique(slices$level_name[operand_rows])) > 1, NA)
  )
  keys <- c(
    "valid_time", "reference_time", "period", "member", if (has_vertical_levels) "level_name"
  )
  codes <- codes_of(slices[c(keys, if (by_file) "path")])
  # 2. Find the `partners`: a row for each slice of the first operand, and a column for each
  # operand. Slices that have the same code are paired in order.
  turns <- lapply(rows, function(operand_rows) {
    paste(codes[operand_rows], ranks_within(row_codes(codes[operand_rows])))
  })
  partners <- do.call(
    cbind, Map(function(operand_rows, turn) operand_rows[match(turns[[1]], turn)], rows, turns)
  )
  # 3. Make the new slices from those of the first operand.
  compound <- take(slices, rows[[1]])
  compound$variable[] <- variable
  compound$aliases[] <- compound$plain_names[] <- NA
  ratios <- operand_ratios(slices, partners)
  addresses <- slices[c("path", "format", "layer", "row", "revision", "stamp")]
  compound$operands <- lapply(seq_len(nrow(partners)), function(row) {
    c(take(addresses, partners[row, ]), list(ratio = ratios[row, ], component = formula$component))
  })
  # 4. Give a new slice the first problem of its operands: absence, unfit units or damage.
  for (operand in seq_along(rows)) {
    partner <- partners[, operand]
    name <- quoted(formula$name[operand])
    problems <- ifelse(is.na(ratios[, operand]), paste("has", name, "in units that do not fit"), NA)
    problems[is.na(partner)] <- paste("has no", name, "for the same time, member and level")
    problems <- ifelse(is.na(problems), slices$problem[partner], problems)
    compound$problem <- as.character(ifelse(is.na(compound$problem), problems, compound$problem))
  }
  bind_columns(list(slices, compound))
}

# Returns the factor that brings each of the `partners` to the units of the first in its row, or NA
# if no factor alone does.
operand_ratios <- function(slices, partners) {
  firsts <- rep(partners[, 1], ncol(partners))
  units <- slice_units(slices)
  change <- unit_conversion(take(units, c(partners)), take(units, firsts), NA)
  is_same <- mapply(identical, slices$units[partners], slices$units[firsts])
  matrix(ifelse(is_same, 1, ifelse(change$shift == 0, change$factor, NA)), nrow(partners))
}

# Returns the `terms`, with each term of a compound variable replaced by one term for each operand.
expand_operands <- function(terms) {
  terms$component <- rep(1, length(terms$path))
  is_compound <- lengths(terms$operands) > 0
  if (any(is_compound)) {
    operands <- bind_columns(terms$operands[is_compound])
    counts <- pmax(1, lengths(lapply(terms$operands, `[[`, "path")))
    terms <- take(terms, rep(seq_along(counts), counts))
    rows <- rep(is_compound, counts)
    operands$factor <- terms$factor[rows] * operands$ratio
    for (name in setdiff(names(operands), "ratio")) terms[[name]][rows] <- operands[[name]]
  }
  terms[names(terms) != "operands"]
}

# Warns if `variable` has selected a derived variable, such as a maximum or a spread. A name does
# that only where the plain variable is not there.
warn_of_derived <- function(slices, variable) {
  names <- if (is.character(variable)) parse_variable(variable)$name %||% variable
  derived <- take(slices, !duplicated(slices$variable) & !is.na(slices$plain_names))
  for (name in names) {
    is_derived <- is_among(name, derived$plain_names, tolower) &
      !is_among(name, paste0(derived$variable, "\t", derived$aliases), tolower)
    if (any(is_derived)) {
      first <- take(derived, which(is_derived)[1])
      warn(
        quoted(first$path), " has no plain ", quoted(name), ", so ", quoted(first$variable),
        " is used, which is derived from it. Give that name if you mean it."
      )
    }
  }
}
