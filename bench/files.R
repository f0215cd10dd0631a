# From files to scores. These need the folders `bom` and `mrms` under DATA.

# Each file is a forecast of the one `ahead` places later.
persistence_cases <- function(name, ahead) {
  paths <- data_files(name)
  data.frame(forecast = utils::head(paths, -ahead), observed = utils::tail(paths, -ahead))
}

file_sweep <- function(cases, na = "zero") {
  suppressWarnings(verify_files(cases, thresholds, sizes, na = na))$fss
}

bench_files <- function(rain) {
  bom <- persistence_cases("bom", 3)
  mrms <- persistence_cases("mrms", 1)
  against <- function(work, peer, cases, turns) {
    pairs <- paste(cases$forecast, cases$observed, sep = "\t")
    theirs <- python_peer(peer, list(pairs = pairs, thresholds = thresholds, sizes = sizes))
    row <- beside(work, theirs, function() file_sweep(cases), 1e-9, turns = turns)
    cbind(row, "ours with `na = \"omit\"`, ms" = best_time(file_sweep(cases, "omit")))
  }
  write_table("From files to the sweep's scores", list(
    against("21 pairs of 512 x 512, NetCDF", "netcdf4", bom, 3),
    against("1 pair of 3,500 x 7,000, GRIB 2", "eccodes", mrms, 1)
  ))

  peak <- function(cases) {
    peak_memory(bquote(x <- suppressWarnings(verify_files(.(cases), .(thresholds), .(sizes)))))
  }
  write_table("Peak memory from files", table_row(
    work = c("nothing", "21 NetCDF pairs", "210 NetCDF pairs", "1 GRIB 2 pair"),
    "peak, MiB" = c(peak_memory(NULL), peak(bom), peak(copied_cases(bom, 10)), peak(mrms))
  ))
  write_table("Pairing an archive", table_row(
    work = "50,000 run totals with 50,000 radar steps, to hourly amounts", ms = pairing_time()
  ))
}

# Both grids are lon-lat, so a window in km is on the sphere.
bench_distances <- function(rain) {
  mrms <- persistence_cases("mrms", 1)
  model <- system.file("extdata", "archive", "model", package = "smoothier")
  radar <- system.file("extdata", "archive", "radar", package = "smoothier")
  # The example's grid is too small for the wider windows.
  narrow <- sizes[sizes <= 33]
  write_table("Sizes in km, beside the same in cells", list(
    distances_row(
      "`verify_files()`, 1 pair of 3,500 x 7,000", sizes, 0.01, c(2, 600),
      function(sizes) bquote(verify_files(.(mrms), .(thresholds), .(sizes)))
    ),
    distances_row(
      "`verify_archive()`, the example archive", narrow, 0.04, c(NA, NA), function(sizes) {
        bquote(verify_archive(.(model), .(radar), .(thresholds), .(sizes), period = "1 h"))
      }
    )
  ))
}

# `call_at` makes the call for some sizes. `targets` are the highest ratio and peak.
distances_row <- function(work, sizes, degrees, targets, call_at) {
  calls <- lapply(list(sizes, sizes_in_km(sizes, degrees)), function(widths) {
    # A persistence forecast is warned of, for its times differ from the observation's.
    bquote(scores <- suppressWarnings(suppressMessages(.(call_at(widths)))))
  })
  times <- best_times(lapply(calls, function(call) function() eval(call)), rounds = 3)
  table_row(
    work, "cells, ms" = times[1], "km, ms" = times[2], ratio = times[2] / times[1],
    "target, at most" = targets[1], "peak in km, MiB" = peak_memory(calls[[2]]),
    "target, under" = targets[2]
  )
}

copied_cases <- function(cases, times) {
  do.call(rbind, lapply(seq_len(times), function(copy) {
    folder <- tempfile()
    dir.create(folder)
    file.copy(unique(unlist(cases)), folder)
    as.data.frame(lapply(cases, function(paths) file.path(folder, basename(paths))))
  }))
}

pairing_time <- function() {
  leads <- 3600 * rep(1:50, 1000)
  runs <- 4 * 3600 * rep(0:999, each = 50)
  slices <- smoothier:::new_slices(1e5, list(
    path = seq_len(1e5), variable = "tp", units = "mm", statistic = "sum",
    valid_time = c(runs + leads, 300 * 1:5e4), period = c(leads, rep(300, 5e4)),
    reference_time = c(runs, rep(NA, 5e4))
  ))
  slices <- smoothier:::with_quantities(slices)
  slices[c("side", "model")] <- list(rep(1:2, each = 5e4), rep(1:0, each = 5e4))
  best_time(smoothier:::convert_units(smoothier:::match_archive(slices, 3600, NULL, FALSE), NULL))
}
