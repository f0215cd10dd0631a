# Handles thresholds that differ from cell to cell. Their "maps" are a field with a layer for each
# threshold, and a "label" is the number that stands for a layer in a score table. A "side" is the
# forecast or the observation.

#' Thresholds that differ from cell to cell
#'
#' Gives each cell its threshold, such as a percentile of the local climate. The result stands
#' wherever `thresholds` or `threshold` does. It may serve one side only, as in
#' `list(forecast = cell_thresholds(model_climate), observed = cell_thresholds(climate))`.
#'
#' A value is compared with the threshold of its cell, by the `rule`. Upscaling compares a window's
#' mean with the threshold of the window's center, and a station has the threshold of its cell. A
#' cell with no threshold is a missing cell, in all the scores of that threshold and in no others.
#'
#' The column `settings` has a checksum of the thresholds, so that the scores of two climates are
#' never pooled. The checksum of a function is that of its code and of the values that it uses,
#' but not of the files that it reads. A store or a checkpoint does see a change in those. For
#' workers, a function must open its rasters itself, since terra's objects cannot be sent to them.
#'
#' @section Units and grids:
#' The thresholds are matched to the scored fields as a forecast is. Beside arrays and rasters, they
#' must be on the same grid and in the same units. Beside files, their units are converted, and they
#' are regridded if the call has `grid` or `regrid`. Thresholds without units are in the units of
#' the scored fields. A global grid may start at any meridian.
#'
#' @param fields A field with a layer for each threshold, or the paths of files whose slices are
#'   those layers, in their order. Or a function that takes one valid time, as a `POSIXct` in UTC,
#'   and returns either of those: use that for a climate that follows the seasons. If the function
#'   fails for a case from files, only that case fails.
#' @param labels Numeric vector: what the column `threshold` has for each layer, such as
#'   `c(95, 99)`. The default is 1, 2 and so on.
#' @return An object to give as `thresholds`.
#' @family verification functions
#' @examples
#' days <- lapply(1:20, function(day) example_rain(c(80, 60), case = day))
#' stack <- function(side) simplify2array(lapply(days, `[[`, side))
#' climate <- aperm(apply(stack("observed"), 1:2, quantile, c(0.9, 0.95)), c(2, 3, 1))
#' local <- cell_thresholds(climate, labels = c(90, 95))
#' pool_scores(fss(stack("forecast"), stack("observed"), local, sizes = c(1, 9), rule = ">"))
#' @export
cell_thresholds <- function(fields, labels = NULL) {
  if (missing(fields)) abort_missing("fields")
  if (!is.null(labels)) {
    labels <- check_numbers(check_count(labels, "labels"), "labels")
    if (anyDuplicated(labels)) abort_argument("labels", "differ from each other", describe(labels))
  }
  if (is.function(fields)) {
    if (length(formals(args(fields))) == 0) abort("`fields` must take a valid time.")
    return(new_cell_thresholds(list(lookup = fields), labels))
  }
  maps <- as_threshold_maps(fields, "fields")
  count <- length(maps$gaps)
  if (!is.null(labels)) check_numbers(labels, "labels", count)
  new_cell_thresholds(list(maps = maps), labels %||% as.double(seq_len(count)))
}

# Makes the object that cell_thresholds() returns. `contents` has either constant `maps`, or a
# function `lookup` that gives the field of thresholds for a valid time.
new_cell_thresholds <- function(contents, labels) {
  structure(c(contents, list(labels = labels)), class = "smoothier_cell_thresholds")
}

# Gives some `thresholds` the `text` that tells them from others. The values that a function uses
# may change between two calls, so each call makes the text anew.
with_current_text <- function(thresholds) {
  lookup <- thresholds[["lookup"]]
  checksum <- thresholds[["maps"]]$checksum %||%
    engine_md5(toString(c(deparse(lookup), dependency_checksum(lookup))))
  thresholds$text <- paste("by cell", substr(checksum, 1, 8))
  thresholds
}

is_by_cell <- function(thresholds) {
  inherits(thresholds, "smoothier_cell_thresholds")
}

#' @export
print.smoothier_cell_thresholds <- function(x, ...) {
  cat("Thresholds ", with_current_text(x)$text, "\n", sep = "")
  maps <- x[["maps"]]
  cat_line("Cells", if (is.null(maps)) "by valid time" else format_shape(dim(maps$values)[1:2]))
  if (!is.null(maps[["units"]])) cat_line("Units", maps$units)
  if (!is.null(x$labels)) cat_line("Labels", some_of(plain(x$labels)))
  invisible(x)
}

# Returns a field of thresholds as plain data: its `values`, any `grid` and `units`, a `checksum` of
# the whole, and as `gaps` a checksum of each layer's missing cells.
as_threshold_maps <- function(field, arg) {
  if (is_path(field)) field <- read_every_slice(field, arg)
  values <- field_cells(field, arg)
  if (length(dim(drop_trailing_ones(values))) > 3) {
    abort_argument(arg, "have at most 3 dimensions", format_shape(dim(values)))
  }
  check_count(seq_len(layer_count(values)), arg)
  checksums <- engine_result(
    engine_checksums(values, engine_settings()), arg, on_infinite = report_infinite(values, arg)
  )
  units <- field_description(field)[["units"]]
  units <- if (!isTRUE(is.na(units))) units
  list(
    values = if (is.object(values)) bare_array(values) else values, grid = field_grid(field, arg),
    units = units, gaps = checksums$gaps,
    checksum = engine_md5(toString(c(checksums$values, units)))
  )
}

# Reads all the 2-D fields in some files, in their order, whatever their vertical levels and times.
read_every_slice <- function(paths, arg) {
  listing <- list_paths(paths, arg)
  if (length(listing$damaged$path) > 0) abort_unreadable(arg, listing$damaged$reason[1])
  slices <- listing$slices
  names <- unique(slices$variable[slices$format != "gdal"])
  if (length(names) > 1) {
    abort(
      "`", arg, "` has several variables: ", some_of(quote_each(names), 30),
      ". Choose one with read_fields(), and give its result."
    )
  }
  slices$member[] <- NA
  with_renamed_arguments(c(paths = arg), {
    terms <- terms_in_units(layer_terms(slices, NULL, is_sorted = FALSE), NULL)
    read_terms(expand_operands(terms), list())
  })
}

# Returns the maps of some `thresholds` for a valid time, which is in `seconds`.
threshold_maps_at <- function(thresholds, seconds) {
  if (!is.null(thresholds[["maps"]])) {
    return(thresholds$maps)
  }
  if (is.na(seconds)) {
    abort("`thresholds` follows the valid time, but the fields have none.", kind = "thresholds")
  }
  fail <- function(error) {
    abort(
      "the function in `thresholds` failed for ", format_time(seconds), " UTC: ",
      conditionMessage(error),
      kind = "thresholds"
    )
  }
  tryCatch(as_threshold_maps(thresholds$lookup(as_utc(seconds)), "fields(time)"), error = fail)
}

# Returns the text that the column `settings` has for the thresholds of the sides that have them
# `by_cell`, or "".
cell_thresholds_text <- function(by_cell) {
  texts <- vapply(by_cell, `[[`, "", "text")
  if (length(texts) == 2 && texts[1] == texts[2]) {
    return(paste("thresholds =", texts[1]))
  }
  paste0(names(texts), "_thresholds = ", texts, collapse = "; ", recycle0 = TRUE)
}

# Says whether either side of a `spec` has thresholds that a function gives for each valid time.
follows_valid_time <- function(spec) {
  !is.null(spec[["by_cell"]][["forecast"]][["lookup"]]) ||
    !is.null(spec[["by_cell"]][["observed"]][["lookup"]])
}
