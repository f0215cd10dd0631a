# Finds which column of a table of stations plays which role, however its name is spelled. A "role"
# is what a column holds, such as `lat` or `observed`.

# The names that the column of each role may have, as plain_words() spells them.
station_spellings <- list(
  row = "row", column = c("column", "col"), lon = c("lon", "long", "longitude", "lng"),
  lat = c("lat", "latitude"), x = c("x", "easting"), y = c("y", "northing"),
  observed = c("observed", "obs", "observation"), case = "case",
  valid_time = c("validtime", "datetime", "time", "date"), station = "station"
)

# The names of columns that identify a station, as plain_words() spells them.
station_names <- c(
  "station", "stationid", "stationname", "id", "name", "site", "gauge", "sid", "wmo"
)

# Reduces column `names` to lower-case letters and digits, and drops a suffix in brackets that is
# understood: "Obs (mm)" becomes "obs".
plain_words <- function(names) {
  # The pattern drops the prefixes that read.csv() makes of a byte-order mark or a leading space.
  bare <- sub("^(X[.]U[.]FEFF[.]|\u00ef[.][.]|X[.]+(?=[A-Za-z]))", "", enc2utf8(names), perl = TRUE)
  letters_of <- function(texts) gsub("[^a-z0-9]", "", tolower(texts))
  stems <- letters_of(sub(bracketed_suffix, "", bare, perl = TRUE))
  # Only the units of the values are heeded. So a name such as "period (min)" or "x (km)" stays
  # whole, and is not taken for hours or metres.
  is_understood <- stems %in% station_spellings$observed |
    letters_of(bracketed_text(bare)) %in% c("utc", "gmt", "z", "deg", "degree", "degrees")
  replace(letters_of(bare), is_understood, stems[is_understood])
}

# A pattern for the end of a name such as "obs (mm)" or "lat [deg]", or of read.csv()'s "obs..mm.".
bracketed_suffix <- "(?<=\\w)(?:\\h*[(\\[]([^)\\]]*)[)\\]]|[.]{1,2}(\\w[\\w.]*)[.])\\h*$"

# Returns what each of some `names` has in brackets, or NA. read.csv() writes "mm/h" as "mm.h".
bracketed_text <- function(names) {
  matches <- regmatches(names, regexec(bracketed_suffix, names, perl = TRUE))
  vapply(matches, FUN.VALUE = "", function(parts) {
    if (length(parts) == 0) NA_character_ else paste0(parts[2], chartr(".", "/", parts[3]))
  })
}

# Returns the units that a column's `name` has in brackets, or NULL if it has none that are known.
units_in_name <- function(name) {
  units <- bracketed_text(name)
  if (!is.na(parse_units(units)$kind)) units
}

# Refuses a column of times that was passed over for what its name has in brackets: "time (local)".
check_zone_in_names <- function(names) {
  times <- names[word_roles(sub(bracketed_suffix, "", names, perl = TRUE)) %in% "valid_time"]
  if (length(times) > 0) {
    abort(
      "`stations` has the column ", quoted(times[1]), ", whose times may not be in UTC. Convert ",
      "them or write their offsets, and name it `valid_time`.",
      kind = "table"
    )
  }
}

# Returns, for each role, the one of the column `names` that plays it, or NA. A role's exact name
# wins over other spellings, and a name without brackets wins over one with them.
station_columns <- function(names) {
  words <- plain_words(names)
  has_suffix <- grepl(bracketed_suffix, names, perl = TRUE)
  vapply(names(station_spellings), function(role) {
    is_named <- words %in% station_spellings[[role]]
    columns <- which(names == role) %or% which(is_named & !has_suffix) %or% which(is_named)
    if (length(columns) > 1) {
      abort(
        "`stations` must have one column for `", role, "`, but has ", quoted(names[columns]), ".",
        kind = "table"
      )
    }
    names[columns[1]]
  }, "")
}

position_roles <- c("row", "column", "lon", "lat", "x", "y")

# Returns the role of the column with each of these `names`, or NA.
word_roles <- function(names) {
  roles <- rep(names(station_spellings), lengths(station_spellings))
  roles[match(plain_words(names), unlist(station_spellings))]
}
