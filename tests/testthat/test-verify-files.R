skip_if_not_installed("terra")

test_that("packing, fill values, `missing` and `variable` are honored", {
  skip_if_not_installed("ncdf4")
  folder <- withr::local_tempdir()
  observed <- replace(patchy(0), 150:160, NA)
  cases <- data.frame(
    forecast = write_netcdf(list(rain = replace(patchy(5), 222, -3)), file.path(folder, "f.nc")),
    observed = write_netcdf(list(snow = patchy(9), rain = observed), file.path(folder, "o.nc"))
  )
  want <- fss(replace(patchy(5), 222, NA), observed, 1, 5)
  got <- expect_told(verify_files(cases, 1, 5, variable = "rain", missing = -3), warns_no_period)
  expect_same_scores(got, want)
  expect_refusal(verify_files(cases, 1, 5), "several variables: \"snow\", \"rain\"")
  expect_refusal(verify_files(cases, 1, 5, variable = "hail"), "`variable`.*\"hail\"")
})

test_that("bands are members, or cases once they are chosen", {
  folder <- withr::local_tempdir()
  members <- simplify2array(lapply(3:5, patchy))
  cases <- data.frame(
    forecast = write_tiff(members, file.path(folder, "f.tif")),
    observed = write_tiff(patchy(0), file.path(folder, "o.tif"))
  )
  want <- fss(members, patchy(0), 1, 3, ensemble = TRUE)$fss
  expect_equal(verify_files(cases, 1, 3, ensemble = TRUE)$fss, want)
  expect_equal(verify_files(cases, 1, 3, ensemble = TRUE, variable = 1:3)$fss, want)
  expect_refusal(verify_files(cases, 1, 3, variable = 2), "`variable`.*o.tif")
  expect_refusal(verify_files(cases, 1, 3), "several variables")
  write_tiff(members[, , 3:1], cases$observed)
  got <- verify_files(cases, 1, 3, variable = 1:2)
  expect_equal(got$layer, 1:2)
  expect_equal(got$fss, fss(members[, , 1:2], members[, , 3:2], 1, 3)$fss)
})

test_that("grids that differ fail their case, with the difference and the remedy", {
  cases <- local_archive(1)
  reason_on <- function(values, ...) {
    write_tiff(values, cases$forecast, ...)
    failure_reasons(verify_files(cases, 1, 3))
  }
  expect_match(reason_on(t(patchy(0))), "shape \\(19 x 24 and 24 x 19.*`regrid`")
  expect_match(reason_on(patchy(0), extent = terra::ext(1, 20, 0, 24)), "extent")
  expect_match(reason_on(patchy(0), crs = "EPSG:3857"), "projection")
  expect_equal(verify_files(cases, 1, 3, grid = "stored")$fss, fss(patchy(0), patchy(1), 1, 3)$fss)
})

test_that("windows, edges and masks lie on a file as they do on its array", {
  folder <- withr::local_tempdir()
  upside_down <- patchy(4)[24:1, ]
  cases <- data.frame(
    forecast = write_slices(upside_down, file.path(folder, "f.nc"), lat = 1:24),
    observed = write_slices(patchy(1), file.path(folder, "o.nc"))
  )
  settings <- list(
    thresholds = 1, sizes = 3, methods = first_methods, mask = patchy(7) > 0,
    window = function(size) matrix(1:8, 2), boundary = c("periodic", "zero")
  )
  expect_same_scores(
    expect_told(do.call(verify_files, c(list(cases), settings)), warns_no_period),
    do.call(verify_neighborhood, c(list(patchy(4), patchy(1)), settings))
  )
  reason <- failure_reasons(verify_files(cases, 1, 3, mask = t(patchy(7) > 0)), warns_no_period)
  expect_match(reason, "`mask`")
})

test_that("regridding takes the mean by overlap, or the nearest cell", {
  folder <- withr::local_tempdir()
  coarse <- patchy(2)
  write <- function(values, name, step) {
    centers <- function(count) 0.01 * step * (seq_len(count) - 0.5)
    path <- file.path(folder, name)
    write_slices(values, path, lon = centers(ncol(values)), lat = rev(centers(nrow(values))))
  }
  fine <- (patchy(5) + 0.01) %x% matrix(c(0, 1, 1, 2, 2, 0, 1, 1, 1), 3)
  cases <- data.frame(forecast = write(coarse, "f.nc", 3), observed = write(fine, "o.nc", 1))
  score <- function(...) expect_told(verify_files(cases, 1, 3, ...), warns_no_period)$fss
  expect_equal(score(grid = "forecast"), fss(coarse, patchy(5) + 0.01, 1, 3)$fss)
  expect_equal(score(grid = "forecast", regrid = "nearest"), fss(coarse, 2 * patchy(5), 1, 3)$fss)
  expect_equal(score(regrid = "nearest"), fss(coarse %x% matrix(1, 3, 3), fine, 1, 3)$fss)
})

test_that("a missing or corrupt file costs only its own case", {
  cases <- local_archive(5)
  unlink(cases$forecast[1])
  writeLines("not a raster", cases$observed[3])
  cut_short(cases$observed[4], 40)
  expect_warning(got <- verify_files(cases, 1, c(1, 5)), "3 of 5 cases failed")
  expect_equal(got$fss, archive_fss(c(2, 5)))
  expect_equal(attr(got, "failures")$case, c(1, 3, 4))
  expect_match(attr(got, "failures")$reason[1], "`forecast`.*no file")
  expect_warning(none <- verify_files(cases[1, ], 1, 3), "1 of 1")
  expect_identical(names(none), names(got))
  write_tiff(1 / patchy(0), cases$observed[5])
  expect_warning(verify_files(cases[c(2, 5), ], 1, 3, methods = "upscale"), "case 2.*infinite")
})

test_that("pairs that cannot mean much are scored with a warning", {
  folder <- withr::local_tempdir()
  file <- function(name, ...) write_slices(patchy(0), file.path(folder, name), ...)
  hour <- file("hour.nc", 3, 2)
  apart <- data.frame(forecast = file("apart.nc", 3, 2, lon = 100 + 1:19), observed = hour)
  expect_warning(verify_files(apart, 1, 3, grid = "observed"), "may not overlap")
  expect_warning(fss(read_fields(file("total.nc", 3, 0)), read_fields(hour), 1, 3), "3 h.*1 h")
  expect_refusal(verify_files(cbind(apart, member = 1), 1, 3, ensemble = "each"), "\"member\"")
})

test_that("a pair at other times is told of, and one of other lengths fails", {
  write <- function(name, ends) {
    write_slices(vapply(ends, patchy, patchy(0)), file.path(folder, name), ends)
  }
  folder <- withr::local_tempdir()
  pair <- function(ends) data.frame(forecast = write("f.nc", 1:2), observed = write("o.nc", ends))
  expect_told(
    verify_files(pair(2:3), 1, 3), warns_no_period, warning = "different times.*01:00.*02:00"
  )
  expect_match(failure_reasons(verify_files(pair(1:3), 1, 3)), "same cases.* has 2 .* has 3")
})
