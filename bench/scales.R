# Spectra, reliability, thresholds by cell, and values at points.

bench_scales <- function(rain) {
  ours <- function() power_spectrum(rain$forecast, rain$observed)
  powers <- unlist(as.data.frame(ours())[c("forecast_power", "observed_power", "coherence")])
  peer <- python_peer("scipy", c(rain, list(task = "spectrum")))
  write_table("Spectra", list(beside("`power_spectrum()`", peer, ours, 1e-9, powers)))

  factors <- matrix(stats::runif(length(rain$observed), 0.8, 1.2), nrow(rain$observed))
  climate <- cell_thresholds(outer(factors, thresholds))
  noise <- matrix(stats::rnorm(721 * 1440), 721)
  globe <- as_field(noise, seq(0, 359.75, 0.25), seq(90, -90, -0.25), "EPSG:4326")
  tasks <- list(
    "thresholds by cell" = function() fss(rain$forecast, rain$observed, climate, sizes),
    "reliability" = function() {
      neighborhood_reliability(rain$forecast, rain$observed, thresholds, sizes)
    },
    "spherical harmonics of a pair at 0.25 degrees" = function() power_spectrum(globe, globe)
  )
  write_table("Beside the sweep", Map(names(tasks), tasks, f = function(work, task) {
    times <- replicate(3, {
      c(best_time(fss(rain$forecast, rain$observed, thresholds, sizes)), best_time(task()))
    })
    best <- apply(times, 1, min)
    table_row(work = work, "the sweep, ms" = best[1], ms = best[2], sweeps = best[2] / best[1])
  }))
}

# The other way to the same values is to smooth the whole raster, and to look up the points.
bench_extraction <- function(rain) {
  side <- 10000
  in_memory <- terra::rast(nrows = side, ncols = side, extent = c(0, side, 0, side), crs = "")
  terra::values(in_memory) <- round(100 * stats::runif(side^2))
  path <- tempfile(fileext = ".tif")
  on.exit(unlink(path))
  in_file <- terra::writeRaster(in_memory, path, datatype = "INT1U", gdal = "TILED=YES")
  points <- cbind(x = stats::runif(3000, 0, side), y = stats::runif(3000, 0, side))
  windows <- lapply(c(r2 = 2, r4 = 4, r8 = 8, r16 = 16, r33 = 33), kernel_circle)
  rasters <- list("in memory" = in_memory, "in a compressed file" = in_file)
  write_table("Values at 3,000 points", Map(names(rasters), rasters, f = function(where, raster) {
    smoothing <- system.time(smoothed <- vapply(windows, FUN.VALUE = points[, 1], function(window) {
      terra::extract(smooth_field(raster, window), points)[[1]]
    }))[["elapsed"]]
    extracted <- as.matrix(window_extract(raster, points, windows))
    stop_unless_same(c(smoothed), c(extracted), 1e-6, "smoothing the whole raster")
    ours <- best_time(window_extract(raster, points, windows))
    table_row(
      raster = where, "smoothing, ms" = 1000 * smoothing, "`window_extract()`, ms" = ours,
      ratio = 1000 * smoothing / ours
    )
  }))
}
