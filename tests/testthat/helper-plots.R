# These helpers read back what a plot draws, and make a season of scores to plot.

# Returns the text that `code` draws. The code must draw in silence, and restore par().
drawn_text <- function(code) {
  file <- withr::local_tempfile()
  withr::with_pdf(file, compress = FALSE, useKerning = FALSE, code = {
    before <- graphics::par(no.readonly = TRUE)
    testthat::expect_silent(code)
    testthat::expect_equal(graphics::par(no.readonly = TRUE), before)
  })
  lines <- grep("Tj$", readLines(file, warn = FALSE), value = TRUE, useBytes = TRUE)
  paste(sub(".*Tm [(](.*)[)] Tj$", "\\1", lines), collapse = " | ")
}

# Returns the x and the y of each line with marks that a plot of one page draws.
drawn_lines <- function(code) {
  withr::local_pdf(NULL)
  grDevices::dev.control("enable")
  force(code)
  calls <- lapply(grDevices::recordPlot()[[1]], `[[`, 2)
  is_line <- function(call) identical(call[[1]]$name, "C_plotXY") && identical(call[[3]], "o")
  lapply(Filter(is_line, calls), function(call) call[[2]][c("x", "y")])
}

# Returns the FSS of each group of the rows of `scores`, straight from their sums.
fss_by <- function(scores, groups) {
  c(1 - tapply(scores$fss_error, groups, sum) / tapply(scores$fss_reference, groups, sum))
}

# Returns the scores of two models at two lead times in three regions, twice a day for eight days.
# The model "new" is nearer to the observations than "old".
example_season <- local({
  season <- NULL
  function() season <<- season %||% make_season()
})

make_season <- function() {
  south <- row(matrix(0, 40, 30)) > 20
  west <- col(south) <= 15
  regions <- list(North = !south, Southwest = south & west, Southeast = south & !west)
  valid <- as.POSIXct("2025-06-01", "UTC") + 43200 * 0:15
  runs <- expand.grid(model = c("new", "old"), lead = c(12, 24), stringsAsFactors = FALSE)
  observed <- sapply(1:16, function(case) pattern(40, 30, case), simplify = "array")
  do.call(rbind, unname(Map(runs$model, runs$lead, f = function(model, lead) {
    scale <- 1 - (lead / 100 + 0.3 * (model == "old")) * rep(0.5 + 1:16 %% 5 / 5, each = 1200)
    scores <- fss(scale * observed / 2, observed / 2, c(1, 5), c(1, 9), regions = regions)
    scores[c("units", "period")] <- list("mm", 12)
    times <- valid[scores$case]
    cbind(scores, model, lead, valid_time = times, reference_time = times - 3600 * lead)
  })))
}
