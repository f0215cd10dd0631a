# From the `rows` of a store, as stored_rows() gives them, to a score table.

# The scorers whose methods always come together.
scorer_methods <- list(stations = c("brier", "crps"), crps = c("crps", "divergence"))

# The methods that were `asked` for, or else those that all the rows have.
stored_methods <- function(rows, asked) {
  if ("brier" %in% asked) {
    return(scorer_methods$stations)
  }
  if (any(asked %in% scorer_methods$crps)) {
    return(scorer_methods$crps)
  }
  if (!is.null(asked)) {
    return(intersect(neighborhood_methods, asked))
  }
  scorers <- unique(rows$keys$scorer)
  if (length(scorers) > 1) {
    abort("`methods` must say which scores to read, such as \"fss\", \"crps\" or \"brier\".")
  }
  if (length(scorers) == 0) "fss" else scorer_methods[[scorers]] %||% shared_methods(rows)
}

shared_methods <- function(rows) {
  shares <- vapply(neighborhood_methods, function(method) mean(has_methods(rows, method)), 0)
  partial <- quoted(names(which(shares > 0 & shares < 1)))
  if (!any(shares == 1)) abort("`methods` must say which of ", partial, " to read.")
  if (nzchar(partial)) {
    inform("Only some rows have the sums of ", partial, ". To read those rows, give `methods`.")
  }
  names(which(shares == 1))
}

has_methods <- function(rows, methods) {
  !is.na(Reduce(`+`, rows$sums[sum_columns(methods)]))
}

stored_table <- function(rows, methods) {
  keys <- rows$keys
  sums <- rows$sums
  is_there <- function(values) length(values) == 0 || !all(is.na(values))
  optional <- function(names) Filter(function(values) !all(is.na(values)), keys[names])
  moments <- keys[if (anyNA(keys$valid_time)) "id" else c("reference_time", "valid_time")]
  codes <- codes_of(moments)
  keys$case <- match(codes, unique(codes[do.call(order, unname(moments))]))
  keys$region <- droplevels(keys$region)
  if (!all(is.na(keys$size_unit))) keys$size_unit[is.na(keys$size_unit)] <- "cells"
  # An archive's table has its lead even where that is unknown.
  times <- c("model", "reference_time", "valid_time", "lead")
  columns <- c(
    rows$labels,
    if (length(rows$labels) == 0 && is_there(keys$model)) keys[times] else optional(times),
    if (varies_within(keys, "variable", "model")) keys["variable"], keys["case"],
    optional(c("member", "station", "region")), if (has_thresholds(methods)) keys["threshold"],
    keys["size"], optional("size_unit"), stored_scores(sums, methods), sums[sum_columns(methods)],
    list(units = as.character(keys$units), period = as.double(keys$period)),
    list(settings = telling_settings(keys)), optional(c("members", "forecast_threshold"))
  )
  new_table(later_scores_last(columns[!duplicated(names(columns))]))
}

stored_scores <- function(sums, methods) {
  if (!"brier" %in% methods) {
    return(c(scores_from_sums(sums, methods), sums[method_parts(methods, "notes")]))
  }
  c(sums[c("observed", "probability")], list(brier = sums$brier_total), sums["crps"])
}

# The `settings`, with what else tells apart rows that would otherwise look alike.
telling_settings <- function(keys) {
  add <- function(settings, more) {
    ifelse(more == "", settings, ifelse(settings == "default", more, paste0(settings, "; ", more)))
  }
  settings <- as.character(keys$settings)
  if (varies_within(keys, "details", "settings")) settings <- add(settings, keys$details)
  if (varies_within(keys, "outline", "region")) {
    settings <- add(settings, ifelse(is.na(keys$outline), "", paste("outline =", keys$outline)))
  }
  settings
}

varies_within <- function(keys, name, group) {
  anyDuplicated(keys[[group]][!duplicated(codes_of(keys[c(group, name)]))]) > 0
}
