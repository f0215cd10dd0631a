# Runs the testthat suite on the installed package.
results <- as.data.frame(testthat::test_dir(
  "tests/testthat",
  package = "smoothier", load_package = "installed", reporter = "check", stop_on_failure = FALSE
))
failed <- sum(results$failed) + sum(results$error)
cat(sum(results$passed), "passed,", failed, "failed\n")
quit(status = as.integer(failed > 0))
