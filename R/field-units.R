# Parses the units that files are written in, and converts between them. A parsed unit has:
#
# * a `kind`, such as "length", "rate" or "temperature". 1 kg of water on 1 m2 is a length of 1 mm;
# * a `scale` and an `offset`: `value * scale + offset` is in the kind's base unit, such as mm, mm/s
#   or K;
# * the `quantity` that it measures, such as "water" or "speed", or NA if it serves several.

# Returns rows of `known_units`, one for each of the `spellings` of a unit.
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

# Respells `units` as `known_units` has them: in lower case, and without spaces or brackets.
plain_spelling <- function(units) {
  units <- gsub("\u00b0", "deg", chartr("\u00b2", "2", tolower(units)))
  gsub("[][(){}*^ _]|[.](?![0-9])", "", sub(" per ", "/", units), perl = TRUE)
}

# Returns the columns `kind`, `scale`, `offset` and `quantity`, with a row for each of `units`. A
# unit that is not known has NA.
parse_units <- function(units) {
  distinct <- unique(units)
  parsed <- take(known_units[-1], match_singular(plain_spelling(distinct), known_units$spelling))
  for (place in which(is.na(parsed$kind) & !distinct %in% c(NA, ""))) {
    product <- remembered_product(distinct[place])
    if (!is.null(product)) parsed <- Map(replace, parsed, place, product)
  }
  take(parsed, match(units, distinct))
}

# Returns parse_product() of a `text`, which is computed once in an R session. Parsing takes a
# millisecond, and a call asks about the same units many times.
remembered_product <- function(text) {
  if (!text %in% names(session$products)) session$products[text] <- list(parse_product(text))
  session$products[[text]]
}

# Returns the `factor` and the `shift` that take values `from` some parsed units `to` others. The
# factor is NA where they do not convert. A rate and an amount of water convert through the
# `seconds` of the amount's period.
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

# Returns a clause that says why the units `from` of a `quantity` do not convert `to` others.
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
  parsed <- lapply(c(first, second), function(unit) parse_units(unit)[c("kind", "scale", "offset")])
  first == second || !is.na(parsed[[1]]$kind) && isTRUE(all.equal(parsed[[1]], parsed[[2]]))
}

# The spellings of units that score tables use, so that "kg m-2" pools with "mm".
common_units <- c(
  "mm", "cm", "m", "km", "in", "ft", "mm/h", "mm/s", "mm/d", "in/h", "m/s", "km/h", "kt", "K",
  "degC", "degF", "Pa", "hPa", "%", "dBZ", "J/kg"
)

# Respells each of `units` as the element of `common_units` that means the same, if there is one.
common_spelling <- function(units) {
  units <- as.character(units)
  if (all(is.na(units) | units %in% common_units)) {
    return(units)
  }
  meanings <- lapply(list(units, common_units), function(spellings) {
    parsed <- parse_units(spellings)
    paste(parsed$kind, signif(parsed$scale, 10), signif(parsed$offset, 10))
  })
  indices <- match(meanings[[1]], meanings[[2]])
  ifelse(is.na(indices), units, common_units[indices])
}

is_percent <- function(units) {
  parsed <- parse_units(units %||% NA_character_)
  (parsed$kind == parse_units("%")$kind & parsed$scale == parse_units("%")$scale) %in% TRUE
}
