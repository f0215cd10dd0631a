test_that("times choose cases of archives, pairs, fields and stations", {
  season <- local_season()
  score <- function(...) matched(verify_archive(season$runs, season$radar, 1, 3, ...))
  hours <- function(scores) as.POSIXlt(scores$valid_time)$hour
  all <- score()
  expect_equal(score(from = "2025-01-01 03:00", to = "2025-01-01 05:00")$fss, all$fss[3:5])
  expect_equal(hours(score(hour = c(6, 2, 24))), c(2, 6))
  expect_equal(hours(score(from = "2025-01-01", to = as.Date("2025-01-01"))), 1:8)
  expect_equal(
    score(period = "2 h", from = "2025-01-01 04:00", hour = 4)$fss, score(period = "2 h")$fss[2]
  )

  pairs <- data.frame(forecast = season$radar, observed = season$radar)
  expect_equal(verify_files(pairs, 1, 3, hour = 7:8)$layer, 7:8)
  radar <- read_fields(season$radar)
  got <- fss(radar * 2, radar, 1, 3, hour = c(3, 5))
  expect_equal(got, fss(radar * 2, radar, 1, 3)[c(3, 5), ], ignore_attr = "row.names")
  gauges <- data.frame(row = 2, column = 3, observed = 1:8, valid_time = all$valid_time)
  expect_no_warning(got <- verify_stations(radar, gauges, 1, 3, hour = 4))
  expect_equal(got$observed, 4)
  got <- matched(
    verify_stations(season$runs, gauges, 1, 3, to = "2025-01-01 02:00"), says_forecast_units
  )
  expect_equal(got$observed, 1:2)

  expect_refusal(score(from = "2026-01-01"), "leave no case.*2025-01-01 08:00")
  expect_refusal(score(from = "2025-01-02", to = "2025-01-01"), "not be later")
  expect_refusal(score(from = "yesterday"), "`from`")
  expect_refusal(score(hour = 25), "`hour`")
})

test_that("models are scored on the cells that all have, and read_case() shows those", {
  write <- function(values) write_slices(values, tempfile(fileext = ".nc"), 1, 0, run = 0)
  gaps <- list(a = col(patchy(0)) < 4, b = row(patchy(0)) < 3, c = FALSE)
  models <- Map(
    function(phase, gap) write(replace(patchy(phase), gap, NA)), c(a = 1, b = 2, c = 3), gaps
  )
  radar <- write(patchy(0))
  store <- if (rlang::is_installed("RSQLite")) withr::local_tempfile()
  matched(
    verify_archive(models, radar, 1, 5, store = store), warning = "not scored on the same cells"
  )
  got <- matched(verify_archive(models, radar, 1, 5, common = "cells", store = store))
  common <- lapply(1:3, function(phase) replace(patchy(phase), gaps$a | gaps$b, NA))
  expect_equal(got$fss, vapply(common, function(x) fss(x, patchy(0), 1, 5)$fss, 0))

  case <- matched(read_case(models, radar, "2025-01-01 01:00", common = "cells"))
  expect_named(case, c("a", "b", "c", "observed"))
  expect_equal(
    unname(lapply(unclass(case), bare_array)), c(common, list(patchy(0) + 0 * common[[1]]))
  )
  expect_match(drawn_text(plot(case)), "a: rain.*observed: rain")
})

test_that("read_case() gives amounts in the units that are scored, or says why not", {
  model <- example_path("model")
  radar <- example_path("radar")
  read <- function(...) matched(read_case(model, radar, ..., period = "1 h", units = "in"))
  case <- read("2025-06-01 05:00", lead = 2)
  want <- matched(
    verify_archive(model, radar, 0.05, 5, period = "1 h", units = "in", lead = 2, hour = 5)
  )
  expect_equal(
    fss(case$forecast, case$observed, 0.05, 5)[c("fss", "units", "period")],
    want[c("fss", "units", "period")], ignore_attr = TRUE
  )
  expect_refusal(read("2025-06-01 05:00"), "`lead` must say which run")
  expect_refusal(read("2025-06-02 05:00"), "leave no case")
})

test_that("a probability's fraction is its mean over the window", {
  withr::local_seed(1)
  chance <- array(round(stats::runif(length(patchy(0))), 2), dim(patchy(0)))
  observed <- replace(patchy(0), 30:33, NA)
  for (window in c("box", "disk")) {
    kernel <- if (window == "box") kernel_box(5) else kernel_disk(2.5)
    want <- naive_fss(replace(chance, is.na(observed), NA), observed >= 2, kernel)
    score <- function(forecast, truth) {
      fss(forecast, truth, 2, 5, window = window, probability = TRUE)
    }
    expect_equal(score(chance, observed)$fss, want)
    paths <- list(local_slice(100 * chance, "%"), local_slice(observed, "mm"))
    got <- matched(score(paths[[1]], paths[[2]]))
    expect_equal(
      as.list(got[c("fss", "units")]), list(fss = want, units = "mm"), ignore_attr = TRUE
    )
    expect_match(got$settings, "probability = TRUE")
    expect_equal(score(read_fields(paths[[1]]), read_fields(paths[[2]]))$fss, want)
  }
  members <- small_ensemble()
  expect_no_warning(
    got <- fss(neighborhood_probability(members, 1, 1), members[, , 1], 1, 3, probability = TRUE)
  )
  expect_equal(got$fss, fss(members, members[, , 1], 1, 3, ensemble = TRUE)$fss)

  expect_refusal(fss(100 * chance, observed, 1, 3, probability = TRUE), "from 0 to 1.*percent")
  expect_refusal(fss(-chance, observed, 1, 3, probability = TRUE), "from 0 to 1")
  expect_match(
    failure_reasons(fss(paths[[2]], paths[[2]], 1, 3, probability = TRUE), says_matched),
    "from 0 to 1"
  )
  expect_refusal(fss(chance, observed, 1:2, 3, probability = TRUE), "one value")
  expect_refusal(
    fss(chance, observed, 0.5, 3, probability = TRUE, percentile = TRUE), "does not go"
  )
})

test_that("with separate gaps, each field's fraction uses its own cells", {
  withr::local_seed(2)
  fields <- lapply(
    c(2, 0), function(phase) replace(patchy(phase), sample(length(patchy(0)), 60), NA)
  )
  for (kernel in list(kernel_box(5), kernel_circle(2))) {
    fractions <- lapply(fields, function(x) {
      present <- naive_smooth(0 + !is.na(x), kernel)
      replace(naive_smooth((x >= 1) + 0, kernel, "renormalize", "omit"), present < 0.7, NA)
    })
    cells <- !is.na(fractions[[1]] + fractions[[2]])
    got <- fss(
      fields[[1]], fields[[2]], 1, 5, window = function(size) kernel, na = "separate",
      boundary = "renormalize", min_present = 0.7
    )
    expect_equal(got$cells, sum(cells))
    expect_equal(got$fss_error, sum((fractions[[1]] - fractions[[2]])[cells]^2))
  }
  expect_refusal(neighborhood_crps(fields[[1]], fields[[2]], 3, na = "separate"), "`na`")
  expect_refusal(
    verify_neighborhood(fields[[1]], fields[[2]], 1, 3, "upscale", na = "separate"), "upscale"
  )
})

test_that("a circle has the whole cells whose centers are within its radius", {
  # These are the counts of lattice points in a circle, sequence A000328 of the OEIS.
  expect_equal(
    vapply(0:7, function(radius) sum(kernel_circle(radius) > 0), 0),
    c(1, 5, 13, 29, 49, 81, 113, 149)
  )
  expect_equal(kernel_circle(c(0, 1)), kernel_box(c(1, 3)))
  score <- function(...) fss(patchy(2), patchy(0), 1, ..., window = "circle")$fss
  want <- vapply(
    c(0, 1, 3), function(radius) naive_fss(patchy(2) >= 1, patchy(0) >= 1, kernel_circle(radius)), 0
  )
  expect_equal(score(c(1, 3, 7)), want)
  expect_equal(score(c("4 km", "12 km", "28 km"), resolution = "4 km"), want)
  expect_equal(
    smooth_field(patchy(0), kernel_circle("8 km"), resolution = "4 km"),
    smooth_field(patchy(0), kernel_circle(2))
  )
  expect_refusal(kernel_circle(-1), "`radius`")
})

test_that("the CSI and the bias of minimum coverage come last, and old tables gain them", {
  scores <- verify_neighborhood(patchy(2), patchy(0), 2, c(1, 3), "mincvr", coverage = 0.5)
  events <- lapply(
    c(2, 0), function(phase) naive_smooth((patchy(phase) >= 2) + 0, kernel_box(3)) >= 0.5
  )
  expect_equal(
    scores$mincvr_csi[2], sum(events[[1]] & events[[2]]) / sum(events[[1]] | events[[2]])
  )
  expect_equal(scores$mincvr_bias[2], sum(events[[1]]) / sum(events[[2]]))
  for (table in list(scores, pool_scores(scores))) {
    expect_equal(utils::tail(names(table), 2), c("mincvr_csi", "mincvr_bias"))
  }
  old <- scores[!names(scores) %in% c("mincvr_csi", "mincvr_bias")]
  expect_equal(rbind(old, scores)$mincvr_csi, rep(scores$mincvr_csi, 2))
})

test_that("the layers of a run and time are assembled once for all the models", {
  write <- function(values, ends = 1:2) {
    write_slices(values, tempfile(fileext = ".nc"), ends, ends - 1, run = 0)
  }
  holed <- function(phase) replace(patchy(phase), phase, NA)
  models <- lapply(c(a = 1, b = 2, c = 3, d = 4), function(phase) write(holed(phase)))
  radar <- write(patchy(0))
  assembled <- 0
  count <- function() assembled <<- assembled + 1
  local_trace("assemble_layers", as.call(list(count)))
  got <- matched(verify_archive(models, radar, 1, 5, common = "cells"))
  expect_equal(assembled, 2)
  want <- vapply(1:4, function(phase) fss(replace(patchy(phase), 1:4, NA), patchy(0), 1, 5)$fss, 0)
  expect_equal(got$fss, rep(want, each = 2))
})
