# This file converts between the two forms of objects. Scripts see SpatialVx's form: a list of
# spatstat masks, each with a logical matrix `m` of the whole grid. The engine sees a list of
# `segments`, with an integer vector for each object, and the `shape` of the grid.
#
# A segment is some consecutive cells of a column, and takes three numbers that count from zero: its
# column, its first row and the row after its last. Our masks hold only their segments until a
# script reads their cells: see src/masks.c.

# Finds the connected cells of a `field` that are at or above a `threshold`, or else are not zero.
find_objects <- function(field, threshold = NULL, arg = "x") {
  packed <- engine_result(engine_find_objects(field, threshold, engine_settings()), arg)
  list(segments = split_segments(packed), shape = dim(field))
}

# Cuts the one vector in which the engine returns some objects into a vector for each.
split_segments <- function(packed) {
  numbers <- seq_along(packed$numbers)
  groups <- structure(
    rep.int(numbers, packed$numbers), levels = as.character(numbers), class = "factor"
  )
  unname(split(as.integer(packed$segments), groups))
}

# Returns the segments of the union of some objects, given a list with the `segments` of each.
join_segments <- function(segments) {
  as.integer(engine_result(engine_join_objects(segments, engine_settings()))$segments)
}

take_objects <- function(objects, which) {
  list(segments = objects$segments[which], shape = objects$shape)
}

# Returns a matrix that holds the number of each object in its cells, and 0 elsewhere.
paint_objects <- function(objects) {
  engine_result(engine_paint_objects(objects$segments, objects$shape, engine_settings()))
}

# Returns the `area` and the mean `row` and `column` of each object. Given a `field`, the result
# also has the `mass` and the `peak` of the field's values in each.
object_moments <- function(objects, field = NULL) {
  engine_result(engine_object_moments(objects$segments, field, engine_settings()))
}

# Lists the cells of all the objects: the number of each cell's `object`, and its `index`.
object_cells <- function(objects) {
  cells <- engine_result(engine_object_cells(objects$segments, engine_settings()))
  list(object = cells$object, index = cells$row + (cells$column - 1) * objects$shape[1])
}

# Makes a plain list with a spatstat mask of each of some `objects`.
new_masks <- function(objects) {
  register_mask_methods()
  shape <- as.integer(objects$shape)
  template <- list(
    type = "mask", xrange = c(0.5, shape[2] + 0.5), yrange = c(0.5, shape[1] + 0.5), dim = shape,
    xstep = 1, ystep = 1, warnings = "Rows are y, and columns are x.",
    xcol = as.double(seq_len(shape[2])), yrow = as.double(seq_len(shape[1])), m = NA,
    units = spatstat_units
  )
  lapply(objects$segments, function(segments) {
    mask <- template
    mask$m <- .External(lazy_mask, list(segments, shape))
    class(mask) <- "owin"
    mask
  })
}

spatstat_units <- structure(
  list(singular = "unit", plural = "units", multiplier = 1), class = "unitname"
)

# Makes the numbered list of masks that SpatialVx returns, or `NULL` if there is no object.
numbered_masks <- function(objects) {
  if (length(objects$segments) == 0) {
    return(NULL)
  }
  structure(
    new_masks(objects), names = seq_along(objects$segments),
    class = c("solist", "anylist", "listof", "list")
  )
}

# Returns the objects in a list of `masks` from either package. All must have one `shape`.
read_masks <- function(masks, args, shape = NULL) {
  args <- rep_len(args, length(masks))
  segments <- vector("list", length(masks))
  for (index in seq_along(masks)) {
    cells <- mask_cells(masks[[index]], args[index])
    shape <- shape %||% dim(cells)
    if (any(dim(cells) != shape)) {
      must <- paste("lie on a grid of", format_shape(shape))
      abort_argument(args[index], must, format_shape(dim(cells)), kind = "shape")
    }
    recipe <- .External(lazy_mask_recipe, cells)
    is_lazy <- identical(recipe[[2]], dim(cells))
    segments[[index]] <- if (is_lazy) recipe[[1]] else join_segments(find_objects(cells)$segments)
    if (length(segments[[index]]) == 0) abort("`", args[index], "` has a mask without a cell.")
  }
  list(segments = segments, shape = shape)
}

read_mask <- function(mask, arg, shape = NULL) {
  if (missing(mask)) abort_missing(arg)
  read_masks(list(mask), arg, shape)
}

mask_cells <- function(mask, arg) {
  parts <- if (inherits(mask, "owin") && is.list(mask)) unclass(mask)
  if (!is.logical(parts[["m"]]) || !is.matrix(parts[["m"]])) {
    abort_argument(arg, "be a mask of an object, such as `X.feats[[1]]`", describe(mask))
  }
  # Every measure is in cells, which spatstat would scale by the steps.
  if (!isTRUE(all(abs(c(parts[["xstep"]], parts[["ystep"]]) - 1) < 1e-9))) {
    abort("`", arg, "` must be a mask whose `xstep` and `ystep` are 1.")
  }
  parts[["m"]]
}

# Registers the methods of masks. Without spatstat, a mask would print as a list with a whole grid
# in it. The methods are registered only when masks are made, so that they never replace spatstat's.
register_mask_methods <- function() {
  register_absent_method("print", "owin", print_mask)
  register_absent_method("as.matrix", "owin", function(x, ...) x$m)
  register_absent_method("plot", "owin", plot_mask)
}

print_mask <- function(x, ...) {
  if (identical(x$type, "mask")) {
    cat("A mask of ", sum(x$m), " cells, on a grid of ", format_shape(dim(x$m)), "\n", sep = "")
  } else {
    cat("A ", x$type, " window\n", sep = "")
  }
  invisible(x)
}

# Draws a mask with its columns along x, as spatstat does.
plot_mask <- function(x, ...) {
  with_panels(draw_mask(mask_cells(x, "x"), list(...)))
}

draw_mask <- function(cells, given, title = NULL) {
  labels <- list(main = title, xlab = "Column", ylab = "Row")
  place <- lapply(rev(dim(cells)), seq_len)
  draw_field(t(cells), place, c(0, 1), c("gray96", "gray65"), labels, given, has_color_bar = FALSE)
}
