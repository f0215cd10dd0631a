# Lists the levels of a spec, which is what was asked of a metric. A level is one combination of a
# region, a threshold and a size. `sums` is a list of columns with the totals behind the scores, and
# its "keys" are the columns that say which case and level each row is.

# The entries of a spec that have an element for each region, each threshold and each size.
level_entries <- list(
  region = "regions", threshold = c("thresholds", "forecast_thresholds", "threshold_layers"),
  size = c("sizes", "windows", "coverage")
)

# Returns a row for each level, with its indices among the sizes, the thresholds and the regions.
level_places <- function(spec) {
  values <- list(size = spec$sizes, threshold = spec$thresholds, region = spec[["regions"]])
  expand.grid(lapply(pmax(lengths(values), 1), seq_len))
}

# Returns the keys that the sums of each level have.
level_values <- function(spec) {
  places <- level_places(spec)
  keys <- list(
    region = names(spec[["regions"]])[places$region], threshold = spec$thresholds[places$threshold],
    forecast_threshold = spec$forecast_thresholds[places$threshold], size = spec$sizes[places$size]
  )
  Filter(Negate(is.null), keys)
}

# Returns the number of the level of each row of `sums`, or NA. `levels` is from level_values().
match_levels <- function(sums, levels) {
  if (length(levels) == 0) {
    return(rep(1L, length(sums$cells)))
  }
  vctrs::vec_match(new_table(sums[names(levels)], NULL), new_table(levels, NULL))
}

# Returns the spec with only the regions, thresholds and sizes of the levels with these `numbers`.
narrow_spec <- function(spec, numbers) {
  places <- level_places(spec)
  for (key in names(level_entries)) {
    entries <- level_entries[[key]]
    spec[entries] <- take(spec[entries], sort(unique(places[[key]][numbers])))
  }
  spec
}

# Adds the keys to the `sums` that the engine made of a `case`, which may hold several cases of an
# array. The engine's rows are nested, from the outermost in: case, any member, any region,
# threshold, size, and the rows of the keys `within` a level, such as the bins of a histogram.
with_level_keys <- function(sums, case, spec, within = list()) {
  rows <- length(sums[[1]])
  regions <- names(case[["regions"]])
  per_size <- max(1, lengths(within))
  per_threshold <- per_size * max(1, length(spec$sizes))
  per_region <- per_threshold * max(1, length(spec$thresholds))
  per_member <- per_region * max(1, length(regions))
  per_case <- rows / case$cases
  repeated <- function(values, each) {
    if (!is.null(values)) rep(values, each = each, length.out = rows)
  }
  for (name in names(within)) sums[[name]] <- repeated(within[[name]], 1)
  sums$case <- repeated(seq_len(case$cases), per_case)
  if (isTRUE(spec[["is_each"]])) sums$member <- repeated(seq_len(per_case / per_member), per_member)
  sums$region <- repeated(regions, per_region)
  sums$threshold <- repeated(spec$thresholds, per_threshold)
  sums$forecast_threshold <- repeated(spec$forecast_thresholds, per_threshold)
  sums$size <- repeated(spec$sizes, per_size)
  sums
}
