test_that("an idea with two names takes either, but not both", {
  rain <- example_rain(c(40, 30))
  members <- array(rain$forecast, c(40, 30, 2))
  calls <- list(
    function(...) fss_map(rain$forecast, rain$observed, ...),
    function(...) neighborhood_roc(rain$forecast, rain$observed, ...),
    function(...) neighborhood_probability(members, ...),
    function(...) fss(rain$forecast, rain$observed, ...)
  )
  for (score in calls) {
    expect_identical(score(thresholds = 1, sizes = 5), score(threshold = 1, size = 5))
  }
  expect_refusal(calls[[1]](threshold = 1, thresholds = 2, size = 5), "another name")
  expect_identical(
    sal(rain$forecast, rain$observed, thresholds = 1),
    sal(rain$forecast, rain$observed, threshold = 1)
  )

  days <- function(shift) vapply(shift + 1:6, patchy, patchy(0))
  scores <- verify_neighborhood(days(3), days(0), 1, 3, "multi_event")
  expect_identical(verify_neighborhood(days(3), days(0), 1, 3, "multi.event"), scores)
  set <- make.SpatialVx(rain$observed, rain$forecast, thresholds = 1)
  expect_identical(hoods2d(set, "multi_event", levels = 3), hoods2d(set, "multi.event", levels = 3))
  expect_identical(confint(scores, score = "multi_event_hk"), confint(scores, "multi_event_hk"))
  expect_refusal(confint(scores, "multi_event_hk", score = "multi_event_f"), "another name")
  expect_refusal(confint(scores, score = "fss"), "`score`")
})

test_that("two radii are said to make one ellipse", {
  session$told_of_ellipse <- NULL
  expect_silent(kernel_disk(c("1 km", "1000 m")))
  expect_message(kernel <- kernel_disk(c("100 m", "1 km")), "one ellipse.*Map[(]kernel_disk")
  expect_output(print(kernel), "0.1 x 1 km, which is one ellipse")
  expect_silent(kernel_disk(c("100 m", "1 km")))

  windows <- Map(kernel_disk, c("100 m", "200 m"))
  site <- data.frame(row = 30, column = 30)
  means <- window_extract(volcano, site, windows, resolution = "10 m")
  expect_named(means, c("value_mean_100 m", "value_mean_200 m"))
})
