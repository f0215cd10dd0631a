# Sums whose errors persist from case to case, and whose pooled FSS tends to `skill`.
simulated_scores <- function(cases, skill, persistence) {
  weather <- stats::pnorm(
    c(stats::arima.sim(list(ar = persistence), cases)) * sqrt(1 - persistence^2)
  )
  reference <- stats::rgamma(cases, 3)
  new_table(list(
    case = seq_len(cases), threshold = rep(1, cases), size = rep(3, cases), cells = rep(100, cases),
    observed_events = rep(3, cases), forecast_events = reference,
    fss_error = reference * (1 - skill + 0.4 * (weather - 0.5)), fss_reference = reference
  ))
}

test_that("the bootstrap's intervals cover at about their stated rate", {
  withr::local_seed(1)
  covers <- function(interval, truth) interval$lower <= truth && truth <= interval$upper
  single <- replicate(500, covers(confint(simulated_scores(40, 0.7, 0.01), replicates = 400), 0.7))
  expect_lt(abs(mean(single) - 0.95), 0.03)
  paired <- replicate(500, covers(truth = 0.1, confint(
    simulated_scores(120, 0.7, 0.5),
    versus = simulated_scores(120, 0.6, 0.5), level = 0.9, block = 10, replicates = 400
  )))
  expect_lt(abs(mean(paired) - 0.9), 0.04)
})

test_that("the estimate is the pooled score, and pairing removes shared weather", {
  withr::local_seed(2)
  scores <- simulated_scores(30, 0.7, 0.3)
  expect_equal(confint(scores)$estimate, pool_scores(scores)$fss)
  worse <- scores
  worse$fss_error <- scores$fss_error + 0.01 * scores$fss_reference
  difference <- confint(scores, versus = worse[30:1, ])
  expect_equal(c(difference$estimate, difference$lower, difference$upper), rep(0.01, 3))
  layered <- cbind(scores, layer = 1:3)
  layered$case <- rep(1:10, each = 3)
  expect_equal(confint(layered, versus = layered[30:1, ])$upper, 0)
  expect_refusal(confint(scores, versus = worse[-1, ]), "same cases")
  expect_refusal(confint(scores[1, ]), "at least 2 cases")
  expect_refusal(confint(pool_scores(scores)), "`case`")
})

test_that("two archives are not paired across different times", {
  withr::local_seed(3)
  timed <- function(hours) {
    times <- as_utc(3600 * hours)
    keys <- data.frame(reference_time = times - 3600, valid_time = times, lead = 1)
    cbind(simulated_scores(4, 0.7, 0.1), keys)
  }
  expect_refusal(confint(timed(1:4), versus = timed(2:5)), "`valid_time`")
  file <- withr::local_tempfile()
  stored <- timed(1:4)
  write.csv(stored, file, row.names = FALSE)
  expect_equal(confint(stored, versus = as_scores(read.csv(file)))$estimate, 0)
})

test_that("the bootstrap of a few cases covers too, and stays within the score's range", {
  withr::local_seed(4)
  for (cases in c(2, 4, 6)) {
    limits <- replicate(300, {
      unlist(confint(simulated_scores(cases, 0.7, 0.01), replicates = 200)[c("lower", "upper")])
    })
    expect_gt(mean(limits[1, ] <= 0.7 & 0.7 <= limits[2, ]), 0.9)
    expect_true(all(limits >= 0 & limits <= 1))
  }
})
