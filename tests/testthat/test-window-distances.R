skip_if_not_installed("terra")

test_that("distances are read in any length, and anything else is named", {
  distances <- c("25 km", "500m", "1e3 Metres", "2 mi")
  expect_equal(as_kilometres(distances, "x"), c(25, 0.5, 1, 3.218688))
  expect_refusal(kernel_disk("2 degrees"), "`radius`.*Degrees are no distance")
  expect_refusal(kernel_box("3 parsecs"), "\"parsecs\" is unknown")
  expect_refusal(kernel_box("3"), "leave out the quotes")
  expect_refusal(kernel_gaussian("-1 km"), "`sigma`")
  expect_refusal(smooth_field(volcano, kernel_box("1 km")), "`resolution`")
  expect_refusal(smooth_field(terra::rast(volcano), kernel_box("1 km")), "no projection")
  expect_refusal(smooth_field(volcano, "1 km"), "kernel_box\\(\"1 km\"\\)")
  skip_if_not_installed("units")
  expect_equal(kernel_box(units::set_units(1500, "m")), kernel_box("1.5 km"))
})

test_that("on a projected grid a distance is its cells along each dimension", {
  x <- replace(patchy(0), 40:50, NA)
  expect_same <- function(distant, in_cells) {
    want <- smooth_field(x, in_cells)
    expect_equal(cells_of(smooth_field(projected(x, c(100, 300)), distant)), want)
    expect_equal(smooth_field(x, distant, resolution = c("100 m", "300 m")), want)
  }
  expect_same(kernel_box("600 m"), kernel_box(c(7, 3)))
  expect_same(kernel_gaussian("300 m"), kernel_gaussian(c(3, 1)))
  expect_same(kernel_gaussian(c("600 m", "100 m"), 90), kernel_gaussian(c(1, 2)))
  expect_same(kernel_disk("450 m"), kernel_disk(c(4.5, 1.5)))
  expect_same(kernel_epanechnikov("600 m"), kernel_epanechnikov(c(6, 2)))
  in_feet <- projected(x, 100, "EPSG:2263")
  expect_equal(cells_of(smooth_field(in_feet, kernel_box("160 m"))), smooth_field(x, kernel_box(5)))
  expect_message(got <- smooth_field(x, kernel_box("5 m"), resolution = "1 km"), "one cell")
  expect_equal(got, x)
})

test_that("an ellipse has the areas of fine sampling", {
  fine <- function(radius, reach) (seq_len(200 * (2 * reach + 1)) - 0.5) / 200 - reach - 0.5
  inside <- outer((fine(3.2, 3) / 3.2)^2, (fine(0.9, 1) / 0.9)^2, "+") <= 1
  areas <- tapply(inside, list((row(inside) - 1) %/% 200, (col(inside) - 1) %/% 200), sum)
  expect_equal(kernel_disk(c(3.2, 0.9)), unname(areas / sum(areas)), tolerance = 1e-3)
})

test_that("a rotated or curvilinear grid has its median spacing, if that is even", {
  degrees <- 180 / pi / 6371
  curved <- function(lat) {
    list(shape = c(3, 2), lon = rep(c(0, 4 * degrees), 3), lat = rep(lat, each = 2))
  }
  expect_equal(grid_geometry(curved(2:0 * 3 * degrees), NULL)$spacing, c(3, 4), tolerance = 1e-6)
  expect_refusal(grid_geometry(curved(c(0.05, 0.02, 0)), NULL), "spacing varies by 20%")
  rotated <- list(shape = c(3, 2), x = 0:1 * degrees, y = 1:-1 * degrees, crs = "+proj=ob_tran")
  expect_equal(grid_geometry(rotated, NULL)$spacing, c(1, 1), tolerance = 1e-6)
})

test_that("scores in km are those in cells, and say their unit", {
  for (window in c("box", "disk", "gaussian")) {
    score <- function(...) verify_neighborhood(patchy(3), patchy(0), 1, ..., window = window)
    got <- score(c("6 km", "10000 m"), c("fss", "upscale"), resolution = "2 km")
    expect_equal(got$size, c(6, 10))
    expect_equal(got[-(3:4)], score(c(3, 5), c("fss", "upscale"))[-3])
  }
  got <- verify_neighborhood(patchy(3), patchy(0), 1, "7 km", "mincvr", resolution = "2 km")
  expect_equal(got$mincvr_ets, verify_neighborhood(patchy(3), patchy(0), 1, 3, "mincvr")$mincvr_ets)
  expect_equal(pool_scores(rbind(got, got))$size_unit, "km")
  expect_refusal(pool_scores(rbind(got, transform(got, size_unit = "cells"))), "must not mix")
})

test_that("min_present blanks or leaves out the cells with too few neighbors", {
  x <- replace(patchy(0), c(30:36, 55:60, 80:84), NA)
  shares <- window_statistic(0 + !is.na(x), 3, "sum") / 9
  got <- smooth_field(x, kernel_box(3), na = "fill", min_present = 6 / 9)
  expect_equal(got, replace(smooth_field(x, kernel_box(3), na = "fill"), shares < 0.6, NA))
  score <- function(...) verify_neighborhood(patchy(3), x, 1, ..., boundary = "renormalize")
  for (methods in list(c("fss", "fuzzy"), "upscale")) {
    got <- score(c(1, 3), methods, min_present = 0.6)
    want <- rbind(score(1, methods), score(3, methods, mask = shares > 0.6))
    expect_same_scores(got, want, also = "settings")
  }
})

test_that("tables in km and in cells can be joined, but not pooled", {
  cells <- fss(patchy(1), patchy(0), 1, 3)
  both <- rbind(cells, NULL, fss(patchy(1), patchy(0), 1, "3 km", resolution = "1 km"))
  expect_equal(both$size_unit, c("cells", "km"))
  expect_refusal(pool_scores(both), "must not mix")
  expect_equal(pool_scores(both[1, ])$fss, cells$fss)
})

test_that("a units object may be any length", {
  skip_if_not_installed("units")
  expect_equal(as_kilometres(units::set_units(2, "Mm"), "x"), 2000)
  expect_equal(as_kilometres(units::set_units(1000, "yd"), "x"), 0.9144)
})

test_that("a function may make the windows for sizes in km", {
  score <- function(...) fss(patchy(3), patchy(0), 1, ...)$fss
  got <- score("6 km", window = kernel_epanechnikov, resolution = "2 km")
  expect_equal(got, score(3, window = kernel_epanechnikov))
  expect_refusal(score("6 km", window = function(size) diag(3), resolution = "2 km"), "`window`")
})
