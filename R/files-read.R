#' Read fields from weather files
#'
#' Reads one variable at one level, from the formats of [list_fields()]. Packed values are unpacked
#' to the decimals that they stand for, and codes for no data become `NA`.
#'
#' @param paths Character vector of files, folders or patterns, or rows of a table from
#'   [list_fields()].
#' @param variable String: a name from [list_fields()]. Or a numeric vector: the layers to read.
#' @param ... Must be empty.
#' @param valid_time POSIXct vector, or strings such as `"2025-06-01 12:00"` in UTC. The times to
#'   read.
#' @param level A number in hPa or metres, or a `level_name` from [list_fields()].
#' @param member Numeric vector. The members to read.
#' @param units String, such as `"mm"` or `"degC"`. The units to convert to, as in
#'   [verify_files()]. The default is those of the first slice.
#' @param missing Numeric vector. More values that mean no data.
#' @return A numeric array with the north row and the west column first. After the rows and columns
#'   come the members, if there are several, and then the times, if there are several. It has the
#'   attributes `variable`, `units`, `valid_time`, `period`, `reference_time`, `member` and `grid`.
#'
#'   Every function that takes a field takes it, and the smoothers return its like. It prints
#'   briefly and plots as a map. `terra::rast()` converts it, if its grid is regular.
#' @family file functions
#' @examples
#' archive <- system.file("extdata", "archive", package = "smoothier")
#' rain <- read_fields(file.path(archive, "radar"), valid_time = "2025-06-01 03:00")
#' rain
#' plot(smooth_field(rain, kernel_gaussian(2)))
#' @export
read_fields <- function(paths, variable = NULL, ..., valid_time = NULL, level = NULL,
                        member = NULL, units = NULL, missing = NULL) {
  if (base::missing(paths)) abort_missing("paths")
  check_dots(list(...))
  units <- check_units(units)
  options <- list(missing = if (length(missing) > 0) check_numbers(missing, "missing"))
  listing <- list_paths(paths, "paths")
  if (length(listing$damaged$path) > 0) abort_unreadable("paths", listing$damaged$reason[1])
  slices <- choose_slices(
    listing$slices, if (!is.null(variable)) check_one_variable(variable),
    if (!is.null(level)) check_one_level(level), "`paths`", are_members = is.null(variable) &&
      all(listing$slices$format == "gdal")
  )
  if (!is.null(valid_time)) {
    slices <- keep_slices(slices, "valid_time", as_seconds(valid_time, "valid_time"), format_time)
  }
  if (!is.null(member)) {
    slices <- keep_slices(slices, "member", check_numbers(member, "member"), plain)
  }
  if (!is.numeric(variable)) {
    slices <- take(slices, order(slices$reference_time, slices$valid_time, slices$member))
  }
  terms <- terms_in_units(slices, units)
  if (slices$format[1] == "gdal") warn_of_read_categories(slices$path[1])
  refuse <- function(error) abort_unreadable("paths", error$reason)
  on.exit(engine_close_files())
  tryCatch(
    with_layers(assemble_layers(terms, options, NULL, with_grid = TRUE), function(read) {
      new_file_field(layer_cells(read$layers), read$grid, slices, terms$target[1])
    }),
    smoothier_unreadable = refuse, smoothier_grid = refuse
  )
}

keep_slices <- function(slices, column, wanted, show) {
  lacking <- setdiff(wanted, slices[[column]])
  if (length(lacking) > 0 || length(wanted) == 0) {
    known <- some_of(show(sort(unique(slices[[column]]))) %or% "none")
    abort_argument(column, paste0("be among those in `paths` (", known, ")"), show(lacking[1]))
  }
  take(slices, slices[[column]] %in% wanted)
}

terms_in_units <- function(slices, units) {
  terms <- plain_terms(slices)
  problem <- which(!is.na(slices$problem))[1]
  if (!is.na(problem)) abort_unreadable("paths", file_reason(slices$path, slices$problem)[problem])
  terms$target <- rep(if (is.character(units)) units else slices$units[1], length(slices$path))
  is_converted <- !isFALSE(units) & !mapply(identical, slices$units, terms$target)
  change <- unit_conversion(parse_units(slices$units), parse_units(terms$target), slices$period)
  terms$factor[is_converted] <- change$factor[is_converted]
  terms$shift[is_converted] <- change$shift[is_converted]
  bad <- which(is.na(terms$factor))[1]
  if (!is.na(bad)) {
    problem <- conversion_problem(slices$units[bad], terms$target[bad])
    abort(file_reason(slices$path[bad], paste("does not fit `units`:", problem)), kind = "units")
  }
  terms
}

new_file_field <- function(values, grid, slices, units) {
  moments <- row_codes(slices$reference_time, slices$valid_time, slices$period)
  members <- unique(slices$member)
  is_ensemble <- length(members) > 1
  if (is_ensemble && !identical(slices$member, rep(members, max(moments)))) {
    abort(
      "`paths` must have the same members at every time. Choose `member` or `valid_time`.",
      kind = "members"
    )
  }
  times <- take(slices, if (is_ensemble) !duplicated(moments) else TRUE)
  layers <- c(length(members), length(times$path))
  dim(values) <- c(dim(values)[1:2], layers[layers > 1])
  attributes(values) <- list(
    dim = dim(values), variable = slices$variable[1], units = units,
    valid_time = as_utc(times$valid_time), period = times$period / 3600,
    reference_time = as_utc(times$reference_time), member = members, grid = grid,
    class = "smoothier_field"
  )
  values
}
