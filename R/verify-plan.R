# The checked settings of a native verification, and the fields that go with them.

# A plan holds plain values only, so it can be compared, saved and sent to a worker.
new_plan <- function(thresholds, sizes, settings, args = c("thresholds", "sizes"), lengths = NULL) {
  values <- check_thresholds(thresholds, args[1], lengths)
  sizes <- check_count(check_sizes(sizes, args[2], lengths), args[2])
  plan <- check_settings(settings, sizes, args[2])
  if (!isFALSE(plan$percentile)) check_numbers(values, args[1], min = 0, max = 1)
  if ("spread" %in% plan$methods && !isTRUE(plan$ensemble)) {
    abort("The method \"spread\" needs `ensemble = TRUE`, and at least 2 members.")
  }
  if (plan$ensemble == "each") plan[c("ensemble", "is_each")] <- TRUE
  if (isTRUE(plan[["is_each"]]) && plan$percentile == "pooled") {
    abort("`percentile = \"pooled\"` needs the members together, not `ensemble = \"each\"`.")
  }
  c(plan, list(
    thresholds = unique(values), sizes = unique(sizes), size_unit = attr(sizes, "unit"),
    threshold_units = if (inherits(thresholds, "units")) thresholds[1],
    mask_grid = field_grid(settings[["mask"]], "mask")
  ))
}

check_pair_given <- function(forecast, observed) {
  if (missing(forecast)) abort_missing("forecast")
  if (missing(observed)) abort_missing("observed")
  if (is.null(observed)) abort_argument("observed", "be a field, or files", "NULL")
}

check_not_each <- function(plan) {
  if (isTRUE(plan[["is_each"]])) abort_argument("ensemble", "be TRUE or FALSE here", "\"each\"")
  plan
}

# The settings of a function that takes only ensembles.
as_ensemble <- function(settings) {
  if (!isTRUE(settings[["ensemble"]] %||% TRUE)) {
    abort_argument("ensemble", "be TRUE here", describe(settings$ensemble))
  }
  utils::modifyList(settings, list(ensemble = TRUE))
}

check_sizes <- function(sizes, arg, lengths) {
  if (!missing(sizes) && is_distance(sizes)) {
    return(structure(as_kilometres(sizes, arg, lengths), unit = "km"))
  }
  check_numbers(sizes, arg, lengths, min = 1, max = limits$kernel_side)
}

# The plan on the grid that the fields and its mask must share.
plan_for_fields <- function(plan, forecast, observed, args = sides) {
  # A path has no grid either, and its own error says more.
  Map(function(x, arg) if (is.character(x)) as_field(x, arg), list(forecast, observed), args)
  grids <- list(field_grid(forecast, args[1]), field_grid(observed, args[2]), plan$mask_grid)
  check_same_grid(stats::setNames(grids, c(args, "mask")))
  if (is_file_field(forecast)) check_field_members(forecast, plan$ensemble, args[1])
  if (is_file_field(forecast) && is_file_field(observed)) check_field_times(forecast, observed)
  plan_on_grid(plan, grids[[2]] %||% grids[[1]] %||% grids[[3]])
}

plan_on_grid <- function(plan, grid) {
  if (is.null(plan$size_unit)) {
    return(plan)
  }
  if (!is.null(plan[["limit"]])) {
    return(scale_windows(plan, grid))
  }
  plan$windows <- place_windows(plan$windows, grid, plan$resolution)
  if (is_on_sphere(plan$windows[[1]])) check_sphere_boundary(plan$boundary)
  plan$coverage <- ifelse(is.na(plan$coverage), vapply(plan$windows, one_event, 0), plan$coverage)
  plan
}

# The fraction of one event in a window, or a smaller one where its cells weigh differently.
one_event <- function(window) {
  if (is.integer(window)) {
    return(1 / prod(window))
  }
  if (is.list(window) || is.matrix(window)) 1e-12 else 1 / prod(pmax(2 * window, 1))
}

# With no `observed`, the forecast's last dimension holds the cases, unless it holds the members.
plan_request <- function(forecast, observed, plan, arg = "forecast") {
  fields <- stats::setNames(list(as_field(forecast, arg)), arg)
  if (!is.null(observed)) fields$observed <- as_field(observed, "observed")
  check_same_units(c(fields, list(thresholds = plan$threshold_units)))
  if (!is.null(observed)) check_cases_pair_up(fields, plan$ensemble)
  shape <- dim(fields[[1]])
  if (!is.null(plan$mask) && any(dim(plan$mask) != shape[1:2])) {
    abort_shapes(c("mask", names(fields)[length(fields)]), list(dim(plan$mask), shape[1:2]))
  }
  cases <- prod(shape[-seq_len(2 + plan$ensemble)])
  counts <- c(cases, max(1, length(plan$thresholds)), length(plan$sizes))
  check_result_rows(counts, "The cases, `thresholds` and `sizes`")
  pair_request(fields[[1]], fields[["observed"]], plan, cases)
}

pair_request <- function(forecast, observed, plan, cases = 1) {
  request <- new_request(
    observed, forecast, rep(list(plan$thresholds), 2), plan$windows, plan$rule, plan$mask,
    plan$boundary, plan$na, plan$percentile, plan$min_present %||% 0
  )
  c(request, list(cases = cases, each = plan[["is_each"]]))
}

member_count <- function(request) {
  layers <- request$forecast
  (if (is.list(layers)) length(layers) else layer_count(layers)) / request$cases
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
      if (!ensemble) "If the layers of `forecast` are members, use `ensemble = TRUE`."
    )
  }
}
