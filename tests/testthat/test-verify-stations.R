gauges <- data.frame(
  name = letters[1:5], row = c(1, 24, 9, 12, 20), column = c(1, 19, 7, 3, 11),
  observed = c(0, 1, 2.5, 0.2, 7)
)

test_that("each station's scores are those of the values in its window", {
  members <- replace(small_ensemble(), 150:160, NA)
  present <- members + 0 * c(rowSums(members, dims = 2))
  for (rule in c(">=", ">", "<=", "<")) {
    got <- verify_stations(members, gauges, c(0, 1), c(3, 9), ensemble = TRUE, rule = rule)
    for (row in seq_len(nrow(got))) {
      scored <- got[row, ]
      values <- box_values(present, scored$row + 24 * (scored$column - 1), scored$size %/% 2)
      probability <- mean(get(rule)(values, scored$threshold))
      brier <- (probability - get(rule)(scored$observed, scored$threshold))^2
      expect_equal(
        c(scored$probability, scored$brier, scored$crps),
        c(probability, brier, naive_crps(values, scored$observed))
      )
    }
  }
  expect_equal(got$name, rep(gauges$name, each = 4))
  chosen <- got[got$size == 3 & got$threshold == 1, ]
  rate <- mean(chosen$observed < 1)
  expect_equal(pool_scores(chosen)$bss, 1 - mean(chosen$brier) / (rate * (1 - rate)))
})

test_that("stations are placed by any coordinates", {
  skip_if_not_installed("terra")
  x <- projected(patchy(0), c(1000, 2000))
  want <- verify_stations(patchy(0), gauges, 1, 3)$crps
  places <- terra::xyFromCell(x, terra::cellFromRowCol(x, gauges$row, gauges$column)) + 400
  degrees <- terra::project(places, terra::crs(x), "EPSG:4326")
  field <- new_map(patchy(0), field_grid(x, "x"), "rain")
  tables <- list(
    data.frame(X = places[, 1], Y = places[, 2], Obs = gauges$observed),
    data.frame(Longitude = degrees[, 1], LAT = degrees[, 2], observed = gauges$observed)
  )
  if (rlang::is_installed("sf")) tables[[3]] <- sf::st_as_sf(tables[[2]], coords = 1:2, crs = 4326)
  for (table in tables) {
    for (forecast in list(x, field)) expect_equal(verify_stations(forecast, table, 1, 3)$crps, want)
  }
  swapped <- stats::setNames(tables[[2]], c("lat", "lon", "observed"))
  expect_warning(none <- verify_stations(x, swapped, 1, 3), "`lon` and `lat` swapped")
  expect_equal(c(nrow(none), nrow(attr(none, "failures"))), c(0, 5))
  expect_refusal(verify_stations(patchy(0), tables[[1]], 1, 3), "`row` and `column`")

  globe <- on_globe(patchy(0), c(0, 360, -90, 90))
  table <- data.frame(lon = -5, lat = 86, observed = 1)
  near <- naive_sphere_weights(kernel_disk("1500 km"), c(360 - 180 / 19, 86.25),
    sphere_cells(patchy(0), c(0, 360, -90, 90))$lon, sphere_cells(patchy(0), c(0, 360, -90, 90))$lat
  )
  areas <- sphere_cells(patchy(0), c(0, 360, -90, 90))$area
  got <- verify_stations(globe, table, 1, "3000 km", window = "disk")
  expect_equal(got$crps, naive_crps(patchy(0)[near], 1, areas[near]))
})

test_that("a table as read.csv() gives it is understood, or its fault is named", {
  want <- verify_stations(patchy(3), gauges, 1, 3)$brier
  text <- data.frame(ROW = paste0(" ", gauges$row), Col = factor(gauges$column))
  text$Observed <- gauges$observed
  text <- rbind(text[1:2, ], list("", NA, NA), text[3:5, ])
  expect_silent(got <- verify_stations(patchy(3), text, 1, 3))
  expect_equal(got$brier, want)
  expect_equal(got$station, c(1, 2, 4:6))
  text$Observed[5] <- "0,2"
  expect_refusal(verify_stations(patchy(3), text, 1, 3), "`stations\\$Observed`.*row 5 is \"0,2\"")
  text$Observed[5] <- ""
  expect_warning(verify_stations(patchy(3), text, 1, 3), "In row 5, it has no value")
  expect_refusal(verify_stations(patchy(3), gauges[-2], 1, 3), "needs a position")
  expect_refusal(verify_stations(small_ensemble(), gauges, 1, 3), "`case`")
})

test_that("cases are found by number or by time, in arrays and in archives", {
  files <- local_ensemble_files()
  both <- rbind(cbind(gauges, case = 2), cbind(gauges, case = 1))
  want <- pool_scores(verify_stations(files$forecast, both, 1, 3, ensemble = TRUE), "case")
  first <- verify_stations(files$forecast[, , , 1], gauges, 1, 3, ensemble = TRUE)
  expect_equal(want$crps[1], mean(first$crps))
  timed <- data.frame(
    lon = both$column, lat = 25 - both$row, observed = both$observed,
    time = paste0("2025-01-01 0", both$case, ":00")
  )
  got <- verify_stations(read_fields(files$f), timed, 1, 3, ensemble = TRUE)
  expect_same_scores(pool_scores(got, "case"), want)
  folder <- withr::local_tempdir()
  score <- function(table) {
    verify_archive(files$f, table, 0.1, 3, ensemble = TRUE, units = "cm", checkpoint = folder)
  }
  matched(score(timed))
  got <- matched(score(transform(timed, observed = observed / 10)))
  expect_equal(pool_scores(got, "lead")$brier, want$brier)
  expect_equal(pool_scores(got, "lead")$crps, want$crps / 10)
  expect_equal(confint(got, "crps", by = character())$cases, 2)
})

test_that("times are read with any offset, and from a date and a time of day", {
  noon <- as_seconds("2025-06-01 12:00")
  spellings <- c(
    "20250601T0900-0300", "2025-06-01T09-03", "2025-06-01T09:00-03:00", "2025-06-01T13:30+0130",
    "2025/6/1 12:00", "2025.06.01 12:00", "2025-06-01_12:00:00"
  )
  expect_equal(as_seconds(spellings), rep(noon, 7))
  apart <- cbind(gauges, Date = "2025-06-01", Time = "12:00")
  expect_equal(read_stations(apart)$valid_time, rep(noon, 5))
  expect_refusal(read_stations(transform(apart, Time = 130)), "`stations\\$Time`.*row 1")
})

test_that("no station is moved, dropped or misread without a word", {
  expect_refusal(read_stations(transform(gauges, row = row / 2)), "`stations\\$row`.*whole.*row 1")
  expect_refusal(read_stations(data.frame(lon.lat.obs = "1;2;3")), "separator")
  for (rows in list(0, NA_integer_)) expect_refusal(read_stations(gauges[rows, ]), "none")
  files <- local_ensemble_files()
  timed <- cbind(gauges, valid_time = paste0("2025-01-01 0", rep(1:2, each = 5), ":00"))
  score <- function(table, ...) verify_archive(files$f, table, ..., sizes = 3, ensemble = TRUE)
  expect_refusal(score(timed), "`thresholds`")
  want <- matched(score(cbind(timed, path = "gauges.csv"), 1), says_forecast_units)
  lacking <- matched(
    score(transform(timed, valid_time = replace(valid_time, 2, "")), 1),
    says_forecast_units, warning = "1 of 10 stations failed.*no time"
  )
  expect_equal(attr(lacking, "failures")$row, 2)
  expect_warning(confint(want, versus = lacking, by = character()), "same stations")

  skip_if_not_installed("units")
  timed$observed <- units::set_units(timed$observed / 10, "cm")
  expect_equal(matched(score(timed, 0.1))$crps, want$crps / 10)
  expect_refusal(score(timed, 1, units = "mm"), "`units`.*cm")
  expect_refusal(verify_stations(read_fields(files$f), timed, 1, 3, ensemble = TRUE), "same units")
})

test_that("a long table of stations prints briefly", {
  expect_length(utils::capture.output(verify_stations(patchy(0), gauges[-1], 1:5, c(1, 3))), 14)
})

test_that("a station keeps its number from case to case", {
  twice <- data.frame(row = c(2, 5, 5, 5, 2, 5), column = 3, observed = 1)
  twice$case <- rep(1:2, each = 3)
  got <- verify_stations(vapply(1:2, patchy, patchy(0)), twice, 1, 3)
  expect_equal(got$station, c(1, 2, 3, 2, 1, 3))
  expect_equal(pool_scores(got, "station")$cells, rep(2, 3))
})
