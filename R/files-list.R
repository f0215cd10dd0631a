# Exports list_fields(), which shows the slices of some files as a data frame.

#' List the fields in weather files
#'
#' Gives a table with a row for each slice in some files. A slice is one 2-D field: one variable at
#' one time, level and member. Only the headers are read. Use the table to see what `variable` and
#' `level` can be, or to supply times that the files lack.
#'
#' @section Formats:
#' The format is detected from a file's content, not from its name. Files of the first four formats
#' may be compressed with gzip or bzip2.
#'
#' | format | what is read |
#' | --- | --- |
#' | GRIB 1 and 2 | regular, Gaussian, rotated, projected, reduced and unstructured grids |
#' | NetCDF 3, 4 and CDF-5 | CF grids and meshes; the output of WRF, MET, GFE, pysteps and wgrib2 |
#' | ODIM HDF5 | composites and images. `undetect` is read as no rain, or as the weakest echo |
#' | KNMI HDF5 | radar images. A missing code of 0 is read as no rain, or as the weakest echo |
#' | GeoTIFF and the rest | whatever terra opens, if it is installed |
#'
#' An ODIM dataset is a forecast from the file's nominal time if it lies wholly five minutes or more
#' after that time, or starts no earlier and ends over 15 minutes later. An amount may start at it.
#'
#' For any other format, such as Zarr or RADOLAN, write a `reader` function: see [as_field()].
#'
#' @section Names of GRIB variables:
#' `variable` may be the ecCodes short name (`"tp"`), NCEP's name (`"APCP"`) or GDAL's (`"APCP01"`).
#' Names and units come from the WMO's tables and from those of ECMWF, NCEP, DWD, Meteo-France and
#' HARMONIE, as ecCodes has them. NCEP's names cover only the fields that are often verified. Every
#' parameter also answers to its numbers, such as `"grib2_0_1_75"`.
#'
#' A maximum, a spread, an error, a percentile or a probability of a variable has a longer name,
#' such as `"tp_probability_2.5"` or `"2t_probability_below_273"`. If you ask for `"tp"` and the
#' files hold only such a derived field, it is used, with a warning.
#'
#' @section Limits:
#' A slice may have up to 2^28 cells, and a file up to a million slices. A compressed file, or a
#' chunk of a NetCDF or HDF5 file, may be up to 1 GiB once decompressed. An HDF5 file may have
#' 10,000 groups, nested 32 deep.
#'
#' These are refused with a message: NetCDF compressed with zstd, bzip2 or blosc; GRIB 2 packings
#' 5.61 and 5.50002; IEEE packing in GRIB 1; a slice whose time is outside the years 1800 to 2300;
#' ODIM corners that contradict each other; a NetCDF variable that h5py wrote in HDF5 1.10's layout
#' with a finite `maxshape` beyond its shape.
#' Times in a calendar of 360 days are `NA`. If one GRIB message is damaged, the rest of the file is
#' still read.
#'
#' @param paths Character vector. Files, folders (searched recursively) or patterns such as
#'   `"runs/*.grib2"`. Files in a folder that hold no fields, such as index files, are skipped with
#'   a message.
#' @return A data frame with these columns, which are `NA` where a file does not say:
#'
#'   * `path`, `variable` and `units`.
#'    * `valid_time`: the time that the field is for, in UTC. For an accumulation, its end.
#'    * `period`: the hours over which it is accumulated or averaged, and 0 for an instant.
#'    * `reference_time` and `lead`: the start of the model run, and the hours from then to
#'     `valid_time`.
#'    * `level`: in hPa or metres, or the threshold of a probability or the rank of a percentile.
#'     `level_name` gives the level as text, which also tells apart levels of different kinds.
#'    * `member`, `rows`, `columns`, and a description of the `grid`. A reduced grid or a mesh is a
#'     list of points, and has no rows.
#'   * `layer`: the slice's number in its file.
#'    * `quantity`: `"water"`, `"speed"`, `"length"`, `"temperature"`, `"pressure"`, `"share"`,
#'     `"reflectivity"` or `"energy"`. Units are converted only within one quantity.
#'   * `statistic`: `"instant"`, `"sum"`, `"mean"`, `"maximum"`, `"minimum"`, `"deviation"`,
#'     `"probability"`, `"percentile"`, or `"unknown"` for any other that the file names.
#'
#'   A damaged file gives a warning, and is listed by [failures()], from the attribute `"failures"`.
#'
#'   [read_fields()] and [verify_archive()] accept the table in place of paths. You may first drop
#'   rows, or fill in `variable`, `units`, `valid_time`, `period`, `reference_time`, `member` or
#'   `statistic`. [set_periods()] fills in the times for the usual kinds of accumulation. If a
#'   file has since been replaced by one with other times or variables, its rows fail.
#' @family file functions
#' @examples
#' archive <- system.file("extdata", "archive", package = "smoothier")
#' head(list_fields(file.path(archive, "model"))[-1])
#' @export
list_fields <- function(paths) {
  listing <- list_paths(paths, "paths")
  damaged <- listing$damaged
  if (length(damaged$path) > 0) {
    warn(
      length(damaged$path), " of the files could not be read in full, and are listed by ",
      "failures(). ", damaged$reason[1]
    )
  }
  damaged$kind <- rep("unreadable", length(damaged$path))
  structure(
    fields_table(listing$slices), failures = as.data.frame(damaged),
    listed = listing$slices[c("path", "layer", field_keys)]
  )
}

# Returns some `slices` as the data frame that users see, with periods and leads in hours.
fields_table <- function(slices) {
  times <- list(
    valid_time = as_utc(slices$valid_time), period = slices$period / 3600,
    reference_time = as_utc(slices$reference_time),
    lead = (slices$valid_time - slices$reference_time) / 3600
  )
  rest <- c(
    "level", "member", "rows", "columns", "grid", "level_name", "layer", "quantity", "statistic"
  )
  new_table(c(slices[c("path", "variable", "units")], times, slices[rest]), NULL)
}
