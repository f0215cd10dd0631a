# Ordinary jobs beside their nearest cheap neighbors. A large ratio is a cliff.

# Returns the `cells` as a field like those from files, on a grid of this `extent` and `crs`. A
# raster would add its conversion to the time.
as_placed <- function(cells, extent, crs = "EPSG:4326") {
  raster <- terra::rast(
    nrows = nrow(cells), ncols = ncol(cells), vals = 0, crs = crs, extent = terra::ext(extent)
  )
  smoothier:::new_map(cells, smoothier:::field_grid(raster, "x"), "x")
}

on_globe <- function(cells) {
  half <- 180 / ncol(cells)
  as_placed(cells, c(-half, 360 - half, -90 - half, 90 + half))
}

# Declares a row: some `work`, the neighbor that it is timed `over`, and the most that their ratio
# should be. The time of each of the two `tasks` is divided by its `units` of work.
neighbor_pair <- function(work, over, target, tasks, units = c(1, 1)) {
  list(work = work, over = over, target = target, tasks = tasks, units = units)
}

write_neighbors <- function(title, pairs) {
  write_table(title, lapply(pairs, function(pair) {
    times <- best_times(pair$tasks, rounds = 3, seconds = 0.2) / pair$units
    table_row(
      work = pair$work, ms = times[[1]], over = pair$over, "its ms" = times[[2]],
      ratio = times[[1]] / times[[2]], "target, at most" = pair$target
    )
  }))
}

bench_neighbors <- function(rain) {
  write_neighbors("Windows beside their neighbors", c(gaussian_pairs(rain), value_pairs(rain)))
}

gaussian_pairs <- function(rain) {
  spherical <- lapply(rain, on_sphere)
  distances <- sizes_in_km(sizes, cliff_spacing)
  cells <- dense_field(1000)
  degrees <- 30 / 6371e3 * 180 / pi
  lon_lat <- as_placed(cells, c(10, 10, 45, 45) + c(0, 1000, 0, 1000) * degrees)
  projected <- as_placed(cells, c(5e5, 5.3e5, 5e6, 5.03e6), "EPSG:32632")
  globe <- on_globe(dense_field(721, 1440))
  smooth <- function(field, kernel) function() smooth_field(field, kernel)
  list(
    neighbor_pair("the sweep with Gaussians on the sphere", "the sweep", 200, list(
      function() {
        fss(spherical$forecast, spherical$observed, thresholds, distances, window = "gaussian")
      },
      function() sweep_fss(rain)
    )),
    neighbor_pair(
      "a Gaussian of 1 km on 1000 x 1000 lon-lat cells of 30 m", "the same, projected", 10,
      list(smooth(lon_lat, kernel_gaussian("1 km")), smooth(projected, kernel_gaussian("1 km")))
    ),
    neighbor_pair(
      "a Gaussian of 1000 km on a 0.25 degree globe", "a disk of 1000 km", 15,
      list(smooth(globe, kernel_gaussian("1000 km")), smooth(globe, kernel_disk("1000 km")))
    )
  )
}

value_pairs <- function(rain) {
  globes <- replicate(2, on_globe(dense_field(721, 1440)), simplify = FALSE)
  crps_of_globe <- function(size) {
    boundary <- if (is.numeric(size)) c("renormalize", "periodic") else "renormalize"
    function() neighborhood_crps(globes[[1]], globes[[2]], size, boundary = boundary)
  }
  members <- shifted_members(rain$forecast, 50)
  boxes <- c(3, 9, 17, 33)
  large <- dense_field(2048)
  small <- lapply(rain, function(field) field[301:310, 251:262])
  list(
    neighbor_pair(
      "the CRPS in 250 km on that globe, wet everywhere", "a box of 9 cells", 5,
      list(crps_of_globe("250 km"), crps_of_globe(9))
    ),
    neighbor_pair("the CRPS of 50 members in boxes of 3, 9, 17 and 33", "their FSS", NA, list(
      function() neighborhood_crps(members, rain$observed, boxes, ensemble = TRUE),
      function() fss(members, rain$observed, 1, boxes, ensemble = TRUE)
    )),
    neighbor_pair("the mean in a circle of 25 on 2048 x 2048", "smoothing by a disk", 10, list(
      function() window_statistic(large, kernel_circle(25), "mean"),
      function() smooth_field(large, kernel_disk(25))
    )),
    neighbor_pair("`fss()` of 10 x 12 cells", "the sweep", 0.15, list(
      function() sweep_fss(small), function() sweep_fss(rain)
    ))
  )
}

bench_storage <- function(rain) {
  folder <- write_inputs("stored")
  on.exit(unlink(folder, recursive = TRUE))
  score <- function(forecast, observed, ...) {
    function() {
      paths <- lapply(list(forecast, observed), function(names) file.path(folder, names))
      suppressMessages(verify_archive(paths[[1]], paths[[2]], thresholds, sizes, ...))
    }
  }
  members <- function(count) {
    score(sprintf("member-%02d.nc.gz", seq_len(count) - 1), "radar-leads.nc", ensemble = TRUE)
  }
  write_neighbors("Files beside their neighbors", list(
    neighbor_pair(
      "372 hours of 200 x 200 NetCDF in chunks of 186 x 100 x 100", "chunks of one hour", 2,
      list(score("model-weeks.nc", "radar-weeks.nc"), score("model-hours.nc", "radar-hours.nc"))
    ),
    neighbor_pair(
      "32 gzipped member files of 48 leads, for each member", "15 of them", 1.5,
      list(members(32), members(15)), units = c(32, 15)
    ),
    neighbor_pair(
      "a case of 16 x 16 among 2,400 from files", "the sweep", NA,
      list(score("model-small.nc", "radar-small.nc"), function() sweep_fss(rain)),
      units = c(2400, 1)
    )
  ))
}
