skip_if_not_installed("terra")

test_that("a raster of categories gives the share of each", {
  codes <- replace(pattern(12, 9) %% 4 * 10, 20:24, NA)
  cover <- projected(codes, 30)
  levels(cover) <- data.frame(id = c(0, 10, 20, 30), cover = c("water", "forest", "town", "forest"))
  file <- withr::local_tempfile(fileext = ".tif")
  got <- smooth_field(cover, kernel_disk("60 m"), filename = file, block_rows = 5, progress = FALSE)
  expect_named(got, c("water", "forest", "town"))
  expect_equal(cells_of(got$forest), smooth_field(codes == 10 | codes == 30, kernel_disk(2)))
  expect_equal(cells_of(sum(got)), 1 + 0 * codes)
  expect_true(terra::is.factor(cover))
  expect_refusal(window_statistic(cover, 3, "mean"), "categories")
})
