test_that("a package that masks our functions with the originals is pointed out", {
  lib <- withr::local_tempdir()
  install_mock("SpatialVx", "hoods2d <- function(...) NULL", lib)
  expect_told(install_smoothie_shim(lib), "^Installed the shim")
  told <- function(...) {
    output <- run_script(libraries = lib, bquote({
      loadNamespace("smoothier")
      for (package in .(c(...))) library(package, character.only = TRUE)
      cat("attached")
    }))
    expect_identical(output[length(output)], "attached")
    grep("now masks", output, value = TRUE)
  }
  expect_match(told("smoothier", "SpatialVx"), "^SpatialVx.*corrections.*detach")
  expect_length(told("SpatialVx", "smoothier"), 0)
  expect_length(told("smoothier", "smoothie"), 0)
})

test_that("loading leaves another package's method for objects in place", {
  output <- run_script(quote({
    registerS3method("summary", "features", function(object, ...) "theirs", baseenv())
    found <- smoothier::FeatureFinder(smoothier::make.SpatialVx(volcano, volcano), thresh = 150)
    utils::capture.output(ours <- summary(smoothier::saller(found)))
    cat(summary(found), names(ours))
  }))
  expect_identical(output, "theirs S A L")
})
