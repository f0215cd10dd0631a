# Reads what earlier releases stored in a checkpoint. Only this file knows what each metric stored.

# Returns the entry that a `checkpoint` has `saved` for a task, in the current form. The result is
# NULL if the task has no entry, and FALSE if its entry may be wrong.
current_entry <- function(saved, task, checkpoint) {
  if (is.null(saved) && checkpoint$has_format_1) saved <- format_1_sums(task, checkpoint)
  if (!is.list(saved) || length(saved) == 0) {
    return(if (isFALSE(saved)) FALSE)
  }
  # Entries without notes are from before their sums had keys.
  if (is.null(saved[["notes"]])) {
    if (may_be_wrong(saved, task, checkpoint)) {
      return(FALSE)
    }
    saved <- with_todays_keys(saved, checkpoint$metric$name, checkpoint$spec)
  }
  with_all_sums(unpack_entry(saved), task, checkpoint)
}

# Adds to an `entry` of stations the sums that follow from its reports, if an earlier release left
# them out.
with_all_sums <- function(entry, task, checkpoint) {
  if (!is.null(entry$sums[["point"]]) && is.null(entry$sums[["cells"]])) {
    entry$sums <- with_report_sums(entry$sums, checkpoint$source$points(task), checkpoint$spec$rule)
  }
  entry
}

tell_of_outdated <- function(count) {
  inform(
    count, " of the checkpoint's cases are scored again, since an earlier version may have ",
    "got them wrong: see news(package = \"smoothier\")."
  )
}

# Returns the `sums` that an earlier release saved without keys, in the current form.
with_todays_keys <- function(sums, metric_name, spec) {
  switch(metric_name,
    roc = sums,
    stations = c(with_point_keys(sums, sums$scored, NULL, spec), sums["problem"]),
    # Maps were stored as their transposes.
    skill_map_sums = ,
    agreement_sums = replace(sums, "maps", list(turn_field(sums$maps))),
    with_level_keys(sums, list(cases = 1), spec)
  )
}

# Says whether `sums` that were saved without notes depend on something that was corrected later.
may_be_wrong <- function(sums, task, checkpoint) {
  spec <- checkpoint$spec
  terms <- checkpoint$source$terms(task)
  has_fractions <- checkpoint$metric$name %in% c("neighborhood", "roc", "skill_map_sums")
  # In earlier releases, a gap in one member erased the other members' events.
  spread_gaps <- spec$ensemble && !isTRUE(spec[["is_each"]]) && spec$na == "zero"
  # A meridian that a global grid repeats was counted twice. Such a grid has an odd column count.
  may_repeat <- !is.null(spec$size_unit) && spec$boundary[1] == "zero" &&
    any(terms$columns %% 2 == 1)
  has_fractions && (!isFALSE(spec$percentile) || spread_gaps || may_repeat) ||
    may_have_moved(sums, terms, checkpoint)
}

# Says whether the `sums` depend on where cells lie in a way that has been corrected: for some
# projections and NetCDF mappings, and for the spacing of WRF's grid.
may_have_moved <- function(sums, terms, checkpoint) {
  is_placed <- isTRUE(checkpoint$source$options$grid %in% sides) || !is.null(sums[["scored"]])
  is_doubtful <- terms$format == "netcdf" | terms$format == "grib" & terms$grid != "lon-lat"
  is_placed && any(is_doubtful) ||
    !is.null(checkpoint$spec$size_unit) && any(terms$grid == "curvilinear")
}

# Returns a task's sums from a checkpoint of format 1, FALSE if they may be wrong, or NULL if they
# are not there. Format 1 has a file for each pair of files, with the sums of all its layers.
format_1_sums <- function(task, checkpoint) {
  spec <- checkpoint$spec
  terms <- checkpoint$source$terms(task)
  paths <- terms$path[match(1:2, terms$side)]
  sums <- if (!anyNA(paths) && !is.null(terms[["order"]])) {
    read_or_null(format_1_entry(checkpoint$folder, paths))
  }
  if (!is.list(sums) || !all(sum_columns(spec$methods) %in% names(sums))) {
    return(NULL)
  }
  per_layer <- length(spec$thresholds) * length(spec$sizes)
  rows <- (terms$order[1] - 1) * per_layer + seq_len(per_layer)
  is_right <- all(terms$format == "gdal" & terms$factor == 1 & terms$shift == 0) &&
    all(vapply(paths, holds_exact_values, NA)) && max(rows) <= length(sums$cells)
  if (is_right) take(sums, rows) else FALSE
}

# Says whether the raster at `path` is neither packed nor in single precision. In format 1, such
# values could miss a threshold that they stand for.
holds_exact_values <- function(path) {
  is_exact <- function(raster) {
    packing <- terra::scoff(raster)
    all(terra::datatype(raster) != "FLT4S" & packing[, 1] == 1 & packing[, 2] == 0)
  }
  tryCatch(with_gdal_file(path, is_exact), smoothier_gdal = function(error) FALSE)
}

# Returns the path of the file in which format 1 keeps the sums of a pair of `paths`.
format_1_entry <- function(folder, paths) {
  sidecars <- sidecar_files(paths)
  companions_of <- function(path) setdiff(dataset_files(path), c(path, sidecars))
  companions <- unlist(lapply(paths, companions_of))
  checksums <- tools::md5sum(paths)
  if (length(companions) > 0 || any(file.exists(sidecars))) {
    of_companions <- suppressWarnings(tools::md5sum(as.character(companions)))
    checksums <- c(checksums, engine_md5(toString(c(tools::md5sum(sidecars), of_companions))))
  }
  file.path(folder, paste0("case-", paste(checksums, collapse = "-"), ".rds"))
}
