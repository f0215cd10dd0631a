test_that("dates are read as people spell them", {
  want <- as.double(as.POSIXct("2025-06-13 13:05", "UTC"))
  spellings <- c(
    "13/06/2025 13:05", "6/13/2025 1:05 PM", "13.06.2025 13:05:00", "13. 6. 2025, 13:05",
    "13-06-2025T13:05Z", "13 Jun 2025 13:05", "13-JUN-25 13:05", "13JUN2025:13:05:00",
    "June 13th, 2025 at 1:05 p.m.", "Fri, 13 Jun 2025 15:05:00 +0200", "2025-06-13 01:05:00 PM",
    "Jun 13, 2025, 1:05\u202fPM", "2025-6-13T13:05"
  )
  for (text in spellings) expect_equal(expect_silent(as_seconds(text, "x")), want, label = text)
  midnight <- want - 13 * 3600 - 300
  texts <- c("6/13/2025 12:00 AM", "6/13/2025 12 PM", "6/12/2025 24:00", "2025-6-3T00", NA)
  expect_equal(as_seconds(texts, "x"), midnight + c(0, 43200, 0, -864000, NA))
  for (text in c("31/06/2025", "13 Foo 2025", "13/13/2025", "13/06/2025 13:05 PM", "13/06/202")) {
    expect_refusal(as_seconds(c("2025-06-13", text), "x"), "`x` must hold times.*row 2")
  }
})

test_that("day and month are never guessed in silence", {
  days <- function(...) format(as_utc(as_seconds(c(...), "x")))
  expect_equal(days("01/06/2025", "13/06/2025"), c("2025-06-01", "2025-06-13"))
  expect_equal(days("01/06/2025", "01/13/2025"), c("2025-01-06", "2025-01-13"))
  expect_equal(expect_silent(days("06/06/2025")), "2025-06-06")
  expect_refusal(days("06/06/2025", "01/06/2025"), "\"01/06/2025\", whose day and month are ambig")
  expect_refusal(days("13/06/2025", "06/14/2025"), "row 2")
  expect_equal(expect_told(days("01.06.2025"), "as 2025-06-01"), "2025-06-01")
  expect_equal(expect_told(days("6/13/25"), "as 2025-06-13"), "2025-06-13")
  withr::local_options(smoothier.date_order = "mdy")
  expect_equal(expect_silent(days("01/06/25", "2 Jun 2025")), c("2025-01-06", "2025-06-02"))
  expect_refusal(days("13/06/2025"), "row 1")
  withr::local_options(smoothier.date_order = "day")
  expect_refusal(days("01/06/2025"), "smoothier.date_order")
})
