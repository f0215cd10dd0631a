test_that("a summary says what was scored, and which model is better where", {
  season <- example_season()
  summary <- summary(season)
  expect_match(summary$scored[1], "32 cases of each model .new, old., valid from 2025-06-01 00:00")
  expect_match(summary$verdicts[[1]][1], "new against old, by 95% intervals over 8 days")
  expect_match(summary$verdicts[[1]][-1], "^(North|South.*): new is better at 4 of 4")

  north <- split(season[season$region == "North", ], ~model)
  gaps <- lapply(north, function(rows) fss_by(rows, paste(rows$threshold, rows$size)))
  gaps <- unname(gaps$new - gaps$old)
  differences <- summary$differences[[1]]
  expect_equal(differences$estimate[differences$region == "North"], gaps)
  expect_match(summary$verdicts[[1]][2], paste0("gap is ", signif(max(gaps), 2), ","))

  scales <- useful_scale(season, by = "model")
  scales <- scales[with(scales, order(model, region, threshold)), ]
  texts <- ifelse(is.na(scales$size), "over 9 cells", size_texts(scales$size))
  expect_equal(c(summary$scales$new, summary$scales$old), texts)
  expect_output(print(summary), "Southwest +5 mm in 12 h")
})

test_that("the better model is named by the score's direction, and only beyond chance", {
  season <- example_season()
  swapped <- transform(season, model = ifelse(model == "new", "z", "a"))
  expect_match(summary(as_scores(swapped))$verdicts[[1]][2], "z is better")
  new <- season[season$model == "new", ]
  twins <- rbind(new, as_scores(transform(new, model = "twin")))
  expect_match(summary(twins)$verdicts[[1]][-1], "neither is clearly better")
  short <- season[season$valid_time < as.POSIXct("2025-06-03", "UTC"), ]
  expect_match(summary(short)$verdicts[[1]][1], "over 2 days only, so any difference may be chance")
  expect_match(summary(pool_scores(season, "model"))$verdicts[[1]][1], "from pooled scores")

  observed <- rain_cases(6)$observed
  errors <- lapply(c(near = 1.1, far = 3), function(k) neighborhood_crps(k * observed, observed, 1))
  crps <- do.call(rbind, unname(Map(cbind, errors, model = names(errors))))
  expect_match(summary(crps)$verdicts[[1]][2], "^near is better at 1 of 1 sizes")
})

test_that("models are compared on the cases that they share", {
  season <- example_season()
  is_early <- season$valid_time < as.POSIXct("2025-06-02", "UTC")
  uneven <- summary(season[!(is_early & season$model == "old"), ])
  expect_match(uneven$scored[1], "32 cases of new, 28 cases of old")
  expect_equal(uneven$differences, summary(season[!is_early, ])$differences)
  expect_match(summary(cbind(season, is_early))$scored[1], "32 cases of each")
  expect_match(summary(season[!(is_early & season$threshold == 5), ])$scored[1], "28 to 32 cases")
  apart <- season[is_early == (season$model == "old"), ]
  expect_match(summary(apart)$verdicts[[1]], "no case in common")
})

test_that("a summary survives CSV, counts a repeat once, and keeps the random numbers", {
  season <- example_season()
  withr::local_seed(5)
  before <- .Random.seed
  want <- summary(season)
  expect_identical(.Random.seed, before)
  file <- withr::local_tempfile()
  write.csv(season, file)
  expect_setequal(summary(as_scores(read.csv(file)))$verdicts[[1]], want$verdicts[[1]])
  serial <- transform(season, valid_time = as.double(valid_time) / 86400 + 25569)
  expect_warning(serial <- as_scores(serial), "Not every `valid_time`")
  expect_match(summary(serial)$warnings, "Not every `valid_time`")
  twice <- expect_silent(summary(rbind(season, season)))
  expect_equal(twice$verdicts, want$verdicts)
  expect_match(twice$warnings, "more than once")
})

test_that("a summary tells of failures, of no scores, and of a table that was cut down", {
  radar <- list_fields(example_path("radar"))[1:12, ]
  scores <- matched(
    verify_archive(example_path("model"), radar, 1, 5, period = "1 h"),
    warning = "9 of 18 cases failed"
  )
  expect_equal(summary(scores)$failed, "9 failures: 9 unmatched.")
  expect_output(print(summary(scores[0, ])), "No case was scored.\n9 failures")
  expect_equal(summary(scores["fss"]), summary(data.frame(fss = scores$fss)))
  expect_refusal(summary(scores, score = "crps"), "`score`")
})

test_that("a summary warns of a model that has no event at all", {
  expect_match(summary(fss(patchy(0) / 1000, patchy(0), 1:2, 3))$warnings, "Check its units")
  expect_length(summary(fss(patchy(3), patchy(0), c(1, 999), 3))$warnings, 0)
})

test_that("amounts and percentiles in one table need no panel for their settings", {
  both <- rbind(
    fss(patchy(3), patchy(0), 1, 3), fss(patchy(3), patchy(0), 0.9, 3, percentile = TRUE)
  )
  expect_equal(summary(both)$scales[[1]], c("90th percentile", "1"))
  edges <- rbind(both[1, ], fss(patchy(3), patchy(0), 1, 3, boundary = "periodic"))
  expect_setequal(summary(edges)$scales$settings, c("default", "boundary = periodic"))
})

test_that("a summary names a day with no case, and does not vouch for a table from a store", {
  season <- example_season()
  summary <- summary(season[as.Date(season$valid_time) != as.Date("2025-06-03"), ])
  expect_match(summary$scored, "No case is valid on 2025-06-03.", all = FALSE)
  expect_match(summary$failed, "not known")
  expect_no_match(summary(season)$scored, "No case")
})

test_that("a threshold with events on few days has no interval", {
  season <- example_season()
  is_dry <- season$threshold == 5 & season$valid_time >= as.POSIXct("2025-06-04", "UTC")
  season[is_dry, c("observed_events", "forecast_events", "fss_error", "fss_reference")] <- 0
  differences <- summary(season)$differences[[1]]
  expect_equal(is.na(differences$lower), differences$threshold == 5)
})
