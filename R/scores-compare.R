# Finds which of two models is the better and where, and says so in sentences for a summary.
# `differences` is a table of one model's score minus the other's, with its interval. A difference
# is `clear` if it passes a test that allows for all the comparisons made. A "key" is a column that
# identifies a row, and the "level keys" are the threshold, the size and any bin.

# Returns the pairs of models to compare: the model with the best mean score, and each of the
# others. There are no pairs if neither a higher nor a lower `score` is always the better.
model_pairs <- function(scores, score, by) {
  if (length(varying(scores, "model")) == 0 || score_direction(score) == 0) {
    return(list())
  }
  pooled <- pool_scores(scores, c("model", by))
  means <- tapply(pooled[[score]], as.character(pooled$model), mean, na.rm = TRUE)
  ranked <- names(means)[order(-score_direction(score) * means)]
  # A pair is in the order of its labels, whichever model is better, so that a scorecard's colors
  # keep their meaning.
  lapply(
    ranked[-1], function(other) intersect(levels(key_labels(pooled, "model")), c(ranked[1], other))
  )
}

# Returns a table for each of a `pair` of models, with the rows that the other model has too.
shared_rows <- function(scores, pair) {
  times <- table_times(scores)
  names <- setdiff(key_columns(scores), c("model", if (length(times) > 0) c("case", names(times))))
  names <- Filter(function(name) is_flat_column(scores[[name]]), names)
  codes <- codes_of(c(times, comparable(scores, names, "scores")))
  rows <- lapply(pair, function(model) which(scores$model == model))
  has_code <- lapply(rows, function(model_rows) tabulate(codes[model_rows], max(codes)) > 0)
  is_shared <- has_code[[1]] & has_code[[2]]
  lapply(rows, function(model_rows) {
    vctrs::vec_slice(scores, model_rows[is_shared[codes[model_rows]]])
  })
}

# Returns the first model's `score` less the second's, as confint() gives it, on the cases that both
# have. The result is NULL if they have none in common.
model_differences <- function(pair, scores, score, by) {
  tables <- stats::setNames(shared_rows(scores, pair), c("object", "versus"))
  if (nrow(tables$object) == 0) {
    return(NULL)
  }
  samples <- paired_samples(tables, by)
  structure(
    score_intervals(tables, score, 0.95, by, samples), models = pair,
    samples = samples$object[intersect(c("unit", "count", "days"), names(samples$object))]
  )
}

# Decides which rows are `clear` in the `tables` of differences of some pairs of models. The pairs
# were picked by their scores, so the test allows for every pair that could have been picked: n
# tables are of n + 1 models, which make (n + 1) / 2 times as many pairs.
with_joint_test <- function(tables) {
  p <- lapply(tables, `[[`, "p")
  clear <- are_clear(as.double(unlist(p)), 0.95, (length(tables) + 1) / 2)
  places <- rep(seq_along(p), lengths(p))
  for (place in unique(places)) tables[[place]]$clear <- clear[places == place]
  tables
}

# Reshapes a `pooled` table as confint() returns it, with a row for each of some `scores` but no
# limits.
long_scores <- function(pooled, scores) {
  keys <- c(columns_of(pooled, c(key_roles, "setting")), "size_unit", "cases", "base_rate")
  columns <- lapply(as.list(pooled)[intersect(names(pooled), keys)], rep, length(scores))
  values <- list(
    score = rep(scores, each = nrow(pooled)),
    estimate = unlist(as.list(pooled)[scores], use.names = FALSE)
  )
  new_derived_table(columns, values, pooled)
}

# Says which of some `differences` are clear. The bootstrap has no test over all rows, so there a
# difference is clear if its interval excludes 0.
is_clear <- function(differences) {
  if (is.logical(differences[["clear"]])) {
    return(differences$clear %in% TRUE)
  }
  (differences$lower > 0 | differences$upper < 0) %in% TRUE
}

# Returns a heading, and a sentence for each region or other group of some `differences`.
verdicts <- function(differences) {
  models <- attr(differences, "models")
  samples <- attr(differences, "samples")
  is_tested <- samples$count >= fewest_samples
  basis <- if (is_tested) {
    is_uneven <- min(differences$samples) < samples$count
    paste0(
      "by 95% intervals over ", if (is_uneven) "up to ", count_of(samples$count, samples$unit),
      if (samples$unit == "valid time") {
        paste(", which hold only for the weather of", count_of(samples$days, "day"))
      }
    )
  } else if (samples$count > 0) {
    paste("over", count_of(samples$count, samples$unit), "only, so any difference may be chance")
  } else {
    "from pooled scores, which cannot tell a difference from chance"
  }
  name <- full_score_title(differences$score[1], differences)
  places <- joint_labels(differences, panel_keys(differences))
  sentences <- vapply(split(differences, places), verdict, "", models, is_tested)
  c(
    paste0(name, " of ", models[1], " against ", models[2], ", ", basis, ":"),
    paste0(ifelse(nzchar(levels(places)), paste0(levels(places), ": "), ""), sentences)
  )
}

# Returns a sentence that says which of two `models` wins in some `rows` of differences. If they
# were tested (`is_tested`), only clear differences count.
verdict <- function(rows, models, is_tested) {
  gains <- rows$estimate * score_direction(rows$score[1])
  is_counted <- !is_tested | is_clear(rows)
  wins <- c(sum(is_counted & gains > 0, na.rm = TRUE), sum(is_counted & gains < 0, na.rm = TRUE))
  if (all(wins == 0)) {
    return(no_verdict(rows))
  }
  order <- order(-wins)
  largest <- which.max(is_counted * abs(gains))
  winner <- paste(models[order[1]], if (is_tested) "is better" else "scores better")
  if (length(level_columns(rows)) == 0) {
    return(paste0(winner, ", by ", signif(abs(gains[largest]), 2), "."))
  }
  paste0(
    winner, " at ", wins[order[1]],
    " of ", nrow(rows), if (is.null(rows[["threshold"]])) " sizes" else " thresholds and sizes",
    if (min(wins) > 0) paste0(", and ", models[order[2]], " at ", min(wins)), ". ",
    "The largest gap is ", signif(abs(gains[largest]), 2), ",",
    if (min(wins) > 0) paste(" for", models[1 + (gains[largest] < 0)]), " at ",
    joint_labels(rows, level_columns(rows))[largest], "."
  )
}

# Says why no model is better in some `rows` of differences, and what the season could have shown.
no_verdict <- function(rows) {
  if (all(is.na(rows$estimate))) {
    return("there is no score.")
  }
  reach <- stats::median((rows$upper - rows$lower) / 2, na.rm = TRUE)
  paste0("neither is clearly better.", if (isTRUE(reach > 0)) {
    paste0(" A gap of less than about ", plain(signif(reach, 1)), " could not have shown.")
  })
}

# Returns the keys that divide a result into panels: those that differ among its rows, except for
# the level keys and for what a threshold's label already says.
panel_keys <- function(table) {
  in_threshold <- if (!is.null(table[["threshold"]])) c("units", "period", "forecast_threshold")
  if (settings_follow_thresholds(table)) in_threshold <- c(in_threshold, "settings")
  left_out <- c(level_columns(table), in_threshold, if (are_run_totals(table)) "period")
  varying(table, setdiff(columns_of(table, c(key_roles, "setting")), left_out))
}

# Says whether the settings differ among the rows, but each threshold's label has only one. That is
# so where amounts and percentiles are in one table.
settings_follow_thresholds <- function(table) {
  if (length(varying(table, "settings")) == 0 || is.null(table[["threshold"]])) {
    return(FALSE)
  }
  labels <- key_labels(table, "threshold")
  max(row_codes(labels, table$settings)) == nlevels(labels)
}
