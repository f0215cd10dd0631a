test_that("the CRPS and the divergence are their integrals, across tiles and with gaps", {
  set.seed(13)
  for (round in 1:6) {
    shape <- if (round %% 2 == 0) c(37, 5) else c(3, 35)
    draw <- function(layers) {
      array(pmax(round(stats::rnorm(prod(shape) * layers), 1), -0.3), c(shape, layers))
    }
    members <- draw(sample(3, 1))
    observed <- draw(1)[, , 1]
    if (round > 2) observed[sample(length(observed), 20)] <- NA
    mask <- draw(1)[, , 1] < 1
    size <- c(1, 3, 7, 5, 81, 9)[round]
    scores <- vapply(which(mask & !is.na(observed)), function(cell) {
      f <- box_values(members + 0 * c(observed), cell, size %/% 2)
      c(naive_crps(f, observed[cell]), naive_crps(f, box_values(observed, cell, size %/% 2)))
    }, c(0, 0))
    for (set in engine_instruction_sets()) {
      withr::local_options(smoothier.simd = set)
      got <- neighborhood_crps(members + 1e6, observed + 1e6, size, ensemble = TRUE, mask = mask)
      expect_equal(c(got$crps, got$divergence), rowMeans(scores), tolerance = 1e-9)
    }
  }
  infinite <- replace(patchy(0), 26, Inf)
  expect_refusal(neighborhood_crps(patchy(0), infinite, 3), "`observed`.*\\[2, 2")
})

test_that("on the sphere, values and cells weigh as their areas", {
  skip_if_not_installed("terra")
  f <- pattern(7, 36)
  g <- pattern(7, 36, 4)
  cells <- sphere_cells(f, c(-180, 180, -90, 90))
  scores <- vapply(seq_along(f), function(cell) {
    here <- c(cells$lon[cell], cells$lat[cell])
    weights <- naive_sphere_weights(kernel_disk("3300 km"), here, cells$lon, cells$lat) * cells$area
    near <- weights > 0
    areas <- weights[near]
    c(naive_crps(f[near], g[cell], areas), naive_crps(f[near], g[near], areas, areas))
  }, c(0, 0))
  got <- neighborhood_crps(on_globe(f), on_globe(g), "6600 km", window = "disk")
  expect_equal(c(got$crps, got$divergence), c(scores %*% c(cells$area)) / sum(cells$area))
})

test_that("windows that cross the date line far from their tile hold the right values", {
  skip_if_not_installed("terra")
  set.seed(5)
  f <- matrix(stats::rnorm(4 * 100), 4)
  g <- matrix(stats::rnorm(4 * 100), 4)
  cells <- sphere_cells(f, c(-180, 180, -90, 90))
  scores <- vapply(seq_along(f), function(cell) {
    here <- c(cells$lon[cell], cells$lat[cell])
    near <- naive_sphere_weights(kernel_box("5100 km"), here, cells$lon, cells$lat) > 0
    naive_crps(f[near], g[cell])
  }, 0)
  got <- neighborhood_crps(on_globe(f), on_globe(g), "5100 km")
  expect_equal(got$crps, sum(scores * cells$area) / sum(cells$area))
})

test_that("an offset costs no digits, whichever side of the lowest observation the members lie", {
  set.seed(6)
  means <- c(2, -2)[rep(1:2, each = 1400)]
  members <- array(round(64 * stats::rnorm(40 * 35 * 4, means)), c(40, 35, 4))
  observed <- matrix(round(64 * stats::rnorm(40 * 35)), 40)
  score <- function(offset) {
    got <- neighborhood_crps(members + offset, observed + offset, c(1, 5), ensemble = TRUE)
    c(got$crps, got$divergence)
  }
  pointwise <- vapply(seq_along(observed), function(cell) {
    naive_crps(members[cell + 1400 * 0:3], observed[cell])
  }, 0)
  expect_equal(score(0)[1], mean(pointwise), tolerance = 1e-12)
  expect_equal(score(2^45), score(0), tolerance = 1e-12)
})

test_that("it comes from files too, pools, and has intervals", {
  files <- local_ensemble_files()
  want <- neighborhood_crps(files$forecast, files$observed, c(1, 5), ensemble = TRUE)
  folder <- withr::local_tempdir()
  score <- function() {
    neighborhood_crps(files$f, files$o, c(1, 5), ensemble = TRUE, checkpoint = folder)
  }
  expect_same_scores(matched(score())[-(1:4)], want)
  expect_same_scores(matched(score(), "Took 2")[-(1:4)], want)
  matched(expect_refusal(
    verify_archive(files$f, files$o, 1, c(1, 5), ensemble = TRUE, checkpoint = folder),
    "other settings"
  ))
  expect_equal(pool_scores(want)$crps, c(mean(want$crps[c(1, 3)]), mean(want$crps[c(2, 4)])))
  expect_equal(confint(want, "divergence")$estimate, pool_scores(want)$divergence)
})

test_that("its intervals have no base rate", {
  files <- local_ensemble_files()
  scores <- neighborhood_crps(files$forecast, files$observed, 3, ensemble = TRUE)
  limits <- c("estimate", "lower", "upper")
  expect_named(
    confint(scores), c("size", "score", "cases", limits, "units", "period", "settings", "samples")
  )
})
