local_untold <- function(env = parent.frame()) {
  told <- session$told_of_wrapping
  withr::defer(assign("told_of_wrapping", told, session), env)
  assign("told_of_wrapping", NULL, session)
}

wrapped <- c("renormalize", "periodic")

# Three copies side by side, of which the middle one has the neighbors that wrapping gives.
tripled <- function(x) cbind(x, x, x)

global_calls <- function(x) {
  list(
    function(...) smooth_field(x, kernel_box(3), ...),
    function(...) window_statistic(x, 3, "max", ...),
    function(...) fss(x, x, 1, 3, ...),
    function(...) verify_neighborhood(x, x, 1, 3, ...),
    function(...) fss_map(x, x, 1, 3, ...),
    function(...) neighborhood_roc(x, x, 1, 3, ...),
    function(...) neighborhood_probability(x, 1, 3, ...),
    function(...) neighborhood_crps(x, x, 3, ...),
    function(...) agreement_scales(x, x, limit = 2, ...),
    function(...) verify_stations(x, data.frame(row = 1, column = 1, observed = 1), 1, 3, ...)
  )
}

test_that("each function says once that a window in cells does not wrap around the globe", {
  skip_if_not_installed("terra")
  local_untold()
  for (call in global_calls(on_globe(patchy(0)))) {
    expect_silent(call(boundary = wrapped))
    expect_told(call(), "does not wrap.*periodic")
    expect_silent(call())
  }
})

test_that("a regional grid, or a window in km, needs no word on wrapping", {
  skip_if_not_installed("terra")
  local_untold()
  for (call in global_calls(on_globe(patchy(0), c(0, 90, 0, 60)))) expect_silent(call())
  expect_silent(fss(on_globe(patchy(3)), on_globe(patchy(0)), 1, "5000 km"))
})

test_that("a maximum reaches across the date line, and not across the pole", {
  x <- replace(matrix(0, 4, 6), 1, 5)
  want <- outer(1:4 <= 2, 1:6 %in% c(6, 1, 2)) * 5
  expect_equal(window_statistic(x, 3, "max", boundary = wrapped), want)
})

test_that("the CRPS wraps, on the grid and at stations", {
  f <- pattern(5, 7)
  g <- pattern(5, 7, 4)
  near <- function(x, cell) box_values(tripled(x), cell + length(x), 1)
  crps <- vapply(seq_along(f), function(cell) naive_crps(near(f, cell), g[cell]), 0)
  divergence <- vapply(seq_along(f), function(cell) naive_crps(near(f, cell), near(g, cell)), 0)
  got <- neighborhood_crps(f, g, 3, boundary = wrapped)
  expect_equal(c(got$crps, got$divergence), c(mean(crps), mean(divergence)))
  stations <- data.frame(row = c(row(g)), column = c(col(g)), observed = c(g))
  got <- verify_stations(f, stations, 8, 3, boundary = wrapped)
  expect_equal(got$crps, crps)
  expect_equal(got$probability, vapply(seq_along(f), function(cell) mean(near(f, cell) >= 8), 0))
})

test_that("agreement scales wrap", {
  f <- replace(matrix(0, 5, 9), 3, 4)
  g <- f[, 9:1]
  scales <- function(...) as.array(agreement_scales(..., limit = 4)$observed)
  got <- scales(f, g, boundary = wrapped)
  expect_equal(got, scales(tripled(f), tripled(g))[, 10:18])
  expect_equal(got[3, c(1, 9)], c(1, 1))
})

test_that("a method that takes cells alike says that it drops a window's weights", {
  said <- function(code) expect_told(code, says_weights_unused)
  tapered <- outer(c(1, 2, 5, 2, 1), c(1, 2, 5, 2, 1))
  expect_equal(said(window_statistic(patchy(0), tapered, "max")), patchy(0))
  said(neighborhood_crps(patchy(3), patchy(0), c(5, 7), window = "gaussian"))
  expect_silent(window_statistic(patchy(0), kernel_disk(2.5), "max"))
  expect_silent(neighborhood_crps(patchy(3), patchy(0), 5, window = "disk"))
})

test_that("a window narrower than a cell is told of once, however many cases there are", {
  season <- local_season()
  matched(verify_archive(season$runs, season$radar, 1, "1 km"), "narrower than a cell")
  rain <- rain_cases(3)
  got <- expect_told(
    fss(rain$forecast, rain$observed, 1, "1 km", resolution = "2 km"),
    "1 km is narrower than a cell of 2 km"
  )
  expect_equal(got$fss, fss(rain$forecast, rain$observed, 1, 1)$fss)
})

test_that("a kernel far wider than a field with a grid was meant as a distance", {
  field <- as_field(patchy(0), seq_len(ncol(patchy(0))), seq_len(nrow(patchy(0))))
  expect_message(smooth_field(field, kernel_disk(300)), "count of cells")
  expect_silent(smooth_field(field, kernel_disk(30)))
  expect_silent(smooth_field(patchy(0), kernel_disk(300)))
})
