# Calls and tables that would give a right number and a wrong impression.

square <- replace(matrix(0, 20, 20), outer(6:15, 20 * 5:14, `+`), 5)

test_that("an ensemble's default coverage gets a warning", {
  members <- simplify2array(list(square, 0 * square))
  score <- function(...) verify_neighborhood(members, square, 1, c(1, 5), ...)
  expect_warning(score("mincvr", ensemble = TRUE), "`coverage`")
  expect_warning(score("multi.event", ensemble = TRUE), "`coverage`")
  expect_silent(score("mincvr", ensemble = TRUE, coverage = 0.5))
  expect_silent(score("mincvr", ensemble = "each"))
})

test_that("zeros beyond the edges get a warning if the upscaled fields are nowhere zero", {
  score <- function(offset, size = 5, ...) {
    verify_neighborhood(square + offset, square + offset, 1, size, "upscale", ...)
  }
  expect_warning(score(280), "`boundary")
  expect_warning(score(-2), "`boundary")
  expect_silent(score(0))
  expect_silent(score(280, size = 1))
  expect_silent(score(280, boundary = "renormalize"))
})

test_that("pooling by model warns if the models have other cases", {
  rain <- rain_cases(4)
  scores <- fss(rain$forecast, rain$observed, 1, 3)
  joined <- function(first, second) {
    rbind(cbind(scores[first, ], model = "a"), cbind(scores[second, ], model = "b"))
  }
  expect_warning(pool_scores(joined(1:3, 2:4), "model"), "same cases: 2 cases of 4")
  expect_silent(pool_scores(joined(1:3, 3:1), "model"))
})

test_that("times that cannot be read, or are ambiguous, get a warning that names their column", {
  rain <- rain_cases(2)
  scores <- as.data.frame(fss(rain$forecast, rain$observed, 1, 3))
  ambiguous <- c("01/06/2025", "02/06/2025")
  expect_warning(pool_scores(cbind(scores, valid_time = ambiguous)), "`valid_time`.*ambiguous")
  expect_warning(as_scores(cbind(scores, date = ambiguous)), "`date`.*ambiguous")
  expect_warning(as_scores(cbind(scores, valid_time = c("2025-06-01", NA))), "Row 2")
  dated <- cbind(scores, valid_time = "2025-06-02", reference_time = c("noon", "night"))
  expect_warning(as_scores(dated), "`reference_time`")
  dated <- cbind(scores, date = c("13/06/2025", "14/06/2025"))
  expect_equal(.Date(table_times(dated)$date / 86400), as.Date("2025-06-13") + 0:1)
})

test_that("a plot warns of the arguments that it does not use", {
  withr::local_pdf(NULL)
  scores <- fss(square, square, 1, c(1, 5))
  expect_warning(plot(scores, level = 0.9), "does not use `level`")
  expect_warning(plot(scores, type = "quilt", ylim = 0:1), "does not use `ylim`")
  expect_warning(plot(useful_scale(scores), lwd = 3), "does not use `lwd`")
  expect_warning(plot(neighborhood_roc(square, square, 1, 3), zlim = 0:1), "does not use `zlim`")
  expect_warning(plot(fss_map(square, square, 1, 3), add = TRUE), "does not use `add`")
  expect_silent(plot(scores, ylim = 0:1, main = "Rain"))
})

test_that("a nowcast's leads are in minutes, and its rates are means", {
  skip_if_not_installed("ggplot2")
  rain <- rain_cases(3)
  scores <- cbind(fss(rain$forecast, rain$observed, 1, 3), lead = 1:3 / 6)
  scores[c("units", "period")] <- list("mm/h", 1 / 6)
  plot <- ggplot2::autoplot(scores)
  expect_equal(plot$data$position, c(10, 20, 30))
  expect_equal(plot$labels$x, "Lead time (min)")
  expect_match(plot$labels$subtitle, "1 mm/h, mean over 10 min", fixed = TRUE)
  expect_match(summary(scores)$scored, "from 10 to 30 min", all = FALSE)
})

test_that("each score of a scorecard has its digits and colors, and a bias is best at 1", {
  skip_if_not_installed("ggplot2")
  rain <- rain_cases(6)
  score <- function(factor) {
    verify_neighborhood(
      1000 * factor * rain$observed, 1000 * rain$observed, c(1000, 2000), 3, c("fss", "upscale")
    )
  }
  scores <- c("fss", "upscale_rmse", "upscale_bias")
  # The first model forecasts far too much, so its bias is the higher and the worse.
  cells <- ggplot2::autoplot(confint(score(3), scores, versus = score(1.1)))$data
  expect_equal(c(table(cells$score)[scores]), c(2, 1, 2), ignore_attr = TRUE)
  expect_true(all(cells$estimate[cells$score == "upscale_bias"] > 0))
  expect_equal(c(tapply(cells$shade, cells$score, min)), rep(-1, 3), ignore_attr = TRUE)
  expect_equal(as.double(cells$text), cells$estimate, tolerance = 0.05)
  expect_match(cells$text[cells$score == "fss"], "^-0[.]0*[1-9]")
  expect_equal(as.character(cells$down[cells$score == "upscale_rmse"]), "")
})
