# Makes the header columns that start each line of a statistics file of MET, the Model Evaluation
# Tools, from a score table. `settings` is a function from met_settings().

# Returns each of `values` as one word, or `otherwise` if it is blank. MET splits its columns at
# spaces, and METviewer refuses a "$".
met_word <- function(values, otherwise = "NA") {
  words <- trimws(enc2utf8(as.character(values %||% NA)))
  replace(gsub("[\\h\\v]+|[$]", "_", words, perl = TRUE), words %in% c(NA, ""), otherwise)
}

met_number <- function(values) {
  ifelse(is.finite(values), sprintf("%.12g", as.double(values)), "NA")
}

met_count <- function(values) {
  sprintf("%.0f", as.double(values))
}

# Formats a length of time as HHMMSS.
met_clock <- function(seconds) {
  sign <- ifelse(seconds < 0, "-", "")
  seconds <- abs(seconds)
  sprintf("%s%02.0f%02.0f%02.0f", sign, seconds %/% 3600, seconds %/% 60 %% 60, seconds %% 60)
}

# Returns a function that gives each row's value of the setting `name`, or `otherwise` where it is
# the default. It reads the column `settings`, which has texts such as "rule = <; na = zero".
met_settings <- function(scores) {
  texts <- as.character(scores[["settings"]] %||% NA)
  if (!all(grepl("^default$|^[a-z_]+ = ", texts))) {
    abort_for_met(
      "does not say its rule and window in the column `settings`",
      "If they were the defaults, set that column to \"default\"."
    )
  }
  function(name, otherwise) {
    pattern <- paste0("^(.*; )?", name, " = ([^;]*).*")
    ifelse(grepl(pattern, texts), sub(pattern, "\\2", texts), otherwise)
  }
}

# Returns the column `name` in seconds, as `read` parses it. A column that the table lacks is NA.
met_seconds <- function(scores, name, read) {
  rep_len(read(scores[[name]] %||% NA, paste0("scores$", name)), nrow(scores))
}

# Returns MET's columns of lead and valid times. MET writes an unknown time as the start of 1970.
met_times <- function(scores) {
  valid <- met_seconds(scores, "valid_time", as_seconds)
  # A user's own column of dates serves too.
  if (all(is.na(valid))) valid[] <- c(rev(table_times(scores)), NA)[[1]]
  lead <- met_seconds(scores, "lead", as_period)
  lead <- ifelse(is.na(lead), valid - met_seconds(scores, "reference_time", as_seconds), lead)
  time <- format(as_utc(replace(valid, is.na(valid), 0)), "%Y%m%d_%H%M%S")
  list(
    FCST_LEAD = met_clock(replace(lead, is.na(lead), 0)), FCST_VALID_BEG = time,
    FCST_VALID_END = time, OBS_LEAD = "000000", OBS_VALID_BEG = time, OBS_VALID_END = time
  )
}

# Returns MET's columns for the variable, its units and its vertical level, which for an amount is
# the period. They are the same for the forecast and the observation.
met_quantity <- function(scores) {
  period <- met_seconds(scores, "period", as_period)
  is_amount <- (period > 0) %in% TRUE
  span <- sub("0000$", "", met_clock(period))
  units <- as_text(scores[["units"]] %||% NA, "scores$units")
  is_depth <- is_amount & parse_units(units)$kind %in% "length"
  columns <- list(
    VAR = ifelse(is_depth, paste0("APCP_", span), "NA"), UNITS = met_word(units),
    LEV = ifelse(is_amount, paste0("A", span), "NA")
  )
  stats::setNames(c(columns, columns), paste0(rep(c("FCST_", "OBS_"), each = 3), names(columns)))
}

met_window <- function(scores, settings) {
  if (any(scores[["size_unit"]] %in% "km")) {
    abort_for_met("has sizes in km", "MET's are in cells.")
  }
  window <- settings("window", "box")
  shapes <- c(box = "NBRHD_SQUARE", kernel_box = "NBRHD_SQUARE", circle = "NBRHD_CIRCLE")[window]
  if (anyNA(shapes)) {
    fault <- paste("has the window", quoted(window[is.na(shapes)][1]))
    abort_for_met(fault, "MET has only \"box\" and \"circle\".")
  }
  is_odd <- scores$size %% 2 == 1
  if (!all(is_odd)) {
    abort_for_met(paste("has the size", plain(scores$size[!is_odd][1])), "MET's are odd.")
  }
  list(INTERP_MTHD = shapes, INTERP_PNTS = met_count(scores$size^2))
}

met_thresholds <- function(scores, settings) {
  observed <- scores$threshold
  forecast <- met_forecast_thresholds(scores)
  if (!all(is.finite(c(observed, forecast)))) {
    abort_for_met("has an infinite threshold", "Leave out its rows.")
  }
  if (any(has_cell_thresholds(scores, sides))) {
    abort_for_met("has thresholds by cell", "MET would take their labels for amounts.")
  }
  is_percentile <- settings("percentile", "FALSE") != "FALSE"
  spell <- function(values, sample) {
    numbers <- met_number(values * ifelse(is_percentile, 100, 1))
    paste0(settings("rule", ">="), ifelse(is_percentile, sample, ""), numbers)
  }
  list(FCST_THRESH = spell(forecast, "SFP"), OBS_THRESH = spell(observed, "SOP"))
}

# Returns each row's forecast threshold, which is the observed threshold unless it has another.
met_forecast_thresholds <- function(scores) {
  forecast <- as_numbers(scores[["forecast_threshold"]] %||% NA, "scores$forecast_threshold")
  ifelse(rep_len(is.na(forecast), nrow(scores)), scores$threshold, forecast)
}

# Returns MET's column DESC, such as "member=3,season=JJA". It holds whatever tells rows apart and
# has no other column in MET.
met_description <- function(scores, settings) {
  times <- names(table_times(scores))
  names <- c(intersect("member", names(scores)), setdiff(columns_of(scores, "label"), times))
  if (length(times) == 0) names <- c(names, varying(scores, c("case", "layer")))
  parts <- lapply(comparable(scores, names, "scores"), met_word)
  stated <- unique(unlist(strsplit(unique(as.character(scores$settings)), " = [^;]*(; )?")))
  for (name in setdiff(stated, c("default", "rule", "percentile", "window", "coverage"))) {
    values <- settings(name, "default")
    if (length(unique(values)) > 1) parts[[name]] <- values
  }
  texts <- Map(paste0, names(parts), "=", parts)
  if (length(texts) == 0) "NA" else met_word(do.call(paste, c(unname(texts), sep = ",")))
}

abort_for_met <- function(fault, advice) {
  abort("`scores` cannot be written for MET, since it ", fault, ". ", advice, kind = "table")
}
