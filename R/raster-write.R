# Writes a raster in blocks of rows, into memory or a file. A "sidecar" is a file beside a raster
# that describes it, and `wopt` holds the options of terra::writeRaster().

# Returns the expanded `filename`, if the result of smoothing `x` may be written there. "" stands
# for memory.
check_output_file <- function(filename, overwrite, x) {
  filename <- path.expand(check_strings(filename, "filename"))
  overwrite <- check_flag(overwrite, "overwrite")
  if (!nzchar(filename)) {
    return(filename)
  }
  if (dir.exists(filename) || !dir.exists(dirname(filename))) {
    abort_argument("filename", "be a file in an existing folder", quoted(filename))
  }
  if (file.exists(filename) && !overwrite) {
    abort(
      "`filename` ", quoted(filename), " exists. Use `overwrite = TRUE` to replace it.",
      kind = "unwritable"
    )
  }
  sources <- normalizePath(source_files(x), mustWork = FALSE)
  if (normalizePath(filename, mustWork = FALSE) %in% sources) {
    abort_argument("filename", "differ from the file that `x` reads", quoted(filename))
  }
  filename
}

# Fills `out`, a raster with no values yet, and returns the written raster. `values_of` gives the
# values of each of the `blocks` of rows. A file is read back to check it.
write_blocks <- function(out, path, wopt, blocks, values_of, progress) {
  is_open <- FALSE
  on.exit(if (is_open) try(suppressWarnings(terra::writeStop(out)), silent = TRUE))
  # step() evaluates one call of terra, and tracks whether the file is open. When a step fails,
  # terra has closed the file, and closing it again would end R. Ctrl-C waits for the step, since
  # terra would turn it into such a failure.
  step <- function(code, leaves_open = TRUE) {
    suspendInterrupts(calling_gdal(fail = abort_unwritable, {
      is_open <<- FALSE
      force(code)
      is_open <<- leaves_open
      code
    }))
  }
  step(terra::writeStart(out, path, wopt = wopt))
  # terra takes a temporary file for a result that is too large for memory.
  storage <- if (nzchar(terra::sources(out))) new_storage(out, wopt)
  tallies <- with_progress_bar(progress, function(report) {
    lapply(blocks, function(rows) {
      block <- as_stored(values_of(rows), storage)
      step(terra::writeValues(out, block$sent, rows[1], length(rows)))
      report(rows[length(rows)] / terra::nrow(out))
      # Single precision turns the very smallest values into zero.
      blanks <- if (!is.null(storage)) blank_counts(block$kept, terra::ncol(out), storage, 1e-37)
      list(blanks = blanks, unfit = block$unfit)
    })
  })
  written <- step(terra::writeStop(out), leaves_open = FALSE)
  if (!is.null(storage)) {
    check_written(written, storage, blocks, lapply(tallies, `[[`, "blanks"))
    warn_of_unfit(sum(vapply(tallies, `[[`, 0, "unfit")), storage)
  }
  written
}

# Calls `write` to make a file and any sidecars in a new folder beside `filename`, and then moves
# them into place.
write_whole_or_not_at_all <- function(filename, write) {
  staging <- tempfile(".smoothier-", dirname(filename))
  if (!dir.create(staging, showWarnings = FALSE)) {
    abort_argument("filename", "be in a folder that can be written to", quoted(filename))
  }
  on.exit(unlink(staging, recursive = TRUE))
  write(file.path(staging, basename(filename)))
  made <- union(basename(filename), list.files(staging, all.files = TRUE, no.. = TRUE))
  check_sidecars(file.path(staging, made))
  stale <- stale_sidecars(filename)
  move <- function(names) {
    file.rename(file.path(staging, names), file.path(dirname(filename), names))
  }
  # Windows replaces no file that a program has open, and such a file must keep its sidecars.
  is_moved <- suspendInterrupts(move(basename(filename)) && {
    unlink(stale, expand = FALSE)
    all(move(setdiff(made, basename(filename))))
  })
  if (!is_moved) {
    abort("`filename` ", quoted(filename), " could not be replaced.", kind = "unwritable")
  }
}

# Returns the sidecars that an old file may have. If they stayed, they would give the new file the
# old one's categories, projection or overviews.
stale_sidecars <- function(filename) {
  suffixes <- c(".aux.xml", ".aux.json", ".json", ".vat.dbf", ".vat.cpg", ".ovr", ".msk")
  # A file with the same stem may belong to another raster, so it counts only if GDAL lists it.
  by_stem <- paste0(
    tools::file_path_sans_ext(filename), c(".prj", ".tfw", ".wld", ".clr", ".stx", ".aux", ".rrd")
  )
  is_read <- basename(by_stem) %in% if (any(file.exists(by_stem))) basename(gdal_files(filename))
  c(paste0(filename, suffixes), by_stem[is_read])
}

# Warns if the `written` file lacks the layer names or the times of `x`, or has another `datatype`.
warn_of_losses <- function(written, x, datatype) {
  is_lost <- c(
    "layer names" = !identical(names(written), names(x)),
    times = terra::timeInfo(x)$time && !terra::timeInfo(written)$time,
    precision = any(terra::datatype(written) != datatype)
  )
  if (any(is_lost)) {
    warn(
      "The format of `filename` did not keep the ", toString(names(which(is_lost))),
      ". GeoTIFF does."
    )
  }
}

# Gives the raster `out` the layer names, the units and the times of `x`.
copy_raster_labels <- function(out, x) {
  names(out) <- names(x)
  if (any(nzchar(terra::units(x)))) terra::units(out) <- terra::units(x)
  timing <- terra::timeInfo(x)
  if (timing$time) {
    times <- terra::time(x)
    # terra gives months of years as fractions of years, but takes them as dates.
    if (timing$step == "yearmonths") {
      months <- round(12 * times)
      times <- as.Date(ISOdate(months %/% 12, months %% 12 + 1, 15))
    }
    is_calendar <- timing$step %in% c("years", "months", "yearmonths")
    terra::time(out, tstep = if (is_calendar) timing$step else "") <- times
  }
  out
}
