skip_if_not_installed("terra")

test_that("a killed run resumes without redoing its finished cases", {
  skip_on_os("windows")
  cases <- local_archive()
  folder <- withr::local_tempdir()
  run_script(bquote({
    kill_on_third <- quote(if (task == 3) tools::pskill(Sys.getpid(), tools::SIGKILL))
    trace("score_task", kill_on_third, where = asNamespace("smoothier"), print = FALSE)
    smoothier::verify_files(.(cases), 1, c(1, 5), checkpoint = .(folder))
  }))
  expect_message(got <- verify_files(cases, 1, c(1, 5), checkpoint = folder), "Took 2 of 4")
  expect_identical(got, verify_files(cases, 1, c(1, 5)))
})

test_that("changed files and damaged entries are scored again, and other settings refused", {
  cases <- local_archive(3)
  folder <- withr::local_tempdir()
  score <- function(...) verify_files(cases, 1, c(1, 5), checkpoint = folder, ...)
  verify_files(cases[2, ], 1, c(1, 5), checkpoint = folder)
  second <- list.files(folder, "^task-", full.names = TRUE)
  expect_told(score(), "Took 1 of 3")
  write_tiff(patchy(1), cases$forecast[1])
  writeLines("damaged", second)
  expect_message(got <- score(), "Took 1 of 3")
  expect_equal(got$fss, c(1, 1, archive_fss(2:3)))
  scale <- '<PAMDataset><PAMRasterBand band="1"><Scale>0.1</Scale></PAMRasterBand></PAMDataset>'
  writeLines(scale, paste0(cases$forecast[1], ".aux.xml"))
  expect_message(expect_equal(score()$fss[1:2], c(0, 0)), "Took 2 of 3")
  expect_refusal(score(rule = ">"), "other settings: rule")
  expect_refusal(score(missing = 0), "other settings: missing")
  expect_refusal(score(mask = patchy(0) > 0), "other settings: mask")
  saveRDS(list(format = 3L), file.path(folder, "settings.rds"))
  expect_refusal(score(), "format 3")
})

test_that("what version 0.1.0 stored still opens", {
  stored <- function(name) test_path("fixtures", "stored", name)
  folder <- withr::local_tempdir()
  untar(stored("checkpoint.tar"), exdir = folder, tar = "internal")
  checkpoint <- file.path(folder, "checkpoint")
  x <- pattern(5, 6)
  expect_equal(kernel2dsmooth(x, W = readRDS(stored("W.rds"))), kernel2dsmooth(x, "sobel"))
  methods <- first_methods
  want <- pool_scores(verify_neighborhood(patchy(5), patchy(0), 1, c(1, 5), methods))
  expect_same_scores(pool_scores(readRDS(stored("scores.rds"))), want, also = "settings")
  cases <- data.frame(forecast = stored("forecast.tif"), observed = stored("observed.tif"))
  expect_message(
    got <- verify_files(cases, 1, c(1, 5), methods = methods, checkpoint = checkpoint),
    "Took 1"
  )
  expect_equal(pool_scores(got), want)
})

test_that("a full disk is told, publishes no file, and the run resumes", {
  cases <- local_archive(3)
  folder <- withr::local_tempdir()
  score <- function(cases) verify_files(cases, 1, c(1, 5), checkpoint = folder)
  on_full_disk <- function() {
    run_on_full_disk(blocks = 0, bquote({
      cat(nrow(smoothier::verify_files(.(cases), 1, c(1, 5), checkpoint = .(folder))), "rows\n")
    }))
  }
  expect_match(on_full_disk(), "disk may be full", all = FALSE)
  expect_length(list.files(folder, all.files = TRUE, no.. = TRUE), 0)
  score(cases[1, ])
  expect_match(toString(on_full_disk()), "6 rows.*2 of 3 cases were scored but not kept")
  expect_length(list.files(folder, all.files = TRUE, no.. = TRUE), 2)
  expect_message(expect_equal(score(cases)$fss, archive_fss(1:3)), "Took 1 of 3")

  # As version 0.1.0 left it on a full disk.
  file.create(list.files(folder, full.names = TRUE))
  expect_equal(score(cases)$fss, archive_fss(1:3))
})

test_that("a format 1 case that may have been misread is scored again", {
  folder <- withr::local_tempdir()
  untar(test_path("fixtures", "stored", "checkpoint.tar"), exdir = folder, tar = "internal")
  checkpoint <- file.path(folder, "checkpoint")
  cases <- data.frame(
    forecast = write_slices(patchy(3) / 1000, file.path(folder, "f.nc"), units = "m"),
    observed = write_slices(patchy(0), file.path(folder, "o.nc"))
  )
  # Another pair's sums stand in for those of metres scored against millimetres.
  stale <- list.files(checkpoint, "^case-", full.names = TRUE)
  file.copy(stale, format_1_entry(checkpoint, unlist(cases)))
  score <- function(...) {
    expect_told(
      verify_files(cases, 1, c(1, 5), methods = first_methods, checkpoint = checkpoint),
      warns_no_period, ...
    )$fss
  }
  want <- fss(patchy(3), patchy(0), 1, c(1, 5))$fss
  expect_equal(score("1 of the checkpoint's cases are scored again"), want)
  expect_equal(score("Took 1 of 1"), want)
})

test_that("a checkpoint of format 2 still opens", {
  stored <- function(name) test_path("fixtures", "stored", name)
  folder <- withr::local_tempdir()
  untar(stored("checkpoint-2.tar"), exdir = folder, tar = "internal")
  cases <- data.frame(forecast = stored("forecast.tif"), observed = stored("observed.tif"))
  checkpoint <- file.path(folder, "checkpoint")
  expect_message(got <- verify_files(cases, 1, c(1, 5), checkpoint = checkpoint), "Took 1")
  expect_equal(got$fss, fss(patchy(5), patchy(0), 1, c(1, 5))$fss)
})

test_that("a checkpoint without notes is reused for amounts, and scored again for percentiles", {
  stored <- function(name) test_path("fixtures", "stored", name)
  folder <- withr::local_tempdir()
  untar(stored("checkpoint-without-notes.tar"), exdir = folder, tar = "internal")
  cases <- data.frame(forecast = stored("forecast.tif"), observed = stored("observed.tif"))
  score <- function(name, ...) {
    verify_files(cases, ..., sizes = c(1, 5), checkpoint = file.path(folder, name))$fss
  }
  want <- function(rule, threshold) {
    events <- lapply(list(patchy(5), patchy(0)), rule, threshold)
    vapply(c(1, 5), function(n) naive_fss(events[[1]], events[[2]], matrix(1 / n^2, n, n)), 0)
  }
  got <- expect_told(score("amounts", 2:1), "Took 1 of 1")
  expect_equal(got, c(want(`>=`, 2), want(`>=`, 1)))
  for (message in c("scored again", "Took 1 of 1")) {
    got <- expect_told(score("percentiles", 0.5, percentile = TRUE), message, warning = "strict")
    expect_equal(got, want(`>`, 0))
  }
})

test_that("a mistyped `variable` does not spoil a new checkpoint", {
  season <- local_season()
  cases <- data.frame(forecast = season$runs[1], observed = season$runs[2])
  calls <- list(
    archive = function(...) verify_archive(season$runs, season$radar, 1, 3, ...),
    pairs = function(...) verify_files(cases, 1, 3, ...)
  )
  told <- list(archive = says_matched, pairs = warns_other_times)
  for (name in names(calls)) {
    score <- function(...) expect_told(calls[[name]](...), told[[name]])
    folder <- withr::local_tempdir()
    expect_refusal(score(variable = "rian", checkpoint = folder), "`variable`.*rian")
    expect_equal(score(variable = "rain", checkpoint = folder), score())
  }
})

test_that("a checkpoint takes its thresholds and sizes in another order", {
  cases <- local_archive(3)
  folder <- withr::local_tempdir()
  verify_files(cases[1:2, ], 1:2, c(1, 3, 5), checkpoint = folder)
  expect_message(got <- verify_files(cases, 2:1, c(5, 1, 3), checkpoint = folder), "Took 2 of 3")
  expect_equal(got, verify_files(cases, 2:1, c(5, 1, 3)))
  expect_message(got <- verify_files(cases, 1:2, c(1, 3, 5), checkpoint = folder), "Took 3 of 3")
  expect_equal(got, verify_files(cases, 1:2, c(1, 3, 5)))
})
