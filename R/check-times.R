# Parses times and periods as people write them, and formats them for messages. A time is held in
# seconds since 1970, and a period, which is a length of time, in seconds.

# Returns times, dates or their texts as seconds since 1970. Text is in UTC unless it has an offset.
as_seconds <- function(x, arg) {
  if (inherits(x, c("POSIXt", "Date"))) {
    return(round(as.double(as.POSIXct(x))))
  }
  x <- as_text(x, arg)
  pattern <- paste0(
    "^(\\d{4})[-/.]?(\\d\\d)[-/.]?(\\d\\d)",
    "(?:[T_ ]*(\\d\\d?)(?::?(\\d\\d)(?::?(\\d\\d(?:[.,]\\d*)?))?)?",
    " *(?:Z|UTC|GMT|([-+])(\\d\\d):?(\\d\\d)?)?)?$"
  )
  # The pattern's groups 1 to 6 are the year to the second, and 7 to 9 are the offset's sign, hours
  # and minutes. It needs two digits for the month and the day, so those are padded.
  distinct <- unique(x)
  padded <- sub("^(\\d{4}[-/.])(\\d[-/.])", "\\10\\2", year_first(distinct, arg))
  padded <- sub("^(\\d{4}[-/.]\\d\\d[-/.])(\\d([t ]|$))", "\\10\\2", padded)
  is_time <- grepl(pattern, padded, perl = TRUE, ignore.case = TRUE)
  text <- function(number) {
    sub(pattern, paste0("\\", number), padded, perl = TRUE, ignore.case = TRUE)
  }
  part <- function(number) {
    as.double(ifelse(is_time, paste0("0", chartr(",", ".", text(number))), NA))
  }
  sign <- ifelse(text(7) == "-", -1, 1)
  local <- ISOdatetime(part(1), part(2), part(3), part(4), part(5), part(6), "UTC")
  seconds <- round(as.double(local)) - sign * (3600 * part(8) + 60 * part(9))
  check_parsed(seconds[match(x, distinct)], x, arg, "times such as \"2025-06-01 12:00\"")
}

# Respells times such as "13/06/2025 1:00 PM" or "Fri, 13 Jun 2025" with the year first. Other texts
# keep their order, but all come back in lower case and with a 24-hour clock.
year_first <- function(texts, arg) {
  spelled <- sub("^(mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,]* +", "", tolower(texts))
  spelled <- with_24_hours(gsub("\\h+", " ", spelled, perl = TRUE))
  day <- "(\\d\\d?)(?:st|nd|rd|th)?"
  # "Jun 13, 2025" becomes "13 jun 2025".
  spelled <- sub(paste0("^([a-z]{3,})[-. ]+", day, "\\b"), "\\2 \\1", spelled, perl = TRUE)
  pattern <- paste0(
    "^", day, "([-/. ]*(?=[a-z])|[-/.] ?)([a-z]{3,}|\\d\\d?(?=[-/.]))[-/., ]*(\\d{4}|\\d\\d)",
    "(?:$|(?:,? at |[t_:, ]+)(.*))"
  )
  matching <- grep(pattern, spelled, perl = TRUE)
  if (length(matching) == 0) {
    return(spelled)
  }
  fields <- c("day", "mark", "month", "year", "clock")
  parts <- lapply(stats::setNames(paste0("\\", 1:5), fields), function(group) {
    sub(pattern, group, spelled[matching], perl = TRUE)
  })
  dates <- ordered_dates(parts, texts[matching], arg)
  replace(spelled, matching, trimws(paste(dates, parts$clock)))
}

# Respells a time of day such as "1:30 pm" as "13:30", in `texts` that are in lower case.
with_24_hours <- function(texts) {
  pattern <- "^(.*[ t])(0?[1-9]|1[0-2])((?::\\d\\d){0,2}) ?([ap])[.]?m\\b[.]?(.*)$"
  matching <- grep(pattern, texts, perl = TRUE)
  part <- function(number) sub(pattern, paste0("\\", number), texts[matching], perl = TRUE)
  hours <- as.integer(part(2)) %% 12 + 12 * (part(4) == "p")
  replace(texts, matching, paste0(part(1), sprintf("%02d", hours), part(3), part(5)))
}

# Returns dates such as "2025-06-13" from the `parts` of some `texts`. The parts `day` and `month`
# are the first and the second as written, and may have to be swapped. `mark` stands between them.
ordered_dates <- function(parts, texts, arg) {
  is_named <- grepl("^[a-z]", parts$month)
  named_month <- pmatch(parts$month, tolower(month.name), duplicates.ok = TRUE)
  first <- as.integer(parts$day)
  second <- ifelse(is_named, named_month, strtoi(parts$month, 10))
  is_short <- nchar(parts$year) == 2
  year <- as.integer(parts$year)
  year <- year + is_short * ifelse(year < 69, 2000L, 1900L)
  is_ambiguous <- !is_named & first != second
  order <- stated_date_order() %||% evident_date_order(first[is_ambiguous], second[is_ambiguous])
  # A date with dots, such as "01.06.2025", is taken to have its day first.
  if (is.na(order) && !all(startsWith(parts$mark[is_ambiguous], "."))) {
    abort(
      "`", arg, "` has dates such as ", quoted(texts[is_ambiguous][1]),
      ", whose day and month are ",
      "ambiguous. Write the year first, or set `options(smoothier.date_order = \"dmy\")` or ",
      "`\"mdy\"`.",
      kind = "table"
    )
  }
  is_swapped <- is_ambiguous & order %in% "mdy"
  dates <- sprintf(
    "%d-%02d-%02d", year, ifelse(is_swapped, first, second), ifelse(is_swapped, second, first)
  )
  guessed <- which(is_ambiguous & is.na(order) | is_short & !is_named)[1]
  if (!is.na(guessed) && is.null(stated_date_order())) {
    inform(
      "`", arg, "` has ambiguous dates: ", quoted(texts[guessed]), " is read as ", dates[guessed],
      ". The option `smoothier.date_order` says whether the day or the month is first."
    )
  }
  dates
}

stated_date_order <- function() {
  order <- getOption("smoothier.date_order")
  if (!is.null(order)) check_choice(order, "options(smoothier.date_order)", c("dmy", "mdy"))
}

# Returns "dmy" or "mdy" for dates with these `first` and `second` numbers, or NA if they do not
# tell. One number above 12 settles a whole column, and a date that contradicts it is invalid.
evident_date_order <- function(first, second) {
  telling <- which(first > 12 | second > 12)[1]
  if (length(first) == 0) "dmy" else c("mdy", "dmy")[1 + (first[telling] > 12)]
}

# Returns periods in seconds, from hours, a difftime, or text such as "30 min".
as_period <- function(x, arg) {
  if (inherits(x, "difftime")) {
    return(round(as.double(x, units = "secs")))
  }
  x <- as_text(x, arg)
  hours <- suppressWarnings(as.double(x))
  seconds <- round(ifelse(is.na(hours), duration_seconds(x), hours * 3600))
  seconds[!is.finite(seconds)] <- NA
  check_parsed(seconds, x, arg, "hours, or lengths of time such as \"30 min\"")
}

as_utc <- function(seconds) {
  .POSIXct(seconds, "UTC")
}

format_time <- function(seconds) {
  sub(":00$", "", format(as_utc(seconds), "%Y-%m-%d %H:%M:%S"))
}

format_period <- function(seconds) {
  ifelse(seconds %% 3600 == 0, paste(seconds / 3600, "h"), paste(signif(seconds / 60, 7), "min"))
}

# The seconds in each unit of time.
time_units <- c(
  s = 1, sec = 1, second = 1, min = 60, minute = 60, h = 3600, hr = 3600, hour = 3600,
  d = 86400, day = 86400
)

# Returns the seconds in texts such as "1 h", "30min" or "day", and NA for other texts.
duration_seconds <- function(texts) {
  texts <- gsub(" ", "", tolower(texts))
  counts <- sub("[a-z]*$", "", texts)
  counts <- ifelse(counts == "", 1, suppressWarnings(as.double(counts)))
  counts * unname(time_units[match_singular(sub("^[^a-z]*", "", texts), names(time_units))])
}

# Returns the index of each word among `names`, which are in the singular. A word may be a plural.
match_singular <- function(words, names) {
  indices <- match(words, names)
  # A word of two letters is no plural: "ms" is not metres.
  plurals <- which(is.na(indices) & nchar(words) > 2)
  replace(indices, plurals, match(sub("s$", "", words[plurals]), names))
}

# Returns the argument `period` in seconds, or NULL if it was not given.
check_period <- function(period) {
  if (is.null(period)) {
    return(NULL)
  }
  # A bare number is refused, since it could be hours or minutes.
  is_text <- is.character(period) && !any(grepl("^[0-9. ]*$", period))
  seconds <- if (is_text || inherits(period, "difftime")) {
    tryCatch(as_period(period, "period"), smoothier_error = function(error) NA)
  }
  if (!isTRUE(seconds > 0 & seconds < 1e12)) {
    must <- "be a length of time such as \"1 h\", \"30 min\" or \"1 d\""
    abort_argument("period", must, describe(period))
  }
  seconds
}

# Returns lead times in hours. They may be given as hours, or as lengths of time such as "10 min".
check_leads <- function(leads, lengths = NULL) {
  if (is.character(leads) || inherits(leads, "difftime")) leads <- as_period(leads, "lead") / 3600
  check_numbers(leads, "lead", lengths)
}
