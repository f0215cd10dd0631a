# Windows on the sphere, and window statistics.

bench_windows <- function(rain) {
  globe <- terra::rast(
    dense_field(721, 1440), extent = terra::ext(-0.125, 359.875, -90.125, 90.125), crs = "EPSG:4326"
  )
  kernels <- list(
    "box of 9 cells" = kernel_box(9), "disk of 100 km" = kernel_disk("100 km"),
    "disk of 1,000 km" = kernel_disk("1000 km"), "Gaussian of 50 km" = kernel_gaussian("50 km")
  )
  cells <- terra::as.matrix(globe, wide = TRUE)
  field <- smoothier:::new_map(cells, smoothier:::field_grid(globe, "x"), "x")
  write_table("On a global grid of 0.25 degrees, in ms", Map(function(x, kind) {
    tasks <- lapply(kernels, function(kernel) function() smooth_field(x, kernel, "renormalize"))
    times <- best_times(tasks, rounds = 4)
    table_row(
      field = kind, as.list(times), "100 km / box" = times[[2]] / times[[1]],
      "1,000 km / 100 km" = times[[3]] / times[[2]]
    )
  }, list(field, globe), c("from a file", "a raster")))

  large <- dense_field(2048)
  small <- dense_field(512)
  write_table("Window statistics beside the Python tools", list(
    beside(
      "maximum in a box of 33, 2048 x 2048",
      python_peer("opencv", list(task = "maximum", field = large, side = 33)),
      function() window_statistic(large, 33, "max"), 0
    ),
    beside(
      "median in a box of 15, 512 x 512",
      python_peer("gridpp", list(task = "median", field = small, side = 15)),
      function() window_statistic(small, 15, "median"), 1e-6, turns = 2
    )
  ))

  raster <- terra::rast(small)
  statistics <- c("sum", "mean", "min", "max", "sd", "median")
  title <- "Window statistics beside terra, in a box of 15 on 512 x 512"
  write_table(title, lapply(statistics, function(name) {
    focal <- function() {
      peer <- run_r("terra", function(terra) terra$focal(raster, 15, name, na.rm = TRUE))
      peer$answer <- terra::values(peer$answer)
      peer
    }
    ours <- function() window_statistic(raster, 15, name)
    row <- beside(name, focal, ours, 1e-9, terra::values(ours()), turns = 1)
    in_box <- function(side) function() window_statistic(small, side, name)
    boxes <- best_times(lapply(c(15, 255), in_box), 2)
    cbind(row, "box of 255 / box of 15" = boxes[2] / boxes[1])
  }))
}
