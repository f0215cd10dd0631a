# smoothier's methods, edges and instruction sets, as ratios to one another.

bench_methods <- function(rain) {
  set <- make.SpatialVx(rain$observed, rain$forecast, thresholds)
  times <- best_times(list(
    "`hoods2d()`, FSS" = function() hoods2d(set, "fss", levels = sizes),
    "`fss()`" = function() sweep_fss(rain),
    "`hoods2d()`, six methods" = function() hoods2d(set, levels = sizes),
    "`upscale2d()`" = function() upscale2d(set, levels = sizes),
    "`pphindcast2d()`" = function() pphindcast2d(set, levels = sizes),
    "`hoods2d()`, six methods, default levels" = function() hoods2d(set)
  ))
  write_table("The methods", table_row(call = names(times), ms = times, sweeps = times / times[1]))
}

bench_smoothing <- function(rain) {
  field <- dense_field(2048)
  holed <- replace(field, field < 0.05, NA)
  kernels <- smoothing_kernels()
  write_table("Smoothing, as multiples of the first column", lapply(names(kernels), function(name) {
    kernel <- kernels[[name]]
    times <- best_times(seconds = 0.2, list(
      plain = function() smooth_zero(field, kernel),
      "`x + 0`" = function() field + 0,
      "`kernel2dsmooth()`" = function() kernel2dsmooth(field, K = kernel),
      "default edges" = function() smooth_field(field, kernel),
      "5% missing" = function() smooth_field(holed, kernel)
    ))
    table_row(kernel = name, "zero edges, ms" = times[[1]], as.list(times[-1] / times[1]))
  }))
}

bench_hardware <- function(rain) {
  field <- dense_field(2048)
  smoothers <- lapply(smoothing_kernels(), function(kernel) function() smooth_zero(field, kernel))
  tasks <- c(list("FSS sweep" = function() sweep_fss(rain)), smoothers)
  sets <- smoothier:::engine_instruction_sets()
  settings <- c(
    stats::setNames(lapply(sets, function(set) list(simd = set)), sets),
    stats::setNames(list(list(threads = 1)), paste0(sets[1], ", 1 thread"))
  )
  write_table("Instruction sets and threads, in ms", lapply(names(tasks), function(work) {
    variants <- lapply(settings, function(set) function() with_settings(set, tasks[[work]]()))
    table_row(work, as.list(best_times(variants)))
  }))
}

bench_density <- function(rain) {
  random <- lapply(rain, function(x) dense_field(nrow(x), ncol(x)))
  fields <- list(
    "1% of cells, scattered" = lapply(random, function(x) 20 * (x < 0.01)),
    "everywhere, at random" = lapply(random, function(x) 12 * x)
  )
  write_table("Sparse and dense events", lapply(names(fields), function(events) {
    peer <- python_peer("opencv", c(fields[[events]], list(thresholds = thresholds, sizes = sizes)))
    beside(events, peer, function() sweep_fss(fields[[events]]), 1e-9)
  }))
}
