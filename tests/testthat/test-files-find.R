test_that("links that loop list each file once", {
  skip_on_os("windows")
  folder <- withr::local_tempdir()
  path <- write_slices(patchy(0), file.path(folder, "inner", "a.nc"))
  links <- file.path(folder, c("inner/up", "self"))
  expect_equal(file.symlink(c("..", "."), links), c(TRUE, TRUE))
  withr::defer(file.remove(links))
  expect_equal(list_fields(folder)$path, normalizePath(path))
})

test_that("a folder that cannot be read is told of, and the others are listed", {
  skip_on_os("windows")
  folder <- withr::local_tempdir()
  path <- write_slices(patchy(0), file.path(folder, "open", "a.nc"))
  closed <- dirname(write_slices(patchy(1), file.path(folder, "closed", "b.nc")))
  Sys.chmod(closed, "000")
  withr::defer(Sys.chmod(closed, "700"))
  skip_if(file.access(closed, 5) == 0, "this user can read every folder")
  got <- expect_told(list_fields(folder), warning = "closed.*no permission")
  expect_equal(got$path, normalizePath(path))
})

test_that("folders and labels may have accents", {
  skip_if_not(l10n_info()[["UTF-8"]])
  folder <- file.path(withr::local_tempdir(), "Z\u00fcrich")
  write_slices(patchy(0), file.path(folder, "a.nc"))
  write_slices(patchy(1), file.path(folder, "b.nc"))
  paths <- list_fields(dirname(folder))$path
  expect_identical(basename(paths), c("a.nc", "b.nc"))
  site <- rawToChar(charToRaw("Z\u00fcrich"))
  scores <- expect_told(
    verify_files(data.frame(forecast = paths, observed = paths, site), 1, 3), warns_no_period
  )
  expect_identical(nrow(pool_scores(scores, "site")), 1L)
})
