# These helpers write the files that the tests read, and start their workers.

write_tiff <- function(values, path, ...) {
  terra::writeRaster(terra::rast(values, ...), path, datatype = "FLT8S", overwrite = TRUE)
  path
}

# Writes a named list of matrices as NetCDF `variables`, packed in steps of 0.25 with a fill value.
write_netcdf <- function(variables, path, unlimited = FALSE) {
  shape <- dim(variables[[1]])
  axes <- list(
    ncdf4::ncdim_def("lon", "degrees_east", seq_len(shape[2])),
    ncdf4::ncdim_def("lat", "degrees_north", rev(seq_len(shape[1]))),
    ncdf4::ncdim_def("time", "hours since 2020-01-01", 0, unlim = unlimited)
  )
  definitions <- lapply(names(variables), ncdf4::ncvar_def, "mm", axes, -99, prec = "short")
  file <- ncdf4::nc_create(path, definitions)
  for (name in names(variables)) {
    ncdf4::ncatt_put(file, name, "scale_factor", 0.25, "double")
    ncdf4::ncvar_put(file, name, t(4 * variables[[name]]), rep(1, 3), c(rev(shape), 1))
  }
  ncdf4::nc_close(file)
  path
}

# Returns a table of `count` pairs of GeoTIFF files. Case `i` is patchy(i + 3) against patchy(i).
local_archive <- function(count = 4, env = parent.frame()) {
  folder <- withr::local_tempdir(.local_envir = env)
  write <- function(phase, side) {
    write_tiff(patchy(phase), file.path(folder, paste0(side, phase, ".tif")))
  }
  data.frame(
    lead = 10 * seq_len(count), forecast = vapply(seq_len(count) + 3, write, "", "f"),
    observed = vapply(seq_len(count), write, "", "o")
  )
}

archive_fss <- function(cases) {
  unlist(lapply(cases, function(case) fss(patchy(case + 3), patchy(case), 1, c(1, 5))$fss))
}

test_raster <- function() {
  values <- array(c(pattern(23, 9), pattern(23, 9, 5)), c(23, 9, 2))
  values[3:6, 2:4, 1] <- NA
  x <- terra::rast(values, extent = terra::ext(0, 9, 10, 33), crs = "EPSG:4326")
  names(x) <- c("early", "late")
  terra::time(x) <- as.Date("2020-01-01") + 0:1
  x
}

cut_short <- function(path, bytes) {
  writeBin(readBin(path, "raw", file.size(path) - bytes), path)
}

# Installs a package of one file of `code`, all of which it exports.
install_mock <- function(name, code, lib, imports = NULL) {
  source <- file.path(withr::local_tempdir(), name)
  dir.create(file.path(source, "R"), recursive = TRUE)
  fields <- c(Package = name, Version = "1.0", Imports = imports)
  writeLines(paste0(names(fields), ": ", fields), file.path(source, "DESCRIPTION"))
  writeLines(
    c(sprintf("import(%s)", sub(" .*", "", imports)), 'exportPattern(".")'),
    file.path(source, "NAMESPACE")
  )
  writeLines(code, file.path(source, "R", "code.R"))
  install_source(source, lib)
}

example_path <- function(...) {
  file.path(system.file("extdata", "archive", package = "smoothier"), ...)
}

# Writes the layers of `values` as NetCDF. Times are hours after the start of 2025: `ends` for each
# layer, with `starts` if they accumulate, and `run` for a forecast.
write_slices <- function(values, path, ends = 1, starts = NULL, run = NULL, units = "mm",
                         lon = seq_len(ncol(values)), lat = rev(seq_len(nrow(values))),
                         member = NULL, prec = "double", chunks = NA) {
  skip_if_not_installed("ncdf4")
  dir.create(dirname(path), showWarnings = FALSE, recursive = TRUE)
  since <- "hours since 2025-01-01"
  time <- ncdf4::ncdim_def("time", since, ends)
  axes <- list(
    ncdf4::ncdim_def("lon", "degrees_east", lon), ncdf4::ncdim_def("lat", "degrees_north", lat),
    time
  )
  pair <- ncdf4::ncdim_def("pair", "", 1:2, create_dimvar = FALSE)
  scalars <- c(forecast_reference_time = run, realization = member)
  file <- ncdf4::nc_create(path, c(
    list(ncdf4::ncvar_def("rain", units, axes, -999, prec = prec, chunksizes = chunks)),
    if (!is.null(starts)) list(ncdf4::ncvar_def("bounds", "", list(pair, time), prec = "double")),
    lapply(names(scalars), function(name) {
      ncdf4::ncvar_def(name, if (name == "realization") "" else since, list(), prec = "double")
    })
  ), force_v4 = !anyNA(chunks))
  on.exit(ncdf4::nc_close(file))
  layers <- array(values, c(dim(values)[1:2], length(ends)))
  ncdf4::ncvar_put(file, "rain", aperm(layers, c(2, 1, 3)))
  if (!is.null(starts)) {
    ncdf4::ncvar_put(file, "bounds", rbind(starts, ends))
    ncdf4::ncatt_put(file, "time", "bounds", "bounds")
  }
  for (name in names(scalars)) {
    ncdf4::ncvar_put(file, name, scalars[[name]])
    ncdf4::ncatt_put(file, name, "standard_name", name)
  }
  if (length(scalars) > 0) {
    ncdf4::ncatt_put(file, "rain", "coordinates", paste(names(scalars), collapse = " "))
  }
  path
}

# Writes runs from hours 0, 2, 4 and 6, of two hourly amounts each, and the radar of hours 1 to 8.
# The hour that ends at `h` is patchy(h + 2) against patchy(h).
local_season <- function(env = parent.frame()) {
  folder <- withr::local_tempdir(.local_envir = env)
  write <- function(name, ends, error, run = NULL) {
    values <- vapply(ends + error, patchy, patchy(0))
    write_slices(values, file.path(folder, name), ends, ends - 1, run)
  }
  runs <- vapply(c(0, 2, 4, 6), function(run) write(paste0(run, ".nc"), run + 1:2, 2, run), "")
  list(runs = runs, radar = write("radar.nc", 1:8, 0))
}

weather_path <- function(name) {
  test_path("fixtures", "weather", name)
}

# Writes a file of one slice over the hour up to 1:00, whose variable has the attributes in `...`.
local_slice <- function(values, units, ..., starts = 0, name = "rain", env = parent.frame()) {
  path <- write_slices(
    values, withr::local_tempfile(fileext = ".nc", .local_envir = env), 1, starts, units = units
  )
  file <- ncdf4::nc_open(path, write = TRUE)
  on.exit(ncdf4::nc_close(file))
  for (key in names(list(...))) ncdf4::ncatt_put(file, "rain", key, list(...)[[key]])
  if (name != "rain") ncdf4::ncvar_rename(file, "rain", name)
  path
}

# Plans futures on a cluster of two workers, each of which evaluates `code` before it scores a task.
local_traced_cluster <- function(code, env = parent.frame()) {
  skip_if_not_installed("future")
  old <- future::plan()
  cluster <- parallel::makeCluster(2)
  withr::defer(lapply(seq_along(cluster), function(node) {
    try(parallel::stopCluster(cluster[node]), silent = TRUE)
  }), env)
  withr::defer(future::plan(old), env)
  parallel::clusterCall(cluster, eval, bquote(invisible(
    trace("score_task", quote(.(code)), where = asNamespace("smoothier"), print = FALSE)
  )))
  future::plan(future::cluster, workers = cluster)
  cluster
}
