# This file has the scores of events that several metrics and the drop-in functions share: the
# scores of a 2 x 2 table, and the Brier score. The table's formulas are in the engine.

# The statistics of a 2 x 2 table, each with a `label`, a `range` and an `ideal` value. The engine
# knows a statistic by its `alias`, if it has one, or else by its name here.
table_statistics <- list(
  pod = list(label = "Probability of detection", range = c(0, 1), ideal = 1),
  far = list(label = "False alarm ratio", range = c(0, 1), ideal = 0),
  f = list(label = "False alarm rate", range = c(0, 1), ideal = 0),
  ts = list(label = "Threat score", range = c(0, 1), ideal = 1),
  csi = list(label = "Critical success index", range = c(0, 1), ideal = 1, alias = "ts"),
  ets = list(label = "Equitable threat score", range = c(-1 / 3, 1), ideal = 1),
  hk = list(label = "Hanssen-Kuipers score", range = c(-1, 1), ideal = 1),
  bias = list(label = "Frequency bias", range = c(0, Inf), ideal = 1)
)

# Declares a method that fills a 2 x 2 table. Its scores are any other `scores`, then its
# `statistics`, and then those that are `appended`.
table_method <- function(name, label, statistics, gathers = NULL, pass = "fractions", sums = NULL,
                         scores = NULL, appended = NULL, notes = NULL) {
  cells <- table_columns(name)
  declare <- function(statistic) {
    about <- table_statistics[[statistic]]
    new_score(
      about$label, function(sums) table_score(sums, name, about$alias %||% statistic),
      about$range, about$ideal,
      weight = function(sums) sums[[cells[1]]] + sums[[cells[2]]] + sums[[cells[3]]],
      is_appended = statistic %in% appended
    )
  }
  table_scores <- lapply(c(statistics, appended), declare)
  names(table_scores) <- paste0(name, "_", c(statistics, appended))
  new_method(
    c(sums, cells), c(scores, table_scores), c("threshold", "size"), label, notes = notes,
    pass = pass, gathers = gathers, statistics = statistics
  )
}

table_columns <- function(method) {
  paste0(method, "_", c("hits", "misses", "false_alarms", "correct_negatives"))
}

# Returns one `score` of the 2 x 2 table of a `method`. The engine has the formulas, since its
# hindcast search needs them. With `conventions`, an empty denominator gives the values of
# vxstats().
table_score <- function(sums, method, score, conventions = FALSE) {
  counts <- lapply(table_columns(method), function(column) as.double(sums[[column]]))
  engine_result(engine_table_score(counts, score, conventions, list(threads = 1)), "the scores")
}

table_scores <- function(sums, method, scores, conventions = FALSE) {
  sapply(scores, table_score, sums = sums, method = method, conventions, simplify = FALSE)
}

# Declares the Brier score whose squared errors are added up in the sum `column`.
brier_score <- function(column) {
  mean_score("Brier score", column, c(0, 1), units_power = 0)
}

brier_skill_score <- function(column) {
  formula <- function(sums) brier_skill(sums[[column]] / sums$cells, base_rate(sums))
  weight <- function(sums) sums[[column]] + sums$observed_events
  new_score("Brier skill score", formula, c(-Inf, 1), 1, weight = weight)
}

# Returns the skill of a `brier` score against always forecasting the probability `reference`.
brier_skill <- function(brier, base_rate, reference = base_rate) {
  1 - brier / (base_rate * (1 - base_rate) + (reference - base_rate)^2)
}

# Returns what the engine's pass over fractions must gather for some `methods`. `coverage` has the
# fraction that makes an event in each window.
engine_methods <- function(methods, coverage = NULL, hindcast = "ets") {
  gathered <- method_parts(methods, "gathers")
  list(
    overlap = "overlap" %in% gathered,
    pragmatic = "pragmatic" %in% gathered,
    spread = "spread" %in% gathered,
    coverage = if ("coverage" %in% gathered) as.double(coverage),
    hindcast = if ("hindcast" %in% gathered) hindcast,
    rounding_error = 0
  )
}

# Returns the counts of cells and events. Where they do not depend on the window, they are computed
# once, with a window of one cell.
event_counts <- function(request, arg) {
  if (request$min_present > 0 || is_on_sphere(request$windows[[1]])) {
    return(fraction_sums(request, engine_methods("fss"), arg)[count_columns])
  }
  windows <- length(request$windows)
  request$windows <- box_windows(1)
  lapply(fraction_sums(request, engine_methods("fss"), arg)[count_columns], rep, each = windows)
}
