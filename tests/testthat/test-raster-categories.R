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

test_that("the codes of classes are not averaged without a word", {
  codes <- pattern(12, 9) %% 3 * 10 + 10
  painted <- projected(codes, 30)
  terra::coltab(painted) <- data.frame(value = 1:3 * 10, col = c("blue", "green", "red"))
  expect_warning(smooth_field(painted, kernel_box(3)), "`x` has a color table")
  expect_warning(window_statistic(painted, 3, "mean"), "`x` has a color table")
  shares <- expect_silent(smooth_field(terra::as.factor(painted), kernel_box(3)))
  expect_equal(cells_of(shares[["20"]]), smooth_field(codes == 20, kernel_box(3)))

  cover <- projected(codes, 30)
  levels(cover) <- data.frame(id = c(20, 30), cover = c("forest", "town"))
  expect_warning(smooth_field(cover, kernel_box(3), block_rows = 4), "no category \\(10\\)")
  file <- file.path(withr::local_tempdir(), "cover.tif")
  terra::writeRaster(cover, file)
  expect_warning(read_fields(file), "holds categories")

  skip_if_not_installed("raster")
  ratified <- raster::ratify(raster::raster(projected(codes, 30)))
  expect_equal(raster::as.array(smooth_field(ratified, kernel_box(3))), terra::as.array(shares))
  levels(ratified) <- list(cbind(raster::levels(ratified)[[1]], cover = c("sea", "wood", "town")))
  expect_named(smooth_field(ratified, kernel_box(3)), c("sea", "wood", "town"))
})
