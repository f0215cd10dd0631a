# Works out what slices mean, and is the one place that decides whether two can be compared.
#
# Units have a `kind`, such as "length" (mm) or "rate" (mm/h). A `quantity` says what they measure,
# such as "water" or "speed". An *amount* is what builds up over a period, as rain does.

# The pattern of the names and descriptions of precipitation.
precipitation_words <- paste0(
  "precip(?!itable)|(^|[^a-z])(rain|snow|graupel|hail)|prcp|apcp|qp[ef]|^prec(_|$)|",
  "^(tp|cp|lsp|sf|pr|prc|rr|prate|tprate|mtpr|tot_prec)( |$)"
)
# The pattern of the names and descriptions of lengths that are not depths of water.
distance_words <- "distance|height|altitude|elevation|orography|visibility|ceiling"

# Gives `slices` their `quantity` and `is_precipitation`. Units decide most quantities. Names and
# descriptions tell rain in m from a height, and rain in m/s from a wind.
with_quantities <- function(slices) {
  units <- parse_units(slices$units)
  words <- tolower(paste(sub(".*/", "", slices$variable), slices$description))
  has <- function(pattern) grepl(pattern, unique(words), perl = TRUE)[match(words, unique(words))]
  slices$is_precipitation <- has(precipitation_words) & units$kind %in% c("length", "rate", NA)
  by_words <- ifelse(units$kind == "rate", "speed", ifelse(has(distance_words), "length", NA))
  by_words[slices$is_precipitation] <- "water"
  is_undecided <- is.na(units$quantity) & !is.na(units$kind)
  slices$quantity <- as.character(replace(units$quantity, is_undecided, by_words[is_undecided]))
  slices
}

# Returns the parsed units of some slices or terms, with the quantity that with_quantities() found.
slice_units <- function(slices) {
  replace(parse_units(slices$units), "quantity", list(slices$quantity))
}

# Says whether each slice is an amount accumulated over its period, or a mean of such amounts.
is_amount_slice <- function(slices, units = slice_units(slices)) {
  is_water <- units$kind %in% "length" & !units$quantity %in% "length"
  is_built_up <- is_water | slices$statistic %in% "sum"
  is_built_up & !units$kind %in% "rate" & !slices$statistic %in% "instant"
}

# Says whether each slice can be added to its neighbors in time. An amount can, and so can a mean
# rate, by its share of the time.
is_addable <- function(slices, units = slice_units(slices)) {
  is_sum <- slices$statistic %in% "sum" |
    is.na(slices$statistic) & (is_amount_slice(slices, units) | is.na(units$kind))
  ifelse(units$kind %in% "rate", slices$statistic %in% c("mean", "sum", NA), is_sum)
}

# Fails the cases whose sides cannot be compared, and warns of sides that may not mean the same.
# `other` has, for each term, the row of the first term on the other side of its case.
compare_sides <- function(work, other) {
  terms <- work$terms
  units <- slice_units(terms)
  compared <- c("units", "quantity", "period", "statistic")
  work$terms[paste0("other_", compared)] <- take(terms[compared], other)
  is_amount <- is_amount_slice(terms, units)
  is_water <- is_amount | units$quantity %in% "water"
  is_mean_amount <- is_amount & terms$statistic %in% "mean" & units$quantity %in% "water"
  periods_differ <- terms$period > 0 & terms$period[other] > 0 &
    abs(terms$period - terms$period[other]) > 1

  work <- fail_terms(work, terms$quantity != terms$quantity[other], "units", function(terms) {
    paste0(
      "cannot be used: its units, ", quote_each(terms$units), ", do not convert to ",
      quote_each(terms$other_units), ". It is of ", terms$quantity, ", and the other field of ",
      terms$other_quantity
    )
  })
  work <- fail_terms(work, is_mean_amount & !is_mean_amount[other], "statistic", function(terms) {
    paste(
      "holds the mean of some amounts, which is not their sum. If it is the sum, say so in the",
      "column `statistic` of list_fields()"
    )
  })
  is_unlike <- periods_differ & (is_amount & is_water[other] | is_amount[other] & is_water)
  work <- fail_terms(work, is_unlike, "period", function(terms) {
    is_mean <- terms$statistic %in% "mean" | parse_units(terms$units)$kind %in% "rate"
    paste0(
      ifelse(is_mean, "is a mean", "accumulates"), " over a period of ",
      format_period(terms$period), ", and the observation over ", format_period(terms$other_period),
      ". verify_archive() can bring them to one `period`"
    )
  })
  is_left <- is.na(work$reasons[terms$case])
  # Metres of no known quantity are an amount if the other side is water.
  has_quantity <- !is.na(units$quantity) | units$quantity[other] %in% "water"
  # A rate per day is a mean over some period, whereas one per hour may be a radar's instant.
  is_daily <- is_water & units$kind %in% "rate" & units$scale < parse_units("mm/h")$scale / 20
  warn_of_no_period(terms, is_left & (is_amount & has_quantity | is_daily))
  is_rate <- is_water & units$kind %in% "rate"
  warn_of_snapshots(work$terms, is_left & is_rate & is_amount[other])
  is_flow <- is_amount | is_rate
  warn_of_unlike_statistics(work$terms, is_left, periods_differ, is_flow & is_flow[other])
  work
}

# Warns of the first term that is an amount or a sum, but states no period.
warn_of_no_period <- function(terms, is_amount) {
  first <- which((is_amount | terms$statistic %in% "sum") & is.na(terms$period))[1]
  if (!is.na(first)) {
    warn(
      side_reason(take(terms, first), "holds an amount or a daily rate, but states no period"),
      " It is taken to have the period of any field that it is paired with, and to be stamped at ",
      "its end. That is wrong for most daily products, and for a total since the start of a run. ",
      "Give its period with set_periods()."
    )
  }
}

# Warns if the last of several rates within an amount's period stands for the whole period.
warn_of_snapshots <- function(terms, meets_amount) {
  first <- which(meets_amount & terms[["time_step"]] < terms$other_period)[1]
  if (!is.na(first)) {
    warn(
      side_reason(take(terms, first), paste(
        "holds a rate every", format_period(terms$time_step[first]), "and states no period"
      )),
      " Only the last is compared with an amount over ", format_period(terms$other_period[first]),
      ". To use them all, give them their period with set_periods()."
    )
  }
}

# Warns of the first case that `is_left` to score and whose sides differ in statistic or period.
#
# A sum, a mean rate and an instantaneous rate all measure falling water (`are_flows`), and are
# compared without a warning. An amount at an instant, such as snow depth, is no flow.
warn_of_unlike_statistics <- function(terms, is_left, periods_differ, are_flows) {
  plain <- c("instant", "sum", "mean")
  are_plain <- are_flows & terms$statistic %in% plain & terms$other_statistic %in% plain
  is_derived <- !terms$statistic %in% c(plain, NA)
  differ <- terms$statistic != terms$other_statistic & !are_plain |
    is_derived & is.na(terms$other_statistic) & terms$statistic != "unknown"
  first <- which(is_left & (differ | periods_differ))[1]
  if (!is.na(first)) {
    what <- function(statistic, period) {
      name <- if (is.na(statistic)) "value" else sub("unknown", "other statistic", statistic)
      paste0("the ", name, if (isTRUE(period > 0)) paste(" over", format_period(period)))
    }
    term <- take(terms, first)
    may_be_total <- setequal(c(term$statistic, term$other_statistic), c("instant", "sum"))
    warn(
      side_reason(term, paste0(
        "holds ", what(term$statistic, term$period), ", and is compared with ",
        what(term$other_statistic, term$other_period)
      )),
      if (may_be_total) " If the instant is a sum too, give it its period with set_periods()."
    )
  }
}

# Adds the second that some `slices` lack at the end of their periods. Some products write a
# period's last second as its end, such as 23:59:59 for a whole day.
with_whole_periods <- function(slices) {
  rows <- which(slices$period %% 60 == 59 & slices$valid_time %% 60 == 59)
  slices$period[rows] <- slices$period[rows] + 1
  slices$valid_time[rows] <- slices$valid_time[rows] + 1
  slices
}

# Marks as damaged the slices of a `listing` whose times lie outside the years 1800 to 2300, and
# erases those times. Such a time comes from a damaged header, or from a model's private calendar.
without_impossible_times <- function(listing) {
  slices <- listing$slices
  span <- as.double(as.POSIXct(c("1800-01-01", "2301-01-01"), "UTC"))
  is_outside <- function(times) (times < span[1] | times >= span[2]) %in% TRUE
  rows <- which(is_outside(slices$valid_time) | is_outside(slices$reference_time))
  if (length(rows) == 0) {
    return(listing)
  }
  slices$problem[rows] <- paste(
    "has a time outside the years 1800 to 2300, in layer", slices$layer[rows]
  )
  slices$valid_time[rows] <- slices$reference_time[rows] <- NA
  rows <- rows[!duplicated(slices$path[rows])]
  damaged <- list(
    path = slices$path[rows], reason = file_reason(slices$path[rows], slices$problem[rows])
  )
  replace(
    listing, c("slices", "damaged"), list(slices, bind_columns(list(listing$damaged, damaged)))
  )
}
