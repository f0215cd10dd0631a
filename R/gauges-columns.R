# Which column of a table of stations holds what, however its name is spelled.

station_spellings <- list(
  row = "row", column = c("column", "col"), lon = c("lon", "long", "longitude", "lng"),
  lat = c("lat", "latitude"), x = c("x", "easting"), y = c("y", "northing"),
  observed = c("observed", "obs", "observation"), case = "case",
  valid_time = c("validtime", "datetime", "time", "date"), station = "station"
)

station_names <- c(
  "station", "stationid", "stationname", "id", "name", "site", "gauge", "sid", "wmo"
)

plain_words <- function(names) {
  # read.csv() makes these of a byte-order mark, and of a space before a name.
  bare <- sub("^(X[.]U[.]FEFF[.]|\u00ef[.][.]|X[.]+(?=[A-Za-z]))", "", enc2utf8(names), perl = TRUE)
  gsub("[^a-z0-9]", "", tolower(bare))
}

# The name of the column of `table` that plays each role, or NA.
station_columns <- function(names) {
  words <- plain_words(names)
  vapply(names(station_spellings), function(role) {
    found <- which(names == role) %or% which(words %in% station_spellings[[role]])
    if (length(found) > 1) {
      abort(
        "`stations` must have one column for `", role, "`, but has ", quoted(names[found]), ".",
        kind = "table"
      )
    }
    names[found[1]]
  }, "")
}

position_roles <- c("row", "column", "lon", "lat", "x", "y")

# The role of the column with each of these `names`, or NA.
word_roles <- function(names) {
  roles <- rep(names(station_spellings), lengths(station_spellings))
  roles[match(plain_words(names), unlist(station_spellings))]
}
