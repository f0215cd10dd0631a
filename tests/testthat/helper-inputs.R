# These helpers make the fields that the tests share, and run code in other R processes.

paths <- c("running_sums", "separable", "direct", "fft")
boundaries <- c("zero", "renormalize", "reflect", "nearest", "periodic")

random_field <- function(rows, columns = rows) {
  matrix(stats::runif(rows * columns), rows, columns)
}

# Returns a kernel that the engine's `path` can take.
kernel_for <- function(path, rows, columns = rows) {
  switch(path,
    running_sums = matrix(0.2, rows, columns),
    separable = outer(stats::runif(rows), stats::runif(columns)),
    random_field(rows, columns)
  )
}

# Returns a field from which the values in fixtures/ were computed. Whole-number arithmetic makes
# the field the same on every machine.
pattern <- function(rows, columns, phase = 0) {
  outer(seq_len(rows), seq_len(columns), function(i, j) (i * i + 3 * i * j + 7 * j + phase) %% 17)
}

patchy <- function(phase) {
  wet <- outer(1:24, 1:19, function(i, j) (i - 8 - phase)^2 + (j - 9)^2 < 40)
  pattern(24, 19, phase) * wet / 4
}

small_set <- function(...) {
  make.SpatialVx(patchy(0), patchy(5), thresholds = c(0.6, 3.1), ...)
}

# Returns a SpatialVx set with an observed event of 4 x 4 cells inside a forecast of 8 x 8.
nested_set <- function(...) {
  square <- function(side) outer(1:20 %in% side, 1:20 %in% side)
  make.SpatialVx(square(9:12), square(7:14), thresholds = 1, ...)
}

rain_cases <- function(count, shift = c(4, 0)) {
  days <- lapply(seq_len(count), function(day) example_rain(c(40, 30), shift, day))
  lapply(c(forecast = "forecast", observed = "observed"), function(side) {
    simplify2array(lapply(days, `[[`, side))
  })
}

as_wide <- function(raster) {
  unname(terra::as.matrix(raster, wide = TRUE))
}

expect_refusal <- function(code, pattern) {
  testthat::expect_error(code, pattern, class = "smoothier_error")
}

# Runs `code` in a new R process, with this one's libraries, and returns what it printed. If the
# process fails or is killed, the result has the attribute `status`.
run_script <- function(code, libraries = NULL, prefix = NULL) {
  script <- withr::local_tempfile(lines = unlist(lapply(c(code), deparse)))
  withr::local_envvar(
    R_LIBS = paste(c(libraries, .libPaths()), collapse = .Platform$path.sep), R_TESTS = ""
  )
  rscript <- file.path(R.home("bin"), "Rscript")
  run <- function(command) muffle_foreign(command, "^running command .* had status")
  # Windows runs a command with no shell, which a `prefix` and a redirection need.
  if (is.null(prefix)) {
    return(run(system2(rscript, shQuote(script), stdout = TRUE, stderr = TRUE)))
  }
  command <- c(prefix, shQuote(rscript), shQuote(script), "2>&1")
  run(system(paste(command, collapse = " "), intern = TRUE))
}

# Runs `code` in a new R process that Ctrl-C can interrupt. Tests that run in the background inherit
# an order to ignore Ctrl-C, which newer R obeys.
run_interruptible <- function(code) {
  testthat::skip_on_os("windows")
  prefix <- "env --default-signal=INT"
  run_script(code, prefix = if (system(paste(prefix, "true 2>/dev/null")) == 0) prefix)
}

# Runs `code` in a new R process whose files may hold only `blocks` of 512 bytes, as on a full disk.
run_on_full_disk <- function(code, blocks) {
  testthat::skip_on_os("windows")
  cap <- function(count) paste("trap '' XFSZ; ulimit -f", count, ";")
  # The blocks of some shells, such as that of macOS, are twice as large.
  block <- withr::local_tempfile()
  system(paste(cap(1), "head -c 2048 /dev/zero 2>/dev/null >", shQuote(block)))
  run_script(code, prefix = cap((512 * blocks) %/% file.size(block)))
}

# These are the methods of the package's first release, which need no ensemble.
first_methods <- c(
  "fss", "mincvr", "multi_event", "fuzzy", "joint", "pragmatic", "upscale", "hindcast"
)

# Returns `scores` without its failures and the columns that describe it, which arrays leave
# unknown.
undescribed <- function(scores, also = NULL) {
  describing <- c("units", "period", "valid_time", "reference_time", also)
  structure(scores[!names(scores) %in% describing], failures = NULL)
}

expect_same_scores <- function(got, want, also = NULL) {
  testthat::expect_equal(undescribed(got, also), undescribed(want, also))
}

# Returns a field of 30 x 38 with five tilted showers, whose places and sizes depend on the `phase`.
showers <- function(phase) {
  shower <- function(number) {
    key <- function(factor, count) (factor * number + 3 * phase * number + phase) %% count
    down <- row(matrix(0, 30, 38)) - 2 - key(11, 27)
    across <- col(matrix(0, 30, 38)) - 3 - key(17, 33)
    slope <- (2 + key(2, 5)) * down^2 + 3 * across^2 - (key(3, 7) - 3) * down * across
    pmax(30 + 9 * key(5, 7) - slope, 0)
  }
  Reduce(`+`, lapply(1:5, shower)) / 8
}

shower_features <- function(phase = 1, ...) {
  set <- make.SpatialVx(showers(phase), showers(phase + 1))
  FeatureFinder(set, smoothpar = 1.5, thresh = 2, ...)
}

# Returns a field of whole numbers from 0 to 100, as `dev/reference/write_scales.py` makes it.
scramble <- function(rows, columns, seed) {
  outer(seq_len(rows), seq_len(columns), function(i, j) (31 * i^2 + 17 * j^2 + seed * i * j) %% 101)
}

# Returns the reference values called `name`, which SciPy, ducc0 or pysteps gave.
outside_values <- function(name) {
  table <- utils::read.csv(testthat::test_path("fixtures", "scales.csv"))
  table$value[table$name == name]
}

example_models <- function() {
  list(new = example_path("model"), old = example_path("baseline"))
}
