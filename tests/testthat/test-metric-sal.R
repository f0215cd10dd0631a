components <- function(scores) {
  unname(as.matrix(as.data.frame(scores)[c("structure", "amplitude", "location")]))
}

# SAL from the paper's formulas. Labels spread from cell to cell until none changes.
naive_sal <- function(forecast, observed, threshold = NULL, spacing = c(1, 1)) {
  describe <- function(x) {
    x[is.na(forecast + observed)] <- 0
    labels <- array(seq_along(x), dim(x))
    labels[x < (threshold %||% (stats::quantile(x[x > 0], 0.95) / 15))] <- NA
    repeat {
      lowest <- vapply(seq_along(x), function(cell) min(box_values(labels, cell, 1), Inf), 0)
      if (all(lowest == labels, na.rm = TRUE)) break
      labels[] <- lowest + 0 * labels
    }
    places <- cbind(c(row(x)) * spacing[1], c(col(x)) * spacing[2])
    center <- function(cells) colSums(places[cells, , drop = FALSE] * x[cells]) / sum(x[cells])
    whole <- center(seq_along(x))
    objects <- sapply(split(seq_along(x), labels), function(cells) {
      sum(x[cells]) * c(1, sum(x[cells]) / max(x[cells]), sqrt(sum((center(cells) - whole)^2)))
    })
    list(mean = mean(x), center = whole, shape = rowSums(objects)[2:3] / sum(objects[1, ]))
  }
  f <- describe(forecast)
  o <- describe(observed)
  distance <- sqrt(sum((f$center - o$center)^2)) + 2 * abs(f$shape[2] - o$shape[2])
  cbind(
    (f$shape[1] - o$shape[1]) / mean(c(f$shape[1], o$shape[1])),
    (f$mean - o$mean) / mean(c(f$mean, o$mean)), distance / sqrt(sum((dim(forecast) * spacing)^2))
  )
}

test_that("SAL follows the paper's formulas, with any threshold, gaps and spacing", {
  forecast <- showers(1)
  observed <- replace(showers(2), 200:260, NA)
  expect_equal(components(sal(forecast, observed)), naive_sal(forecast, observed))
  expect_equal(components(sal(forecast, observed, threshold = 4)), naive_sal(forecast, observed, 4))
  expect_equal(
    components(sal(forecast, observed, resolution = c("1 km", "3 km"))),
    naive_sal(forecast, observed, spacing = c(1, 3))
  )
  # At 60 degrees north, a cell of one degree is half as wide as it is tall.
  on_map <- function(x) as_field(x, 1:38, 60 + 14.5 - 0:29, "EPSG:4326")
  expect_equal(
    components(sal(on_map(forecast), on_map(observed))),
    naive_sal(forecast, observed, spacing = c(2, 1))
  )
})

test_that("a shift is only an error of location, and a factor only one of amplitude", {
  block <- function(rows) outer(1:30 %in% rows, 1:40 %in% 5:9) * 2
  expect_equal(c(components(sal(block(11:15), block(1:5)))), c(0, 0, 10 / 50))
  expect_equal(c(components(sal(3 * showers(1), showers(1)))), c(0, 1, 0))
  sides <- list(forecast = 6, observed = 2)
  expect_equal(c(components(sal(3 * showers(1), showers(1), threshold = sides))), c(0, 1, 0))
})

test_that("structure and amplitude are those that SpatialVx gives for the same objects", {
  set <- make.SpatialVx(showers(1), showers(2))
  theirs <- saller(FeatureFinder(set, do.smooth = FALSE, thresh = 2))
  expect_equal(components(sal(showers(2), showers(1), threshold = 2))[1:2], c(theirs$S, theirs$A))
})

test_that("a dry field leaves scores undefined, and pooling takes the cases that have one", {
  stack <- function(...) simplify2array(list(...))
  dry <- 0 * showers(1)
  forecast <- stack(showers(1), dry, dry, showers(3))
  scores <- sal(forecast, stack(showers(2), showers(2), dry, showers(5)))
  expect_equal(components(scores)[2:3, ], rbind(c(NA, -2, NA), NA))
  expect_equal(scores$forecast_objects[2:3], c(0, 0))
  expect_equal(c(components(pool_scores(scores))), colMeans(components(scores), na.rm = TRUE))
  expect_false(any(c("size", "threshold") %in% names(scores)))
})

test_that("a region, a mask and a member are scored as if they were alone", {
  west <- col(showers(1)) <= 20
  alone <- components(sal(showers(1) * west, showers(2) * west))
  expect_equal(components(sal(showers(1), showers(2), mask = west)), alone)
  members <- simplify2array(list(showers(3), showers(1)))
  each <- sal(members, showers(2), ensemble = "each", regions = list(east = !west, west = west))
  expect_equal(components(each[each$member == 2 & each$region == "west", ]), alone)
})

test_that("what SAL cannot score is refused, or told of", {
  expect_refusal(sal(showers(1), showers(2), threshold = 0), "`threshold` must be")
  expect_refusal(sal(showers(1), showers(2), threshold = 1:2), "`threshold` must")
  expect_refusal(sal(showers(1), showers(2), ensemble = TRUE), "FALSE or \"each\"")
  expect_refusal(sal(replace(showers(1), 3, Inf), showers(2)), "`forecast`.*\\[3, 1\\]")
  scores <- expect_told(sal(showers(1) - 1, showers(2)), warning = "negative values count as 0")
  expect_equal(scores, sal(pmax(showers(1) - 1, 0), showers(2)))
})

test_that("an archive's SAL is stored, read, compared, drawn and reported", {
  skip_if_not_installed("RSQLite")
  store <- withr::local_tempfile()
  models <- list(new = example_path("model"), old = example_path("baseline"))
  score <- function(...) sal(models, example_path("radar"), period = "1 h", store = store, ...)
  scores <- matched(score())
  case <- matched(read_case(
    models$old, example_path("radar"), valid_time = "2025-06-01 02:00", period = "1 h"
  ))
  expect_equal(components(scores[20, ]), components(sal(case$forecast, case$observed)))
  expect_equal(matched(score(), "Took 36 of 36"), scores)
  expect_equal(read_scores(store), scores, ignore_attr = "failures")
  fixed <- matched(score(threshold = 1))
  pooled <- read_scores(store, by = "model")
  expect_equal(pooled, pool_scores(rbind(scores, fixed), "model"))
  expect_equal(pooled$settings, rep(c("default", "threshold = 1"), 2))

  summary <- summary(scores)
  expect_equal(summary$tables[[1]]$Location, pool_scores(scores, "model")$location)
  expect_output(print(summary), "Location of new against old")

  skip_if_not_installed("ggplot2")
  diagram <- ggplot2::ggplot_build(ggplot2::autoplot(scores))$data
  medians <- Find(function(layer) identical(unique(layer$linetype), "dashed"), diagram)
  expect_equal(medians$xintercept, unname(c(tapply(scores$structure, scores$model, median))))
  expect_match(drawn_text(plot(scores, main = "Two models")), "Two models")
  intervals <- expect_told(confint(scores, by = "model"), says_one_day)
  expect_equal(ggplot2::autoplot(intervals)$data$lower, intervals$lower[c(1, 4, 2, 5, 3, 6)])
  expect_refusal(plot(scores, score = "location"), "`score` must be NULL for a diagram")
  skip_if_not_installed("htmltools")
  report <- readLines(write_report(store, withr::local_tempfile(fileext = ".html")))
  expect_match(report, "SAL diagram", all = FALSE)
})

test_that("the report of a store of many days has the diagram, and a clear verdict", {
  for (package in c("RSQLite", "ggplot2", "htmltools", "terra")) skip_if_not_installed(package)
  withr::local_dir(withr::local_tempdir())
  write_days <- function(name, shift, is_forecast = TRUE) {
    dir.create(name)
    for (day in 1:6) {
      values <- outer(1:30 %in% (5:9 + shift + day %% 2 * (shift > 0)), 1:40 %in% 5:9) * 2
      write_hour(values, file.path(name, paste0(day, ".nc")), 24 * day, is_forecast)
    }
    name
  }
  models <- list(near = write_days("near", 1), far = write_days("far", 11))
  scores <- matched(sal(models, write_days("radar", 0, FALSE), store = "store.sqlite"))
  expect_match(summary(scores)$verdicts[[1]][2], "^near is better, by 0.2.$")
  report <- readLines(write_report("store.sqlite", "report.html"))
  for (text in c("SAL diagram", "By date", "near is better", "far against near")) {
    expect_match(report, text, all = FALSE)
  }
})
