skip_if_not_installed("data.table")

clean_lines <- c(
  "station,name,lat,lon,valid_time,observed,height",
  "00123,Z\u00fcrich,47.3769,8.5,2025-06-01 01:00,1.875,408",
  "NA,5\" gauge,-22.57,17.083,2025-06-01 13:00,0,1655.5",
  "7,O'Hare,41.98,-87.9,2025-06-13 00:00,12.5,NA"
)
clean_table <- data.frame(
  station = c("00123", "NA", "7"), name = c("Z\u00fcrich", "5\" gauge", "O'Hare"),
  lat = c(47.3769, -22.57, 41.98), lon = c(8.5, 17.083, -87.9),
  valid_time = c("2025-06-01 01:00", "2025-06-01 13:00", "2025-06-13 00:00"),
  observed = c(1.875, 0, 12.5), height = c(408, 1655.5, NA)
)

read_lines <- function(lines, encoding = "UTF-8", end = "\n") {
  path <- withr::local_tempfile(fileext = ".csv")
  writeBin(iconv(paste0(lines, end, collapse = ""), "UTF-8", encoding, toRaw = TRUE)[[1]], path)
  read_stations(path)
}

# identical() tells NA from "NA", which some versions of waldo do not.
expect_clean <- function(stations, table = clean_table) {
  testthat::expect_equal(stations, read_stations(table))
  testthat::expect_true(identical(stations$carried$station, table$station))
}

read_values <- function(values, separator = ";", lat = "1") {
  header <- paste("lat", "lon", "obs", sep = separator)
  read_lines(c(header, paste(lat, 2, paste0("\"", values, "\""), sep = separator)))$observed
}

test_that("separators, quotes, line ends and titles do not change a table", {
  with_separator <- function(separator) gsub(",", separator, clean_lines, fixed = TRUE)
  quote_all <- paste0("\"", gsub(",", "\",\"", gsub("\"", "\"\"", clean_lines)), "\"")
  spellings <- list(
    clean_lines, with_separator(";"), with_separator("\t"), with_separator("|"),
    with_separator(" , "), chartr(",.", ";,", clean_lines), chartr(",.", "\t,", clean_lines),
    quote_all, paste0(clean_lines, ",,"), c("sep=,", clean_lines),
    c("Observed rain by lat and lon", "", "Type,observed,,", "\"Open quote", clean_lines),
    c(clean_lines[1:2], "", "  ", ",,,,,,", clean_lines[c(1, 3, 4)], ",,,,,,"),
    gsub(",-", ",\u2212", clean_lines)
  )
  for (lines in spellings) expect_clean(expect_silent(read_lines(lines)))
  for (end in c("\r\n", "\r", "\r\r\n")) expect_clean(read_lines(clean_lines, end = end))
  spaced <- read_lines(c("  id   row col  obs", " 007     1   2  0.5", "\"a b\" 3 4 NA"))
  expect_equal(spaced$observed, c(0.5, NA))
  expect_equal(spaced$carried$id, c("007", "a b"))
})

test_that("any usual encoding is read, in any locale, and gzip too", {
  marked <- replace(clean_lines, 1, paste0("\ufeff", clean_lines[1]))
  for (encoding in c("UTF-8", "UTF-16LE", "UTF-16BE", "UTF-32LE")) {
    expect_clean(expect_silent(read_lines(marked, encoding, "\r\n")))
  }
  for (encoding in c("UTF-16LE", "UTF-16BE")) expect_clean(read_lines(clean_lines, encoding))
  expect_clean(expect_told(read_lines(clean_lines, "latin1"), "Windows-1252"))
  curly <- expect_told(read_lines(sub("'", "\u2019", clean_lines), "CP1252"), "Windows-1252")
  expect_equal(curly$carried$name[3], "O\u2019Hare")
  withr::with_locale(c(LC_CTYPE = "C"), expect_clean(read_lines(marked)))
  path <- withr::local_tempfile(fileext = ".csv.gz")
  connection <- gzfile(path, "wb")
  writeLines(clean_lines, connection, useBytes = TRUE)
  close(connection)
  expect_clean(read_stations(path))
})

test_that("what write.csv() and write.csv2() wrote is read back", {
  table <- transform(clean_table, name = c("two\nlines", "a, \"b\"; c", "#3"))
  path <- withr::local_tempfile()
  for (write in list(utils::write.csv, utils::write.csv2)) {
    write(table, path)
    expect_clean(read_stations(path), cbind(X = 1:3 + 0, table))
  }
})

test_that("lines that are no reports are named, and no report is lost", {
  noted <- c(clean_lines[1], ",,deg,deg,UTC,mm,m", clean_lines[2:3], "# moved", clean_lines[4])
  got <- expect_told(
    read_lines(c(noted, "Total,,66.8,-62.3,,14.375,")), "line 2 .*line 5 .*line 7"
  )
  expect_clean(got)
  expect_refusal(read_lines(c(clean_lines, "8,a,1,2,2025-06-01,1,5,3")), "line 5 has more")
  for (name in c("\"open", "\"shut\" early")) {
    lines <- c(clean_lines, paste0("8,", name, ",1,2,,3,"), "9,\"a, b\",1,2,,3,")
    expect_refusal(read_lines(lines), "line 5 has a quote")
  }
  expect_refusal(read_lines(c("row col obs id", "1 2 a")), "line 2 has fewer")
  expect_equal(read_lines(c(clean_lines, "8,short,1,2"))$observed, c(1.875, 0, 12.5, NA))

  # These lie beyond the lines from which fread() guesses.
  long <- c("id,row,col,obs", paste0("s", 1:5000, ",1,2,", 1:5000))
  expect_equal(read_lines(replace(long, 2501, "a\"b,1,2,2500"))$observed, 1:5000)
  expect_refusal(read_lines(replace(long, 2501, "s,1,2,3,4,5")), "line 2501 has more")
  for (open in list(3, 2501, 5001, c(3, 5), c(2501, 2600))) {
    lines <- replace(long, open, paste0(c("\"s", "s\"")[seq_along(open)], ",1,2,", open - 1))
    got <- tryCatch(read_lines(lines)$observed, smoothier_error = conditionMessage)
    if (is.character(got)) expect_match(got, paste("line", open[1])) else expect_equal(got, 1:5000)
  }
})

test_that("a number is read by its marks, or is refused as ambiguous", {
  want <- c(1250.5, 2.125, 1000.5, 1e6, 0.5)
  expect_equal(read_values(c("1,250.5", "2.125", "1'000.5", "1,000,000", ".5")), want)
  expect_equal(read_values(c("1.250,5", "2,125", "1\u00a0000,5", "1.000.000", ",5")), want)
  expect_equal(read_values(c("1,875", "T", "-", "#N/A")), c(1.875, 0, NA, NA))
  expect_equal(read_values("1,875", ",", lat = "\"1,5\""), 1.875)
  expect_refusal(read_values("1,875", ","), "`stations\\$obs` has \"1,875\" in row 1")
  expect_refusal(read_values(c("0.5", "1,875")), "\"1,875\" in row 2")
  expect_refusal(read_values("1.875", lat = "1,5"), "thousands")
  expect_refusal(read_values(c("1", "about 2")), "`stations\\$obs`.*row 2 is \"about 2\"")
})

test_that("codes in other columns stay text", {
  got <- read_lines(c("wmo,code,country,row,col,obs", "10384,007,NA,1,2,3", "6240,12,ZA,1,3,3"))
  want <- list(wmo = c("10384", "6240"), code = c("007", "12"), country = c("NA", "ZA"))
  expect_true(identical(got$carried[names(want)], want))
})

test_that("times may be counts of days or of seconds", {
  times <- function(...) read_lines(c("row;col;obs;time", paste0("1;2;3;", c(...))))$valid_time
  want <- as_seconds(c("2025-06-01 01:00", "2025-06-13"))
  expect_equal(expect_told(times("45809,04167", 45821), "spreadsheet"), want)
  expect_equal(expect_told(times(1748739600, 1749772800), "1970"), want)
  expect_equal(expect_silent(times(2025060101, 2025061300)), want)
  apart <- read_lines(c("row,col,obs,Date,Time", "1,2,3,6/1/2025,1:00 AM", "1,2,3,6/13/2025,0:00"))
  expect_equal(apart$valid_time, want)
})

test_that("a file that holds no table says why", {
  expect_error(read_stations(tempfile()), "`stations`.*missing", class = "smoothier_unreadable")
  expect_refusal(read_stations(tempdir()), "folder")
  expect_refusal(read_stations(c("a.csv", "b.csv")), "`stations` must be a single string")
  expect_refusal(read_lines(character(), end = NULL), "empty")
  expect_refusal(read_lines(clean_lines[1]), "none filled in")
  expect_refusal(read_lines(c("lat,lon,rain", "1,2,3")), "`observed`.*lat,lon,rain")
  expect_refusal(read_lines(c("lat,lon,obs,obs", "1,2,3,4")), "one column for `observed`")
  expect_refusal(read_lines("PK\003\004"), "workbook")
  expect_refusal(read_lines(c("\"lat,lon,obs\"", "\"1,2,3\"")), "line 1 has a quote")
  grib <- example_path("model", "2025060100.grib2")
  expect_told(expect_refusal(read_stations(grib), "`stations`"), maybe = "not in UTF-8")
})

test_that("a path scores as its table does, in an archive too", {
  files <- local_ensemble_files()
  table <- data.frame(
    station = c("01", "02"), lon = c(4.25, 9), lat = 12, observed = c(0.5, 2),
    valid_time = "2025-01-01 01:00"
  )
  path <- withr::local_tempfile(fileext = ".CSV")
  utils::write.csv2(table, path, row.names = FALSE)
  for (verify in list(verify_stations, verify_archive)) {
    score <- function(stations) {
      matched(
        verify(files$f, stations, 1, 3, ensemble = TRUE), says_forecast_units,
        warning = "1 of 2 cases failed.*no observation for 2025-01-01 02:00"
      )
    }
    expect_equal(score(path), score(table))
    expect_equal(score(path)$observed, c(0.5, 2))
  }
})
