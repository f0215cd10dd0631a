test_that("all six methods match their definitions, with a subset and missing cells", {
  cells <- 40:400
  observed <- replace(patchy(0), 200:204, NA)
  set <- make.SpatialVx(observed, patchy(5), thresholds = 1, subset = cells)
  events <- lapply(list(observed, patchy(5)), function(x) (!is.na(x) & x > 1) + 0)
  outcomes <- events[[1]][cells]
  for (level in c(1, 3, 7, 21)) {
    counts <- lapply(events, function(x) naive_smooth(x, matrix(1, level, level))[cells])
    x <- counts[[1]] / level^2
    y <- counts[[2]] / level^2
    brier <- mean((y - outcomes)^2)
    want <- c(
      naive_table_scores(x > 0, y > 0)[c("ets", "far", "pod")],
      naive_table_scores(outcomes, y > 0)[c("hk", "f", "pod")],
      naive_table_scores(x, y)[c("ets", "far", "pod")],
      naive_table_scores(x, y, `*`)[c("ets", "far", "pod")],
      1 - sum((x - y)^2) / sum(x^2 + y^2), 0.5 + mean(outcomes) / 2, mean(outcomes),
      1 - brier / mean((outcomes - mean(outcomes))^2), brier
    )
    got <- unlist(hoods2d(set, levels = level, rule = ">"))
    expect_equal(unname(got[!is.nan(want)]), unname(want[!is.nan(want)]))
  }
})

test_that("a result has SpatialVx's form", {
  result <- hoods2d(small_set(), c("pragmatic", "fss"), max.n = 6)
  expect_s3_class(result, "hoods2d")
  expect_named(result, c("fss", "pragmatic"))
  expect_identical(dimnames(result$fss$values), list(c("1", "3", "5"), c("0.6", "3.1")))
  expect_equal(attr(result, "Pe"), 1 / c(1, 9, 25))
  expect_equal(attr(hoods2d(small_set(), "fss"), "levels"), seq(1, 47, 2))
  expect_output(print(result), "fss.uniform")
  expect_output(hoods2d(small_set(), levels = 3, verbose = TRUE), "100%")
})

test_that("times, models, observation sets and quantiles are picked", {
  score <- function(set, ...) unname(hoods2d(set, "fss", levels = 3, ...)$fss$values)
  want <- score(small_set())
  stack <- function(x) array(c(0 * x, x), c(dim(x), 2))
  set <- make.SpatialVx(
    list(stack(patchy(9)), stack(patchy(0))), list(stack(patchy(1)), stack(2 * patchy(5))),
    thresholds = list(X = c(0.6, 3.1), Xhat = cbind(0, c(1.2, 6.2))), time.vals = c("a", "b")
  )
  for (time in list(2, "b", max)) {
    expect_equal(score(set, time.point = time, obs = 2, model = 2), want)
  }
  quantiles <- attr(make.SpatialVx(patchy(0), 2 * patchy(5), q = c(0.8, 0.93)), "thresholds")
  expect_equal(c(quantiles$Xhat), unname(quantile(2 * patchy(5), c(0.8, 0.93))))
  # SpatialVx stores its default thresholds as vectors.
  theirs <- structure(small_set(), class = "SpatialVx")
  attr(theirs, "thresholds") <- list(X = c(0.6, 3.1), Xhat = c(0.6, 3.1))
  expect_equal(score(theirs), want)
})

test_that("a user's smoother follows the protocol, and gives the engine's scores", {
  calls <- list()
  mine <- function(x, lambda, ..., tag) {
    calls[[length(calls) + 1]] <<- c(list(lambda = lambda, tag = tag), list(...))
    hoods2dsmooth(x, lambda, ...)
  }
  for (scorer in list(hoods2d, upscale2d, pphindcast2d)) {
    got <- scorer(small_set(), levels = c(3, 7), smooth.fun = "mine", smooth.params = list(tag = 1))
    want <- scorer(small_set(), levels = c(3, 7))
    expect_equal(got[names(got)], want[names(want)], tolerance = 1e-6)
  }
  covered <- function(...) hoods2d(small_set(), "mincvr", levels = c(3, 7), ...)$mincvr
  withr::local_options(digits = 4)
  expect_equal(covered(smooth.fun = mine, smooth.params = list(tag = 1)), covered())
  expect_identical(calls[[1]], list(lambda = 3, tag = 1, W = NULL, setup = TRUE))
  expect_type(calls[[2]]$W, "complex")
  shrink <- function(x, ...) x[-1, ]
  expect_refusal(hoods2d(small_set(), levels = 3, smooth.fun = shrink), "smooth.fun.*23 x 19")
})

test_that("bad requests name their cause", {
  set <- small_set()
  expect_refusal(hoods2d(set, "fs"), "`which.methods`.*\"fs\"")
  expect_refusal(hoods2d(set, time.point = 2), "`time.point`")
  expect_refusal(hoods2d(set, time.point = "noon"), "`time.point`")
  expect_refusal(hoods2d(set, model = 2), "`model`")
  expect_refusal(hoods2d(set, max.n = 49), "`max.n`")
  expect_refusal(hoods2d(set, levels = 1:3 * 2 - 1, Pe = c(0.1, 0.2)), "`Pe`")
  expect_refusal(hoods2d(set, levels = rep(1, 2e5)), "`levels`.*100000")
  expect_refusal(hoods2d(set, smooth.fun = "nothing"), "`smooth.fun`")
  expect_refusal(hoods2d(list()), "`object`")
  expect_refusal(small_set(subset = 457), "`subset`.*456")
  expect_refusal(small_set(subset = c(3, 3)), "`subset`.*repeats 3")
  expect_refusal(make.SpatialVx(pattern(4, 5), pattern(4, 6)), "4 x 5.*4 x 6")
})
