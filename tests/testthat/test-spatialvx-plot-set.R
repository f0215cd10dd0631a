test_that("a set is drawn at its coordinates", {
  skip_if_not_installed("maps")
  loc <- cbind(c(row(patchy(0)) + col(patchy(0)) / 4) - 12, c(col(patchy(0))) + 40)
  for (projection in c(TRUE, FALSE)) {
    set <- small_set(loc = loc, map = TRUE, projection = projection)
    expect_match(drawn_text(plot(set)), "-10.*55.*Longitude")
  }
})

test_that("a map of inland America has state borders", {
  skip_if_not_installed("maps")
  loc <- as.matrix(expand.grid(seq(-105, -95, length.out = 24), seq(35, 42, length.out = 19)))
  segments <- function(map) {
    file <- withr::local_tempfile()
    withr::with_pdf(file, compress = FALSE, code = plot(small_set(loc = loc, map = map)))
    length(grep(" l$", readLines(file, warn = FALSE), useBytes = TRUE))
  }
  expect_gt(segments(TRUE), segments(FALSE) + 100)
})

test_that("`breaks` gives the colors their classes", {
  colors <- function(values) {
    file <- withr::local_tempfile()
    set <- make.SpatialVx(values, values, 1)
    withr::with_pdf(file, compress = FALSE, code = plot(set, breaks = c(0, 1, 5, 200)))
    grep("Date", readLines(file, warn = FALSE), value = TRUE, invert = TRUE, useBytes = TRUE)
  }
  expect_identical(colors(matrix(c(0, 1.1, 6, 1), 2)), colors(matrix(c(1, 5, 999, 0), 2)))
  expect_false(identical(colors(matrix(c(0, 1.1, 6, 1), 2)), colors(matrix(c(0, 1, 6, 1), 2))))
  expect_match(drawn_text(plot(small_set(), breaks = c(0, 1, 5, 200))), "0 .* 1 .* 5 .*200")
  expect_refusal(plot(small_set(), breaks = 3:1), "`breaks`")
})
