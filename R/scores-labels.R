# Makes the texts that plots and summaries show for scores and for keys, the columns that identify a
# row of a score table: "5 mm in 24 h", "90th percentile", "25 km". The column `settings` has texts
# such as "rule = <; window = disk". `period` is the hours over which an amount was accumulated, and
# `lead` is the hours since the model's run began.

# Returns the value of the setting `name` in each row, or NA where it is the default.
setting_values <- function(table, name) {
  texts <- as.character(table[["settings"]] %||% rep(NA, nrow(table)))
  pattern <- paste0("^(.*; )?", name, " = ([^;]*).*$")
  distinct <- unique(texts)
  ifelse(grepl(pattern, distinct), sub(pattern, "\\2", distinct), NA)[match(texts, distinct)]
}

# Says whether each amount is the total since its run began, so that its period grows with the lead.
are_run_totals <- function(table) {
  has_leads(table) && is.numeric(table[["period"]]) &&
    isTRUE(all(abs(table$period - table$lead) < 1e-6))
}

# Says whether a table has more than one lead time.
has_leads <- function(table) {
  is.numeric(table[["lead"]]) && length(unique(table$lead[is.finite(table$lead)])) > 1
}

# Returns each row's threshold as a `number` and as `text`, and the `unit` that follows either, such
# as "mm in 6 h" or "percentile".
threshold_parts <- function(table) {
  is_percentile <- !is.na(setting_values(table, "percentile"))
  number <- table$threshold * ifelse(is_percentile, 100, 1)
  text <- ifelse(is_percentile, ordinals(number), number_texts(number))
  if (is.numeric(table[["forecast_threshold"]])) {
    forecast <- table$forecast_threshold
    kinds <- ifelse(has_cell_thresholds(table, "forecast"), " by cell", "")
    texts <- paste0(number_texts(forecast), kinds)
    text <- ifelse(is.na(forecast), text, paste0(text, " (forecast ", texts, ")"))
  }
  period <- if (is.numeric(table[["period"]])) table$period else NA
  units <- rep_len(as.character(table[["units"]] %||% NA), length(number))
  is_rate <- parse_units(units)$kind %in% "rate" & (period > 0) %in% TRUE
  period <- ifelse(period > 0, format_period(3600 * period), NA)
  span <- if (are_run_totals(table)) {
    "since the run began"
  } else {
    ifelse(rep_len(is.na(period), length(units)), NA, paste(c("in", "over")[1 + is_rate], period))
  }
  unit <- join_known(ifelse(is_rate, paste0(units, ", mean"), units), span)
  unit[is_percentile] <- "percentile"
  unit[has_cell_thresholds(table, "observed")] <- "by cell"
  list(number = number, text = join_known(setting_values(table, "rule"), text), unit = unit)
}

# Says whether each row's threshold is the label of thresholds by cell, on any of some `sides`.
has_cell_thresholds <- function(table, sides) {
  names <- c("thresholds", paste0(sides, "_thresholds"))
  Reduce(`|`, lapply(names, function(name) !is.na(setting_values(table, name))))
}

threshold_title <- function(table) {
  unit <- unique(threshold_parts(table)$unit)
  if (length(unit) == 1 && nzchar(unit)) paste0("Threshold (", unit, ")") else "Threshold"
}

size_title <- function(unit = NULL, label = NULL) {
  paste0(label[1] %||% "Neighborhood size", " (", unit[1] %||% "cells", ")")
}

size_texts <- function(sizes, unit = NULL) {
  unit <- as.character(unit %||% "cells")
  paste(number_texts(shortened(sizes)), ifelse(sizes == 1 & unit == "cells", "cell", unit))
}

# Rounds `numbers` that have many digits, such as wavelengths, as far as they stay distinct.
shortened <- function(numbers) {
  distinct <- unique(numbers)
  if (!is.numeric(numbers) || all(abs(signif(distinct, 7) / distinct - 1) < 1e-14, na.rm = TRUE)) {
    return(numbers)
  }
  signif(numbers, Find(function(digits) !anyDuplicated(signif(distinct, digits)), 4:6) %||% 7)
}

# Returns the label of each row's `key`, as a factor in the order of the key. A label that
# `stands_alone` has no legend or column title above it, and so also names the key.
key_labels <- function(table, key, stands_alone = FALSE) {
  values <- table[[key]]
  texts <- if (key == "threshold") {
    parts <- threshold_parts(table)
    paste0(
      ifelse(stands_alone & parts$unit %in% c("", "by cell"), "threshold ", ""), parts$text, " ",
      parts$unit
    )
  } else if (key == "size") {
    size_texts(values, table[["size_unit"]])
  } else {
    is_named <- stands_alone && !key %in% c("model", "region")
    paste0(if (is_named) paste0(user_name(key), " "), value_texts(values, key))
  }
  texts <- trimws(texts)
  factor(texts, unique(texts[radix_order(list(values))]))
}

# Joins the labels of several `keys` into one factor. With no key, all rows have the label "".
joint_labels <- function(table, keys, stands_alone = TRUE) {
  if (length(keys) == 0) {
    return(factor(character(nrow(table))))
  }
  labels <- lapply(keys, key_labels, table = table, stands_alone = stands_alone)
  texts <- do.call(paste, c(labels, sep = ", "))
  factor(texts, unique(texts[do.call(order, labels)]))
}

key_title <- function(key) {
  titles <- c(
    model = "Model", region = "Region", lead = "Lead time", threshold = "Threshold", size = "Size"
  )
  unname(ifelse(key %in% names(titles), titles[key], user_name(key)))
}

# Formats the `values` of a `key`, with the unit of a lead, a period, an hour or a time.
value_texts <- function(values, key = "time") {
  if (inherits(values, "POSIXt")) {
    return(paste(format_time(as_seconds(values)), "UTC"))
  }
  if (!is.numeric(values)) {
    return(as.character(values))
  }
  if (key %in% c("lead", "period") && are_in_minutes(values)) {
    return(paste(number_texts(signif(60 * values, 7)), "min"))
  }
  unit <- switch(key, lead = , period = " h", hour = " UTC", "")
  paste0(number_texts(values), unit, recycle0 = TRUE)
}

# Says whether some `hours` read better as minutes, as the lead times of a nowcast do.
are_in_minutes <- function(hours) {
  hours <- if (is.numeric(hours)) unique(hours[is.finite(hours)]) else 0
  any(abs(hours - round(hours)) > 1e-6) && (any(hours > 0 & hours < 1) || max(hours) <= 6)
}

number_texts <- function(numbers) {
  distinct <- unique(numbers)
  plain(distinct)[match(numbers, distinct)]
}

ordinals <- function(numbers) {
  numbers <- signif(numbers, 7)
  ending <- c("st", "nd", "rd")[match(numbers %% 10, 1:3)]
  paste0(number_texts(numbers), ifelse(is.na(ending) | numbers %in% 11:13, "th", ending))
}

# Joins two texts by a space, and leaves out either that is NA.
join_known <- function(first, second) {
  trimws(paste(ifelse(is.na(first), "", first), ifelse(is.na(second), "", second)))
}

# Returns what a score is called. A score in the field's units has those of the `table`.
score_title <- function(score, table = NULL) {
  declared <- score_named(score)
  power <- declared$units_power
  suffix <- units_suffix(table, power) %||% units_suffix(list(units = "field's units"), power)
  paste0(declared$label, if (power > 0) suffix)
}

# Returns the units of a `table` to a `power` of 1 or 2, in brackets, or NULL if they are not known.
units_suffix <- function(table, power) {
  units <- unique(as.character(table[["units"]]))
  if (length(units) == 1 && !is.na(units)) {
    ending <- if (power == 1) ")" else if (grepl("^[A-Za-z]+$", units)) "\u00b2)" else ")\u00b2"
    paste0(" (", units, ending)
  }
}

# Returns the label of a score's method, or NULL if the score's label is clear without it.
method_title <- function(score) {
  if (score_named(score)$needs_method_label) method_parts(score_columns()[[score]], "label")
}

full_score_title <- function(score, table = NULL) {
  paste(c(method_title(score), score_title(score, table)), collapse = ": ")
}

# Returns the number of decimals, at most 6, that shows two digits of the `largest` value.
decimals_for <- function(largest) {
  min(max(0, 1 - floor(log10(largest))), 6)
}
