test_that("kernels are odd, centered and normalized", {
  kernels <- list(
    kernel_box(c(3, 7)), kernel_disk(3.2), kernel_gaussian(1.3), kernel_gaussian(c(3, 1), 25),
    kernel_epanechnikov(3), kernel_epanechnikov(0.4), kernel_shuman(c(0.5, 1.4))
  )
  for (kernel in kernels) {
    expect_equal(dim(kernel) %% 2, c(1, 1))
    expect_equal(sum(kernel), 1)
    expect_equal(c(kernel), rev(kernel))
  }
})

test_that("kernels have the stated weights", {
  expect_equal(kernel_shuman(0.5), outer(c(1, 2, 1), c(1, 2, 1)) / 16)
  expect_equal(kernel_epanechnikov(2), matrix(c(2, 3, 2, 3, 4, 3, 2, 3, 2), 3) / 24)
  expect_equal(kernel_disk(4)[5, 5], 1 / (16 * pi))
  expect_equal(dim(kernel_gaussian(c(1.1, 2), truncate = 3)), c(9, 13))
})

test_that("a rotated Gaussian has the rotated covariance", {
  kernel <- kernel_gaussian(c(4, 2), angle = 30, truncate = 8)
  cells <- cbind(c(row(kernel)), c(col(kernel)))
  turn <- cbind(c(sqrt(3), 1), c(-1, sqrt(3))) / 2
  expect_equal(cov.wt(cells, c(kernel), method = "ML")$cov, turn %*% diag(c(16, 4)) %*% t(turn))
  expect_equal(kernel_gaussian(c(4, 2), 90), kernel_gaussian(c(2, 4)))
})

test_that("bad parameters are refused", {
  expect_refusal(kernel_box(4), "`size`.*odd")
  expect_refusal(kernel_disk(-1), "`radius`")
  expect_refusal(kernel_gaussian(1e6), "`sigma`.*limit")
  expect_refusal(kernel_gaussian(c(2, 1), angle = 1e300), "`angle`")
  expect_refusal(kernel_shuman(NA), "`mu`")
})
