# The `metric-` files each declare a family of scores by new_metric(), which scores-metric.R
# explains. A typical file has an exported function, a `*_metric()` that declares the scores and
# settings, a `*_sums()` that asks the engine for the sums of a case, and any summary or diagram.
# metric-crps.R is a short example, and smoothier-metrics.R lists every metric. Two files hold
# shared parts: metric-events.R has the scores of events, and metric-maps.R finishes maps.
#
# This file has the metric of verify_neighborhood(): the FSS, and the other methods that compare
# events.

neighborhood_metric <- function() {
  methods <- neighborhood_methods()
  method_setting <- new_setting("fss", changes = "sums", function(x, ...) {
    intersect(names(methods), check_methods(x, "methods", names(methods)))
  })
  new_metric(
    "neighborhood", neighborhood_sums, c(list(methods = method_setting), standard_settings),
    methods, check = check_neighborhood_spec
  )
}

# Declares the methods of verify_neighborhood(). Besides what every method has, each one names the
# engine's `pass` that makes its sums, and what that pass `gathers` for it. A method with a 2 x 2
# table also lists the `statistics` that it has in SpatialVx.
neighborhood_methods <- function() {
  fraction_method <- function(label, sums, scores, gathers = NULL) {
    new_method(sums, scores, c("threshold", "size"), label, pass = "fractions", gathers = gathers)
  }
  list(
    fss = fraction_method("Fractions", c("fss_error", "fss_reference"), list(
      fss = skill_score(
        "Fractions skill score", "fss_error", "fss_reference", useful = useful_skill,
        needs_method_label = FALSE,
        companion = list(score = "random_fss", key = "FSS", labels = c("forecast", "chance"))
      )
    )),
    mincvr = table_method(
      "mincvr", "Minimum coverage", c("pod", "far", "ets"), "coverage", appended = c("csi", "bias")
    ),
    multi_event = table_method("multi_event", "Multi-event table", c("pod", "f", "hk"), "coverage"),
    fuzzy = table_method("fuzzy", "Fuzzy logic", c("pod", "far", "ets"), "overlap"),
    joint = table_method("joint", "Joint probability", c("pod", "far", "ets"), "overlap"),
    pragmatic = fraction_method("Pragmatic", "pragmatic_error", gathers = "pragmatic", list(
      pragmatic_bs = brier_score("pragmatic_error"),
      pragmatic_bss = brier_skill_score("pragmatic_error")
    )),
    upscale = table_method(
      "upscale", "Upscaling", c("bias", "ts", "ets"), pass = "values", sums = "upscale_error",
      scores = list(upscale_rmse = rmse_score("upscale_error", uses_threshold = FALSE))
    ),
    hindcast = table_method(
      "hindcast", "Practically perfect hindcast", "ets", "hindcast", notes = "hindcast_coverage"
    ),
    compensated = table_method(
      "compensated", "Compensated table", c("pod", "far", "ets"), "overlap"
    ),
    spread = fraction_method(
      "Ensemble", c("member_error", "member_reference", "dispersion_error", "dispersion_reference"),
      spread_scores(), "spread"
    ),
    random = new_method(
      c("random_error", "random_reference"),
      list(random_fss = skill_score("FSS of chance", "random_error", "random_reference", NA)),
      c("threshold", "size"), pass = "chance"
    )
  )
}

# Declares a score of the form of the FSS: 1 less the ratio of the sums `error` and `reference`.
skill_score <- function(label, error, reference, ideal = 1, ...) {
  new_score(
    label, function(sums) 1 - sums[[error]] / sums[[reference]], c(0, 1), ideal,
    weight = function(sums) sums[[reference]], axis = c(0, 1), ...
  )
}

fractions_skill <- function(sums) {
  score_formula("fss")(sums)
}

# Returns the FSS of a forecast that is the base rate everywhere, as Roberts and Lean estimate it.
useful_skill <- function(base_rate) {
  0.5 + base_rate / 2
}

spread_scores <- function() {
  companion <- list(
    score = "dispersion_fss", key = "FSS", labels = c("with the observation", "among members"),
    title = "Fractions skill score"
  )
  list(
    error_fss = skill_score(
      "FSS of members with the observation", "member_error", "member_reference",
      companion = companion
    ),
    dispersion_fss = skill_score(
      "FSS among members", "dispersion_error", "dispersion_reference", ideal = NA
    )
  )
}

check_neighborhood_spec <- function(spec, given) {
  joins_members <- spec$ensemble && !isTRUE(spec[["is_each"]])
  if ("spread" %in% spec$methods && !joins_members) {
    abort("The method \"spread\" needs `ensemble = TRUE`, and at least 2 members.")
  }
  if (spec$na == "separate" && "upscale" %in% spec$methods) {
    abort("`na = \"separate\"` is for fractions, and not for the method \"upscale\".")
  }
  if (isTRUE(spec[["probability"]]) && "upscale" %in% spec$methods) {
    abort("`probability` does not go with the method \"upscale\".")
  }
  if (joins_members && is.null(given[["coverage"]])) warn_of_default_coverage(spec$methods)
}

warn_of_default_coverage <- function(methods) {
  if ("coverage" %in% method_parts(methods, "gathers")) {
    warn(
      "The default `coverage` is one event in a window, which for an ensemble's mean fraction ",
      "needs every member at size 1, and almost any at larger sizes. Give a `coverage`, such as ",
      "0.5, or score the members apart with `ensemble = \"each\"`."
    )
  }
}

# Notes a warning if zeros beyond the edges are averaged into fields that are nowhere zero.
note_padded_values <- function(case) {
  pads <- any(case$boundary == "zero") && !identical(unique(case$windows), box_windows(1))
  count <- function(rule) {
    request <- new_request(
      case$observed, case$forecast, list(0, 0), box_windows(1), rule, na = "omit"
    )
    request[c("cases", "members")] <- case[c("cases", "members")]
    event_counts(request, "forecast")
  }
  with_zeros <- if (pads) count(">=")
  if (any(with_zeros$cells > 0) && identical(with_zeros, count(">"))) {
    case$notes$advice <- c(upscale = paste(
      "The fields are nowhere zero, as temperatures are, but \"upscale\" takes zeros beyond the",
      "grid, which spoil the windows near its edges. Use `boundary = \"renormalize\"`."
    ))
  }
}

neighborhood_sums <- function(case, spec) {
  if ("spread" %in% spec$methods && case$members < 2) {
    abort("The method \"spread\" needs at least 2 members, but `forecast` has 1.", kind = "members")
  }
  passes <- method_parts(spec$methods, "pass")
  if ("values" %in% passes) note_padded_values(case)
  score <- function(case) {
    sums <- if ("fractions" %in% passes) {
      fraction_sums(case, engine_methods(spec$methods, case$coverage), "forecast")
    } else {
      event_counts(case, "forecast")
    }
    if ("values" %in% passes) {
      sums <- utils::modifyList(sums, ask_engine(engine_upscale, case, NULL))
    }
    if ("chance" %in% passes) sums <- c(sums, chance_sums(case, base_rate(sums)))
    with_level_keys(sums, case, spec)
  }
  # A percentile and a hindcast's coverage are taken from the cells of one region alone.
  regions_share_pass <- !"values" %in% passes && isFALSE(spec$percentile) &&
    !"hindcast" %in% spec$methods
  if (regions_share_pass) score(case) else region_by_region(case, score)
}

# Returns the expected sums of the FSS of noise that has each row's base `rate`.
chance_sums <- function(case, rate) {
  rate[is.na(rate)] <- 0
  sums <- ask_engine(engine_chance, case)
  reference <- sums$observed_squares + rate^2 * sums$mean_squares +
    rate * (1 - rate) * sums$weight_squares
  list(random_error = pmax(reference - 2 * rate * sums$overlap, 0), random_reference = reference)
}
