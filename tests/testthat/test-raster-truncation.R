skip_if_not_installed("terra")

test_that("a classic NetCDF file that was cut short is corrupt, not dry", {
  skip_if_not_installed("ncdf4")
  for (unlimited in c(FALSE, TRUE)) {
    path <- write_netcdf(list(rain = patchy(0)), withr::local_tempfile(fileext = ".nc"), unlimited)
    cases <- data.frame(forecast = path, observed = path)
    expect_equal(expect_told(verify_files(cases, 1, 3), warns_no_period)$fss, 1)
    cut_short(path, 4)
    expect_warning(verify_files(cases, 1, 3), "cut short")
  }
})

test_that("a TIFF or an ENVI file that was cut anywhere is not read", {
  folder <- withr::local_tempdir()
  x <- terra::rast(replace(patchy(0), 1:9, NA))
  kinds <- list(
    a.tif = "BIGTIFF=NO", b.tif = "BIGTIFF=YES", c.tif = "ENDIANNESS=BIG", d.envi = character()
  )
  for (name in names(kinds)) {
    path <- file.path(folder, name)
    terra::writeRaster(x, path, gdal = kinds[[name]], NAflag = 99)
    cases <- data.frame(forecast = path, observed = path)
    expect_equal(verify_files(cases, 1, 3)$cells, 24 * 19 - 9)
    opened <- terra::rast(path)
    for (bytes in c(8, 40, 200)) {
      cut_short(path, bytes)
      expect_warning(verify_files(cases, 1, 3), "1 of 1 cases failed")
      expect_refusal(smooth_field(opened, kernel_box(3)), "`x` could not be read")
    }
  }
})
