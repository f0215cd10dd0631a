test_that("a listing has the spec's columns, and tells of strangers and damage once each", {
  folder <- withr::local_tempdir()
  file.copy(example_path("model", "2025060103.grib2"), folder)
  for (name in c("a.idx", "README", "broken.nc")) writeLines("text", file.path(folder, name))
  expect_warning(expect_message(got <- list_fields(folder), "\"README\", \"a.idx\""), "broken.nc")
  expect_equal(got$lead, 1:6)
  expect_equal(got$period, 1:6)
  expect_equal(got$valid_time, as.POSIXct("2025-06-01 03:00", "UTC") + 3600 * 1:6)
  expect_equal(lapply(got[c("variable", "rows", "columns")], unique), list(
    variable = "tp", rows = 60, columns = 72
  ))
  expect_refusal(list_fields(file.path(folder, "*.h5")), "`paths` names no file")
})

test_that("fields come north row first, with members third and times fourth", {
  folder <- withr::local_tempdir()
  values <- array(vapply(1:4, patchy, patchy(0)), c(24, 19, 2, 2)) + 0.7
  for (member in 1:2) {
    path <- file.path(folder, 3 - member)
    write_slices(values[24:1, , member, ], path, 1:2, lat = 1:24, member = member, prec = "float")
  }
  got <- read_fields(folder)
  expect_identical(as.array(got), round(values, 2))
  expect_equal(attr(got, "grid")$y, 24:1)
  one <- read_fields(folder, "rain", valid_time = "2025-01-01 02:00", member = 1, units = "cm")
  expect_equal(as.array(one), values[, , 1, 2] / 10)
  expect_true(all(is.na(read_fields(folder, missing = 0.7)[values == 0.7])))
  expect_refusal(read_fields(folder, member = 3), "`member` must be among those in `paths` \\(1, 2")
  expect_refusal(read_fields(folder, units = "K"), "do not convert")
})

test_that("a field keeps its grid and units through smoothing, and they are checked", {
  rain <- read_fields(example_path("radar"), valid_time = "2025-06-01 03:00")
  smoothed <- smooth_field(rain, kernel_box(3))
  expect_equal(attributes(smoothed)[field_attributes], attributes(rain)[field_attributes])
  expect_equal(as.array(smoothed), smooth_field(as.array(rain), kernel_box(3)))
  expect_output(print(rain), "rain \\(mm\\): a field of 60 x 72")
  total <- read_fields(example_path("model", "2025060100.grib2"), 3)
  expect_warning(scores <- fss(total, rain, 1, 3), "over 3 h")
  expect_same_scores(scores, fss(as.array(total), as.array(rain), 1, 3))
  in_metres <- read_fields(example_path("radar", "202506010300.nc"), units = "m")
  expect_refusal(fss(in_metres, rain, 1, 3), "same units")
  expect_equal(fss(in_metres * 1000, rain, 1.05, 3)$fss, 1)
  elsewhere <- read_fields(write_slices(as.array(rain), withr::local_tempfile()))
  expect_refusal(fss(elsewhere, rain, 1, 3), "same grid")
  skip_if_not_installed("terra")
  raster <- terra::rast(rain)
  expect_equal(unname(as.vector(terra::ext(raster))), c(2.97, 7.29, 50.62, 53.02), tolerance = 1e-6)
  expect_equal(fss(raster, rain, 1, 3)$fss, 1)
})

test_that("on every kind of grid and scan, a place finds the value that was written there", {
  folder <- test_path("fixtures", "weather")
  slices <- utils::read.delim(file.path(folder, "expected.tsv"))
  slices$layer <- ranks_within(row_codes(slices$file))
  slices <- slices[grepl("^(grids|scanning|orders|curved|odim|knmi[.]h5$)", slices$file), ]
  # The cells of `places`, in the writer's own rows and columns.
  y <- c(0, 0, 4, 4, 1)
  x <- c(0, 7, 0, 7, 2)
  for (slice in split(slices, seq_len(nrow(slices)))[!is.na(slices$places)]) {
    places <- matrix(scan(text = slice$places, quiet = TRUE), 2)
    counts <- (7 * x + 13 * y + x * y + 5 * slice$seed) %% 23
    values <- slice$offset + slice$scale * counts
    gauges <- data.frame(lon = places[1, ], lat = places[2, ], observed = values)
    is_plain <- !(slice$holes & (x + 2 * y) %% 7 == 3) & (is.na(slice$zero) | counts > 0)
    field <- read_fields(file.path(folder, slice$file), slice$layer)
    errors <- expect_told(verify_stations(field, gauges[is_plain, ], 1, 1), may_say_no_wrap)$crps
    expect_equal(errors, numeric(sum(is_plain)), label = paste(slice$file, slice$layer))
  }
})

test_that("a level is chosen by its number or its name", {
  listed <- list_fields(test_path("fixtures", "weather", "products.grib2"))
  air <- listed[listed$variable == "t", ]
  want <- read_fields(air[air$level %in% 850, ])
  expect_equal(read_fields(air, level = 850), want)
  expect_equal(read_fields(air, level = air$level_name[air$level %in% 850]), want)
  expect_refusal(read_fields(air), "several levels.*850")
  expect_refusal(read_fields(air, level = 500), "`level`.*850")
})

test_that("a field becomes a table of its cells, and a map", {
  rain <- read_fields(example_path("radar"), valid_time = c("2025-06-01 02:00", "2025-06-01 03:00"))
  cell <- as.data.frame(rain)[3 + 4 * 60 + 60 * 72, ]
  expect_equal(as.list(cell), list(
    row = 3, column = 5, x = attr(rain, "grid")$x[5], y = attr(rain, "grid")$y[3],
    valid_time = attr(rain, "valid_time")[2], value = rain[3, 5, 2]
  ))
  skip_if_not_installed("maps")
  expect_match(drawn_text(plot(rain)), "02:00 UTC.*Longitude.*03:00 UTC")
  curved <- read_fields(test_path("fixtures", "weather", "curved.nc"), "rain")
  expect_match(drawn_text(plot(curved)), "Longitude")
  lambert <- read_fields(test_path("fixtures", "weather", "grids.grib2"), 11)
  expect_match(drawn_text(plot(lambert)), "x .[(]km")
})

test_that("a large field of unsigned codes is unpacked, high codes too", {
  skip_if_not_installed("ncdf4")
  for (bits in c(8, 16)) {
    codes <- withr::with_seed(1, matrix(sample(2^bits, 600 * 500, TRUE) - 1, 600))
    axes <- list(
      ncdf4::ncdim_def("lon", "degrees_east", 1:500 / 10),
      ncdf4::ncdim_def("lat", "degrees_north", 600:1 / 10)
    )
    path <- withr::local_tempfile()
    type <- if (bits == 8) "byte" else "short"
    file <- ncdf4::nc_create(path, ncdf4::ncvar_def("rain", "mm", axes, -1, prec = type))
    ncdf4::ncvar_put(file, "rain", t(codes - 2^bits * (codes >= 2^(bits - 1))))
    ncdf4::ncatt_put(file, "rain", "_Unsigned", "true")
    ncdf4::ncatt_put(file, "rain", "scale_factor", 0.25, "double")
    ncdf4::nc_close(file)
    expect_identical(as.array(read_fields(path)), replace(codes / 4, codes == 2^bits - 1, NA))
  }
})
