# Looks up what the metrics declare, which smoothier-metrics.R lists. A metric has methods. A method
# has "sums", the totals that add up over cases, and "scores", which are formulas of the sums.
#
# A method's `levels` name its "level keys": the columns that tell the rows of one case and region
# apart. The user gives the values of the "asked" ones, such as the threshold. The others are
# "inner", such as a histogram's bin. `methods` is always a vector of the names of methods.

# Makes some `metrics` the ones that the package knows. The list is built when it is first needed,
# so that loading the package stays quick.
register_metrics <- function(metrics) {
  delayedAssign("registry", index_metrics(metrics), assign.env = session)
}

# Returns the registry: the `metrics`, their `methods` and their `scores`, each in a list by name,
# and some tables that make looking them up quick. `families` has the methods of each metric, and
# `siblings` has, for each method, all the methods of its metrics. table_layout() fills `layouts`.
index_metrics <- function(metrics) {
  names(metrics) <- vapply(metrics, `[[`, "", "name")
  methods <- do.call(c, unname(lapply(metrics, `[[`, "methods")))
  # Two metrics may share a method, as those of grids and of stations share the CRPS.
  methods <- methods[!duplicated(names(methods))]
  scores <- lapply(methods, `[[`, "scores")
  families <- lapply(metrics, function(metric) names(metric$methods))
  list(
    metrics = metrics, methods = methods, scores = do.call(c, unname(scores)), families = families,
    layouts = new.env(parent = emptyenv()),
    siblings = sapply(names(methods), simplify = FALSE, function(method) {
      unlist(Filter(function(family) method %in% family, families), use.names = FALSE)
    }),
    method_of_sum = names_by_element(lapply(methods, `[[`, "sums")),
    method_of_score = Map(names(methods), scores, f = function(method, scores) {
      stats::setNames(rep(method, length(scores)), names(scores))
    }),
    roles = lapply(methods, function(method) {
      names_by_element(list(
        level = method$levels, sum = method$sums, score = names(method$scores), note = method$notes
      ))
    })
  )
}

# Turns a named list of vectors inside out: `list(a = c("x", "y"))` gives `c(x = "a", y = "a")`.
names_by_element <- function(vectors) {
  stats::setNames(rep(names(vectors), lengths(vectors)), unlist(vectors, use.names = FALSE))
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
  unique(unlist(session$registry$siblings[methods], use.names = FALSE))
}

# Returns the roles of the columns that the metrics of some `methods` declare, named by column.
metric_roles <- function(methods) {
  unlist(unname(session$registry$roles[sibling_methods(methods)]))
}

# Returns the methods that have sums among some `columns`. If all the sums of some method are there,
# columns that are named like the sums of other metrics are taken for the user's.
methods_among <- function(columns) {
  method_of_sum <- session$registry$method_of_sum
  is_there <- names(method_of_sum) %in% columns
  methods <- unique(method_of_sum[is_there])
  whole <- methods[!methods %in% method_of_sum[!is_there]]
  if (length(whole) > 0) methods <- methods[methods %in% sibling_methods(whole)]
  # Methods that all belong to one metric are put in that metric's order.
  for (family in session$registry$families) {
    if (all(methods %in% family)) {
      return(family[family %in% methods])
    }
  }
  methods
}

# Joins one `part` of the declarations of some `methods`.
method_parts <- function(methods, part) {
  parts <- NULL
  for (method in session$registry$methods[methods]) parts <- c(parts, method[[part]])
  parts
}

# Returns the names of the columns in a table of some `methods`, by their kind. They are looked up
# once in a session, since that takes longer than the scoring of a small field.
table_layout <- function(methods) {
  key <- paste(c("methods", methods), collapse = " ")
  layouts <- session$registry$layouts
  if (is.null(layouts[[key]])) {
    asked <- intersect(c("threshold", "size"), method_parts(methods, "asked"))
    declared <- method_parts(methods, "scores")
    scores <- c(if (has_base_rate(methods)) "base_rate", names(score_columns(methods)))
    layouts[[key]] <- list(
      asked_levels = asked, inner_levels = setdiff(method_parts(methods, "levels"), asked),
      scores = stats::setNames(scores, scores), notes = method_parts(methods, "notes"),
      sums = c(unique(method_parts(methods, "counts")), method_parts(methods, "sums")),
      appended = names(declared)[vapply(declared, `[[`, NA, "is_appended")]
    )
  }
  layouts[[key]]
}

has_base_rate <- function(methods) {
  "observed_events" %in% method_parts(methods, "counts")
}

# Returns the level keys of some `methods` that the user does not give, such as a histogram's bin.
inner_levels <- function(methods) {
  table_layout(methods)$inner_levels
}

# Returns the columns in which the sums of some `methods` hold their inner keys. A size that a
# method finds itself has the columns of found_sizes().
inner_columns <- function(methods) {
  inner <- inner_levels(methods)
  c(if ("size" %in% inner) names(found_sizes(0, FALSE)), setdiff(inner, "size"))
}

# Returns the inner keys of some `sums` as the columns that a score table has.
inner_keys <- function(sums, methods) {
  inner <- inner_levels(methods)
  keys <- sums[inner[inner != "size"]]
  is_in_km <- sums[["found_in_km"]] == 1
  units <- if (any(is_in_km)) list(size_unit = ifelse(is_in_km, "km", "cells"))
  c(if (!is.null(sums[["found_size"]])) list(size = sums$found_size), units, keys)
}

asked_levels <- function(methods) {
  table_layout(methods)$asked_levels
}

# Returns the diagram of the first of some `methods`, or NULL.
diagram_of <- function(methods) {
  session$registry$methods[[methods[1]]]$diagram
}

sum_columns <- function(methods) {
  table_layout(methods)$sums
}

# Returns the method of each score of some `methods`, named by the score's column.
score_columns <- function(methods = method_names()) {
  unlist(unname(session$registry$method_of_score[methods]))
}

# Returns the scores that some `methods` show by default, in the order of their columns.
headline_scores <- function(methods) {
  intersect(names(score_columns(methods)), method_parts(methods, "headline"))
}

# Returns 1 if a higher score is the better, and -1 if a lower one is. A score whose ideal lies
# inside its range, or that has none, gives 0.
score_direction <- function(score) {
  declared <- score_named(score)
  c(-1, 1, 0)[match(declared$ideal, declared$range, nomatch = 3)]
}

# Returns the share of the scored cells that are observed events, or NA if no events are counted.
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
  lapply(table_layout(methods)$scores, score_from_sums, sums)
}

# Returns the columns that follow the keys in a table of cases: scores, notes and sums.
case_values <- function(sums, metric, methods) {
  values <- if (is.null(metric$case_columns)) {
    c(scores_from_sums(sums, methods), sums[table_layout(methods)$notes])
  } else {
    sapply(metric$case_columns, simplify = FALSE, function(column) {
      sums[[column]] %||% score_from_sums(column, sums)
    })
  }
  c(values, sums[sum_columns(methods)])
}

# Returns the scores of some `methods` whose columns go last in a table: see new_score().
appended_scores <- function(methods) {
  table_layout(methods)$appended
}

appended_scores_last <- function(columns, methods) {
  is_appended <- names(columns) %in% appended_scores(methods)
  c(columns[!is_appended], columns[is_appended])
}
