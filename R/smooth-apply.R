# The `smooth-` files are smoothier's own smoothers: smooth-field.R has weighted means,
# smooth-statistic.R other statistics of a window, and smooth-shuman.R Shuman's filters. The first
# two call this file, which applies a window (the neighborhood around each cell) to any kind of
# field.

# Applies a `window` to the field `x`, and returns a field of the same kind.
#
# * `binding` is the engine's function. It takes cells, a window, `modes` and the engine's settings.
# * `modes` holds the checked settings, such as `boundary` and `na`.
# * `options` holds the user's `...`.
# * `read_categories` describes a raster of categories, which is refused without it:
#   raster_categories() gives a layer for each category, and raster_classes() keeps the classes.
apply_window <- function(x, window, binding, modes, resolution, options, read_categories = NULL) {
  resolution <- check_resolution(resolution)
  categories <- if (!is.null(read_categories) && is_raster(x)) read_categories(as_terra(x))
  if (is_distance_window(window)) {
    if (!is_raster(x)) field_cells(x, "x")
    window <- place_windows(list(window), field_grid(categories$codes %||% x, "x"), resolution)[[1]]
    if (is_on_sphere(window) && !is.null(modes$boundary)) check_sphere_boundary(modes$boundary)
  }
  if (is_raster(x)) {
    return(apply_to_raster(x, window, binding, modes, options, categories))
  }
  if (length(options) > 0) check_dots(options)
  values <- field_cells(x, "x")
  if (!is_on_sphere(window)) {
    result <- binding(values, window, modes, engine_settings())
    return(restore_field(engine_result(result, on_infinite = report_infinite(values, "x")), x))
  }
  # On the sphere, each of the engine's columns is a circle of latitude, so the field is transposed.
  result <- engine_result(
    binding(turn_field(values), window, modes, engine_settings()),
    on_infinite = function(cell) report_infinite(values, "x")(cell[c(2, 1, 3)])
  )
  restore_field(turn_field(result), x)
}

# Applies a window to a raster, block by block. A raster's cells come row by row, so a block is the
# transpose of its part of the field, and the window and the boundary are transposed to match.
apply_to_raster <- function(x, window, binding, modes, options, categories) {
  wraps <- identical(modes$boundary[1], "periodic")
  modes$boundary <- rev(modes$boundary)
  by_rows <- turn_window(window)
  keeps_classes <- !is.null(categories$named)
  unnamed <- NULL
  apply_to_block <- function(block, first_row) {
    turned <- by_rows
    if (is_on_sphere(window)) turned$north <- window$north - (first_row - 1) * window$steps[2]
    if (keeps_classes) {
      block <- merge_codes(block, categories$named)
    } else if (!is.null(categories)) {
      layers <- category_layers(block, categories)
      unnamed <<- union(unnamed, layers$unnamed)
      block <- layers$marks
    }
    binding(block, turned, modes, engine_settings())
  }
  source <- categories$codes %||% as_terra(x)
  model <- categories$model %||% source
  reach <- window_reach(window)
  holds <- if (keeps_classes) "classes" else if (is.null(categories)) "numbers" else "shares"
  result <- map_raster(source, apply_to_block, reach, wraps, options, model, holds)
  if (is.null(categories)) warn_of_palette(source) else warn_of_unnamed_codes(unnamed)
  like_raster(result, x)
}
