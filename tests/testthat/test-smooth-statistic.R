naive_statistic <- function(x, window, statistic, na, min_present) {
  taps <- which(window >= max(window) / 2, arr.ind = TRUE)
  result <- x
  for (cell in seq_along(x)) {
    places <- t(c(arrayInd(cell, dim(x))) + (dim(window) + 1) %/% 2 - t(taps))
    is_inside <- places[, 1] %in% seq_len(nrow(x)) & places[, 2] %in% seq_len(ncol(x))
    values <- x[places[is_inside, , drop = FALSE]]
    is_lost <- sum(!is.na(values)) < max(1, min_present * nrow(taps)) ||
      switch(na, omit = is.na(x[cell]), propagate = anyNA(values), FALSE)
    result[cell] <- if (is_lost) NA else statistic(values[!is.na(values)])
  }
  result
}

test_that("every statistic is R's, in any footprint and under every instruction set", {
  set.seed(12)
  functions <- list(
    sum = sum, mean = mean, min = min, max = max, sd = stats::sd, median = stats::median,
    quantile = function(x) stats::quantile(x, 0.83, names = FALSE)
  )
  for (round in 1:105) {
    shape <- c(sample(c(1, 4, 13), 1), sample(c(1, 7, 41), 1))
    x <- matrix(round(stats::rnorm(prod(shape)), 1), shape[1])
    if (round %% 2 == 0) x[stats::runif(length(x)) < 0.3] <- NA
    sides <- sample(c(1:5, 9, 35), 2, TRUE)
    window <- matrix(if (round %% 3 == 0) stats::runif(prod(sides))^2 else 1, sides[1], sides[2])
    name <- names(functions)[round %% 7 + 1]
    na <- sample(c("omit", "fill", "propagate"), 1)
    least <- sample(c(0, 0, 0.4), 1)
    want <- naive_statistic(x, window, functions[[name]], na, least)
    # Some of the windows with random weights are tapered.
    told <- c(maybe = if (round %% 3 == 0) says_weights_unused)
    for (set in engine_instruction_sets()) {
      got <- withr::with_options(list(smoothier.simd = set), expect_told(window_statistic(
        x, window, name, probability = if (name == "quantile") 0.83, na = na, min_present = least
      ), told))
      expect_equal(got, want, tolerance = 1e-12, label = paste(round, name, set))
    }
  }
})

test_that("quantiles hold over thousands of distinct values", {
  x <- withr::with_seed(5, matrix(stats::rnorm(70 * 60), 70))
  x <- x + 3 * sin(row(x) / 6)
  for (window in list(matrix(1, 5, 5), kernel_disk(12))) {
    want <- naive_statistic(x, window, stats::median, "omit", 0)
    expect_equal(window_statistic(x, window, "median"), want)
  }
})

test_that("offsets, constants, huge values and infinities do no harm", {
  x <- pattern(20, 30)
  expect_equal(window_statistic(x + 2^40, 5, "sd"), window_statistic(x, 5, "sd"), tolerance = 1e-12)
  expect_true(all(window_statistic(x * 0 + 0.1, 7, "mean") == 0.1))
  expect_true(all(window_statistic(x * 0 + 0.1, 7, "sd") == 0))
  for (spike in c(1e300, Inf)) {
    got <- window_statistic(replace(x, 1, spike), 3, "sum")
    expect_equal(got[1:2, 1:2], matrix(spike, 2, 2))
    expect_equal(got[-(1:2), ], window_statistic(x, 3, "sum")[-(1:2), ])
  }
})

test_that("a raster streams, and agrees with terra::focal()", {
  skip_if_not_installed("terra")
  x <- test_raster()
  for (name in c("sum", "max", "sd", "median")) {
    want <- terra::focal(x, c(5, 3), name, na.rm = TRUE, na.policy = "omit")
    got <- window_statistic(x, c(5, 3), name, block_rows = 4)
    expect_equal(terra::values(got), terra::values(want), ignore_attr = TRUE)
  }
  flat <- projected(pattern(12, 9), 10)
  ring <- terra::focalMat(flat, 25, "circle", fillNA = TRUE)
  want <- terra::focal(flat, ring / ring, "min", na.rm = TRUE)
  expect_equal(cells_of(window_statistic(flat, ring, "min")), cells_of(want))
})

test_that("bad windows and statistics are named", {
  expect_refusal(window_statistic(volcano, 4, "max"), "`window` must be odd")
  expect_refusal(window_statistic(volcano, matrix(NA, 3, 3), "max"), "positive weight")
  expect_refusal(window_statistic(volcano, 3, "mode"), "`statistic`")
  expect_refusal(window_statistic(volcano, 3, "quantile"), "`probability`")
  expect_refusal(window_statistic(volcano, "3 km", "max"), "`resolution`")
})

test_that("a periodic window sees the field repeated", {
  withr::local_seed(5)
  x <- replace(round(8 * random_field(9, 40)), 50:55, NA)
  for (boundary in list("periodic", c("renormalize", "periodic"), c("periodic", "renormalize"))) {
    times <- ifelse(rep_len(boundary, 2) == "periodic", 3, 1)
    tiled <- matrix(1, times[1], times[2]) %x% x
    for (window in list(c(3, 7), kernel_disk(2.5))) {
      for (name in c("max", "sum", "median", "majority")) {
        want <- window_statistic(tiled, window, name, min_present = 0.7)
        want <- want[times[1] %/% 2 * 9 + 1:9, times[2] %/% 2 * 40 + 1:40]
        got <- window_statistic(x, window, name, min_present = 0.7, boundary = boundary)
        expect_equal(got, want)
      }
    }
  }
  total <- window_statistic(x, 99, "sum", na = "fill", boundary = "periodic")
  expect_equal(range(total), rep(sum(x, na.rm = TRUE), 2))
})

naive_majority <- function(values) {
  distinct <- sort(unique(values))
  distinct[which.max(tabulate(match(values, distinct)))]
}

test_that("the majority is the commonest value, and the lowest of a tie", {
  withr::local_seed(21)
  got <- window_statistic(rbind(c(5, 2, 2, 7, -1)), c(1, 3), "majority")
  expect_equal(got, rbind(c(2, 2, 2, -1, -1)))
  for (round in 1:120) {
    shape <- c(sample(c(1, 4, 13), 1), sample(c(1, 7, 41, 150), 1))
    values <- c(-Inf, 0, -0, Inf, stats::rnorm(500))[seq_len(sample(c(1, 4, 9, 30, 500), 1))]
    x <- matrix(values[sample(length(values), prod(shape), TRUE)], shape[1])
    x[stats::runif(length(x)) < sample(c(0, 0.3, 0.95), 1)] <- NA
    sides <- sample(c(1:5, 9, 35), 2, TRUE)
    window <- matrix(if (round %% 3 == 0) stats::runif(prod(sides))^2 else 1, sides[1], sides[2])
    na <- sample(c("omit", "fill", "propagate"), 1)
    least <- sample(c(0, 0, 0.4), 1)
    got <- expect_told(
      window_statistic(x, window, "majority", na = na, min_present = least),
      maybe = if (round %% 3 == 0) says_weights_unused
    )
    expect_identical(got, naive_statistic(x, window, naive_majority, na, least), label = round)
  }
})

test_that("the majority holds in km, on a plane and on the sphere", {
  skip_if_not_installed("terra")
  x <- withr::with_seed(3, matrix(sample(c(1:4, NA), 18 * 36, TRUE) + 0, 18))
  got <- window_statistic(x, kernel_disk("3 km"), "majority", resolution = c("1 km", "500 m"))
  expect_equal(got, naive_statistic(x, kernel_disk(c(3, 6)), naive_majority, "omit", 0))
  globe <- terra::rast(x, extent = terra::ext(-180, 180, -90, 90), crs = "EPSG:4326")
  angles <- terra::xyFromCell(globe, c(t(matrix(seq_along(x), 36)))) * pi / 180
  points <- cbind(cos(angles[, 2]) * cbind(cos(angles[, 1]), sin(angles[, 1])), sin(angles[, 2]))
  is_near <- tcrossprod(points) >= cos(2500 / 6371)
  want <- apply(is_near, 1, function(near) naive_majority(x[near]))
  got <- window_statistic(globe, kernel_disk("2500 km"), "majority", na = "fill", block_rows = 5)
  expect_equal(c(cells_of(got)), want)
})

test_that("the majority is terra's modal value, where there is no tie", {
  skip_if_not_installed("terra")
  x <- withr::with_seed(4, matrix(sample(c(1:5, NA), 600, TRUE) + 0, 20))
  want <- terra::focal(projected(x, 10), c(5, 7), "modal", na.rm = TRUE, na.policy = "omit")
  got <- window_statistic(x, c(5, 7), "majority")
  is_clear <- which(got == -window_statistic(-x, c(5, 7), "majority"))
  expect_gt(length(is_clear), 300)
  expect_equal(got[is_clear], cells_of(want)[is_clear])
})
