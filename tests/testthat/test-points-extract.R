every_cell <- function(x) {
  expand.grid(row = seq_len(nrow(x)), column = seq_len(ncol(x)))
}

test_that("each value is that of window_statistic(), or of smooth_field() for a kernel's mean", {
  withr::local_seed(1)
  lopsided <- matrix(c(1, 0, 0.7, 0.2, 1, 0, 0.6, 0.9, 0.1, 0, 1, 1), 4)
  statistics <- c("sum", "mean", "min", "max", "sd", "median", "quantile", "majority")
  for (trial in 1:12) {
    x <- round(3 * random_field(sample(6:15, 1), sample(6:15, 1)))
    x[sample(length(x), trial %% 3 * 8)] <- NA
    windows <- list(box = c(3, 5), disk = kernel_disk(2.2), odd = lopsided / sum(lopsided))
    settings <- list(
      na = sample(c("omit", "fill", "propagate"), 1), min_present = sample(c(0, 0.6), 1),
      boundary = sample(c("renormalize", "periodic"), 2, replace = TRUE)
    )
    call <- function(f, ...) do.call(f, c(list(x, ...), settings))
    got <- call(window_extract, every_cell(x), windows, statistics, probability = 0.3)
    for (name in names(windows)) {
      for (statistic in statistics) {
        want <- if (statistic == "mean" && name != "box") {
          call(smooth_field, windows[[name]])
        } else {
          probability <- if (statistic == "quantile") 0.3
          call(window_statistic, windows[[name]], statistic, probability = probability)
        }
        column <- paste("value", statistic, name, sep = "_")
        expect_equal(got[[column]], c(want), label = column)
      }
    }
  }
})

test_that("windows in km wrap around a globe, and a kernel keeps its areas", {
  skip_if_not_installed("terra")
  withr::local_seed(1)
  x <- on_globe(replace(random_field(18, 36), 50:60, NA))
  windows <- list(box = "3000 km", disk = kernel_disk("2000 km"), bell = kernel_gaussian("900 km"))
  got <- expect_told(
    window_extract(x, every_cell(x), windows, c("mean", "max")), says_weights_unused
  )
  expect_equal(got$lyr.1_mean_box, c(cells_of(window_statistic(x, "3000 km", "mean"))))
  expect_equal(got$lyr.1_max_disk, c(cells_of(window_statistic(x, windows$disk, "max"))))
  expect_equal(got$lyr.1_mean_disk, c(cells_of(smooth_field(x, windows$disk))))
  expect_equal(got$lyr.1_mean_bell, c(cells_of(smooth_field(x, windows$bell))))
  corner <- window_extract(x, data.frame(lon = 179, lat = 61), windows["bell"])
  expect_equal(corner[[1]], got$lyr.1_mean_bell[35 * 18 + 3])
})

test_that("a file gives terra's focal values, for points of every kind", {
  skip_if_not_installed("sf")
  withr::local_seed(1)
  x <- c(projected(random_field(300, 280), 30), projected(random_field(300, 280), 30))
  names(x) <- c("height", "slope")
  path <- withr::local_tempfile(fileext = ".tif")
  terra::writeRaster(x, path, datatype = "FLT8S")
  sites <- data.frame(x = 4e5 + stats::runif(60, 0, 8400), y = 4e5 + stats::runif(60, 0, 9000))
  want <- terra::extract(terra::focal(x, 7, "mean", na.rm = TRUE), as.matrix(sites))
  names(want) <- c("height_mean_near", "slope_mean_near")
  points <- terra::vect(as.matrix(sites), crs = "EPSG:32633")
  degrees <- terra::project(points, "EPSG:4326")
  table <- stats::setNames(as.data.frame(terra::crds(degrees)), c("Longitude", "Latitude"))
  csv <- withr::local_tempfile(fileext = ".csv")
  utils::write.csv(cbind(site = "a", table), csv, row.names = FALSE)
  for (given in list(sites, as.matrix(sites), points, degrees, sf::st_as_sf(degrees), table, csv)) {
    expect_equal(window_extract(path, given, list(near = "200 m")), want)
  }
  sites[2, ] <- c(0, NA)
  got <- expect_told(window_extract(x, sites, list(near = 7)), warning = "1 of 60.*rows 2")
  expect_equal(got, replace(want, row(want) == 2, NA))
  expect_equal(dim(window_extract(x, sites[0, ], list(near = 7))), c(0, 2))
})

test_that("categories give their shares and their majority, and shares are filed compactly", {
  skip_if_not_installed("terra")
  cover <- projected(replace(scramble(20, 30, 1) %% 4, 7, NA), 30)
  levels(cover) <- data.frame(id = 0:3, cover = c("forest", "grass", "water", "forest"))
  disk <- kernel_disk(3)
  got <- window_extract(cover, every_cell(cover), list(near = disk), c("mean", "majority"))
  expect_named(got, c(paste0(c("forest", "grass", "water"), "_mean_near"), "cover_majority_near"))
  shares <- smooth_field(cover, disk)
  expect_equal(got$grass_mean_near, c(cells_of(shares$grass)))
  codes <- c(cells_of(window_statistic(cover, disk, "majority")))
  expect_equal(as.character(got$cover_majority_near), c("forest", "grass", "water")[codes + 1])
  expect_refusal(window_extract(cover, every_cell(cover), list(near = 3), "max"), "categories")

  written <- smooth_field(cover, disk, filename = withr::local_tempfile(fileext = ".tif"))
  expect_identical(unique(terra::datatype(written)), "FLT4S")
  expect_equal(terra::values(written), terra::values(shares), tolerance = 1e-7)
})

test_that("bad points and windows are refused by their names", {
  site <- data.frame(row = 2, column = 3)
  expect_refusal(window_extract(volcano, site, list(3)), "`windows` must be a list")
  expect_refusal(window_extract(volcano, site, list(a = 4)), "`windows\\$a`")
  expect_refusal(window_extract(volcano, site, list(a = diag(3) - 0.5)), "negative")
  expect_refusal(window_extract(volcano, iris, list(a = 3)), "`points` needs a position")
  expect_refusal(window_extract(volcano, cbind(x = 1, y = 1), list(a = 3)), "`x` has no coord")
  expect_refusal(window_extract(replace(volcano, 89, Inf), site, list(a = 3)), "\\[2, 2\\]")
})
