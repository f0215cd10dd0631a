# Exports read_fields(), which builds layers as a verification does, and returns them as an array.

#' Read fields from weather files
#'
#' Reads one variable at one level, from any format that [list_fields()] describes. Packed values
#' are unpacked to the decimal numbers that they encode, such as exactly 0.3 for 3 steps of 0.1.
#' Codes for no data become `NA`.
#'
#' @param paths Character vector of files, folders or patterns, or rows of a table from
#'   [list_fields()].
#' @param variable String: a name from [list_fields()], a sum such as `"RAINC + RAINNC"`, or the
#'   magnitude of a vector, such as the wind speed `"hypot(10u, 10v)"`. Or a numeric vector: the
#'   numbers of the layers to read, as in the column `layer` of [list_fields()].
#' @param ... Must be empty.
#' @param valid_time POSIXct vector, or strings such as `"2025-06-01 12:00"` in UTC. The times to
#'   read.
#' @param level A number in hPa or metres, or a `level_name` from [list_fields()].
#' @param member Numeric vector. The ensemble members to read.
#' @param units String, such as `"mm"` or `"degC"`. The units to convert to, as in [verify_files()].
#'   The default is the units of the first field that is read.
#' @param missing Numeric vector. Values that mean no data, besides those that the file declares.
#' @param period A string such as `"1 h"`, or a [difftime]. Gives the amount accumulated over this
#'   period up to each valid time, by adding and subtracting the stored amounts as
#'   [verify_archive()] does. A time for which that is not possible is left out with a message, or
#'   is an error if you asked for it in `valid_time`.
#' @param grid A field, a raster or a file. The values are regridded onto its grid.
#' @inheritParams verify_files
#' @return A numeric array with the north row and the west column first. Further dimensions are the
#'   members and then the times, each only if there are several. It has the attributes `variable`,
#'   `units`, `valid_time`, `period`, `reference_time` (the start of the model run), `member` and
#'   `grid`.
#'
#'   Any function that takes a field accepts it, and the smoothers keep its attributes. It prints as
#'   a summary and plots as a map. `terra::rast()` converts it to a raster, if its grid is regular.
#'   Take whole layers with `x[, , 2]`, which keeps their grid and times. Taking some rows or
#'   columns gives plain numbers; to crop, convert to a raster or give another `grid`.
#' @family file functions
#' @examples
#' archive <- system.file("extdata", "archive", package = "smoothier")
#' rain <- read_fields(file.path(archive, "radar"), valid_time = "2025-06-01 03:00")
#' rain
#' plot(smooth_field(rain, kernel_gaussian(2)))
#' @export
read_fields <- function(paths, variable = NULL, ..., valid_time = NULL, level = NULL,
                        member = NULL, units = NULL, missing = NULL, period = NULL, grid = NULL,
                        regrid = NULL, coordinates = NULL, reader = NULL) {
  if (base::missing(paths)) abort_missing("paths")
  check_dots(list(...))
  units <- check_units(units)
  period <- check_period(period)
  options <- check_reading(
    mget(c("missing", "grid", "regrid", "coordinates", "reader"), environment())
  )
  if (is.null(grid) && !is.null(regrid)) abort("`regrid` needs a `grid` to put the values on.")
  if (is.character(options$grid)) abort("`grid` must be a field, a raster or a file here.")
  if (!is.null(reader) && !is.data.frame(paths)) {
    abort("With `reader`, `paths` must be a table with a row for each field: see ?as_field.")
  }
  if (!is.null(variable)) variable <- check_one_variable(variable)
  if (!is.null(valid_time)) valid_time <- as_seconds(valid_time, "valid_time")
  slices <- slices_to_read(list_paths(paths, "paths", options$reader[[1]]), variable, level)
  if (!is.null(member)) {
    slices <- take(slices, rows_at(slices$member, check_numbers(member, "member"), "member", plain))
  }
  terms <- if (is.null(period)) {
    layer_terms(slices, valid_time, is_sorted = !is.numeric(variable))
  } else {
    period_terms(slices, period, valid_time)
  }
  read_terms(expand_operands(terms_in_units(terms, units)), options)
}

# Returns the field that some `terms` make.
read_terms <- function(terms, options) {
  if (terms$format[1] == "gdal") warn_of_read_categories(terms$path[1])
  refuse <- function(error) abort_unreadable("paths", error$reason)
  on.exit(engine_close_files())
  tryCatch(
    with_layers(assemble_layers(terms, options, NULL, with_grid = TRUE), function(assembled) {
      values <- layer_cells(assembled$layers)
      for (text in describe_fall(assembled, terms)) warn(text)
      new_file_field(values, assembled$grid, take(terms, !duplicated(terms$part)))
    }),
    smoothier_unreadable = refuse, smoothier_grid = refuse
  )
}

# Returns the slices of a `listing` that have one variable and one vertical level. A file of which
# nothing can be read is an error.
slices_to_read <- function(listing, variable, vertical_level) {
  is_lost <- !listing$damaged$path %in% listing$slices$path
  if (any(is_lost)) abort_unreadable("paths", listing$damaged$reason[is_lost][1])
  warn_of_damage(listing)
  slices <- choose_slices(
    with_compound(listing$slices, variable, "`paths`"), variable,
    if (!is.null(vertical_level)) check_one_vertical_level(vertical_level), "`paths`",
    are_members = is.null(variable) && all(listing$slices$format == "gdal")
  )
  warn_of_derived(slices, variable)
  slices
}

# Returns the places of the `values` that are `wanted`, all of which must be there. `show` formats
# values for the error about the argument `arg`.
rows_at <- function(values, wanted, arg, show) {
  lacking <- setdiff(wanted, values)
  if (length(lacking) > 0 || length(wanted) == 0) {
    known <- some_of(show(sort(unique(values))) %or% "none")
    abort_argument(arg, paste0("be among those in `paths` (", known, ")"), show(lacking[1]))
  }
  which(values %in% wanted)
}

# Returns terms that make a layer of each slice, or of each slice at one of some `times`.
layer_terms <- function(slices, times, is_sorted) {
  if (!is.null(times)) {
    slice_times <- slices$valid_time
    # An instant's seconds do not count.
    rows <- which(
      slices$period %in% c(0, NA) & slice_times %/% 60 %in% (setdiff(times, slice_times) / 60)
    )
    slice_times[rows] <- slice_times[rows] %/% 60 * 60
    slices <- take(slices, rows_at(slice_times, times, "valid_time", format_time))
  }
  if (is_sorted) {
    slices <- take(slices, order(slices$reference_time, slices$valid_time, slices$member))
  }
  c(plain_terms(slices), list(end = slices$valid_time))
}

# Returns terms that make a layer for each run, valid time and member, with the amount over the
# `period`.
period_terms <- function(slices, period, times) {
  if (anyNA(slices$valid_time)) abort("`period` needs the valid time of every field in `paths`.")
  # Each analysis has a different reference time. These are dropped, so that analyses can be added.
  runs <- unique(slices$reference_time)
  moments <- row_codes(slices$reference_time, slices$valid_time)
  if (length(runs) > 1 && length(runs) == max(moments)) {
    slices$reference_time[] <- NA
  }
  slices[c("side", "model")] <- list(rep(1, length(slices$path)))
  work <- match_archive(slices, period, NULL, length(unique(slices$member)) > 1)
  cases <- seq_along(work$reasons)
  if (length(cases) == 0) {
    abort("`paths` has no field that reaches a whole `period` into its run.", kind = "period")
  }
  if (!is.null(times)) cases <- rows_at(work$cases$valid_time, times, "valid_time", format_time)
  reasons <- sub("is no forecast for", "is no field for", stats::na.omit(work$reasons[cases]))
  if (length(reasons) == length(cases) || length(reasons) > 0 && !is.null(times)) {
    abort("`period` cannot be made: ", reasons[1], kind = "period")
  }
  if (length(reasons) > 0) {
    inform(count_of(length(reasons), "time"), " left out. In the first, ", reasons[1])
  }
  terms <- take(work$terms, work$terms$case %in% cases[is.na(work$reasons[cases])])
  terms <- take(terms, order(terms$reference_time, terms$end))
  terms$member[!terms$member %in% stats::na.omit(slices$member) | anyNA(slices$member)] <- NA
  parts <- row_codes(terms$case, terms$part)
  replace(plain_terms(terms), c("part", "factor"), list(parts, terms$weight))
}

# Gives the `terms` the `factor` and `shift` that bring them to some `units`. NULL stands for the
# units of the first term, and FALSE for no conversion.
terms_in_units <- function(terms, units) {
  problem <- which(!is.na(terms$problem))[1]
  if (!is.na(problem)) abort_unreadable("paths", file_reason(terms$path, terms$problem)[problem])
  terms$target <- rep(if (is.character(units)) units else terms$units[1], length(terms$path))
  rows <- which(!isFALSE(units) & !mapply(identical, terms$units, terms$target))
  from <- slice_units(terms)
  change <- unit_conversion(from, parse_units(terms$target), amount_periods(terms, from))
  terms$factor[rows] <- terms$factor[rows] * change$factor[rows]
  terms$shift[rows] <- change$shift[rows]
  bad <- which(is.na(terms$factor))[1]
  if (!is.na(bad)) {
    problem <- conversion_problem(terms$units[bad], terms$target[bad], terms$quantity[bad])
    abort(file_reason(terms$path[bad], paste("does not fit `units`:", problem)), kind = "units")
  }
  terms
}

# Returns the `values` as a field that knows its variable, units, times, members and `grid`.
# `layers` has the first term of each layer of the `values`.
new_file_field <- function(values, grid, layers) {
  moments <- row_codes(layers$reference_time, layers$end, layers$period)
  members <- unique(layers$member)
  is_ensemble <- length(members) > 1
  if (is_ensemble && !identical(layers$member, rep(members, max(moments)))) {
    abort(
      "`paths` must have the same members at every time. Choose `member` or `valid_time`.",
      kind = "members"
    )
  }
  times <- take(layers, if (is_ensemble) !duplicated(moments) else TRUE)
  counts <- c(length(members), length(times$path))
  attributes(values) <- list(
    dim = c(dim(values)[1:2], counts[counts > 1]), variable = layers$variable[1],
    units = layers$target[1], valid_time = as_utc(times$end), period = times$period / 3600,
    reference_time = as_utc(times$reference_time), member = members, grid = grid,
    class = "smoothier_field"
  )
  values
}
