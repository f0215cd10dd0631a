# The source of arrays and rasters.

# `given` holds the forecast and any observed field, named by their arguments.
field_source <- function(given, spec, takes_batches = TRUE) {
  given <- given[c(TRUE, !vapply(given[-1], is.null, NA))]
  # Two rasters are read a case at a time, since all of them may not fit in memory.
  are_rasters <- length(given) == 2 && all(vapply(given, is_raster, NA))
  grids <- Map(field_grid, given, names(given))
  fields <- if (are_rasters) lapply(given, as_terra) else Map(as_field, given, names(given))
  check_same_grid(grids)
  check_same_units(c(fields, list(thresholds = spec$threshold_units)))
  if (length(fields) == 2) check_cases_pair_up(fields, spec$ensemble)
  shape <- dim(fields[[1]])
  count <- prod(shape[-seq_len(2 + spec$ensemble)])
  counts <- c(count, max(1, length(spec$thresholds)), length(spec$sizes))
  check_result_rows(counts, "The cases, `thresholds` and `sizes`")

  is_whole <- count == 1 || takes_batches && !are_rasters
  load <- function(task, with_grid, use) {
    # R would keep the last case's fields until its heap has grown to hold these too.
    if (!is_whole && prod(shape[1:2]) > block_cells) gc()
    own <- if (is_whole) fields else lapply(fields, case_layers, task, count)
    if (are_rasters) own <- Map(as_field, own, names(own))
    grid <- grids[["observed"]] %||% grids[[1]]
    use(list(forecast = own[[1]], observed = own[["observed"]], shape = shape[1:2], grid = grid))
  }
  about <- about_fields(given, spec, count, prod(shape[-(1:2)]) / count)
  tasks <- if (is_whole) list(seq_len(count)) else as.list(seq_len(count))
  new_source(list(case = seq_len(count)), about, tasks, function(tasks) load)
}

case_layers <- function(x, case, count) {
  if (is_raster(x)) {
    return(x[[case]])
  }
  size <- length(x) / count
  array(.subset(x, (case - 1) * size + seq_len(size)), c(dim(x)[1:2], layer_count(x) / count))
}

check_cases_pair_up <- function(fields, ensemble) {
  shapes <- lapply(fields, dim)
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

# What the fields say of their `count` cases. The observed field is asked first.
about_fields <- function(given, spec, count, members) {
  said <- lapply(rev(given), field_description)
  if (any(lengths(said) > 0)) check_descriptions(rev(said), given[[1]], spec$ensemble)
  first_known <- function(name, among = said) {
    if (all(lengths(among) == 0)) {
      return(rep(NA_real_, count))
    }
    values <- lapply(among, `[[`, name)
    values <- lapply(values, function(own) if (length(own) == count) own else unique(own))
    known <- Find(function(own) length(own) %in% c(1, count) && !anyNA(own), values)
    rep_len(known %||% NA_real_, count)
  }
  units <- first_known("units", c(said, list(field_description(spec$threshold_units))))
  numbers <- said[[length(said)]][["member"]]
  list(
    units = common_spelling(units), period = first_known("period"),
    valid_time = first_known("valid_time"),
    reference_time = first_known("reference_time", said[length(said)]),
    member_numbers = rep(list(member_numbers(numbers, members)), count)
  )
}

# The `numbers` that files give to `count` members, often from 0, or else a count from 1.
member_numbers <- function(numbers, count) {
  is_numbered <- length(numbers) == count && isTRUE(all(numbers >= 0)) && !anyDuplicated(numbers)
  if (is_numbered) numbers else seq_len(count)
}
