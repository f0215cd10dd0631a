with_legacy <- function(code) withr::with_options(list(smoothier.legacy = TRUE), code)

test_that("legacy mode gives SpatialVx's numbers", {
  for (case in readRDS(test_path("fixtures", "spatialvx.rds"))) {
    has_even_size <- grepl("levels = c(1, 3, 7, 10)", deparse1(case$call), fixed = TRUE)
    got <- with_legacy(expect_told(eval(case$call), warning = if (has_even_size) "10 becomes 9"))
    # SpatialVx rounds each fraction to seven digits.
    expect_equal(got, case$value, tolerance = 1e-6, label = deparse1(case$call))
  }
})

test_that("the forecast and the observation are not swapped", {
  scores <- function() {
    set <- nested_set()
    cover <- hoods2d(set, "mincvr", levels = 1)$mincvr
    c(
      cover$pod, cover$far, upscale2d(set, levels = 1)$bias, MinCvg2dfun(set[[2]], set[[1]])$pod,
      multicon2dfun(set[[2]], set[[1]])$pod, upscale2dfun(set[[2]], set[[1]], 1)$bias
    )
  }
  expect_equal(scores(), c(1, 0.75, 4, 1, 1, 4))
  expect_equal(with_legacy(scores()), c(0.25, 0, 0.25, 0.25, 0.25, 0.25))
})

test_that("legacy bcts divides by 2O - H", {
  observed <- patchy(0) > 1
  forecast <- patchy(5) > 2
  bcts <- vxstats(observed, forecast, "bcts")$bcts
  adjusted <- 2 * sum(observed) * bcts / (1 + bcts)
  want <- adjusted / (2 * sum(observed) - sum(observed & forecast))
  expect_equal(with_legacy(vxstats(observed, forecast, "bcts")$bcts), want)
})

test_that("a lone event covers its whole window", {
  lone <- replace(matrix(0, 21, 21), 221, 1)
  set <- make.SpatialVx(lone, lone, thresholds = 1)
  covered <- function() 1 + 440 * c(hoods2d(set, levels = c(3, 7, 9))$multi.event$f)
  expect_equal(covered(), c(9, 49, 81))
  expect_equal(with_legacy(c(hoods2d(set, levels = c(3, 7, 9))$mincvr$pod)), c(0, 0, 0))
})

test_that("a subset of every cell changes nothing", {
  every <- hoods2d(small_set(subset = 1:456), levels = 5)
  expect_equal(unlist(every), unlist(hoods2d(small_set(), levels = 5)))
})

test_that("the corrections are announced once, unless the option is set", {
  withr::defer(session$told_topics <- NULL)
  expect_silent(hoods2d(small_set(), levels = 3))
  withr::local_options(smoothier.legacy = NULL)
  expect_silent(hoods2d(small_set(), c("fss", "fuzzy"), levels = 3))
  expect_message(hoods2d(small_set(), levels = 3), "smoothier.legacy")
  expect_silent(upscale2d(small_set(), levels = 3))
})

test_that("legacy fss2dfun() treats missing cells as SpatialVx does", {
  observed <- replace(pattern(6, 5) / 16, 1:7, NA)
  forecast <- replace(pattern(6, 5, 3) / 16, 5:12, NA)
  expect_equal(with_legacy(fss2dfun(forecast, observed)), 0.784743056151, tolerance = 1e-9)
  expect_equal(fss2dfun(forecast, observed), fss2dfun(forecast[-(1:12)], observed[-(1:12)]))
})
