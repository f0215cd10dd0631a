test_that("the numbers are smoothie's", {
  for (case in readRDS(test_path("fixtures", "smoothie.rds"))) {
    expect_equal(eval(case$call), case$value, tolerance = 1e-12, label = deparse1(case$call))
  }
})

test_that("each path, and W and X, match direct convolution", {
  withr::local_seed(1)
  withr::local_options(digits = 14)
  for (path in rep(paths, 12)) {
    sides <- sample(c(1, 1, 2, 4, 5, 7, 13), 4, replace = TRUE)
    x <- replace(random_field(sides[1], sides[2]) - 0.5, sample(2, 1) - 1, NA)
    kernel <- kernel_for(path, sides[3], sides[4])
    want <- naive_smooth(x, kernel)
    withr::local_options(smoothier.path = path)
    expect_equal(kernel2dsmooth(x, K = kernel), want, tolerance = 1e-11)
    gains <- kernel2dsmooth(x, K = kernel, setup = TRUE)
    expect_equal(kernel2dsmooth(x, W = gains), want, tolerance = 1e-11)
    spectrum <- Fourier2d(x, kdim = dim(kernel))
    expect_equal(kernel2dsmooth(x, K = kernel, X = spectrum), want, tolerance = 1e-11)
  }
})

test_that("W is used as given, at any size and without symmetry", {
  withr::local_seed(2)
  x <- random_field(5, 6)
  for (shape in list(c(5, 6), c(7, 11), c(37, 40))) {
    gains <- random_field(shape[1], shape[2]) + 1i * random_field(shape[1], shape[2])
    padded <- array(0, shape)
    padded[1:5, 1:6] <- x
    expect_equal(Fourier2d(x, shape), fft(padded))
    want <- zapsmall(Re(fft(fft(padded) * gains, inverse = TRUE))[1:5, 1:6])
    expect_equal(kernel2dsmooth(x, W = gains), want)
    expect_equal(kernel2dsmooth(0 * x, W = gains, X = fft(padded)), want)
  }
})

test_that("results are rounded as zapsmall() rounds, and have only dim", {
  x <- structure(patchy(0), dimnames = list(1:24, NULL), note = "a")
  for (scale in c(1e-9, 1, 1e9)) {
    got <- kernel2dsmooth(scale * x, "disk", r = 7)
    want <- zapsmall(unname(naive_smooth(scale * patchy(0), kernel_disk(7))))
    expect_equal(got, want, tolerance = 1e-14)
    expect_identical(got == 0, want == 0)
  }
})

test_that("W wins over kernel.type, which wins over K", {
  x <- pattern(6, 5)
  gains <- kernel2dsmooth(x, K = matrix(2), setup = TRUE)
  expect_equal(kernel2dsmooth(x, "sobel", K = matrix(3), W = gains, setup = TRUE), 2 * x)
  expect_equal(kernel2dsmooth(c(x), "boxcar", K = matrix(3), n = 1, xdim = dim(x)), x)
  expect_equal(hoods2dsmooth(x, 3, xdim = c(dim(x), 2)), hoods2dsmooth(x, 3))
  expect_output(kernel2dsmooth(x, W = gains, verbose = TRUE), "Smoothing")
})

test_that("hoods2dsmooth() repairs its size with a warning each time", {
  x <- pattern(6, 5)
  expect_warning(expect_warning(got <- hoods2dsmooth(x, 4.5), "whole"), "odd")
  expect_identical(got, hoods2dsmooth(x, 3))
  expect_warning(expect_identical(hoods2dsmooth(x, -1, setup = TRUE), x), "at least 1")
  expect_identical(identity2dsmooth(x), x)
})

test_that("what smoothie gets wrong works", {
  expect_equal(kernel2dsmooth(rbind(1:4), "boxcar", n = 2), rbind(c(1, 3, 5, 7) / 4))
  expect_identical(dim(kernel2dsmooth(cbind(1:4), "sobel")), c(4L, 1L))
  x <- pattern(6, 5)
  expect_identical(kernel2dsmooth(as.data.frame(x), "sobel"), kernel2dsmooth(x, "sobel"))
  h <- rbind(c(0, 1, 4))
  expect_equal(kernel2dmeitsjer("epanechnikov", h = h, sigma = 2), rbind(c(3 / 4, 9 / 16, 0)))
  expect_equal(kernel2dmeitsjer("minvar", h = h, sigma = 2), rbind(c(9 / 8, 21 / 32, 0)))
})

test_that("what smoothie fails on obscurely gets a clear error", {
  x <- pattern(6, 5)
  gains <- kernel2dsmooth(x, "sobel", setup = TRUE)
  infinite <- replace(x, c(9, 20), Inf)
  expect_refusal(kernel2dsmooth(infinite, "sobel"), "`x`.*\\[3, 2\\]")
  expect_refusal(kernel2dsmooth(infinite, W = gains), "`x`.*\\[3, 2\\]")
  expect_refusal(Fourier2d(infinite, c(8, 8)), "`x`.*\\[3, 2\\]")
  expect_refusal(kernel2dsmooth(x, K = rbind(c(1, NA))), "`K`.*\\[1, 2\\]")
  expect_refusal(kernel2dsmooth(x, W = replace(gains, 2, NaN)), "`W`.*\\[2, 1\\]")
  expect_refusal(kernel2dsmooth(x, "gauss", nx = 3, ny = 3, sigma = 0), "finite weights")
  expect_refusal(kernel2dsmooth(x, "box"), "kernel.type.*boxcar.*oval.*\"box\"")
  expect_refusal(kernel2dsmooth(x, "gauss", nx = 3, ny = 3), "`sigma` is missing")
  expect_refusal(kernel2dsmooth(pattern(9, 9), W = gains), "9 x 9.*8 x 8")
  expect_refusal(kernel2dsmooth(x, W = gains, X = Fourier2d(x, c(9, 9))), "9 x 9.*8 x 8")
})

test_that("absurd sizes are refused", {
  x <- pattern(6, 5)
  expect_refusal(kernel2dsmooth(x, "boxcar", n = 1e9), "`n`.*100000")
  expect_refusal(kernel2dmeitsjer("boxcar", n = 9e4), "limit")
  expect_refusal(kernel2dsmooth(x, "boxcar", n = 9e4, setup = TRUE), "limit")
  expect_refusal(kernel2dmeitsjer("disk", r = 1e9), "`r`.*limit")
  expect_refusal(Fourier2d(x, bigdim = c(1e6, 1e6)), "`bigdim`.*limit")
})

test_that("calls that smoothie lets pass give its results", {
  expect_identical(Fourier2d(volcano, kdim = 5), Fourier2d(volcano, kdim = c(5, 5)))
  profile <- kernel2dmeitsjer("gauss", h = 0:2, sigma = 2)
  expect_equal(profile, c(0.03978873577, 0.03511343608, 0.03098749858), tolerance = 1e-9)
})

test_that("a side that is whole but for rounding error keeps the mean", {
  for (n in c(0.3, 0.7) / 0.1) expect_equal(
    kernel2dsmooth(matrix(1, 9, 9), "boxcar", n = n)[5, 5], 1
  )
})

test_that("a mistaken call is told what to write", {
  expect_refusal(kernel2dsmooth(volcano, diag(3)), "`K = `")
  small <- Fourier2d(volcano, kdim = 3)
  expect_refusal(kernel2dsmooth(volcano, "boxcar", n = 61, X = small), "kdim = c.61, 61.")
})
