# Makes the keys by which a store identifies settings, cases and levels (a region, a threshold and a
# size). The keys are part of the store's format.

# Returns the row of the table `setups` for a verification. Its `details` hold what changes the sums
# but is not in the text of the settings, such as the mask.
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

# Returns the rows of the table `cases` for the tasks of a `source`. A case's `key` does not depend
# on the values in its files.
store_cases <- function(source, spec) {
  case_numbers <- unlist(source$tasks)
  terms <- source$terms(seq_along(case_numbers))
  first_rows <- match(seq_along(case_numbers), terms$task)
  keys <- take(source$keys[names(source$keys) != "case"], case_numbers)
  about <- take(source$about, case_numbers)
  vertical_level <- terms$level_name[first_rows]
  cases <- list(
    model = as.character(keys[["model"]] %||% rep(NA, length(case_numbers))),
    reference_time = about$reference_time, valid_time = about$valid_time,
    variable = paste0(
      terms$variable[first_rows], ifelse(is.na(vertical_level), "", paste(" at", vertical_level))
    ),
    units = about$units, period = about$period
  )
  is_archive <- !is.null(source[["rank"]])
  labels <- if (!is_archive) keys
  pair <- if (!is_archive) take(source$labels[sides], case_numbers)
  # An observation without a name adds nothing to the key, as in format 1.
  name <- source$options[["observation"]]
  observation <- rep(name %||% NA_character_, length(case_numbers))
  c(cases, list(
    key = key_of(c(cases, labels, pair, if (!is.null(name)) list(observation))),
    observation = observation, is_celsius = about$is_celsius, path = terms$path[first_rows],
    lead = if (is_archive) keys$lead else rep(NA, length(case_numbers)),
    members = if (spec$ensemble) lengths(about$member_numbers) else rep(NA, length(case_numbers)),
    labels = lapply(seq_along(case_numbers), function(case) take(labels, case))
  ))
}

# Returns a checksum of each row of some `columns`.
key_of <- function(columns) {
  texts <- lapply(unname(columns), function(values) {
    if (is.double(values)) sprintf("%.17g", values) else quote_each(enc2utf8(as.character(values)))
  })
  engine_md5(do.call(paste, texts))
}

# Returns a checksum of a plain `value`, or of a nested list of such values. Numbers are rounded,
# since their last digits may differ from one machine to the next.
checksum_of <- function(value) {
  if (is.null(value)) {
    return(NULL)
  }
  path <- tempfile()
  on.exit(unlink(path))
  connection <- file(path, "wb")
  write <- function(leaf) {
    values <- if (is.double(leaf)) signif(as.vector(leaf), 12) else as.vector(leaf)
    writeBin(as.double(dim(leaf) %||% length(leaf)), connection, endian = "little")
    writeBin(values, connection, endian = "little")
  }
  rapply(list(value), function(leaf) if (!is.null(leaf)) write(leaf))
  close(connection)
  substr(unname(tools::md5sum(path)), 1, 12)
}
