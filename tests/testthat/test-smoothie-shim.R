test_that("a package that imports smoothie runs on the shim", {
  lib <- withr::local_tempdir()
  expect_message(install_smoothie_shim(lib), "libPaths")
  install_mock("client", "blur <- function(x) hoods2dsmooth(x, 3)", lib, "smoothie (>= 1.0-4)")
  output <- run_script(libraries = lib, quote({
    for (package in c("smoothie", "client")) library(package, character.only = TRUE)
    cat(identical(blur(volcano), smoothier::hoods2dsmooth(volcano, 3)))
    cat(identical(Fourier2d, smoothier::Fourier2d), length(ls("package:smoothie")))
  }))
  expect_match(output[1], "shim")
  expect_identical(output[2], "TRUETRUE 7")
})

test_that("the real smoothie is replaced only on request", {
  lib <- withr::local_tempdir()
  description <- file.path(lib, "smoothie", "DESCRIPTION")
  dir.create(dirname(description))
  writeLines("Package: smoothie", description)
  expect_refusal(install_smoothie_shim(lib), "real smoothie.*overwrite")
  expect_identical(readLines(description), "Package: smoothie")
  expect_told(install_smoothie_shim(lib, overwrite = TRUE), "^Installed the shim")
  expect_true(is_shim(dirname(description)))
})

test_that("no method is registered for a class of SpatialVx", {
  expect_match(getNamespaceInfo("smoothier", "S3methods")[, 2], "^smoothier_")
})

test_that("the shim installs when start-up files set the libraries", {
  lib <- withr::local_tempdir()
  withr::local_envvar(
    R_ENVIRON_USER = withr::local_tempfile(lines = paste0("R_LIBS=", lib)),
    R_PROFILE_USER = withr::local_tempfile(lines = ".libPaths(character(), include.site = FALSE)")
  )
  expect_true(is_shim(expect_told(install_smoothie_shim(lib), "^Installed the shim")))
})
