# Lists and joins the failures that a score table carries in its attribute "failures".

#' The cases that could not be scored
#'
#' Functions that score files or stations skip what they cannot score, and carry on. This lists what
#' was skipped, and why. The failures stay with a score table through [rbind()], [cbind()] and
#' subsetting, but not through a CSV file.
#'
#' | `kind` | cause |
#' | --- | --- |
#' | `"unreadable"` | a file or a folder is missing, damaged or of a kind that is not read |
#' | `"absent"` | a file lacks the `variable` or the `level` |
#' | `"unmatched"` | there is no observation, or a member or a part of the period is missing |
#' | `"missing"` | a model's run was due and has not arrived. Only [read_scores()] lists these |
#' | `"duplicate"` | the files hold two different fields for the same time |
#' | `"period"`, `"units"`, `"statistic"` | the forecast and the observation differ in this |
#' | `"grid"`, `"shape"` | the fields or the mask do not fit, or a station is off the grid |
#' | `"members"` | the method needs more members |
#' | `"empty"` | no cell is left to score |
#' | `"infinite"`, `"overflow"` | a value is infinite, or too large |
#' | `"memory"`, `"limit"`, `"worker"` | the case is too large, or its worker died |
#' | `"value"`, `"position"`, `"time"` | a station's report has no value, position or time |
#' | `"case"` | a station's report is for a case that the forecast does not have |
#' | `"window"` | too few cells in a station's window have data |
#'
#' @param scores A result of [verify_archive()], [verify_files()], [verify_stations()],
#'   [list_fields()], [read_scores()], or any other function that was given files.
#' @return A data frame with a row for each failure, and none if nothing failed. Its first columns
#'   say which case or station it was. `reason` is a sentence, and `kind` a word for programs to
#'   test, or `NA` in a saved table that did not record it.
#' @family verification functions
#' @examples
#' archive <- function(name) system.file("extdata", "archive", name, package = "smoothier")
#' radar <- list_fields(archive("radar"))[1:12, ]
#' scores <- suppressWarnings(verify_archive(archive("model"), radar, 1, 5, period = "1 h"))
#' table(failures(scores)$kind)
#' @export
failures <- function(scores) {
  if (missing(scores)) abort_missing("scores")
  if (!is.object(scores)) abort_argument("scores", "be a result of smoothier", describe(scores))
  none <- data.frame(reason = character(), kind = character())
  join_failures(list(attr(scores, "failures"), none))
}

# Joins some `tables` of failures into one without repeats. Returns NULL if none is a data frame.
join_failures <- function(tables) {
  tables <- unname(Filter(is.data.frame, tables))
  if (length(tables) == 0) {
    return(NULL)
  }
  joined <- join_rows(tables)
  vctrs::vec_unique(joined[order(names(joined) %in% c("reason", "kind"))])
}

# Joins `tables` by rows, as text if their columns' types clash. Users may label their cases with
# numbers in one call, and with text in another.
join_rows <- function(tables) {
  tryCatch(vctrs::vec_rbind(!!!tables), vctrs_error_incompatible_type = function(error) {
    vctrs::vec_rbind(
      !!!lapply(tables, function(table) new_table(lapply(table, as.character), NULL))
    )
  })
}
