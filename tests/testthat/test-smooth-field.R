test_that("every boundary and missing mode matches the definition on every path", {
  withr::local_seed(1)
  modes <- expand.grid(
    path = paths, boundary = boundaries, na = c("omit", "fill", "zero", "propagate"),
    stringsAsFactors = FALSE
  )
  for (mode in split(modes, seq_len(nrow(modes)))) {
    x <- random_field(9, 7)
    x[1:4, 1:3] <- NA
    kernel <- kernel_for(mode$path, sample(c(2, 3, 12), 1), sample(c(1, 4, 9), 1))
    boundary <- c(mode$boundary, sample(boundaries, 1))
    withr::local_options(smoothier.path = mode$path)
    want <- naive_smooth(x, kernel, boundary, mode$na)
    expect_equal(smooth_field(x, kernel, boundary, mode$na), want, tolerance = 1e-11)
  }
})

test_that("constants stay constant and periodic smoothing keeps the mean, on every path", {
  withr::local_seed(2)
  x <- random_field(23, 17)
  for (path in paths) {
    withr::local_options(smoothier.path = path)
    kernel <- proportions(kernel_for(path, 7, 20))
    expect_identical(engine_path(x, kernel, engine_settings()), path)
    for (boundary in boundaries[-1]) {
      expect_identical(smooth_field(0 * x + 200, kernel, boundary), 0 * x + 200)
    }
    expect_equal(mean(smooth_field(x, kernel, "periodic")), mean(x), tolerance = 1e-13)
    expect_equal(Reduce(`+`, detail_fields(x, list(kernel_box(3), kernel))), x, tolerance = 1e-13)
  }
})

test_that("a huge value does not disturb distant cells", {
  withr::local_seed(3)
  x <- random_field(700)
  for (kernel in list(kernel_box(33), kernel_gaussian(4), kernel_gaussian(60))) {
    far <- 300:700
    spiked <- smooth_field(replace(x, 1, 1e15), kernel)
    expect_equal(spiked[far, ], smooth_field(x, kernel)[far, ], tolerance = 1e-13)
  }
})

test_that("the numbers are SciPy's and terra's", {
  scipy <- read.csv(test_path("fixtures", "scipy.csv"))
  for (boundary in names(scipy)) {
    expect_equal(c(smooth_field(pattern(6, 5), pattern(5, 3, 2), boundary)), scipy[[boundary]])
  }
  skip_if_not_installed("terra")
  x <- replace(pattern(12, 9), c(1, 30:33), NA)
  focal <- function(...) as_wide(terra::focal(terra::rast(x), 5, "mean", na.rm = TRUE, ...))
  expect_equal(smooth_field(x, kernel_box(5), na = "fill"), focal())
  expect_equal(smooth_field(x, kernel_box(5)), focal(na.policy = "omit"))
})

test_that("negative weights change the defaults, and cannot be rescaled", {
  x <- replace(pattern(8, 6), 20, NA)
  sobel <- kernel2dmeitsjer("sobel")
  expect_equal(smooth_field(x, sobel), naive_smooth(x, sobel, "reflect", "propagate"))
  expect_refusal(smooth_field(x, sobel, "renormalize"), "`kernel`.*negative.*renormalize")
  expect_refusal(smooth_field(x, sobel, na = "fill"), "`kernel`.*negative.*fill")
})

test_that("the result is of the kind given, and each layer stands alone", {
  x <- array(c(pattern(6, 5), NA, pattern(6, 5, 3)[-1]), c(6, 5, 2), list(1:6, NULL, c("a", "b")))
  smooth <- smooth_field(x, kernel_box(3))
  expect_identical(dimnames(smooth), dimnames(x))
  expect_equal(smooth[, , 2], smooth_field(x[, , 2], kernel_box(3)))
  frame <- as.data.frame(x[, , 1])
  expect_equal(smooth_field(frame, kernel_box(3)), as.data.frame(smooth[, , 1]))
  expect_named(detail_fields(frame, list(kernel_box(3)))$detail_1, names(frame))
  expect_refusal(smooth_field(replace(x, 38, Inf), kernel_box(3)), "\\[2, 2, 2\\]")
  expect_refusal(smooth_field(x, kernel_box(3), edges = "zero"), "`edges`")
})

test_that("details are the differences of successive smooths", {
  x <- pattern(12, 9)
  bands <- detail_fields(x, list(kernel_box(3), kernel_box(7)), boundary = "reflect")
  smooths <- lapply(c(3, 7), function(side) naive_smooth(x, kernel_box(side), "reflect"))
  expect_equal(unname(bands), list(x - smooths[[1]], smooths[[1]] - smooths[[2]], smooths[[2]]))
})

test_that("a share stays between 0 and 1", {
  forest <- replace(cbind(matrix(1, 90, 60), matrix(0, 90, 30)), 1000:1100, NA)
  for (kernel in list(kernel_box(7), kernel_gaussian(3), kernel_disk(2), kernel_disk(14))) {
    for (boundary in boundaries) {
      shares <- smooth_field(forest, kernel, boundary)
      expect_true(all(shares >= 0 & shares <= 1, na.rm = TRUE))
    }
  }
})

test_that("NA in a kernel is a weight of 0", {
  cross <- matrix(c(0, 1, 0, 2, 3, 1, 0, 1, 0), 3) / 8
  got <- smooth_field(pattern(7, 6), replace(cross, cross == 0, NA), boundary = "zero")
  expect_equal(got, naive_smooth(pattern(7, 6), cross))
})
