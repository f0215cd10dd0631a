test_that("a table prints its keys and scores, and says that it has sums", {
  scores <- cbind(fss(patchy(5), patchy(0), 1, c(1, 5)), model = "a")
  printed <- capture.output(expect_identical(print(scores, digits = 2), scores))
  expect_match(printed[1], "^ +case threshold size base_rate +fss model$")
  expect_identical(printed[4], "# In every row, settings: default.")
  expect_match(printed[5], "5 more columns hold the sums")
  expect_length(printed, 5)
  expect_output(print(scores[c("size", "cells", "fss_error")]), "size cells fss_error")
  expect_output(print(as.data.frame(scores)), "fss_reference")
})

test_that("cbind() names a column after its variable", {
  model <- "new"
  scores <- cbind(fss(patchy(3), patchy(0), 1, c(1, 3)), model, lead = 6)
  expect_equal(as.list(scores)[c("model", "lead")], list(model = c("new", "new"), lead = c(6, 6)))
})
