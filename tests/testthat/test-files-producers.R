producer_path <- function(name) {
  test_path("fixtures", "producers", name)
}

ramp <- matrix(0:47 + 0, 6, byrow = TRUE)

# The minutes of some times after a `start` on the fixtures' day.
minutes_after <- function(times, start) {
  as.double(times - as.POSIXct(paste("2025-06-01", start), "UTC"), units = "mins")
}

test_that("KNMI's no echo is dry, so that rain everywhere has false alarms", {
  radar <- wet <- read_fields(producer_path("knmi-echo.h5"))
  # pysteps reads this file's 32 zeros as -32 dBZ, and only its 8 cells of 255 as missing.
  expect_equal(c(sum(radar == -32, na.rm = TRUE), sum(is.na(radar))), c(32, 8))
  wet[] <- 35
  expect_equal(fss(wet, radar, 20, 1)$fss, 1 / 3)
})

test_that("a corrected reading is never served from an older cache", {
  revision <- function(path) list_paths(path, "paths")$slices$revision[1]
  corrected <- c(
    "knmi-echo.h5", "odim-roomy.h5", "odim-swapped.h5", "odim-rotated.h5", "pysteps.nc"
  )
  for (name in corrected) expect_equal(revision(producer_path(name)), 1, label = name)
  expect_equal(revision(weather_path("knmi.h5")), 0)
})

test_that("an ODIM dataset that lies ahead is a forecast, and a scan is not", {
  times <- function(name) {
    fields <- list_fields(producer_path(paste0("odim-", name, ".h5")))
    c(minutes_after(fields$valid_time, "01:00"), 60 * fields$lead)
  }
  expect_equal(times("step"), c(30, 30))
  expect_equal(times("five-minutes"), c(5, 5))
  expect_equal(times("amount-step"), c(10, 10))
  expect_equal(times("scan"), c(0, NA))
})

test_that("ODIM's heights, projections and corners are read as their version means them", {
  expect_equal(bare_array(read_fields(producer_path("odim-top.h5"), units = "km")), ramp / 10)
  expect_refusal(read_fields(producer_path("odim-swapped.h5")), "corners that contradict")
  expect_refusal(read_fields(producer_path("odim-1.h5")), "from before ODIM 2")
  skip_if_not_installed("terra")
  # pyproj gives these places for the middle of each grid.
  middles <- list("odim-epsg.h5" = c(25, 62), "odim-rotated.h5" = c(-40, 68))
  for (name in names(middles)) {
    field <- read_fields(producer_path(name))
    expect_equal(bare_array(field), ramp)
    raster <- terra::rast(field)
    middle <- t(colMeans(terra::crds(raster)))
    place <- terra::project(middle, terra::crs(raster), "EPSG:4326")
    expect_equal(c(place), middles[[name]], tolerance = 1e-5, label = name)
  }
})

test_that("HDF5 chunks with room to grow have h5py's values, or are refused by name", {
  expect_equal(bare_array(read_fields(producer_path("odim-roomy.h5"))), ramp)
  unwritten <- row(ramp) > 4 & col(ramp) > 6
  packed <- read_fields(producer_path("odim-roomy-packed.h5"))
  expect_equal(bare_array(packed), replace(ramp, unwritten, NA))
  expect_refusal(read_fields(producer_path("roomy.nc")), "maxshape")
})

test_that("zeros may follow a compressed stream, and nothing else", {
  expect_equal(c(read_fields(producer_path("padded.grib2.gz"))), rep(2, 48))
  expect_equal(bare_array(read_fields(producer_path("padded.grib1.bz2"))), ramp)
  path <- withr::local_tempfile()
  padded <- readBin(producer_path("padded.grib2.gz"), "raw", 1e4)
  writeBin(c(padded, charToRaw("not a stream")), path)
  expect_refusal(read_fields(path), "gzip stream")
})

test_that("pysteps' and wgrib2's files have their runs, and pysteps' a regular grid", {
  expect_equal(unique(list_fields(producer_path("pysteps.nc"))$lead), 1:6 / 6)
  expect_equal(list_fields(producer_path("wgrib2.nc"))$lead, 6)
  grid <- attr(read_fields(producer_path("pysteps-stereographic.nc")), "grid")
  expect_equal(grid$x, 1000 * (300.5 + 0:7))
  expect_match(grid$crs, "+a=6378137 +b=6356752", fixed = TRUE)

  # wgrib2 gives only the earliest start if a file has several runs.
  skip_if_not_installed("ncdf4")
  path <- withr::local_tempfile()
  file.copy(producer_path("wgrib2.nc"), path, copy.mode = FALSE)
  file <- ncdf4::nc_open(path, write = TRUE)
  ncdf4::ncatt_put(file, "time", "reference_time_type", 0)
  ncdf4::nc_close(file)
  expect_identical(list_fields(path)$lead, NA_real_)
})

test_that("IMERG from NASA's subsetter has the period of its header", {
  path <- write_slices(patchy(0), withr::local_tempfile(), c(11, 11.5), units = "mm/hr")
  file <- ncdf4::nc_open(path, write = TRUE)
  ncdf4::ncatt_put(file, 0, "Original_Producer_Metadata_FileHeader", paste0(
    "StartGranuleDateTime=2025-01-01T11:00:00.000Z;\n",
    "StopGranuleDateTime=2025-01-01T11:29:59.999Z;\n"
  ))
  ncdf4::nc_close(file)
  fields <- list_fields(path)
  expect_equal(format(fields$valid_time, "%H:%M"), c("11:30", "12:00"))
  expect_equal(fields$period, c(0.5, 0.5))
})

test_that("GRIB parameters have the names and units of the whole tables", {
  for (graupel in c("tgrp", "grib2_0_1_75")) {
    total <- paste("tirf + tsnowp +", graupel)
    field <- read_fields(producer_path("arome.grib2"), total, period = "1 h", units = "mm")
    expect_equal(c(field), rep(2, 96))
  }
  expect_equal(c(read_fields(producer_path("harmonie.grib1"), units = "cm")), rep(0.2, 48))
  fields <- list_fields(producer_path("tables.grib1"))
  expect_equal(fields$variable, c("10fg3", "t", "tp", "msl", "rain", "stl2"))
  expect_equal(fields$units, c("m s-1", "K", "kg m-2", "Pa", NA, "K"))
  expect_equal(fields$statistic[1:4], c("maximum", "instant", "sum", "mean"))
  expect_equal(minutes_after(fields$valid_time, "12:00") / 60, c(6, 0, 0, 0, 1, 1))
  expect_equal(fields$period, c(3, 0, 1, NA, 0, 0))
  # Only the temperatures that earlier releases knew have their thresholds in Celsius.
  scores <- matched(fss(fields[6, ], fields[6, ], 24, 1))
  expect_equal(c(scores$units, scores$observed_events), c("K", "24"))
})

test_that("a running total that falls by more than its packing gets a warning", {
  path <- producer_path("totals-fall.grib2")
  expect_warning(
    amounts <- read_fields(path, period = "3 h"), "falls by up to 4[89].*3 h up to 2025-06-01 09:00"
  )
  expect_equal(amounts[1, 1, ], c(30, 30, 0, 10))
  expect_no_warning(read_fields(producer_path("totals-rounded.grib2"), period = "3 h"))

  totals <- function(fall, units = "mm", scale = 1) {
    values <- scale * c(patchy(0) + 5, patchy(0) + 5 - fall)
    write_slices(array(values, c(24, 19, 2)), tempfile(), 1:2, c(0, 0), 0, units)
  }
  radar <- write_slices(patchy(0), withr::local_tempfile(), 1:2, 0:1)
  checkpoint <- withr::local_tempdir()
  score <- function(path) {
    verify_archive(path, radar, 1, 1, period = "1 h", checkpoint = checkpoint)
  }
  matched(score(totals(0.04)))
  fallen <- totals(0.5, "m", 0.001)
  for (told in list(NULL, "Took 2 of 2")) {
    matched(score(fallen), told, warning = "falls by up to 0.5 mm")
  }
})

test_that("one of several rates does not stand for an amount in silence", {
  total <- producer_path("total-1h.grib2")
  rates <- list_fields(producer_path("rates.nc"))
  score <- function(observed) verify_archive(total, observed, 1, 1)
  matched(score(rates), warning = "a rate every 30 min.*set_periods")
  matched(score(set_periods(rates, "30 min")))
  matched(score(rates[c(1, 3), ]))
})

test_that("paths, rasters, stars objects and arrays of the same data score alike", {
  for (package in c("terra", "stars")) skip_if_not_installed(package)
  withr::local_seed(1)
  tenths <- replicate(2, matrix(sample(0:10, 1200, TRUE), 30), simplify = FALSE)
  write <- function(values, ...) {
    path <- tempfile(fileext = ".tif")
    raster <- terra::rast(values / 10, crs = "EPSG:32633", extent = terra::ext(0, 40, 0, 30))
    terra::writeRaster(raster, path, ...)
    path
  }
  single <- vapply(tenths, write, "", datatype = "FLT4S")
  packed <- vapply(lapply(tenths, `+`, 1e-6), write, "", datatype = "INT2S", scale = 0.1)
  holders <- list(
    terra::rast, read_fields, stars::read_stars,
    function(path) terra::as.matrix(terra::rast(path), wide = TRUE)
  )
  for (rule in c(">=", ">", "<")) {
    want <- fss(tenths[[1]], tenths[[2]], c(3, 7), 3, rule = rule)$fss
    score <- function(fields) fss(fields[[1]], fields[[2]], c(0.3, 0.7), 3, rule = rule)$fss
    for (hold in holders) expect_equal(score(lapply(single, hold)), want)
    expect_equal(score(lapply(packed, terra::rast)), want)
    for (paths in list(single, packed)) {
      pair <- data.frame(forecast = paths[1], observed = paths[2])
      expect_equal(verify_files(pair, c(0.3, 0.7), 3, rule = rule)$fss, want)
    }
  }
  # A field of doubles is compared as it is.
  expect_equal(fss(matrix(0.7 - 1e-9, 2, 2), matrix(0.7, 2, 2), 0.7, 1)$forecast_events, 0)
})

test_that("rasters and files allow one share of a cell between two grids", {
  skip_if_not_installed("terra")
  moved <- function(cells) terra::rast(patchy(0), extent = terra::ext(cells, 19 + cells, 0, 24))
  expect_equal(fss(moved(0.04), moved(0), 1, 1)$fss, 1)
  expect_refusal(fss(moved(0.06), moved(0), 1, 1), "differ in extent")
})

test_that("a mask and regions fit a globe that starts at another meridian", {
  write <- function(values, lon) {
    write_slices(values, tempfile(), 1, 0, lon = lon, lat = c(45, 15, -15, -45))
  }
  values <- pattern(4, 12)
  east <- seq(0, 330, by = 30)
  forecast <- write(values, east)
  observed <- write(pattern(4, 12, 3)[, c(7:12, 1:6)], east - 180)
  mask <- read_fields(write((col(values) <= 3) + 0, east))
  want <- fss(values, pattern(4, 12, 3), 8, 1, mask = col(values) <= 3)$fss
  score <- function(...) matched(verify_archive(forecast, observed, 8, 1, ...), may_say_no_wrap)$fss
  expect_equal(score(mask = mask), want)
  expect_equal(score(regions = list(a = mask)), want)
})

test_that("a polygon's edge of over 180 degrees gets a warning, unless it spans the globe", {
  skip_if_not_installed("terra")
  world <- terra::rast(resolution = 2, vals = 1)
  cells <- function(west, east) {
    ring <- cbind(c(west, east, east, west, west), c(-4, -4, 4, 4, -4))
    box <- terra::vect(ring, "polygons", crs = "EPSG:4326")
    fss(world, world, 1, 1, regions = box, boundary = c("zero", "periodic"))$cells
  }
  expect_warning(cells(170, -170), "write 190 in place of -170")
  expect_equal(expect_no_warning(cells(170, 190)), 40)
  expect_equal(expect_no_warning(cells(-180, 180)), 720)
})

test_that("a reader takes its global objects and attached packages to the workers", {
  skip_if_not_installed("future")
  output <- run_script(quote({
    library(smoothier)
    library(tools)
    name <- 2
    scaled <- function(values) name * values
    reader <- function(row) {
      stopifnot(file_ext(row$path) == "rds")
      as_field(scaled(readRDS(row$path)), 1:2, 1:2, "")
    }
    saveRDS(matrix(1:4, 2), path <- tempfile(fileext = ".rds"))
    future::plan("multisession", workers = 2)
    pairs <- data.frame(forecast = c(path, path), observed = path)
    cat("events", verify_files(pairs, 4, 1, reader = reader)$observed_events, "\n")
  }))
  expect_match(output, "events 3 3", all = FALSE)
})

test_that("thresholds that look like millimetres get a message about metres", {
  path <- write_slices(patchy(0) / 1000, withr::local_tempfile(), 1, 0, units = "m")
  score <- function(...) verify_archive(path, path, ..., sizes = 1)
  matched(score(c(0.1, 5)), "in metres.*reaches 5 m.*units = \"mm\"")
  matched(score(1, rule = "<"), "in metres")
  matched(score(c(0.001, 0.1)))
  matched(score(5, units = "mm"))
})

test_that("runs that collide for want of a start say how to give one", {
  runs <- vapply(1:2, function(phase) write_slices(patchy(phase), tempfile(), 1, 0), "")
  expect_refusal(verify_archive(runs, runs[1], 1, 1), "fill in the column `reference_time`")
})

test_that("gauge tables may have fractional seconds, units in a header, and unbreakable spaces", {
  expect_equal(as_seconds(c("1970-01-01T00:00:12.123Z", "1970-01-01 00:00:59.999"), "x"), c(12, 60))
  skip_if_not_installed("data.table")
  forecast <- write_slices(patchy(0) / 1000, withr::local_tempfile(), 1:2, 0:1, units = "m")
  lines <- c(
    "station,row,column,time (UTC),obs (mm)", "De Bilt,8,9,2025-01-01T01:00:00.123Z,1",
    "De\u00a0Bilt,8,9,2025-01-01T02:00:00.000Z,2"
  )
  score <- function(lines, ...) {
    path <- withr::local_tempfile(fileext = ".csv")
    writeLines(lines, path, useBytes = TRUE)
    matched(verify_stations(forecast, path, 1, 3, ...))
  }
  scores <- score(lines)
  expect_equal(unique(paste(scores$station, scores$units)), "De Bilt mm")
  by_base_r <- matched(verify_stations(forecast, utils::read.csv(text = lines), 1, 3))
  expect_equal(by_base_r$crps, scores$crps)
  expect_refusal(score(lines, units = "in"), "obs [(]mm[)].*scored in in")
  expect_refusal(score(sub("UTC", "local", lines)), "may not be in UTC")
})

test_that("a gauge column with other units or another zone in its name keeps no role", {
  gauges <- data.frame(
    row = 2, column = 3, obs = 1, datetime = "2025-01-01 01:00", `time (local)` = "02:00",
    `period (min)` = 10, check.names = FALSE
  )
  stations <- read_stations(gauges)
  expect_null(stations[["period"]])
  expect_equal(stations$valid_time, 1735693200)
  expect_equal(word_roles(c("x (km)", "lat (rad)", "lat [deg]")), c(NA, NA, "lat"))
})

test_that("a score table that was saved with semicolons is refused for that", {
  path <- withr::local_tempfile()
  utils::write.csv2(fss(patchy(0), patchy(3), 1, c(1, 3)), path, row.names = FALSE)
  expect_refusal(as_scores(utils::read.delim(path)), "read.csv2")
  expect_refusal(as_scores(utils::read.csv(path, sep = ";")), "decimal commas")
  expect_s3_class(as_scores(utils::read.csv2(path)), "smoothier_scores")
})

test_that("what METviewer would cut or refuse is avoided, or gets a warning", {
  scores <- fss(patchy(0), patchy(3), 1, 3)
  write <- function(scores) readLines(write_met_stat(scores, withr::local_tempfile()))[2]
  expect_match(write(cbind(scores, model = "a$b")), "^V8.1 a_b ")
  expect_warning(write(cbind(scores, experiment = strrep("x", 30))), "cuts DESC at 40")
  expect_warning(write(replace(scores, "cells", 2^31)), "TOTAL in 32 bits")
})

test_that("wopt names the layers of a result", {
  skip_if_not_installed("terra")
  x <- test_raster()
  for (filename in c("", withr::local_tempfile(fileext = ".tif"))) {
    smooth <- expect_no_warning(
      smooth_field(x, kernel_box(3), filename = filename, wopt = list(names = c("a", "b")))
    )
    expect_named(smooth, c("a", "b"))
  }
  expect_named(x, c("early", "late"))
  expect_refusal(smooth_field(x, kernel_box(3), wopt = list(names = "a")), "wopt\\$names")
})
