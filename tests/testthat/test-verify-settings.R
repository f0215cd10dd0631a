test_that("the settings are the optional arguments of verify_neighborhood()", {
  leading <- c("forecast", "observed", "thresholds", "sizes", "...")
  settings <- metric_named("neighborhood")$settings
  expect_setequal(names(settings), setdiff(names(formals(verify_neighborhood)), leading))
})

test_that("a function takes the settings of its metric", {
  x <- clean_field()
  expect_refusal(neighborhood_probability(x, 1, 3, mask = x), "`mask` is not an argument")
  expect_refusal(neighborhood_roc(x, x, 1, 3, coverage = 0.5), "`coverage` is not an argument")
  expect_equal(neighborhood_roc(x, x, 1, 3, mask = x)$base_rate, 1)
})

test_that("each side may have its own thresholds", {
  sided <- list(observed = c(1, 2), forecast = c(0.5, 3))
  expect_silent(got <- fss(patchy(3), patchy(0), sided, 3))
  want <- function(f, o) naive_fss(patchy(3) >= f, patchy(0) >= o, matrix(1 / 9, 3, 3))
  expect_equal(got$fss, c(want(0.5, 1), want(3, 2)))
  expect_equal(got$threshold, c(1, 2))
  expect_equal(got$forecast_threshold, c(0.5, 3))
  expect_equal(nrow(pool_scores(rbind(got, fss(patchy(3), patchy(0), 1:2, 3)))), 4)
})

test_that("the settings in the signatures have the defaults that they are declared with", {
  declared <- lapply(metric_named("neighborhood")$settings, `[[`, "default")
  for (name in c("verify_neighborhood", "fss", "verify_archive")) {
    shown <- Filter(Negate(is.null), as.list(formals(name)))
    shown <- shown[intersect(names(shown), names(declared))]
    expect_gt(length(shown), 4)
    expect_identical(shown, declared[names(shown)], label = name)
  }
})

test_that("an option for files is refused for arrays, unless it is left at its default", {
  x <- clean_field()
  expect_refusal(fss(x, x, 1, 3, period = "1 h"), "`period` is not an argument")
  expect_refusal(fss(x, x, 1, 3, methods = "fuzzy"), "verify_neighborhood")
  expect_identical(fss(x, x, 1, 3, period = NULL), fss(x, x, 1, 3))
})
