# Brings the terms of each case to the same units, which is the last step in describing its task.
#
# * A *case* is one forecast with its observation. Its *sides* are 1 (forecast) and 2 (observed).
# * A *term* is one 2-D field of a file, times a `weight`, in a sum that makes a field to be scored.
#   It has a `case`, a `side`, `units`, a `statistic` such as "sum", and a `period` in seconds.
# * The *work* holds the `terms` of all cases, and the reasons why cases have failed.
# * Parsed units have a `kind`: "length" for an amount such as mm, "rate" for mm/h, NA if unknown.
# * `thresholds` are the values that define an event, in the units in which a case is scored.
#
# Tables are lists of columns. take() picks rows, and bind_columns() stacks tables.

# Returns, for each term, the row of the first term on a `side` of its case, or NA.
first_terms <- function(terms, side) {
  rows <- which(terms$side == side)
  rows[match(terms$case, terms$case[rows])]
}

# Gives each term of the `work` the `factor` and `shift` that bring it to the `target` units of its
# case. The engine computes `value * factor + shift`, so the factor includes the term's weight.
# Fails the cases that cannot be converted.
#
# `units` is a string, NULL for the units of each case's observation, or FALSE for no conversion. A
# term `is_celsius` if its case is scored in Celsius only because of the `thresholds`.
convert_units <- function(work, units, thresholds = NULL) {
  terms <- work$terms
  count <- length(terms$case)
  # 1. Find the `other` term that each term is compared with: the first on the other side of its
  # case, or the term itself if the case has one side.
  observed <- first_terms(terms, 2)
  other <- ifelse(terms$side == 1, observed, first_terms(terms, 1))
  other <- ifelse(is.na(other), seq_len(count), other)
  # 2. Start with no conversion. The target is then known only where both sides have the same units.
  is_alike <- (plain_spelling(terms$units) == plain_spelling(terms$units[other])) %in% TRUE
  work$terms[c("factor", "shift", "is_celsius", "target")] <- list(
    terms$weight, numeric(count), logical(count), replace(terms$units, !is_alike, NA)
  )
  if (isFALSE(units) || count == 0) {
    return(work)
  }
  # 3. Fail the cases whose sides cannot be compared, such as wind and rain.
  from <- slice_units(terms)
  work <- compare_sides(work, other)
  # 4. Choose the target units. The forecast's serve where the observation's are unknown.
  leading <- ifelse(is.na(from$kind[observed]), first_terms(terms, 1), observed)
  targets <- rep_len(units %||% terms$units[leading], count)
  if (is.null(units) && any(thresholds < 100 & thresholds > -Inf)) {
    work$terms$is_celsius <- is_grib_temperature(terms, targets)
    targets[work$terms$is_celsius] <- "degC"
  }
  work$terms$target <- targets
  # 5. Convert the terms whose units and target are both known, and leave the rest as they are.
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

# Does the job of convert_units() for a forecast of probabilities. Only the observations are
# converted to `units`. The forecasts become shares from 0 to 1, so percentages are divided by 100.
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

# Returns, for each term, the seconds through which it converts between an amount and a rate: 2 mm/h
# over 3 hours is 6 mm. `units` are the terms' parsed units.
#
# A term has its own period, but a mean of amounts gets NA, since it is no total over its period. A
# rate that is compared with an amount, in the row `other`, takes the period of that amount.
amount_periods <- function(terms, units, other = seq_along(terms$period)) {
  periods <- replace(terms$period, units$kind %in% "length" & terms$statistic %in% "mean", NA)
  ifelse(units$kind %in% "rate" & units$kind[other] %in% "length", periods[other], periods)
}

# Says, for each term, whether its case has a GRIB temperature and would be scored in kelvin, given
# the `targets` of the terms. If any has, a message says that the thresholds are taken as Celsius.
# Earlier releases read GRIB through GDAL, which gives Celsius, and scripts rely on that.
is_grib_temperature <- function(terms, targets) {
  # A parameter with a description had no units in earlier releases, and may be a difference in K.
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

# Returns temperatures in Celsius. A value of 100 or more is taken to be in kelvin, and any other to
# be in Celsius already, so both 0 and 273.15 give 0.
as_celsius <- function(thresholds) {
  thresholds - 273.15 * (thresholds >= 100)
}

# Warns of the first term that `is_unknown` in its units, and so is not converted. Nothing is said
# if neither the term, nor the term in the row `other`, nor the user's `units` states any units.
warn_of_unknown_units <- function(terms, is_unknown, other, units) {
  is_stated <- !is.na(terms$units) | !is.na(terms$units[other]) | !is.null(units)
  first <- which(is_unknown & is_stated)[1]
  if (!is.na(first)) {
    stated <- terms$units[first]
    warn(
      quoted(terms$path[first]),
      if (is.na(stated)) " states no units" else " has the unknown units ",
      if (!is.na(stated)) quoted(stated), ", so its values are used as they are stored. ",
      "Say what they are in the column `units` of the table from list_fields(), and give that ",
      "table. If the stored values need no conversion, `units = FALSE` hides this warning."
    )
  }
}
