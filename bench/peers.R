# Times the other tools beside us, once each has given our answer.

# `way` picks one of the peer's ways to do the work. The default is the fastest.
python_peer <- function(peer, inputs, way = NULL) {
  function() run_python(peer, inputs, way)
}

# Has glibc keep what a peer frees, so that temporary arrays cost no page faults. A result of
# 2048 x 2048 is still newly mapped, as ours is, except for SciPy, whose temporaries are as large.
keep_freed_memory <- function(peer) {
  keeps_all <- peer %in% c("scipy", "eccodes", "decoder", "sparse")
  c(
    "MALLOC_TRIM_THRESHOLD_=2000000000",
    if (keeps_all) "MALLOC_MMAP_MAX_=0" else "MALLOC_MMAP_THRESHOLD_=33554432"
  )
}

run_python <- function(peer, inputs, way) {
  folder <- tempfile()
  dir.create(folder)
  on.exit(unlink(folder, recursive = TRUE))
  for (name in names(inputs)) {
    if (is.character(inputs[[name]])) {
      writeLines(inputs[[name]], file.path(folder, paste0(name, ".txt")))
      next
    }
    shape <- dim(inputs[[name]]) %||% c(length(inputs[[name]]), 1L)
    writeBin(shape, file.path(folder, paste0(name, ".dim")))
    writeBin(as.double(inputs[[name]]), file.path(folder, paste0(name, ".bin")))
  }
  output <- system2(
    Sys.getenv("PYTHON", "python3"), c("bench/peers.py", peer, folder), TRUE,
    env = keep_freed_memory(peer)
  )
  if (!is.null(attr(output, "status"))) stop(peer, " did not run", call. = FALSE)
  ways <- utils::read.table(
    text = output, col.names = c("version", "seconds", "cores", "faults"),
    colClasses = c(version = "character")
  )
  if (is.null(way)) way <- which.min(ways$seconds)
  answer <- file.path(folder, paste0("answer-", way, ".bin"))
  names <- c(
    opencv = "OpenCV", scipy = "SciPy", pysteps = "pysteps", scores = "scores", numpy = "NumPy",
    netcdf4 = "OpenCV and netCDF4", eccodes = "OpenCV and ecCodes", gridpp = "gridpp",
    decoder = "ecCodes", sparse = "ecCodes, OpenCV and SciPy"
  )
  list(
    name = paste(names[[peer]], ways$version[way]), time = 1000 * ways$seconds[way],
    answer = readBin(answer, "double", file.size(answer) / 8),
    effort = list("its cores" = round(ways$cores[way], 1), "its faults" = round(ways$faults[way]))
  )
}

# NULL if the package is not installed, or is our shim. `work` takes its namespace.
run_r <- function(package, work) {
  if (!suppressMessages(requireNamespace(package, quietly = TRUE))) {
    message(package, " is not installed, so a row is left out.")
    return(NULL)
  }
  description <- utils::packageDescription(package)
  if (!is.null(description[["Config/smoothier/shim"]])) {
    message(package, " is our shim, so a row is left out.")
    return(NULL)
  }
  answer <- NULL
  time <- best_time(answer <<- work(asNamespace(package)))
  list(name = paste(package, description$Version), time = time, answer = answer)
}

# `run_peer` and `ours` are functions, and `expected` is what the peer should return. The two take
# turns, so that a busy spell on the machine slows both.
beside <- function(work, run_peer, ours, tolerance, expected = ours(), turns = 4) {
  best <- list(time = Inf)
  our_time <- Inf
  for (turn in seq_len(turns)) {
    peer <- run_peer()
    if (is.null(peer)) {
      return(NULL)
    }
    stop_unless_same(c(peer$answer), c(expected), tolerance, paste(peer$name, "on", work))
    if (peer$time < best$time) best <- peer
    our_time <- min(our_time, best_time(ours()))
    if (peer$time > 2000) break
  }
  table_row(c(
    list(work = work, peer = best$name, "peer, ms" = best$time), best$effort,
    list("ours, ms" = our_time, ratio = best$time / our_time)
  ))
}

# Without padding, scores counts only the windows that lie inside the grid.
inner_sweep <- function(rain) {
  inside <- function(extent, size) pmin(seq_len(extent), rev(seq_len(extent))) > size %/% 2
  t(vapply(sizes, FUN.VALUE = thresholds, function(size) {
    mask <- outer(inside(nrow(rain$observed), size), inside(ncol(rain$observed), size), "&")
    fss(rain$forecast, rain$observed, thresholds, size, mask = mask)$fss
  }))
}

# The kernels that `window` names, by their size.
window_kernels <- list(
  disk = function(size) kernel_disk(size / 2),
  gaussian = function(size) if (size == 1) matrix(1) else kernel_gaussian(sqrt((size^2 - 1) / 12))
)

# The least that OpenCV's time over ours should be.
peer_targets <- c("FSS sweep, disks" = 4, "FSS sweep, Gaussians" = 4)

# The peer works in single precision.
kernel_sweep_row <- function(work, rain, window) {
  kernels <- stats::setNames(lapply(sizes, window_kernels[[window]]), paste0("kernel", sizes))
  inputs <- c(rain, kernels, list(task = "kernel sweep", thresholds = thresholds))
  peer <- python_peer("opencv", inputs)
  beside(work, peer, function() sweep_fss(rain, window = window), 1e-5, turns = 2)
}

ensemble_sweep_row <- function(rain) {
  members <- shifted_members(rain$forecast)
  inputs <- c(rain["observed"], list(members = members, thresholds = thresholds, sizes = sizes))
  ours <- function() fss(members, rain$observed, thresholds, sizes, ensemble = TRUE)$fss
  beside("FSS sweep, 20 members", python_peer("opencv", c(inputs, task = "sweep")), ours, 1e-9)
}

bench_python <- function(rain) {
  inputs <- c(rain, list(thresholds = thresholds, sizes = sizes))
  ours <- function() sweep_fss(rain)
  rows <- list(
    # A busy host slows two threads more than one, and this is the headline.
    beside("FSS sweep", python_peer("opencv", inputs), ours, 1e-9, turns = 12),
    beside("FSS sweep, the peer as a plain loop", python_peer("opencv", inputs, 1), ours, 1e-9),
    beside("FSS sweep", python_peer("pysteps", inputs), ours, 1e-9),
    beside("FSS sweep", python_peer("scores", inputs), ours, 1e-9, inner_sweep(rain)),
    kernel_sweep_row("FSS sweep, disks", rain, "disk"),
    kernel_sweep_row("FSS sweep, Gaussians", rain, "gaussian"),
    ensemble_sweep_row(rain)
  )
  field <- dense_field(2048)
  kernels <- smoothing_kernels()
  for (peer in c("opencv", "scipy")) {
    rows <- c(rows, lapply(names(kernels), function(name) {
      theirs <- python_peer(peer, list(field = field, kernel = kernels[[name]]))
      beside(name, theirs, function() smooth_zero(field, kernels[[name]]), 1e-9)
    }))
  }
  table <- do.call(rbind, rows)
  table[["target, at least"]] <- unname(peer_targets[table$work])
  write_table("Beside the Python tools", table)
}

bench_r <- function(rain) {
  field <- rain$observed
  # Each task is the same call in the original's namespace and in ours.
  same_call <- function(work, package, task, tolerance = 1e-6) {
    beside(
      work, function() run_r(package, task), function() task(asNamespace("smoothier")), tolerance
    )
  }
  set <- make.SpatialVx(rain$observed, rain$forecast, thresholds)
  gains <- kernel2dsmooth(field, "boxcar", n = 33, setup = TRUE)
  large <- dense_field(2048)
  tiny <- dense_field(10, 12)
  # The conversions to a raster and back are not terra's work.
  raster <- terra::rast(field)
  focal <- function() {
    peer <- run_r("terra", function(terra) terra$focal(raster, 33, "mean", na.rm = TRUE))
    peer$answer <- terra::as.matrix(peer$answer, wide = TRUE)
    peer
  }
  # This is its compiled routine alone, which also counts a contingency table.
  harp <- function() {
    run_r("harpSpatial", function(harp) {
      harp$cpp_neighborhood_scores(rain$forecast, rain$observed, thresholds, sizes %/% 2)$fss
    })
  }
  box <- kernel_box(3)
  tiny_gains <- kernel2dsmooth(tiny, K = box, setup = TRUE)
  write_table("Beside the R tools", list(
    beside("FSS sweep", harp, function() sweep_fss(rain), 1e-9),
    same_call("FSS sweep", "SpatialVx", tolerance = 2e-5, function(package) {
      package$hoods2d(set, "fss", levels = sizes)$fss$values
    }),
    same_call("upscaling", "SpatialVx", function(package) {
      package$upscale2d(set, levels = sizes)$rmse
    }),
    same_call("box 33", "smoothie", function(package) package$hoods2dsmooth(large, 33)),
    same_call("a ready `W`, 601 x 501", "smoothie", function(package) {
      package$kernel2dsmooth(field, W = gains)
    }),
    same_call("1,000 calls on 10 x 12", "smoothie", function(package) {
      for (call in 1:1000) smooth <- package$kernel2dsmooth(tiny, "boxcar", n = 3)
      smooth
    }),
    same_call("the same, with another box in each", "smoothie", function(package) {
      for (n in rep(c(3, 5), 500)) smooth <- package$kernel2dsmooth(tiny, "boxcar", n = n)
      smooth
    }),
    same_call("the same, with `K`", "smoothie", function(package) {
      for (call in 1:1000) smooth <- package$kernel2dsmooth(tiny, K = box)
      smooth
    }),
    same_call("the same, with `W`", "smoothie", function(package) {
      for (call in 1:1000) smooth <- package$kernel2dsmooth(tiny, W = tiny_gains)
      smooth
    }),
    beside("33 x 33 mean, 601 x 501", focal, function() smooth_field(field, kernel_box(33)), 1e-9)
  ))
}
