test_that("the map of the FSS is each cell's ratio of sums, from arrays, files and a checkpoint", {
  files <- local_ensemble_files()
  for (window in c("box", "disk")) {
    kernel <- if (window == "box") kernel_box(3) else kernel_disk(1.5)
    px <- smooth_field(files$observed >= 2, kernel, "zero")
    py <- smooth_field(apply(files$forecast >= 2, c(1, 2, 4), mean), kernel, "zero")
    want <- 2 * rowSums(px * py, dims = 2) / rowSums(px^2 + py^2, dims = 2)
    want[is.nan(want)] <- NA
    map <- function(...) as.array(fss_map(..., 2, 3, ensemble = TRUE, window = window))
    expect_equal(map(files$forecast, files$observed), want)
    folder <- withr::local_tempdir()
    first <- list_fields(files$f)[c(1, 3, 5), ]
    matched(map(first, files$o, checkpoint = folder))
    expect_equal(matched(map(files$f, files$o, checkpoint = folder), "Took 1 of 2"), want)
  }
})

naive_agreement <- function(x, y, means, alpha) {
  limit <- length(means) - 1
  scales <- 0 * x + limit
  for (scale in limit:0) {
    a <- means[[scale + 1]](x)
    b <- means[[scale + 1]](y)
    gap <- ifelse(a == 0 & b == 0, 1, (a - b)^2 / (a^2 + b^2))
    scales[which(gap <= alpha + (1 - alpha) * scale / limit)] <- scale
  }
  scales
}

expect_agreement <- function(got, members, observed, means, alpha = 0.5, step = 1) {
  mean_over <- function(pairs) {
    scales <- lapply(pairs, function(pair) naive_agreement(pair[[1]], pair[[2]], means, alpha))
    step * Reduce(`+`, scales) / length(pairs)
  }
  members <- asplit(members + 0 * c(observed), 3)
  cells <- agreement_cells(got)
  expect_equal(cells$members, mean_over(utils::combn(members, 2, simplify = FALSE)))
  expect_equal(cells$observed, mean_over(lapply(members, list, observed)))
}

test_that("agreement scales are their definition, with gaps and on any cells", {
  set.seed(5)
  draw <- function(...) array(stats::rexp(prod(...)) * (stats::runif(prod(...)) < 0.1), c(...))
  members <- draw(70, 9, 3)
  observed <- replace(draw(70, 9), 200:215, NA)
  boxes <- function(across) {
    lapply(0:6, function(s) function(x) window_statistic(x, 2 * c(s, across(s)) + 1, "mean"))
  }
  for (alpha in c(0.1, 0.5, 1)) {
    got <- agreement_scales(members, observed, alpha, 6)
    expect_agreement(got, members, observed, boxes(identity), alpha)
  }
  got <- agreement_scales(members, observed, limit = "13 km", resolution = c("2 km", "5 km"))
  expect_agreement(got, members, observed, boxes(function(s) (2 * s + 1) %/% 5), step = 2)
  expect_null(agreement_scales(members, limit = 2)$observed)
  expect_refusal(agreement_scales(observed), "at least 2 members")

  skip_if_not_installed("terra")
  step <- 6371 * pi / 70
  caps <- lapply(0:3, function(s) {
    function(x) cells_of(smooth_field(on_globe(x), kernel_box(paste((2 * s + 1) * step, "km"))))
  })
  got <- agreement_scales(on_globe(members), on_globe(observed), limit = "900 km")
  expect_agreement(got, members, observed, caps, step = step)
})

test_that("agreement scales of several cases are averaged, from arrays and from files", {
  files <- local_ensemble_files()
  each <- lapply(1:2, function(case) {
    members <- files$forecast[, , , case]
    agreement_cells(agreement_scales(members, files$observed[, , case], limit = 4))
  })
  want <- Map(function(first, second) (first + second) / 2, each[[1]], each[[2]])
  expect_equal(agreement_cells(agreement_scales(files$forecast, files$observed, limit = 4)), want)
  expect_equal(agreement_cells(matched(agreement_scales(files$f, files$o, limit = 4))), want)
  expect_equal(agreement_cells(matched(agreement_scales(files$f, limit = 4))), want[1])
})

test_that("arithmetic on maps drops their limits, and does not mix units", {
  map <- fss_map(patchy(1), patchy(0), 1, 3)
  expect_null(attr(map - 2 * map, "limits"))
  expect_null(attr(log(map), "limits"))
  in_units <- function(units) new_map(patchy(0), NULL, "rain", units)
  expect_refusal(in_units("mm") - in_units("m"), "same units")
  expect_equal(max(in_units("mm") - in_units("kg m-2")), 0)
})
