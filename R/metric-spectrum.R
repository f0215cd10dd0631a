# This file has power_spectrum(), with its metric, its summary and its diagram.

#' Variance by wavelength
#'
#' Splits the variance of a forecast and of its observation into bands of wavelength. A blurred
#' forecast has the smaller RMSE, but its `power_ratio` falls below 1 at the wavelengths that it
#' lacks. `summary()` gives each model's *effective resolution*: the wavelength below which
#' `power_ratio` stays under 0.5. It also gives the lowest ratio, since noise at the scale of the
#' grid can hide a loss at longer waves.
#'
#' | column | is | ideal |
#' | --- | --- | --- |
#' | `size` | the band's wavelength: in km if the grid's spacing is known, or else in cells | |
#' | `forecast_power`, `observed_power` | the variance in the band | |
#' | `power_ratio` | `forecast_power / observed_power` | 1 |
#' | `coherence` | the covariance in the band, over the root of the product of the powers | 1 |
#' | `error_power` | the variance of the error in the band | 0 |
#'
#' An ensemble has the mean of its members' powers and covariances. Pooling weighs each case by its
#' scored cells.
#'
#' @section Methods:
#' A planar or regional grid takes the orthonormal DCT-II (Denis et al. 2002). With the sides `Ly`
#' and `Lx`, of which `L` is the shorter, the coefficient `(m, n)` is in the band
#' `j = max(1, floor(L * sqrt((m / Ly)^2 + (n / Lx)^2) + 0.5))`, of wavelength `2 * L / j`. The mean
#' is left out, so the bands add up to the variance. A regional lon-lat grid is taken as a plane
#' with the spacing of its middle latitude, and its cells are not weighted by their areas.
#'
#' A regular or Gaussian lon-lat grid that covers the globe takes spherical harmonics, unless
#' `resolution` is given. The degree `l` has the wavelength `2 * pi * 6371 / l` km, and its power is
#' its share of the variance over the sphere. The degrees reach a wavelength of about two cells, or
#' 3,000 at most. They leave out the shorter waves that a parallel can hold near a pole, so on a
#' noisy field they add up to less than the variance.
#'
#' @section Edge cases:
#' A cell that either field lacks takes, in each field, the mean of the other cells. So does a cell
#' outside `mask` or a region. That lowers both powers by about the share of such cells, and their
#' edge adds some at short wavelengths. A message says so if they are over 5%. For the spectrum of a
#' rectangular region, crop the fields.
#'
#' The bands below two cells hold only diagonal waves. The plot and the summary leave them out.
#'
#' @inheritSection neighborhood_crps From files
#' @param forecast,observed Fields or files, as in [neighborhood_crps()]. If `observed` is `NULL`,
#'   only `forecast_power` is known.
#' @param ... `ensemble`, `na`, `mask`, `regions` and `resolution`, as in [verify_neighborhood()].
#' @return A data frame with a row for each case and band, by increasing `size`: the scores, and the
#'   sums that [pool_scores()] and [confint()][confint.smoothier_scores] take. `plot()` and
#'   `autoplot()` draw the spectra and their ratio. With `by = c("model", "lead")`, each lead time
#'   has a panel.
#' @references Denis, B., Cote, J. and Laprise, R. (2002). Spectral decomposition of two-dimensional
#'   atmospheric fields on limited-area domains using the discrete cosine transform (DCT). Monthly
#'   Weather Review 130, 1812-1829.
#' @family verification functions
#' @examples
#' rain <- example_rain()
#' blurred <- smooth_field(rain$forecast, kernel_gaussian(2))
#' spectrum <- power_spectrum(blurred, rain$observed, resolution = "2 km")
#' summary(spectrum)
#' if (rlang::is_installed("ggplot2")) plot(spectrum)
#' @export
power_spectrum <- function(forecast, observed = NULL, ...) {
  if (missing(forecast)) abort_missing("forecast")
  metric <- metric_named("spectrum")
  given <- check_options(list(...), names(metric$settings), forecast)
  spec <- new_spec(metric, NULL, NULL, given)
  # A spectrum without an observation is pooled and stored apart from the spectra that have one.
  if (is.null(observed) && !is_pair_table(forecast)) {
    spec$text <- joined_settings(spec$text, "observed = none")
  }
  score_table(run_metric(metric, as_source(forecast, observed, spec, given), spec))
}

spectrum_metric <- function() {
  variance <- function(sums) sums$forecast_power_total + sums$observed_power_total
  power <- function(label, column, cells, ideal = NA) {
    new_score(
      label, function(sums) sums[[column]] / sums[[cells]], c(0, Inf), ideal, units_power = 2,
      weight = function(sums) sums[[column]]
    )
  }
  ratio <- function(sums) sums$forecast_power_total / sums$observed_power_total
  coherence <- function(sums) {
    spread <- sqrt(sums$forecast_power_total) * sqrt(sums$observed_power_total)
    pmin(pmax(sums$cross_power_total / spread, -1), 1)
  }
  scores <- list(
    forecast_power = power("Forecast variance", "forecast_power_total", "cells"),
    observed_power = power("Observed variance", "observed_power_total", "compared_cells"),
    power_ratio = new_score("Power ratio", ratio, c(0, Inf), 1, weight = variance, axis = c(0, 1)),
    coherence = new_score("Coherence", coherence, c(-1, 1), 1, weight = variance, axis = c(0, 1)),
    error_power = power("Error variance", "error_power_total", "compared_cells", ideal = 0)
  )
  totals <- paste0(c("forecast", "observed", "cross", "error"), "_power_total")
  method <- new_method(
    c(totals, "compared_cells", "resolved_cells"), scores, "size", asked = character(),
    headline = "power_ratio", size_label = "Wavelength", summarize = spectrum_summary,
    diagram = new_diagram("Spectra", spectrum_diagram, replaces_lines = TRUE)
  )
  settings <- value_settings()[c("ensemble", "na", "mask", "regions", "resolution")]
  new_metric(
    "spectrum", spectrum_sums, settings, list(spectrum = method), place = place_waves,
    needs_grid = TRUE
  )
}

# Gives a case the `domain` that the engine transforms, and the `spacing` of its cells.
place_waves <- function(spec, grid, tell) {
  globe <- if (is.null(spec$resolution)) globe_geometry(grid)
  if (is.null(globe)) {
    plane <- place_plane(spec, grid, tell)
    return(c(plane, list(domain = plane["spacing"])))
  }
  # A window on the sphere makes the engine run along the parallels, and weigh cells by their areas.
  window <- place_on_sphere(new_distance_window("box", min(globe$spacing)), globe)
  list(
    windows = list(window), spacing = globe$spacing, is_in_km = TRUE,
    domain = globe[c("latitudes", "longitudes")]
  )
}

spectrum_sums <- function(case, spec) {
  is_global <- !is.null(case$domain[["latitudes"]])
  longest <- if (is_global) 2 * pi * earth_radius else 2 * min(case$shape * case$spacing)
  sums <- region_by_region(case, function(region) {
    args <- c(if (is.null(case$observed)) "forecast" else "observed", "forecast")
    sums <- ask_engine(engine_power, region, case$domain, args = args)
    # Rounding makes a wavelength the same key on every machine, and in a CSV file.
    sizes <- signif(longest / sums$band, 12)
    sums$compared_cells <- sums$cells * !is.null(case$observed)
    sums$resolved_cells <- sums$cells * (sizes >= 2 * max(case$spacing) * (1 - 1e-6))
    within <- found_sizes(sizes[seq_len(sums$band[1])], case$is_in_km)
    with_level_keys(sums[names(sums) != "band"], region, spec, within)
  })
  if (any(sums$cells > 0 & sums$cells < 0.95 * prod(case$shape))) {
    case$notes$narrow <- paste(
      "Over 5% of the cells are missing or not scored, and take the mean of the others. That",
      "lowers both powers, and the edges of those cells add power at short wavelengths."
    )
  }
  sums
}

spectrum_summary <- function(pooled) {
  bands <- pooled[pooled$resolved_cells > 0 & !is.na(pooled$power_ratio), ]
  if (nrow(bands) == 0) {
    return(NULL)
  }
  keys <- panel_keys(bands)
  spectra <- split(seq_len(nrow(bands)), joint_labels(bands, keys))
  texts <- vapply(unname(spectra), function(rows) describe_ratios(bands[rows, ]), c("", ""))
  first_rows <- bands[vapply(spectra, `[`, 0L, 1), ]
  table <- labelled_rows(
    first_rows, keys, list("Effective resolution" = texts[1, ], "Lowest ratio" = texts[2, ])
  )
  list("Effective resolution (below it, the power ratio stays under 0.5):" = table)
}

# Returns as text the effective resolution and the lowest ratio of the `bands` of one spectrum.
# Noise at the scale of the grid can hide a loss at longer waves from the effective resolution, but
# not from the lowest ratio.
describe_ratios <- function(bands) {
  text <- function(size) size_texts(signif(size, 3), bands[["size_unit"]][1])
  kept <- bands$size[bands$power_ratio >= 0.5]
  resolution <- if (length(kept) == 0) {
    paste("over", text(max(bands$size)))
  } else {
    paste0(text(min(kept)), if (min(kept) == min(bands$size)) " or less")
  }
  lowest <- which.min(bands$power_ratio)
  c(resolution, paste(signif(bands$power_ratio[lowest], 2), "at", text(bands$size[lowest])))
}

spectrum_diagram <- function(pooled, keys) {
  bands <- diagram_rows(pooled, keys, "Forecast")
  subtitle <- attr(bands, "subtitle")
  bands <- bands[bands$resolved_cells > 0, ]
  curve <- function(rows, quantity, values, color = rows$color) {
    count <- nrow(rows)
    data.frame(
      size = rows$size, value = values, quantity = rep(quantity, count),
      color = rep_len(as.character(color), count), panel_row = rows$panel_row
    )
  }
  power <- paste0("Band variance", units_suffix(pooled, 2))
  ratio <- "Ratio to observed"
  # Models that were scored on the same cells have the same observed spectrum.
  observed <- bands[!duplicated(row_codes(bands$panel_row, bands$size)), ]
  curves <- rbind(
    curve(observed, power, observed$observed_power, "Observed"),
    curve(bands, power, bands$forecast_power), curve(bands, ratio, bands$power_ratio)
  )
  curves <- curves[which(curves$value > 0), ]
  if (nrow(curves) == 0) {
    return(gg_notice("The fields have no variance at two cells or more."))
  }
  curves$quantity <- factor(curves$quantity, c(power, ratio))
  colors <- c(diagram_colors(bands), Observed = "black")
  guides <- data.frame(quantity = factor(ratio, c(power, ratio)), value = c(1, 0.5))
  has_ratio <- ratio %in% curves$quantity
  panels <- if (nlevels(curves$panel_row) > 1) quantity ~ panel_row else quantity ~ .
  ggplot2::ggplot(curves, ggplot2::aes(.data$size, .data$value, color = .data$color)) + list(
    if (has_ratio) {
      ggplot2::geom_hline(
        ggplot2::aes(yintercept = .data$value, linetype = .data$value < 1), guides,
        color = "gray40", show.legend = FALSE
      )
    },
    ggplot2::geom_line(),
    ggplot2::scale_x_log10(labels = number_texts),
    ggplot2::scale_y_log10(labels = function(breaks) parse(text = power_texts(breaks))),
    ggplot2::scale_color_manual(
      NULL, values = colors, breaks = intersect(names(colors), curves$color)
    ),
    ggplot2::facet_grid(
      panels, scales = "free_y", switch = "y", labeller = ggplot2::label_wrap_gen(32)
    ),
    ggplot2::labs(
      x = size_title(pooled[["size_unit"]], "Wavelength"), y = NULL, subtitle = subtitle,
      caption = if (has_ratio) "The dashes mark half of the observed variance."
    ),
    gg_theme(),
    ggplot2::theme(strip.placement = "outside", strip.background.y = ggplot2::element_blank())
  )
}

# Writes the `breaks` of a logarithmic axis for plotmath: 0.01 as it is, and 1e-6 as a power of ten.
power_texts <- function(breaks) {
  exponents <- log10(breaks)
  is_power <- abs(exponents - round(exponents)) < 1e-9
  is_plain <- !all(is_power, na.rm = TRUE) || all(abs(exponents) < 3.5, na.rm = TRUE)
  if (is_plain) sprintf("'%g'", breaks) else paste0("10^", round(exponents))
}
