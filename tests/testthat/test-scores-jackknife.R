# The sums of many `seasons` of so many `days`. A few days carry most of the weight, and both the
# weight and the error persist, but for the share of the error that is each day's `luck`. The true
# FSS is 0.6, and the true Brier score 0.01 exp(0.5).
stormy_seasons <- function(seasons, days, wetness = persistent(seasons * days), loss = 0,
                           luck = 0.5) {
  reference <- exp(wetness)
  error <- sqrt(1 - luck) * persistent(length(wetness)) + sqrt(luck) * rnorm(length(wetness))
  day <- seq_along(wetness) - 1
  new_table(list(
    season = day %/% days, valid_time = as_utc(86400 * day), threshold = 1 + 0 * day,
    size = 3 + 0 * day, cells = 100 + 0 * day, observed_events = reference,
    forecast_events = reference, fss_reference = reference, pragmatic_error = reference,
    fss_error = reference * (0.4 + loss + 0.5 * (pnorm(error) - 0.5))
  ))
}

persistent <- function(count, correlation = 0.6) {
  c(stats::filter(rnorm(count, sd = sqrt(1 - correlation^2)), correlation, "recursive"))
}

# The interval of one group's FSS, or of a difference, as docs/intervals.md gives it.
naive_interval <- function(tables, level = 0.95) {
  day <- as.double(tables[[1]]$valid_time) %/% 86400
  count <- length(day)
  fss_of <- function(rows) {
    scores <- lapply(tables, function(x) 1 - sum(x$fss_error[rows]) / sum(x$fss_reference[rows]))
    if (length(tables) == 2) scores[[1]] - scores[[2]] else qlogis(scores[[1]])
  }
  without <- vapply(-seq_len(count), fss_of, 0)
  influence <- (count - 1) / count * (mean(without) - without)
  reach <- 1.3 * sqrt(count)
  kernel <- pmax(1 - abs(outer(day, day, `-`)) / reach, 0)
  next_day <- drop(influence %*% (outer(day, day, `-`) == 1) %*% influence) / sum(influence^2)
  next_day <- min(max(next_day + (1 + 3 * next_day) / count, 0), 0.9)
  seen <- 1 - 2 * next_day * (1 - next_day^reach) / (reach * (1 - next_day^2))
  share <- proportions(Reduce(`+`, lapply(tables, `[[`, "fss_reference")))
  overlap <- drop(share %*% kernel %*% share)
  variance <- drop(influence %*% kernel %*% influence)
  error <- sqrt(variance * (1 - sum(share^2)) / (1 - overlap) / seen)
  deviate <- qt((1 + level) / 2, max(1, 1.5 * (1 / overlap - 1)))
  if (length(tables) == 2) {
    return(fss_of(TRUE) + c(-1, 1) * error * deviate)
  }
  lean <- sum(influence^3) / sum(influence^2)^1.5 * (2 * qnorm((1 + level) / 2)^2 + 1) / 3
  plogis(fss_of(TRUE) + c(-1, 1) * error * (deviate + pmax(c(-lean, lean), 0)))
}

limits_of <- function(intervals) {
  c(rbind(intervals$lower, intervals$upper))
}

test_that("the intervals of groups with gaps are those of the formulas with a full matrix", {
  withr::local_seed(1)
  kept <- sample(200, 130)
  tables <- lapply(1:2, function(model) stormy_seasons(5, 40)[kept, ])
  tables[[2]]$observed_events <- tables[[1]]$observed_events
  naive <- function(tables, level) {
    c(sapply(0:4, function(season) {
      naive_interval(lapply(tables, function(table) table[table$season == season, ]), level)
    }))
  }
  expect_equal(limits_of(confint(tables[[1]], by = "season")), naive(tables[1], 0.95))
  differences <- confint(tables[[1]], level = 0.6, versus = tables[[2]], by = "season")
  expect_equal(limits_of(differences), naive(tables, 0.6))
  expect_equal(differences$p < 0.4, differences$lower > 0 | differences$upper < 0)
  expect_equal(differences$clear, p.adjust(differences$p, "BH") <= 0.4)
})

test_that("intervals cover, equal models seldom differ, and a worse one is found", {
  withr::local_seed(2)
  for (days in c(10, 30, 90)) {
    wetness <- persistent(1000 * days)
    model <- function(loss = 0) stormy_seasons(1000, days, wetness, loss)
    scores <- model()
    single <- confint(scores, c("fss", "pragmatic_bs"), by = "season")
    truth <- c(0.6, 0.01 * exp(0.5))
    coverage <- tapply(single$lower <= truth & truth <= single$upper, single$score, mean)
    expect_true(all(coverage >= 0.91 & coverage <= 0.98), label = toString(coverage))
    equal <- confint(scores, versus = model(), by = "season")
    expect_lte(mean(equal$p <= 0.05), 0.07)
    cards <- split(equal$p, seq_along(equal$p) %% 100)
    expect_lte(mean(vapply(cards, function(p) any(are_clear(p, 0.95)), NA)), 0.08)
  }
  expect_gt(mean(confint(scores, versus = model(0.15), by = "season")$lower > 0), 0.7)
})

test_that("errors that persist wholly give no more false alarms than the help admits", {
  withr::local_seed(8)
  wetness <- persistent(3000 * 30)
  model <- function() stormy_seasons(3000, 30, wetness, luck = 0)
  expect_lte(mean(confint(model(), versus = model(), by = "season")$p <= 0.05), 0.1)
})

test_that("the hours, members and leads of a day are one sample", {
  withr::local_seed(3)
  daily <- stormy_seasons(1, 12)
  sums <- sum_columns(c("fss", "pragmatic"))
  parts <- daily[rep(1:12, each = 8), ]
  parts[sums] <- as.data.frame(parts)[sums] / 8
  parts <- cbind(parts, expand.grid(member = 1:2, lead = 1:4))
  parts$valid_time <- parts$valid_time + 3600 * parts$lead
  intervals <- confint(parts, by = character())
  expect_equal(limits_of(intervals), limits_of(confint(daily)))
  expect_equal(c(intervals$cases, intervals$samples), c(48, 12))
  two_models <- rbind(cbind(daily, model = "new"), cbind(daily, model = "old"))
  expect_equal(confint(two_models, by = character())$cases, 12)
  by_date <- pool_scores(cbind(parts, date = as.Date(parts$valid_time)), "date")
  expect_equal(limits_of(confint(by_date)), limits_of(intervals))
})

test_that("cases without times are samples, however their calls were joined", {
  withr::local_seed(4)
  daily <- stormy_seasons(1, 12)
  want <- limits_of(confint(daily))
  untimed <- daily[!names(daily) %in% c("valid_time", "season")]
  interval <- function(...) limits_of(confint(cbind(untimed, ...), by = character()))
  expect_equal(interval(case = 1:12), want)
  expect_equal(interval(case = 1), want)
  expect_equal(interval(case = 1:3), want)
  expect_equal(interval(case = 1, run = month.name), want)
  expect_equal(interval(case = 1:6, day = rep(1:2, each = 6)), want)
  copies <- cbind(untimed[rep(1:12, 3), ], case = 1:12, domain = rep(1:3, each = 12))
  expect_equal(limits_of(confint(copies, by = character())), want)
})

test_that("a few days give the interval of their weather, and a few wet days give none", {
  withr::local_seed(5)
  scores <- stormy_seasons(1, 12)
  hourly <- scores
  hourly$valid_time <- as_utc(3600 * 1:12)
  expect_message(intervals <- confint(hourly), "1 day.*only that weather")
  expect_equal(limits_of(intervals), limits_of(confint(scores)))
  scores[5:12, c("fss_error", "fss_reference")] <- 0
  expect_equal(limits_of(confint(scores)), c(NA_real_, NA_real_))
  expect_output(print(confint(scores)), "NA where fewer than 5")
})

test_that("a perfect score, and a difference that is only rounding, are not uncertain or clear", {
  withr::local_seed(6)
  scores <- stormy_seasons(1, 12)
  twin <- scores
  twin$fss_error <- scores$fss_error * (1 + 1e-15)
  expect_equal(as.list(confint(scores, versus = twin))[c("p", "clear")], list(p = 1, clear = FALSE))
  scores$fss_error <- 0
  expect_equal(limits_of(confint(scores)), c(1, 1))
})

test_that("confint(), the summary and the plots agree, and draw no random numbers", {
  skip_if_not_installed("ggplot2")
  withr::local_seed(7)
  wetness <- persistent(20)
  models <- lapply(c("a", "b"), function(model) cbind(stormy_seasons(1, 20, wetness), model))
  both <- do.call(rbind, models)
  seed <- .Random.seed
  summary <- summary(both)
  difference <- confint(models[[1]], versus = models[[2]])
  expect_equal(limits_of(summary$differences[[1]]), limits_of(difference))
  reach <- signif(diff(limits_of(difference)) / 2, 1)
  expect_match(summary$verdicts[[1]][2], paste("neither.*less than about", reach))
  drawn <- ggplot2::autoplot(both, score = "fss", level = 0.95)$data
  expect_equal(limits_of(drawn), limits_of(confint(both, by = "model")))
  expect_identical(.Random.seed, seed)
})
