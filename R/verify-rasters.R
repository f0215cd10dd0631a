# Scoring rasters and arrays, a case at a time.

check_raster_cases <- function(forecast, observed, plan) {
  check_cases_pair_up(list(forecast = forecast, observed = observed), plan$ensemble)
  times <- lapply(lapply(list(forecast, observed), terra::time), as.character)
  if (plan$ensemble) check_member_times(times[[1]]) else check_case_times(times)
}

# Members may stand along a time axis, so only times that repeat show a fourth dimension.
check_member_times <- function(times) {
  if (!anyNA(times) && anyDuplicated(times) && length(unique(times)) > 1) {
    abort("`forecast` must hold the members of one time, but has members at several.")
  }
}

check_case_times <- function(times) {
  if (!anyNA(unlist(times)) && length(times[[1]]) > 1 && !identical(times[[1]], times[[2]])) {
    warn("The layers of `forecast` and `observed` have different times, and are paired in order.")
  }
}

# The runs of a lagged ensemble share one valid time, and are members.
check_field_members <- function(x, ensemble, arg) {
  times <- length(unique(attr(x, "valid_time")))
  members <- length(attr(x, "member"))
  if (ensemble && members == 1 && times > 1 && length(dim(x)) == 3) {
    warn("The layers of `", arg, "` are ", times, " valid times, but are taken as members.")
  }
  if (!ensemble && members > 1) {
    warn("The members of `", arg, "` are taken as cases. Did you mean `ensemble = TRUE`?")
  }
}

# Fields from files say what their layers are for. Arithmetic leaves a period, but no units.
check_field_times <- function(forecast, observed) {
  both <- function(name) lapply(list(forecast, observed), attr, name)
  check_case_times(lapply(both("valid_time"), as.double))
  periods <- lapply(both("period"), unique)
  is_stated <- all(parse_units(unlist(both("units")))$kind %in% "length", unlist(periods) > 0)
  if (isTRUE(is_stated) && !setequal(periods[[1]], periods[[2]])) {
    texts <- vapply(periods, function(hours) some_of(format_period(3600 * hours), 3), "")
    warn(
      "`forecast` accumulates over ", texts[1], ", and `observed` over ", texts[2],
      ". verify_archive() can bring them to one `period`."
    )
  }
}

# Calls `use` with each case's forecast and observed field, since all of them may not fit in memory.
each_case <- function(forecast, observed, plan, use) {
  if (is_raster(forecast) && is_raster(observed)) {
    fields <- lapply(list(forecast, observed), as_terra)
    check_raster_cases(fields[[1]], fields[[2]], plan)
    cases <- terra::nlyr(fields[[2]])
    part <- function(x, case) x[[case]]
  } else {
    fields <- list(forecast = as_field(forecast, "forecast"), observed = NULL)
    if (!is.null(observed)) fields$observed <- as_field(observed, "observed")
    check_same_units(fields)
    if (!is.null(observed)) check_cases_pair_up(fields, plan$ensemble)
    cases <- prod(dim(fields[[1]])[-seq_len(2 + plan$ensemble)])
    part <- function(x, case) {
      size <- length(x) / cases
      array(.subset(x, (case - 1) * size + seq_len(size)), c(dim(x)[1:2], layer_count(x) / cases))
    }
  }
  lapply(seq_len(cases), function(case) {
    # R would keep the last case's fields until its heap has grown to hold these too.
    if (cases > 1 && prod(dim(fields[[1]])[1:2]) > block_cells) gc()
    own <- lapply(fields, function(x) if (cases == 1 || is.null(x)) x else part(x, case))
    use(own[[1]], own[[2]])
  })
}
