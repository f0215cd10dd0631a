# The text that a plot draws. It must draw without a warning, and restore par().
drawn_text <- function(code) {
  file <- withr::local_tempfile()
  withr::with_pdf(file, compress = FALSE, useKerning = FALSE, code = {
    before <- graphics::par(no.readonly = TRUE)
    testthat::expect_silent(code)
    testthat::expect_equal(graphics::par(no.readonly = TRUE), before)
  })
  lines <- grep("Tj$", readLines(file, warn = FALSE), value = TRUE, useBytes = TRUE)
  paste(sub(".*Tm [(](.*)[)] Tj$", "\\1", lines), collapse = " | ")
}

test_that("SpatialVx's plots are labelled, even with one level, one threshold or NaN", {
  dry <- make.SpatialVx(0 * patchy(0), 0 * patchy(0), thresholds = 1)
  for (case in list(list(small_set(), c(1, 5, 45)), list(dry, 3))) {
    set <- case[[1]]
    scores <- hoods2d(set, levels = case[[2]])
    expect_match(drawn_text(plot(scores, add.text = TRUE)), "Minimum coverage.*uniform.*Brier")
    expect_match(drawn_text(fss2dPlot(scores$fss)), "Threshold.*uniform.*random")
    expect_match(drawn_text(hoods2dPlot(scores$joint$pod, set, main = "Mine")), "Mine")
    expect_match(drawn_text(plot(upscale2d(set, levels = case[[2]]))), "bias.*RMSE")
    hindcast <- pphindcast2d(set, levels = case[[2]])
    expect_match(drawn_text(plot(hindcast, horizontal = TRUE)), "Pthresh")
    expect_match(drawn_text(plot(hindcast, type = "line")), "Neighborhood size")
    expect_match(drawn_text(plot(set)), "Xhat")
    expect_match(drawn_text(hist(set, threshold.num = 1, col = "blue")), "Xhat")
    expect_output(summary(set), "Median")
  }
})

test_that("a set is drawn at its coordinates", {
  skip_if_not_installed("maps")
  loc <- cbind(c(row(patchy(0)) + col(patchy(0)) / 4) - 12, c(col(patchy(0))) + 40)
  for (projection in c(TRUE, FALSE)) {
    set <- small_set(loc = loc, map = TRUE, projection = projection)
    expect_match(drawn_text(plot(set)), "-10.*55.*Longitude")
  }
})

test_that("native results have plots", {
  withr::local_seed(1)
  rain <- rain_cases(6)
  for (thresholds in list(c(1, 3), 999)) {
    scores <- verify_neighborhood(
      rain$forecast, rain$observed, thresholds, c(1, 9), c("fss", "joint")
    )
    expect_match(drawn_text(plot(scores)), "useful.*Fractions skill score")
    expect_match(drawn_text(plot(scores, score = "joint_far", type = "quilt")), "False alarm ratio")
    expect_match(drawn_text(plot(scores, by = "case")), "case = 6")
    expect_match(drawn_text(plot(confint(scores))), "useful")
    expect_match(drawn_text(plot(confint(scores, versus = scores))), "difference")
    expect_match(drawn_text(plot(useful_scale(scores))), "Smallest useful scale")
    roc <- neighborhood_roc(rain$forecast, rain$observed, thresholds[1], 9)
    expect_match(drawn_text(plot(roc)), "Hit rate.*Cost/loss")
    probability <- neighborhood_probability(rain$forecast, thresholds[1], 9)
    expect_match(drawn_text(plot(probability)), "probability")
  }
  expect_refusal(plot(t(shuman_response(0.5, 2:3, 1:2))), "reshaped")
  expect_match(drawn_text(plot(shuman_response(0.5, 2:40, c(1, 48)))), "Passes.*48.*Wavelength")
})
