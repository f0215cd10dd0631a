test_that("a second map on a page is not clipped", {
  # macOS claims to have cairo even without XQuartz, which it needs.
  skip_on_os("mac")
  skip_if_not(capabilities("cairo"))
  field <- read_fields(example_path("radar", "202506010300.nc"))
  path <- withr::local_tempfile()
  withr::with_bmp(path, width = 900, height = 450, type = "cairo", code = {
    graphics::par(mfrow = c(1, 2))
    plot(field, col = "red")
    plot(field, col = "red")
  })
  bytes <- as.integer(readBin(path, "raw", file.size(path)))
  # A bitmap with few colors has a palette, and then a byte for each pixel.
  depth <- bytes[29] / 8
  pixels <- matrix(utils::tail(bytes, depth * 900 * 450), depth)
  palette <- matrix(bytes[54 + 1:1024], 4)
  colors <- if (depth == 1) palette[1:3, pixels + 1] else pixels
  is_red <- matrix(colSums(colors == c(0, 0, 255)) == 3, 900)
  expect_gt(sum(is_red[1:450, ]), 20000)
  expect_equal(sum(is_red[451:900, ]), sum(is_red[1:450, ]))
})

test_that("a case's maps name their lead and no member, and can be zoomed", {
  case <- matched(
    read_case(example_path("model"), example_path("radar"), "2025-06-01 05:00", 2, period = "1 h")
  )
  expect_identical(attr(case$observed, "member"), NA_real_)
  text <- drawn_text(plot(case, xlim = c(4, 4.4)))
  expect_match(text, "4.2 .*05:00 UTC, lead 2 h.*observed")
  expect_no_match(text, " 7 ")
})
