# Each function that takes a window, in each kind of window and grid, as a multiple of its time with
# a box on a plane. A ratio above ten needs a reason.

# The windows are about as wide as a box of this many cells.
survey_side <- 33

bench_survey <- function(rain) {
  grids <- survey_grids(rain)
  calls <- survey_calls()
  windows <- c(box = "box", disk = "disk", Gaussian = "gaussian")
  write_table("As multiples of a box on a plane", lapply(names(calls), function(name) {
    time <- function(window, grid) {
      best_time(suppressMessages(calls[[name]](grid, window)), seconds = 0.1, least = 2)
    }
    times <- unlist(lapply(grids, function(grid) vapply(windows, time, 0, grid)))
    table_row(call = name, "plane.box, ms" = times[[1]], as.list(times[-1] / times[[1]]))
  }))
}

# Returns the same rain on a plane, in a region of the sphere and around the globe. Each grid's `km`
# is the length of `survey_side` cells along a meridian.
survey_grids <- function(rain) {
  rain <- lapply(rain, function(field) field[121:481, c(1:501, 1:219)])
  members <- shifted_members(rain$forecast, 8)
  places <- cbind(stats::runif(2000, 0.05, 0.95), stats::runif(2000, 0.05, 0.95))
  grid <- function(extent, crs, kilometres) {
    place <- function(cells) as_placed(cells, extent, crs)
    layers <- terra::rast(members, crs = crs, extent = terra::ext(extent))
    points <- terra::vect(t(extent[c(1, 3)] + t(places) * diff(extent)[c(1, 3)]), crs = crs)
    degrees <- terra::crds(terra::project(points, "EPSG:4326"))
    points <- data.frame(lon = degrees[, 1], lat = degrees[, 2], observed = stats::rexp(2000))
    c(lapply(rain, place), list(members = layers, points = points, km = survey_side * kilometres))
  }
  list(
    plane = grid(c(0, 720, 1000, 1361) * 4000, "EPSG:3035", 4),
    region = grid(c(0, 720, 900, 1261) * 0.04, "EPSG:4326", 4.448),
    globe = grid(c(-0.25, 359.75, -90.25, 90.25), "EPSG:4326", 55.6)
  )
}

# Each call takes one of the grids and the name of a window.
survey_calls <- function() {
  kernel <- function(grid, window) {
    make <- list(box = kernel_box, disk = kernel_disk, gaussian = kernel_gaussian)[[window]]
    make(paste(grid$km / c(box = 1, disk = 2, gaussian = sqrt(12))[[window]], "km"))
  }
  score <- function(method, ..., side = "forecast") {
    function(grid, window) {
      method(grid[[side]], grid$observed, ..., paste(grid$km, "km"), window = window)
    }
  }
  statistic <- function(name) {
    function(grid, window) window_statistic(grid$observed, kernel(grid, window), name)
  }
  statistics <- c("sum", "mean", "max", "sd", "median", "majority")
  methods <- c("fuzzy", "upscale", "hindcast", "random")
  with_method <- function(name) score(function(...) verify_neighborhood(..., methods = name), 1)
  c(
    `smooth_field()` = function(grid, window) smooth_field(grid$observed, kernel(grid, window)),
    stats::setNames(lapply(statistics, statistic), paste("the", statistics)),
    stats::setNames(lapply(methods, with_method), paste("the method", methods)),
    list(
      `fss()` = score(fss, 1), `fss_map()` = score(fss_map, 1),
      `neighborhood_roc()` = score(neighborhood_roc, 1),
      `neighborhood_reliability()` = score(neighborhood_reliability, 1),
      `neighborhood_crps()` = score(neighborhood_crps),
      `neighborhood_errors()` = score(neighborhood_errors),
      "errors of maxima" = score(function(...) neighborhood_errors(..., statistic = "max")),
      "the spread of 8 members" = score(side = "members", function(...) {
        verify_neighborhood(..., methods = "spread", ensemble = TRUE)
      }, 1),
      `neighborhood_probability()` = function(grid, window) {
        neighborhood_probability(grid$members, 1, paste(grid$km, "km"), "any", window = window)
      },
      `window_extract()` = function(grid, window) {
        window_extract(grid$observed, grid$points, list(near = kernel(grid, window)))
      },
      `verify_stations()` = function(grid, window) {
        verify_stations(grid$forecast, grid$points, 1, paste(grid$km, "km"), window = window)
      }
    )
  )
}
