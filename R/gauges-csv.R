# Reads a text file of stations, however a spreadsheet or a logger saved it. fread() splits the
# fields, but guesses nothing: left to itself, it drops the rows that do not fit its guesses.
#
# Here a "field" or a "cell" is one value in a line, and a "report" is one station's value at one
# time. A column's "role" is what it holds, such as `lat` or `observed`: see word_roles(). `rows` is
# a result of split_fields().

# Reads the table of stations at the path `x`. Any other `x` is returned for the caller to check.
as_station_table <- function(x, needed = "observed") {
  if (is_path(x)) read_station_file(x, needed) else x
}

# Returns a data frame with a row for each report. The file must have a position, and any column
# that is `needed`.
read_station_file <- function(path, needed = "observed") {
  path <- path.expand(check_strings(path, "stations"))
  check_installed("data.table", "to read `stations` from a file")
  lines <- text_lines(file_bytes(path))
  header <- find_station_header(lines, needed)
  rows <- split_fields(lines, header)
  rows <- without_notes(rows, lines)
  check_field_counts(rows, header$separator)
  new_table(typed_station_columns(named_cells(rows), header$separator), NULL)
}

# Returns all the bytes of a file, which may be compressed.
file_bytes <- function(path) {
  problem <- if (dir.exists(path)) "is a folder" else access_problems(path)
  if (!is.na(problem)) abort_unreadable("stations", quoted(path), " ", problem, ".")
  fail <- function(condition) abort_unreadable("stations", conditionMessage(condition))
  # gzfile() also reads a file that is not compressed.
  connection <- tryCatch(gzfile(path, "rb"), warning = fail, error = fail)
  on.exit(close(connection))
  chunks <- list(raw())
  repeat {
    chunk <- tryCatch(readBin(connection, "raw", 2^22), warning = fail, error = fail)
    if (length(chunk) == 0) break
    chunks <- c(chunks, list(chunk))
  }
  unlist(chunks)
}

# Returns the kind of UTF-16 or UTF-32 that a byte-order mark or the zeros at the start of some
# `bytes` show, or NA for any other text. A workbook is an error.
wide_encoding <- function(bytes) {
  start <- paste(utils::head(bytes, 4), collapse = "")
  if (start %in% c("504b0304", "d0cf11e0")) {
    abort_unreadable("stations", "it is a workbook or a zip file. Save the table as CSV.")
  }
  patterns <- c(
    "UTF-32LE" = "^fffe0000", "UTF-32BE" = "^0000feff", "UTF-16LE" = "^(fffe|..00..00)",
    "UTF-16BE" = "^(feff|00..00..)"
  )
  names(Filter(function(pattern) grepl(pattern, start), patterns))[1]
}

# Decodes a file's `bytes`, and returns its lines in UTF-8.
text_lines <- function(bytes) {
  encoding <- wide_encoding(bytes)
  if (!is.na(encoding)) {
    bytes <- iconv(list(bytes), encoding, "UTF-8", sub = "?", toRaw = TRUE)[[1]]
  }
  # Loggers pad with zeros, and DOS ends a file with Ctrl-Z.
  text <- rawToChar(bytes[bytes != as.raw(0) & bytes != as.raw(26)])
  text <- gsub("\r+\n?", "\n", text, perl = TRUE, useBytes = TRUE)
  lines <- strsplit(text, "\n", fixed = TRUE, useBytes = TRUE)[[1]]
  not_utf8 <- which(!validUTF8(lines))
  if (length(not_utf8) > 0) {
    inform("`stations` is not in UTF-8, so its text is read as Windows-1252, or Latin-1.")
    lines[not_utf8] <- iconv(lines[not_utf8], "CP1252", "UTF-8", sub = "?")
  }
  Encoding(lines) <- "UTF-8"
  sub("^\ufeff", "", lines, perl = TRUE)
}

# Finds the header: the first `line` that names a position and the `needed` roles, when it is split
# at some `separator`. Returns both.
find_station_header <- function(lines, needed) {
  separators <- c(",", ";", "\t", "|", " ")
  tries <- expand.grid(
    separator = separators, line = seq_len(min(length(lines), 1000)), stringsAsFactors = FALSE
  )
  for (try in seq_len(nrow(tries))) {
    line <- lines[tries$line[try]]
    # Split at spaces, a title such as "Observed rain by lat and lon" would pass for a header.
    if (tries$separator[try] == " " && !is_spaced_header(lines, tries$line[try])) next
    roles <- word_roles(strsplit(line, tries$separator[try], fixed = TRUE)[[1]])
    if (all(needed %in% roles, sum(roles %in% position_roles) >= 2)) {
      return(as.list(tries[try, ]))
    }
  }
  filled <- grep("\\S", lines, value = TRUE) %or% abort_unreadable("stations", "the file is empty.")
  abort(
    "`stations` needs a line that names ", sprintf("the column `%s` and ", needed),
    "a position: `lon` and `lat`, `x` and `y`, or `row` and `column`. Its first is ",
    quoted(substr(filled[1], 1, 100)), ".",
    kind = "table"
  )
}

# Says whether spaces may separate a header at this `line`. They may not if that line or any of the
# next 20 has two other separators.
is_spaced_header <- function(lines, line) {
  !any(grepl("[,;\t|].*[,;\t|]", lines[line:min(line + 20, length(lines))]))
}

# Splits the `lines` from the `header` on. Returns the `names` in the header, the `cells` below it
# as columns of text, and the number of each row's first `line` in the file.
split_fields <- function(lines, header) {
  line_numbers <- seq(header$line, length(lines))
  line_numbers <- line_numbers[grepl("\\S", lines[line_numbers], perl = TRUE)]
  separator <- header$separator
  cells <- fread_cells(lines[line_numbers], separator)
  # Where no rule of quoting fits, fread() gives whole lines.
  if (length(cells) == 1) abort_open_quote(first_misquoted(lines, line_numbers, separator))
  # A quoted field may hold line breaks, so a row may take several lines.
  line_counts <- 1 + Reduce(`+`, lapply(cells, count_in, "\n"))
  first_lines <- line_numbers[cumsum(c(1, line_counts))]
  # A quote that is left open takes in the rest of its row, and the rows below it. So a row with
  # several lines or only one field is refused if its fields hold a whole row's separators.
  is_suspect <- line_counts > 1 | !Reduce(`|`, lapply(cells[-1], nzchar))
  separator_counts <- Reduce(`+`, lapply(take(cells, is_suspect), count_in, separator))
  unclosed <- which(is_suspect)[
    separator_counts >= max(2, max(which(nzchar(sapply(cells, `[`, 1)))) - 1)
  ]
  if (length(unclosed) > 0) abort_open_quote(first_lines[unclosed[1]])
  if (sum(line_counts) != length(line_numbers)) {
    abort_open_quote(first_misquoted(lines, line_numbers, separator))
  }
  list(
    names = vapply(cells, `[`, "", 1), cells = take(cells, -1),
    line = first_lines[seq_along(line_counts)][-1]
  )
}

# Returns the first of the `line_numbers` whose line has a quote that does not end with its field,
# or else the last of them.
first_misquoted <- function(lines, line_numbers, separator) {
  field <- sprintf("(?> *\"(?>[^\"]|\"\")*\"|(?! *\")[^%s]*)", separator)
  pattern <- sprintf("^%s( *[%s]%s)* *$", field, separator, field)
  c(line_numbers[!grepl(pattern, lines[line_numbers], perl = TRUE)], max(line_numbers))[1]
}

abort_open_quote <- function(line) {
  abort_unreadable("stations", "line ", line, " has a quote that does not end with its field.")
}

# Counts how often the one-byte character `mark` occurs in each of some `texts`.
count_in <- function(texts, mark) {
  nchar(texts, "bytes") - nchar(gsub(mark, "", texts, fixed = TRUE), "bytes")
}

# Splits `lines` into a list of columns of text, at least as many as any line has.
fread_cells <- function(lines, separator) {
  # fread() stops at a row that is wider than those that it has sampled, so a made-up header as wide
  # as the widest row goes first.
  widest <- paste0("V", 0:max(count_in(lines, separator)), collapse = separator)
  text <- paste(c(widest, lines, ""), collapse = "\n")
  # Text that is marked as UTF-8 would be translated to the locale's encoding.
  Encoding(text) <- "unknown"
  # fread() warns of quotes within a field, which it keeps. The caller checks that no row is lost.
  cells <- suppressWarnings(tryCatch(
    data.table::fread(
      text = text, sep = separator, header = TRUE, skip = 0, fill = TRUE, colClasses = "character",
      na.strings = NULL, encoding = "UTF-8", data.table = FALSE, showProgress = FALSE, nThread = 1
    ),
    error = function(error) abort_unreadable("stations", conditionMessage(error))
  ))
  lapply(unname(as.list(cells)), function(column) {
    distinct <- unique(column)
    # fread() leaves the quotes within a field doubled.
    bare <- trimws(gsub("\"\"", "\"", distinct, fixed = TRUE), whitespace = "[\\h\\v]")
    bare[match(column, distinct)]
  })
}

# Drops blank rows and repeats of the header. Remarks, units and totals go too, with a message.
without_notes <- function(rows, lines) {
  filled <- Reduce(`+`, lapply(rows$cells, nzchar))
  is_blank_or_header <- filled == 0 | Reduce(`&`, Map(`==`, rows$cells, rows$names))
  is_numeric <- word_roles(rows$names) %in% c(position_roles, "observed")
  has_digits <- Reduce(`|`, lapply(rows$cells[is_numeric], grepl, pattern = "[0-9]"))
  has_place <- Reduce(`&`, lapply(rows$cells[word_roles(rows$names) %in% position_roles], nzchar))
  filled_row_number <- cumsum(!is_blank_or_header)
  first <- rows$cells[[1]]
  is_remark <- filled == 1 & nzchar(first) | startsWith(first, "#") & !has_digits
  is_units <- filled_row_number == 1 & !has_digits & (has_place | !nzchar(first))
  is_total <- filled_row_number == max(filled_row_number, 0) &
    grepl("^(grand )?(totals?|sum):?$", first, ignore.case = TRUE)
  is_note <- !is_blank_or_header & (is_remark | is_units | is_total)
  if (any(is_note)) {
    skipped <- rows$line[is_note]
    texts <- paste0("line ", skipped, " (", quote_each(substr(lines[skipped], 1, 40)), ")")
    inform("`stations` has lines that are not data, and are skipped: ", some_of(texts, 3), ".")
  }
  is_kept <- !is_blank_or_header & !is_note
  list(names = rows$names, cells = take(rows$cells, is_kept), line = rows$line[is_kept])
}

# Refuses a row with too many fields, which would put values under the wrong names. If spaces are
# the separator, a row with too few would do so too.
check_field_counts <- function(rows, separator) {
  last <- max(which(nzchar(rows$names)))
  is_long <- Reduce(`|`, lapply(rows$cells[-seq_len(last)], nzchar), FALSE)
  is_short <- separator == " " & !nzchar(rows$cells[[last]])
  bad <- which(is_long | is_short)[1]
  if (!is.na(bad)) {
    abort(
      "`stations` has ", last, " columns, but line ", rows$line[bad], " has ",
      if (is_short[bad]) "fewer. Write NA for a missing value." else
        paste0("more. A value that holds ", quoted(separator), " must be in quotes."),
      kind = "table"
    )
  }
}

# Returns the columns of the `rows` by name, without those that are wholly blank. A column with no
# name is "X", as in read.csv(). Two columns for the same role keep their names, so that
# read_stations() can refuse them.
named_cells <- function(rows) {
  is_used <- nzchar(rows$names) | vapply(rows$cells, function(column) any(nzchar(column)), NA)
  names <- sub("^$", "X", rows$names[is_used])
  stats::setNames(rows$cells[is_used], ifelse(is.na(word_roles(names)), make.unique(names), names))
}
