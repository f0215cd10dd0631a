skip_if_not_installed("terra")

test_that("a raster of categories gives the share of each", {
  codes <- replace(pattern(12, 9) %% 4 * 10, 20:24, NA)
  cover <- projected(codes, 30)
  levels(cover) <- data.frame(id = c(0, 10, 20, 30), cover = c("water", "forest", "town", "forest"))
  file <- withr::local_tempfile(fileext = ".tif")
  got <- smooth_field(
    cover, kernel_disk("60 m"), filename = file, block_rows = 5, progress = FALSE,
    wopt = list(datatype = "FLT8S")
  )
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
  terra::writeRaster(projected(codes, 30), plain <- file.path(dirname(file), "plain.tif"))
  on_disk <- raster::ratify(raster::raster(plain))
  expect_equal(raster::as.array(smooth_field(on_disk, kernel_box(3))), terra::as.array(shares))
  expect_refusal(smooth_field(raster::stack(on_disk, on_disk), kernel_box(3)), "one layer")
})

test_that("the majority keeps categories and colors, in memory and in a file", {
  codes <- replace(matrix(c(0, 10, 20, 255)[pattern(12, 9) %% 4 + 1], 12), 20:24, NA)
  cover <- projected(codes, 30)
  table <- data.frame(id = c(0, 10, 20, 255), cover = c("water", "forest", "forest", "town"))
  levels(cover) <- table
  terra::coltab(cover) <- data.frame(value = table$id, col = c("blue", "green", "green", "red"))
  want <- window_statistic(replace(codes, codes == 20, 10), 3, "majority")
  expect_true(255 %in% want && !identical(want, window_statistic(codes, 3, "majority")))
  for (file in c("", withr::local_tempfile(fileext = ".tif"))) {
    got <- expect_silent(
      window_statistic(cover, "90 m", "majority", filename = file, block_rows = 5, progress = FALSE)
    )
    expect_equal(matrix(terra::values(got), 12, byrow = TRUE), want)
    expect_equal(named_codes(got), list(list(values = table$id, labels = table$cover)))
    colors <- terra::coltab(got)[[1]]
    expect_equal(unlist(colors[colors[[1]] == 255, 2:4], use.names = FALSE), c(255, 0, 0))
  }
  expect_equal(terra::datatype(got), "INT1U")
  painted <- expect_silent(window_statistic(bare_codes(cover), 3, "majority"))
  expect_true(terra::has.colors(painted))
})

test_that("the majority keeps each layer's categories, whatever their codes", {
  codes <- pattern(12, 9) %% 3
  want <- window_statistic(codes, 3, "majority")
  for (step in c(300, 70000)) {
    cover <- projected(codes * step, 30)
    levels(cover) <- data.frame(id = 0:2 * step, cover = c("sea", "wood", "town"))
    for (x in list(cover, c(projected(codes / 4, 30), cover))) {
      file <- withr::local_tempfile(fileext = ".tif")
      got <- expect_silent(window_statistic(x, 3, "majority", filename = file))
      expect_equal(named_codes(got), named_codes(x))
      expect_equal(terra::values(got)[, "cover"], c(t(want)) * step)
    }
    expect_equal(cells_of(got[[1]]), want / 4)
  }
  skip_if_not_installed("raster")
  ratified <- raster::ratify(raster::raster(projected(codes, 30)))
  levels(ratified) <- list(cbind(raster::levels(ratified)[[1]], cover = c("sea", "wood", "town")))
  got <- window_statistic(ratified, 3, "majority")
  expect_equal(raster::as.matrix(got), want)
  expect_equal(as.character(raster::levels(got)[[1]][[2]]), c("sea", "wood", "town"))
})
