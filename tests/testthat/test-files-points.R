wave <- function(lon, lat) 100 + lat + 50 * sinpi(lon / 180) * cospi(lat / 180)

lon_lat_field <- function(x, y) as_field(matrix(0, length(y), length(x)), x, y, "EPSG:4326")

# Reads values at some points onto a grid.
on_grid <- function(values, lon, lat, grid, regrid) {
  reader <- function(row) as_field(values, lon, lat, "EPSG:4326")
  c(read_fields(data.frame(path = "mesh"), reader = reader, grid = grid, regrid = regrid))
}

test_that("every kind of list of points lands where it should", {
  grid <- lon_lat_field(seq(-170, 170, 20), seq(80, -80, -20))
  cells <- as.data.frame(grid)
  # The wave changes by up to 1.4 in a degree, and 600 points are 8 degrees apart.
  expect_near <- function(name, within, ...) {
    found <- read_fields(weather_path(name), grid = grid, regrid = "nearest", ...)
    expect_lt(max(abs(c(found) - wave(cells$x, cells$y))), within)
  }
  expect_near("reduced.grib1", 3)
  expect_near("reduced.grib2", 3)
  expect_near("mesh.nc", 8)
  for (name in c("mesh.nc", "mesh-places.nc", "icon-places.grib2")) {
    expect_near("icon.grib2", 8, coordinates = weather_path(name))
  }
  expect_refusal(read_fields(weather_path("icon.grib2"), grid = grid), "`coordinates`")
  expect_refusal(read_fields(weather_path("mesh.nc")), "list of points.*`grid`")
  expect_refusal(read_fields(weather_path("mesh.nc"), grid = grid, regrid = "budget"), "\"mean\"")
})

test_that("cells take their own points or the nearest, as plain loops find them", {
  withr::local_seed(1)
  grid <- lon_lat_field(175:184, 44:37)
  cells <- as.data.frame(grid)
  lon <- stats::runif(300, 173, 186)
  lat <- stats::runif(300, 35, 46)
  values <- stats::runif(300)
  nearest <- mapply(
    function(x, y) values[which.min(great_circle(x, y, lon, lat))], cells$x, cells$y
  )
  within <- Map(function(x, y) values[round(lon) == x & round(lat) == y], cells$x, cells$y)
  by_cell <- function(statistic) {
    unlist(Map(function(inside, near) statistic(inside %or% near), within, nearest))
  }
  expect_equal(on_grid(values, lon, lat, grid, "nearest"), nearest)
  expect_equal(on_grid(values, lon, lat, grid, "mean"), by_cell(mean), tolerance = 1e-6)
  expect_equal(on_grid(values, lon, lat, grid, "max"), by_cell(max))
})

test_that("a cell beyond the points by more than their spacing is missing", {
  points <- expand.grid(lon = 0:9, lat = -4:4)
  found <- on_grid(
    points$lon, points$lon, points$lat, lon_lat_field(c(8.4, 9.9, 10.2, 40), 0:1), "nearest"
  )
  expect_identical(found, rep(c(8, 9, NA, NA), each = 2))
})

test_that("points are scored on the other side's grid", {
  grid <- write_slices(matrix(100, 9, 18), withr::local_tempfile(), units = "K",
                       lon = seq(-170, 170, 20), lat = seq(80, -80, -20))
  cases <- data.frame(forecast = weather_path("mesh.nc"), observed = grid)
  scores <- expect_told(
    verify_files(cases, 120, 1, grid = "observed"), warns_other_times, may_say_no_wrap
  )
  expect_equal(scores$forecast_events, sum(read_fields(cases$forecast, grid = grid) >= 120))
  expect_match(failure_reasons(verify_files(cases, 120, 1), warns_other_times), "list of points")
})
