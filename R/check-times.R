# Times and periods, as people write them and as messages show them. Both are held in seconds.

# Seconds since 1970. Text is in UTC, unless it gives an offset.
as_seconds <- function(x, arg) {
  if (inherits(x, c("POSIXt", "Date"))) {
    return(round(as.double(as.POSIXct(x))))
  }
  x <- as_text(x, arg)
  pattern <- paste0(
    "^(\\d{4})[-/.]?(\\d\\d)[-/.]?(\\d\\d)",
    "(?:[T_ ]*(\\d\\d?)(?::?(\\d\\d)(?::?(\\d\\d)(?:[.]0*)?)?)?",
    " *(?:Z|UTC|GMT|([-+])(\\d\\d):?(\\d\\d)?)?)?$"
  )
  distinct <- unique(x)
  padded <- sub("^(\\d{4}[-/.])(\\d[-/.])", "\\10\\2", distinct)
  padded <- sub("^(\\d{4}[-/.]\\d\\d[-/.])(\\d([T ]|$))", "\\10\\2", padded)
  is_time <- grepl(pattern, padded, perl = TRUE, ignore.case = TRUE)
  text <- function(number) {
    sub(pattern, paste0("\\", number), padded, perl = TRUE, ignore.case = TRUE)
  }
  part <- function(number) as.double(ifelse(is_time, paste0("0", text(number)), NA))
  sign <- ifelse(text(7) == "-", -1, 1)
  local <- ISOdatetime(part(1), part(2), part(3), part(4), part(5), part(6), "UTC")
  seconds <- as.double(local) - sign * (3600 * part(8) + 60 * part(9))
  check_parsed(seconds[match(x, distinct)], x, arg, "times such as \"2025-06-01 12:00\"")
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
  ifelse(seconds %% 3600 == 0, paste(seconds / 3600, "h"), paste(signif(seconds / 60, 4), "min"))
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
