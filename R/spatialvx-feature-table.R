# This file has FeatureTable(), which scores matched objects as a contingency table.

#' A contingency table of matched objects
#'
#' Counts each match as a hit, each unmatched observed object as a miss, and each unmatched forecast
#' object as a false alarm, and scores that table as Davis et al. (2009) do. An object with several
#' matches counts several times, which can take `GSS` above 1: call [MergeForce()] first.
#'
#' The standard errors are SpatialVx's. Those of `FAR`, `HSS` and `GSS` differ from the usual ones:
#' see [differences].
#'
#' @param x,object The result of a matching function, such as [centmatch()]. For the methods, that
#'   of `FeatureTable()`.
#' @param fudge Number. It is added to denominators that could be 0.
#' @param hits.random Number. The hits expected by chance. By default, the product of the two
#'   fields' numbers of objects, over the forecast objects, misses and correct negatives.
#' @param correct.negatives Number. By default, `(1 - fA) / fA` for each observed object, less the
#'   number of forecast objects.
#' @param fA Number. The share of the domain that objects cover.
#' @param alpha Number. One minus the level of the intervals.
#' @param ... Not used.
#' @return A list of class `"FeatureTable"`: the `estimates` and their standard errors `se`, for the
#'   Gilbert skill score, the probability of detection, the false alarm rate and ratio and the
#'   Heidke skill score, and the `feature.contingency.table`. `summary()` returns a matrix of the
#'   estimates and their normal intervals, invisibly.
#' @inherit interester references
#' @family SpatialVx object functions
#' @examples
#' rain <- example_rain()
#' set <- make.SpatialVx(rain$observed, rain$forecast)
#' FeatureTable(minboundmatch(FeatureFinder(set, smoothpar = 3, thresh = 2), mindist = 5))
#' @export
FeatureTable <- function(x, fudge = 1e-08, hits.random = NULL, correct.negatives = NULL,
                         fA = 0.05) {
  features <- read_features(x, classes = "matched")
  counts <- object_counts(features)
  pairs <- read_pairs(x[["matches"]], features, "x$matches")
  fudge <- check_number(fudge, "fudge", min = 0)
  fA <- check_number(fA, "fA", above = 0, max = 1)
  table <- list(
    hits = as.double(length(pairs$observed)),
    misses = counts[["observed"]] - length(unique(pairs$observed)),
    alarms = counts[["forecast"]] - length(unique(pairs$forecast)),
    negatives = check_number(
      correct.negatives %||% (counts[["observed"]] * (1 - fA) / fA - counts[["forecast"]]),
      "correct.negatives"
    )
  )
  chance <- if (is.null(hits.random)) {
    prod(counts) / (counts[["forecast"]] + table$misses + table$negatives)
  } else {
    check_number(hits.random, "hits.random", min = 0)
  }
  gilbert <- (table$hits - chance) / (counts[["forecast"]] + table$misses - chance)
  scores <- do.call(object_table_scores, c(table, fudge = fudge))
  scores$estimates[["GSS"]] <- gilbert
  # SpatialVx misspells "false alarms", and scripts index by the misspelled name.
  names(table) <- c("hits", "misses", "fales alarms", "correct negatives")
  result_like(x, c(scores, list(feature.contingency.table = unlist(table))), "FeatureTable")
}

# Returns the `estimates` that follow from the four counts, and SpatialVx's standard errors.
object_table_scores <- function(hits, misses, alarms, negatives, fudge) {
  detection <- hits / (hits + misses + fudge)
  rate <- alarms / (alarms + negatives)
  ratio <- alarms / (hits + alarms + fudge)
  heidke <- 2 * (hits * negatives - alarms * misses) /
    ((hits + misses) * (misses + negatives) + (hits + alarms) * (alarms + negatives) + fudge)

  detection_variance <- detection * (1 - detection) / (hits + misses + fudge)
  rate_variance <- rate * (1 - rate) / (alarms + negatives)
  ratio_variance <- ratio^4 * (1 - detection) * (1 / (hits + fudge) + 1 / (alarms + fudge)) *
    hits^2 / (alarms^2 + fudge)
  base <- (hits + misses) / negatives
  inverse <- 1 / (detection - rate + fudge)
  heidke_variance <- heidke^2 * (
    rate_variance * (inverse + (1 - base) * (1 - 2 * base))^2 +
      detection_variance * (inverse - base * (1 - 2 * base))^2
  )
  variances <- c(
    4 * heidke_variance / (2 - heidke)^4, detection_variance, rate_variance, ratio_variance,
    heidke_variance
  )
  names <- c("GSS", "POD", "false alarm rate", "FAR", "HSS")
  list(
    estimates = stats::setNames(c(NA, detection, rate, ratio, heidke), names),
    se = stats::setNames(sqrt(replace(variances, which(variances < 0), NaN)), names)
  )
}

#' @rdname FeatureTable
#' @method summary FeatureTable
summary.FeatureTable <- function(object, ..., alpha = 0.05) {
  alpha <- check_number(alpha, "alpha", above = 0, max = 1)
  margins <- stats::qnorm(1 - alpha / 2) * object$se
  intervals <- cbind(object$estimates - margins, object$estimates, object$estimates + margins)
  confidence <- 100 * (1 - alpha)
  colnames(intervals) <- c(
    paste0(confidence, "% lower CI"), "Estimate", paste0(confidence, "% upper CI")
  )
  cat_heading(object, "Contingency table of objects")
  print(object$feature.contingency.table)
  cat("\n")
  print(intervals)
  invisible(structure(
    intervals,
    data.name = attr(object, "data.name"), method = "Normal Approximation",
    conf.level = confidence, class = "ci"
  ))
}
