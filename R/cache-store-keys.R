# The keys by which a store identifies settings, cases and levels (a region, threshold and size).
# This is part of its format.

store_setup <- function(metric, source, spec) {
  options <- source$options
  details <- list(
    ensemble = if (isTRUE(spec[["is_each"]])) "each" else if (spec$ensemble) TRUE,
    mask = checksum_of(spec$mask), resolution = spec$resolution, missing = options[["missing"]],
    grid = if (is.list(options[["grid"]])) checksum_of(options$grid) else options[["grid"]],
    regrid = options[["regrid"]],
    `common cells` = if (identical(options[["common"]], "cells") && !metric$pools_cases) TRUE,
    # An entry that is stored as one blob has no rows of levels, so its setup includes them.
    levels = if (metric$pools_cases) {
      checksum_of(list(cached_settings(metric, source, spec), names(spec[["regions"]])))
    }
  )
  details <- vapply(Filter(length, details), paste, "", collapse = "/")
  list(
    scorer = metric$name, settings = spec$text,
    details = paste(names(details), "=", details, collapse = "; ", recycle0 = TRUE)
  )
}

# Returns the rows of the table `levels` for a spec, in the order of level_places().
store_levels <- function(spec) {
  places <- level_places(spec)
  outline_of <- function(region) {
    checksum_of(region[c("cells", "shape", "outlines", "crs", "band")])
  }
  or_none <- function(values, places) (unname(values) %or% NA)[places]
  levels <- list(
    region = or_none(names(spec[["regions"]]), places$region),
    outline = or_none(vapply(spec[["regions"]], outline_of, ""), places$region),
    threshold = or_none(spec$thresholds, places$threshold),
    forecast_threshold = or_none(spec$forecast_thresholds, places$threshold),
    # The column `size` cannot be NULL, so a metric without sizes has 0 there.
    size = (spec$sizes %||% 0)[places$size], size_unit = rep(spec$size_unit %||% NA, nrow(places))
  )
  windows <- vapply(spec$windows, checksum_of, "")
  if (grepl("coverage =", spec$text)) windows <- paste(windows, spec$coverage)
  levels$key <- key_of(c(levels, list(windows[places$size])))
  levels
}

# The columns that identify each task's case. They do not depend on the values in its files.
store_cases <- function(source, spec) {
  numbers <- unlist(source$tasks)
  terms <- source$terms(seq_along(numbers))
  first <- match(seq_along(numbers), terms$task)
  keys <- take(source$keys[names(source$keys) != "case"], numbers)
  about <- take(source$about, numbers)
  level <- terms$level_name[first]
  cases <- list(
    model = as.character(keys[["model"]] %||% rep(NA, length(numbers))),
    reference_time = about$reference_time, valid_time = about$valid_time,
    variable = paste0(terms$variable[first], ifelse(is.na(level), "", paste(" at", level))),
    units = about$units, period = about$period
  )
  is_archive <- !is.null(source[["rank"]])
  labels <- if (!is_archive) keys
  pair <- if (!is_archive) take(source$labels[sides], numbers)
  # An observation without a name adds nothing to the key, as in format 1.
  name <- source$options[["observation"]]
  observation <- rep(name %||% NA_character_, length(numbers))
  c(cases, list(
    key = key_of(c(cases, labels, pair, if (!is.null(name)) list(observation))),
    observation = observation, is_celsius = about$is_celsius, path = terms$path[first],
    lead = if (is_archive) keys$lead else rep(NA, length(numbers)),
    members = if (spec$ensemble) lengths(about$member_numbers) else rep(NA, length(numbers)),
    labels = lapply(seq_along(numbers), function(case) take(labels, case))
  ))
}

# A checksum of each row of some `columns`.
key_of <- function(columns) {
  texts <- lapply(unname(columns), function(values) {
    if (is.double(values)) sprintf("%.17g", values) else quote_each(enc2utf8(as.character(values)))
  })
  engine_md5(do.call(paste, texts))
}

# A checksum of a list of plain values. They are rounded, since their last digits may differ from
# one machine to the next.
checksum_of <- function(x) {
  if (is.null(x)) {
    return(NULL)
  }
  path <- tempfile()
  on.exit(unlink(path))
  connection <- file(path, "wb")
  write <- function(own) {
    values <- if (is.double(own)) signif(as.vector(own), 12) else as.vector(own)
    writeBin(as.double(dim(own) %||% length(own)), connection, endian = "little")
    writeBin(values, connection, endian = "little")
  }
  rapply(list(x), function(own) if (!is.null(own)) write(own))
  close(connection)
  substr(unname(tools::md5sum(path)), 1, 12)
}
