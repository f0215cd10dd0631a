# Reads formats through a `reader` function that the user wrote. Its slices have the format
# "reader", and keep the `row` of the user's table that the function is called with.

# Returns a list with a function or NULL for each side, or NULL if there is no `reader`.
check_reader <- function(reader) {
  if (is.null(reader)) {
    return(NULL)
  }
  per_side(if (is.function(reader)) list(reader) else reader, "reader", function(given) {
    if (!is.function(given)) abort_argument("reader", "be a function of a row", describe(given))
    given
  })
}

# Returns a slice for each row of the user's `table`, without reading anything.
reader_slices <- function(paths, table) {
  table <- as.data.frame(table)
  table$path <- paths
  slices <- new_slices(length(paths), list(
    path = paths, format = "reader", layer = 1, variable = "value", level = table[["level"]],
    row = unname(split(table, seq_along(paths)))
  ))
  replace(slices, "level_name", list(as.character(slices$level)))
}

# Fills in the units that the user's table leaves out. A variable takes the units of its first field
# that can be read.
with_reader_units <- function(slices, reader) {
  for (rows in split(which(is.na(slices$units)), slices$variable[is.na(slices$units)])) {
    for (row in rows) {
      layer <- tryCatch(
        read_by_reader(reader, slices$row[[row]]), smoothier_reader = function(error) NULL
      )
      if (!is.null(layer)) break
    }
    slices$units[rows] <- layer$units %||% NA
  }
  slices
}

# Reads the layer of one `row`, in the form that assemble_layers() passes to the engine. If the
# layer states its units, they must be the `units` of its slice.
read_by_reader <- function(reader, row, units = NA) {
  fail <- function(...) abort(..., kind = "reader")
  field <- tryCatch(reader(row), error = function(error) {
    fail("could not be read by `reader`: ", conditionMessage(error))
  })
  if (!any(is_raster(field), is_stars(field), is_file_field(field), is_points(field))) {
    fail("was read by `reader` as ", describe(field), ", and not as a raster or by as_field()")
  }
  stated <- field_description(field)$units %||% NA
  if (!is.na(stated) && !is.na(units) && !are_same_units(stated, units)) {
    fail("is in ", quoted(stated), " by `reader`, but its table has ", quoted(units))
  }
  values <- tryCatch(as_layer(field, "reader(row)"), smoothier_error = function(error) {
    fail("could not be used: ", conditionMessage(error))
  })
  grid <- if (is_points(field)) attr(field, "grid") else field_grid(field, "reader(row)")
  list(
    values = as.double(t(unclass(values))),
    grid = grid_of_centers(grid %||% list(shape = dim(values))),
    scale = 1, offset = 0, datatype = "", units = stated
  )
}

# Returns, for each of some `rows`, text that tells its slice from others with the same file:
# checksums of the `reader` and its dependencies, and the row's values.
reader_fingerprints <- function(rows, reader) {
  texts <- vapply(rows, function(row) {
    toString(lapply(row[names(row) != "path"], function(value) format(unclass(value), digits = 15)))
  }, "")
  checksums <- c(engine_md5(toString(deparse(reader))), dependency_checksum(reader))
  paste(paste(checksums, collapse = " "), texts)
}
