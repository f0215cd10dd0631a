# A forecast of the three hours up to 03:00, and hourly reports of two gauges in them.
local_total <- function(env = parent.frame()) {
  write_slices(patchy(0), withr::local_tempfile(.local_envir = env), 3, 0, 0)
}

hourly <- data.frame(
  lon = rep(c(9, 7), each = 3), lat = 17, valid_time = paste0("2025-01-01 0", 1:3, ":00"),
  observed = c(0.1, 0.2, 0.7, 2, 0, 3)
)

# Scores a forecast at the gauges of a `table`. The patterns in `...` go to matched().
at_gauges <- function(forecast, table, ...) {
  matched(verify_stations(forecast, table, 1, 1, units = "mm"), ...)
}

test_that("reports over a shorter period are added up", {
  got <- at_gauges(local_total(), cbind(hourly, period = 1))
  expect_equal(got$observed, c(1, 5))
  expect_equal(got$observed_events, c(1, 1))
  expect_equal(got$crps, abs(patchy(0)[8, c(9, 7)] - c(1, 5)))
  expect_equal(got$period, c(3, 3))
})

test_that("an incomplete sum is a failure", {
  got <- at_gauges(local_total(), cbind(hourly, period = 1)[-2, ], warning = "not add up")
  expect_equal(got$observed, 5)
  expect_equal(failures(got)$kind, "period")
})

test_that("frequent reports without a period are told of", {
  got <- at_gauges(local_total(), hourly, warning = "every 1 h.*3 h.*`period`")
  expect_equal(got$observed, c(0.7, 3))
})

test_that("traces, dashes, negative amounts and repeats get one warning with their first rows", {
  table <- data.frame(
    lon = c(1:5, 5), lat = 17, valid_time = "2025-01-01 03:00",
    Obs = c("2", "T", "-", "-9999", "4", "6")
  )
  got <- at_gauges(local_total(), table, warning = paste0(
    "`stations\\$Obs`.*trace[^;]*row 2.*\"-\"[^;]*row 3.*negative[^;]*row 4.*repeated[^;]*row 6"
  ))
  expect_equal(got$lon, c(1, 2, 5))
  expect_equal(got$observed, c(2, 0, 4))
})

test_that("a temperature may be negative", {
  path <- write_slices(patchy(0) - 2, withr::local_tempfile(), 3, run = 0, units = "degC")
  table <- data.frame(lon = 1, lat = 1, valid_time = "2025-01-01 03:00", observed = -5)
  expect_silent(got <- verify_stations(read_fields(path), table, 0, 1))
  expect_equal(got$crps, 3)
})

test_that("stray spaces in a header or in a station's name change nothing", {
  named <- cbind(hourly, station = c("a", "a ", "\u00a0a", "b", "b", "b"))
  spaced <- data.frame(named, " period " = 1)
  got <- at_gauges(local_total(), spaced)
  expect_equal(got$observed, c(1, 5))
})
