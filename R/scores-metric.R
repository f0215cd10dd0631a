# The `scores-` files declare scores, and handle the tables that hold them. A table has a row for
# each case (a forecast with its observation) and level (a region, a threshold and a size). Its
# "keys" identify the row, and its "sums" are totals that add up over cases. "Pooling" adds the sums
# of several rows, and computes the scores again. The files, by the ends of their names, are:
#
# * metric and registry: declare scores, and look the declarations up;
# * table, roles and failures: the class of a table, what each column is, and what was skipped;
# * cases, groups, days and pool: decide which rows belong together, and pool them;
# * confint, samples, pairing, jackknife and bootstrap: confidence intervals;
# * summary, compare, scale and labels: what a table says, in words;
# * met, met-header and write: export a table for MET.
#
# This file has the three types that declare scores: a metric has methods, and a method has scores.
# Pooling, intervals, the store, the plots and the report know nothing else about any score.
#
# A root mean squared error shows how the parts fit. Its metric's `compute()` asks the engine for
# two sums of each case and size: `cells` and `squared_error`. Both add up over cases. Its method
# lists those sums, and its score's formula is `sqrt(sums$squared_error / sums$cells)`. The same
# formula then serves one case, a pooled season and a resample. A score that is a mean over cases
# has the sum of its values and a sum that is 1 in each case, and divides the first by the second.

#' Declare a family of scores that one call of the engine serves
#'
#' @param name String. The name under which the metric is registered and stored.
#' @param compute Function of a `case` (see `new_case()`) and a `spec`. It returns the sums of the
#'   case: a list of columns, which are keys and numbers that add up over cases.
#' @param settings Named list of `new_setting()`: the settings that the metric takes.
#' @param methods Named list of `new_method()`. A metric with no methods makes no score table. Its
#'   cases are added up as they come, at one threshold and size.
#' @param pooling_keys Character vector. For a metric with no methods, the keys by which its sums
#'   are added up.
#' @param has_thresholds Flag. Whether the metric counts events.
#' @param has_sizes Flag. Whether the user gives the metric the sizes of windows.
#' @param check Function of a `spec` and the settings that were `given`, which refuses those that
#'   do not go together.
#' @param place Function that puts the windows on a grid, if that is not `place_sizes()`.
#' @param needs_grid Flag. Whether `compute()` or `place()` reads the grid.
#' @param case_columns Character vector. The scores and notes that a table shows before it is
#'   pooled, if that is not all of them.
#' @param details Character vector. Columns of the sums that are stored but never added up.
#' @noRd
new_metric <- function(name, compute, settings, methods = list(), pooling_keys = NULL,
                       has_thresholds = "threshold" %in% unlist(lapply(methods, `[[`, "asked")),
                       has_sizes = all(vapply(methods, function(method) {
                         "size" %in% method$asked
                       }, NA)),
                       check = function(spec, given) NULL, place = NULL, needs_grid = FALSE,
                       case_columns = NULL, details = NULL) {
  list(
    name = name, compute = compute, settings = settings, methods = methods,
    pools_cases = length(methods) == 0, pooling_keys = pooling_keys,
    has_thresholds = has_thresholds, has_sizes = has_sizes, check = check, place = place,
    needs_grid = needs_grid, case_columns = case_columns, details = details
  )
}

#' Declare some sums, and the scores that follow from them
#'
#' @param sums Character vector. The additive columns, besides the counts of cells and events.
#' @param scores Named list of `new_score()`. The names are those of the table's columns.
#' @param levels Character vector. The keys that tell the rows of one case and region apart:
#'   `"threshold"`, `"size"`, and any more, such as the bin of a histogram. There may be none.
#' @param asked Character vector. The keys in `levels` whose values the user gives.
#'   If the size is not asked, `compute()` gives it by `found_sizes()`.
#' @param counts Character vector. The counts of cells and events that the sums have.
#' @param size_label String. What an axis calls the size.
#' @param label String or `NULL`. A title that goes before the labels of the scores.
#' @param headline Character vector. The scores that plots and intervals show by default. Summaries
#'   compare models by the first.
#' @param notes Character vector. Columns that describe a row, and are dropped by pooling.
#' @param diagram A result of `new_diagram()`, if the method has a special plot.
#' @param summarize Function of a table that is pooled but for models and groups, or `NULL`. It
#'   returns a list of data frames for a summary to show, named by their headings.
#' @param ... Anything that the metric's own `compute()` needs to know about the method.
#' @noRd
new_method <- function(sums, scores, levels, label = NULL, headline = names(scores)[1],
                       notes = NULL, asked = intersect(levels, c("threshold", "size")),
                       counts = if ("threshold" %in% levels) count_columns else "cells",
                       size_label = "Neighborhood size", diagram = NULL, summarize = NULL, ...) {
  list(
    sums = sums, counts = counts, scores = scores, levels = levels, asked = asked, label = label,
    headline = headline, notes = notes, size_label = size_label, diagram = diagram,
    summarize = summarize, ...
  )
}

# Returns the keys of the sums of a method that finds its `sizes`, as a spectrum does. The keys are
# not called `size`, since a store has that column for the sizes that were asked.
found_sizes <- function(sizes, is_in_km) {
  list(found_size = sizes, found_in_km = as.double(is_in_km))
}

#' Declare the plot that is usual for a method
#'
#' @param title String. The heading of the plot in a report.
#' @param draw Function of a score table and the names of the `keys` that tell its models and groups
#'   apart. It returns a ggplot.
#' @param shows_cases Flag. Whether `draw` takes each case, instead of the pooled scores.
#' @param replaces_lines Flag. Whether a report has the diagram in place of its plots of one score.
#' @noRd
new_diagram <- function(title, draw, shows_cases = FALSE, replaces_lines = FALSE) {
  list(title = title, draw = draw, shows_cases = shows_cases, replaces_lines = replaces_lines)
}

# The sums that count a row's scored cells, and the events among them.
count_columns <- c("cells", "observed_events", "forecast_events")

#' Declare one score
#'
#' @param label String. What people call the score.
#' @param formula Function of a list of sums, which returns the score of each row.
#' @param range Two numbers. The lowest and the highest value that the score can take.
#' @param ideal Number. The value of a perfect forecast, or `NA` if no value is best.
#' @param units_power Number. The score is in the units of the fields to this power: 0, 1 or 2.
#' @param weight Function of a list of sums, which returns how much each row counts for when rows
#'   are pooled. An interval is wide where a few days have most of the weight.
#' @param axis Numeric vector. Values that a plot's axis always shows.
#' @param useful Function of the base rate, which returns the score above which a forecast is
#'   useful, or `NULL`.
#' @param companion List or `NULL`. Another `score` that is drawn in the same panel. A
#'   legend with the title `key` tells the two apart by their `labels`, and the axis may have
#'   another `title`.
#' @param uses_threshold Flag. `FALSE` if the score is the same at each of a table's thresholds.
#' @param needs_method_label Flag. Whether the label is unclear without the method's label.
#' @param is_appended Flag. Whether the column goes last in a table. Programs may take a released
#'   table's columns by their places, so a score that joins a released method must not move them.
#' @noRd
new_score <- function(label, formula, range, ideal, units_power = 0,
                      weight = function(sums) sums$cells, axis = NULL, useful = NULL,
                      companion = NULL, uses_threshold = TRUE, needs_method_label = TRUE,
                      is_appended = FALSE) {
  list(
    label = label, formula = formula, range = range, ideal = ideal, units_power = units_power,
    weight = weight, axis = axis, useful = useful, companion = companion,
    uses_threshold = uses_threshold, needs_method_label = needs_method_label,
    is_appended = is_appended
  )
}

# Declares a score that is the mean over cells of what the sum `column` adds up, and is best at 0.
# A row weighs as much as it adds to the sum `weight`.
mean_score <- function(label, column, range = c(0, Inf), units_power = 1, weight = column) {
  new_score(
    label, function(sums) sums[[column]] / sums$cells, range, ideal = 0,
    units_power = units_power, weight = function(sums) sums[[weight]]
  )
}

# Declares a score that is the mean of its values in the cases that have one. case_mean_sums() makes
# the sums of the score with this `name`.
case_mean_score <- function(label, name, range, ideal, ...) {
  count <- function(sums) sums[[paste0(name, "_cases")]]
  formula <- function(sums) sums[[paste0(name, "_total")]] / count(sums)
  new_score(label, formula, range, ideal, weight = count, ...)
}

# Returns the sums of a named list of `values`, each of which has a number or NaN for each case.
case_mean_sums <- function(values) {
  totals <- lapply(values, function(numbers) replace(numbers, !is.finite(numbers), 0))
  counts <- lapply(values, function(numbers) as.double(is.finite(numbers)))
  stats::setNames(c(totals, counts), case_mean_columns(names(values)))
}

case_mean_columns <- function(names) {
  c(paste0(names, "_total"), paste0(names, "_cases"))
}

# Declares the root mean squared error whose squared errors are added up in the sum `column`.
rmse_score <- function(column, ...) {
  new_score(
    "Root mean squared error", function(sums) sqrt(sums[[column]] / sums$cells), c(0, Inf),
    ideal = 0, units_power = 1, weight = function(sums) sums[[column]], ...
  )
}

# Adds two tables of sums. Rows that agree in the `keys` become one. A column that is a list holds
# a whole array in each row.
add_sums <- function(first, second, keys) {
  both <- Map(c, first, second[names(first)])
  is_key <- names(both) %in% keys
  groups <- codes_of(both[is_key])
  totals <- lapply(both[!is_key], function(column) {
    if (is.list(column)) {
      return(unname(lapply(split(column, groups), Reduce, f = `+`)))
    }
    c(rowsum(column, groups, reorder = FALSE))
  })
  c(totals, take(both[is_key], !duplicated(groups)))
}
