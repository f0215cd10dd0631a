# rlang and cli change how they print an error, so a snapshot has only its classes and message.
show_error <- function(code) {
  error <- expect_told(tryCatch(code, error = identity), maybe = says_matched)
  text <- gsub(paste0(normalizePath(".", "/"), "/"), "", conditionMessage(error), fixed = TRUE)
  cat(toString(grep("^smoothier_", class(error), value = TRUE)), text, sep = "\n")
}

test_that("errors about arrays and tables have a kind and a clear message", {
  x <- patchy(0)
  expect_snapshot({
    show_error(fss(x, x, 1, 4))
    show_error(fss(x, t(x), 1, 3))
    show_error(fss(x, x, 1, "20 km"))
    show_error(neighborhood_crps(x, replace(x, 26, Inf), 3))
    show_error(smooth_field(x * 0 + 1e308, matrix(1, 3, 3)))
    show_error(agreement_scales(x, limit = 3))
    show_error(Fourier2d(x, c(1e5, 1e5)))
    show_error(pool_scores(data.frame(threshold = 1, size = 3)))
  })
})

test_that("errors about files have a kind and a clear message", {
  skip_on_os("windows")
  skip_if_not_installed("terra")
  withr::local_dir(withr::local_tempdir())
  write_slices(patchy(0), "early.nc", 1, 0, 0)
  write_slices(patchy(0), "late.nc", 3, 0, 0)
  write_slices(patchy(0), "radar.nc", 1, 0)
  write_slices(patchy(0), "tomorrow.nc", 25, 24)
  file.create("empty.tif")
  matched(verify_archive("early.nc", "radar.nc", 1, 3, checkpoint = "kept"))
  gauge <- data.frame(lon = 1, lat = 1, valid_time = "2025-01-01 01:00", observed = 1)
  gauge <- rbind(gauge, transform(gauge, valid_time = "2025-01-01 03:00"))
  expect_snapshot({
    show_error(read_fields("absent.nc"))
    show_error(read_fields("radar.nc", variable = "snow"))
    show_error(read_fields("radar.nc", units = "K"))
    show_error(verify_archive("early.nc", "tomorrow.nc", 1, 3))
    show_error(verify_archive("early.nc", "radar.nc", 2, 3, checkpoint = "kept"))
    show_error(verify_stations(c("early.nc", "late.nc"), gauge, 1, 3))
    show_error(smooth_field(terra::rast(patchy(0)), kernel_box(3), filename = "empty.tif"))
    show_error(gdal_slices("empty.tif"))
  })
})

test_that("errors about the machine have a kind and a clear message", {
  failure <- function(kind) structure(list(kind = kind, details = 2^29), class = "failure")
  expect_snapshot({
    show_error(engine_result(failure("memory")))
    show_error(engine_result(failure("panic")))
    show_error(check_installed("not.a.package", "for its points"))
  })
})

test_that("an error in an argument names the call that failed", {
  error <- expect_error(pool_scores(fss(patchy(0), patchy(1), 1, 2)), class = "smoothier_error")
  expect_identical(error$call, quote(fss()))
})

test_that("a count in a message is written in full", {
  expect_equal(count_of(1, "row"), "1 row")
  expect_equal(count_of(1e5, "row"), "100000 rows")
})
