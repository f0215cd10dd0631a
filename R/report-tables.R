# This file makes the text and the tables of a report.

# The most rows that a table of scores by lead time may have. A longer table makes a page slow to
# open and to sort.
most_report_rows <- 2000

# The most failures that a report lists, so that the page stays quick to open.
most_report_failures <- 500

summary_html <- function(summary) {
  list(
    lapply(
      summary$warnings, function(text) html_text("p", paste("Warning:", text), class = "warning")
    ),
    html_list(c(summary$scored, summary$failed)),
    lapply(summary$verdicts, function(lines) list(html_text("p", lines[1]), html_list(lines[-1]))),
    if (!is.null(summary$scales)) list(html_text("p", scale_heading), html_table(summary$scales)),
    lapply(names(summary$tables), function(heading) {
      shown <- function(values) if (is.double(values)) number_texts(signif(values, 3)) else values
      list(html_text("p", heading), html_table(lapply(summary$tables[[heading]], shown)))
    })
  )
}

# Returns the table of scores. It shows the scores `by_lead` if there are any, or else pools the
# whole `view`.
scores_html <- function(view, by, by_lead) {
  scores <- view$samples
  pooled <- if (is.null(by_lead)) {
    pool_rows(scores, by)
  } else {
    by_lead[radix_order(group_columns(by_lead, c(by, "lead"), "scores")), ]
  }
  keys <- union(intersect("model", names(pooled)), c(panel_keys(pooled), level_columns(pooled)))
  columns <- names(score_columns(table_methods(scores, "scores")))
  numbers <- c("cases", intersect("base_rate", names(pooled)), columns)
  texts <- c(lapply(keys, key_labels, table = pooled), lapply(pooled[numbers], score_texts))
  texts$cases <- number_texts(pooled$cases)
  if (!is.null(texts[["base_rate"]])) texts$base_rate <- number_texts(signif(pooled$base_rate, 2))
  titles <- c(cases = "Cases", base_rate = "Base rate", sapply(columns, full_score_title, pooled))
  names(texts) <- c(key_title(keys), titles[numbers])
  # A label sorts by its place among the others: "100 km" comes after "25 km".
  ranks <- c(lapply(texts[seq_along(keys)], as.integer), as.list(pooled)[numbers])
  note <- c("Click a heading to sort.", if (is.null(by_lead)) pooled_leads(view$cases))
  list(html_text("p", paste(note, collapse = " ")), html_table(texts, ranks))
}

score_texts <- function(values) {
  known <- values[!is.na(values)]
  digits <- max(3, decimals_for(max(abs(known), 1e-3)))
  ifelse(is.na(values), "", formatC(values, format = "f", digits = digits))
}

ranking_unit <- function(scores) {
  if (is.null(valid_seconds(scores))) "case" else "day"
}

# Returns the table of the best and the worst days or cases, at the threshold and size in `focus`.
ranked_html <- function(scores, focus, by) {
  unit <- ranking_unit(scores)
  count <- length(unique(if (unit == "day") valid_seconds(scores) %/% 86400 else scores[["case"]]))
  if (count < 2 || score_direction(focus$score) == 0) {
    cause <- if (count < 2) paste0("two ", unit, "s") else "a score with a best end"
    return(html_text("p", paste0("A ranking needs ", cause, ".")))
  }
  chosen <- rows_where(rows_where(scores, "size", focus$size), "threshold", focus$threshold)
  days <- scores_by_sample(chosen, unit, focus$score, by)
  level_labels <- joint_labels(days, level_columns(days))
  keys <- c(panel_keys(days), if (nlevels(level_labels) > 1) level_columns(days))
  keys <- keys[order(keys == "model")]
  groups <- split(days, joint_labels(days, keys))
  first_rows <- do.call(rbind, lapply(groups, `[`, 1, TRUE))
  columns <- stats::setNames(lapply(keys, key_labels, table = first_rows), key_title(keys))
  ends <- vapply(groups, best_and_worst, c("", ""), score_direction(focus$score))
  note <- paste0(
    full_score_title(focus$score, days),
    if (nlevels(level_labels) == 1 && level_labels[1] != "") paste(" at", level_labels[1]), ".",
    if (!is.null(focus$threshold)) {
      paste0(" A ", unit, " with under a tenth of the usual base rate is left out.")
    }
  )
  list(html_text("p", note), html_table(c(columns, list(Best = ends[1, ], Worst = ends[2, ]))))
}

# Returns the `score` of each day or case, with a label for that day or case in the column `sample`.
scores_by_sample <- function(scores, unit, score, by) {
  key <- if (unit == "day") "date" else "case"
  if (unit == "day") scores$date <- time_key(scores, "date", "scores")
  rows <- long_scores(pool_rows(scores, c(by, key)), score)
  sample <- paste0(if (unit == "case") "case ", rows[[key]])
  new_derived_table(as.list(rows)[names(rows) != key], list(sample = sample), rows)
}

# Returns two texts, which list up to three of the best `days` and up to three of the worst. No day
# is in both. A day with under a tenth of the mean base rate is left out.
best_and_worst <- function(days, direction) {
  rates <- days[["base_rate"]] %||% 1
  days <- days[!is.na(days$estimate) & (rates >= mean(rates, na.rm = TRUE) / 10) %in% TRUE, ]
  days <- days[order(-direction * days$estimate), ]
  texts <- paste0(days$sample, " (", score_texts(days$estimate), ")", recycle0 = TRUE)
  best <- min(3, ceiling(length(texts) / 2))
  ends <- list(utils::head(texts, best), utils::head(rev(texts), min(3, length(texts) - best)))
  vapply(ends, paste, "", collapse = "\n")
}

failures_html <- function(scores) {
  failed <- failures(scores)
  if (nrow(failed) == 0) {
    return(html_text("p", describe_failures(scores)))
  }
  shown <- utils::head(as.data.frame(failed), most_report_failures)
  shown <- Filter(function(column) is_flat_column(column) && !all(is.na(column)), shown)
  texts <- Map(shown, names(shown), f = function(values, name) {
    ifelse(is.na(values), "", value_texts(values, name))
  })
  is_cut <- nrow(failed) > most_report_failures
  note <- c(describe_failures(scores), if (is_cut) paste("The first", nrow(shown), "follow."))
  list(html_text("p", paste(note, collapse = " ")), html_table(texts))
}

settings_html <- function(scores) {
  methods <- table_methods(scores, "scores")
  described <- vctrs::vec_unique(
    plain_table(scores, intersect(c("units", "period", "settings"), names(scores)))
  )
  distinct <- function(key) {
    values <- unique(described[[key]])
    some_of(value_texts(values[!is.na(values)], key) %or% "not stated")
  }
  settings <- c(
    methods = toString(methods), units = distinct("units"),
    period = distinct("period"), setting_rows(described, methods),
    smoothier = as.character(utils::packageVersion("smoothier")),
    written = value_texts(trunc(as_utc(as.double(Sys.time())), "mins"))
  )
  html_table(list(Setting = names(settings), Value = unname(settings)))
}

# Returns the text of each setting of the scores' metric. A score table names only the settings that
# are not the default, but a reader needs the defaults too.
setting_rows <- function(described, methods) {
  texts <- described[["settings"]] %||% NA
  metric <- metric_of(methods)
  if (anyNA(texts) || !all(methods %in% names(metric$methods))) {
    return(c(settings = some_of(unique(ifelse(is.na(texts), "not stated", as.character(texts))))))
  }
  settings <- Filter(function(setting) setting$changes == "meaning", metric$settings)
  rows <- vapply(names(settings), FUN.VALUE = "", function(name) {
    values <- setting_values(described, name)
    toString(unique(ifelse(is.na(values), toString(settings[[name]]$default), values)))
  })
  rows[nzchar(rows)]
}
