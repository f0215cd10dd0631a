# The recipes of vignette("migrating").

test_that("even and oblong windows give the FSS of pysteps 1.21.5 and scores 2.7.0", {
  rain <- example_rain()
  score <- function(fields, sides, ...) {
    window <- function(size) matrix(1, sides[1], sides[2])
    fss(fields$forecast, fields$observed, 1, sides[1], window = window, na = "zero", ...)$fss
  }
  expect_equal(score(rain, c(8, 8)), 0.15363006539005641)
  inner <- score(rain, c(4, 7), rule = ">", boundary = "renormalize", min_present = 1)
  expect_equal(inner, 0.10207325006081769)
  padded <- lapply(rain[sides], function(x) cbind(rbind(x, NA), NA))
  expect_equal(score(padded, c(4, 7), rule = ">"), 0.1061333278753207)
})

test_that("an even window at a station is centered on its cell's north-west corner", {
  x <- pattern(9, 9)
  station <- data.frame(row = 4, column = 6, observed = 3)
  got <- verify_stations(x, station, 8, 4, window = function(size) matrix(1, size, size))
  values <- c(x[2:5, 4:7])
  expect_equal(got$crps, mean(abs(values - 3)) - mean(abs(outer(values, values, "-"))) / 2)
})
