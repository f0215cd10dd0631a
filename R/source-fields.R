# Makes the source of a verification whose fields are arrays or rasters.

# Returns the source of some fields. `given` holds the forecast and any observed field, named by
# their arguments. With `takes_batches`, all the cases are one task where that is possible.
field_source <- function(given, spec, takes_batches = TRUE, options = NULL) {
  if (length(given) == 2 && is.null(given[[2]])) given <- given[1]
  # Only an object has a grid, units, times or a packing, so plain arrays skip the checks of those.
  has_objects <- is.object(given[[1]]) | is.object(given[[length(given)]])
  # Two rasters are read a case at a time, since all of them may not fit in memory.
  are_rasters <- has_objects && sum(vapply(given, is_raster, NA)) == 2
  grids <- fields <- list()
  for (arg in names(given)) {
    grids[arg] <- list(field_grid(given[[arg]], arg))
    fields[[arg]] <- if (are_rasters) as_terra(given[[arg]]) else field_cells(given[[arg]], arg)
  }
  if (has_objects) check_objects_agree(fields, grids, spec)
  count <- count_cases(fields, spec)
  about <- about_fields(given, spec, count, prod(dim(fields[[1]])[-(1:2)]) / count)
  times <- check_chosen_times(options)
  cases <- chosen_cases(about$valid_time, times)
  takes_batches <- takes_batches && !follows_valid_time(spec)
  is_whole <- count == 1 | takes_batches & !are_rasters & length(cases) == count
  tasks <- if (is_whole) list(cases) else as.list(cases)
  in_percent <- isTRUE(spec[["probability"]]) && is_percent(field_description(given[[1]])$units)
  load <- field_loader(fields, tasks, count, grids[["observed"]] %||% grids[[1]], in_percent)
  if (has_objects) load <- with_packings(load, given, spec)
  open <- function(tasks) list(load = load, close = invisible, joinable = function(index) 1)
  new_source(list(case = seq_len(count)), about, tasks, open, list(times = times))
}

# Checks that the `fields` have the same grid, and the same units as each other and as the `spec`.
check_objects_agree <- function(fields, grids, spec) {
  check_same_grid(grids)
  valued <- if (isTRUE(spec[["probability"]])) fields[-1] else fields
  check_same_units(c(valued, list(thresholds = spec$threshold_units)))
}

# Returns the number of cases in the `fields`, which must both have the same cases.
count_cases <- function(fields, spec) {
  if (length(fields) == 2) check_cases_pair_up(fields, spec$ensemble)
  count <- prod(dim(fields[[1]])[-seq_len(2 + spec$ensemble)])
  counts <- c(count, max(length(spec$thresholds), 1), max(length(spec$sizes), 1))
  check_result_rows(counts, "The cases, `thresholds` and `sizes`")
  count
}

# Returns the `load()` of a source of `fields`. Each of the `tasks` is one of the `count` cases, or
# all of them. A forecast that is `in_percent` is divided by 100.
field_loader <- function(fields, tasks, count, grid, in_percent) {
  shape <- dim(fields[[1]])[1:2]
  function(task, with_grid) {
    layers <- fields
    if (length(tasks[[task]]) < count) {
      # R would keep the last case's fields until its heap has grown to hold these too.
      if (prod(shape) > block_cells) gc()
      layers <- lapply(fields, case_layers, tasks[[task]], count)
    }
    if (is_raster(layers[[1]])) layers <- Map(field_cells, layers, names(layers))
    if (in_percent) layers[[1]] <- bare_array(layers[[1]]) / 100
    list(forecast = layers[[1]], observed = layers[["observed"]], shape = shape, grid = grid)
  }
}

# Wraps a source's `load`, so that a value of a packed raster equals the threshold that it stands
# for, as it does when the file is given by its path. Three steps of 0.1 are then not above 0.3.
with_packings <- function(load, given, spec) {
  force(load)
  is_packed <- function(field) {
    inherits(field, "SpatRaster") && any(t(terra::scoff(field)) != c(1, 0))
  }
  packed <- which(vapply(given, is_packed, NA))
  if (length(packed) == 0 || !isFALSE(spec$percentile)) {
    return(load)
  }
  thresholds <- Filter(is.finite, value_thresholds(spec))
  function(task, with_grid) {
    fields <- load(task, with_grid)
    for (side in packed) {
      packing <- abs(terra::scoff(given[[side]]))
      for (threshold in thresholds) {
        # The scale and the offset may have been stored in single precision.
        error <- min(2^-22 * (abs(threshold) + max(packing[, 2])), packing[, 1] / 4)
        fields[[side]][which(abs(fields[[side]] - threshold) <= error)] <- threshold
      }
    }
    fields
  }
}

# Returns the layers of a `field` that belong to one `case` of `count`.
case_layers <- function(field, case, count) {
  if (is_raster(field)) {
    return(field[[case]])
  }
  size <- length(field) / count
  array(
    .subset(field, (case - 1) * size + seq_len(size)),
    c(dim(field)[1:2], layer_count(field) / count)
  )
}

# Refuses two `fields` that differ in their rows, their columns or their cases.
check_cases_pair_up <- function(fields, ensemble) {
  shapes <- lapply(fields, dim)
  if (!ensemble && identical(shapes[[1]], shapes[[2]])) {
    return(invisible())
  }
  cases <- lapply(shapes, `[`, -(1:2))
  if (ensemble) cases[[1]] <- cases[[1]][-1]
  cases <- lapply(cases, function(extents) as.double(extents[extents != 1]))
  if (any(shapes[[1]][1:2] != shapes[[2]][1:2])) abort_shapes(names(fields), shapes)
  if (!identical(cases[[1]], cases[[2]])) {
    abort(
      "`forecast` and `observed` must have the same cases, but `forecast` is ",
      format_shape(shapes[[1]]), " and `observed` is ", format_shape(shapes[[2]]), ". ",
      if (ensemble) "An ensemble has members third and cases fourth.",
      if (!ensemble) "If the layers of `forecast` are members, use `ensemble = TRUE`.",
      kind = "shape"
    )
  }
}

# Returns the `about` of a source: what the `given` fields say of their `count` cases. The observed
# field is asked first.
about_fields <- function(given, spec, count, members) {
  described <- lapply(given, field_description)
  if (isTRUE(spec[["probability"]])) described[[1]][c("units", "is_probability")] <- NULL
  if (all(lengths(described) == 0) && is.null(spec$threshold_units)) {
    unknown <- rep(NA_real_, count)
    return(list(
      units = as.character(unknown), period = unknown, valid_time = unknown,
      reference_time = unknown, member_numbers = rep(list(seq_len(members)), count)
    ))
  }
  if (any(lengths(described) > 0)) check_descriptions(described, given[[1]], spec$ensemble)
  both <- described[c(2, 1)]
  units <- first_known("units", c(both, list(field_description(spec$threshold_units))), count)
  list(
    units = common_spelling(units), period = first_known("period", both, count),
    valid_time = first_known("valid_time", both, count),
    reference_time = first_known("reference_time", described[1], count),
    member_numbers = rep(list(member_numbers(described[[1]][["member"]], members)), count)
  )
}

# Returns the property with this `name` for each of `count` cases, from the first of some
# `descriptions` that has it for all of them, or else NA.
first_known <- function(name, descriptions, count) {
  for (description in descriptions[lengths(descriptions) > 0]) {
    values <- description[[name]]
    if (length(values) != count) values <- unique(values)
    if (length(values) %in% c(1, count) && !anyNA(values)) {
      return(rep_len(values, count))
    }
  }
  rep(NA_real_, count)
}

# Returns the `numbers` that files give to `count` members, often from 0. Counts from 1 instead if
# those numbers are lacking, negative or repeated.
member_numbers <- function(numbers, count) {
  is_numbered <- length(numbers) == count && isTRUE(all(numbers >= 0)) && !anyDuplicated(numbers)
  if (is_numbered) numbers else seq_len(count)
}
