# Each method is declared here, once. Its name, columns, labels and part in the engine follow.

count_columns <- c("cells", "observed_events", "forecast_events")

# `sums` are the method's additive columns, and `formulas` give its scores from them. `statistics`
# are those of its 2 x 2 table, if it has one. `pass` is the engine's pass that makes the sums, and
# `gathers` is what that must gather besides the FSS. `notes` are columns that cannot be added up.
# `counts` are the sums that it shares with other methods. `later_statistics` are not in SpatialVx.
new_method <- function(label, sums = NULL, formulas = list(), statistics = NULL, gathers = NULL,
                       pass = "fractions", notes = NULL, counts = count_columns,
                       later_statistics = NULL) {
  as.list(environment())
}

score_methods <- list(
  fss = new_method("Fractions", c("fss_error", "fss_reference"), list(fss = fractions_skill)),
  mincvr = new_method(
    "Minimum coverage", statistics = c("pod", "far", "ets"), gathers = "coverage",
    later_statistics = c("csi", "bias")
  ),
  multi_event = new_method(
    "Multi-event table", statistics = c("pod", "f", "hk"), gathers = "coverage"
  ),
  fuzzy = new_method("Fuzzy logic", statistics = c("pod", "far", "ets"), gathers = "overlap"),
  joint = new_method("Joint probability", statistics = c("pod", "far", "ets"), gathers = "overlap"),
  pragmatic = new_method(
    "Pragmatic", "pragmatic_error", list(pragmatic_bs = brier_score, pragmatic_bss = brier_skill),
    gathers = "pragmatic"
  ),
  upscale = new_method(
    "Upscaling", "upscale_error", list(upscale_rmse = root_mean_squared_error),
    statistics = c("bias", "ts", "ets"), pass = "values"
  ),
  hindcast = new_method(
    "Practically perfect hindcast", statistics = "ets", gathers = "hindcast",
    notes = "hindcast_coverage"
  ),
  compensated = new_method(
    "Compensated table", statistics = c("pod", "far", "ets"), gathers = "overlap"
  ),
  spread = new_method(
    "Ensemble", c("member_error", "member_reference", "dispersion_error", "dispersion_reference"),
    list(error_fss = member_skill, dispersion_fss = member_likeness), gathers = "spread"
  ),
  brier = new_method(
    NULL, "brier_total", list(brier = mean_of_cells("brier_total"), bss = station_skill),
    pass = "stations", notes = "probability"
  ),
  crps = new_method(
    NULL, "crps_total", list(crps = mean_of_cells("crps_total")), pass = "crps", counts = "cells"
  ),
  divergence = new_method(
    NULL, "divergence_total", list(divergence = mean_of_cells("divergence_total")), pass = "crps",
    counts = "cells"
  )
)

# Those that verify_neighborhood() takes.
neighborhood_methods <- names(Filter(
  function(method) method$pass %in% c("fractions", "values"), score_methods
))

# What people call each score, for plots.
score_labels <- c(
  fss = "Fractions skill score", pod = "Probability of detection", far = "False alarm ratio",
  ets = "Equitable threat score", f = "False alarm rate", hk = "Hanssen-Kuipers score",
  bs = "Brier score", bss = "Brier skill score", rmse = "Root mean squared error",
  bias = "Frequency bias", ts = "Threat score", csi = "Critical success index",
  bcts = "Bias-corrected threat score",
  bcets = "Bias-corrected ETS", mse = "Mean squared error", brier = "Brier score",
  crps = "CRPS", divergence = "CRPS divergence",
  error_fss = "FSS of members with the observation", dispersion_fss = "FSS among members"
)

# The values that a score can take.
score_range <- function(score) {
  switch(sub(".*_", "", score),
    ets = c(-1 / 3, 1),
    hk = c(-1, 1),
    bss = c(-Inf, 1),
    bias = ,
    rmse = ,
    crps = ,
    divergence = c(0, Inf),
    c(0, 1)
  )
}

# One `part` of the declarations of `methods`, joined.
method_parts <- function(methods, part) {
  parts <- NULL
  for (method in score_methods[methods]) parts <- c(parts, method[[part]])
  parts
}

method_sum_columns <- function(method) {
  own <- score_methods[[method]]
  c(own$sums, if (!is.null(own$statistics)) table_columns(method))
}

sum_columns <- function(methods) {
  c(unique(method_parts(methods, "counts")), unlist(lapply(methods, method_sum_columns)))
}

all_score_columns <- unlist(lapply(names(score_methods), function(method) {
  own <- score_methods[[method]]
  statistics <- c(own$statistics, own$later_statistics)
  columns <- c(names(own$formulas), paste0(method, "_", statistics, recycle0 = TRUE))
  stats::setNames(rep(method, length(columns)), columns)
}))

# The method of each score column, by its name.
score_columns <- function(methods = names(score_methods)) {
  all_score_columns[all_score_columns %in% methods]
}

score_formulas <- c(base_rate = base_rate, method_parts(names(score_methods), "formulas"))

score_from_sums <- function(column, sums) {
  formula <- score_formulas[[column]] %||% function(sums) {
    table_score(sums, sub("_[^_]*$", "", column), sub("^csi$", "ts", sub(".*_", "", column)))
  }
  values <- formula(sums)
  values[!is.finite(values)] <- NA
  values
}

scores_from_sums <- function(sums, methods) {
  columns <- c(if (has_thresholds(methods)) "base_rate", names(score_columns(methods)))
  names(columns) <- columns
  lapply(columns, score_from_sums, sums)
}

# Programs may take a released table's columns by their places, so these go after all the others.
later_scores <- c("mincvr_csi", "mincvr_bias")

later_scores_last <- function(columns) {
  is_later <- names(columns) %in% later_scores
  c(columns[!is_later], columns[is_later])
}

has_thresholds <- function(methods) {
  "observed_events" %in% method_parts(methods, "counts")
}
