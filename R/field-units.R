# The units that files are written in, and how they convert.

# `scale` and `offset` lead to the first unit of the kind. A kg of water on a square metre is 1 mm.
new_unit <- function(kind, scale, spellings, offset = 0) {
  data.frame(spelling = spellings, kind = kind, scale = scale, offset = offset)
}

amount_units <- rbind(
  new_unit("length", 1, c(
    "mm", "millimeter", "millimetre", "kgm-2", "kg/m2", "l/m2", "lm-2", "mmofwaterequivalent"
  )),
  new_unit("length", 10, c("cm", "centimeter", "centimetre")),
  new_unit("length", 1e3, c("m", "meter", "metre", "gpm", "mofwaterequivalent", "mofwater")),
  new_unit("length", 1e6, c("km", "kilometer", "kilometre")),
  new_unit("length", 25.4, c("in", "inch", "inches")),
  new_unit("length", 304.8, c("ft", "foot", "feet")),
  new_unit("length", 1609344, c("mi", "mile")),
  new_unit("length", 1852e3, c("nmi", "nauticalmile"))
)

known_units <- rbind(
  amount_units,
  new_unit("rate", 1852e3 / 3600, c("kt", "kts", "kn", "knot")),
  new_unit("rate", 1609344 / 3600, "mph"),
  new_unit("rate", 1e6 / 3600, c("kph", "kmh")),
  new_unit("temperature", 1, c("k", "kelvin", "degk", "degreek", "degreesk", "degreeskelvin")),
  new_unit("temperature", 1, offset = 273.15, c(
    "c", "degc", "degreec", "degreesc", "celsius", "degreecelsius", "degreescelsius", "degcelsius"
  )),
  new_unit("temperature", 5 / 9, offset = 459.67 * 5 / 9, c(
    "f", "degf", "degreef", "degreesf", "fahrenheit", "degreefahrenheit", "degreesfahrenheit"
  )),
  new_unit("pressure", 1, c("pa", "pascal", "nm-2")),
  new_unit("pressure", 100, c("hpa", "hectopascal", "mb", "mbar", "millibar")),
  new_unit("pressure", 1e3, "kpa"),
  new_unit("pressure", 1e5, "bar"),
  new_unit("share", 1, c("1", "fraction", "0-1", "proportion", "kgkg-1", "kg/kg")),
  new_unit("share", 1e-2, c("%", "percent", "percentage")),
  new_unit("share", 1e-3, c("gkg-1", "g/kg")),
  new_unit("reflectivity", 1, "dbz"),
  new_unit("energy", 1, c("jkg-1", "j/kg", "m2s-2", "m2/s2"))
)

plain_spelling <- function(units) {
  units <- gsub("\u00b0", "deg", chartr("\u00b2", "2", tolower(units)))
  gsub("[][(){}*^ _]|[.](?![0-9])", "", sub(" per ", "/", units), perl = TRUE)
}

# The `kind`, `scale` and `offset` of each of `units`, with NA for one that is not known.
parse_units <- function(units) {
  distinct <- unique(units)
  words <- plain_spelling(distinct)
  parsed <- take(known_units[-1], match_singular(words, known_units$spelling))
  for (place in which(is.na(parsed$kind) & !is.na(words))) {
    scale <- rate_scale(words[place])
    if (!is.na(scale)) parsed <- Map(replace, parsed, place, list("rate", scale, 0))
  }
  take(parsed, match(units, distinct))
}

# In mm per second, for a length over a time such as "kgm-2s-1", "mm/h" or "mm/10min".
rate_scale <- function(word) {
  amounts <- amount_units[startsWith(word, amount_units$spelling), ]
  per <- substring(rep(word, nrow(amounts)), nchar(amounts$spelling) + 1)
  is_per <- grepl("^s?/|-1$", per)
  scales <- amounts$scale / duration_seconds(ifelse(is_per, gsub("^s?/|-1$", "", per), NA))
  scales[!is.na(scales)][1]
}

# The `factor` and `shift` that take values `from` some parsed units `to` others. They are NA where
# there is no way. A rate and an amount convert through `seconds`.
unit_conversion <- function(from, to, seconds) {
  seconds[seconds %in% 0] <- NA
  through <- rep(NA_real_, length(from$kind))
  through[which(from$kind == to$kind)] <- 1
  through <- ifelse(from$kind %in% "rate" & to$kind %in% "length", seconds, through)
  through <- ifelse(from$kind %in% "length" & to$kind %in% "rate", 1 / seconds, through)
  list(factor = from$scale / to$scale * through, shift = (from$offset - to$offset) / to$scale)
}

# Why unit_conversion() found no way.
conversion_problem <- function(from, to) {
  lacks_period <- setequal(parse_units(c(from, to))$kind, c("rate", "length"))
  paste0(
    "its units, ", quoted(from), ", do not convert to ", quoted(to),
    if (lacks_period) " without the period of the amount, which is not known"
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
  parsed <- lapply(c(first, second), parse_units)
  first == second || !is.na(parsed[[1]]$kind) && isTRUE(all.equal(parsed[[1]], parsed[[2]]))
}

# The spellings that tables use, so that "kg m-2" pools with "mm".
common_units <- c(
  "mm", "cm", "m", "km", "in", "ft", "mm/h", "mm/s", "mm/d", "in/h", "m/s", "km/h", "kt", "K",
  "degC",
  "degF", "Pa", "hPa", "%", "dBZ", "J/kg"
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
