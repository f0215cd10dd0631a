# Returns the `value` of `code` that verifies an archive, with the engine's counts of `decodes`,
# `openings` and `chunk_reads`, and the number of tasks in each of its `batches`. The patterns in
# `...` go to matched().
counted <- function(code, ...) {
  seen <- list(decodes = 0, openings = 0, chunk_reads = 0)
  batches <- NULL
  add_counts <- function(counts) seen <<- Map(`+`, seen, counts[names(seen)])
  add_batch <- function(tasks) batches <<- c(batches, length(tasks))
  local_trace("engine_close_files", exit = bquote(.(add_counts)(returnValue())))
  local_trace("score_task", bquote(.(add_batch)(task)))
  value <- matched(code, ...)
  c(list(value = value, batches = batches), seen)
}

hourly_rain <- function(hours, shift = 0) {
  vapply(hours + shift, patchy, patchy(0))
}

write_hourly <- function(values, ..., ends = seq_len(dim(values)[3])) {
  write_slices(values, tempfile(fileext = ".nc"), ends, ends - 1, ...)
}

gzipped <- function(path) {
  connection <- gzfile(paste0(path, ".gz"), "wb")
  on.exit(close(connection))
  writeBin(readBin(path, "raw", file.size(path)), connection)
  paste0(path, ".gz")
}

# The option that leaves room for so many slices of patchy().
room_for <- function(slices) {
  list(smoothier.read_ahead = slices * 8 * length(patchy(0)) / 2^20)
}

test_that("no slice is decoded twice", {
  got <- counted(verify_archive(example_path("model"), example_path("radar"), 1, 3, period = "1 h"))
  expect_equal(got$decodes, 18 + 24)
})

test_that("a chunk that spans many hours is inflated once, or once for each part that fits", {
  forecast <- hourly_rain(1:30, 3)
  observed <- hourly_rain(1:30)
  paths <- c(
    write_hourly(forecast, run = 0, chunks = c(4, 5, 12)),
    write_hourly(observed, chunks = c(3, 7, 30))
  )
  expect_equal(unclass(read_fields(paths[1]))[, , ], forecast, ignore_attr = TRUE)
  score <- function(...) counted(verify_archive(paths[1], paths[2], 1, c(1, 5), ...))
  want <- fss(forecast, observed, 1, c(1, 5))$fss
  got <- score()
  expect_equal(got$value$fss, want)
  expect_equal(got[c("decodes", "chunk_reads")], list(decodes = 60, chunk_reads = 3 + 1))
  expect_equal(score(lead = c(2, 11, 29))$value$fss, want[c(3, 4, 21, 22, 57, 58)])
  for (slices in c(0, 10)) {
    tight <- withr::with_options(room_for(slices), score())
    expect_identical(tight$value, got$value)
    expect_gt(tight$chunk_reads, got$chunk_reads)
  }
  withr::local_options(smoothier.read_ahead = "a lot")
  expect_refusal(score(), "smoothier.read_ahead")
})

test_that("a variable with time as its fastest dimension has the same slices", {
  skip_if_not_installed("ncdf4")
  values <- hourly_rain(1:7)
  axes <- list(
    ncdf4::ncdim_def("lat", "degrees_north", rev(seq_len(nrow(values)))),
    ncdf4::ncdim_def("lon", "degrees_east", seq_len(ncol(values))),
    ncdf4::ncdim_def("time", "hours since 2025-01-01", 1:7)
  )
  for (order in list(c(3, 1, 2), c(3, 2, 1), c(1, 3, 2))) {
    for (chunks in list(NA, c(3, 4, 5))) {
      path <- withr::local_tempfile(fileext = ".nc")
      rain <- ncdf4::ncvar_def("rain", "mm", axes[order], prec = "double", chunksizes = chunks)
      file <- ncdf4::nc_create(path, rain, force_v4 = !anyNA(chunks))
      ncdf4::ncvar_put(file, rain, aperm(values, order))
      ncdf4::nc_close(file)
      expect_equal(unclass(read_fields(path))[, , ], values, ignore_attr = TRUE)
    }
  }
})

test_that("each of many compressed members is inflated once, even if it cannot stay open", {
  members <- lapply(1:20, function(member) hourly_rain(1:6, member))
  paths <- vapply(1:20, function(member) {
    gzipped(write_hourly(members[[member]], run = 0, member = member))
  }, "")
  radar <- write_hourly(hourly_rain(1:6))
  score <- function() counted(verify_archive(paths, radar, 1, 5, ensemble = TRUE))
  stacked <- aperm(simplify2array(members), c(1, 2, 4, 3))
  got <- score()
  expect_equal(got$value$fss, fss(stacked, hourly_rain(1:6), 1, 5, ensemble = TRUE)$fss)
  expect_equal(got[c("decodes", "openings")], list(decodes = 21 * 6, openings = 21))
  # Half of this room is for files, and holds about two thirds of them.
  tight <- withr::with_options(room_for(21 * 6 * 1.5), score())
  expect_identical(tight, got)
  expect_identical(withr::with_options(room_for(0), score())$value, got$value)
})

test_that("overlapping runs are scored in turn, so that they need not wait in memory together", {
  runs <- vapply(0:3, function(run) {
    write_hourly(hourly_rain(1:12, 2 * run), run = run, ends = run + 1:12, chunks = c(5, 5, 12))
  }, "")
  radar <- write_hourly(hourly_rain(1:15))
  score <- function() counted(verify_archive(runs, radar, 1, 5))
  tight <- withr::with_options(room_for(40), score())
  in_order <- tight$value[order(tight$value$reference_time), ]
  hours <- function(step) hourly_rain(c(outer(1:12, step * 0:3, `+`)))
  expect_equal(in_order$fss, fss(hours(2), hours(1), 1, 5)$fss)
  expect_equal(tight$chunk_reads, 4)
})

test_that("small cases are scored in batches, which change no score and no failure", {
  forecast <- hourly_rain(1:40, 3)
  observed <- hourly_rain(1:40)
  score <- function(method, ...) {
    method(write_hourly(forecast, run = 0), write_hourly(observed), ...)
  }
  got <- counted(score(fss, c(1, 2), c(1, 5)))
  expect_equal(got$batches, c(1, 4, 16, 19))
  expect_identical(got$value$fss, fss(forecast, observed, c(1, 2), c(1, 5))$fss)

  forecast[2, 2, 9] <- Inf
  observed[, , 30] <- NA
  got <- counted(score(neighborhood_crps, 3), warning = "2 of 40 cases failed")$value
  failed <- data.frame(lead = c(9, 30), kind = c("infinite", "empty"))
  expect_equal(failures(got)[c("lead", "kind")], failed)
  want <- neighborhood_crps(forecast[, , -failed$lead], observed[, , -failed$lead], 3)
  expect_equal(got$crps, want$crps)
})

test_that("cases on different grids never share a batch", {
  write <- function(hour, shift, ...) {
    lon <- seq_len(ncol(patchy(0))) + 2 * (hour == 4 && shift == 0)
    write_hourly(hourly_rain(hour, shift), ends = hour, lon = lon, ...)
  }
  models <- vapply(1:5, write, "", shift = 3, run = 0)
  radars <- vapply(1:5, write, "", shift = 0)
  score <- function(hours) {
    matched(verify_archive(models[hours], radars[hours], 1, 5, grid = "observed"))
  }
  expect_identical(score(1:5)$fss_error, vapply(1:5, function(hour) score(hour)$fss_error, 0))
})
