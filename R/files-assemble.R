# Has the engine build layers, which are the fields to be scored, from their terms. A term is one
# weighted slice of a file, and an assembly is the layers that are built at once.

# Builds the layers of some `terms`. Returns the `layers` as pointers, the row of each layer's first
# term in `first_terms`, their `shape`, perhaps their `grid`, and a checksum of any `gaps` (missing
# cells) that they share. `options` come from check_reading().
#
# A value within rounding error of one of `snap_to` is set to it. If `snap_to` is NULL, values are
# set to the nearest short decimal. The terms may be of several assemblies, which must then have one
# grid.
assemble_layers <- function(terms, options, snap_to, with_grid = FALSE) {
  parts <- codes_of(terms[intersect(c("task", "side", "part"), names(terms))])
  grid <- options[["grid"]] %||% "observed"
  grid_rows <- if (is.character(grid) && grid %in% sides) grid_terms(terms, match(grid, sides))
  mesh <- options[["coordinates"]]
  recipe <- list(
    terms = c(
      terms[c("layer", "factor", "shift", "component", "is_precipitation")],
      list(
        part = parts, source = term_sources(terms, options[["reader"]]),
        is_decibels = terms$quantity %in% "reflectivity",
        shares_gaps = terms$side == 1 & !is.null(terms[["bundle"]])
      )
    ),
    target = if (is.list(grid)) grid else if (!is.null(grid_rows)) parts[grid_rows],
    regrid = if (!is.null(options[["grid"]])) options[["regrid"]] %||% "mean",
    missing = as.double(options[["missing"]]), thresholds = snap_to,
    next_step = if (!is.null(terms[["assembly"]])) max(terms$assembly) + 1,
    coordinates = list(source = path_bytes(as.character(mesh$path)), layer = as.double(mesh$layer))
  )
  result <- engine_result(engine_assemble(recipe, with_grid, engine_settings()), "the fields")
  # A file that was replaced has other fields at the layers that were listed.
  paths <- unique(terms$path)
  changed <- which(file_stamps(paths)[match(terms$path, paths)] != terms$stamp)
  if (length(changed) > 0) {
    engine_release(as.list(result[["layers"]]))
    abort_term(take(terms, changed[1]), "has changed since it was listed. Try again")
  }
  if (!is.null(result[["kind"]])) {
    target <- if (is.list(grid)) "`grid`" else quoted(terms$path[grid_rows[1] %||% 1])
    abort_assembly(result, terms, target, options)
  }
  c(result, list(first_terms = which(!duplicated(parts))))
}

# Returns the row of the term that gives its grid to each assembly. This is the assembly's first
# term on a `side`, or its first term of all if it lacks that side.
grid_terms <- function(terms, side) {
  assemblies <- terms[["assembly"]] %||% rep(1, length(terms$side))
  rows <- order(assemblies, terms$side != side)
  rows[!duplicated(assemblies[rows])]
}

# Returns the path of each term, or the term's values if R must read them.
term_sources <- function(terms, readers) {
  sources <- path_bytes(terms$path)
  for (row in which(terms$format %in% read_by_r)) {
    refuse <- function(error) abort_term(take(terms, row), conditionMessage(error))
    sources[[row]] <- tryCatch(
      switch(terms$format[row],
        gdal = gdal_source(terms$path[row], terms$layer[row]),
        reader = read_by_reader(readers[[terms$side[row]]], terms$row[[row]], terms$units[row])
      ),
      smoothier_gdal = refuse, smoothier_reader = refuse
    )
  }
  sources
}

# The formats of the slices that R reads, since the engine cannot.
read_by_r <- c("gdal", "reader")

# Raises the error for a `failure` that the engine returned. `target` names the grid to score on.
abort_assembly <- function(failure, terms, target, options) {
  advice <- if (is.null(options[["grid"]]) && any(terms$side == 2)) {
    paste0(
      ". Say on which grid to score, with `grid = \"observed\"` or `grid = \"forecast\"`. ",
      "`regrid` chooses the method. `grid = \"stored\"` pairs cells as they are stored"
    )
  } else if (is.null(options[["grid"]]) && !is.null(terms[["bundle"]])) {
    ". `common = \"cells\"` needs one grid: give a field, a raster or a file as `grid`"
  }
  problem <- switch(failure$kind,
    file = failure$reason,
    grid = paste0("is not on the grid of ", target, ": they differ in ", failure$reason),
    regrid = paste0("cannot be moved onto the grid of ", target, ": ", failure$reason),
    points = paste(
      "is a list of points, as a reduced or unstructured grid is. It needs a `grid` of rows and",
      "columns to be put on, and cannot serve as one"
    )
  )
  problem <- paste0(problem, if (failure$kind == "grid") advice)
  kind <- if (failure$kind == "file") "unreadable" else "grid"
  abort_term(take(terms, failure$term), problem, kind)
}

# Raises an error about the file of one `term`. The `problem` follows the file's name in a sentence.
abort_term <- function(term, problem, kind = "unreadable") {
  abort(side_reason(term, problem), kind = kind, reason = file_reason(term$path, problem))
}

# Returns the numbers of the `assembled` layers that are the forecasts and the observations of some
# `tasks`. The `terms` from which they were assembled may hold the forecasts of other tasks too.
task_layers <- function(assembled, terms, tasks) {
  side <- terms$side[assembled$first_terms]
  is_forecast <- side == 1 & terms$task[assembled$first_terms] %in% tasks
  list(forecast = which(is_forecast), observed = which(side == 2))
}

# Calls `use` with a result of assemble_layers(), and then frees the layers.
with_layers <- function(assembled, use) {
  force(assembled)
  on.exit(engine_release(assembled$layers))
  use(assembled)
}

# Returns a message about the first of the layers with these `numbers` in which a running total has
# fallen, or NULL. Only the cells of the `assembled` layers that were read so far count.
describe_fall <- function(assembled, terms, numbers = seq_along(assembled$layers)) {
  falls <- engine_falls(assembled$falls)[numbers]
  if (!any(falls > 0)) {
    return(NULL)
  }
  layers <- take(terms, assembled$first_terms[numbers])
  units <- parse_units(layers$target)
  # A file in floating point may come from packed GRIB, whose noise reaches about 0.1 mm.
  millimetres <- falls * units$scale / parse_units("mm")$scale
  millimetres <- ifelse(units$kind %in% "rate", millimetres * layers$period, millimetres)
  first <- which(ifelse(is.na(millimetres), falls, millimetres) > 0.1)[1]
  if (!is.na(first)) {
    paste0(
      "The running total of ", quoted(layers$path[first]), " falls by up to ",
      trimws(paste(plain(signif(falls[first], 2)), without_na(layers$target[first]))), " in the ",
      format_period(layers$period[first]), " up to ", format_time(layers$end[first]),
      ", which is more than its packing explains. Those cells are taken as dry. If the total was ",
      "reset, or is not a total, give its true periods with set_periods()."
    )
  }
}
