# Variables that are made of others: "RAINC + RAINNC" and "hypot(10u, 10v)". The text is parsed, and
# never evaluated.

# The `name` of each operand, and the `component` of the vector that it adds to. NULL for one name.
parse_variable <- function(text) {
  inner <- sub("^ *hypot *[(](.*)[)] *$", "\\1", text)
  split <- function(own, mark) trimws(strsplit(paste0(own, " "), mark, fixed = TRUE)[[1]])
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

# The `slices`, and after them those of the `variable` if that is made of others. Each of these has
# the `operands` that share its times, member and level, and also its file if they are `by_file`.
with_compound <- function(slices, variable, where, by_file = FALSE) {
  formula <- if (is.character(variable) && !variable %in% slices$variable) parse_variable(variable)
  if (is.null(formula)) {
    return(slices)
  }
  rows <- lapply(formula$name, choose_variable, slices = slices, where = where)
  has_levels <- any(vapply(rows, function(own) length(unique(slices$level_name[own])) > 1, NA))
  keys <- c("valid_time", "reference_time", "period", "member", if (has_levels) "level_name")
  codes <- codes_of(slices[c(keys, if (by_file) "path")])
  turns <- lapply(rows, function(own) paste(codes[own], ranks_within(row_codes(codes[own]))))
  partners <- do.call(cbind, Map(function(own, turn) own[match(turns[[1]], turn)], rows, turns))
  compound <- take(slices, rows[[1]])
  compound$variable[] <- variable
  compound$aliases[] <- compound$plain_names[] <- NA
  ratios <- operand_ratios(slices, partners)
  addresses <- slices[c("path", "format", "layer", "row", "revision", "stamp")]
  compound$operands <- lapply(seq_len(nrow(partners)), function(row) {
    c(take(addresses, partners[row, ]), list(ratio = ratios[row, ], component = formula$component))
  })
  for (operand in seq_along(rows)) {
    own <- partners[, operand]
    name <- quoted(formula$name[operand])
    problems <- ifelse(is.na(ratios[, operand]), paste("has", name, "in units that do not fit"), NA)
    problems[is.na(own)] <- paste("has no", name, "for the same time, member and level")
    problems <- ifelse(is.na(problems), slices$problem[own], problems)
    compound$problem <- as.character(ifelse(is.na(compound$problem), problems, compound$problem))
  }
  bind_columns(list(slices, compound))
}

# What brings each of the `partners` to the units of the first in its row, or NA.
operand_ratios <- function(slices, partners) {
  firsts <- rep(partners[, 1], ncol(partners))
  units <- slice_units(slices)
  change <- unit_conversion(take(units, c(partners)), take(units, firsts), NA)
  is_same <- mapply(identical, slices$units[partners], slices$units[firsts])
  matrix(ifelse(is_same, 1, ifelse(change$shift == 0, change$factor, NA)), nrow(partners))
}

# The `terms`, with each term of a compound variable replaced by one term for each operand.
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

# A name selects a maximum, a spread or the like only where the plain variable is not there.
warn_of_derived <- function(slices, variable) {
  names <- if (is.character(variable)) parse_variable(variable)$name %||% variable
  own <- take(slices, !duplicated(slices$variable) & !is.na(slices$plain_names))
  for (name in names) {
    is_derived <- is_among(name, own$plain_names, tolower) &
      !is_among(name, paste0(own$variable, "\t", own$aliases), tolower)
    if (any(is_derived)) {
      first <- take(own, which(is_derived)[1])
      warn(
        quoted(first$path), " has no plain ", quoted(name), ", so ", quoted(first$variable),
        " is used, which is derived from it. Give that name if you mean it."
      )
    }
  }
}
