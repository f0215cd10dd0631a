# From the `rows` of a store, as stored_rows() gives them, to a score table.

# Returns the methods that were `asked` for, or else those that all the rows have. Only a metric
# that lets the user choose its methods is read in part.
stored_methods <- function(rows, asked) {
  scorers <- unique(rows$keys$scorer)
  if (is.null(asked) && length(scorers) > 1) {
    firsts <- vapply(scorers, function(name) names(stored_metric(name)$methods)[1], "")
    abort("`methods` must say which scores to read, such as ", quoted(firsts), ".")
  }
  metric <- if (is.null(asked)) stored_metric(scorers %or% "neighborhood") else metric_of(asked)
  methods <- names(metric$methods)
  if (is.null(metric$settings[["methods"]])) {
    return(methods)
  }
  if (is.null(asked) && length(scorers) > 0) {
    return(shared_methods(rows, methods))
  }
  intersect(methods, asked %||% metric$settings$methods$default)
}

stored_metric <- function(name) {
  metric_named(name) %||% abort(
    "`store` holds scores of the kind ", quoted(name), ", which need a newer smoothier. Give ",
    "`methods` to read the others.",
    kind = "store"
  )
}

shared_methods <- function(rows, methods) {
  shares <- vapply(methods, function(method) mean(has_methods(rows, method)), 0)
  partial <- quoted(names(which(shares > 0 & shares < 1)))
  if (!any(shares == 1)) abort("`methods` must say which of ", partial, " to read.")
  if (nzchar(partial)) {
    inform("Only some rows have the sums of ", partial, ". To read those rows, give `methods`.")
  }
  names(which(shares == 1))
}

has_methods <- function(rows, methods) {
  columns <- sum_columns(methods)
  if (!all(columns %in% names(rows$sums))) {
    return(logical(length(rows$sums$cells)))
  }
  !is.na(Reduce(`+`, rows$sums[columns]))
}

stored_table <- function(rows, methods) {
  keys <- rows$keys
  # A store lacks the columns of a metric that it has never held, and then no row is left.
  sums <- c(rows$sums, no_rows(c(sum_columns(methods), inner_levels(methods))))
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
    keys["size"], optional("size_unit"), sums[inner_levels(methods)],
    case_values(sums, metric_of(methods), methods),
    list(units = as.character(keys$units), period = as.double(keys$period)),
    list(settings = telling_settings(keys)), optional(c("members", "forecast_threshold"))
  )
  new_table(appended_scores_last(columns[!duplicated(names(columns))], methods))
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
