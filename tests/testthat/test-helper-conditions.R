test_that("expect_told() returns the value, and needs one condition for each pattern", {
  tell <- function() {
    inform("Some news.")
    warn("A risk.")
    3
  }
  expect_identical(expect_told(tell(), warning = "risk", "news"), 3)
  expect_identical(expect_told(tell(), maybe = c("news", "other", warning = "risk")), 3)
  expect_failure(expect_told(3, "news"), "No message matched: news")
  expect_failure(expect_told(inform("news"), "news", "news"), "No message matched: news")
})

test_that("expect_told() fails on a condition that is unnamed, of another kind, or foreign", {
  expect_failure(expect_told(inform("news")), "Unexpected smoothier_message: news")
  expect_failure(expect_told(warn("risk"), maybe = "risk"), "Unexpected smoothier_warning: risk")
  expect_failure(expect_told(message("news"), maybe = "news"), "Unexpected simpleMessage: news")
})

test_that("muffle_foreign() hides only the foreign conditions that it names", {
  expect_silent(muffle_foreign(message("chatter"), "chatter"))
  expect_message(muffle_foreign(message("news"), "chatter"), "news")
  expect_message(muffle_foreign(inform("chatter"), "chatter"), "chatter")
})
