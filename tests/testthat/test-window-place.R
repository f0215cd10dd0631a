skip_if_not_installed("terra")

extents <- list(
  globe = c(-180, 180, -90, 90), poles = c(0, 360, -97.5, 97.5), region = c(160, 200, 40, 85),
  nearly_round = c(0, 340, -60, 70)
)

test_that("means on the sphere are those of the definition, whole or in blocks", {
  set.seed(3)
  x <- matrix(stats::rnorm(13 * 17), 13)
  for (extent in extents) {
    cell <- 111 * diff(extent[3:4]) / 13
    for (make in list(kernel_box, kernel_disk, kernel_gaussian, kernel_epanechnikov)) {
      for (field in list(x, replace(x, sample(length(x), 60), NA))) {
        kernel <- make(paste(cell * stats::runif(1, 1, sample(c(3, 20), 1)), "km"))
        got <- smooth_field(on_globe(field, extent), kernel, block_rows = sample(c(2, 13), 1))
        expect_equal(cells_of(got), naive_on_sphere(field, extent, kernel), tolerance = 1e-10)
      }
    }
  }
})

test_that("zeros go on beyond a region, and other edges are refused", {
  x <- replace(pattern(6, 8), 9:11, NA)
  world <- matrix(0, 36, 72)
  world[3:8, 1:8] <- x
  for (kernel in list(kernel_disk("2100 km"), kernel_gaussian("500 km"), kernel_box("1900 km"))) {
    got <- smooth_field(on_globe(x, c(-180, -140, 50, 80)), kernel, "zero")
    expect_equal(cells_of(got), cells_of(smooth_field(on_globe(world), kernel))[3:8, 1:8])
  }
  expect_refusal(smooth_field(on_globe(x), kernel_box("9000 km"), "reflect"), "`boundary`")
  constant <- on_globe(world * 0 + 0.1)
  expect_setequal(cells_of(smooth_field(constant, kernel_disk("999 km"))), c(0.1, NA))
  expect_refusal(smooth_field(on_globe(1 / world), kernel_disk("999 km")), "\\[1, 1\\] is infinite")
})

test_that("statistics on the sphere wrap, and take their cells alike", {
  x <- replace(pattern(13, 17), 30:40, NA)
  kernel <- kernel_disk("3100 km")
  for (name in c("max", "mean", "median")) {
    want <- naive_on_sphere(x, extents$globe, kernel, function(values, weights) get(name)(values))
    expect_equal(cells_of(window_statistic(on_globe(x), kernel, name, block_rows = 3)), want)
  }
})

test_that("a tapered window on the sphere is its cells of half weight", {
  x <- on_globe(pattern(13, 17))
  sum_in <- function(make, km) cells_of(window_statistic(x, make(paste(km, "km")), "sum"))
  tapered_sum_in <- function(make, km) expect_told(sum_in(make, km), says_weights_unused)
  expect_equal(tapered_sum_in(kernel_gaussian, 3000), sum_in(kernel_disk, 3000 * sqrt(2 * log(2))))
  expect_equal(tapered_sum_in(kernel_epanechnikov, 5000), sum_in(kernel_disk, 5000 / sqrt(2)))
})

test_that("a missing cell on the sphere spreads as far as the window, in a field too", {
  x <- replace(pattern(13, 17), 100, NA)
  kernel <- kernel_disk("3100 km")
  near <- naive_on_sphere(0 + is.na(x), extents$globe, kernel) > 0
  want <- replace(naive_on_sphere(x, extents$globe, kernel), near, NA)
  expect_equal(cells_of(smooth_field(on_globe(x), kernel, na = "propagate")), want)
  cells <- sphere_cells(x, extents$globe)
  path <- write_slices(x, withr::local_tempfile(), lon = cells$lon[1, ], lat = cells$lat[, 1])
  expect_equal(as.array(smooth_field(read_fields(path), kernel, na = "propagate")), want)
})

test_that("scores on the sphere weigh each cell by its area, from rasters, fields and files", {
  fields <- list(patchy(3), replace(patchy(0), 100:110, NA))
  kernel <- kernel_disk("1500 km")
  means <- function(x) naive_on_sphere(x + 0 * fields[[2]], extents$globe, kernel)
  py <- means(fields[[1]] >= 1)
  px <- means(fields[[2]] >= 1)
  mean_of <- function(x) stats::weighted.mean(x, sphere_cells(px, extents$globe)$area, na.rm = TRUE)
  score <- function(verify, ...) {
    verify(..., 1, "3000 km", methods = first_methods, window = "disk")
  }
  got <- score(verify_neighborhood, on_globe(fields[[1]]), on_globe(fields[[2]]))
  expect_equal(got$fss, 1 - mean_of((py - px)^2) / mean_of(py^2 + px^2))
  expect_equal(got$base_rate, mean_of(fields[[2]] >= 1))
  expect_equal(got$pragmatic_bs, mean_of((py - (fields[[2]] >= 1))^2))
  expect_equal(got$mincvr_pod, mean_of(px > 0 & py > 0) / mean_of(px > 0))
  expect_equal(got$upscale_rmse, sqrt(mean_of((means(fields[[1]]) - means(fields[[2]]))^2)))
  roc <- neighborhood_roc(on_globe(fields[[1]]), on_globe(fields[[2]]), 1, "3000 km")
  expect_equal(roc$base_rate, got$base_rate)

  cells <- sphere_cells(px, extents$globe)
  paths <- file.path(withr::local_tempdir(), c("f.nc", "o.nc"))
  Map(write_slices, fields, paths, MoreArgs = list(lon = cells$lon[1, ], lat = cells$lat[, 1]))
  expect_same_scores(score(verify_neighborhood, read_fields(paths[1]), read_fields(paths[2])), got)
  cases <- data.frame(forecast = paths[1], observed = paths[2])
  expect_same_scores(expect_told(score(verify_files, cases), warns_no_period), got)
  probability <- neighborhood_probability(read_fields(paths[2]), 1, "3000 km", window = "disk")
  expect_equal(as.array(probability), px)
})
