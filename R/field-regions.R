# Checks regions and places them on a grid. A region is a named set of cells that is scored
# separately. Its cells are "packed": a raw vector with a bit for each cell, column by column, in
# which each column starts a new byte.

# Returns the argument `regions` as a named list of plain values. A region of polygons has their
# `outlines` and `crs`. A `band` has its two latitudes. Any other region has its packed `cells`,
# their `count`, and the `shape` and `grid` of its field.
check_regions <- function(x) {
  if (is.null(x)) {
    return(NULL)
  }
  regions <- if (is_polygons(x)) {
    polygon_regions(x, "regions")
  } else if (is.list(x) && !is.object(x)) {
    listed_regions(x)
  } else {
    coded_regions(x)
  }
  regions %or% abort("`regions` must have at least one region, but all its cells are missing.")
}

# Returns the regions of a named list, whose elements are polygons, two latitudes or binary fields.
listed_regions <- function(x) {
  if (!has_distinct_names(x)) {
    abort("`regions` must give each region in its list a name of its own.")
  }
  args <- paste0("regions$", names(x))
  are_polygons <- vapply(x, is_polygons, NA)
  are_bands <- vapply(x, function(region) is_plain_vector(region) && is.numeric(region), NA)
  are_fields <- !are_polygons & !are_bands
  regions <- x
  regions[are_bands] <- Map(x[are_bands], args[are_bands], f = function(latitudes, arg) {
    if (length(latitudes) != 2) {
      abort_argument(arg, "be a matrix, polygons or two latitudes", describe(latitudes))
    }
    list(band = sort(check_numbers(latitudes, arg, 2, min = -90, max = 90)))
  })
  regions[are_polygons] <- Map(function(polygons, arg) {
    parts <- polygon_regions(polygons, arg)
    list(outlines = unlist(lapply(parts, `[[`, "outlines"), FALSE, FALSE), crs = parts[[1]]$crs)
  }, x[are_polygons], args[are_polygons])
  fields <- Map(as_binary_layer, x[are_fields], args[are_fields])
  grids <- Map(field_grid, x[are_fields], args[are_fields])
  regions[are_fields] <- pack_regions(fields, rep(1, length(fields)), grids)
  regions
}

# Returns a region for each code or category that the field `x` has.
coded_regions <- function(x) {
  categories <- if (is_raster(x)) raster_categories(as_terra(x))
  grid <- field_grid(categories$codes %||% x, "regions")
  if (!is.null(categories)) {
    codes <- as_layer(categories$codes, "regions")
    layers <- categories$layers[match(codes, categories$values)]
    x <- structure(layers, dim = dim(codes), levels = names(categories$model), class = "factor")
  }
  if (is.matrix(x) && is.character(x)) x <- structure(factor(x), dim = dim(x))
  labels <- if (is.factor(x)) levels(x)
  field <- as_layer(if (is.factor(x)) array(as.integer(x), dim(x) %||% length(x)) else x, "regions")
  codes <- sort(engine_result(engine_codes(field, limits$regions, engine_settings()), "regions"))
  if (any(codes != round(codes)) || length(codes) > limits$regions) {
    abort(
      "`regions` must hold whole numbers, and at most ", limits$regions,
      " different ones, but has ",
      some_of(plain(codes), 3), "."
    )
  }
  regions <- pack_regions(rep(list(field), length(codes)), codes, rep(list(grid), length(codes)))
  stats::setNames(regions, labels[codes] %||% plain(codes))
}

# Returns a region for each of some `fields`: the cells that equal its element of `codes`, packed.
pack_regions <- function(fields, codes, grids) {
  if (length(fields) == 0) {
    return(list())
  }
  packed <- engine_pack(unname(fields), as.double(codes), engine_settings())
  packed <- engine_result(packed, "regions")
  Map(function(cells, count, field, grid) {
    list(cells = cells, count = count, shape = dim(field), grid = grid)
  }, packed$regions, packed$counts, unname(fields), unname(grids))
}

# Returns the packed cells of each of the `regions` on the scored `grid`. The attribute "empty"
# names the regions that have no cell.
place_regions <- function(regions, grid, shape) {
  are_bands <- vapply(regions, function(region) !is.null(region[["band"]]), NA)
  if (any(are_bands)) regions[are_bands] <- band_cells(regions[are_bands], grid, shape)
  are_polygons <- vapply(regions, function(region) is.null(region[["cells"]]), NA)
  # Packed regions must be on the scored grid, but a global one may start at another meridian.
  layouts <- lapply(regions, `[`, c("shape", "grid"))
  for (layout in unique(layouts[!are_polygons])) {
    if (any(layout$shape != shape)) {
      abort_shapes(c("regions", "forecast"), list(layout$shape, shape))
    }
    columns <- columns_on(layout$grid, grid, "regions")
    for (place in if (!is.null(columns)) which(vapply(layouts, identical, NA, layout))) {
      regions[[place]]$cells <- c(matrix(regions[[place]]$cells, ncol = shape[2])[, columns])
    }
  }
  systems <- vapply(regions, function(region) region[["crs"]] %||% "", "")
  for (crs in unique(systems[are_polygons])) {
    regions[systems == crs] <- polygon_cells(regions[systems == crs], crs, grid)
  }
  counts <- vapply(regions, `[[`, 0, "count")
  structure(lapply(regions, `[[`, "cells"), empty = names(regions)[counts == 0])
}

# Packs the cells whose centers lie in each of some bands of latitude, or on its edges.
band_cells <- function(regions, grid, shape) {
  grid <- if (has_coordinates(grid)) grid_of_centers(grid)
  latitudes <- if (is_lon_lat(grid)) grid[["y"]]
  if (is.null(latitudes) && !is.null(grid)) latitudes <- true_places(grid, array(NA, shape))[[2]]
  if (is.null(latitudes)) {
    abort("`regions` has a band of latitude, but the fields have no latitudes.", kind = "grid")
  }
  # A latitude may have been stored in single precision.
  slack <- 1e-5
  fields <- lapply(regions, function(region) {
    is_inside <- latitudes >= region$band[1] - slack & latitudes <= region$band[2] + slack
    matrix(is_inside, shape[1], shape[2])
  })
  pack_regions(fields, rep(1, length(fields)), vector("list", length(fields)))
}

# Says whether a `packed` region holds each of some `cells`, which are a matrix of rows and columns
# on a grid of that `shape`.
holds_cells <- function(packed, cells, shape) {
  bytes_per_column <- length(packed) / shape[2]
  bytes <- packed[(cells[, 2] - 1) * bytes_per_column + (cells[, 1] - 1) %/% 8 + 1]
  as.integer(bytes) %/% 2^((cells[, 1] - 1) %% 8) %% 2 == 1
}
