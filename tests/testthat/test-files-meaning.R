score_pair <- function(forecast, observed, ...) {
  verify_files(data.frame(forecast = forecast, observed = observed), 1, 3, ...)
}

test_that("units are products of powers", {
  in_mm_per_s <- c(
    "kg/m2s" = 1, "kg/(m^2 s)" = 1, "kg/m2 s-1" = 1, "kgm-2s-1" = 1, "mmh-1" = 1 / 3600,
    "ms-1" = 1000, "mm/(6 h)" = 1 / 21600, "0.1 mm/min" = 1 / 600, "m of water per day" = 1 / 86.4
  )
  expect_equal(parse_units(names(in_mm_per_s))$scale, unname(in_mm_per_s))
  expect_setequal(parse_units(names(in_mm_per_s))$kind, "rate")
  in_mm <- c("1/100 mm" = 0.01, "l/m2" = 1, "g cm-2" = 10, "1e-3 m" = 1, "kg/m\u00b2" = 1)
  expect_equal(parse_units(names(in_mm))$scale, unname(in_mm))
  expect_setequal(parse_units(c("ms", "W m-2", "m/", "/", "1/0 mm", "", "m-", "s"))$kind, NA)
})

test_that("units convert only within a quantity", {
  rain <- local_slice(patchy(0), "mm")
  for (units in c("knots", "m s-1", "km/h")) {
    wind <- local_slice(patchy(3), units, name = "wind")
    failed <- failures(expect_told(score_pair(wind, rain), warning = "do not convert"))
    expect_identical(failed$kind, "units")
  }
  height <- local_slice(patchy(3), "m", name = "z", standard_name = "geopotential_height")
  expect_match(failure_reasons(score_pair(height, rain)), "of length, and the other field of water")
  flux <- local_slice(patchy(3) / 3.6e6, "m s-1", name = "x", long_name = "Precipitation rate")
  expect_equal(score_pair(flux, rain)$fss, fss(patchy(3), patchy(0), 1, 3)$fss)
  wind <- local_slice(patchy(3), "m s-1", name = "wind")
  expect_refusal(read_fields(wind, units = "mm/h"), "speed")
  expect_equal(c(read_fields(wind, units = "km/h")), 3.6 * c(patchy(3)))
})

test_that("statistics that differ fail or warn", {
  sums <- local_slice(patchy(0), "mm", cell_methods = "time: sum")
  means <- local_slice(patchy(3), "mm", cell_methods = "area: sum time: mean (interval: 1 h)")
  expect_identical(list_fields(c(sums, means))$statistic, c("sum", "mean"))
  refused <- expect_told(score_pair(means, sums), warning = "the mean of some amounts")
  expect_identical(failures(refused)$kind, "statistic")
  expect_refusal(read_fields(means, units = "mm/h"), "period of the sum")
  expect_silent(score_pair(means, means))
  corrected <- transform(list_fields(means), statistic = "sum")
  expect_identical(nrow(matched(verify_archive(corrected, sums, 1, 3))), 1L)

  long <- local_slice(patchy(3), "mm/h", starts = -5, cell_methods = "time: mean")
  expect_match(failure_reasons(score_pair(long, sums)), "a mean over a period of 6 h")
  hottest <- local_slice(patchy(3), "K", name = "t", cell_methods = "time: maximum")
  now <- local_slice(patchy(3), "K", name = "t", cell_methods = "time: point")
  expect_warning(score_pair(hottest, now), "the maximum over 1 h.*the instant")
  expect_warning(score_pair(local_slice(patchy(3), "mm", starts = NULL), sums), "set_periods")
})

test_that("what is not known to be the water of a period is not taken for it in silence", {
  sums <- local_slice(patchy(0), "mm", cell_methods = "time: sum")
  at_instant <- function(units) {
    local_slice(patchy(3), units, cell_methods = "time: point", env = parent.frame())
  }
  lying <- at_instant("mm")
  expect_warning(score_pair(lying, sums), "the instant.*the sum over 1 h.*set_periods")
  expect_warning(score_pair(sums, lying), "set_periods")
  expect_silent(score_pair(lying, lying))
  falling <- at_instant("mm/h")
  expect_silent(score_pair(falling, sums))

  metres <- local_slice(patchy(3) / 1000, "m", name = "x", starts = NULL)
  expect_warning(score_pair(metres, sums), "states no period")
  expect_no_warning(expect_message(score_pair(metres, metres), "in metres"))
  half_hour <- local_slice(patchy(3), "mm/h", starts = 0.5)
  expect_match(failure_reasons(score_pair(half_hour, sums)), "is a mean over a period of 30 min")
})

test_that("a plain name selects what is derived from it only with a warning", {
  fields <- list_fields(weather_path("products.grib2"))
  expect_silent(plain <- read_fields(fields, "2t"))
  expect_identical(attr(plain, "period"), 0)
  expect_warning(read_fields(fields[fields$variable == "mx2t", ], "2t"), "no plain \"2t\"")
  derived <- fields[grepl("^tp_", fields$variable), ]
  expect_refusal(read_fields(derived, "tp"), "fits several")
  expect_setequal(derived$statistic, c("percentile", "deviation", "probability", "sum"))
})

test_that("only precipitation is kept from going negative", {
  totals <- array(rep(c(-1, -3), each = 4), c(2, 2, 2))
  fields <- list_fields(write_slices(totals, withr::local_tempfile(), 1:2, c(0, 0), run = 0))
  second_hour <- function(name) {
    read_fields(transform(fields, variable = name), period = "1 h", valid_time = "2025-01-01 02:00")
  }
  expect_identical(c(second_hour("evaporation")), rep(-2, 4))
  expect_warning(rain <- second_hour("rain"), "falls by up to 2 mm")
  expect_identical(c(rain), rep(0, 4))
})

test_that("reflectivity is averaged as Z", {
  echoes <- local_slice(matrix(c(40, -99, -99, -99), 4, 4), "dBZ", name = "echo")
  coarse <- as_field(matrix(0, 2, 2), c(1.5, 3.5), c(3.5, 1.5), "EPSG:4326")
  found <- read_fields(echoes, grid = coarse)
  expect_equal(found[1, ], rep(40 - 10 * log10(2), 2), tolerance = 1e-3)
  expect_identical(found[2, ], c(-99, -99))
})

test_that("an impossible time fails its slice, until it is put right", {
  path <- write_slices(array(1, c(2, 2, 2)), withr::local_tempfile(), c(1, 24 * 365 * 300))
  expect_warning(fields <- list_fields(path), "1800 to 2300")
  expect_identical(is.na(fields$valid_time), c(FALSE, TRUE))
  expect_told(expect_refusal(read_fields(path), "1800 to 2300"), warning = "1800 to 2300")
  fields$valid_time[2] <- fields$valid_time[1] + 3600
  expect_identical(dim(read_fields(fields)), c(2L, 2L, 2L))
})

test_that("an instant's seconds do not count", {
  write <- function(hours) write_slices(patchy(0), tempfile(), hours, units = "dBZ")
  paths <- c(write(3), write(3 + 39 / 3600))
  withr::defer(unlink(paths))
  expect_identical(matched(verify_archive(paths[1], paths[2], 1, 3))$fss, 1)
  expect_silent(score_pair(paths[1], paths[2]))
  expect_identical(c(read_fields(paths[2], valid_time = "2025-01-01 03:00")), c(patchy(0)))
})

test_that("set_periods() puts times right", {
  hours <- function(times) (as.double(times) - as.double(as.POSIXct("2025-01-01", "UTC"))) / 3600
  path <- write_slices(array(1, c(2, 2, 3)), withr::local_tempfile(), c(23, 24, 25), run = 20)
  fields <- list_fields(path)
  expect_identical(set_periods(fields, since = "run")$period, c(3, 4, 5))
  expect_identical(set_periods(path, since = "00:00")$period, c(23, 24, 1))
  expect_identical(set_periods(fields, since = "23:30")$period, c(23.5, 0.5, 1.5))
  late <- set_periods(fields, "1 h", stamp = "start")
  expect_identical(list(hours(late$valid_time), late$lead), list(c(24, 25, 26), c(4, 5, 6)))
  temperatures <- transform(fields, units = "K")
  expect_identical(set_periods(temperatures, since = "run")$period, rep(NA_real_, 3))
  expect_refusal(set_periods(fields), "`period` or `since`")
  expect_refusal(set_periods(fields, "1 h", since = "run"), "`since`")
  expect_refusal(set_periods(fields, since = "noon"), "`since`")
  no_run <- transform(fields, reference_time = NA)
  expect_refusal(set_periods(no_run, since = "run"), "reference_time")
})

test_that("read_fields() makes the amounts of a period", {
  radar <- list_fields(example_path("radar"))
  halves <- read_fields(radar[1:2, ])
  expect_message(hourly <- read_fields(radar[-3, ], period = "1 h"), "left out")
  expect_equal(as.array(hourly[, , 1]), as.array(halves[, , 1] + halves[, , 2]))
  expect_identical(unique(attr(hourly, "period")), 1)
  after_gap <- radar$valid_time[4]
  expect_refusal(read_fields(radar[-3, ], period = "1 h", valid_time = after_gap), "period")
})

test_that("variables add up, or make a vector, across files and units", {
  paths <- c(
    local_slice(patchy(1), "mm", name = "RAINC"),
    local_slice(patchy(2) / 10, "cm", name = "RAINNC"),
    local_slice(-patchy(1), "m/s", name = "u"), local_slice(patchy(2), "m/s", name = "v")
  )
  expect_equal(c(read_fields(paths, "RAINC + RAINNC")), c(patchy(1) + patchy(2)))
  speeds <- sqrt(patchy(1)^2 + patchy(2)^2)
  expect_equal(c(read_fields(paths, "hypot(u, v)")), c(speeds), tolerance = 1e-6)
  scores <- matched(verify_archive(paths, paths[1], 2, 3, variable = c("RAINC+RAINNC", "RAINC")))
  expect_equal(scores$fss, fss(patchy(1) + patchy(2), patchy(1), 2, 3)$fss)
  wrf <- weather_path("wrf.nc")
  scores <- score_pair(wrf, wrf, variable = c("RAINC + RAINC", "RAINC"))
  expect_equal(scores$fss, fss(2 * read_fields(wrf, "RAINC"), read_fields(wrf, "RAINC"), 1, 3)$fss)
  expect_refusal(read_fields(paths, "RAINC + u"), "units that do not fit")
  expect_refusal(read_fields(paths, "RAINC + "), "`variable` must be a name")
  expect_refusal(read_fields(paths, "RAINC + stop('run')"), "must be one of those")
})

test_that("a projection's scale is told where it is far off", {
  polar <- as_field(
    patchy(0), 5e3 * seq_len(ncol(patchy(0))), -7e6 - 5e3 * seq_len(nrow(patchy(0))),
    "+proj=stere +lat_0=90 +lat_ts=60 +R=6371200"
  )
  # At 29 degrees north, the scale is (1 + sin 29) / (1 + sin 60).
  expect_message(fss(polar, polar, 1, "100 km"), "100 km there is 79.\\d km on the ground")
  expect_silent(fss(polar, polar, 1, "100 km", resolution = "4 km"))
})

test_that("GRIB 1's spacing is allowed its rounding, and no more", {
  on_steps <- function(step) as_field(matrix(0, 2, 1000), 0:999 * step, 0:1 * step, "+proj=merc")
  expect_silent(on_steps(4763) - on_steps(4762.5))
  expect_refusal(on_steps(4763) - on_steps(4762), "same grid")
})

test_that("a day that ends at its last second is a whole day", {
  path <- write_slices(patchy(0), withr::local_tempfile(), 24 - 1 / 3600, 0, units = "mm/day")
  listed <- list_fields(path)
  expect_identical(listed$period, 24)
  expect_identical(listed$valid_time, as.POSIXct("2025-01-02", "UTC"))
  expect_warning(set_periods(listed, "1 d", stamp = "start"), "already states a period for 1 row")
})

test_that("a daily rate with no period gets a warning, and an hourly one does not", {
  sums <- local_slice(patchy(3), "mm")
  expect_warning(score_pair(sums, local_slice(patchy(0), "mm/day", starts = NULL)), "daily rate")
  expect_silent(score_pair(sums, local_slice(patchy(0), "mm/h", starts = NULL)))
})
