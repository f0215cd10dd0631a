# Warns where the descriptions that fields carry, such as times and members, suggest a mistake.

# Warns of members, times and periods that do not fit the call. `descriptions` has the description
# of the `forecast`, and then that of any observed field.
check_descriptions <- function(descriptions, forecast, ensemble) {
  arg <- names(descriptions)[1]
  if (ensemble) {
    check_members(descriptions[[1]], forecast, arg)
  } else if (length(descriptions[[1]][["member"]]) > 1) {
    warn("The members of `", arg, "` are taken as cases. Did you mean `ensemble = TRUE`?")
  }
  if (length(descriptions) == 2) {
    if (isTRUE(descriptions[[1]][["is_probability"]])) warn_of_probability()
    if (!(ensemble && is_raster(forecast))) {
      warn_of_unlike_times(lapply(descriptions, `[[`, "valid_time"))
    }
    warn_of_unlike_periods(descriptions)
  }
}

# Warns or stops if the layers that are taken as an ensemble's members have several valid times.
#
# The runs of a lagged ensemble share one valid time. A raster may keep members along its time axis,
# so only repeated times show that it has both members and times.
check_members <- function(description, forecast, arg) {
  time_count <- length(unique(description[["valid_time"]]))
  if (time_count < 2) {
    return(invisible())
  }
  if (is_raster(forecast) && anyDuplicated(description$valid_time)) {
    abort(
      "`", arg, "` must hold the members of one time, but has members at several.", kind = "members"
    )
  }
  if (length(description[["member"]]) == 1 && length(dim(forecast)) == 3) {
    warn("The layers of `", arg, "` are ", time_count, " valid times, but are taken as members.")
  }
}

warn_of_unlike_times <- function(times) {
  are_known <- length(times[[1]]) > 1 && length(times[[2]]) > 0 && !anyNA(unlist(times))
  if (are_known && !identical(times[[1]], times[[2]])) {
    warn("The layers of `forecast` and `observed` have different times, and are paired in order.")
  }
}

# Warns if both sides are amounts, and are accumulated over different periods.
warn_of_unlike_periods <- function(descriptions) {
  periods <- lapply(descriptions, function(description) unique(description[["period"]]))
  if (any(lengths(periods) == 0) || setequal(periods[[1]], periods[[2]])) {
    return(invisible())
  }
  kinds <- parse_units(unlist(lapply(descriptions, `[[`, "units")))$kind
  if (isTRUE(all(kinds %in% "length", unlist(periods) > 0))) {
    texts <- vapply(periods, function(hours) some_of(format_period(3600 * hours), 3), "")
    warn(
      "`forecast` accumulates over ", texts[1], ", and `observed` over ", texts[2],
      ". verify_archive() can bring them to one `period`."
    )
  }
}
