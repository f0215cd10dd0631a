skip_if_not_installed("ggplot2")

# What the layer of this `geom` draws, with the name of each point's panel.
drawn_layer <- function(plot, geom, which = 1) {
  built <- expect_silent(ggplot2::ggplot_build(plot))
  index <- which(vapply(plot$layers, function(layer) inherits(layer$geom, geom), NA))[which]
  merge(built$data[[index]], built$layout$layout, "PANEL", sort = FALSE)
}

test_that("each model is a color and each region a panel, at the pooled scores", {
  season <- example_season()
  season <- season[season$size == 9, ]
  groups <- list(
    lead = season$lead, date = as.double(as.Date(season$valid_time)),
    hour = as.POSIXlt(season$valid_time)$hour, valid_time = as.double(season$valid_time)
  )
  for (type in names(groups)) {
    points <- drawn_layer(ggplot2::autoplot(season, type = type), "GeomPoint")
    model <- c("new", "old")[match(points$colour, series_colors(2))]
    keys <- paste(season$region, season$threshold, "mm in 12 h", season$model, groups[[type]])
    want <- fss_by(season, keys)
    expect_equal(nrow(points), length(want))
    expect_equal(
      points$y, unname(want[paste(points$panel_row, points$panel_column, model, points$x)])
    )
  }
})

test_that("ribbons are the intervals, and the dashed line is the useful skill", {
  withr::local_seed(1)
  season <- example_season()
  north <- season[season$region == "North" & season$threshold == 5 & season$model == "old", ]
  intervals <- confint(north, by = character())
  plot <- ggplot2::autoplot(intervals)
  ribbon <- drawn_layer(plot, "GeomRibbon")
  expect_equal(
    ribbon[c("x", "ymin", "ymax")], intervals[c("size", "lower", "upper")], ignore_attr = TRUE
  )
  expect_equal(drawn_layer(plot, "GeomHline")$yintercept, 0.5 + intervals$base_rate[1] / 2)
  expect_equal(plot$labels$subtitle, "North, 5 mm in 12 h")

  days <- pool_scores(cbind(north, day = as.Date(north$valid_time)), "day")
  want <- withr::with_seed(2, confint(days, level = 0.8, by = character()))
  plot <- withr::with_seed(2, ggplot2::autoplot(north, type = "size", level = 0.8))
  expect_equal(drawn_layer(plot, "GeomRibbon")$ymax, want$upper)
  expect_match(gsub("\n", " ", plot$labels$caption), "24 h are pooled.*80%, from resampling 8 days")
})

test_that("the scorecard shows the size of each difference, and frames the clear ones", {
  withr::local_seed(1)
  models <- split(example_season(), ~model)
  differences <- confint(models$old, versus = models$new, by = "lead", replicates = 50)
  differences$upper[1:5] <- 1
  plot <- ggplot2::autoplot(differences)
  texts <- drawn_layer(plot, "GeomText")
  places <- with(differences, order(region, lead, -threshold, -size))
  drawn <- with(texts, order(panel_row, x, y))
  expect_equal(as.double(texts$label[drawn]), round(differences$estimate[places], 2))
  expect_equal(nrow(drawn_layer(plot, "GeomTile", 2)), nrow(differences) - 5)
  colors <- grDevices::col2rgb(drawn_layer(plot, "GeomTile")$fill)
  expect_true(all(colors["red", ] >= colors["blue", ]))
  expect_equal(plot$labels$subtitle, "old minus new")
  lines <- drawn_layer(ggplot2::autoplot(differences, type = "lead"), "GeomPoint")
  expect_setequal(lines$y, differences$estimate)
})

test_that("every kind of table draws on one page", {
  withr::local_pdf(NULL)
  withr::local_seed(1)
  members <- small_ensemble()
  gauges <- data.frame(row = 1:19, column = 1:19, observed = diag(patchy(0)))
  results <- list(
    verify_neighborhood(members, patchy(0), c(1, 999), 3, c("fss", "spread"), ensemble = TRUE),
    neighborhood_crps(members, patchy(0), c(1, 3), ensemble = TRUE),
    fss(members, patchy(0), 1, seq(1, 25, 2), ensemble = "each"),
    verify_stations(patchy(2), gauges, 1, 3), useful_scale(example_season(), by = "model")
  )
  rain <- rain_cases(3)
  dry <- fss(rain$forecast, rain$observed, c(1, 999), c(1, 3))
  results$dry <- confint(rbind(cbind(dry, model = "a"), cbind(dry, model = "b")), by = "model")
  for (result in results) expect_silent(print(ggplot2::autoplot(result)))
  points <- drawn_layer(ggplot2::autoplot(results[[2]]), "GeomPoint")
  expect_equal(points$y, c(results[[2]]$crps, results[[2]]$divergence))
})

test_that("autoplot() refuses what it cannot draw", {
  scores <- fss(patchy(3), patchy(0), 1, 3)
  expect_refusal(ggplot2::autoplot(scores, type = "lead"), "`object` lacks the column `lead`")
  expect_refusal(ggplot2::autoplot(scores, type = "pie"), "`type`")
  expect_refusal(ggplot2::autoplot(scores, colour = "red"), "`colour`")
  expect_refusal(ggplot2::autoplot(scores[0, ]), "no rows")
  expect_refusal(ggplot2::autoplot(example_season(), type = "date", level = 0.9), "`level`")
})
