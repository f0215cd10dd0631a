# This file has neighborhood_errors() and its metric, with the sums from which variances are pooled.

#' Errors by scale, which need no threshold
#'
#' Replaces each value by the mean or the maximum of its window, in the forecast and in the
#' observation, and compares the two. Errors that fall quickly with the size are errors of position.
#' `sd_ratio` shows whether a small error was bought by blurring: it is below 1 at the scales where
#' the forecast varies too little.
#'
#' With `f` and `o` the forecast and observed window values, the scores are:
#'
#' | column | formula | ideal |
#' | --- | --- | --- |
#' | `mean_error` | `mean(f - o)` | 0 |
#' | `mae` | `mean(abs(f - o))` | 0 |
#' | `rmse` | `sqrt(mean((f - o)^2))` | 0 |
#' | `correlation` | `cor(f, o)` | 1 |
#' | `sd_ratio` | `sd(f) / sd(o)` | 1 |
#' | `pooled_crps` | `mean(abs(f - o)) - mean(abs(f - f')) / 2`, over members and their pairs | 0 |
#'
#' For an ensemble, the first five are of the mean of the members' window values. `pooled_crps` is
#' the score of Ravuri et al. (2021), and for one member it equals `mae`. It is not
#' [neighborhood_crps()], which takes every value in the window for a member.
#'
#' @section Edge cases:
#' A window holds the cells on the grid that no field lacks, so nothing is padded. A cell that a
#' field lacks is not scored. A box may be even, and then reaches one cell further toward the first
#' row and the first column. With sizes in km on a lon-lat grid, cells are weighted by their areas.
#'
#' `correlation` is `NA` if either field is constant, and `sd_ratio` if the observed one is. Pooled
#' scores are those of all the cases' cells together, so they include the variation from case to
#' case. A large offset, such as that of a pressure in Pa, costs no accuracy.
#'
#' @inheritSection neighborhood_crps From files
#' @inheritParams neighborhood_crps
#' @param sizes Numeric vector: the widths of the windows in cells. Or the widths as [distances],
#'   such as `c("10 km", "50 km")`.
#' @param statistic String. `"mean"` or `"max"`: what is taken of each window.
#' @return A data frame with a row for each case and size: the scores, and the sums that
#'   [pool_scores()] and [confint()][confint.smoothier_scores] take. Plots and summaries show `rmse`
#'   unless another `score` is asked for.
#' @references Ravuri, S. et al. (2021). Skilful precipitation nowcasting using deep generative
#'   models of radar. Nature 597, 672-677. \doi{10.1038/s41586-021-03854-z}
#' @family verification functions
#' @examples
#' rain <- example_rain()
#' scores <- neighborhood_errors(rain$forecast, rain$observed, sizes = c(1, 4, 16, 64))
#' scores
#' plot(scores, score = c("rmse", "correlation"))
#' @export
neighborhood_errors <- function(forecast, observed, sizes, ..., statistic = "mean") {
  score_table(run_arguments("errors", forecast, observed, NULL, sizes, given_arguments(list(...))))
}

errors_metric <- function() {
  variation <- function(sums) covariation(sums, 1, 1) + covariation(sums, 2, 2)
  scores <- list(
    mean_error = mean_score("Mean error", "error_total", c(-Inf, Inf), weight = "absolute_error"),
    mae = mean_score("Mean absolute error", "absolute_error"),
    rmse = rmse_score("squared_error"),
    correlation = new_score("Correlation", window_correlation, c(-1, 1), 1, weight = variation),
    sd_ratio = new_score(
      "Ratio of standard deviations", window_sd_ratio, c(0, Inf), 1, weight = variation
    ),
    pooled_crps = mean_score("CRPS of window values", "pooled_crps_total")
  )
  sums <- c(error_columns, total_names, product_names[part_pairs])
  settings <- value_settings(takes_even_boxes = TRUE)
  settings$statistic <- new_setting("mean", function(x, ...) {
    check_choice(x, "statistic", c("mean", "max"))
  })
  method <- new_method(sums, scores, "size", headline = "rmse")
  new_metric("errors", error_sums, settings, list(errors = method))
}

error_columns <- c("error_total", "absolute_error", "squared_error", "pooled_crps_total")

# The four parts into which forecast and observed values are split. Variances must come from sums
# that add up over cases, but the plain sum of squares of a pressure loses its variance to rounding.
# So each value is split in two: an origin, which is its case's mean rounded to ten bits, and the
# rest. The metric adds up the four parts and their products.
value_parts <- c("forecast_origin", "forecast_rest", "observed_origin", "observed_rest")
part_pairs <- which(upper.tri(diag(4), diag = TRUE), arr.ind = TRUE)

# A matrix that names the sum of the products of each two parts, in either order.
product_names <- outer(1:4, 1:4, function(first, second) {
  paste(value_parts[pmin(first, second)], "by", value_parts[pmax(first, second)], sep = "_")
})
total_names <- paste0(value_parts, "_total")

error_sums <- function(case, spec) {
  moments <- ask_engine(engine_errors, case, spec$statistic)
  means <- c(split_mean(moments$forecast_mean), split_mean(moments$observed_mean))
  totals <- lapply(means, `*`, moments$cells)
  products <- Map(`*`, totals[part_pairs[, 1]], means[part_pairs[, 2]])
  names(totals) <- total_names
  names(products) <- product_names[part_pairs]
  # Within a case, only the rest of each value varies.
  varying <- product_names[rbind(c(2, 2), c(4, 4), c(2, 4))]
  variations <- moments[c("forecast_variation", "observed_variation", "covariation")]
  products[varying] <- Map(`+`, products[varying], variations)
  if (!all(is.finite(unlist(products, use.names = FALSE)))) {
    abort("The fields hold values too large to be squared.", kind = "overflow")
  }
  with_level_keys(c(moments[c("cells", error_columns)], totals, products), case, spec)
}

# Returns the origin and the rest of each of some `means`. For example, 101325 is 101312 plus 13.
split_mean <- function(means) {
  step <- 2^pmax(floor(log2(abs(means))) - 10, -1000)
  origin <- round(means / step) * step
  list(origin, means - origin)
}

# Returns the sum of the products of two sides about their pooled means. Side 1 is the forecast, and
# side 2 the observation.
covariation <- function(sums, first_side, second_side) {
  total <- 0
  for (first in 2 * first_side - 1:0) {
    for (second in 2 * second_side - 1:0) {
      product <- sums[[product_names[first, second]]]
      centered <- product - sums[[total_names[first]]] * (sums[[total_names[second]]] / sums$cells)
      # A part that is constant leaves only rounding error.
      total <- total + ifelse(sums$cells > 0 & abs(centered) > 1e-13 * abs(product), centered, 0)
    }
  }
  if (first_side == second_side) pmax(total, 0) else total
}

window_correlation <- function(sums) {
  spread <- sqrt(covariation(sums, 1, 1)) * sqrt(covariation(sums, 2, 2))
  ifelse(spread > 0, pmin(pmax(covariation(sums, 1, 2) / spread, -1), 1), NA_real_)
}

window_sd_ratio <- function(sums) {
  sqrt(covariation(sums, 1, 1) / covariation(sums, 2, 2))
}
