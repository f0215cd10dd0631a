test_that("the search finds the best attained fraction", {
  cells <- 30:420
  result <- pphindcast2d(small_set(subset = cells), levels = c(3, 4, 9))
  expect_s3_class(result, "pphindcast2d")
  expect_s3_class(result, "pphindcast")
  events <- lapply(c(0, 5), function(phase) (patchy(phase) >= 0.6) + 0)
  for (level in c(3, 4, 9)) {
    counts <- lapply(events, function(x) naive_smooth(x, matrix(1, level, level))[cells])
    ets <- function(count, side) {
      naive_table_scores(events[[1]][cells], counts[[side]] >= count)[["ets"]]
    }
    attained <- setdiff(sort(counts[[1]]), 0)
    best <- attained[which.max(vapply(attained, ets, 0, 1))]
    expect_equal(result$Pthresh[as.character(level), 1], best / level^2)
    expect_equal(result$values[as.character(level), 1], ets(best, 2))
  }
})

test_that("there is no result without an observed event", {
  result <- pphindcast2d(make.SpatialVx(0 * patchy(0), patchy(5), thresholds = 1), levels = 3)
  expect_identical(c(result$values, result$Pthresh), c(NA_real_, NA_real_))
  expect_refusal(pphindcast2d(small_set(), "best"), "`which.score`")
})

test_that("the best of an error is the least, and of the bias the nearest to 1", {
  events <- (patchy(0) >= 0.6) + 0
  counts <- naive_smooth(events, matrix(1, 5, 5))
  attained <- setdiff(sort(counts), 0)
  losses <- vapply(attained, function(count) {
    scores <- naive_table_scores(events, counts >= count)
    c(scores[c("far", "f")], abs(scores["bias"] - 1), mse = mean(events != (counts >= count)))
  }, numeric(4))
  for (score in rownames(losses)) {
    got <- pphindcast2d(small_set(), score, levels = 5)$Pthresh[1, 1]
    expect_equal(unname(got), attained[which.min(losses[score, ])] / 25, label = score)
  }
})
