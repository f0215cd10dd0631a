test_that("a difference of run totals, and a sum of hours, have their own periods", {
  amount <- function(start, end) {
    read_fields(write_slices(patchy(end), withr::local_tempfile(), end, start, 0))
  }
  rest <- amount(0, 3) - amount(0, 2)
  expect_equal(as.array(rest), patchy(3) - patchy(2))
  expect_equal(attr(rest, "period"), 1)
  expect_equal(attr(rest, "valid_time"), as.POSIXct("2025-01-01 03:00", "UTC"))
  expect_silent(fss(rest, amount(2, 3), 1, 3))
  expect_equal(attr(amount(0, 1) + amount(1, 3), "period"), 3)
  expect_equal(attr(amount(0, 1) + amount(2, 3), "period"), NA_real_)
})
