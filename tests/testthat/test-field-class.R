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

test_that("whole layers keep their grid, and their own times and members", {
  folder <- withr::local_tempdir()
  for (member in c(4, 7)) {
    values <- sapply(member + 1:3, patchy, simplify = "array")
    write_slices(values, file.path(folder, paste0(member, ".nc")), 1:3, 0:2, 0, member = member)
  }
  x <- read_fields(folder)
  times <- attr(x, "valid_time")
  expect_identical(x[, , 2, ], read_fields(folder, member = 7))
  expect_identical(x[, , , -2], read_fields(folder, valid_time = times[-2]))
  expect_identical(x[, , 1, ][, , 3], read_fields(folder, member = 4, valid_time = times[3]))
  expect_identical(x[, , , 1][, , 2], x[, , 2, 1])
  expect_identical(x[], x)
  expect_identical(x[1:2, , 1, 1], patchy(5)[1:2, ])
  expect_identical(x[x > 99], numeric())
  # The mistake gets its error, and no warning before it.
  expect_no_warning(expect_refusal(fss(x[, , , 1], x[, , 1, 1], 1, 3), "`ensemble = TRUE`"))
})

test_that("a projected field's data frame has longitudes and latitudes", {
  # With the pole at 40 N and 170 W, the origin lies at 50 N and 10 E.
  crs <- "+proj=ob_tran +o_proj=longlat +o_lat_p=40 +o_lon_p=0 +lon_0=10 +R=6371229"
  cells <- as.data.frame(as_field(matrix(1:6, 2), x = -1:1, y = c(5, 0), crs = crs))
  expect_named(cells, c("row", "column", "x", "y", "value", "lon", "lat"))
  expect_equal(cells$lon[3:4], c(10, 10))
  expect_equal(cells$lat[3:4], c(55, 50))
  expect_equal(cells$lat[6], asin(cospi(1 / 180) * sinpi(50 / 180)) * 180 / pi)
})
