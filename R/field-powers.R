# Units that are products of powers, such as "kg m-2 s-1", "kg/(m^2 s)" or "1/100 mm".

# A `scale` in kg, m and s, and the powers of those.
new_symbol <- function(powers, scale, spellings) {
  data.frame(
    spelling = spellings, scale = scale, mass = powers[1], length = powers[2], time = powers[3]
  )
}

unit_symbols <- rbind(
  new_symbol(c(0, 1, 0), 1e-3, c("mm", "millimeter", "millimetre")),
  new_symbol(c(0, 1, 0), 1e-2, c("cm", "centimeter", "centimetre")),
  new_symbol(c(0, 1, 0), 1, c("m", "meter", "metre")),
  new_symbol(c(0, 1, 0), 1e3, c("km", "kilometer", "kilometre")),
  new_symbol(c(0, 1, 0), 0.0254, c("in", "inch", "inches")),
  new_symbol(c(0, 1, 0), 0.3048, c("ft", "foot", "feet")),
  new_symbol(c(0, 1, 0), 1609.344, c("mi", "mile")),
  new_symbol(c(0, 1, 0), 1852, c("nmi", "nauticalmile")),
  new_symbol(c(0, 3, 0), 1e-3, c("l", "liter", "litre")),
  new_symbol(c(1, 0, 0), c(1, 1, 1e-3, 1e-3), c("kg", "kilogram", "g", "gram")),
  new_symbol(c(0, 0, 1), unname(time_units), names(time_units)),
  new_symbol(c(1, 1, -2), 1, c("n", "newton")),
  new_symbol(c(1, 2, -2), 1, c("j", "joule")),
  new_symbol(c(1, -1, -2), c(1, 1, 1e3, 1e5), c("pa", "pascal", "kpa", "bar")),
  new_symbol(c(1, -1, -2), 100, c("hpa", "hectopascal", "mb", "mbar", "millibar"))
)

# The kinds of unit by their powers, and what one in kg, m and s is in the first unit of its kind.
unit_kinds <- data.frame(
  powers = c("0, 1, 0", "1, -2, 0", "0, 1, -1", "1, -2, -1", "1, -1, -2", "0, 2, -2", "0, 0, 0"),
  kind = c("length", "length", "rate", "rate", "pressure", "energy", "share"),
  scale = c(1e3, 1, 1e3, 1, 1, 1, 1)
)

# One row of parse_units(), or NULL if the `text` is no such unit.
parse_product <- function(text) {
  text <- chartr("\u00b2\u00b3\u00b9\u207b", "231-", tolower(text))
  of_water <- "[ _]*of[ _]*water([ _]*equivalent)?"
  product <- multiply_symbols(sub(of_water, "", sub("nautical[ _]", "nautical", text)))
  row <- match(toString(product$powers), unit_kinds$powers)
  if (is.na(row)) {
    return(NULL)
  }
  kind <- unit_kinds$kind[row]
  scale <- signif(product$scale * unit_kinds$scale[row], 15)
  is_water <- product$powers[1] == 1 || grepl(of_water, text)
  # Rain comes in metres too, and in metres a second.
  quantity <- switch(kind,
    length = if (is_water || scale < 100) "water" else if (scale != 1e3) "length" else NA,
    rate = if (is_water || scale <= 1) "water" else if (scale != 1e3) "speed" else NA,
    kind
  )
  list(kind = kind, scale = scale, offset = 0, quantity = quantity)
}

# The `scale` and the `powers` of a product. All that follows a slash divides it.
multiply_symbols <- function(text) {
  number <- "[0-9]*[.]?[0-9]+(?:e[-+]?[0-9]+)?"
  text <- gsub("[*][*]|[]^[{}]", "", gsub("[ _]per[ _]", "/", text))
  text <- trimws(gsub("[()*_\u00b7]|[.](?![0-9])", " ", text, perl = TRUE))
  fraction <- regmatches(text, regexec(paste0("^(", number, ")/(", number, ")(.*)"), text))[[1]]
  scale <- if (length(fraction) > 0) as.double(fraction[2]) / as.double(fraction[3]) else 1
  parts <- strsplit(if (length(fraction) > 0) fraction[4] else text, "/", fixed = TRUE)[[1]]
  term <- paste0(" *(", number, ")? *([a-z]+)([-+]?[0-9]+)? *")
  left_over <- gsub(term, "", parts, perl = TRUE)
  if (!grepl("[^/]$", text) || length(parts) == 0 || any(nzchar(left_over))) {
    return(NULL)
  }
  words <- regmatches(parts, gregexpr(term, parts, perl = TRUE))
  pieces <- regmatches(unlist(words), regexec(term, unlist(words), perl = TRUE))
  factors <- Map(word_factor, pieces, rep(seq_along(parts), lengths(words)) > 1)
  scale <- Reduce(`*`, lapply(factors, `[[`, "scale"), scale)
  powers <- Reduce(`+`, lapply(factors, `[[`, "powers"), c(0, 0, 0))
  if (isTRUE(is.finite(scale) & scale > 0)) list(scale = scale, powers = powers + 0)
}

# The `scale` and the `powers` of one word, which was `found` with its count, symbols and power.
word_factor <- function(found, divides) {
  power <- if (nzchar(found[4])) as.double(found[4]) else 1
  symbols <- unit_symbols[symbol_rows(found[3], nzchar(found[4])), ]
  own <- c(rep(1, nrow(symbols) - 1), power)
  if (divides) own <- -abs(own)
  count <- if (nzchar(found[2])) as.double(found[2]) else 1
  list(
    scale = count^sign(own[1]) * prod(symbols$scale^own),
    powers = colSums(symbols[c("mass", "length", "time")] * own)
  )
}

# The symbol that a `word` is, or NA. Before a power, two may run together, as in "kgm-2".
symbol_rows <- function(word, has_power) {
  whole <- match_singular(word, unit_symbols$spelling)
  is_plural <- !word %in% unit_symbols$spelling
  ends <- if (has_power && is_plural) rev(seq_len(min(nchar(word), 12) - 1))
  for (end in ends) {
    pair <- match(substring(word, c(1, end + 1), c(end, nchar(word))), unit_symbols$spelling)
    if (!anyNA(pair) && (is.na(whole) || end <= 2)) {
      return(pair)
    }
  }
  whole
}
