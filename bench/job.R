# The rest of the job: decoding, regridding, and a whole day. These need `lambert` and `mrms`.

data_files <- function(name) {
  paths <- list.files(file.path(Sys.getenv("DATA"), name), full.names = TRUE)
  if (length(paths) == 0) {
    stop("DATA lacks the folder ", name, ". Name the other sections in ONLY.", call. = FALSE)
  }
  paths
}

# Has bench/write_inputs.py write some files, and returns their folder.
write_inputs <- function(what, ...) {
  folder <- tempfile(what)
  dir.create(folder)
  status <- system2(Sys.getenv("PYTHON", "python3"), c("bench/write_inputs.py", what, folder, ...))
  if (status != 0) stop("The inputs for ", what, " were not written", call. = FALSE)
  folder
}

bench_decoding <- function(rain) {
  folder <- write_inputs("packings", data_files("lambert"))
  on.exit(unlink(folder, recursive = TRUE))
  paths <- setdiff(list.files(folder, full.names = TRUE), file.path(folder, "many"))
  write_table("Decoding a field of 1,059 x 1,799, on one thread", lapply(paths, function(path) {
    ours <- function() with_settings(list(threads = 1), read_fields(path))
    peer <- python_peer("decoder", list(decode = path))
    beside(basename(path), peer, ours, 1e-6, t(as.array(ours()))[, 1059:1], turns = 2)
  }))

  many <- file.path(folder, "many")
  bytes_read <- function() as.double(sub(".* ", "", readLines("/proc/self/io", 1)))
  row <- function(work, task) {
    task()
    before <- bytes_read()
    task()
    table_row(work, "read, MiB" = (bytes_read() - before) / 2^20, ms = best_time(task()))
  }
  pair <- data.frame(forecast = many, observed = many)
  write_table(paste("A file of 700 messages and", round(file.size(many) / 2^20), "MiB"), list(
    row("`list_fields()`", function() list_fields(many)),
    row("one case", function() verify_files(pair, thresholds, sizes, variable = 350))
  ))
}

bench_regridding <- function(rain) {
  model <- data_files("lambert")
  mrms <- data_files("mrms")
  case <- function(forecast, ...) {
    cases <- data.frame(forecast, observed = mrms[2])
    function() suppressWarnings(verify_files(cases, thresholds, sizes, ...))
  }
  tasks <- list(case(mrms[1]), case(model, grid = "forecast"), case(model, grid = "observed"))
  times <- best_times(tasks, rounds = 3)
  write_table("A first case of the Lambert grid against MRMS", table_row(
    work = c("a pair of mosaics", "on the Lambert grid", "on MRMS's grid"), ms = times,
    ratio = times / times[1], "target, at most" = c(NA, 2.5, 5)
  ))
  if (nzchar(Sys.which("cdo"))) write_table("The same regridding by CDO", cdo_row(mrms[2], model))
}

cdo_row <- function(source, target) {
  output <- tempfile(fileext = ".nc")
  on.exit(unlink(output))
  arguments <- c("-s -P 2 -f nc4", paste0("remapcon,", target), "-setctomiss,-3", source, output)
  seconds <- system.time(status <- system2("cdo", arguments))[["elapsed"]]
  if (status != 0) stop("CDO did not run", call. = FALSE)
  ours <- function() read_fields(source, grid = target)
  time <- best_time(ours())
  gaps <- abs(as.array(ours()) - as.array(read_fields(output)))
  table_row(
    work = "MRMS onto the Lambert grid", "`cdo remapcon`, ms" = 1000 * seconds, "ours, ms" = time,
    ratio = 1000 * seconds / time,
    "largest difference, % of the range" = 100 * max(gaps, na.rm = TRUE) / max(ours(), na.rm = TRUE)
  )
}

# The west, east, south and north of five regions that overlap. Each has heavy rain: with few
# events, one that the peer's matrix moves would change a score by 0.02.
job_regions <- cbind(
  all = c(-125, -67, 25, 49), west = c(-125, -92, 26, 49), plains = c(-105, -92, 26, 49),
  northeast = c(-92, -67, 37, 49), southeast = c(-92, -75, 25, 37)
)

bench_job <- function(rain) {
  folder <- write_inputs("day", data_files("lambert"), data_files("mrms"))
  on.exit(unlink(folder, recursive = TRUE))
  regions <- do.call(rbind, unname(apply(job_regions, 2, function(edges) {
    terra::as.polygons(terra::ext(edges), crs = "EPSG:4326")
  })))
  regions$name <- colnames(job_regions)
  ours <- function() {
    scores <- suppressMessages(verify_archive(
      file.path(folder, "model"), file.path(folder, "radar"), thresholds, paste(3 * sizes, "km"),
      grid = "forecast", regions = regions, na = "zero"
    ))
    pool_scores(scores)$fss
  }
  inputs <- list(day = folder, thresholds = thresholds, sizes = sizes, regions = job_regions)
  # The peer's matrix shares out a radar cell in quarters, and ours by area.
  row <- beside("24 hours, 5 regions", python_peer("sparse", inputs), ours, 1e-2, turns = 1)
  write_table("A whole job", row)
}
