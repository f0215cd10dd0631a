# The rain of each hour, as it fell and as a run or a member had it.
fallen <- function(hour) patchy(hour)
foreseen <- function(hour, error = 1) patchy(hour + error)

layers_of <- function(hours, field, ...) simplify2array(lapply(hours, field, ...))
total_of <- function(hours, field, ...) Reduce(`+`, lapply(hours, field, ...))

# Hourly radar in "radar", and the totals of a run from hour 0 in "model".
local_folders <- function(env = parent.frame()) {
  folder <- withr::local_tempdir(.local_envir = env)
  path <- function(...) file.path(folder, ...)
  for (hour in 1:6) write_slices(fallen(hour), path("radar", paste0(hour, ".nc")), hour, hour - 1)
  write_run(path("model", "0.nc"), 0, 1:4)
  path
}

write_run <- function(path, run, ends, starts = rep(run, length(ends)), error = 1, ...) {
  totals <- Map(function(start, end) total_of((start + 1):end, foreseen, error), starts, ends)
  write_slices(simplify2array(totals), path, ends, starts, run, ...)
}

fss_over <- function(hours, error = 1) {
  fss(total_of(hours, foreseen, error), total_of(hours, fallen), 1, 3)$fss
}

test_that("observations are added up to the forecast's period, or both brought to `period`", {
  path <- local_folders()
  expect_message(got <- verify_archive(path("model"), path("radar"), 1, 3), "Matched 4 of 4")
  expect_named(got[1:5], c("model", "reference_time", "valid_time", "lead", "case"))
  expect_equal(got$valid_time, as.POSIXct("2025-01-01", "UTC") + 3600 * 1:4)
  expect_equal(got$fss, vapply(1:4, function(end) fss_over(1:end), 0))
  for (period in list("2 h", "120min", as.difftime(2, units = "hours"))) {
    got <- matched(verify_archive(path("model"), path("radar", "*.nc"), 1, 3, period = period))
    expect_equal(got$lead, 2:4)
    expect_equal(got$fss, vapply(2:4, function(end) fss_over(end - 0:1), 0))
  }
  for (period in list(1, "1", "soon", c("1 h", "2 h"), "-1 h")) {
    expect_refusal(verify_archive(path("model"), path("radar"), 1, 3, period = period), "`period`")
  }
})

test_that("any mix of buckets gives the amounts that were put in, and runs are not combined", {
  set.seed(11)
  path <- local_folders()
  for (round in 1:5) {
    emptied <- c(0, which(stats::runif(5) < 0.4))
    write_run(path("model", "0.nc"), 0, 1:6, emptied[findInterval(0:5, emptied)])
    hours <- sample(3, 1)
    got <- matched(verify_archive(path("model"), path("radar"), 1, 3, period = paste(hours, "h")))
    expect_equal(got$fss, vapply(hours:6, function(end) fss_over((end - hours + 1):end), 0))
  }
  write_run(path("model", "0.nc"), 0, c(1, 3))
  write_run(path("model", "1.nc"), 1, 2)
  got <- matched(
    verify_archive(path("model"), path("radar"), 1, 3, period = "1 h"),
    warning = "1 of 3 cases failed"
  )
  expect_equal(got$lead, c(1, 1))
  expect_match(attr(got, "failures")$reason, "no forecast for the period of 1 h up to .* 03:00")
})

test_that("a gap, a damaged file or a rival slice costs only its own cases", {
  path <- local_folders()
  score <- function(...) {
    matched(
      verify_archive(path("model"), path("radar"), 1, 3, period = "1 h"),
      "Passed over.*1.nc.idx", ...
    )
  }
  file.copy(path("radar", "1.nc"), path("radar", "copy.nc"))
  writeLines("an index", path("radar", "1.nc.idx"))
  expect_equal(score()$lead, 1:4)
  write_slices(fallen(9), path("radar", "rival.nc"), 2, 1)
  cut_short(path("radar", "3.nc"), 2000)
  got <- score(warning = "2 of 4 cases failed, and 1 file could not be read")
  expect_equal(got$fss, c(fss_over(1), fss_over(4)))
  reasons <- toString(attr(got, "failures")$reason)
  expect_match(reasons, "two different slices.*2.nc.*rival.nc")
  expect_match(reasons, "`observed` \"[^ ]*3.nc\"")
})

test_that("no match shows the times of each side", {
  path <- local_folders()
  write_run(path("model", "0.nc"), 24, 25:26)
  expect_refusal(
    verify_archive(path("model"), path("radar"), 1, 3),
    "`forecast` has 2 valid times, 2025-01-02 01:00 to.*`observed` has 6 .*periods of 1 h"
  )
})

test_that("models are scored on the cases that all of them have", {
  path <- local_folders()
  write_run(path("other", "0.nc"), 0, 1:2, error = 2)
  models <- list(new = path("model"), old = path("other"))
  expect_message(
    got <- verify_archive(models, path("radar"), 1, 3, period = "1 h"), "lacks them: 2"
  )
  expect_equal(got$model, rep(c("new", "old"), each = 2))
  expect_equal(got$case, c(1, 2, 1, 2))
  expect_equal(got$fss, mapply(fss_over, c(1, 2, 1, 2), c(1, 1, 2, 2)))
  expect_equal(nrow(matched(verify_archive(models, path("radar"), 1, 3, common = FALSE))), 6)
  expect_refusal(verify_archive(unname(models), path("radar"), 1, 3), "name")
})

test_that("members come from several files, with or without numbers, and none may be absent", {
  for (is_numbered in c(TRUE, FALSE)) {
    path <- local_folders()
    for (member in 1:3) {
      ends <- if (member < 3) 1:3 else 1:2
      write_run(path("ens", member), 0, ends, error = member, member = if (is_numbered) member)
    }
    score <- function(...) verify_archive(path("ens"), path("radar"), 1, 3, period = "1 h", ...)
    got <- matched(score(ensemble = TRUE), warning = "1 of 3 cases failed")
    want <- function(hour) fss(layers_of(hour + 1:3, patchy), fallen(hour), 1, 3, ensemble = TRUE)
    expect_equal(got$fss, c(want(1)$fss, want(2)$fss))
    expect_match(attr(got, "failures")$reason, "no member 3")
    if (is_numbered) expect_refusal(score(), "`ensemble = TRUE`")
  }
})

test_that("mean rates are weighed by their periods", {
  path <- local_folders()
  means <- lapply(1:3, function(end) total_of(1:end, foreseen) / end)
  write_slices(simplify2array(means), path("model", "0.nc"), 1:3, rep(0, 3), 0, units = "mm/h")
  got <- matched(verify_archive(path("model"), path("radar"), 1, 3, period = "1 h"))
  expect_equal(got$fss, vapply(1:3, fss_over, 0))
})

test_that("files with no times are given as a table that was filled in", {
  skip_if_not_installed("terra")
  cases <- local_archive(2)
  expect_refusal(verify_archive(cases$forecast, cases$observed, 1, 3), "no valid times")
  tables <- lapply(cases[sides], function(paths) {
    transform(list_fields(paths), valid_time = c("2025-01-01 06:00", "2025-01-01T12:00Z"))
  })
  tables$forecast$lead <- c(6, 12)
  got <- matched(verify_archive(tables$forecast, tables$observed[2:1, ], 1, c(1, 5)))
  expect_equal(got$fss, archive_fss(1:2))
  expect_equal(got$lead, c(6, 6, 12, 12))
  tables$observed$valid_time[2] <- "noon"
  expect_refusal(verify_archive(tables$forecast, tables$observed, 1, 3), "valid_time.*row 2")
})

test_that("`lead` chooses cases, and the slices before them still make their amounts", {
  score <- function(...) {
    matched(verify_archive(example_path("model"), example_path("radar"), 1, 3, period = "1 h", ...))
  }
  all <- score()
  expect_equal(score(lead = 2:3)$fss, all$fss[all$lead %in% 2:3])
  expect_refusal(score(lead = 99), "`lead`.*\\(1, 2, ")
  expect_message(
    fss_map(example_path("model"), example_path("radar"), 1, 3, period = "1 h", lead = 2),
    paste("Matched", sum(all$lead == 2))
  )
})

test_that("a daily job is told which model lacks a run, and which observations are still to come", {
  runs <- list.files(example_path("baseline"), full.names = TRUE)
  models <- list(new = example_path("model"), old = runs[-2])
  radar <- list_fields(example_path("radar"))[c(1, 3:20), ]
  failed <- failures(expect_told(
    verify_archive(models, radar, 1, 3, period = "1 h"),
    "\"old\" lacks the first, which is valid at 2025-06-01 04:00", warning = "6 of 30 cases failed"
  ))
  is_late <- failed$valid_time > max(radar$valid_time)
  expect_setequal(is_late, c(FALSE, TRUE))
  expect_equal(grepl("The observations end at 2025-06-01 10:00", failed$reason), is_late)
})

test_that("a lead may be a length of time, a mask a path, and a region a band of latitude", {
  season <- local_season()
  score <- function(...) matched(verify_archive(season$runs, season$radar, 1, 3, ...))
  expect_equal(score(lead = "120 min"), score(lead = 2))
  expect_equal(score(lead = as.difftime(60, units = "mins")), score(lead = 1))
  expect_refusal(score(lead = "soon"), "`lead`")

  land <- col(patchy(0)) > 8
  path <- write_slices(land + 0, withr::local_tempfile(), units = "1")
  expect_equal(score(mask = path), score(mask = land))
  expect_equal(score(regions = list(land = path)), score(regions = list(land = land)))
  expect_refusal(score(mask = write_slices(land / 2, path, units = "1")), "fractions")
  expect_refusal(score(mask = "absent.nc"), "`mask`")

  band <- row(land) %in% 5:15 + 0 * land
  expect_equal(score(regions = list(a = c(20, 10))), score(regions = list(a = band)))
  expect_refusal(score(regions = list(a = c(0, 180))), "`regions\\$a`")
  expect_refusal(fss(land, land, 1, 3, regions = list(a = c(0, 20))), "no latitudes")
})

test_that("a band of latitude lies on a projected grid", {
  field <- as_field(patchy(0), 1:19 * 1e5, 24:1 * 1e5, "+proj=laea +lat_0=40 +lon_0=0")
  got <- fss(field, field, 1, 1, regions = list(north = c(50, 90)))
  expect_equal(got$cells, sum(as.data.frame(field)$lat >= 50))
})
