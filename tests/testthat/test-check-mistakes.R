test_that("a size, a name or a path points to the function that is wanted", {
  expect_refusal(smooth_field(volcano, 3), "`kernel`.*kernel_box\\(3\\)")
  expect_refusal(smooth_field(volcano, "gaussian"), "`kernel`.*kernel_gaussian")
  expect_refusal(smooth_field(volcano, kernel_disk), "`kernel`.*kernel_disk")
  expect_refusal(kernel2dsmooth(volcano, K = c(3, 5)), "`K`.*kernel_box\\(c\\(3, 5\\)\\)")
  expect_refusal(detail_fields(volcano, c(3, 9)), "`kernels`.*kernel_box")
  expect_refusal(fss(volcano, volcano, 1, 3, window = 3), "`window`.*`sizes`")
  expect_refusal(smooth_field("dem.tif", kernel_box(3)), "`x`.*terra::rast")
  expect_refusal(fss("f.nc", "o.nc", 1, 3), "`forecast` names no file: \"f.nc\"")
  expect_refusal(fss("model", "radar", 1, "20 km"), "`forecast` names no file: \"model\"")
  expect_refusal(neighborhood_roc(volcano, "o.nc", 1, "20 km"), "`observed`.*read_fields")
  expect_refusal(fss(1:4, 1:4, 1, 3), "`forecast`.*matrix\\(\\)")
  expect_refusal(smooth_field(list(x = 1, y = 1, z = volcano), kernel_box(3)), "element `z`")
})

test_that("a table of points is not silently a field", {
  points <- transform(expand.grid(x = 1:5, y = 1:4), z = 1:20)
  tables <- list(
    points, as.matrix(points), stats::setNames(points, c("a", "b", "c")),
    stats::setNames(points[-3, 3:1], c("rain", "Lat", "Lon"))
  )
  for (table in tables) expect_warning(smooth_field(table, kernel_box(3)), "`x`.*table of points")
  expect_warning(fss(matrix(0, 20, 3), points, 1, 3), "`observed`.*table of points")
  expect_silent(smooth_field(as.data.frame(volcano), kernel_box(3)))
  expect_silent(make.SpatialVx(pattern(5, 4), pattern(5, 4), 1, loc = points[1:2]))
})

test_that("a call meant for verification::fss() is told so", {
  x <- clean_field()
  expect_refusal(fss(x, x), "verification::fss")
  expect_refusal(fss(x, x, 2), "verification::fss")
  expect_refusal(fss(x, x, 2, mean), "verification::fss")
  expect_refusal(fss(obs = x, pred = x, w = 2), "`pred`.*verification::fss")
})

test_that("the habits of terra::focal() get their equivalents", {
  skip_if_not_installed("terra")
  x <- terra::rast(volcano)
  expect_refusal(smooth_field(x, kernel_box(3), na.rm = TRUE), "`na.rm`.*`na` says")
  expect_refusal(smooth_field(x, kernel_box(3), datatype = "FLT4S"), "the list `wopt`")
  expect_refusal(window_statistic(x, 3, "modal"), "`statistic`.*\"majority\"")
  expect_refusal(smooth_field(x, 500), "not 500. See [?]kernels.*500 m")
})

test_that("thresholds named for the sides, or shaped like the field, point to the right call", {
  score <- function(thresholds) fss(patchy(3), patchy(0), thresholds, 3)
  got <- expect_told(
    score(c(forecast = 0.5, observed = 1)), warning = "list\\(forecast = , observed = "
  )
  expect_equal(got$fss, score(c(0.5, 1))$fss)
  expect_told(score(1 + (row(patchy(0)) > 12)), warning = "24 x 19.*varies by cell")
  expect_silent(score(c(light = 0.5, heavy = 2)))
})

test_that("a probability is not silently an amount", {
  probability <- neighborhood_probability(small_ensemble(), 1, 3)
  expect_told(fss(probability, patchy(0), 1, 3), warning = "`probability`.*`ensemble = TRUE`")
})
