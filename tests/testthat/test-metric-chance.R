# The FSS of chance from its definition. `fraction_of` is linear in a field, so the weight that each
# window gives to one cell is the fraction of an event in that cell alone.
naive_chance <- function(observed, fraction_of, scored = !is.na(observed), areas = 1) {
  weights <- vapply(which(!is.na(observed)), FUN.VALUE = c(observed), function(cell) {
    c(fraction_of(replace(0 * observed, cell, 1)))
  })
  total <- function(values) sum((areas * values)[scored])
  events <- (observed >= 1) + 0
  rate <- total(events) / total(1 + 0 * events)
  seen <- c(fraction_of(events))
  mean <- rate * rowSums(weights)
  2 * total(mean * seen) / total(seen^2 + mean^2 + rate * (1 - rate) * rowSums(weights^2))
}

test_that("the FSS of chance follows from the weights of every kind of window", {
  withr::local_seed(1)
  observed <- matrix(rexp(9 * 8), 9)
  kernels <- list(box = kernel_box(5), disk = kernel_disk(2.5))
  for (gaps in list(NULL, c(3, 4, 40))) {
    observed[gaps] <- NA
    for (window in names(kernels)) {
      for (boundary in c("zero", "renormalize", "periodic")) {
        got <- verify_neighborhood(
          matrix(0, 9, 8), observed, 1, 5, "random", window = window, boundary = boundary
        )
        fraction_of <- function(x) smooth_field(x, kernels[[window]], boundary, "omit")
        expect_equal(got$random_fss, naive_chance(observed, fraction_of), tolerance = 1e-10)
      }
    }
  }
})

test_that("on the sphere, the FSS of chance weighs cells by their areas", {
  withr::local_seed(2)
  lat <- seq(70, 38, -4)
  on_sphere <- function(x) as_field(x, seq(0, 28, 4), lat, "EPSG:4326")
  observed <- replace(matrix(rexp(9 * 8), 9), 20, NA)
  areas <- sinpi((lat + 2) / 180) - sinpi((lat - 2) / 180)
  for (kernel in list(kernel_disk, kernel_gaussian, kernel_epanechnikov)) {
    got <- verify_neighborhood(
      on_sphere(observed), on_sphere(observed), 1, "700 km", "random", window = kernel
    )
    fraction_of <- function(x) {
      as.double(smooth_field(on_sphere(x), kernel("700 km"), "zero", "omit"))
    }
    want <- naive_chance(observed, fraction_of, areas = areas)
    expect_equal(got$random_fss, want, tolerance = 1e-10)
  }
})

test_that("the FSS of chance is the pooled FSS of simulated noise, in each region", {
  withr::local_seed(3)
  observed <- patchy(0)
  regions <- list(north = row(observed) <= 12, all = observed >= 0)
  sizes <- c(1, 5, 15)
  chance <- verify_neighborhood(observed, observed, 1, sizes, "random", regions = regions)
  for (name in names(regions)) {
    expected <- chance[chance$region == name, ]
    noise <- array(runif(24 * 19 * 3000) < expected$base_rate[1], c(24, 19, 3000))
    scores <- fss(noise, array(observed, dim(noise)), 1, sizes, mask = regions[[name]])
    expect_equal(pool_scores(scores)$fss, expected$random_fss, tolerance = 0.01)
  }
})

test_that("a size that does not beat chance is not useful, and plots draw chance", {
  withr::local_seed(4)
  observed <- matrix(runif(60 * 60) < 0.2, 60)
  forecast <- matrix(runif(60 * 60) < 0.14, 60)
  scores <- verify_neighborhood(forecast, observed, 1, c(9, 21), c("fss", "random"))
  expect_equal(useful_scale(fss(forecast, observed, 1, c(9, 21)))$size, 9)
  expect_equal(useful_scale(scores)$size, NA_real_)
  skip_if_not_installed("ggplot2")
  points <- ggplot2::autoplot(scores)$data
  expect_equal(points$estimate[points$FSS == "chance"], scores$random_fss)
  expect_equal(unique(points$score), "fss")
})
