# Makes numbers and times of the text in a file of stations. A "mark" is a point or a comma in a
# number, and `numbers` is a result of split_numbers(). The help on such files is here too.

#' Files of stations
#'
#' The argument `stations` of [verify_stations()] may be the path of a text file, such as a CSV
#' export of rain gauges. The argument `observed` of [verify_archive()] may be too, if the name ends
#' in `.csv` or `.tsv` and no `reader` is given. The file may be compressed with gzip. Reading it
#' needs the package data.table.
#'
#' The file has a row for each report: one station's value at one time. [verify_stations()]
#' describes the columns.
#'
#' | part | what is understood |
#' | --- | --- |
#' | encoding | UTF-8 and UTF-16. Any other is read as Windows-1252 or Latin-1, with a message |
#' | separator | a comma, a semicolon, a tab, a vertical bar or spaces |
#' | header | the first line with `observed` and position columns. Lines above it are skipped |
#' | skipped silently | blank lines, and repeats of the header |
#' | skipped with a message | comments, a line of units below the header, and a total at the end |
#' | numbers | `1234.5`, `1234,5`, `1,234.5`, `1.234,5` and `1 234,5` |
#' | station names | read as text, so names such as `00123` and `NA` stay as they are |
#' | dates | `2025-06-13`, `20250613`, `13/06/2025`, `6/13/25`, `13.06.2025`, `Jun 13, 2025` |
#' | times of day | `13:00`, `1:00 PM`, `T13:00:00+02:00`; UTC unless there is an offset |
#' | times as numbers | a spreadsheet's serial dates, and seconds since 1970, with a message |
#'
#' These are errors: a row with more fields than the header, a quote that is never closed, and an
#' ambiguous number, such as `1,234` where the other numbers have decimal points. In messages and in
#' [failures()], "row 1" is the first report, and "line 1" is the first line of the file.
#'
#' @section Day and month:
#' If any date in a column can be read only one way, such as `13/06/2025`, the whole column is read
#' in that order. Otherwise `01/06/2025` is an error, and `01.06.2025` is read as the first of June,
#' with a message. To state the order, set `options(smoothier.date_order = "dmy")` or `"mdy"`. This
#' holds for times in data frames too.
#'
#' @name station_files
#' @examplesIf requireNamespace("data.table", quietly = TRUE)
#' path <- tempfile(fileext = ".csv")
#' writeLines(c("Rain gauges", "station;row;column;obs", "00123;40;30;1,5", "NA;90;55;0"), path)
#' verify_stations(example_rain()$forecast, path, thresholds = 1, sizes = 9)
NULL

# Makes numbers and times of a file's `columns` of text. A column that does not parse stays text, so
# that read_stations() can name the row at fault.
typed_station_columns <- function(columns, separator) {
  roles <- word_roles(names(columns))
  args <- paste0("stations$", names(columns))
  words <- plain_words(names(columns))
  is_measured <- roles %in% c(position_roles, "observed", "case") | words == "period"
  numbers <- lapply(columns, function(texts) split_numbers(unique(texts)))
  shown <- unlist(lapply(numbers[is_measured], `[[`, "marks"))
  # Spreadsheets separate with semicolons where the comma is the decimal mark.
  marks <- shown %or% c(".", if (separator == ";") ",")
  for (index in seq_along(columns)) {
    texts <- columns[[index]]
    columns[[index]] <- if (roles[index] %in% "valid_time") {
      counted_times(texts, args[index])
    } else if (is_measured[index]) {
      measured_column(texts, numbers[[index]], marks, args[index])
    } else {
      other_column(texts, numbers[[index]], marks, words[index] %in% station_names)
    }
  }
  columns
}

# Parses distinct `texts` as numbers with either decimal mark. Returns the `texts`, with:
#
# * their `values`, and their `plain` spelling, with a decimal point and no mark between thousands;
# * `is_number`, which is also TRUE for a text that stands for a missing value;
# * the decimal `marks` that they clearly show;
# * the `doubtful` texts such as "1,234", and in `doubt` the mark of each.
split_numbers <- function(texts) {
  # 1. Respell typographic minus signs, and drop spaces and apostrophes between thousands.
  bare <- gsub("[\u2212\u2013]", "-", texts, perl = TRUE)
  bare <- gsub("(?<=\\d)[\\h'\u2019](?=\\d{3}(\\D|$))", "", bare, perl = TRUE)
  # 2. Drop points and commas between thousands, unless the only mark may be a decimal mark.
  lead <- "^[-+]?[1-9]\\d{0,2}"
  is_doubtful <- grepl(paste0(lead, "[.,]\\d{3}$"), bare, perl = TRUE)
  for (pair in list(c(",", "."), c(".", ","))) {
    pattern <- sprintf("%s([%s]\\d{3})+([%s]\\d*)?$", lead, pair[1], pair[2])
    is_grouped <- grepl(pattern, bare, perl = TRUE) & !is_doubtful
    bare[is_grouped] <- gsub(pair[1], "", bare[is_grouped], fixed = TRUE)
  }
  # 3. Any mark that is left is taken as the decimal mark.
  is_number <- grepl("^[-+]?(\\d+[.,]?\\d*|[.,]\\d+)([eE][-+]?\\d+)?$", bare, perl = TRUE)
  mark <- gsub("[^.,]", "", bare, perl = TRUE)
  plain <- ifelse(is_number, sub(",", ".", bare, fixed = TRUE), bare)
  list(
    texts = texts, plain = plain, values = as.double(replace(plain, !is_number, NA)),
    is_number = is_number | tolower(texts) %in% c("", "na", "nan", "n/a", "#n/a", "null"),
    marks = setdiff(mark[is_number & !is_doubtful], ""), doubt = mark[is_doubtful],
    doubtful = texts[is_doubtful]
  )
}

# Returns the texts such as "1,234" whose mark is not the decimal mark, and so may separate
# thousands. The file's decimal `marks` serve if the column shows none itself.
ambiguous_numbers <- function(numbers, marks) {
  numbers$doubtful[!numbers$doubt %in% (numbers$marks %or% marks)]
}

# Parses a column that must hold numbers. If some texts are none, it returns the plain spellings.
measured_column <- function(texts, numbers, marks, arg) {
  bad <- which(texts %in% ambiguous_numbers(numbers, marks))[1]
  if (!is.na(bad)) {
    abort(
      "`", arg, "` has ", quoted(texts[bad]), " in row ", bad, ", whose mark may be a decimal ",
      "mark or stand between thousands. Use one decimal mark, and none between thousands.",
      kind = "table"
    )
  }
  plain <- replace(numbers$plain, numbers$is_number & is.na(numbers$values), NA)
  (if (all(numbers$is_number)) numbers$values else plain)[match(texts, numbers$texts)]
}

# Returns a user's extra column as numbers if it clearly holds them, and otherwise as text. Codes
# such as "007" or "12E4" only look like numbers.
other_column <- function(texts, numbers, marks, is_name) {
  is_code <- grepl("^0[0-9]|[0-9]{16}|^[0-9]+[eE][0-9]+$", numbers$texts)
  is_text <- is_name || any(is_code | !numbers$is_number) || all(is.na(numbers$values)) ||
    length(ambiguous_numbers(numbers, marks)) > 0
  if (is_text) replace(texts, texts == "", NA) else numbers$values[match(texts, numbers$texts)]
}

# Spells out the times of a column that counts days as spreadsheets do, or seconds since 1970.
counted_times <- function(texts, arg) {
  known <- which(!texts %in% c("", "NA"))
  all_match <- function(pattern) length(known) > 0 && all(grepl(pattern, unique(texts[known])))
  # The two patterns cover the years 1954 to 2064 in days, and 2001 to 2030 in seconds. They leave
  # out "2025060112", which is a date and an hour.
  are_days <- all_match("^[2-5][0-9]{4}([.,][0-9]+)?$")
  if (!are_days && !all_match("^1[0-8][0-9]{8}$")) {
    return(texts)
  }
  counts <- as.double(sub(",", ".", texts[known], fixed = TRUE))
  # A spreadsheet may have written few decimals, so days are good to a minute.
  seconds <- if (are_days) 60 * round((counts - 25569) * 1440) else counts
  times <- sub(" 00:00$", "", format_time(seconds))
  inform(
    "`", arg, "` is read as ", if (are_days) "a spreadsheet's days" else "seconds since 1970",
    ": ", texts[known[1]], " is ", times[1], "."
  )
  replace(texts, known, times)
}
