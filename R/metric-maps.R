# What the metrics share whose result is a map. Their sums are an array of `maps`, keyed by `grid`.

# Returns the `maps` of all the rows of some `sums` added up, and their one `grid`.
total_maps <- function(sums) {
  for (grid in sums$grid[-1]) {
    difference <- if (!is.null(sums$grid[[1]])) grid_difference(sums$grid[[1]], grid)
    if (!is.null(difference)) {
      abort(
        "A map needs all cases on one grid, but they differ in ", difference, ".", kind = "grid"
      )
    }
  }
  list(maps = Reduce(`+`, sums$maps), grid = sums$grid[[1]])
}

# `values` as a raster if `model` is one, and otherwise as a field on the grid of `total`, with
# the attributes in `...`.
finish_map <- function(values, total, model, name, units = NA_character_, ...) {
  values[!is.finite(values)] <- NA
  if (is_raster(model) || is_stars(model)) {
    return(map_like(values, model, name))
  }
  structure(new_map(values, total$grid, name, units), ...)
}
