# Brings thresholds by cell to the grid and the units of each case. Such thresholds are *maps*, with
# a layer for each threshold, and are either fixed or given by a function of the valid time.

# The largest relative error of a value in single precision.
single_precision <- 2^-24

# Returns the `spec` with a label for each layer that a function of the valid time gives, if the
# user gave none.
with_counted_thresholds <- function(spec, source) {
  if (!isTRUE(spec[["lacks_labels"]]) || length(source$tasks) == 0) {
    return(spec)
  }
  maps <- threshold_maps_at(spec$by_cell[[1]], source$about$valid_time[source$tasks[[1]][1]])
  spec$thresholds <- spec$threshold_layers <- as.double(seq_along(maps$gaps))
  spec$threshold_count <- length(maps$gaps)
  spec
}

# Returns the `source` with the thresholds of each task in that task's fingerprint. A function may
# read files that change, so a cache must compare what it returns.
with_threshold_fingerprints <- function(source, spec) {
  if (!follows_valid_time(spec) || !reads_files(source)) {
    return(source)
  }
  times <- source$about$valid_time[unlist(source$tasks)]
  checksums_at <- function(seconds) {
    toString(vapply(distinct_sides(spec), FUN.VALUE = "", function(thresholds) {
      tryCatch(threshold_maps_at(thresholds, seconds)$checksum, smoothier_error = conditionMessage)
    }))
  }
  input_fingerprints <- source$fingerprints
  source$fingerprints <- function() {
    input_fingerprints(vapply(unique(times), checksums_at, "")[match(times, unique(times))])
  }
  source
}

# Returns a function of a task's `fields` and the `number` of its first case. That function gives
# the elements of the engine's request for the thresholds by cell, and the `threshold_gaps`, which
# are alike for the thresholds that lack the same cells.
threshold_placer <- function(spec, source) {
  placers <- lapply(distinct_sides(spec), maps_placer, spec, source)
  function(fields, number) {
    placed <- lapply(placers, function(place) place(fields, number))
    entries <- list()
    for (side in names(spec[["by_cell"]])) {
      maps <- placed[[side]] %||% placed[[1]]
      is_single <- reads_files(source) || stored_thresholds(fields[[side]], 0.1) != 0.1
      entries[[paste0(side, "_by_cell")]] <- list(
        values = maps$values, slack = is_single * single_precision, is_turned = reads_files(source)
      )
      entries$threshold_gaps <- paste(entries$threshold_gaps, maps$gaps)
    }
    entries
  }
}

# Returns the thresholds by cell of each side, or of the first side if the two have the same.
distinct_sides <- function(spec) {
  by_cell <- spec[["by_cell"]]
  if (length(by_cell) == 2 && identical(by_cell[[1]], by_cell[[2]])) by_cell[1] else by_cell
}

# Returns a function that places some `thresholds`, once for a stretch of cases that are alike.
maps_placer <- function(thresholds, spec, source) {
  last <- list()
  function(fields, number) {
    about <- take(source$about[names(source$about) != "member_numbers"], number)
    if (!identical(about$valid_time, last$time)) {
      last$maps <<- threshold_maps_at(thresholds, about$valid_time)
      last$time <<- about$valid_time
    }
    where <- c(last$maps["checksum"], fields[c("shape", "grid")], about[c("units", "period")])
    if (!identical(where, last$where)) {
      last$placed <<- place_maps(last$maps, fields, about, spec, source)
      last$where <<- where
    }
    last$placed
  }
}

# Returns the `values` and the `gaps` of those layers of some `maps` that the `spec` scores. The
# values are on the grid of the `fields`, and in the units of the case that `about` describes.
place_maps <- function(maps, fields, about, spec, source) {
  if (length(maps$gaps) != spec$threshold_count) {
    abort(
      "`thresholds` has ", count_of(length(maps$gaps), "layer"), " for ",
      format_time(about$valid_time), " UTC, but must have ", spec$threshold_count, ".",
      kind = "thresholds"
    )
  }
  values <- maps_on_grid(maps, fields, source$options)
  if (is.null(maps[["units"]]) && about$units %in% "K") check_not_celsius(values, fields)
  values <- maps_in_units(values, maps[["units"]], about, source)
  layers <- spec$threshold_layers
  if (!identical(layers, as.double(seq_along(maps$gaps)))) values <- layers_at(values, layers)
  # The engine holds the layers of files transposed.
  list(values = if (reads_files(source)) turn_field(values) else values, gaps = maps$gaps[layers])
}

# Returns some `layers` of a matrix or an array of `values`, always with three dimensions.
layers_at <- function(values, layers) {
  array(values, c(dim(values)[1:2], layer_count(values)))[, , layers, drop = FALSE]
}

# Returns the values of some `maps` on the grid of the `fields`. The maps are regridded only if the
# `options` ask for regridding. Otherwise they may differ only in the meridian that they start at.
maps_on_grid <- function(maps, fields, options) {
  values <- maps$values
  are_placed <- has_coordinates(maps$grid) && has_coordinates(fields$grid)
  may_regrid <- are_placed && !is.null(options[["grid"]]) && !identical(options$grid, "stored")
  if (may_regrid && !is.null(grid_difference(fields$grid, maps$grid))) {
    return(regridded_maps(maps, fields$grid, options[["regrid"]]))
  }
  if (any(dim(values)[1:2] != fields$shape) && !are_placed) {
    abort_shapes(c("thresholds", "forecast"), list(dim(values)[1:2], fields$shape))
  }
  columns <- if (are_placed) columns_on(maps$grid, fields$grid, "thresholds")
  if (is.null(columns)) values else layers_at(values, TRUE)[, columns, , drop = FALSE]
}

# Returns the values of some `maps` on another `grid`. They pass through read_fields() with a
# reader, and so are regridded as the fields of files are.
regridded_maps <- function(maps, grid, method) {
  layers <- data.frame(path = "thresholds", member = seq_along(maps$gaps))
  values <- layers_at(maps$values, TRUE)
  reader <- function(row) new_map(map_layer(values, row$member), maps$grid, "thresholds")
  target <- new_map(matrix(0, grid$shape[1], grid$shape[2]), grid, "grid")
  bare_array(read_fields(layers, reader = reader, grid = target, regrid = method))
}

# Refuses `values` without units that lie far below `fields` in kelvin. Anomalies pass.
check_not_celsius <- function(values, fields) {
  lowest <- function() engine_result(engine_quantiles(fields$forecast, 0, engine_settings()))
  if (all(values < 100, na.rm = TRUE) && isTRUE(lowest() > 150)) {
    abort("`thresholds` has no units and seems to be in Celsius, but the fields are in kelvin.")
  }
}

# Converts `values` from their `units` to those of the case that `about` describes.
maps_in_units <- function(values, units, about, source) {
  if (is.na(about$units) || isFALSE(source$options[["units"]])) {
    return(values)
  }
  if (is.null(units)) {
    return(if (isTRUE(about[["is_celsius"]])) as_celsius(values) else values)
  }
  if (are_same_units(units, about$units)) {
    return(values)
  }
  change <- unit_conversion(parse_units(units), parse_units(about$units), 3600 * about$period)
  if (!reads_files(source) || is.na(change$factor)) {
    abort(
      "`thresholds` must have the units of the fields, ", about$units, ", not ", units, ".",
      kind = "units"
    )
  }
  values * change$factor + change$shift
}

# Returns the sums of a `case`. The engine has one set of missing cells, so thresholds that lack
# different cells are scored apart.
sums_by_threshold_gaps <- function(metric, case, spec) {
  gaps <- case[["threshold_gaps"]]
  if (length(unique(gaps)) < 2) {
    return(metric$compute(case, spec))
  }
  parts <- lapply(unname(split(seq_along(gaps), gaps)), function(places) {
    listed <- c("observed_thresholds", "forecast_thresholds")
    case[listed] <- take(case[listed], places)
    for (entry in paste0(names(spec$by_cell), "_by_cell")) {
      case[[entry]]$values <- layers_at(case[[entry]]$values, places)
    }
    spec[level_entries$threshold] <- take(spec[level_entries$threshold], places)
    metric$compute(case, spec)
  })
  sums <- bind_columns(parts)
  take(sums, asked_order(sums, spec, sums$case, sums[["member"]] %||% sums[["point"]]))
}
