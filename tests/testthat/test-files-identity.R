skip_if_not_installed("terra")

# Two cases in two folders. `wrap` writes a field, and returns a file that is alike in both.
twin_cases <- function(wrap, env = parent.frame()) {
  do.call(rbind, lapply(1:2, function(case) {
    folder <- withr::local_tempdir(.local_envir = env)
    write <- function(phase, name) wrap((patchy(phase) >= 1) + 0, file.path(folder, name))
    data.frame(forecast = write(case + 3, "f"), observed = write(case, "o"))
  }))
}

write_vrt <- function(source, path) {
  writeLines(con = path, c(
    '<VRTDataset rasterXSize="19" rasterYSize="24"><GeoTransform>0,1,0,24,0,-1</GeoTransform>',
    '<VRTRasterBand dataType="Float64" band="1"><SimpleSource>',
    paste0('<SourceFilename relativeToVRT="1">', source, "</SourceFilename>"),
    "</SimpleSource></VRTRasterBand></VRTDataset>"
  ))
  path
}

test_that("cases whose data lies beside the named file are told apart, and reused", {
  skip_if_not_installed("ncdf4")
  grd <- function(values, stem) {
    terra::writeRaster(terra::rast(values), paste0(stem, ".grd"))
    paste0(stem, ".grd")
  }
  vrt_of <- function(wrap, extension = ".vrt") {
    function(values, stem) write_vrt(basename(wrap(values, stem)), paste0(stem, extension))
  }
  tiff <- function(values, stem) write_tiff(values, paste0(stem, ".tif"))
  variable <- function(values, stem) {
    path <- write_netcdf(list(rain = values), paste0(stem, ".nc"))
    write_vrt(paste0('NETCDF:"', basename(path), '":rain'), paste0(stem, ".vrt"))
  }
  for (wrap in list(grd, vrt_of(tiff), vrt_of(vrt_of(grd), "2.vrt"), variable)) {
    cases <- twin_cases(wrap)
    folder <- withr::local_tempdir()
    score <- function() verify_files(cases, 1, c(1, 5), checkpoint = folder)$fss
    expect_equal(score(), archive_fss(1:2))
    expect_message(expect_equal(score(), archive_fss(1:2)), "Took 2 of 2")
  }
})

test_that("a case whose data cannot be checksummed is never kept", {
  zipped <- function(values, stem) {
    tiff <- write_tiff(values, paste0(stem, ".tif"))
    connection <- gzfile(paste0(tiff, ".gz"), "wb")
    writeBin(readBin(tiff, "raw", file.size(tiff)), connection)
    close(connection)
    write_vrt(paste0("/vsigzip/", tiff, ".gz"), paste0(stem, ".vrt"))
  }
  cases <- twin_cases(zipped)
  expect_warning(
    got <- verify_files(cases, 1, c(1, 5), checkpoint = withr::local_tempdir()), "2 of 2.*not kept"
  )
  expect_equal(got$fss, archive_fss(1:2))
})

test_that("a file that is replaced after its listing is never read by its old layers", {
  season <- local_season()
  replace_run <- function(...) file.copy(season$runs[2], season$runs[1], overwrite = TRUE)
  listed <- list_fields(season$runs[1])
  score <- function(forecast) verify_archive(forecast, season$radar, 1, 3)
  # The message that counts the cases comes between the listing and the decoding.
  during <- matched(
    withCallingHandlers(score(season$runs[c(1, 3)]), message = replace_run),
    warning = "2 of 4 cases failed"
  )
  expect_match(failures(during)$reason, "has changed since it was listed")
  expect_equal(during$fss, matched(score(season$runs[3]))$fss)
  expect_error(score(listed), "other fields than when list_fields", class = "smoothier_unmatched")
  edited <- list_fields(season$runs[1])
  edited$valid_time <- edited$valid_time + 3600
  expect_equal(matched(score(edited))$valid_time, edited$valid_time)
})
