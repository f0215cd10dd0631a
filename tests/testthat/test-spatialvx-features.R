mask_of <- function(rows, columns, shape = c(20, 20)) {
  disjointer(outer(seq_len(shape[1]) %in% rows, seq_len(shape[2]) %in% columns))[[1]]
}

plain_features <- function(observed, forecast, ...) {
  FeatureFinder(make.SpatialVx(observed, forecast), do.smooth = FALSE, ...)
}

test_that("objects, their measures and their matches are SpatialVx's", {
  recorded <- readRDS(test_path("fixtures", "objects.rds"))
  session$told_topics <- c("order of thresh", "fac of axes")
  for (place in seq_along(recorded$phases)) {
    phase <- recorded$phases[place]
    inputs <- list(set = make.SpatialVx(showers(phase), showers(phase + 1)))
    inputs$f <- shower_features(phase)
    inputs$loc <- cbind(c(row(inputs$f$X)) / 10 - 100, c(col(inputs$f$X)) / 8 + 35)
    for (index in seq_along(recorded$calls)) {
      call <- recorded$calls[[index]]
      want <- recorded$values[[place]][[index]]
      expect_equal(eval(call, inputs), want, tolerance = 1e-9, label = deparse1(call))
    }
  }
})

test_that("each of SpatialVx's surprising conventions is told once", {
  session$told_topics <- NULL
  set <- make.SpatialVx(showers(1), showers(2))
  expect_message(FeatureFinder(set, thresh = 1:2), "first `thresh` and `fac` are the observation's")
  expect_silent(FeatureFinder(set, thresh = 1:2))
  expect_message(FeatureAxis(shower_features()$X.feats[[2]], fac = 2), "only the major axis")
})

test_that("a size that no object has leaves none", {
  features <- shower_features(min.size = c(1, 1000))
  expect_null(features$X.feats)
  expect_equal(max(features$X.labeled), 0)
  expect_length(features$Y.feats, 3)
})

test_that("a mask holds only its segments until its cells are changed, and can be saved", {
  features <- shower_features()
  mask <- features$X.feats[[2]]
  is_lazy <- function(mask) !is.null(.External(lazy_mask_recipe, mask$m))
  cells <- features$X.labeled == 2
  expect_equal(sum(mask$m), sum(cells))
  expect_equal(mask$m[cbind(c(row(cells)), c(col(cells)))], c(cells))
  restored <- unserialize(serialize(features$X.feats[[3]], NULL))
  expect_true(is_lazy(restored))
  expect_identical(restored$m, features$X.labeled == 3)

  changed <- mask
  changed$m[30, ] <- TRUE
  expect_false(is_lazy(changed))
  expect_identical(mask$m, cells)
  expect_equal(FeatureProps(changed, which.props = "area")$area, sum(cells | row(cells) == 30))
  plain <- unserialize(serialize(features, NULL, version = 2))
  expect_false(is_lazy(plain$X.feats[[1]]))
  expect_equal(centmatch(plain)$centroid.distances, centmatch(features)$centroid.distances)
})

test_that("a field with no object, or with one, has an answer or a clear refusal", {
  one <- replace(matrix(0, 12, 12), cbind(c(3, 4, 4, 5), c(3, 3, 4, 5)), 2)
  empty <- plain_features(0 * one, one)
  expect_equal(dim(summary(empty, silent = TRUE)$X), c(0, 7))
  expect_equal(unlist(saller(empty)[c("A", "S", "L2")]), c(A = 2, S = NaN, L2 = NaN))
  for (match in list(centmatch, minboundmatch, deltamm)) {
    expect_refusal(match(empty), "no object in the observed field")
  }
  expect_warning(expect_null(interester(empty)), "no pair to rate")
  expect_null(disjointer(0 * one))

  single <- plain_features(one, t(one))
  for (match in list(centmatch, minboundmatch, deltamm)) {
    expect_equal(match(single)$matches, cbind(Forecast = 1L, Observed = 1L))
  }
  rated <- interester(single)
  expect_equal(summary(rated, silent = TRUE)$mmi, c(rated$total.interest))
  expect_null(FeatureAxis(mask_of(1, 1)))
})

test_that("a hundred thousand objects are scored, and too many pairs are refused", {
  dots <- outer(1:640 %% 2, 1:640 %% 2)
  features <- plain_features(dots, dots[640:1, ])
  expect_length(features$Y.feats, 320^2)
  expect_equal(saller(features)$L1, c(x = 1 / 640))
  expect_error(centmatch(features), "102400 x 102400 pairs", class = "smoothier_limit")
})

test_that("the analyzer compares the pairs that were matched, with the `k` that was given", {
  features <- shower_features()
  matchings <- list(
    centmatch(features), minboundmatch(features), deltamm(features, N = 81),
    MergeForce(minboundmatch(features, "multiple", 6))
  )
  for (matched in matchings) {
    want <- apply(matched$matches, 1, function(pair) {
      FeatureComps(matched$Y.feats[[pair[1]]], matched$X.feats[[pair[2]]], k = 7)
    })
    expect_equal(c(unclass(FeatureMatchAnalyzer(matched, k = 7))), want)
  }
  apart <- centmatch(features, 3, const = 0)
  expect_equal(FeatureMatchAnalyzer(apart)[[1]], "No matches found")
  corners <- plain_features(diag(1:9 < 3), diag(1:9 > 7))
  expect_equal(nrow(minboundmatch(corners, mindist = 2)$matches), 0)
})

test_that("each entry of deltamm()'s table is the delta of the union that it stands for", {
  features <- shower_features(12)
  joined <- function(masks) {
    replace(masks[[1]], "m", list(Reduce(`|`, lapply(masks, `[[`, "m"))))
  }
  # Two corner cells make the objects' bounding box the whole grid.
  features$X.feats[[1]]$m[c(1, 30 * 38)] <- TRUE
  delta <- function(forecast, observed) {
    masks <- list(joined(features$Y.feats[forecast]), joined(features$X.feats[observed]))
    FeatureComps(masks[[1]], masks[[2]], "bdelta")$bdelta
  }
  table <- deltamm(features, type = "original")$Q
  for (object in 1:4) {
    for (count in 1:4) {
      expect_equal(table[object, count, 1], delta(count, object))
      expect_equal(table[count, object, 2], delta(object, order(table[, object, 1])[1:count]))
      expect_equal(table[object, count, 3], delta(order(table[object, , 1])[1:count], object))
    }
  }
})

test_that("deltamm() merges the two halves of a split object", {
  observed <- outer(1:30 %in% 5:20, 1:30 %in% 5:9) + outer(1:30 %in% 24:27, 1:30 %in% 22:27)
  forecast <- replace(observed, row(observed) == 12, 0)
  matched <- deltamm(plain_features(observed, forecast), N = 61)
  expect_equal(matched$matches[order(matched$matches[, 1]), 2], c(1, 1, 2))
  expect_length(MergeForce(matched)$Y.feats, 2)
  expect_refusal(deltamm(plain_features(observed, forecast), N = 5), "falls off a grid")
})

test_that("weights follow the order of `properties`, and `med` has an interest", {
  features <- shower_features()
  total <- function(...) interester(features, ...)$total.interest
  expect_equal(total(c("minsep", "area.ratio"), c(1, 0)), total("minsep", 1))
  distances <- unlist(FeatureComps(features$Y.feats[[2]], features$X.feats[[1]], "med"))
  expect_equal(total("med", 1, 0, 100)[1, 2], 1 - mean(distances) / 100)
})

test_that("a user's smoother, labeller and distances are used", {
  set <- make.SpatialVx(showers(1), showers(2))
  doubled <- FeatureFinder(set, function(x, lambda) lambda * x, smoothpar = 2, thresh = 6)
  expect_equal(doubled$X.labeled, FeatureFinder(set, do.smooth = FALSE, thresh = 3)$X.labeled)
  reversed <- shower_features(idfun = function(x) rev(disjointer(x)))
  expect_identical(reversed$X.feats[[1]]$m, shower_features()$X.feats[[3]]$m)

  first <- mask_of(2:3, 2:3)
  second <- mask_of(6:7, 9:10)
  expect_equal(centdist(first, second, function(from, to) sum(abs(from - to))), 11)
  by_rows <- function(mask) abs(row(mask$m) - max(row(mask$m)[mask$m]))
  compared <- FeatureComps(first, second, c("med", "haus"), distfun = by_rows)
  expect_equal(unname(unlist(compared)), c(4.5, 3.5, 3 + 4 * sqrt(2)))
  expect_refusal(centdist(first, second, function(...) stop("broken")), "`distfun` failed: broken")
})

test_that("the intensities of an object leave out its missing values", {
  field <- replace(matrix(1:400, 20), 22, NA)
  got <- FeatureProps(mask_of(2:4, 2:3), field, "intensity", q = c(0, 0.3, 1))$intensity
  expect_equal(c(got), stats::quantile(field[2:4, 2:3], c(0, 0.3, 1), TRUE, FALSE))
})

test_that("what is not an object, or is one of another grid, is refused", {
  expect_refusal(FeatureAxis(volcano), "`x` must be a mask")
  expect_refusal(centdist(mask_of(1, 1), mask_of(1, 1, c(5, 5))), "`y` must lie on a grid of 20")
  expect_refusal(saller(small_set()), "`x` must come from FeatureFinder")
  expect_refusal(FeatureTable(shower_features()), "a matching function")
  matched <- centmatch(shower_features())
  matched$matches[1] <- 9
  expect_refusal(FeatureMatchAnalyzer(matched), "`x\\$matches` must have two columns")
})

test_that("objects, matches and scores print and plot", {
  features <- shower_features()
  matched <- centmatch(features)
  expect_output(print(features), "Observed: 3 objects")
  expect_output(print(features$X.feats[[1]]), "mask")
  expect_output(summary(matched), "AspectRatio")
  expect_output(print(matched), "Unmatched observed objects")
  expect_output(expect_named(print(saller(features)), c("S", "A", "L")), "Structure")
  expect_output(expect_s3_class(summary(FeatureTable(matched)), "ci"), "fales alarms")
  expect_output(expect_equal(dim(print(FeatureMatchAnalyzer(matched))), c(4, 14)), "bdelta")
  expect_output(summary(interester(features)), "Median of maximum interest")
  expect_output(summary(FeatureAxis(features$X.feats[[2]])), "slope")
  expect_output(print(imomenter(features$X)), "Centroid")

  expect_match(drawn_text(plot(features)), "Observed.*1 . 2 . 3.*Forecast")
  expect_no_match(drawn_text(plot(features, type = "obs")), "Forecast")
  expect_match(drawn_text(plot(matched)), "Matches share a color")
  expect_match(drawn_text(plot(summary(features, silent = TRUE))), "Aspect ratio")
  expect_match(drawn_text(plot(FeatureAxis(features$X.feats[[2]]), zoom = TRUE)), "Minor axis")
  expect_match(drawn_text(plot(FeatureMatchAnalyzer(matched))), "False alarm")
  expect_match(drawn_text(plot(saller(features))), "Amplitude")
})
