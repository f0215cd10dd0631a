# Brings the terms of each case to the same units.

# For each term, the row of the first term on a `side` of its case.
first_terms <- function(terms, side) {
  rows <- which(terms$side == side)
  rows[match(terms$case, terms$case[rows])]
}

# Gives each term the `factor` and `shift` that bring it to the `target` units of its case.
convert_units <- function(work, units, thresholds = NULL) {
  terms <- work$terms
  count <- length(terms$case)
  observed <- first_terms(terms, 2)
  other <- ifelse(terms$side == 1, observed, first_terms(terms, 1))
  other <- ifelse(is.na(other), seq_len(count), other)
  is_alike <- (plain_spelling(terms$units) == plain_spelling(terms$units[other])) %in% TRUE
  work$terms[c("factor", "shift", "is_celsius", "target")] <- list(
    terms$weight, numeric(count), logical(count), replace(terms$units, !is_alike, NA)
  )
  if (isFALSE(units) || count == 0) {
    return(work)
  }
  from <- slice_units(terms)
  work <- compare_sides(work, other)
  leading <- ifelse(is.na(from$kind[observed]), first_terms(terms, 1), observed)
  targets <- rep_len(units %||% terms$units[leading], count)
  if (is.null(units) && any(thresholds < 100 & thresholds > -Inf)) {
    work$terms$is_celsius <- is_grib_temperature(terms, targets)
    targets[work$terms$is_celsius] <- "degC"
  }
  work$terms$target <- targets
  to <- parse_units(targets)
  change <- unit_conversion(from, to, amount_periods(terms, from, other))
  is_known <- !is.na(from$kind) & !is.na(to$kind)
  work$terms$factor[is_known] <- (terms$weight * change$factor)[is_known]
  work$terms$shift[is_known] <- change$shift[is_known]
  warn_of_unknown_units(terms, is.na(from$kind) & (!is_alike | !is.null(units)), other, units)
  fail_terms(work, is.na(work$terms$factor), "units", function(terms) {
    paste("cannot be used:", mapply(conversion_problem, terms$units, terms$target, terms$quantity))
  })
}

# The same for a forecast of probabilities, which become shares whatever the observation's units.
convert_probabilities <- function(work, units, thresholds) {
  terms <- work$terms
  is_observed <- terms$side == 2
  work$terms <- take(terms, is_observed)
  work <- convert_units(work, units, thresholds)
  forecast <- take(terms, !is_observed)
  observed <- match(forecast$case, work$terms$case)
  forecast[c("factor", "shift", "is_celsius", "target")] <- list(
    ifelse(is_percent(forecast$units), 0.01, 1), 0 * observed, work$terms$is_celsius[observed],
    rep("1", length(observed))
  )
  terms <- bind_columns(list(forecast, work$terms))
  work$terms <- take(terms, order(terms$case, terms$side))
  work
}

# A sum has its own period. A rate takes that of the amount that it is compared with.
amount_periods <- function(terms, units, other = seq_along(terms$period)) {
  periods <- replace(terms$period, units$kind %in% "length" & terms$statistic %in% "mean", NA)
  ifelse(units$kind %in% "rate" & units$kind[other] %in% "length", periods[other], periods)
}

# Earlier releases read GRIB through GDAL, which gives Celsius, and scripts rely on that.
is_grib_temperature <- function(terms, targets) {
  # A parameter with a description had no units in those releases, and may be a difference in K.
  is_kelvin <- terms$format == "grib" & terms$units %in% "K" & is.na(terms$description)
  is_celsius <- terms$case %in% terms$case[is_kelvin] & plain_spelling(targets) %in% "k"
  if (any(is_celsius)) {
    inform(
      "Thresholds below 100 on a GRIB temperature are taken as Celsius. ",
      "Say which you mean with `units = \"degC\"` or `units = \"K\"`."
    )
  }
  is_celsius
}

as_celsius <- function(thresholds) {
  thresholds - 273.15 * (thresholds >= 100)
}

warn_of_unknown_units <- function(terms, is_unknown, other, units) {
  is_stated <- !is.na(terms$units) | !is.na(terms$units[other]) | !is.null(units)
  first <- which(is_unknown & is_stated)[1]
  if (!is.na(first)) {
    own <- terms$units[first]
    warn(
      quoted(terms$path[first]), if (is.na(own)) " states no units" else " has the unknown units ",
      if (!is.na(own)) quoted(own), ", so its values are used as they are stored. ",
      "Say what they are in the column `units` of the table from list_fields(), and give that ",
      "table. If the stored values need no conversion, `units = FALSE` hides this warning."
    )
  }
}
