# Writes a score table as a statistics file of MET, the Model Evaluation Tools. Each line has the
# header columns of scores-met-header.R, and then the fields of its type: NBRCNT or NBRCTC.

#' Write scores as MET's statistics file
#'
#' Writes a `.stat` file in the layout of MET's Grid-Stat, which METviewer and Stat-Analysis read.
#' Each row gives an `NBRCNT` line if it has the FSS, and an `NBRCTC` line if it has the method
#' `"mincvr"`. A row with no scored cell gives none, and confidence limits are `NA`. The numbers are
#' written as they are in `scores`. `vignette("migrating")` gives the settings that make them equal
#' to MET's.
#'
#' | MET's column | is written from | if that is unknown |
#' | --- | --- | --- |
#' | `MODEL` | `model` | `FCST` |
#' | `DESC` | `member`, your own columns, and anything else that distinguishes rows | `NA` |
#' | `FCST_LEAD` | `lead`, or the time since `reference_time` | `000000` |
#' | `FCST_VALID_BEG`, `OBS_VALID_END` and so on | `valid_time` | `19700101_000000` |
#' | `FCST_VAR`, `OBS_VAR` | `APCP_06`, for a 6-hour amount of water | `NA` |
#' | `FCST_UNITS`, `OBS_UNITS` | `units` | `NA` |
#' | `FCST_LEV`, `OBS_LEV` | `period`, as `A06` | `NA` |
#' | `OBTYPE` | | `ANALYS` |
#' | `VX_MASK` | `region` | `FULL` |
#' | `INTERP_MTHD` | the window: `NBRHD_SQUARE` or `NBRHD_CIRCLE` | |
#' | `INTERP_PNTS` | the square of `size`, for a circle too | |
#' | `FCST_THRESH`, `OBS_THRESH` | the rule and threshold: `>=5`, or `>=SFP90` and `>=SOP90` | |
#' | `COV_THRESH` | the coverage of `"mincvr"` | |
#'
#' `VERSION` is `V8.1`, the first with these columns, which every later MET reads. Spaces and `$` in
#' a name become underscores. A warning says if a `DESC` or a `TOTAL` is too long for METviewer.
#' MET's format cannot express sizes in km, windows other than `"box"` and `"circle"`, or infinite
#' thresholds, so those are errors.
#'
#' @param scores Data frame from [verify_neighborhood()], [verify_archive()], [pool_scores()] or a
#'   similar function, with its column `settings`.
#' @param file String. The path to write. An existing file is replaced only once the new one is
#'   completely written.
#' @param header Named character vector. Values to write in every line instead of those that come
#'   from `scores`, such as `c(FCST_VAR = "REFC")`. It takes `VERSION`, `MODEL`, `DESC`, `OBTYPE`,
#'   `VX_MASK`, and the `_VAR`, `_UNITS` and `_LEV` of `FCST` and `OBS`.
#' @return `file`, invisibly.
#' @family verification functions
#' @examples
#' rain <- example_rain()
#' scores <- verify_neighborhood(
#'   rain$forecast, rain$observed, 1, c(3, 9), c("fss", "mincvr"),
#'   coverage = 0.5, boundary = "renormalize", min_present = 1
#' )
#' path <- write_met_stat(scores, tempfile(fileext = ".stat"), c(MODEL = "WRF"))
#' readLines(path)
#' @export
write_met_stat <- function(scores, file, header = NULL) {
  methods <- intersect(c("mincvr", "fss"), table_methods(scores, "scores")) %or%
    abort_for_met("has neither the FSS nor the method \"mincvr\"", "Score with one of those.")
  file <- check_strings(file, "file")
  header <- check_met_header(header)
  scores <- distinct_cases(scores, "scores")
  scores <- scores[scores$cells > 0, , drop = FALSE]
  lines <- if (nrow(scores) > 0) met_lines(scores, methods, header)
  write_whole_lines(c(paste(met_columns, collapse = " "), lines), file)
  invisible(file)
}

met_columns <- c(
  "VERSION", "MODEL", "DESC", "FCST_LEAD", "FCST_VALID_BEG", "FCST_VALID_END", "OBS_LEAD",
  "OBS_VALID_BEG", "OBS_VALID_END", "FCST_VAR", "FCST_UNITS", "FCST_LEV", "OBS_VAR", "OBS_UNITS",
  "OBS_LEV", "OBTYPE", "VX_MASK", "INTERP_MTHD", "INTERP_PNTS", "FCST_THRESH", "OBS_THRESH",
  "COV_THRESH", "ALPHA", "LINE_TYPE"
)

check_met_header <- function(header) {
  if (length(header) == 0) {
    return(list())
  }
  texts <- check_strings(header, "header", NULL)
  free <- grep("^(VERSION|MODEL|DESC|OBTYPE|VX_MASK)$|_(VAR|UNITS|LEV)$", met_columns, value = TRUE)
  names <- check_choice(names(header) %||% "", "names(header)", free, NULL)
  stats::setNames(as.list(met_word(texts)), names)
}

# Returns the lines of a table: for each row, a line for each of the `methods`. `header` has the
# user's values for some columns.
met_lines <- function(scores, methods, header) {
  settings <- met_settings(scores)
  columns <- c(
    list(
      # MET refuses a version that is newer than itself. V8.1 is the first with these columns.
      VERSION = "V8.1", MODEL = met_word(scores[["model"]], "FCST"), OBTYPE = "ANALYS",
      VX_MASK = met_word(scores[["region"]], "FULL")
    ),
    met_times(scores), met_quantity(scores), met_window(scores, settings),
    met_thresholds(scores, settings)
  )
  columns$DESC <- met_description(scores, settings)
  columns <- utils::modifyList(columns, header)
  warn_of_metviewer_limits(columns$DESC, scores$cells)
  starts <- do.call(paste, unname(columns[met_columns[1:21]]))
  lines <- lapply(methods, function(method) {
    fields <- if (method == "fss") nbrcnt_fields(scores) else nbrctc_fields(scores, settings)
    distinct_met_lines(starts, fields, settings("coverage", ""))
  })
  stats::na.omit(c(do.call(rbind, lines)))
}

warn_of_metviewer_limits <- function(descriptions, totals) {
  long <- descriptions[nchar(descriptions) > 40]
  if (length(long) > 0) {
    warn(
      "METviewer cuts DESC at 40 characters, and may then mix rows that differ, such as ",
      quoted(long[1]), ". Shorten the table's own columns, or set DESC in `header`."
    )
  }
  if (any(totals >= 2^31)) {
    warn(
      "Some rows have ", met_count(max(totals)), " cells, and METviewer keeps TOTAL in 32 bits. ",
      "Write the scores before they are pooled, or pool fewer cases."
    )
  }
}

# Joins the `starts` of lines to their `fields`, and refuses two lines with one header. Rows that
# differ only in their `coverage` share an NBRCNT line, so its repeats are NA.
distinct_met_lines <- function(starts, fields, coverage) {
  lines <- paste(starts, fields)
  is_shared <- duplicated(lines) & !duplicated(paste(lines, coverage))
  twin <- which(duplicated(paste(starts, sub(" .*", "", fields))) & !is_shared)[1]
  if (!is.na(twin)) {
    abort_for_met(
      paste("has rows that would have one header, such as", quoted(starts[twin])),
      "Add a column that tells them apart, or pool them."
    )
  }
  replace(lines, is_shared, NA)
}

# Returns the end of each row's NBRCNT line, from COV_THRESH on: the FSS and related statistics.
nbrcnt_fields <- function(scores) {
  forecast <- scores$forecast_events / scores$cells
  observed <- base_rate(scores)
  fss <- score_named("fss")
  statistics <- list(
    FBS = scores$fss_error / scores$cells, FSS = fss$formula(scores),
    AFSS = 2 * forecast * observed / (forecast^2 + observed^2), UFSS = fss$useful(observed),
    F_RATE = forecast, O_RATE = observed
  )
  with_limits <- lapply(statistics, function(values) paste(met_number(values), "NA NA"))
  do.call(paste, c(list("NA 0.05 NBRCNT", met_count(scores$cells)), with_limits))
}

# Returns the end of each row's NBRCTC line, from COV_THRESH on: the 2 x 2 table of "mincvr".
nbrctc_fields <- function(scores, settings) {
  coverage <- settings("coverage", NA)
  if (any(grepl("/", coverage))) {
    abort_for_met("does not say which size has which `coverage`", "Score with one at a time.")
  }
  coverage <- ifelse(is.na(coverage), 1 / scores$size^2, as.double(coverage))
  # MET has the false alarms before the misses.
  counts <- as.list(scores)[c("cells", method_parts("mincvr", "sums")[c(1, 3, 2, 4)])]
  start <- paste0(">=", met_number(coverage), " NA NBRCTC")
  do.call(paste, c(list(start), lapply(counts, met_count)))
}
