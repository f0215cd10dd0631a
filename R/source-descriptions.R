# Warnings where the fields' own descriptions say that a call is a mistake.

# `said` has the description of the `forecast`, and then that of any observed field.
check_descriptions <- function(said, forecast, ensemble) {
  arg <- names(said)[1]
  if (ensemble) {
    check_members(said[[1]], forecast, arg)
  } else if (length(said[[1]][["member"]]) > 1) {
    warn("The members of `", arg, "` are taken as cases. Did you mean `ensemble = TRUE`?")
  }
  if (length(said) == 2) {
    if (isTRUE(said[[1]][["is_probability"]])) warn_of_probability()
    if (!(ensemble && is_raster(forecast))) warn_of_unlike_times(lapply(said, `[[`, "valid_time"))
    warn_of_unlike_periods(said)
  }
}

# The runs of a lagged ensemble share one valid time. A raster may store members along its time
# axis, so only repeated times show that it has both members and times.
check_members <- function(said, forecast, arg) {
  times <- length(unique(said[["valid_time"]]))
  if (times < 2) {
    return(invisible())
  }
  if (is_raster(forecast) && anyDuplicated(said$valid_time)) {
    abort(
      "`", arg, "` must hold the members of one time, but has members at several.", kind = "members"
    )
  }
  if (length(said[["member"]]) == 1 && length(dim(forecast)) == 3) {
    warn("The layers of `", arg, "` are ", times, " valid times, but are taken as members.")
  }
}

warn_of_unlike_times <- function(times) {
  are_known <- length(times[[1]]) > 1 && length(times[[2]]) > 0 && !anyNA(unlist(times))
  if (are_known && !identical(times[[1]], times[[2]])) {
    warn("The layers of `forecast` and `observed` have different times, and are paired in order.")
  }
}

warn_of_unlike_periods <- function(said) {
  periods <- lapply(said, function(own) unique(own[["period"]]))
  if (any(lengths(periods) == 0) || setequal(periods[[1]], periods[[2]])) {
    return(invisible())
  }
  kinds <- parse_units(unlist(lapply(said, `[[`, "units")))$kind
  if (isTRUE(all(kinds %in% "length", unlist(periods) > 0))) {
    texts <- vapply(periods, function(hours) some_of(format_period(3600 * hours), 3), "")
    warn(
      "`forecast` accumulates over ", texts[1], ", and `observed` over ", texts[2],
      ". verify_archive() can bring them to one `period`."
    )
  }
}
