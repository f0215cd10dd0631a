# The sums of each bin, from the `chances` and the `events` of the scored cells.
naive_bins <- function(chances, events, bins = 10, areas = 1 + 0 * chances) {
  places <- factor(pmax(ceiling(round(chances * bins, 10)), 1), seq_len(bins))
  columns <- list(1, events, chances, (chances - events)^2)
  sapply(columns, function(values) unname(c(tapply(areas * values, places, sum, default = 0))))
}

bin_sums <- function(table) {
  columns <- c("cells", "bin_events", "bin_probability", "bin_squared_error")
  unname(as.matrix(as.data.frame(table)[columns]))
}

test_that("the bins are those of pysteps", {
  forecast <- scramble(37, 23, 3) + 6 * (col(scramble(37, 23, 3)) - 1)
  sides <- list(forecast = 120, observed = 60)
  got <- neighborhood_reliability(forecast, scramble(37, 23, 5), sides, 3)
  expect_equal(got$cells, outside_values("bin cells"))
  expect_equal(got$probability, outside_values("bin probability") / got$cells)
  expect_equal(got$frequency, outside_values("bin events") / got$cells)
})

test_that("the bins equal the naive ones for any window, edge, gap and count of bins", {
  withr::local_seed(1)
  kernels <- list(box = kernel_box, disk = function(size) kernel_disk(size / 2))
  for (trial in 1:24) {
    shape <- sample(5:70, 2)
    members <- replicate(sample(c(1, 2, 4), 1), matrix(stats::runif(prod(shape)), shape[1]))
    members <- members * c(row(members[, , 1]) / shape[1] * 2)
    observed <- matrix(stats::runif(prod(shape)), shape[1])
    if (trial %% 2 == 0) observed[sample(length(observed), 9)] <- NA
    mask <- matrix(stats::runif(prod(shape)) < 0.5 + trial %% 3 / 4, shape[1])
    window <- sample(names(kernels), 1)
    boundary <- sample(c("zero", "renormalize", "periodic"), 1)
    bins <- sample(c(1, 4, 10, 25), 1)
    got <- neighborhood_reliability(
      members, observed, 0.5, 5, ensemble = TRUE, window = window, boundary = boundary, bins = bins,
      mask = mask
    )
    shares <- apply(members >= 0.5, 1:2, mean) + 0 * observed
    chances <- naive_smooth(shares, kernels[[window]](5), boundary, "omit")
    scored <- mask & !is.na(observed)
    expect_equal(bin_sums(got), rbind(naive_bins(chances[scored], observed[scored] >= 0.5, bins)))
  }
})

test_that("a fraction on an edge stays in the lower bin", {
  members <- outer(matrix(0:10, 11, 1), 1:10, ">=") + 0
  got <- neighborhood_reliability(members, matrix(0, 11, 1), 1, 1, ensemble = TRUE)
  expect_equal(got$cells, c(2, rep(1, 9)))
  given <- neighborhood_reliability(matrix(0:10 * 0.1), matrix(0, 11), 1, 1, probability = TRUE)
  expect_equal(given$cells, got$cells)
  wet <- neighborhood_reliability(matrix(1, 4, 4), matrix(1, 4, 4), 1, 1)
  expect_equal(wet$frequency, c(rep(NA, 9), 1))
})

test_that("on the sphere the cells weigh as their areas, in each region", {
  lat <- seq(80, -80, by = -160 / 23)
  on_sphere <- function(values) as_field(values, 1:19 * 7, lat, "EPSG:4326")
  fields <- lapply(list(patchy(4), patchy(0)), on_sphere)
  regions <- list(north = c(0, 90), all = c(-90, 90))
  got <- neighborhood_reliability(fields[[1]], fields[[2]], 1, "2500 km", regions = regions)
  chances <- c(neighborhood_probability(fields[[1]], 1, "2500 km"))
  areas <- rep(cospi(lat / 180) / mean(cospi(lat / 180)), 19)
  want <- lapply(list(rep(lat > 0, 19), TRUE), function(cells) {
    naive_bins(chances[cells], patchy(0)[cells] >= 1, areas = areas[cells])
  })
  expect_equal(bin_sums(got), rbind(want[[1]], want[[2]]))
})

test_that("the summary splits the Brier score, and finds calibrated chances reliable", {
  withr::local_seed(1)
  chances <- matrix(sample(1:10 / 10, 90000, replace = TRUE), 300)
  events <- matrix(stats::runif(90000), 300) < chances
  terms <- function(forecast) {
    summary(neighborhood_reliability(forecast, events, 1, 1, probability = TRUE))$tables[[1]]
  }
  calibrated <- terms(chances)
  expect_equal(calibrated$Brier, mean((chances - events)^2))
  expect_equal(with(calibrated, Reliability - Resolution + Uncertainty), calibrated$Brier)
  expect_lt(calibrated$Reliability, 1e-4)
  expect_equal(calibrated$Resolution, mean((1:10 / 10 - 0.55)^2), tolerance = 0.03)
  expect_equal(terms(chances - 0.05)$Reliability, 0.05^2, tolerance = 0.15)
})

test_that("the bins of two models are stored, compared, plotted and reported", {
  for (package in c("RSQLite", "ggplot2", "htmltools")) skip_if_not_installed(package)
  withr::local_pdf(NULL)
  store <- withr::local_tempfile()
  score <- function(sizes, ...) {
    matched(neighborhood_reliability(
      example_models(), example_path("radar"), 1, sizes, period = "1 h", bins = 5, ...
    ))
  }
  fresh <- score(c(3, 9))
  score(9, store = store)
  expect_equal(score(c(3, 9), store = store), fresh)
  expect_equal(read_scores(store), fresh, ignore_attr = "failures")
  models <- split(fresh, fresh$model)
  compare <- function(...) {
    expect_told(confint(models$new, versus = models$old), says_pooled_over_lead, says_one_day, ...)
  }
  compare()
  models$old$cells[1] <- 0
  compare(warning = "same cells")

  pooled <- pool_scores(fresh, "model")
  plot <- ggplot2::autoplot(fresh)
  expect_equal(plot$data$frequency, pooled$frequency[pooled$cells > 0])
  expect_no_warning(print(plot))
  report <- readLines(write_report(store, withr::local_tempfile()))
  expect_match(report, "Reliability by lead time", all = FALSE)
  expect_refusal(neighborhood_reliability(patchy(0), patchy(1), 1, 3, bins = 0), "`bins`")
})
