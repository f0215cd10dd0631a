# The units that files are written in, and how they convert.

# `scale` and `offset` lead to the first unit of the `kind`. 1 kg of water on 1 m2 is 1 mm.
# Some units are used for only one `quantity`.
new_unit <- function(kind, scale, spellings, offset = 0, quantity = kind) {
  data.frame(spelling = spellings, kind = kind, scale = scale, offset = offset, quantity = quantity)
}

# The units that are not a product of powers of `unit_symbols`.
known_units <- rbind(
  new_unit("length", 1e3, "gpm"),
  new_unit("rate", 1852e3 / 3600, c("kt", "kts", "kn", "knot"), quantity = "speed"),
  new_unit("rate", 1609344 / 3600, "mph", quantity = "speed"),
  new_unit("rate", 1e6 / 3600, c("kph", "kmh"), quantity = "speed"),
  new_unit("temperature", 1, c("k", "kelvin", "degk", "degreek", "degreesk", "degreeskelvin")),
  new_unit("temperature", 1, offset = 273.15, c(
    "c", "degc", "degreec", "degreesc", "celsius", "degreecelsius", "degreescelsius", "degcelsius"
  )),
  new_unit("temperature", 5 / 9, offset = 459.67 * 5 / 9, c(
    "f", "degf", "degreef", "degreesf", "fahrenheit", "degreefahrenheit", "degreesfahrenheit"
  )),
  new_unit("share", 1, c("1", "fraction", "0-1", "proportion")),
  new_unit("share", 1e-2, c("%", "percent", "percentage")),
  new_unit("reflectivity", 1, "dbz")
)

plain_spelling <- function(units) {
  units <- gsub("\u00b0", "deg", chartr("\u00b2", "2", tolower(units)))
  gsub("[][(){}*^ _]|[.](?![0-9])", "", sub(" per ", "/", units), perl = TRUE)
}

# The `kind`, `scale`, `offset` and `quantity` of each of `units`, with NA for what is not known.
parse_units <- function(units) {
  distinct <- unique(units)
  parsed <- take(known_units[-1], match_singular(plain_spelling(distinct), known_units$spelling))
  for (place in which(is.na(parsed$kind) & !distinct %in% c(NA, ""))) {
    product <- remembered_product(distinct[place])
    if (!is.null(product)) parsed <- Map(replace, parsed, place, product)
  }
  take(parsed, match(units, distinct))
}

# Parsing takes a millisecond, and a call asks about the same units many times.
remembered_product <- function(text) {
  if (!text %in% names(session$products)) session$products[text] <- list(parse_product(text))
  session$products[[text]]
}

# The `factor` and `shift` that take values `from` some parsed units `to` others. They are NA where
# there is no way. A rate and an amount of water convert through `seconds`.
unit_conversion <- function(from, to, seconds) {
  is_water <- from$quantity %in% c("water", NA) & to$quantity %in% c("water", NA)
  seconds <- ifelse(is_water & !seconds %in% 0, seconds, NA)
  is_alike <- from$kind == to$kind & (
    from$kind != "rate" | !(from$quantity != to$quantity) %in% TRUE
  )
  through <- ifelse(is_alike, 1, NA_real_)
  through <- ifelse(from$kind %in% "rate" & to$kind %in% "length", seconds, through)
  through <- ifelse(from$kind %in% "length" & to$kind %in% "rate", 1 / seconds, through)
  list(factor = from$scale / to$scale * through, shift = (from$offset - to$offset) / to$scale)
}

# Why unit_conversion() found no way for a `quantity`.
conversion_problem <- function(from, to, quantity) {
  parsed <- parse_units(c(from, to))
  lacks_period <- setequal(parsed$kind, c("rate", "length")) &&
    all(c(quantity, parsed$quantity[2]) %in% c("water", NA))
  paste0(
    "its units, ", quoted(from), ", ",
    if (quantity %in% c("speed", "length")) paste0("are of a ", quantity, " and "),
    "do not convert to ", quoted(to),
    if (lacks_period) " without the period of the sum, which is not known. See set_periods()"
  )
}

check_units <- function(units) {
  if (is.null(units) || isFALSE(units)) {
    return(units)
  }
  units <- check_strings(units, "units")
  if (is.na(parse_units(units)$kind)) {
    abort_argument("units", "be FALSE or a unit such as \"mm\", \"mm/h\" or \"K\"", quoted(units))
  }
  units
}

are_same_units <- function(first, second) {
  parsed <- lapply(c(first, second), function(own) parse_units(own)[c("kind", "scale", "offset")])
  first == second || !is.na(parsed[[1]]$kind) && isTRUE(all.equal(parsed[[1]], parsed[[2]]))
}

# The spellings that tables use, so that "kg m-2" pools with "mm".
common_units <- c(
  "mm", "cm", "m", "km", "in", "ft", "mm/h", "mm/s", "mm/d", "in/h", "m/s", "km/h", "kt", "K",
  "degC", "degF", "Pa", "hPa", "%", "dBZ", "J/kg"
)

common_spelling <- function(units) {
  units <- as.character(units)
  if (all(is.na(units) | units %in% common_units)) {
    return(units)
  }
  meanings <- lapply(list(units, common_units), function(own) {
    parsed <- parse_units(own)
    paste(parsed$kind, signif(parsed$scale, 10), signif(parsed$offset, 10))
  })
  found <- match(meanings[[1]], meanings[[2]])
  ifelse(is.na(found), units, common_units[found])
}

is_percent <- function(units) {
  parsed <- parse_units(units %||% NA_character_)
  (parsed$kind == parse_units("%")$kind & parsed$scale == parse_units("%")$scale) %in% TRUE
}
