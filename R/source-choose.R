# Chooses the source that suits the arguments of an exported function.

# Returns the source of a `forecast` and its `observed` side. `options` may hold the options of
# verify_archive(). `observed` is NULL where there is no such side, and then `times` may say for
# which valid times there are observations. A metric that `takes_batches` is given all the cases of
# an array at once.
as_source <- function(forecast, observed, spec, options, times = NULL, takes_batches = TRUE) {
  if (is_pair_table(forecast)) {
    return(pair_source(forecast, spec, options))
  }
  if (is_archive(forecast)) {
    return(archive_source(forecast, observed, spec, options, times))
  }
  field_source(list(forecast = forecast, observed = observed), spec, takes_batches, options)
}

# Checks that both sides were given, and returns `observed`. Returns NULL if it was left out because
# `forecast` is a table of pairs, which holds both sides.
check_pair_given <- function(forecast, observed) {
  if (missing(forecast)) abort_missing("forecast")
  if (is_pair_table(forecast) && missing(observed)) {
    return(NULL)
  }
  if (missing(observed)) abort_missing("observed")
  observed %||% abort_argument("observed", "be a field, or files", "NULL")
}

# Checks the arguments in the `...` of a function that takes these `settings`, and takes files too.
check_options <- function(dots, settings, forecast) {
  check_dots(dots, c(settings, source_options(forecast)))
}

# Returns the names of the options that this kind of `forecast` allows.
source_options <- function(forecast) {
  if (is_pair_table(forecast)) {
    return(file_options)
  }
  if (is_archive(forecast)) archive_options else if (is.object(forecast)) time_options
}

file_options <- c(
  "variable", "missing", "checkpoint", "level", "units", "grid", "regrid", "coordinates", "reader",
  "store", time_options
)
archive_options <- c(file_options, "period", "common", "lead")

is_pair_table <- function(x) {
  is.data.frame(x) && all(sides %in% names(x)) && !is.numeric(x$forecast)
}

# Says whether `x` is paths, a table of list_fields(), or a list of those.
is_archive <- function(x) {
  if (is.data.frame(x)) {
    return(is.character(x[["path"]]) || is.factor(x[["path"]]))
  }
  if (is.list(x) && !is.object(x)) {
    return(length(x) > 0 && all(vapply(x, is_archive, NA)))
  }
  is_path(x)
}
