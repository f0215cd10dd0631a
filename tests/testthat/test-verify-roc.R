test_that("the curve, its area and the value match their definitions", {
  events <- patchy(0) >= 1
  counts <- naive_smooth((patchy(5) >= 1) + 0, matrix(1, 5, 5))
  cutoffs <- c(Inf, sort(unique(c(counts)), TRUE))
  roc <- neighborhood_roc(patchy(5), patchy(0), 1, 5, cost_loss = c(0.1, 0.4))
  expect_equal(roc$curve$coverage, cutoffs / 25)
  expect_equal(roc$curve$hit_rate, vapply(cutoffs, function(n) mean(counts[events] >= n), 0))
  expect_equal(roc$area, mean(sign(outer(counts[events], counts[!events], "-")) + 1) / 2)
  value <- function(ratio) {
    expense <- vapply(cutoffs, function(n) mean(ifelse(counts >= n, ratio, events)), 0)
    climate <- min(ratio, mean(events))
    (climate - min(expense)) / (climate - ratio * mean(events))
  }
  expect_equal(roc$value$value, c(value(0.1), value(0.4)))
  expect_output(print(roc), "Area")
  expect_identical(neighborhood_roc(patchy(5), 0 * patchy(0), 1, 5)$area, NA_real_)
})

test_that("a ROC becomes a data frame", {
  roc <- neighborhood_roc(patchy(3), patchy(0), 1, 5)
  expect_named(as.data.frame(roc), c("coverage", "hit_rate", "false_alarm_rate"))
})
