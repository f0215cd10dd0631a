# Summarizes a score table in sentences and small tables. A "case" is one forecast with its
# observation, and a `pooled` table has the cases of each group added up. A "level" is one
# combination of a region, a threshold and a size, and `by` names the groups that are kept apart.

#' Summarize a score table
#'
#' Says in a few lines what was scored, what failed, the smallest useful scales, and which model is
#' better where. Lead times and ensemble members are pooled. Regions, and any groups that you have
#' added as columns, are kept apart.
#'
#' The model with the best mean score is compared with each other model, on the cases that both
#' have. The two are named in alphabetical order, or in the order of a factor `model`. A model
#' counts as better at a threshold and size if its difference is `clear` at 95%, as in
#' [confint()][confint.smoothier_scores]. That test allows for all the comparisons in the summary.
#' Where nothing is clear, the summary gives the median half-width of the intervals: a smaller gap
#' could not have shown. With fewer than five days or cases, it says that a difference may be
#' chance.
#'
#' For R's usual summary of each column, use `summary(as.data.frame(object))`.
#'
#' @param object Data frame from [verify_archive()], [verify_neighborhood()] or a similar function.
#' @param ... Ignored.
#' @param score String. The score by which models are compared. The default is the table's main one.
#' @return A list that prints as text. `scored`, `failed` and `warnings` hold sentences. `scales`
#'   is a data frame of useful scales as text, or `NULL` without the FSS. For each pair of models,
#'   `differences` has a table like that of `confint()`, and `verdicts` has its sentences. `tables`
#'   lists any data frames that the score adds, such as the means of [sal()].
#' @family verification functions
#' @examples
#' archive <- function(name) system.file("extdata", "archive", name, package = "smoothier")
#' models <- list(new = archive("model"), old = archive("baseline"))
#' scores <- verify_archive(models, archive("radar"), c(1, 4), c("15 km", "60 km"), period = "1 h")
#' summary(scores)
#' @export
summary.smoothier_scores <- function(object, ..., score = NULL) {
  # A table that was cut down to some columns is an ordinary data frame.
  if (is.null(tryCatch(table_methods(object, "object"), smoothier_table = function(error) NULL))) {
    return(summary(as.data.frame(object), ...))
  }
  score <- check_main_score(score, object, "object")
  parts <- with_kept_warnings(summary_parts(distinct_cases(object, "object"), score))
  structure(c(parts$value, list(warnings = parts$warnings)), class = "smoothier_summary")
}

# Returns the `score` by which models are compared, by default the table's first headline score.
check_main_score <- function(score, scores, arg) {
  methods <- table_methods(scores, arg)
  score <- score %||% method_parts(methods, "headline")[1]
  check_choice(score, "score", names(score_columns(methods)))
}

# Evaluates `code`, and returns its `value` and the texts of the package's `warnings`, which are not
# shown.
with_kept_warnings <- function(code) {
  warnings <- character()
  value <- withCallingHandlers(code, smoothier_warning = function(warning) {
    warnings <<- union(warnings, gsub("\\s+", " ", conditionMessage(warning)))
    invokeRestart("muffleWarning")
  })
  list(value = value, warnings = warnings)
}

# Returns the columns whose groups a summary keeps apart, besides models and settings.
summary_groups <- function(scores) {
  groups <- timeless_groups(scores, table_groups(scores, is_strict = FALSE))
  varying(scores, setdiff(groups, c("model", "lead", "member")))
}

# Returns the elements of a summary, except for its warnings. If the `scores` are already pooled, a
# table of their `cases` may say when those are valid.
summary_parts <- function(scores, score, cases = scores) {
  failed <- describe_failures(scores)
  if (nrow(scores) == 0) {
    return(list(scored = "No case was scored.", failed = failed))
  }
  by <- summary_groups(scores)
  # Every part of the summary but the differences can be made from this small table.
  pooled <- pool_rows(scores, c(intersect(c("model", "member"), names(scores)), by))
  warn_of_no_events(pooled)
  if (length(varying(pooled, "model")) > 0) {
    warn_of_other_cases(cases, group_columns(cases, c("model", by), "object"))
  }
  pairs <- model_pairs(pooled, score, by)
  differences <- with_joint_test(lapply(pairs, model_differences, scores, score, by))
  verdicts <- Map(pairs, differences, f = function(pair, pair_differences) {
    if (!is.null(pair_differences)) {
      return(verdicts(pair_differences))
    }
    paste(pair[1], "and", pair[2], "have no case in common with the same period and settings.")
  })
  list(
    scored = describe_scored(pooled, cases), failed = failed, scales = scale_table(pooled, by),
    differences = differences, verdicts = verdicts, tables = method_tables(pooled, by)
  )
}

# Returns the tables that the methods of some `pooled` scores add to a summary.
method_tables <- function(pooled, by) {
  summarizers <- method_parts(methods_among(names(pooled)), "summarize")
  if (length(summarizers) > 0) {
    pooled <- pool_rows(pooled, c(intersect("model", names(pooled)), by))
    do.call(c, lapply(summarizers, function(summarize) summarize(pooled)))
  }
}

# Returns a table for a summary: the labels of the `keys` of some `rows`, and then some `values`.
labelled_rows <- function(rows, keys, values) {
  keys <- union(intersect("model", names(rows)), keys)
  labels <- lapply(keys, function(key) as.character(key_labels(rows, key)))
  new_table(c(stats::setNames(labels, key_title(keys)), values), NULL)
}

# Warns of each model that has no event though some were observed. A forecast in metres that is
# taken for millimetres passes no threshold.
warn_of_no_events <- function(scores) {
  if (is.null(scores[["forecast_events"]])) {
    return(invisible())
  }
  models <- as.character(scores[["model"]] %||% rep("The forecast", nrow(scores)))
  events <- rowsum(cbind(scores$forecast_events, scores$observed_events), addNA(models))
  for (model in rownames(events)[events[, 1] == 0 & events[, 2] > 0]) {
    warn(model, " has no event at any threshold, though some were observed. Check its units.")
  }
}

# Returns the fewest and the most cases that each model has among the levels of a pooled table.
case_counts <- function(scores) {
  settings <- setdiff(setting_columns, c("units", "period"))
  keys <- c("model", "member", settings, level_columns(scores))
  levels <- codes_of(as.list(scores)[intersect(keys, names(scores))])
  totals <- rowsum(scores$cases, levels)
  models <- if (is.null(scores[["model"]])) 1 else key_labels(scores, "model")
  lapply(split(totals[levels], models), function(counts) unique(range(counts)))
}

# Returns the sentences that say what was scored, given the `pooled` scores of some `cases`.
describe_scored <- function(pooled, cases) {
  counts <- case_counts(pooled)
  is_of_stations <- attr(cases, "is_of_stations") %||% is_station_table(cases)
  noun <- if (is_of_stations) "station report" else "case"
  what <- vapply(counts, FUN.VALUE = "", function(ends) {
    paste(c(if (length(ends) == 2) ends[1], count_of(max(ends), noun)), collapse = " to ")
  })
  if (length(unique(what)) > 1) {
    what <- paste(what, "of", names(counts))
  } else if (length(what) > 1) {
    what <- paste(what[1], "of each model", paste0("(", some_of(names(counts)), ")"))
  }
  listed <- function(key, title) {
    if (!is.null(pooled[[key]])) paste0(title, ": ", some_of(levels(key_labels(pooled, key))), ".")
  }
  c(
    paste0("Scored ", paste(c(some_of(what), time_span(cases)), collapse = ", "), "."),
    if (any(lengths(counts) > 1)) "The count differs among regions, thresholds or sizes.",
    empty_days(cases), pooled_leads(cases), listed("threshold", "Thresholds"),
    found_size_range(pooled) %||% listed("size", "Sizes"), listed("region", "Regions"),
    if (!all(pooled[["settings"]] %in% c("default", NA))) listed("settings", "Settings")
  )
}

# Returns a sentence with the range of the sizes that a method found, as a spectrum finds dozens of
# wavelengths. Returns NULL if the user chose the sizes.
found_size_range <- function(pooled) {
  methods <- methods_among(names(pooled))
  if ("size" %in% inner_levels(methods)) {
    labels <- levels(key_labels(pooled, "size"))
    ends <- unique(labels[c(1, length(labels))])
    paste0(method_parts(methods, "size_label")[1], "s: ", paste(ends, collapse = " to "), ".")
  }
}

# Returns a phrase that says when the cases are valid, or NULL if the times are not known.
time_span <- function(scores) {
  seconds <- valid_seconds(scores)
  if (is.null(seconds)) {
    return(NULL)
  }
  ends <- format_time(unique(range(seconds)))
  if (all(seconds %% 86400 == 0) && is.null(scores[["valid_time"]])) ends <- substr(ends, 1, 10)
  paste("valid", if (length(ends) == 1) "at" else "from", paste(ends, collapse = " to "), "UTC")
}

# Returns a sentence that lists the days without a case, or NULL. A run that never arrived is no
# failure, and shows only as such a gap. A table of chosen days, which has mostly gaps, gives NULL.
empty_days <- function(scores) {
  days <- unique(valid_seconds(scores) %/% 86400)
  if (length(days) == 0 || diff(range(days)) >= 2 * length(days)) {
    return(NULL)
  }
  empty <- setdiff(seq(min(days), max(days)), days)
  if (length(empty) > 0) paste0("No case is valid on ", some_of(format(.Date(empty)), 5), ".")
}

# Returns a sentence that says which lead times are pooled, or NULL if none are.
pooled_leads <- function(scores) {
  if (has_leads(scores) && !are_run_totals(scores)) {
    texts <- value_texts(sort(unique(scores$lead[is.finite(scores$lead)])), "lead")
    paste0("Lead times from ", sub(" .*", "", texts[1]), " to ", rev(texts)[1], " are pooled.")
  }
}

unknown_failures <- "No failure is listed. Those of a table from a CSV file are not known."

describe_failures <- function(scores) {
  failed <- failures(scores)
  if (nrow(failed) == 0) {
    is_known <- !is.null(attr(scores, "failures")) || !is_archive_table(scores)
    return(if (is_known) "No failure is listed." else unknown_failures)
  }
  counts <- sort(table(ifelse(is.na(failed$kind), "other", failed$kind)), decreasing = TRUE)
  paste0(count_of(nrow(failed), "failure"), ": ", toString(paste(counts, names(counts))), ".")
}

# Returns the useful scales as text, with a row for each group and threshold and a column for each
# model. Returns NULL for a table without the FSS.
scale_table <- function(scores, by) {
  if (!"fss" %in% table_methods(scores, "object")) {
    return(NULL)
  }
  scales <- useful_scale(scores, by = c(varying(scores, "model"), by))
  unit <- scales[["size_unit"]]
  texts <- size_texts(scales$size, unit)
  is_least <- scales$size %in% min(scores$size) & texts != "1 cell"
  texts[is_least] <- paste(texts[is_least], "or less")
  texts[is.na(scales$size)] <- paste("over", size_texts(max(scores$size), unit[1]))
  texts[!(scales$base_rate > 0) %in% TRUE] <- "no events"
  spread_by_model(scales, c(setdiff(panel_keys(scales), "model"), "threshold"), texts, "Scale")
}

# Lays out `texts`, one for each row of a `table`, with a row for each value of the `keys` and a
# column for each model. A table without models gets one column with this `title`.
spread_by_model <- function(table, keys, texts, title) {
  rows <- joint_labels(table, keys)
  first <- match(levels(rows), rows)
  labels <- lapply(keys, function(key) as.character(key_labels(table, key))[first])
  models <- if (is.null(table[["model"]])) title else key_labels(table, "model")
  columns <- lapply(split(seq_along(texts), models), function(of_model) {
    c(texts[of_model], "not scored")[match(levels(rows), rows[of_model], length(of_model) + 1)]
  })
  new_table(c(stats::setNames(labels, key_title(keys)), columns), NULL)
}

scale_heading <- "Smallest useful scale (FSS of 0.5 plus half the base rate):"

#' @export
print.smoothier_summary <- function(x, ...) {
  say <- function(lines, indent = 0) {
    writeLines(strwrap(lines, indent = indent, exdent = indent + 2))
  }
  say(c(x$scored, x$failed))
  show <- function(table, heading, place) {
    say(c("", heading))
    print(utils::head(table, 12), row.names = FALSE, right = FALSE, digits = 3)
    if (nrow(table) > 12) say(paste0(nrow(table) - 12, " more rows are in `$", place, "`."), 1)
  }
  if (!is.null(x$scales)) show(x$scales, scale_heading, "scales")
  for (heading in names(x[["tables"]])) show(x$tables[[heading]], heading, "tables")
  for (lines in x$verdicts) {
    say(c("", lines[1]))
    say(lines[-1], 1)
  }
  if (length(x$warnings) > 0) say(c("", paste("Warning:", x$warnings)))
  invisible(x)
}
