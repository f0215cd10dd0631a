skip_if_not_installed("terra")

test_that("the package raster's objects come back as the kind they were", {
  skip_if_not_installed("raster")
  x <- projected(array(c(patchy(0), patchy(3)), c(24, 19, 2)), 100)
  want <- smooth_field(patchy(0), kernel_box(3))
  for (given in list(raster::raster(x[[1]]), raster::brick(x), raster::stack(x))) {
    got <- smooth_field(given, kernel_box("300 m"))
    expect_identical(class(got), class(given))
    expect_equal(raster::as.matrix(got[[1]]), want)
    expect_true(raster::compareRaster(got, given))
    expect_equal(fss(given[[1]], x[[1]], 1, "300 m")$fss, 1)
  }
})

test_that("a stars object is smoothed as it lies on the map", {
  skip_if_not_installed("stars")
  x <- projected(patchy(0), c(100, 300))
  kernel <- matrix(1:6, 2)
  upright <- stars::st_as_stars(x)
  for (given in list(upright, aperm(upright, 2:1))) {
    got <- smooth_field(given, kernel)
    expect_equal(stars::st_dimensions(got), stars::st_dimensions(given))
    expect_equal(stars_cells(got, "x"), smooth_field(patchy(0), kernel))
    expect_equal(fss(given, x, 1, "900 m")$fss, 1)
    got <- window_statistic(given, "900 m", "max")
    expect_equal(stars_cells(got, "x"), window_statistic(patchy(0), c(9, 3), "max"))
  }
  expect_refusal(smooth_field(c(upright, upright), kernel), "one attribute")
})

test_that("a map of a stars object is one too", {
  skip_if_not_installed("stars")
  skip_if_not_installed("terra")
  x <- terra::rast(small_ensemble(), crs = "EPSG:32631")
  for (map in list(function(x) fss_map(x, x * 2, 1, 3), function(x) {
    neighborhood_probability(x, 1, 3)
  })) {
    got <- map(stars::st_as_stars(x))
    expect_s3_class(got, "stars")
    expect_equal(c(field_cells(got, "x")), c(field_cells(map(x), "x")))
  }
})
