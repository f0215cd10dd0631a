# Parses units that are products of powers, such as "kg m-2 s-1", "kg/(m^2 s)" or "1/100 mm". A
# "symbol" is one unit in such a product. `powers` are the exponents of mass, length and time, and
# `scale` is the size in kg, m and s: "km/h" has the powers 0, 1, -1 and the scale 1000 / 3600.

# Returns rows of `unit_symbols`, one for each of the `spellings` of a symbol.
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

# The kind of unit that each set of powers is. `scale` converts from kg, m and s to the kind's base
# unit, such as mm for a length and mm/s for a rate. 1 kg of water on 1 m2 is a length of 1 mm.
unit_kinds <- data.frame(
  powers = c("0, 1, 0", "1, -2, 0", "0, 1, -1", "1, -2, -1", "1, -1, -2", "0, 2, -2", "0, 0, 0"),
  kind = c("length", "length", "rate", "rate", "pressure", "energy", "share"),
  scale = c(1e3, 1, 1e3, 1, 1, 1, 1)
)

# Returns the `kind`, `scale`, `offset` and `quantity` of one unit, as parse_units() does, or NULL
# if the `text` is no product of a known kind. This `scale` is in the kind's base unit.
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
  # Rain comes in metres too, and in metres a second, so the quantity of those units is left open.
  quantity <- switch(kind,
    length = if (is_water || scale < 100) "water" else if (scale != 1e3) "length" else NA,
    rate = if (is_water || scale <= 1) "water" else if (scale != 1e3) "speed" else NA,
    kind
  )
  list(kind = kind, scale = scale, offset = 0, quantity = quantity)
}

# Returns the `scale` and the `powers` of the product in a `text`, or NULL if it is no product. All
# that follows a slash divides.
multiply_symbols <- function(text) {
  number <- "[0-9]*[.]?[0-9]+(?:e[-+]?[0-9]+)?"
  # 1. Respell the text with spaces between words and bare powers: "kg/(m^2 s)" is "kg/ m2 s".
  text <- gsub("[*][*]|[]^[{}]", "", gsub("[ _]per[ _]", "/", text))
  text <- trimws(gsub("[()*_\u00b7]|[.](?![0-9])", " ", text, perl = TRUE))
  # 2. Take off a leading fraction, as in "1/100 mm", and split the rest at its slashes.
  fraction <- regmatches(text, regexec(paste0("^(", number, ")/(", number, ")(.*)"), text))[[1]]
  scale <- if (length(fraction) > 0) as.double(fraction[2]) / as.double(fraction[3]) else 1
  parts <- strsplit(if (length(fraction) > 0) fraction[4] else text, "/", fixed = TRUE)[[1]]
  # 3. Each part must consist of words: letters, perhaps after a count and before a power.
  term <- paste0(" *(", number, ")? *([a-z]+)([-+]?[0-9]+)? *")
  left_over <- gsub(term, "", parts, perl = TRUE)
  if (!grepl("[^/]$", text) || length(parts) == 0 || any(nzchar(left_over))) {
    return(NULL)
  }
  # 4. Multiply the words' scales, and add up their powers.
  words <- regmatches(parts, gregexpr(term, parts, perl = TRUE))
  pieces <- regmatches(unlist(words), regexec(term, unlist(words), perl = TRUE))
  factors <- Map(word_factor, pieces, rep(seq_along(parts), lengths(words)) > 1)
  scale <- Reduce(`*`, lapply(factors, `[[`, "scale"), scale)
  powers <- Reduce(`+`, lapply(factors, `[[`, "powers"), c(0, 0, 0))
  if (isTRUE(is.finite(scale) & scale > 0)) list(scale = scale, powers = powers + 0)
}

# Returns the `scale` and the `powers` of one word of a product. `pieces` holds the whole word, its
# count, its letters and its power. `divides` says whether the word follows a slash.
word_factor <- function(pieces, divides) {
  power <- if (nzchar(pieces[4])) as.double(pieces[4]) else 1
  symbols <- unit_symbols[symbol_rows(pieces[3], nzchar(pieces[4])), ]
  exponents <- c(rep(1, nrow(symbols) - 1), power)
  if (divides) exponents <- -abs(exponents)
  count <- if (nzchar(pieces[2])) as.double(pieces[2]) else 1
  list(
    scale = count^sign(exponents[1]) * prod(symbols$scale^exponents),
    powers = colSums(symbols[c("mass", "length", "time")] * exponents)
  )
}

# Returns the row of `unit_symbols` that a `word` spells, or NA. Before a power, two symbols may be
# written together, as in "kgm-2", and the result then has both rows.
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
