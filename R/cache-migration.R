# What earlier releases stored in a checkpoint.

# Converts sums that an earlier release stored without notes. Returns FALSE if they may be wrong.
upgrade_entry <- function(sums, task, job) {
  spec <- job$spec
  has_events <- any(method_parts(spec$methods, "pass") %in% c("fractions", "values"))
  # A gap in one member erased the others' events.
  spread_gaps <- spec$ensemble && !isTRUE(spec[["is_each"]]) && spec$na == "zero"
  # A meridian that a global grid repeats was counted twice. Such a grid has an odd column count.
  may_repeat <- !is.null(spec$size_unit) && spec$boundary[1] == "zero" &&
    any(job$source$terms(task)$columns %% 2 == 1)
  is_outdated <- has_events && (!isFALSE(spec$percentile) || spread_gaps || may_repeat)
  if (is_outdated || may_have_moved(sums, task, job)) FALSE else job$scorer$upgrade(sums, spec)
}

# Whether the sums depend on where cells lie in a way that has been corrected: for some projections
# and NetCDF mappings, and for the spacing of WRF's grid.
may_have_moved <- function(sums, task, job) {
  terms <- job$source$terms(task)
  is_placed <- isTRUE(job$source$options$grid %in% sides) || !is.null(sums[["scored"]])
  is_doubtful <- terms$format == "netcdf" | terms$format == "grib" & terms$grid != "lon-lat"
  is_placed && any(is_doubtful) || !is.null(job$spec$size_unit) && any(terms$grid == "curvilinear")
}

# Format 1 has a file for each pair of files, with the sums of all its layers. This returns those of
# a task, FALSE if they are there but may be wrong, or NULL if they are not there.
format_1_sums <- function(task, job) {
  terms <- job$source$terms(task)
  paths <- terms$path[match(1:2, terms$side)]
  sums <- if (!anyNA(paths) && !is.null(terms[["order"]])) {
    read_or_null(format_1_entry(job$checkpoint, paths))
  }
  if (!is.list(sums) || !all(sum_columns(job$spec$methods) %in% names(sums))) {
    return(NULL)
  }
  per_layer <- length(job$spec$thresholds) * length(job$spec$sizes)
  rows <- (terms$order[1] - 1) * per_layer + seq_len(per_layer)
  is_right <- all(terms$format == "gdal" & terms$factor == 1 & terms$shift == 0) &&
    all(vapply(paths, holds_exact_values, NA)) && max(rows) <= length(sums$cells)
  if (is_right) take(sums, rows) else FALSE
}

# Values that are packed, or in single precision, used to miss a threshold that they stand for.
holds_exact_values <- function(path) {
  is_exact <- function(x) {
    packing <- terra::scoff(x)
    all(terra::datatype(x) != "FLT4S" & packing[, 1] == 1 & packing[, 2] == 0)
  }
  tryCatch(with_gdal_file(path, is_exact), smoothier_gdal = function(error) FALSE)
}

format_1_entry <- function(folder, paths) {
  sidecars <- sidecar_files(paths)
  companions_of <- function(path) setdiff(dataset_files(path), c(path, sidecars))
  companions <- unlist(lapply(paths, companions_of))
  checksums <- tools::md5sum(paths)
  if (length(companions) > 0 || any(file.exists(sidecars))) {
    own <- suppressWarnings(tools::md5sum(as.character(companions)))
    checksums <- c(checksums, engine_md5(toString(c(tools::md5sum(sidecars), own))))
  }
  file.path(folder, paste0("case-", paste(checksums, collapse = "-"), ".rds"))
}
