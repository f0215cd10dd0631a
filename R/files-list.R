#' List the fields in weather files
#'
#' Gives a row for each 2-D slice of some files, from their headers alone. Use it to see what
#' `variable` and `level` can be, or to supply times that the files lack.
#'
#' @section Formats:
#' A format is known by its content, and any but the last may be compressed with gzip or bzip2.
#'
#' | format | what is read |
#' | --- | --- |
#' | GRIB 1 and 2 | regular, Gaussian, rotated, projected, reduced and unstructured grids |
#' | NetCDF 3, 4 and CDF-5 | the CF conventions with meshes, and the output of WRF, MET and GFE |
#' | ODIM HDF5 | composites and images. `undetect` is no rain, or the weakest echo |
#' | KNMI HDF5 | radar images |
#' | GeoTIFF and the rest | whatever terra opens, if it is installed |
#'
#' Any other format, such as Zarr or RADOLAN, comes in through a `reader`: see [as_field()].
#'
#' A GRIB variable answers to its ecCodes short name (`"tp"`), NCEP's (`"APCP"`) and GDAL's
#' (`"APCP01"`). One that is seldom verified has a name made of its numbers. A maximum, a spread, an
#' error, a percentile or a probability has a name of its own, such as `"tp_probability_2.5"` or
#' `"2t_probability_below_273"`. The plain name selects it only where the plain variable is not
#' there, and then with a warning.
#'
#' A slice may have up to 2^28 cells, and a file up to a million slices. A compressed file, or a
#' chunk of a NetCDF or HDF5 file, may expand to 1 GiB. An HDF5 file may have 10,000 groups,
#' 32 deep.
#'
#' These are refused with a message: NetCDF compressed with zstd, bzip2 or blosc; GRIB 2 packings
#' 5.61 and 5.50002; IEEE packing in GRIB 1; a slice whose time is outside the years 1800 to 2300.
#' Times in a calendar of 360 days are `NA`. A damaged GRIB message costs only its own slice.
#'
#' @param paths Character vector. Files, folders (searched recursively) or patterns such as
#'   `"runs/*.grib2"`. Strangers in a folder, such as index files, are passed over with a message.
#' @return A data frame with these columns, which are `NA` where a file does not say:
#'
#'   * `path`, `variable` and `units`.
#'   * `valid_time`: in UTC. For an accumulation, its end.
#'   * `period`: in hours, and 0 for an instant.
#'   * `reference_time` and `lead`: the start of the run, and the hours since.
#'   * `level`: in hPa or metres, or the threshold of a probability or the rank of a percentile.
#'     `level_name` tells apart all kinds of level.
#'   * `member`, `rows`, `columns`, and a description of the `grid`. A list of points has no rows.
#'   * `layer`: the slice's number in its file.
#'   * `quantity`: `"water"`, `"speed"`, `"length"`, `"temperature"`, `"pressure"`, `"share"`,
#'     `"reflectivity"` or `"energy"`. Units convert only within one.
#'   * `statistic`: `"instant"`, `"sum"`, `"mean"`, `"maximum"`, `"minimum"`, `"deviation"`,
#'     `"probability"`, `"percentile"`, or `"unknown"` for any other that the file names.
#'
#'   A damaged file gives a warning, and a row in the attribute `"failures"`. [read_fields()] and
#'   [verify_archive()] take the table in place of paths, after you have dropped rows or filled in
#'   `variable`, `units`, `valid_time`, `period`, `reference_time`, `member` or `statistic`.
#'   [set_periods()] does that for the usual kinds of accumulation.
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
  structure(fields_table(listing$slices), failures = as.data.frame(damaged))
}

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
