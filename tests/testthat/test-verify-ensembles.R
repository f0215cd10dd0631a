test_that("spread and skill are the pooled FSS of all the pairs", {
  for (na in c("omit", "zero")) {
    for (count in 2:5) {
      members <- replace(small_ensemble(count), 500:520, NA)
      observed <- replace(patchy(0), 100:110, NA)
      gaps <- if (na == "omit") 0 * rowSums(members, dims = 2) + 0 * observed else 0
      window <- if (count == 4) "disk" else "box"
      score <- function(x, y, ...) {
        verify_neighborhood(x, y, c(1, 2), c(1, 5), ..., na = na, window = window)
      }
      member <- function(index) members[, , index] + gaps
      pooled <- function(tables) pool_scores(do.call(rbind, tables))$fss
      got <- score(members, observed, "spread", ensemble = TRUE)
      expect_equal(got$error_fss, pooled(lapply(1:count, function(i) score(member(i), observed))))
      pairs <- utils::combn(count, 2, function(i) score(member(i[1]), member(i[2])), FALSE)
      expect_equal(got$dispersion_fss, pooled(pairs))
    }
  }
  one <- patchy(0)
  expect_refusal(verify_neighborhood(one, one, 1, 3, "spread"), "`ensemble = TRUE`")
  expect_refusal(verify_neighborhood(one, one, 1, 3, "spread", ensemble = TRUE), "2 members")
})

test_that("the compensated table is its definition", {
  fraction <- function(x) smooth_field(x >= 1, kernel_box(5), "zero")
  py <- fraction(patchy(3))
  px <- fraction(patchy(0))
  got <- verify_neighborhood(patchy(3), patchy(0), 1, 5, "compensated")
  want <- c(sum(pmin(px, py)), sum(pmax(px - py, 0)), sum(pmax(py - px, 0)), sum(1 - pmax(px, py)))
  expect_equal(unname(unlist(got[table_columns("compensated")])), want)
})

test_that("each member gets its rows, from arrays and from files", {
  files <- local_ensemble_files()
  got <- fss(files$forecast, files$observed, 1, c(1, 5), ensemble = "each")
  expect_equal(got$case, rep(1:2, each = 6))
  expect_equal(got$member, rep(1:3, each = 2, times = 2))
  expect_equal(got$fss[9:10], fss(files$forecast[, , 2, 2], files$observed[, , 2], 1, c(1, 5))$fss)
  from_files <- matched(verify_archive(files$f, files$o, 1, c(1, 5), ensemble = "each"))
  expect_same_scores(from_files[-(1:4)], got)
})

test_that("members keep the numbers of their files", {
  files <- local_ensemble_files()
  later <- list_fields(files$f)
  later <- later[later$member > 1, ]
  got <- matched(verify_archive(later, files$o, 1, 5, ensemble = "each"))
  expect_equal(got$member, c(2, 3, 2, 3))
  expect_equal(got$case, c(1, 1, 2, 2))
  from_fields <- fss(read_fields(later), read_fields(files$o), 1, 5, ensemble = "each")
  expect_same_scores(from_fields, got[-(1:4)])
})

test_that("pooled percentiles are one quantile of all the members", {
  members <- small_ensemble() * rep(1:3, each = 24 * 19)
  events <- lapply(list(members, patchy(0)), function(x) x >= stats::quantile(x, 0.9))
  expect_equal(
    fss(members, patchy(0), 0.9, 5, ensemble = TRUE, percentile = "pooled")$fss,
    fss(events[[1]], events[[2]], 1, 5, ensemble = TRUE)$fss
  )
})

test_that("times are not silently members, nor members cases", {
  files <- local_ensemble_files()
  times <- read_fields(files$o)
  expect_warning(agreement_scales(times, limit = 3), "`forecast` are 2 valid times")
  expect_warning(neighborhood_probability(times, 1, 3), "`members` are 2 valid times")
  members <- read_fields(files$f, valid_time = "2025-01-01 01:00")
  expect_warning(fss(members, bare_array(members), 1, 3), "`ensemble = TRUE`")
  expect_silent(agreement_scales(members, limit = 3, ensemble = TRUE))
  expect_silent(neighborhood_probability(members, 1, 3, ensemble = TRUE))
  expect_refusal(agreement_scales(members, ensemble = FALSE), "`ensemble`.*TRUE")
})

test_that("a gap in one member spares the events of the others", {
  members <- replace(small_ensemble(), 100:300, NA)
  score <- function(x) {
    verify_neighborhood(
      x, patchy(0), 1, 5, first_methods, ensemble = TRUE, na = "zero", coverage = 0.04
    )
  }
  expect_equal(score(members), score(replace(members, is.na(members), 0)))
})
