test_that("the usual spellings convert", {
  convert <- function(value, from, to, seconds = NA) {
    change <- unit_conversion(parse_units(from), parse_units(to), seconds)
    value * change$factor + change$shift
  }
  for (units in c("kg m-2", "kg m**-2", "kg/m^2", "kg.m-2", "Millimetres", "[kg/(m2)]")) {
    expect_equal(convert(2, units, "cm"), 0.2, label = units)
  }
  for (units in c("kg m-2 s-1", "kg m**-2 s**-1", "kg/m2/s", "mm s-1", "mm per second")) {
    expect_equal(convert(1, units, "mm/hr"), 3600, label = units)
  }
  expect_equal(convert(1, "mm/10min", "mm h-1"), 6)
  expect_equal(convert(1, "inches/day", "mm", 43200), 12.7)
  expect_equal(convert(3, "mm", "mm/h", 1800), 6)
  expect_equal(convert(1, "knots", "m s-1"), 1852 / 3600)
  expect_equal(convert(36, "km/h", "m/s"), 10)
  expect_equal(convert(212, "degF", "degrees_Celsius"), 100)
  expect_equal(convert(0, "\u00b0C", "K"), 273.15)
  expect_equal(convert(850, "hPa", "Pa"), 85000)
  expect_identical(duration_seconds(rep(NA_character_, 4)), rep(NA_real_, 4))
  expect_equal(convert(50, "%", "1"), 0.5)
  others <- c("dBZ", "mm/h", "furlongs")
  expect_identical(convert(1, others, rep("mm", 3), rep(NA, 3)), rep(NA_real_, 3))
})

test_that("a pair is scored in the observation's units, or says why not", {
  folder <- withr::local_tempdir()
  pair <- function(factor, units, starts = 0, observed = "mm") {
    data.frame(
      forecast = write_slices(
        factor * patchy(3), file.path(folder, "f.nc"), 3, starts, units = units, prec = "float"
      ),
      observed = write_slices(patchy(0), file.path(folder, "o.nc"), 3, 0, units = observed)
    )
  }
  for (rule in c(">", ">=")) {
    want <- fss(patchy(3), patchy(0), 1, 3, rule = rule)$fss
    expect_equal(verify_files(pair(1e-3, "m"), 1, 3, rule = rule)$fss, want)
    expect_equal(verify_files(pair(1 / 10800, "kg m-2 s-1", NULL), 1, 3, rule = rule)$fss, want)
    expect_equal(verify_files(pair(1, "mm"), 0.1, 3, rule = rule, units = "cm")$fss, want)
  }
  expect_warning(expect_equal(verify_files(pair(1, "cubits"), 1, 3)$fss, want), "\"cubits\"")
  expect_silent(verify_files(pair(1, "cubits", observed = "cubits"), 1, 3))
  expect_equal(verify_files(pair(1, "K", 2), 1, 3, units = FALSE)$fss, want)
  expect_match(failure_reasons(verify_files(pair(1, "K"), 1, 3)), "\"K\", do not convert to \"mm\"")
  expect_match(failure_reasons(verify_files(pair(1, "mm", 2), 1, 3)), "period of 1 h.*over 3 h")
  expect_refusal(verify_files(pair(1, "mm"), 1, 3, units = "cubits"), "`units`")
})
