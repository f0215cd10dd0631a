# Rain with gaps, on a grid whose rows do not fill the engine's words, and regions that overlap.
region_inputs <- function(rows = 70, columns = 45) {
  rain <- function() matrix(pmax(round(stats::rnorm(rows * columns, -0.5, 2), 1), 0), rows)
  observed <- replace(rain(), sample(rows * columns, 20), NA)
  regions <- list(
    west = col(observed) <= 17, north = row(observed) <= 33,
    specks = array(stats::runif(rows * columns) < 0.1, dim(observed))
  )
  list(forecast = rain(), observed = observed, regions = regions)
}

# What `score` gives with each region as the mask, in the order of a table with regions.
by_masks <- function(score, regions, mask = TRUE) {
  tables <- lapply(names(regions), function(name) {
    cbind(score(mask = regions[[name]] & mask), region = factor(name, names(regions)))
  })
  table <- do.call(rbind, tables)
  keys <- as.list(table)[names(table) %in% c("case", "member", "station")]
  table <- table[do.call(order, unname(keys)), ]
  `rownames<-`(table, NULL)
}

expect_same_regions <- function(score, regions, mask = NULL) {
  got <- score(regions = regions, mask = mask)
  want <- by_masks(score, regions, mask %||% TRUE)
  expect_equal(got, want[names(got)], ignore_attr = "failures")
}

test_that("each region scores as it does as a mask, with every method and setting", {
  withr::local_seed(1)
  given <- region_inputs()
  members <- array(
    c(given$forecast, rev(given$forecast), given$forecast / 2, given$observed), c(70, 45, 4)
  )
  settings <- list(
    list(), list(na = "zero"), list(na = "separate"), list(window = "disk"),
    list(window = "gaussian"),
    list(boundary = "renormalize", min_present = 0.8), list(boundary = "periodic"),
    list(methods = setdiff(first_methods, c("upscale", "hindcast"))), list(methods = first_methods),
    list(methods = "upscale"),
    list(forecast = members, ensemble = TRUE, methods = c("fss", "spread")),
    list(forecast = members, ensemble = "each"),
    list(forecast = members, ensemble = "each", methods = "hindcast"),
    list(forecast = members, observed = members[, , 4:1], methods = "hindcast"),
    list(forecast = members, observed = members[, , 4:1])
  )
  for (setting in settings) {
    arguments <- utils::modifyList(
      c(given[sides], list(thresholds = c(2, 0.5), sizes = c(9, 1, 31))), setting
    )
    score <- function(...) do.call(verify_neighborhood, c(arguments, list(...)))
    expect_same_regions(score, given$regions)
    expect_same_regions(score, given$regions, mask = row(given$forecast) %% 3 > 0)
  }
  want <- naive_fss(
    replace(given$forecast, is.na(given$observed), NA) >= 1, given$observed >= 1, kernel_box(5),
    cells = given$regions$north
  )
  expect_equal(fss(given$forecast, given$observed, 1, 5, regions = given$regions)$fss[2], want)
})

test_that("regions hold on the sphere, from files, and for the CRPS, the ROC and stations", {
  skip_if_not_installed("terra")
  withr::local_seed(2)
  given <- region_inputs()
  rasters <- lapply(given[sides], on_globe, c(0, 9, 40, 54))
  for (window in c("box", "disk")) {
    expect_same_regions(
      function(...) fss(rasters[[1]], rasters[[2]], 1, "70 km", window = window, ...), given$regions
    )
  }
  paths <- lapply(given[sides], function(x) write_slices(x, tempfile(fileext = ".nc"), 1, 0))
  expect_same_regions(
    function(...) matched(fss(paths[[1]], paths[[2]], 1:2, c(3, 7), ...)), given$regions
  )
  expect_same_regions(
    function(...) neighborhood_crps(given$forecast, given$observed, c(1, 3), ...), given$regions
  )
  gauges <- data.frame(row = sample(70, 40), column = sample(45, 40), observed = stats::rexp(40))
  expect_same_regions(
    function(...) verify_stations(given$forecast, gauges, 1:2, c(1, 3), ...), given$regions
  )

  cases <- lapply(given[sides], function(x) array(c(x, rev(x)), c(dim(x), 2)))
  roc <- neighborhood_roc(
    on_globe(cases[[1]]), on_globe(cases[[2]]), 1, 5, regions = given$regions, boundary = "periodic"
  )
  for (name in names(given$regions)) {
    want <- neighborhood_roc(
      cases[[1]], cases[[2]], 1, 5, mask = given$regions[[name]], boundary = "periodic"
    )
    expect_equal(split_roc(roc)[[name]], unclass(want), ignore_attr = TRUE)
  }
  expect_output(print(roc), "ROC of north")
  expect_match(drawn_text(plot(roc)), "west.*north.*specks")
})

test_that("each region takes percentiles from its own cells", {
  withr::local_seed(3)
  fields <- replicate(2, random_field(30, 20) + 3 * (col(diag(1, 30, 20)) > 8), simplify = FALSE)
  regions <- list(east = col(fields[[1]]) > 8, west = col(fields[[1]]) <= 8)
  want <- vapply(regions, function(cells) {
    events <- lapply(fields, function(x) x >= stats::quantile(x[cells], 0.7))
    naive_fss(events[[1]], events[[2]], kernel_box(3), cells = cells)
  }, 0)
  expect_equal(
    fss(fields[[1]], fields[[2]], 0.7, 3, percentile = TRUE, regions = regions)$fss, unname(want)
  )
})

test_that("codes and categories are regions, which pool in their order", {
  skip_if_not_installed("terra")
  score <- function(regions) fss(patchy(2), patchy(0), 1, 3, regions = regions)
  codes <- replace(10 + 10 * (col(patchy(0)) > 6), 1:3, NA)
  want <- score(list("10" = codes == 10, "20" = codes == 20))
  expect_identical(score(codes), want)
  named <- terra::categories(
    terra::rast(codes), 1, data.frame(id = c(10, 20), name = c("West", "East"))
  )
  expect_equal(
    pool_scores(score(named))[c("region", "fss")],
    data.frame(region = factor(c("West", "East"), c("West", "East")), fss = want$fss),
    ignore_attr = "class"
  )
  expect_equal(score(array(c("a", "b")[codes / 10], dim(codes)))$fss, want$fss)
  expect_equal(as.character(rbind(want, score(NULL))$region), c("10", "20", NA))
})

test_that("a polygon holds the cells whose centers terra finds in it", {
  skip_if_not_installed("terra")
  skip_if_not_installed("sf")
  withr::local_seed(4)
  star <- function(x, y, size) {
    angles <- sort(stats::runif(25, 0, 2 * pi))
    radii <- size * stats::runif(25, 0.5, 1)
    ring <- paste(x + radii * cos(angles), y + radii * sin(angles))
    paste0("(", toString(c(ring, ring[1])), ")")
  }
  texts <- paste0(
    "POLYGON (",
    c(paste0(star(14, 5, 1), ", ", star(14, 5, 0.2)), star(15, 4, 0.6), star(13, 3.9, 0.4)), ")"
  )
  polygons <- terra::vect(texts, crs = "EPSG:4326")
  polygons$number <- 1:3
  polygons$name <- c("b", "a", "b")
  for (
    raster in list(
      projected(random_field(50, 60), 4000), on_globe(random_field(50, 60), c(12, 16, 3, 6))
    )
  ) {
    centers <- terra::project(terra::vect(terra::crds(raster), crs = terra::crs(raster)), polygons)
    inside <- terra::relate(centers, polygons, "within")
    cells <- function(features) {
      matrix(rowSums(inside[, features, drop = FALSE]) > 0, 50, byrow = TRUE)
    }
    score <- function(regions) fss(raster, raster^2, 0.3, 3, regions = regions)
    want <- score(list(b = cells(c(1, 3)), a = cells(2)))
    expect_gt(min(want$cells), 20)
    expect_identical(score(polygons), want)
    expect_identical(score(sf::st_as_sf(polygons)), want)
    expect_identical(score(list(b = polygons[c(1, 3), ], a = cells(2))), want)
  }
})

test_that("polygons meet a grid that counts longitude from 0, and neighbors share no cell", {
  skip_if_not_installed("terra")
  box <- function(west, east) {
    sprintf("POLYGON ((%1$g 0, %2$g 0, %2$g 30, %1$g 30, %1$g 0))", west, east)
  }
  polygons <- terra::vect(c(box(-25, 15), box(15, 45)), crs = "EPSG:4326")
  globe <- on_globe(matrix(1, 18, 36), c(0, 360, -90, 90))
  expect_equal(fss(globe, globe, 1, 1, regions = polygons, boundary = "periodic")$cells, c(12, 9))
})

test_that("regions that cannot be scored say why", {
  skip_if_not_installed("terra")
  x <- on_globe(patchy(0), c(0, 10, 0, 10))
  score <- function(regions, field = x) fss(field, field, 1, 3, regions = regions)
  far <- terra::vect("POLYGON ((50 0, 60 0, 60 9, 50 0))", crs = "EPSG:4326")
  all <- patchy(0) > -1
  got <- expect_told(
    score(list(all = all, far = far)), warning = "no cell of the grid in \"far\".*off the grid"
  )
  expect_equal(got$fss, c(1, NA))
  expect_told(
    score(list(all = all, top = row(all) == 1), replace(patchy(0), row(all) == 1, NA)),
    warning = "in the region \"top\""
  )
  path <- write_slices(patchy(0), withr::local_tempfile(fileext = ".nc"), 1, 0)
  expect_match(failure_reasons(score(far, path), says_matched), "no cell of the grid")
  expect_refusal(score(terra::vect("POLYGON ((5 0, 6 0, 6 9, 5 0))")), "has no projection")
  expect_refusal(score(far, patchy(0)), "no coordinates")
  expect_refusal(score(terra::centroids(far)), "must hold polygons, not points")
  expect_refusal(score(list(all)), "a name of its own")
  expect_refusal(score(list(a = all[-1, ])), "same shape")
  expect_refusal(score(list(a = patchy(0))), "only 0 and 1")
  expect_refusal(score(patchy(0) + 0.5), "whole numbers")
  expect_refusal(score(list(a = on_globe(all, c(1, 11, 0, 10)))), "same grid")
  cases <- data.frame(forecast = path, observed = path, region = "mine")
  expect_refusal(verify_files(cases, 1, 3, regions = list(a = all)), "column named \"region\"")
})
