# This file has neighborhood_reliability(), with its metric, its summary and its diagram.

#' Reliability of neighborhood probabilities
#'
#' Takes the forecast's fraction in each window as the probability of the event in the window's
#' central cell, and asks how often the event then occurred. The cells are sorted into bins by that
#' probability. A reliable forecast has a `frequency` equal to the `probability` in every bin.
#'
#' The bins are of equal width and closed on the right, and the first holds 0. A fraction that lies
#' on an edge, such as 3 in 10, is never moved across it by rounding. An empty bin has its row, with
#' `NA` for both scores. With `sizes = 1` and `ensemble = TRUE`, this is the usual reliability
#' diagram of an ensemble.
#'
#' @section Plots and summaries:
#' `plot()` and `autoplot()` draw a reliability diagram for each threshold and size, with a curve
#' for each model, and under it a histogram of the probabilities.
#'
#' `summary()` splits the Brier score as Murphy (1973) did. With `n` cells, the probability `p` and
#' the frequency `o` in a bin, and the base rate `b`:
#'
#' | term | formula | better |
#' | --- | --- | --- |
#' | reliability | `sum(n * (p - o)^2) / sum(n)` | lower |
#' | resolution | `sum(n * (o - b)^2) / sum(n)` | higher |
#' | uncertainty | `b * (1 - b)` | |
#'
#' The Brier score is reliability less resolution plus uncertainty, plus a small term for the
#' variation of the probabilities within the bins.
#'
#' @inheritSection neighborhood_crps From files
#' @inheritParams verify_neighborhood
#' @inheritParams neighborhood_crps
#' @param ... `ensemble`, `probability`, `rule`, `percentile`, `window`, `boundary`, `na`,
#'   `min_present`, `mask`, `regions` and `resolution`, as in [verify_neighborhood()].
#' @param bins Whole number from 1 to 1,000. The number of bins.
#' @return A data frame with a row for each case, threshold, size and `bin`. It has the mean
#'   `probability` and the observed `frequency` of the bin's `cells`, and the sums that
#'   [pool_scores()] and [confint()][confint.smoothier_scores] take.
#' @references Murphy, A. H. (1973). A new vector partition of the probability score. Journal of
#'   Applied Meteorology 12, 595-600.
#' @family verification functions
#' @examples
#' rain <- example_rain()
#' bins <- neighborhood_reliability(rain$forecast, rain$observed, 1, sizes = c(9, 33))
#' summary(bins)
#' if (rlang::is_installed("ggplot2")) plot(bins)
#' @export
neighborhood_reliability <- function(forecast, observed, thresholds, sizes, ..., bins = 10) {
  given <- given_arguments(list(...))
  score_table(run_arguments("reliability", forecast, observed, thresholds, sizes, given))
}

reliability_metric <- function() {
  share <- function(label, column) {
    new_score(label, function(sums) sums[[column]] / sums$cells, c(0, 1), NA, axis = c(0, 1))
  }
  scores <- list(
    probability = share("Forecast probability", "bin_probability"),
    frequency = share("Observed frequency", "bin_events")
  )
  method <- new_method(
    c("bin_probability", "bin_events", "bin_squared_error"), scores, c("threshold", "size", "bin"),
    counts = "cells", headline = "frequency", summarize = reliability_summary,
    diagram = new_diagram("Reliability", reliability_diagram, replaces_lines = TRUE)
  )
  settings <- fraction_settings(c("mask", "regions", "probability", "ensemble"))
  settings$bins <- new_setting(10, function(x, ...) {
    check_number(x, "bins", min = 1, max = 1000, whole = TRUE)
  })
  new_metric("reliability", reliability_sums, settings, list(reliability = method))
}

reliability_sums <- function(case, spec) {
  counts <- c(case$cases, length(spec$thresholds), length(spec$sizes), spec$bins)
  check_result_rows(counts, "The cases, `thresholds`, `sizes` and `bins`")
  score <- function(case) {
    sums <- ask_engine(engine_reliability, case, as.double(spec$bins))
    with_level_keys(sums, case, spec, within = list(bin = as.double(seq_len(spec$bins))))
  }
  # A percentile is taken from the cells of one region alone.
  if (isFALSE(spec$percentile)) score(case) else region_by_region(case, score)
}

reliability_summary <- function(pooled) {
  keys <- c(panel_keys(pooled), "threshold", "size")
  diagrams <- joint_labels(pooled, keys)
  total <- function(values) c(rowsum(replace(values, pooled$cells == 0, 0), diagrams))
  mean_of <- function(values) total(pooled$cells * values) / total(pooled$cells)
  rate <- mean_of(pooled$frequency)
  terms <- list(
    Brier = total(pooled$bin_squared_error) / total(pooled$cells),
    Reliability = mean_of((pooled$probability - pooled$frequency)^2),
    Resolution = mean_of((pooled$frequency - rate[diagrams])^2), Uncertainty = rate * (1 - rate)
  )
  heading <- paste(
    "The Brier score, which is reliability less resolution plus uncertainty, but for the variation",
    "within bins:"
  )
  first_rows <- pooled[match(levels(diagrams), diagrams), ]
  stats::setNames(list(labelled_rows(first_rows, keys, terms)), heading)
}

reliability_diagram <- function(pooled, keys) {
  bins <- diagram_rows(pooled, c("size", "threshold", keys))
  subtitle <- attr(bins, "subtitle")
  bins$share <- bins$cells / stats::ave(bins$cells, bins$panel_row, bins$color, FUN = sum)
  bins <- bins[bins$cells > 0, ]
  if (nrow(bins) == 0) {
    return(gg_notice("No cell was scored."))
  }
  # The histogram lies under the diagram, on a logarithmic scale of four or more decades.
  decades <- max(4, 2 * ceiling(-log10(min(bins$share)) / 2 + 0.05))
  height <- function(share) -0.08 + 0.27 * log10(share) / decades
  marks <- 10^(-decades * 0:2 / 2)
  width <- 1 / as.double(setting_values(bins, "bins"))
  width[is.na(width)] <- 0.1
  bar_width <- 0.84 * width / nlevels(bins$color)
  bins$left <- (bins$bin - 0.92) * width + (as.integer(bins$color) - 1) * bar_width
  bins$right <- bins$left + bar_width
  bins$top <- height(bins$share)
  colors <- diagram_colors(bins)
  guide <- if (nlevels(bins$color) > 1) "legend" else "none"
  is_joined <- stats::ave(bins$bin, bins$panel_row, bins$color, FUN = length) > 1
  mapping <- ggplot2::aes(.data$probability, .data$frequency, color = .data$color)
  ggplot2::ggplot(bins, mapping) + list(
    ggplot2::annotate("segment", x = 0, y = 0, xend = 1, yend = 1, color = "gray40"),
    ggplot2::geom_hline(yintercept = -0.05, color = "gray20", linewidth = 0.3),
    ggplot2::geom_rect(
      ggplot2::aes(xmin = .data$left, xmax = .data$right, ymax = .data$top, fill = .data$color),
      ymin = height(marks[3]), color = NA, show.legend = FALSE
    ),
    ggplot2::geom_line(data = bins[is_joined, ]), ggplot2::geom_point(size = 1.4),
    ggplot2::scale_color_manual(NULL, values = colors, guide = guide),
    ggplot2::scale_fill_manual(values = colors),
    ggplot2::scale_x_continuous(breaks = 0:5 / 5, minor_breaks = NULL, labels = number_texts),
    ggplot2::scale_y_continuous(
      breaks = 0:5 / 5, minor_breaks = NULL, labels = number_texts,
      sec.axis = ggplot2::dup_axis(
        name = NULL, breaks = height(marks), labels = paste0(number_texts(100 * marks), "%")
      )
    ),
    ggplot2::coord_fixed(xlim = c(-0.03, 1.03), ylim = c(height(marks[3]), 1.03), expand = FALSE),
    gg_panels(bins),
    ggplot2::labs(
      x = "Forecast probability", y = "Observed frequency", subtitle = subtitle,
      caption = "A reliable forecast lies on the diagonal. The bars are the bins' shares of cells."
    ),
    gg_theme()
  )
}
