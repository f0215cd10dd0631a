# Gives the messages at the end of a verification: its failures, and anything that would make its
# scores mislead. Each message is given once, however many cases it concerns.

# Returns the `case`, `kind` and `reason` of each case that failed, before scoring or during it.
failed_cases <- function(source, outcomes) {
  is_late <- !vapply(outcomes, function(outcome) is.null(outcome[["reason"]]), NA)
  late <- function(name) vapply(outcomes[is_late], `[[`, "", name)
  early <- which(!is.na(source[["reasons"]]))
  failed <- list(
    case = c(early, unlist(source$tasks[is_late])),
    reason = c(source$reasons[early], late("reason")),
    kind = c(source$kinds[early], late("kind"))
  )
  take(failed, order(failed$case))
}

# Returns the table of the `failed` cases and of the files that could not be read. Warns if the
# table has any rows.
list_failures <- function(source, failed) {
  # The layers of one pair of files have one label, and are one failure.
  labels <- codes_of(source$labels)
  failed <- take(failed, !duplicated(labels[failed$case]))
  case_rows <- c(take(source$labels, failed$case), failed[c("reason", "kind")])
  failures <- join_failures(
    lapply(list(source$unread %||% take(case_rows, 0), case_rows), new_table, NULL)
  )
  if (nrow(failures) > 0) {
    first <- "the first"
    if (!is.null(failures[["case"]])) first <- paste("case", format(failures$case[1]))
    unread <- length(source$unread$reason)
    counts <- c(
      if (length(failed$case) > 0) paste(length(failed$case), "of", max(labels), "cases failed"),
      if (unread > 0) paste(count_of(unread, "file"), "could not be read")
    )
    warn(
      paste(counts, collapse = ", and "), ": see failures(). In ", first, ", ", failures$reason[1]
    )
  }
  failures
}

# Returns the reason why a `task` of files fails if it has no cell to score.
empty_reason <- function(source, task) {
  is_moved <- !is.null(source$options$grid) && !identical(source$options$grid, "stored")
  paste0(
    "no cell is left to score in ", some_of(quote_each(unique(source$terms(task)$path)), 3), ". ",
    if (is_moved) "The grids may not overlap. ", empty_advice
  )
}

empty_advice <- "A field or a member may be all missing, or `mask` and `min_present` too strict."

# Says what the tasks have noted. `task_notes` has a list of notes for each task.
report_notes <- function(task_notes, spec) {
  notes <- unlist(task_notes, recursive = FALSE)
  if (!any(vapply(notes, function(note) is.character(note) || any(note > 0), NA))) {
    return(invisible())
  }
  noted <- function(name) unlist(notes[names(notes) == name], use.names = FALSE)
  for (text in utils::head(unique(noted("narrow")), 2)) inform(text)
  # Advice is named for its method, since a store keeps one case's notes for all methods.
  advice <- unlist(unname(notes[names(notes) == "advice"]))
  for (text in unique(advice[names(advice) %in% spec$methods])) warn(text)
  falls <- noted("fall")
  if (length(falls) > 0) {
    warn(falls[1], if (length(falls) > 1) paste0(" Totals fall in ", length(falls), " cases."))
  }
  warn_of_empty_regions(noted, spec)
  if (any(noted("wraps"))) tell_of_wrapping()
  if (sum(noted("strict")) > 0) {
    warn(
      "In ", count_of(sum(noted("strict")), "case"), " a percentile is a field's lowest or ",
      "highest value, as on a dry day, and every cell would be an event. For that field the rule ",
      "is strict: `>` in place of `>=`, or `<` in place of `<=`."
    )
  }
  if (sum(noted("empty")) > 0) {
    warn("No cell is left to score in ", count_of(sum(noted("empty")), "case"), ". ", empty_advice)
  }
}

# Warns if some of the `cases` have fewer members than other cases of their model.
warn_of_fewer_members <- function(source, cases) {
  counts <- lengths(source$about$member_numbers)[cases]
  models <- row_codes(source$keys[["model"]][cases] %||% 1, cases > 0)
  most <- stats::ave(counts, models, FUN = max)
  short <- which(counts < most)
  if (length(short) > 0) {
    warn(
      length(short), " of ", length(cases), " cases have fewer members than the model's others: ",
      quoted(source$terms(match(cases[short[1]], unlist(source$tasks)))$path[1]), " has ",
      counts[short[1]], " and not ", most[short[1]], ". A smaller ensemble scores worse."
    )
  }
}

off_grid_reason <- function(names) {
  paste0(
    "`regions` has no cell of the grid in ", some_of(quote_each(names)), ". A polygon may be off ",
    "the grid, or too small to hold the center of a cell."
  )
}

# Warns of the regions that are off the grid, or have no cell to score in some case. The function
# `noted` gives what the tasks have noted under a name.
warn_of_empty_regions <- function(noted, spec) {
  off_grid <- intersect(names(spec[["regions"]]), noted("off_grid"))
  if (length(off_grid) > 0) warn(off_grid_reason(off_grid), " Its scores are NA.")
  unscored <- setdiff(intersect(names(spec[["regions"]]), noted("unscored")), off_grid)
  if (length(unscored) > 0) {
    warn(
      "In some cases no cell is left to score in the region ", some_of(quote_each(unscored)), ". ",
      empty_advice
    )
  }
}

# Gives a message if the thresholds on observations in metres look like millimetres: all are large,
# and no observed value reaches the largest.
tell_of_metres <- function(sums, source, spec) {
  thresholds <- intersect(spec$thresholds, value_thresholds(spec))
  thresholds <- thresholds[thresholds > 0 & is.finite(thresholds)]
  is_stated <- is.character(source$options[["units"]]) || !is.null(spec$threshold_units)
  if (is_stated || length(thresholds) == 0 || any(thresholds < 0.05) || !isFALSE(spec$percentile)) {
    return(invisible())
  }
  rows <- sums[["threshold"]] == max(thresholds)
  share <- sum(sums[["observed_events"]][rows]) / sum(sums[["cells"]][rows])
  if (isTRUE(share == as.double(startsWith(spec$rule, "<")))) {
    inform(
      "The observations are in metres (m), and so are the thresholds. No observed value reaches ",
      plain(max(thresholds)), " m. For millimetres, ",
      if (reads_files(source)) "give" else "read the fields with", " `units = \"mm\"`."
    )
  }
}

# Says how many cases were reused from the store although they were scored beside other models.
tell_of_common_cells <- function(outcomes) {
  count <- sum(lengths(lapply(outcomes, `[[`, "is_reused")))
  if (count > 0) {
    inform(
      "Took ", count, " of ", length(outcomes), " cases from the store. They were scored beside ",
      "other forecasts, but on the same cells."
    )
  }
}

# Warns of the entries that the caches could not keep, out of `count` tasks. `reasons` has an
# element for each such entry, named for its cache.
warn_of_unkept <- function(reasons, count) {
  for (cache in unique(names(reasons))) {
    warn(
      sum(names(reasons) == cache), " of ", count, " cases were scored but not kept in `", cache,
      "`. ", reasons[[cache]]
    )
  }
}
