test_that("a percentile on a dry day is strict, and a missed shower is not perfect", {
  shower <- replace(matrix(0, 20, 20), c(22:24, 42:44), 4)
  days <- function(x) array(c(x, x, pattern(20, 20)), c(20, 20, 3))
  for (sign in c(1, -1)) {
    got <- expect_told(warning = "In 2 cases.*strict", fss(
      sign * days(shower[20:1, 20:1]), sign * days(shower), 0.5 + 0.4 * sign, 3,
      percentile = TRUE, rule = if (sign > 0) ">=" else "<="
    ))
    expect_equal(got$fss, c(0, 0, 1))
    expect_equal(got$observed_events[1:2], c(6, 6))
  }
})

test_that("only the dry field of a pair is strict", {
  wet <- pattern(24, 19)
  got <- expect_told(fss(wet, patchy(0), 0.5, 5, percentile = TRUE), warning = "In 1 case ")
  expect_equal(got$fss, naive_fss(wet >= stats::median(wet), patchy(0) > 0, matrix(1 / 25, 5, 5)))
})

test_that("a gap is a non-event in its own member only", {
  members <- replace(small_ensemble(), 100:300, NA)
  shares <- apply(!is.na(members) & members >= 1, 1:2, mean)
  expect_silent(got <- fss(members, patchy(0), 1, 5, ensemble = TRUE, na = "zero"))
  expect_equal(got$fss, naive_fss(shares, patchy(0) >= 1, matrix(1 / 25, 5, 5)))
  expect_equal(got$cells, 24 * 19)
})

test_that("a case with no cell left is a warning for arrays", {
  members <- replace(small_ensemble(), seq_len(24 * 19), NA)
  got <- expect_told(fss(members, patchy(0), 1, 3, ensemble = TRUE), warning = "No cell.*1 case")
  expect_equal(got$cells, 0)
  expect_true(is.na(got$fss))
})

test_that("a case with no cell left is a failure for files", {
  skip_if_not_installed("terra")
  cases <- local_archive(2)
  write_tiff(patchy(0) * NA, cases$forecast[1])
  got <- expect_told(
    verify_files(cases, 1, c(1, 5)), warning = "1 of 2 cases failed.*no cell is left"
  )
  expect_equal(got$fss, archive_fss(2))
  expect_equal(failures(got)[c("case", "kind")], data.frame(case = 1, kind = "empty"))
})

test_that("a run with fewer members than the others is told of", {
  folder <- withr::local_tempdir()
  for (run in 0:1) {
    for (member in seq_len(3 - run)) {
      path <- file.path(folder, "f", paste0(run, member, ".nc"))
      write_slices(patchy(member), path, run + 1, run, run, member = member)
    }
  }
  radar <- write_slices(vapply(1:2, patchy, patchy(0)), file.path(folder, "o.nc"), 1:2, 0:1)
  got <- matched(
    verify_archive(dirname(path), radar, 1, 3, ensemble = TRUE),
    warning = "1 of 2 cases have fewer members.*has 2 and not 3"
  )
  expect_equal(got$members, 3:2)
  shares <- ((patchy(1) >= 1) + (patchy(2) >= 1)) / 2
  expect_equal(got$fss[2], naive_fss(shares, patchy(2) >= 1, matrix(1 / 9, 3, 3)))
})

test_that("models that are scored on other cells are told of", {
  season <- local_season()
  gappy <- vapply(3:4, function(phase) replace(patchy(phase), 1:48, NA), patchy(0))
  models <- list(
    whole = season$runs[1], east = write_slices(gappy, withr::local_tempfile(), 1:2, 0:1, 0)
  )
  score <- function(...) verify_archive(models, season$radar, 1, 3, ...)
  versus <- function(x) {
    confint(x[x$model == "whole", ], versus = x[x$model == "east", ], by = character())
  }
  got <- matched(score(), warning = "not scored on the same cells")
  expect_equal(got$cells, 24 * 19 - 48 * (got$model == "east"))
  expect_told(versus(got), warning = "not scored on the same cells")
  masked <- matched(score(mask = col(patchy(0)) > 2))
  expect_no_warning(versus(masked))
})
