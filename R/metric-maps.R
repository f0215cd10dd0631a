# This file serves the metrics whose result is a map. Their sums are an array of `maps`, keyed by
# `grid`.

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

# Returns `values` as a raster if `template` is one. Otherwise the result is a field on the grid of
# `total`, with the attributes in `...`.
finish_map <- function(values, total, template, name, units = NA_character_, ...) {
  values[!is.finite(values)] <- NA
  if (is_raster(template) || is_stars(template)) {
    return(map_like(values, template, name))
  }
  structure(new_map(values, total$grid, name, units), ...)
}
