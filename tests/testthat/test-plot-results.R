test_that("native results have plots", {
  withr::local_seed(1)
  rain <- rain_cases(6)
  for (thresholds in list(c(1, 3), 999)) {
    scores <- verify_neighborhood(
      rain$forecast, rain$observed, thresholds, c(1, 9), c("fss", "joint")
    )
    expect_match(drawn_text(plot(scores)), "useful.*Fractions skill score")
    expect_match(drawn_text(plot(scores, score = "joint_far", type = "quilt")), "False alarm ratio")
    expect_match(drawn_text(plot(scores, by = "case")), "case 6")
    expect_match(drawn_text(plot(confint(scores))), "useful")
    expect_match(drawn_text(plot(confint(scores, versus = scores))), "difference")
    expect_match(drawn_text(plot(useful_scale(scores))), "Smallest useful scale")
    roc <- neighborhood_roc(rain$forecast, rain$observed, thresholds[1], 9)
    expect_match(drawn_text(plot(roc)), "Hit rate.*Cost/loss")
    probability <- neighborhood_probability(rain$forecast, thresholds[1], 9)
    expect_match(drawn_text(plot(probability)), "probability")
  }
  expect_refusal(plot(t(shuman_response(0.5, 2:3, 1:2))), "reshaped")
  expect_match(drawn_text(plot(shuman_response(0.5, 2:40, c(1, 48)))), "Passes.*48.*Wavelength")
})

test_that("what differs in anything but the case is drawn apart", {
  rain <- rain_cases(3)
  score <- function(sizes = c(1, 9), ...) cbind(fss(rain$forecast, rain$observed, 1, sizes), ...)
  panels <- function(...) {
    text <- strsplit(drawn_text(plot(...)), " | ", fixed = TRUE)[[1]]
    grep("cases$", text, value = TRUE)
  }
  models <- rbind(score(model = "a"), score(model = "b"))
  apart <- c("a, 3 cases", "b, 3 cases")
  expect_identical(panels(models), apart)
  expect_identical(panels(models, type = "quilt"), apart)
  expect_identical(panels(models, by = character()), "6 cases")
  expect_identical(panels(rbind(score(model = "a"), score(c(3, 5), model = "b"))), apart)
  expect_length(panels(rbind(score(lead = 6), score(lead = 12))), 2)

  dated <- cbind(models, day = models$case, run = as.Date("2020-01-01") + models$case)
  dated$case <- rep(1:6, each = 2)
  file <- withr::local_tempfile()
  write.csv(dated, file)
  expect_identical(panels(dated), apart)
  expect_identical(panels(as_scores(read.csv(file))), apart)
  expect_identical(
    panels(rbind(score(lead = 6), score(c(1, 5), lead = 12))),
    c("lead 6 h, 3 cases", "lead 12 h, 3 cases")
  )
  expect_refusal(plot(rbind(score(height = 6), score(c(1, 5), height = 12))), "`by`.*height")
})

test_that("every method and every interval is drawn", {
  withr::local_seed(1)
  rain <- rain_cases(4)
  methods <- c("fss", "joint", "upscale")
  scores <- verify_neighborhood(rain$forecast, rain$observed, 1, c(1, 9), methods)
  expect_match(drawn_text(plot(scores)), "Fractions skill score.*Joint probability.*Upscaling")
  expect_match(drawn_text(plot(scores, score = c("joint_far", "joint_ets"))), "alarm ratio.*Equit")
  expect_match(drawn_text(plot(confint(scores, c("fss", "joint_ets")))), "Fractions.*Equitable")
})

test_that("the legend of useful scales names the models", {
  scores <- fss(patchy(5), patchy(0), 1:2, c(1, 21))
  scores <- rbind(cbind(scores, model = "a", lead = 6), cbind(scores, model = "b", lead = 6))
  expect_match(drawn_text(plot(useful_scale(scores, by = c("model", "lead")))), "Model . a . b")
})

test_that("a long legend gets the room that it needs", {
  withr::local_pdf(NULL)
  names <- "HARMONIE-AROME cycle 46, 100"
  with_panels({
    make_legend_room(names, NULL)
    expect_gte(graphics::par("mai")[4] * 1.001, legend_width(names, NULL))
  })
})

test_that("intervals, spread and useful scales are drawn against lead time", {
  withr::local_seed(1)
  rain <- rain_cases(4)
  scores <- cbind(fss(rain$forecast, rain$observed, 1, c(1, 9)), lead = rep(c(6, 12), each = 4))
  models <- list(cbind(scores, model = "new"), cbind(scores, model = "old"))
  both <- do.call(rbind, models)
  for (result in list(confint, useful_scale)) {
    text <- drawn_text(plot(result(both, by = c("model", "lead"))))
    expect_match(text, "new, 1.*old, 1.*Lead time")
    expect_no_match(text, "Lead time.*Lead time")
  }
  difference <- confint(models[[1]], versus = models[[2]], by = "lead")
  expect_match(drawn_text(plot(difference)), "new, against.*old")
  labelled <- difference
  labelled$lead <- paste0("T+", labelled$lead)
  expect_match(drawn_text(plot(labelled)), "T[+]6.*better")
  expect_match(drawn_text(plot(difference, type = "lead")), "equal.*Lead time.*difference")
  spread <- verify_neighborhood(small_ensemble(), patchy(0), 1, 3, "spread", ensemble = TRUE)
  spread <- rbind(cbind(spread, lead = 1), cbind(spread, lead = 2))
  expect_match(drawn_text(plot(spread, type = "lead")), "observation, 3 c.*members, 3 c")
})

test_that("a map shows its setting, its missing cells, and both signs alike", {
  map <- fss_map(patchy(3), patchy(0), 1, 5)
  map[1, 1] <- NA
  expect_match(drawn_text(plot(map)), "no value.*threshold 1, 5 cells")
  signed <- new_map(matrix(c(-1, 0, 2, 4), 2), NULL, "change")
  expect_match(drawn_text(plot(signed)), "-4 .* 4 [|] change")
})

test_that("a plot that is redrawn at another size is laid out for that size", {
  drawing <- function(code) {
    file <- withr::local_tempfile()
    withr::with_pdf(file, code, width = 7, height = 4, compress = FALSE)
    grep("Tj$", readLines(file, warn = FALSE), value = TRUE, useBytes = TRUE)
  }
  for (result in list(fss_map(patchy(3), patchy(0), 1, 5), fss(patchy(3), patchy(0), 1:2, 5))) {
    recorded <- withr::with_pdf(NULL, {
      grDevices::dev.control("enable")
      plot(result)
      grDevices::recordPlot()
    })
    expect_equal(drawing(grDevices::replayPlot(recorded)), drawing(plot(result)))
  }
})

test_that("the results for ensembles and stations print and plot", {
  scales <- agreement_scales(small_ensemble(), patchy(0), limit = 5)
  expect_output(print(scales), paste("Among members: a mean of", signif(mean(scales$members), 3)))
  expect_equal(as.data.frame(scales)$observed, as.vector(scales$observed))
  expect_match(drawn_text(plot(scales)), "Among members.*With the obs.*Spread against skill")
  spread <- verify_neighborhood(small_ensemble(), patchy(0), 1, c(1, 3), "spread", ensemble = TRUE)
  expect_match(drawn_text(plot(spread)), "observation, 1.*members, 1")
  crps <- neighborhood_crps(small_ensemble(), patchy(0), c(1, 3), ensemble = TRUE)
  expect_match(drawn_text(plot(crps)), "CRPS.*divergence")
  gauges <- data.frame(row = 1:19, column = 1:19, observed = diag(patchy(0)))
  expect_match(drawn_text(plot(verify_stations(patchy(2), gauges, 1, 3))), "Observed frequency")
})

test_that("lines are drawn at the pooled scores, along size, lead, date and hour", {
  season <- example_season()
  north <- season[season$region == "North" & season$threshold == 1, ]
  groups <- list(
    size = north$size, lead = north$lead, date = as.double(as.Date(north$valid_time)),
    hour = as.POSIXlt(north$valid_time)$hour
  )
  for (type in names(groups)) {
    rows <- if (type == "size") TRUE else north$size == 9
    lines <- drawn_lines(plot(north[rows, ], type = type, by = "model"))
    expect_length(lines, 2)
    for (model in 1:2) {
      is_drawn <- rows & north$model == c("new", "old")[model]
      want <- fss_by(north[is_drawn, ], groups[[type]][is_drawn])
      expect_equal(lines[[model]], list(x = as.double(names(want)), y = unname(want)))
    }
  }
})

test_that("axes, legends and panels name their units", {
  season <- example_season()
  north <- season[season$region == "North", ]
  expect_match(drawn_text(plot(north)), "new, 9 cells.*North, 5 mm in 12 h")
  expect_match(drawn_text(plot(north, type = "quilt", by = "model")), "Threshold ..mm in 12 h")
  models <- split(north, north$model)
  scorecard <- confint(models$new, versus = models$old, by = "lead", replicates = 20)
  expect_match(drawn_text(plot(scorecard)), "5 mm in 12 h, 9 cells")
  expect_match(drawn_text(plot(fss(patchy(3), patchy(0), 0.9, 3, percentile = TRUE))), "90th perc")
  expect_match(drawn_text(plot(read_fields(example_path("radar")), layers = 1)), "mm in 30 min")
})

test_that("further groups make panels, and a time in `by` makes an axis", {
  season <- example_season()
  text <- drawn_text(plot(season[season$threshold == 1, ]))
  expect_match(text, "North, 1 mm.*Southwest, 1 mm.*Southeast, 1 mm")
  expect_no_match(text, "new, North")
  north <- season[season$region == "North", ]
  expect_length(drawn_lines(plot(north, by = c("model", "valid_time"))), 2 * 2 * 2)
  expect_refusal(plot(fss(patchy(3), patchy(0), 1, 3), type = "date"), "when its cases are valid")
})

test_that("a file that keeps one page says that it lost the others", {
  skip_if_not(capabilities("png"))
  folder <- withr::local_tempdir()
  draw <- function(name) withr::with_png(file.path(folder, name), plot(example_season()))
  expect_warning(draw("scores.png"), "6 panels on 2 pages", class = "smoothier_warning")
  expect_silent(draw("scores%d.png"))
})

test_that("one number under two rules is two thresholds", {
  scores <- lapply(c(">=", "<"), function(rule) fss(patchy(3), patchy(0), 1, 3, rule = rule))
  both <- do.call(rbind, scores)
  expect_setequal(prepare_scores(both, NULL, "size", NULL)$rows$estimate, both$fss)
  expect_setequal(c(table_grid(both, both$fss)$values), both$fss)
  expect_match(drawn_text(plot(useful_scale(both, target = 0.01))), "default.*rule = <")
})
