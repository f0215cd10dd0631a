test_that("the FSS is that of pysteps and of scores", {
  want <- read.csv(test_path("fixtures", "fss.csv"))
  expect_equal(fss(patchy(5), patchy(0), 1, want$size)$fss, want$pysteps)
  both <- rbind(fss(patchy(5), patchy(0), 1, want$size), fss(patchy(3), patchy(12), 1, want$size))
  expect_equal(pool_scores(both)$fss, want$pysteps_pooled)
  inner <- vapply(want$size, FUN.VALUE = 0, function(size) {
    mask <- outer(pmin(1:24, 24:1) > size / 2, pmin(1:19, 19:1) > size / 2, "&")
    fss(patchy(5), patchy(0), 1, size, mask = mask)$fss
  })
  expect_equal(inner, want$scores_inner)
})

test_that("windows, boundaries, masks and missing cells match the definition", {
  forecast <- replace(patchy(5), 210:220, NA)
  observed <- replace(patchy(0), 150:153, NA)
  gaps <- 0 * (forecast + observed)
  mask <- pattern(24, 19) > 4
  front <- function(size) cbind(1:size, 2, 0)
  windows <- list("box", "disk", "gaussian", front)
  kernels <- list(kernel_box(7), kernel_disk(3.5), kernel_gaussian(2), front(7))
  for (index in 1:4) {
    for (boundary in boundaries) {
      got <- fss(
        forecast, observed, 1, 7, window = windows[[index]], boundary = boundary, mask = mask
      )
      want <- naive_fss(
        forecast + gaps >= 1, observed + gaps >= 1, kernels[[index]], boundary, mask
      )
      expect_equal(got$fss, want)
    }
  }
  dry <- function(x) replace(x, is.na(x), 0)
  expect_same_scores(
    fss(forecast, observed, 1, 7, na = "zero"), fss(dry(forecast), dry(observed), 1, 7),
    also = "settings"
  )
  events <- lapply(list(forecast + gaps, observed + gaps), function(x) x > quantile(x, 0.9, TRUE))
  expect_equal(
    fss(forecast, observed, 0.9, 3, percentile = TRUE, rule = ">")$fss,
    naive_fss(events[[1]], events[[2]], kernel_box(3))
  )
})

test_that("the eight methods agree with the SpatialVx functions", {
  levels <- c(1, 3)
  got <- verify_neighborhood(patchy(5), patchy(0), c(0.6, 2), levels, first_methods)
  set <- make.SpatialVx(patchy(0), patchy(5), thresholds = c(0.6, 2))
  theirs <- c(
    hoods2d(set, levels = levels), list(upscale = upscale2d(set, levels = levels)),
    list(hindcast = list(ets = pphindcast2d(set, levels = levels)$values))
  )
  names(theirs) <- chartr(".", "_", names(theirs))
  not_in_spatialvx <- appended_scores("mincvr")
  for (column in setdiff(names(score_columns(first_methods)), c("fss", not_in_spatialvx))) {
    want <- theirs[[score_columns(first_methods)[[column]]]][[sub(".*_", "", column)]]
    expect_equal(got[[column]], rep_len(c(want), 4), tolerance = 1e-6, label = column)
  }
})

test_that("an ensemble's fraction is its members' mean, for each case", {
  members <- simplify2array(lapply(c(2, 5, 7, 1, 3, 9), patchy))
  dim(members) <- c(24, 19, 3, 2)
  observed <- simplify2array(lapply(c(0, 4), patchy))
  want <- vapply(1:2, FUN.VALUE = 0, function(case) {
    naive_fss(rowMeans(members[, , , case] >= 1, dims = 2), observed[, , case] >= 1, kernel_box(5))
  })
  expect_equal(fss(members, observed, 1, 5, ensemble = TRUE)$fss, want)
  expect_refusal(fss(members[, , , 1], patchy(0), 1, 5), "ensemble = TRUE")
})

test_that("dry cases are NA, and rare ones can be dropped", {
  fields <- simplify2array(list(0 * patchy(0), patchy(0)))
  scores <- verify_neighborhood(fields, fields, 1, 3, c("fss", "mincvr", "pragmatic"))
  expect_identical(scores$fss, c(NA, 1))
  expect_identical(c(scores$mincvr_pod[1], scores$pragmatic_bss[1]), c(NA_real_, NA_real_))
  expect_identical(fss(fields, fields, 1, 3, min_base_rate = 0.01)$case, 2L)
})

test_that("bad settings name their cause", {
  score <- function(...) fss(patchy(5), patchy(0), ...)
  expect_refusal(score(1, 4), "`sizes`.*odd")
  expect_refusal(score(NA, 3), "`thresholds`")
  expect_refusal(score(90, 3, percentile = TRUE), "`thresholds`.*at most 1")
  expect_refusal(score(1, 3, windw = "disk"), "`windw`")
  expect_refusal(score(1, 3, mask = diag(2)), "`mask`.*2 x 2")
  expect_refusal(score(1, 3, window = function(size) -diag(size)), "window\\(3\\).*negative")
  expect_refusal(score(1:1e4, seq(1, 9999, 2)), "limit")
})

test_that("each method alone gives its columns of the whole", {
  rain <- rain_cases(2)
  rain$observed[1:50] <- NA
  score <- function(...) verify_neighborhood(rain$forecast, rain$observed, 1:2, c(3, 9), ...)
  whole <- score(first_methods)
  for (method in first_methods) {
    alone <- score(method)
    expect_identical(alone, whole[names(alone)])
  }
})
