# Looks up what the registered metrics declare. smoothier-metrics.R lists the metrics.

# Makes some `metrics` the ones that the package knows. The list is built when it is first needed,
# so that loading the package stays quick.
register_metrics <- function(metrics) {
  delayedAssign("registry", index_metrics(metrics), assign.env = session)
}

# Returns the `metrics`, their `methods` and their `scores`, each in a list by name. `families` has
# the names of each metric's methods, and `score_columns` those of each method's scores.
index_metrics <- function(metrics) {
  names(metrics) <- vapply(metrics, `[[`, "", "name")
  methods <- do.call(c, unname(lapply(metrics, `[[`, "methods")))
  # Two metrics may share a method, as those of grids and of stations share the CRPS.
  methods <- methods[!duplicated(names(methods))]
  scores <- lapply(methods, `[[`, "scores")
  list(
    metrics = metrics, methods = methods, scores = do.call(c, unname(scores)),
    families = lapply(metrics, function(metric) names(metric$methods)),
    score_columns = Map(names(methods), scores, f = function(method, scores) {
      stats::setNames(rep(method, length(scores)), names(scores))
    })
  )
}

metric_named <- function(name) {
  session$registry$metrics[[name]]
}

score_named <- function(name) {
  session$registry$scores[[name]]
}

method_names <- function() {
  names(session$registry$methods)
}

# Returns the metric that gives some `methods`. Where each belongs to another metric, the last of
# those counts: the CRPS with the Brier score is that of stations.
metric_of <- function(methods) {
  metrics <- session$registry$metrics
  first_with <- function(method) {
    Position(function(metric) method %in% names(metric$methods), metrics)
  }
  metrics[[max(vapply(methods, first_with, 0L))]]
}

# Returns all the methods of the metrics that have any of some `methods`.
sibling_methods <- function(methods) {
  families <- session$registry$families
  unique(unlist(families[vapply(families, function(family) any(methods %in% family), NA)]))
}

# Returns the methods that have sums among some `columns`. If a metric has all the sums of a method
# there, the stray names of other metrics are taken for the user's.
methods_among <- function(columns) {
  found <- lapply(session$registry$methods, function(method) method$sums %in% columns)
  methods <- names(found)[vapply(found, any, NA)]
  whole <- names(found)[vapply(found, all, NA)]
  if (length(whole) > 0) methods <- intersect(methods, sibling_methods(whole))
  # The order of the methods is that of their metric, if they have one.
  family <- Find(function(family) all(methods %in% family), session$registry$families)
  intersect(family %||% methods, methods)
}

# Joins one `part` of the declarations of some `methods`.
method_parts <- function(methods, part) {
  parts <- NULL
  for (method in session$registry$methods[methods]) parts <- c(parts, method[[part]])
  parts
}

has_thresholds <- function(methods) {
  "threshold" %in% method_parts(methods, "levels")
}

# Returns the keys by which some `methods` divide a threshold and size, such as a histogram's bin.
inner_levels <- function(methods) {
  setdiff(method_parts(methods, "levels"), c("threshold", "size"))
}

sum_columns <- function(methods) {
  c(unique(method_parts(methods, "counts")), method_parts(methods, "sums"))
}

# Returns the method of each score of some `methods`, named by the score's column.
score_columns <- function(methods = method_names()) {
  unlist(unname(session$registry$score_columns[methods]))
}

# Returns 1 if a higher score is the better, and -1 if a lower one is. A score whose ideal lies
# inside its range, or that has none, gives 0.
score_direction <- function(score) {
  declared <- score_named(score)
  c(-1, 1, 0)[match(declared$ideal, declared$range, nomatch = 3)]
}

base_rate <- function(sums) {
  (sums$observed_events %||% NA) / sums$cells
}

score_formula <- function(column) {
  if (column == "base_rate") base_rate else score_named(column)$formula
}

# Returns one score, or the base rate, of each row of some `sums`. An undefined value is NA.
score_from_sums <- function(column, sums) {
  values <- score_formula(column)(sums)
  values[!is.finite(values)] <- NA
  values
}

scores_from_sums <- function(sums, methods) {
  columns <- c(if (has_thresholds(methods)) "base_rate", names(score_columns(methods)))
  names(columns) <- columns
  lapply(columns, score_from_sums, sums)
}

# Returns the columns that follow the keys in a table of cases: scores, notes and sums.
case_values <- function(sums, metric, methods) {
  values <- if (is.null(metric$case_columns)) {
    c(scores_from_sums(sums, methods), sums[method_parts(methods, "notes")])
  } else {
    sapply(metric$case_columns, simplify = FALSE, function(column) {
      sums[[column]] %||% score_from_sums(column, sums)
    })
  }
  c(values, sums[sum_columns(methods)])
}

appended_scores <- function(methods) {
  scores <- method_parts(methods, "scores")
  names(scores)[vapply(scores, `[[`, NA, "is_appended")]
}

appended_scores_last <- function(columns, methods) {
  is_appended <- names(columns) %in% appended_scores(methods)
  c(columns[!is_appended], columns[is_appended])
}
