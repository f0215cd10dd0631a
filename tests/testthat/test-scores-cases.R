season <- local_season()
score_runs <- function(runs) matched(verify_archive(runs, season$radar, 1, 3))
whole <- score_runs(season$runs)
intervals <- function(scores, ...) {
  expect_told(withr::with_seed(1, confint(scores, by = character())), says_one_day, ...)
}

test_that("daily tables joined in any order have the intervals of one call", {
  days <- lapply(season$runs, score_runs)
  want <- intervals(whole)
  expect_equal(want$cases, 8)
  expect_lt(want$lower, want$upper)
  expect_equal(intervals(do.call(rbind, days)), want)
  expect_equal(intervals(do.call(rbind, days[c(3, 1, 4, 2)])), want)
})

test_that("a case that is there twice counts once, by its last rows", {
  rerun <- score_runs(season$runs[2])
  got <- intervals(rbind(whole, rerun), warning = "2 cases more than once.*03:00")
  expect_equal(got, intervals(whole))
  rerun$fss_error <- 0
  got <- expect_told(pool_scores(rbind(whole, rerun)), warning = "2 cases more than once")
  expect_equal(got$cases, 8)
  expect_equal(got$fss, 1 - sum(whole$fss_error[-(3:4)]) / sum(whole$fss_reference))
})

test_that("two models at one time are not a repeat", {
  both <- rbind(whole, transform(whole, model = "other"))
  expect_silent(got <- pool_scores(both, "model"))
  expect_equal(got$cases, c(8, 8))
})
