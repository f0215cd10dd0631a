lennon_digest <- function(x) {
  every_15th <- seq(1, 256, 15)
  list(
    range = range(x), cells = x[c(1, 2, 77, 128, 200, 256), c(1, 3, 90, 129, 255, 256)],
    rows = rowMeans(x)[every_15th], columns = colMeans(x)[every_15th]
  )
}

# Both packages round to seven digits of the largest value, and a tie may round either way.
is_recorded <- function(recorded, image) {
  max(abs(unlist(lennon_digest(image)) - unlist(recorded))) <= 2e-7 * max(abs(recorded$range))
}

test_that("each of smoothie's examples on the lennon image gives smoothie's numbers", {
  skip_if_not_installed("fields")
  utils::data("lennon", package = "fields", envir = environment())
  recorded <- readRDS(test_path("fixtures", "lennon.rds"))
  expect_length(recorded$calls, 26)
  for (index in seq_along(recorded$calls)) {
    call <- recorded$calls[[index]]
    expect_true(is_recorded(recorded$values[[index]], eval(call)), label = deparse1(call))
  }
})

test_that("the lennon vignette shows each of those results once, and no other", {
  vignette <- test_path("..", "..", "vignettes", "lennon.Rmd")
  skip_if_not(file.exists(vignette), "the vignette's source is not here")
  skip_if_not_installed("fields")
  lines <- readLines(vignette)
  is_code <- cumsum(startsWith(lines, "```")) %% 2 == 1 & !startsWith(lines, "```")
  code <- parse(text = lines[is_code])
  is_set_up <- grepl("^(knitr|library|data|show <-)", as.character(code))
  utils::data("lennon", package = "fields", envir = environment())
  images <- list()
  show <- function(..., columns, is_signed) images <<- c(images, list(...))
  eval(code[!is_set_up])
  images <- images[names(images) != "The image"]
  recorded <- readRDS(test_path("fixtures", "lennon.rds"))$values
  places <- lapply(images, function(image) which(vapply(recorded, is_recorded, NA, image)))
  expect_equal(sort(unlist(places, use.names = FALSE)), seq_along(recorded))
  expect_length(images, length(recorded))
})
