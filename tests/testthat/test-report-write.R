for (package in c("ggplot2", "htmltools", "base64enc", "xml2")) skip_if_not_installed(package)

read_report <- function(scores, ...) {
  xml2::read_html(write_report(scores, withr::local_tempfile(fileext = ".html"), ...))
}

texts_at <- function(page, path) {
  xml2::xml_text(xml2::xml_find_all(page, path))
}

column_of <- function(page, section, column) {
  texts_at(page, sprintf("//section[@id='%s']//td[%d]", section, column))
}

test_that("a report has the summary, the plots, the scores, the days and the settings", {
  season <- example_season()
  season <- season[season$threshold == 5 & season$region == "North", ]
  page <- read_report(season, size = 9)
  expect_true(all(summary(season)$verdicts[[1]][-1] %in% texts_at(page, "//li")))
  titles <- c("By size", "By lead time", "By date", "By hour of the day", "new against old")
  expect_equal(texts_at(page, "//h3"), titles)
  expect_match(texts_at(page, "//@src"), "^data:image/png;base64,")
  expect_match(texts_at(page, "//@href"), "^(#|data:)")

  want <- fss_by(season, paste(season$model, season$lead, season$size))
  expect_equal(
    as.double(texts_at(page, "//section[@id='scores']//td[last()]")), round(unname(want), 3)
  )
  old <- season[season$model == "old" & season$size == 9, ]
  days <- rev(sort(fss_by(old, as.Date(old$valid_time)), decreasing = TRUE))
  listed <- function(column) strsplit(column_of(page, "best-and-worst-days", column)[2], "\n")[[1]]
  expect_equal(listed(2), sprintf("%s (%.3f)", names(rev(days)), rev(days))[1:3])
  expect_equal(listed(3), sprintf("%s (%.3f)", names(days), days)[1:3])
  settings <- paste(column_of(page, "settings", 1), column_of(page, "settings", 2))
  expect_true(all(c("period 12 h", "rule >=", "boundary zero") %in% settings))
})

test_that("a nearly dry day is not ranked", {
  days <- data.frame(sample = 1:4, estimate = c(0, 0.5, 0.7, NA), base_rate = c(1e-4, 0.1, 0.2, 0))
  expect_equal(best_and_worst(days, 1), c("3 (0.700)", "2 (0.500)"))
  expect_equal(best_and_worst(days, -1), c("2 (0.500)", "3 (0.700)"))
  expect_equal(best_and_worst(days[4, ], 1), c("", ""))
})

test_that("names and paths stay text", {
  markup <- "<script>alert('{x}')</script> & \"co\""
  scores <- cbind(fss(patchy(3), patchy(0), 1, 3), model = markup)
  failed <- data.frame(markup, reason = "bad \xff byte", kind = markup)
  attr(scores, "failures") <- stats::setNames(failed, c(markup, "reason", "kind"))
  page <- read_report(scores, title = markup)
  expect_length(xml2::xml_find_all(page, "//script"), 1)
  expect_equal(texts_at(page, "//title | //h1"), rep(markup, 2))
  expect_equal(c(column_of(page, "scores", 1), column_of(page, "failures", 1)), rep(markup, 2))
  expect_match(column_of(page, "failures", 2), "^bad .* byte$")
  expect_equal(texts_at(read_report(scores[0, ]), "//h2"), c("Summary", "Failures"))
})

test_that("a report is written for scores with no threshold, and for stations", {
  rain <- rain_cases(2)
  crps <- read_report(neighborhood_crps(rain$forecast, rain$observed, c(1, 3)))
  expect_match(column_of(crps, "best-and-worst-cases", 1), "^case [12] ")
  gauges <- data.frame(row = 1:19, column = 1:19, observed = diag(patchy(0)))
  expect_match(
    texts_at(read_report(verify_stations(patchy(2), gauges, 1, 3)), "//li")[1], "19 stat"
  )
})

test_that("a refused report leaves the old file", {
  scores <- fss(patchy(3), patchy(0), 1, 3)
  file <- withr::local_tempfile(lines = "yesterday")
  expect_refusal(
    write_report(scores, file, threshold = 2), "`threshold` must be one of the table's"
  )
  expect_refusal(write_report(scores, file, size = "3 km"), "`size`")
  expect_refusal(write_report(iris, file), "`scores` lacks")
  expect_refusal(write_report(scores, file.path(file, "report.html")), "existing folder")
  expect_equal(readLines(file), "yesterday")
})
