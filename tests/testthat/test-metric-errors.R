# The `statistic` of the present cells in each box, by a plain loop.
moving <- function(x, size, statistic = mean) {
  span <- function(index, count) max(1, index - size %/% 2):min(count, index + (size - 1) %/% 2)
  one <- function(row, column) {
    values <- x[span(row, nrow(x)), span(column, ncol(x))]
    if (is.na(x[row, column])) NA else statistic(values[!is.na(values)])
  }
  outer(seq_len(nrow(x)), seq_len(ncol(x)), Vectorize(one))
}

# The scores of a matrix of `members`, with a row for each cell, against the `observed` values.
naive_errors <- function(members, observed) {
  members <- matrix(members, length(observed))[!is.na(observed), , drop = FALSE]
  observed <- observed[!is.na(observed)]
  forecast <- rowMeans(members)
  spread <- apply(members, 1, function(values) mean(abs(outer(values, values, `-`))))
  c(
    mean_error = mean(forecast - observed), mae = mean(abs(forecast - observed)),
    rmse = sqrt(mean((forecast - observed)^2)), correlation = cor(forecast, observed),
    sd_ratio = sd(forecast) / sd(observed), pooled_crps = mean(abs(members - observed) - spread / 2)
  )
}

error_scores <- function(table) {
  unlist(as.list(table)[names(score_columns("errors"))])
}

random_rain <- function(...) {
  array(pmax(round(rnorm(prod(...), 0, 2), 2), 0), c(...))
}

test_that("the errors of random fields with gaps are those of plain loops", {
  withr::local_seed(1)
  for (round in 1:12) {
    shape <- sample(4:12, 2)
    members <- random_rain(shape, sample(3, 1))
    observed <- random_rain(shape)
    members[sample(length(members), 2)] <- NA
    observed[sample(length(observed), 2)] <- NA
    gaps <- 0 * (observed + rowSums(members, dims = 2))
    size <- sample(5, 1)
    statistic <- sample(c("mean", "max"), 1)
    smooth <- function(x) moving(x + gaps, size, get(statistic))
    got <- neighborhood_errors(members, observed, size, ensemble = TRUE, statistic = statistic)
    want <- naive_errors(apply(members, 3, smooth), smooth(observed))
    expect_equal(error_scores(got), want, tolerance = 1e-11)
  }
})

test_that("the errors are those of SciPy's filters", {
  # These are from maximum_filter(), and from uniform_filter() divided by that of ones.
  of_maxima <- c(
    -0.03234649122807, 1.3580043859649, 2.1067000989741, 0.30753304133637, 0.98939653755741
  )
  of_means <- c(
    -0.10219054580897, 0.57006030701754, 0.7702563650477, 0.34992615364998, 0.83892504061494
  )
  scores <- neighborhood_errors(patchy(5), patchy(0), 4, statistic = "max")
  expect_equal(error_scores(scores)[1:5], of_maxima, tolerance = 1e-12, ignore_attr = TRUE)
  scores <- neighborhood_errors(patchy(5), patchy(0), 6)
  expect_equal(error_scores(scores)[1:5], of_means, tolerance = 1e-12, ignore_attr = TRUE)
})

test_that("pooled errors are those of all cells together, at any offset and through a CSV file", {
  withr::local_seed(2)
  forecast <- random_rain(9, 11, 3) + rep(c(0, 0.5, 3), each = 99)
  observed <- random_rain(9, 11, 3) + rep(c(0, 1, 2), each = 99)
  want <- naive_errors(apply(forecast, 3, moving, 3), apply(observed, 3, moving, 3))
  # The origins of the cases differ at the last of these offsets.
  for (offset in c(0, 273.15, 101325, 101342)) {
    scores <- neighborhood_errors(forecast + offset, observed + offset, 3)
    expect_equal(error_scores(pool_scores(scores)), want, tolerance = 1e-9)
  }
  file <- withr::local_tempfile()
  write.csv(neighborhood_errors(forecast + 101325, observed + 101325, 3), file)
  expect_equal(error_scores(pool_scores(read.csv(file))), want, tolerance = 1e-8)
  biased <- pool_scores(neighborhood_errors(forecast + 101325, observed, 3))
  expect_equal(error_scores(biased)[4:5], want[4:5], tolerance = 1e-9)
})

test_that("a constant field has no correlation, pooled or not", {
  varied <- array(patchy(0), c(dim(patchy(0)), 3))
  for (value in c(0, 0.1, 101325.3)) {
    scores <- neighborhood_errors(0 * varied + value, varied, 3)
    expect_equal(c(scores$correlation, pool_scores(scores)$correlation), rep(NA_real_, 4))
    expect_equal(c(scores$sd_ratio, pool_scores(scores)$sd_ratio), rep(0, 4))
    expect_equal(pool_scores(neighborhood_errors(varied, 0 * varied + value, 3))$sd_ratio, NA_real_)
  }
})

test_that("regions and members score as they do alone", {
  withr::local_seed(3)
  members <- random_rain(8, 7, 2)
  observed <- random_rain(8, 7)
  regions <- list(west = col(observed) < 4, wet = observed > 0)
  scores <- neighborhood_errors(members, observed, 2:3, ensemble = "each", regions = regions)
  expect_equal(nrow(scores), 8)
  for (row in seq_len(nrow(scores))) {
    alone <- neighborhood_errors(
      members[, , scores$member[row]], observed, scores$size[row],
      mask = regions[[scores$region[row]]]
    )
    expect_equal(error_scores(scores[row, ]), error_scores(alone))
  }
})

test_that("means and maxima pool apart, and the other settings are checked", {
  x <- patchy(0)
  both <- rbind(neighborhood_errors(x, x, 3), neighborhood_errors(x, x, 3, statistic = "max"))
  expect_equal(pool_scores(both)$settings, c("default", "statistic = max"))
  expect_refusal(neighborhood_errors(x, x, 3, statistic = "min"), "`statistic`")
  expect_refusal(neighborhood_errors(x, x, 2.5), "`sizes`")
  expect_refusal(neighborhood_errors(x, x, 3, boundary = "zero"), "`boundary`")
  expect_refusal(neighborhood_errors(x + 1e200, x + 1e200, 3), "too large")
})

test_that("the errors of an archive are stored, compared, plotted and reported", {
  for (package in c("RSQLite", "ggplot2", "htmltools", "base64enc")) skip_if_not_installed(package)
  store <- withr::local_tempfile()
  models <- list(new = example_path("model"), old = example_path("baseline"))
  score <- function(...) {
    neighborhood_errors(models, example_path("radar"), c(1, 4), period = "1 h", ...)
  }
  scores <- matched(score(store = store))
  expect_equal(read_scores(store), structure(scores, failures = NULL))
  expect_equal(matched(score(store = store, statistic = "max")), matched(score(statistic = "max")))
  expect_equal(matched(score(store = store), "Took 36 of 36"), scores)

  case <- matched(read_case(models, example_path("radar"), "2025-06-01 05:00", 2, period = "1 h"))
  row <- with(scores, model == "new" & lead == 2 & size == 4 & format(valid_time, "%H") == "05")
  from_arrays <- neighborhood_errors(case$new, case$observed, 4)
  expect_equal(error_scores(scores[row, ]), error_scores(from_arrays))

  pooled <- pool_scores(scores, "model")
  expect_equal(expect_told(confint(scores, by = "model"), says_one_day)$estimate, pooled$rmse)
  expect_equal(ggplot2::autoplot(scores, type = "size")$data$estimate, pooled$rmse)
  means <- tapply(pooled$mae, pooled$model, mean)
  verdict <- summary(scores, score = "mae")$verdicts[[1]][2]
  expect_match(verdict, paste0("^", names(which.min(means))))
  report <- readLines(write_report(scores, withr::local_tempfile(fileext = ".html")))
  expect_match(report, "Mean absolute error (mm)", fixed = TRUE, all = FALSE)
})
