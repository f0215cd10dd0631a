# The daily job: regions in one pass, and a store that grows by a day.

bench_regions <- function(rain) {
  shape <- dim(rain$observed)
  codes <- outer(cut(seq_len(shape[1]), 2, FALSE), 2 * cut(seq_len(shape[2]), 5, FALSE) - 2, "+")
  tiles <- lapply(stats::setNames(1:10, letters[1:10]), `==`, codes)
  # Each of these holds the one before, so nearly all cells are in several.
  nested <- lapply(stats::setNames(1:10, letters[1:10]), `>=`, codes)
  sweep <- function(regions) {
    function() fss(rain$forecast, rain$observed, thresholds, sizes, regions = regions)
  }
  given <- list("ten logical fields" = tiles, "a field of ten codes" = codes, "ten nested" = nested)
  write_table("Regions", Map(function(name, regions) {
    times <- best_times(list(sweep(regions), sweep(NULL)))
    table_row(regions = name, ms = times[1], sweeps = times[1] / times[2], "target, at most" = 2)
  }, names(given), given))
}

# Each case is a pair of files of 200 x 200 cells.
bench_store <- function(rain) {
  rows <- lapply(c(2400, 24000), function(cases) {
    folder <- write_inputs("season", cases + 24)
    on.exit(unlink(folder, recursive = TRUE))
    store_row(folder, cases)
  })
  write_table("A store", rows)
}

store_row <- function(folder, cases) {
  store <- file.path(folder, "scores.sqlite")
  job <- bquote(suppressMessages(verify_archive(
    .(file.path(folder, "model")), .(file.path(folder, "radar")), .(thresholds), .(sizes),
    store = .(store)
  )))
  # The last day's files come after the first run.
  last_day <- unlist(lapply(file.path(folder, c("model", "radar")), function(side) {
    utils::tail(list.files(side, full.names = TRUE), 24)
  }))
  waiting <- file.path(folder, paste0("waiting-", seq_along(last_day)))
  file.rename(last_day, waiting)
  # Each run is a process of its own, as a daily job's is.
  first <- system.time(peak <- peak_memory(bquote(scores <- .(job))))[["elapsed"]]
  file.rename(waiting, last_day)
  second <- system.time(peak_memory(bquote(scores <- .(job))))[["elapsed"]]
  scores <- read_scores(store)
  stopifnot(nrow(scores) == (cases + 24) * length(thresholds) * length(sizes))
  table_row(
    cases, "first run, s" = first, "with 24 more, s" = second, "share, %" = 100 * second / first,
    "peak, MiB" = peak, "table, MiB" = as.double(utils::object.size(scores)) / 2^20
  )
}
