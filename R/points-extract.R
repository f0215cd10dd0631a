# The `points-` files measure a field around points. points-locate.R finds the points' cells, and
# this file has window_extract(). Its helpers share these terms:
#
# * `field` is a result of as_sampled_field().
# * `cells` is a matrix with the row and the column of each point, or NA for a point off the grid.
# * A "measure" is one statistic in one window.
# * `extraction` holds the settings for the Rust engine. The engine works on the transposed grid, so
#   shapes, windows and cells go to it with their two dimensions swapped.

#' Statistics in windows around points
#'
#' Measures a field in several windows around each of some points, such as the share of forest
#' within 100 m and 1 km of survey sites. Only the cells in those windows are read, so the time
#' follows the points and not the raster.
#'
#' Each value is that of [window_statistic()] in the point's cell. The `"mean"` in a kernel is an
#' exception: it keeps the kernel's weights, as [smooth_field()] does, and on a lon-lat grid the
#' areas of the cells too. A point off the grid gives `NA`, with a warning.
#'
#' @section Categories:
#' For a raster of categories, `"mean"` gives the share of each category, which takes the place of
#' the layer in the column's name. `"majority"` gives a factor.
#'
#' @inheritParams window_statistic
#' @param x A field as in [smooth_field()], or the path of a raster.
#' @param points Points of terra or sf, or a data frame, a matrix or a CSV file with the columns
#'   `lon` and `lat`, `x` and `y` in the projection of `x`, or `row` and `column`.
#' @param windows Named list. Each element is a `window` of [window_statistic()]: a box's side, its
#'   width as a [distance][distances], or a kernel such as `kernel_circle("500 m")`.
#' @param statistic Character vector. Any of the statistics of [window_statistic()].
#' @param ... Must be empty.
#' @return A data frame with a row for each point, and a column `<layer>_<statistic>_<window>` for
#'   each layer, statistic and window. A layer without a name is called `value`.
#' @family smoothing functions
#' @examples
#' sites <- data.frame(row = c(20, 45, 70), column = c(30, 25, 40))
#' radii <- list(near = kernel_circle("30 m"), far = kernel_circle("120 m"))
#' cbind(sites, window_extract(volcano, sites, radii, c("mean", "sd"), resolution = "10 m"))
#' @export
window_extract <- function(x, points, windows, statistic = "mean", ..., probability = NULL,
                           na = "omit", min_present = 0, resolution = NULL,
                           boundary = "renormalize") {
  if (missing(x)) abort_missing("x")
  if (missing(points)) abort_missing("points")
  if (missing(windows)) abort_missing("windows")
  check_dots(list(...), advice = argument_advice["na.rm"])
  modes <- statistic_modes(statistic, probability, na, min_present, boundary, lengths = NULL)
  field <- as_sampled_field(x, modes$statistic)
  measures <- as_measures(windows, modes, field$grid, check_resolution(resolution))
  if (missing(boundary)) check_wrapping(field$values, measures[[1]]$given, modes$boundary)
  cells <- point_cells(points, field$grid, field$shape)
  check_result_rows(c(nrow(cells), length(measures)), "`points`, `windows` and `statistic`")
  extraction <- c(
    list(grid = rev(field$shape), boundary = rev(modes$boundary)), modes[c("na", "min_present")]
  )
  is_majority <- vapply(measures, `[[`, "", "statistic") == "majority"
  if (is.null(field$categories)) {
    return(new_table(measured_columns(field, cells, measures, extraction), NULL))
  }
  new_table(c(
    share_columns(field, cells, measures[!is_majority], extraction),
    majority_columns(field, cells, measures[is_majority], extraction)
  ), NULL)
}

# Returns the `values` of a field as an array or a raster of numbers, with their `shape`, any `grid`
# and `categories`, and the `names` of the layers.
as_sampled_field <- function(x, statistics) {
  if (is_path(x)) {
    check_installed("terra", "to read `x` from a file")
    path <- check_strings(x, "x")
    x <- calling_gdal(terra::rast(path), function(reason) abort_unreadable("x", reason))
  }
  if (!is_raster(x)) {
    values <- field_cells(x, "x")
    return(list(
      values = values, shape = dim(values)[1:2], grid = field_grid(x, "x"),
      names = array_layer_names(x, layer_count(values))
    ))
  }
  x <- as_terra(x)
  categories <- if (all(statistics %in% c("mean", "majority"))) raster_categories(x)
  values <- categories$codes %||% x
  grid <- field_grid(values, "x")
  if (is.null(categories) && any(statistics != "majority")) warn_of_palette(x)
  list(values = values, shape = grid$shape, grid = grid, names = names(x), categories = categories)
}

# Returns the names of the `count` layers of an array: its dimnames, or else its variable's name,
# which is numbered if there are several layers.
array_layer_names <- function(x, count) {
  names <- if (length(dim(x)) == 3) dimnames(x)[[3]]
  stem <- (if (is_stars(x)) names(x) else attr(x, "variable")) %||% "value"
  names %||% paste0(stem, if (count > 1) seq_len(count))
}

# Returns a measure for each statistic and window, as the engine takes it. Each is named as its
# columns end: "<statistic>_<window>".
as_measures <- function(windows, modes, grid, resolution) {
  check_window_list(windows)
  args <- paste0("windows$", names(windows))
  footprints <- Map(as_footprint, windows, args)
  placed <- place_windows(footprints, grid, resolution)
  if (any(vapply(placed, is_on_sphere, NA))) check_sphere_boundary(modes$boundary)
  if (any(modes$statistic != "mean")) tell_of_dropped_weights(footprints)
  pairs <- expand.grid(window = seq_along(windows), statistic = modes$statistic)
  measures <- Map(pairs$window, as.character(pairs$statistic), f = function(place, statistic) {
    window <- placed[[place]]
    is_kernel <- is_distance_window(windows[[place]]) || !is.null(dim(windows[[place]]))
    keeps_weights <- is_kernel && statistic == "mean"
    if (keeps_weights && is.matrix(window) && min(window) < 0) {
      abort_first_cell(args[place], "have no negative weight for a mean", window, window < 0)
    }
    list(
      window = turn_window(window), given = footprints[[place]], keeps_weights = keeps_weights,
      statistic = statistic, probability = modes$probability
    )
  })
  stats::setNames(measures, paste(pairs$statistic, names(windows)[pairs$window], sep = "_"))
}

check_window_list <- function(windows) {
  if (!is.list(windows) || is.object(windows)) {
    abort_argument("windows", "be a list such as list(near = 3, far = 15)", describe(windows))
  }
  if (length(windows) == 0 || !has_distinct_names(windows)) {
    abort("`windows` must be a list of one or more windows, each with a different name.")
  }
}

# Returns a column for each category of a raster and each measure, with the category's share.
share_columns <- function(field, cells, measures, extraction) {
  unnamed <- NULL
  field$names <- names(field$categories$model)
  columns <- measured_columns(field, cells, measures, extraction, function(block) {
    layers <- category_layers(block, field$categories)
    unnamed <<- union(unnamed, layers$unnamed)
    layers$marks
  })
  warn_of_unnamed_codes(unnamed)
  columns
}

# Returns a factor for each measure, with the commonest category around each point.
majority_columns <- function(field, cells, measures, extraction) {
  labels <- names(field$categories$model)
  named <- list(values = field$categories$values, labels = labels[field$categories$layers])
  columns <- measured_columns(field, cells, measures, extraction, function(block) {
    merge_codes(block, list(named))
  })
  lapply(columns, function(codes) factor(named$labels[match(codes, named$values)], labels))
}

# Returns a column for each layer of a `field` and each of some `measures`. `prepare` makes the
# layers of each block that is read from a raster.
measured_columns <- function(field, cells, measures, extraction, prepare = identity) {
  if (length(measures) == 0) {
    return(list())
  }
  extraction$measures <- unname(measures)
  values <- matrix(NA_real_, length(measures) * length(field$names), nrow(cells))
  measure <- function(points, block, origin) {
    on_infinite <- function(cell) {
      abort_infinite("x", c(cell[2:1], if (length(field$names) > 1) cell[3]))
    }
    places <- list(cells[points, 2], cells[points, 1])
    extracted <- engine_extract(extraction, places, block, origin, engine_settings())
    values[, points] <<- engine_result(extracted, "x", on_infinite = on_infinite)
  }
  on_grid <- which(!is.na(cells[, 1]))
  if (length(on_grid) > 0 && is_raster(field$values)) {
    read_around(field$values, cells, on_grid, extraction, function(points, block, origin) {
      measure(points, prepare(block), origin)
    })
  } else if (length(on_grid) > 0) {
    measure(on_grid, field$values, NULL)
  }
  names <- outer(names(measures), make.unique(field$names), function(ending, layer) {
    paste(layer, ending, sep = "_")
  })
  stats::setNames(lapply(seq_along(names), function(row) values[row, ]), names)
}

# The side of a tile, in cells. The points in one tile share one reading of a raster.
tile_side <- 128

# Reads the raster `x` around some `points`, which are row numbers of `cells`, a tile at a time.
# `use` is called with the tile's points, the block that their windows reach, and the counts of the
# columns and the rows before that block. The tiles go from north to south, as files do.
read_around <- function(x, cells, points, extraction, use) {
  places <- list(cells[points, 2], cells[points, 1])
  reaches <- engine_result(engine_reaches(extraction, places, engine_settings()), "windows")
  tiles <- sorted_ranks(lapply(rev(places), `%/%`, tile_side))
  layers <- terra::nlyr(x)
  with_open_raster(x, "x", for (group in split(seq_along(points), tiles)) {
    first <- c(min(reaches$left[group]), min(reaches$top[group]))
    shape <- c(max(reaches$right[group]), max(reaches$bottom[group])) - first + 1
    block <- calling_gdal(
      terra::readValues(x, first[2], shape[2], first[1], shape[1]),
      function(reason) abort_unreadable("x", reason)
    )
    dim(block) <- c(shape, layers)
    use(points[group], block, first - 1)
  })
}
