# Usage: make bench [DATA=folder] [ONLY="section ..."]. Prints the tables of docs/performance.md.
# Once that has installed everything, this runs sections without a build:
#   R_LIBS=.build/library PYTHON=.build/python/bin/python DATA=folder Rscript bench/run.R cliffs
library(smoothier)
for (file in setdiff(Sys.glob("bench/*.R"), "bench/run.R")) source(file)
options(smoothier.threads = 2, smoothier.legacy = FALSE)

sections <- list(
  python = bench_python, r = bench_r, methods = bench_methods, smoothing = bench_smoothing,
  hardware = bench_hardware, density = bench_density, files = bench_files, points = bench_points,
  distances = bench_distances, windows = bench_windows, ensembles = bench_ensembles,
  cliffs = bench_cliffs, neighbors = bench_neighbors, curves = bench_curves,
  storage = bench_storage, survey = bench_survey, memory = bench_memory,
  regions = bench_regions, store = bench_store, reading = bench_reading, year = bench_year,
  decoding = bench_decoding,
  regridding = bench_regridding, job = bench_job, errors = bench_errors, objects = bench_objects,
  scales = bench_scales, extraction = bench_extraction, calibration = bench_calibration
)
chosen <- commandArgs(trailingOnly = TRUE)
if (!all(chosen %in% names(sections))) {
  stop("The sections are ", toString(names(sections)), call. = FALSE)
}
if (length(chosen) > 0) sections <- sections[chosen]
set.seed(1)
rain <- rain_pair(Sys.getenv("DATA"))
for (name in names(sections)) {
  # A section has the same inputs alone as among the others.
  set.seed(1)
  lines <- utils::capture.output(sections[[name]](rain))
  if (length(lines) == 0) stop("The section ", name, " gave no table", call. = FALSE)
  writeLines(lines)
}
