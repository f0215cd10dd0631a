skip_if_not_installed("terra")

test_that("a file keeps the values, geometry, names and times", {
  x <- test_raster()
  file <- file.path(withr::local_tempdir(), "smooth.tif")
  expect_output(smooth <- smooth_field(x, kernel_disk(2), filename = file, block_rows = 5), "100%")
  for (result in list(smooth, terra::rast(file), detail_fields(x, list(kernel_disk(2)))$smooth)) {
    expect_true(terra::compareGeom(result, x))
    expect_identical(names(result), names(x))
    expect_identical(terra::time(result), terra::time(x))
    expect_equal(terra::as.array(result), smooth_field(terra::as.array(x), kernel_disk(2)))
  }
})

test_that("a file is replaced only on request, and only by a whole one", {
  x <- test_raster()
  folder <- withr::local_tempdir()
  file <- file.path(folder, "smooth.tif")
  write <- function(x, ...) {
    smooth_field(x, kernel_box(1), filename = file, block_rows = 4, progress = FALSE, ...)
  }
  broken <- terra::rast(replace(pattern(23, 9), 43, Inf))
  expect_refusal(write(broken), "\\[20, 2\\]")
  expect_length(list.files(folder, all.files = TRUE, no.. = TRUE), 0)
  written <- write(x)
  expect_refusal(write(2 * x), "overwrite")
  expect_refusal(write(written, overwrite = TRUE), "differ from the file")
  expect_refusal(write(broken, overwrite = TRUE), "infinite")
  expect_equal(terra::as.array(terra::rast(file)), terra::as.array(x))
  expect_equal(terra::as.array(write(2 * x, overwrite = TRUE)), 2 * terra::as.array(x))
})

test_that("months are kept", {
  x <- test_raster()
  terra::time(x, tstep = "yearmonths") <- as.Date(c("2020-01-15", "2020-12-15"))
  expect_identical(terra::time(smooth_field(x, kernel_box(3))), terra::time(x))
})

test_that("a NetCDF file is not replaced by one of its variables, and its losses are told", {
  skip_if_not_installed("ncdf4")
  file <- write_netcdf(list(a = patchy(0), b = patchy(1)), withr::local_tempfile(fileext = ".nc"))
  smooth <- function(x) smooth_field(x, kernel_box(3), filename = file, overwrite = TRUE)
  expect_refusal(smooth(terra::rast(file, "a")), "differ from the file")
  # Whether the times are lost too depends on terra's version.
  expect_warning(smooth(test_raster()), "did not keep the layer names")
})

test_that("an overwrite takes the old file's sidecars with it, and no one else's", {
  folder <- withr::local_tempdir()
  file <- file.path(folder, "cover.tif")
  write_tiff(pattern(5, 4), file)
  stale <- paste0(file, c(".vat.dbf", ".vat.cpg", ".json", ".aux.json", ".aux.xml", ".ovr"))
  file.create(c(stale, file.path(folder, "cover.prj")))
  smooth_field(terra::rast(pattern(5, 4)), kernel_box(3), filename = file, overwrite = TRUE)
  expect_setequal(list.files(folder), c("cover.tif", "cover.prj"))

  grid <- file.path(folder, "grid.asc")
  terra::writeRaster(terra::rast(pattern(5, 5), crs = "EPSG:3857"), grid)
  expect_told(
    smooth_field(terra::rast(pattern(5, 5)), kernel_box(3), filename = grid, overwrite = TRUE),
    warning = "did not keep the precision"
  )
  expect_false(file.exists(file.path(folder, "grid.prj")))
})

test_that("Ctrl-C inside terra's write is an interrupt, and leaves no file", {
  folder <- withr::local_tempdir()
  output <- run_interruptible(bquote({
    x <- terra::rast(volcano)
    press <- quote(tools::pskill(Sys.getpid(), tools::SIGINT))
    trace("writeValues", press, where = asNamespace("terra"), print = FALSE)
    write <- function() {
      path <- file.path(.(folder), "a.tif")
      smoothier::smooth_field(x, diag(3), filename = path, block_rows = 2, progress = FALSE)
    }
    cat(tryCatch(class(write()), interrupt = function(condition) "stopped"))
  }))
  expect_identical(output[length(output)], "stopped")
  expect_length(list.files(folder, all.files = TRUE, no.. = TRUE), 0)
})
