climate <- function(factor = 1) {
  factor * (pi / 10 + row(patchy(0)) / 20 + col(patchy(0)) / 30)
}

climates <- function(...) {
  simplify2array(list(...))
}

numbers_of <- function(table) {
  Filter(is.numeric, as.list(table)[!names(table) %in% c("threshold", "forecast_threshold")])
}

test_that("thresholds by cell score as the excess over them does, whatever their gaps", {
  withr::local_seed(1)
  members <- small_ensemble()
  maps <- list(climate(), replace(climate(2), 100:140, NA), climate(3))
  methods <- c("fss", "pragmatic", "fuzzy", "hindcast", "spread", "random")
  for (trial in 1:12) {
    settings <- list(
      rule = sample(c(">=", ">", "<", "<="), 1), na = sample(c("omit", "zero"), 1),
      window = sample(c("box", "disk"), 1), methods = methods, ensemble = TRUE, sizes = c(1, 5),
      regions = list(all = patchy(0) > -1, north = row(patchy(0)) < 12)
    )
    score <- function(...) do.call(verify_neighborhood, c(list(...), settings))
    got <- score(members, patchy(0), cell_thresholds(do.call(climates, maps)))
    expect_equal(got$threshold, rep(1:3, each = 2, times = 2))
    for (layer in 1:3) {
      want <- score(members - c(maps[[layer]]), patchy(0) - maps[[layer]], 0)
      expect_equal(numbers_of(got[got$threshold == layer, ]), numbers_of(want))
    }
  }
})

test_that("a constant field of thresholds gives the results of its value, in every score", {
  f <- patchy(4)
  o <- patchy(0)
  stations <- data.frame(row = c(8, 12, 20), column = c(9, 9, 3), observed = c(1, 0.5, 2))
  globe <- function(x) as_field(x, 1:19 * 5, 24:1 * 3, "EPSG:4326")
  scorers <- list(
    function(t) verify_neighborhood(f, o, t, 1:2 * 2 - 1, c("upscale", "mincvr")),
    function(t) fss(globe(f), globe(o), t, "1500 km"),
    function(t) fss(f / 5, o, t, 3, probability = TRUE),
    function(t) neighborhood_reliability(f, o, t, 3), function(t) neighborhood_roc(f, o, t, 3),
    function(t) list(c(fss_map(f, o, t, 3))), function(t) sal(f, o, threshold = t),
    function(t) list(c(neighborhood_probability(small_ensemble(), t, 3, "any"))),
    function(t) verify_stations(f, stations, t, c(1, 3), rule = "<=")
  )
  for (score in scorers) {
    expect_equal(numbers_of(score(cell_thresholds(0 * f + 1, 7))), numbers_of(score(1)))
  }
})

test_that("upscaling and stations use the threshold of each cell", {
  f <- patchy(4)
  got <- verify_neighborhood(
    f, patchy(0), cell_thresholds(climate()), 5, "upscale", boundary = "renormalize"
  )
  events <- lapply(list(f, patchy(0)), function(x) window_statistic(x, 5, "mean") >= climate())
  expect_equal(got$upscale_hits, sum(events[[1]] & events[[2]]))

  stations <- data.frame(row = c(8, 12, 14), column = c(9, 9, 11), observed = c(1.1, 1.1, 3))
  maps <- climates(climate(), replace(climate(2), cbind(14, 11), NA))
  got <- expect_told(
    verify_stations(f, stations, cell_thresholds(maps), 3), warning = "no threshold"
  )
  cells <- as.matrix(stations[c(1, 1, 2, 2, 3), 1:2])
  layers <- c(1, 2, 1, 2, 1)
  expect_equal(got$threshold, layers)
  expect_equal(got$observed_events, 0 + (got$observed >= maps[cbind(cells, layers)]))
  shares <- window_statistic(array(f, dim(maps)) >= maps, 3, "mean")
  expect_equal(got$probability, shares[cbind(cells, layers)])
})

test_that("one side may have values, and climates are labelled and pooled apart", {
  mixed <- fss(patchy(4), patchy(0), list(forecast = cell_thresholds(climate()), observed = 2), 3)
  expect_equal(mixed$fss, naive_fss(patchy(4) >= climate(), patchy(0) >= 2, kernel_box(3)))
  expect_match(mixed$settings, "^forecast_thresholds = by cell")
  score <- function(map) fss(patchy(4), patchy(0), cell_thresholds(map, 95), 3)
  expect_equal(pool_scores(rbind(score(climate()), score(climate())))$cases, 2)
  expect_equal(pool_scores(rbind(score(climate()), score(climate(1 + 1e-12))))$cases, c(1, 1))
  expect_match(summary(score(climate()))$scored, "Thresholds: 95 by cell", all = FALSE)
  expect_refusal(write_met_stat(score(climate()), withr::local_tempfile()), "by cell")
})

test_that("beside files, thresholds are read, converted, regridded and compared as stored", {
  season <- local_season()
  score <- function(thresholds, ...) matched(fss(season$runs, season$radar, thresholds, 3, ...))$fss
  want <- vapply(1:8, function(hour) {
    naive_fss(patchy(hour + 2) >= climate(), patchy(hour) >= climate(), kernel_box(3))
  }, 0)
  folder <- withr::local_tempdir()
  in_metres <- write_slices(climate() / 1000, file.path(folder, "m.nc"), units = "m")
  expect_equal(score(cell_thresholds(in_metres)), want)
  expect_equal(score(cell_thresholds(climate())), want)
  both <- write_slices(climates(climate(2), climate()), file.path(folder, "two.nc"), 1:2)
  expect_equal(score(cell_thresholds(both))[c(FALSE, TRUE)], want)

  doubled <- kronecker(climate(), matrix(1, 2, 2))
  fine <- as_field(doubled, 1:38 / 2 + 0.25, 48:1 / 2 + 0.25, "EPSG:4326", "mm")
  expect_equal(score(cell_thresholds(fine), regrid = "nearest"), want)
  failed <- failure_reasons(fss(season$runs, season$radar, cell_thresholds(fine), 3), says_matched)
  expect_match(failed, "`thresholds` must be on the same grid")

  single <- write_slices(0 * climate() + 0.7, file.path(folder, "f.nc"), run = 0, prec = "float")
  exact <- cell_thresholds(0 * climate() + 0.7)
  expect_equal(matched(fss(single, single, exact, 1), warns_no_period)$base_rate, 1)
  expect_equal(fss(read_fields(single), read_fields(single), exact, 1)$base_rate, 1)
})

test_that("a function of the valid time serves each case, and a cache follows what it returns", {
  skip_if_not_installed("RSQLite")
  season <- local_season()
  factors <- withr::local_tempfile(lines = "1")
  store <- withr::local_tempfile()
  by_hour <- function(time) {
    factor <- as.double(readLines(factors)) * (1 + as.POSIXlt(time)$hour / 8)
    if (as.POSIXlt(time)$hour == 8) stop("no such hour")
    climates(climate(factor), climate(2 * factor))
  }
  score <- function(...) {
    matched(
      fss(season$runs, season$radar, cell_thresholds(by_hour), 3, store = store),
      warning = "1 of 8 cases failed", ...
    )
  }
  want <- function(factor) {
    c(vapply(1:7, FUN.VALUE = c(0, 0), function(hour) {
      map <- climate(factor * (1 + hour / 8))
      fss(patchy(hour + 2), patchy(hour), cell_thresholds(climates(map, 2 * map)), 3)$fss
    }))
  }
  first <- score()
  expect_equal(first$fss, want(1))
  expect_match(failures(first)$reason, "08:00 UTC: no such hour")
  score("Took 7 of 8")
  writeLines("0.5", factors)
  expect_equal(score("Replaced the stored scores of 7 cases")$fss, want(0.5))

  fields <- list(read_fields(season$runs[1:3]), read_fields(season$radar)[, , 1:6])
  expect_equal(fss(fields[[1]], fields[[2]], cell_thresholds(by_hour), 3)$fss, want(0.5)[1:12])
  expect_refusal(fss(patchy(0), patchy(1), cell_thresholds(by_hour), 3), "valid time")
})

test_that("a function's settings follow the values that it uses now", {
  season <- local_season()
  scale <- 1
  thresholds <- cell_thresholds(function(time) climate(scale))
  settings <- function() matched(fss(season$runs, season$radar, thresholds, 3))$settings[1]
  before <- settings()
  expect_identical(settings(), before)
  scale <- 2
  expect_false(settings() == before)
})

test_that("a function takes its global objects to the workers", {
  skip_if_not_installed("future")
  season <- local_season()
  output <- run_script(bquote({
    map <- matrix(1, 24, 19)
    thresholds <- smoothier::cell_thresholds(function(time) map)
    score <- function(thresholds) smoothier::fss(.(season$runs), .(season$radar), thresholds, 3)$fss
    want <- score(1)
    future::plan(future::multisession, workers = 2)
    cat("", identical(score(thresholds), want))
  }))
  expect_identical(output[length(output)], " TRUE")
})

test_that("a checkpoint does not take labels for values", {
  season <- local_season()
  score <- function(thresholds, folder) {
    matched(fss(season$runs, season$radar, thresholds, 3, checkpoint = folder))
  }
  thresholds <- list(1, cell_thresholds(climate()))
  for (order in list(1:2, 2:1)) {
    folder <- withr::local_tempdir()
    score(thresholds[[order[1]]], folder)
    expect_refusal(score(thresholds[[order[2]]], folder), "other settings: cell_thresholds")
  }
})

test_that("thresholds by cell that do not fit are refused", {
  score <- function(thresholds, ...) fss(patchy(0), patchy(1), thresholds, 3, ...)
  two <- cell_thresholds(climates(climate(), climate(2)))
  expect_refusal(score(cell_thresholds(t(climate()))), "`thresholds` and `forecast`")
  expect_refusal(score(two, percentile = TRUE), "`percentile`")
  expect_refusal(score(list(forecast = two, observed = 1)), "as many thresholds")
  expect_refusal(fss_map(patchy(0), patchy(1), two, 3), "`threshold` must have one layer")
  expect_refusal(cell_thresholds(climate(), 1:2), "`labels`")
  expect_refusal(cell_thresholds(replace(climate(), 3, Inf)), "`fields`.*\\[3, 1\\]")
  in_units <- function(x, units) as_field(x, 1:19, 24:1, units = units)
  kelvin <- in_units(patchy(0) + 280, "K")
  expect_refusal(fss(kelvin, kelvin, cell_thresholds(in_units(climate(), "degC")), 3), "units")
  expect_refusal(fss(kelvin, kelvin, cell_thresholds(climate()), 3), "Celsius")
})
