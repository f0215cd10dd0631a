# Turns polygons into regions, which are sets of cells that are scored separately. A cell is in a
# polygon if its center is. An "outline" is a matrix of the edges of all the rings of one feature.

is_polygons <- function(x) {
  inherits(x, c("sf", "sfc", "SpatVector", "SpatialPolygons"))
}

# Returns a region for each name in the first text column of `x`, or for each feature if there is no
# such column. A region is a list of its `outlines` and their `crs`.
polygon_regions <- function(x, arg) {
  check_installed("terra", "for polygons")
  if (inherits(x, "sfc")) x <- sf::st_sf(geometry = x)
  refuse <- function(error) abort("`", arg, "` cannot be read: ", conditionMessage(error))
  polygons <- tryCatch(if (inherits(x, "SpatVector")) x[] else terra::vect(x), error = refuse)
  if (nrow(polygons) == 0 || terra::geomtype(polygons) != "polygons") {
    kind <- if (nrow(polygons) == 0) "none" else terra::geomtype(polygons)
    abort_argument(arg, "hold polygons", kind)
  }
  crs <- terra::crs(polygons)
  if (!nzchar(crs)) {
    abort(
      "`", arg, "` has no projection, so its polygons cannot be placed. Give it one with ",
      "sf::st_set_crs() or terra::crs()."
    )
  }
  texts <- Filter(
    function(column) is.character(column) || is.factor(column), terra::values(polygons)
  )
  names <- as.character(if (length(texts) > 0) texts[[1]] else seq_len(nrow(polygons)))
  if (anyNA(names) || !all(nzchar(names))) {
    abort(
      "`", arg, "` must have a name for each polygon in its column ", quoted(names(texts)[1]), "."
    )
  }
  vertices <- terra::geom(polygons)
  features <- split(seq_len(nrow(vertices)), factor(vertices[, "geom"], seq_along(names)))
  outlines <- lapply(unname(features), function(rows) ring_edges(vertices[rows, , drop = FALSE]))
  if (isTRUE(terra::is.lonlat(crs))) warn_of_long_edges(do.call(cbind, outlines), arg)
  lapply(split(outlines, factor(names, unique(names))), function(rings) {
    list(outlines = rings, crs = crs)
  })
}

# Warns of `edges` in longitude and latitude that sf would take the short way, across the date line.
warn_of_long_edges <- function(edges, arg) {
  span <- abs(edges[3, ] - edges[1, ])
  is_at_pole <- abs(edges[2, ]) == 90 & abs(edges[4, ]) == 90
  first <- which(span > 180 & span < 359 & !is_at_pole)[1]
  if (!is.na(first)) {
    ends <- sort(edges[c(1, 3), first])
    warn(
      "`", arg, "` has an edge from longitude ", plain(ends[1]), " to ", plain(ends[2]),
      ", which is taken the long way, over more than 180 degrees. To cross the date line or the ",
      "prime meridian, write ", plain(ends[1] + 360), " in place of ", plain(ends[1]),
      ". If the long way is meant, add a vertex along it."
    )
  }
}

# Returns the outline of one feature: a column for each edge, with the x and the y of its two ends.
ring_edges <- function(vertices) {
  rings <- row_codes(vertices[, "part"], vertices[, "hole"])
  # Each vertex leads to the next, and a ring's last vertex leads back to its first.
  following <- ifelse(duplicated(rings, fromLast = TRUE), seq_along(rings) + 1, match(rings, rings))
  ends <- unname(t(vertices[, c("x", "y"), drop = FALSE]))
  rbind(ends, ends[, following, drop = FALSE])
}

# Returns the `cells` of a `grid` that each of some `regions` holds, packed into bits, and their
# `count`. The regions share one `crs`. The cells' centers are projected to it, since the edges are
# straight there. That is done for some columns at a time, to bound the memory.
polygon_cells <- function(regions, crs, grid) {
  if (!has_coordinates(grid) || identical(grid[["crs"]], "")) {
    abort(
      "`regions` has polygons, but the fields have no coordinates with a projection. Give logical ",
      "fields or codes.",
      kind = "grid"
    )
  }
  shape <- as.double(grid$shape)
  wraps <- isTRUE(terra::is.lonlat(crs))
  blocks <- split(seq_len(shape[2]), (seq_len(shape[2]) - 1) %/% max(1, 2e6 %/% shape[1]))
  outlines <- unname(lapply(regions, `[[`, "outlines"))
  parts <- lapply(unname(blocks), function(columns) {
    centers <- cell_centers(grid, columns, crs)
    engine_result(engine_enclose(outlines, centers, shape[1], wraps, engine_settings()), "regions")
  })
  counts <- Reduce(`+`, lapply(parts, `[[`, "counts"))
  cells <- do.call(Map, c(list(c), lapply(parts, `[[`, "regions")))
  Map(list, cells = cells, count = counts)
}

# Returns a matrix with the x and the y, in a `crs`, of each cell in some `columns` of a grid.
cell_centers <- function(grid, columns, crs) {
  cells <- cbind(as.double(seq_len(grid$shape[1])), rep(as.double(columns), each = grid$shape[1]))
  centers <- grid_of_centers(grid)
  if (!is.null(grid[["extent"]]) || is_lon_lat(grid)) {
    places <- cbind(centers$x[cells[, 2]], centers$y[cells[, 1]])
  } else {
    places <- engine_result(engine_places(centers, cells, engine_settings()), "regions")
  }
  if (is.character(places)) {
    abort("`regions` cannot be placed, since the field ", places, ".", kind = "grid")
  }
  source_crs <- if (is.null(grid[["extent"]])) "EPSG:4326" else grid$crs
  if (same_projection(source_crs, crs)) {
    return(places)
  }
  known <- which(is.finite(places[, 1] + places[, 2]))
  places[known, ] <- suppressWarnings(
    terra::project(places[known, , drop = FALSE], source_crs, crs)
  )
  places
}
