# Half hours of rain in cm, as R's own files.
local_table <- function(env = parent.frame()) {
  paths <- file.path(withr::local_tempdir(.local_envir = env), 1:4)
  Map(saveRDS, lapply(1:4, function(step) patchy(step) / 10), paths)
  data.frame(path = paths, valid_time = as.POSIXct("2025-01-01", "UTC") + 1:4 * 1800, period = 0.5)
}

read_row <- function(row) {
  values <- readRDS(row$path)
  # South first, as many formats have it.
  rows <- seq_len(nrow(values))
  as_field(values[rev(rows), ], seq_len(ncol(values)), rows, "EPSG:4326", "cm")
}

test_that("as_field() turns a matrix upright, and checks it", {
  field <- as_field(matrix(1:6, 2), c(1, 0, 359), 50:51, "EPSG:4326", "mm")
  expect_identical(as.matrix(field), matrix(c(6, 5, 4, 3, 2, 1), 2))
  expect_identical(attr(field, "grid")$x, c(-1, 0, 1))
  curved <- as_field(matrix(1:6, 2), matrix(rep(3:1, each = 2), 2), matrix(50:51, 2, 3))
  expect_identical(as.matrix(curved), as.matrix(field))
  expect_refusal(as_field(matrix(1:6, 2), 1:2, 1:3), "t\\(values\\)")
  expect_refusal(as_field(matrix(1:6, 2), c(1, 3, 2), 1:2), "`x` must rise or fall")
  expect_refusal(as_field(matrix(1:6, 2), 1:3, c(1e3, 2e3), "EPSG:4326"), "longitudes")
  skip_if_not_installed("terra")
  expect_match(attr(as_field(matrix(1:6, 2), 1:3, 1:2, "EPSG:3035"), "grid")$crs, "laea")
  expect_refusal(as_field(matrix(1:6, 2), 1:3, 1:2, "flat"), "`crs`")
})

test_that("a reader's fields pair, convert, add up and resume", {
  table <- local_table()
  model <- write_slices(vapply(7:8, patchy, patchy(0)), withr::local_tempfile(), 1:2, 0:1)
  folder <- withr::local_tempdir()
  score <- function() {
    verify_archive(model, table, 2, 3, units = "mm", reader = read_row, checkpoint = folder)
  }
  want <- c(
    fss(patchy(7), patchy(1) + patchy(2), 2, 3)$fss, fss(patchy(8), patchy(3) + patchy(4), 2, 3)$fss
  )
  expect_equal(matched(score())$fss, want)
  writeLines("damaged", table$path[4])
  scores <- matched(score(), "Took 1 of 2", warning = "1 of 2 cases failed")
  expect_equal(scores$fss, want[1])
  expect_match(failures(scores)$reason, "could not be read by `reader`")
})

test_that("a reader serves pairs of files, and may return a raster", {
  skip_if_not_installed("terra")
  table <- local_table()
  cases <- data.frame(forecast = table$path[1:2], observed = table$path[3:4], period = 0.5)
  reader <- list(forecast = read_row, observed = function(row) terra::rast(read_row(row)))
  scores <- verify_files(cases, 0.1, 3, reader = reader)
  expect_equal(scores$fss[2], fss(patchy(2), patchy(4), 1, 3)$fss)
  expect_match(failure_reasons(verify_files(cases, 1, 3, reader = function(row) 1)), "as_field")
  expect_refusal(read_fields(transform(table, units = "mm"), reader = read_row), "its table has")
  expect_refusal(read_fields(table, reader = "zarr"), "`reader`")
})

test_that("other formats are named, and point to the reader", {
  folder <- withr::local_tempdir()
  dir.create(file.path(folder, "run.zarr", "rain"), recursive = TRUE)
  file.create(file.path(folder, "run.zarr", c(".zgroup", "rain/0.0", "rain/0.1")))
  expect_match(failure_reasons(list_fields(folder)), "run.zarr\" is a Zarr store.*`reader`")
  path <- file.path(folder, "radar")
  heads <- list(
    RADOLAN = charToRaw("RW102050100000814BY1620134VS 3"), BUFR = charToRaw("BUFR1234"),
    Nimrod = rep(as.raw(c(0, 0, 2, rep(0, 513))), 2), "or of a format" = as.raw(1:200)
  )
  skip_if_not_installed("terra")
  for (name in names(heads)) {
    writeBin(heads[[name]], path)
    expect_refusal(read_fields(path), paste0(name, ".*`reader`"))
  }
})

test_that("a bzip2 file may expand only so far", {
  path <- withr::local_tempfile()
  writeBin(rep(memCompress(raw(2^24), "bzip2"), 65), path)
  expect_refusal(read_fields(path), "over 1024 MiB, the limit for bzip2")
})

test_that("a case is scored again when anything that its reader calls or holds changes", {
  table <- local_table()
  model <- write_slices(vapply(7:8, patchy, patchy(0)), withr::local_tempfile(), 1:2, 0:1)
  folder <- withr::local_tempdir()
  gain <- 1
  scale <- function(values) values * gain
  adjust <- function(values) scale(values)
  options <- list(offset = 0, last = function(values) values)
  log <- list2env(list(calls = 0, floor = 0))
  reader <- function(row) {
    log$calls <- log$calls + 1
    field <- options$last(pmax(adjust(readRDS(row$path)), log$floor) + options$offset)
    as_field(field, seq_len(ncol(field)), rev(seq_len(nrow(field))), "EPSG:4326", "cm")
  }
  table$units <- "cm"
  is_scored_again <- function(...) {
    before <- log$calls
    matched(
      verify_archive(model, table, 2, 3, units = "mm", reader = reader, checkpoint = folder), ...
    )
    log$calls > before
  }
  expect_true(is_scored_again())
  expect_false(is_scored_again("Took 2 of 2"))
  field <- "a variable with the name of one of the reader's"
  expect_false(is_scored_again("Took 2 of 2"))
  changes <- alist(
    gain <- 2, scale <- function(values) values / gain, options$offset <- 0.1,
    options$last <- function(values) 2 * values, log$floor <- 0.05
  )
  for (change in changes) {
    eval(change)
    expect_true(is_scored_again(), label = deparse1(change))
  }
})

test_that("a reader's dependencies may be recursive, or in packages, or none", {
  expect_null(dependency_checksum(function(row) as_field(readRDS(row$path))))
  even <- function(count) count == 0 || odd(count - 1)
  odd <- function(count) count > 0 && even(count - 1)
  expect_type(dependency_checksum(function(row) even(2)), "character")
  found <- function_dependencies(function(row) withr::defer(row[, 1]), new.env())
  expect_equal(found, list(c("withr", as.character(packageVersion("withr")))), ignore_attr = TRUE)
  skip_if_not_installed("terra")
  holding <- function(raster) dependency_checksum(function(row) raster)
  expect_identical(holding(terra::rast(patchy(1))), holding(terra::rast(patchy(1))))
  expect_false(holding(terra::rast(patchy(1))) == holding(terra::rast(patchy(2))))
})
