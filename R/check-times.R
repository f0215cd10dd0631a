# Times and periods, as people write them and as messages show them. Both are held in seconds.

# Seconds since 1970. Text is in UTC, unless it gives an offset.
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

# Respells times such as "13/06/2025 1:00 PM" or "Fri, 13 Jun 2025". Other texts stay as they are.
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
  found <- grep(pattern, spelled, perl = TRUE)
  if (length(found) == 0) {
    return(spelled)
  }
  fields <- c("day", "mark", "month", "year", "clock")
  parts <- lapply(stats::setNames(paste0("\\", 1:5), fields), function(group) {
    sub(pattern, group, spelled[found], perl = TRUE)
  })
  dates <- ordered_dates(parts, texts[found], arg)
  replace(spelled, found, trimws(paste(dates, parts$clock)))
}

with_24_hours <- function(texts) {
  pattern <- "^(.*[ t])(0?[1-9]|1[0-2])((?::\\d\\d){0,2}) ?([ap])[.]?m\\b[.]?(.*)$"
  found <- grep(pattern, texts, perl = TRUE)
  part <- function(number) sub(pattern, paste0("\\", number), texts[found], perl = TRUE)
  hours <- as.integer(part(2)) %% 12 + 12 * (part(4) == "p")
  replace(texts, found, paste0(part(1), sprintf("%02d", hours), part(3), part(5)))
}

# Dates such as "2025-06-13", from the `parts` of `texts` whose day and month may be either way.
ordered_dates <- function(parts, texts, arg) {
  is_named <- grepl("^[a-z]", parts$month)
  named <- pmatch(parts$month, tolower(month.name), duplicates.ok = TRUE)
  first <- as.integer(parts$day)
  second <- ifelse(is_named, named, strtoi(parts$month, 10))
  is_short <- nchar(parts$year) == 2
  year <- as.integer(parts$year)
  year <- year + is_short * ifelse(year < 69, 2000L, 1900L)
  is_open <- !is_named & first != second
  order <- stated_date_order() %||% evident_date_order(first[is_open], second[is_open])
  if (is.na(order) && !all(startsWith(parts$mark[is_open], "."))) {
    abort(
      "`", arg, "` has dates such as ", quoted(texts[is_open][1]), ", whose day and month are ",
      "ambiguous. Write the year first, or set `options(smoothier.date_order = \"dmy\")` or ",
      "`\"mdy\"`.",
      kind = "table"
    )
  }
  is_turned <- is_open & order %in% "mdy"
  dates <- sprintf(
    "%d-%02d-%02d", year, ifelse(is_turned, first, second), ifelse(is_turned, second, first)
  )
  guessed <- which(is_open & is.na(order) | is_short & !is_named)[1]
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

# One number above 12 settles the order of a whole column. A date that contradicts it is invalid.
evident_date_order <- function(first, second) {
  telling <- which(first > 12 | second > 12)[1]
  if (length(first) == 0) "dmy" else c("mdy", "dmy")[1 + (first[telling] > 12)]
}

# Seconds, from hours, a difftime, or text such as "30 min".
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

time_units <- c(
  s = 1, sec = 1, second = 1, min = 60, minute = 60, h = 3600, hr = 3600, hour = 3600,
  d = 86400, day = 86400
)

# For texts such as "1 h", "30min" or "day".
duration_seconds <- function(texts) {
  texts <- gsub(" ", "", tolower(texts))
  counts <- sub("[a-z]*$", "", texts)
  counts <- ifelse(counts == "", 1, suppressWarnings(as.double(counts)))
  counts * unname(time_units[match_singular(sub("^[^a-z]*", "", texts), names(time_units))])
}

# The place of each word among `names`, which are in the singular.
match_singular <- function(words, names) {
  found <- match(words, names)
  # "ms" is not metres.
  plurals <- which(is.na(found) & nchar(words) > 2)
  replace(found, plurals, match(sub("s$", "", words[plurals]), names))
}

check_period <- function(period) {
  if (is.null(period)) {
    return(NULL)
  }
  # A bare number could be hours or minutes.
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
