# Scoring a case by region.

# The sums that `score` gives for each region of a `case` by itself, with the column `region`.
region_by_region <- function(case, score) {
  if (is.null(case[["regions"]])) {
    return(score(case))
  }
  notes <- lapply(case$regions, function(region) new.env())
  parts <- lapply(names(case$regions), function(name) {
    sums <- score(replace(case, c("regions", "notes"), list(case$regions[name], notes[[name]])))
    replace(sums, "region", list(rep(name, length(sums[[1]]))))
  })
  noted <- function(name) vapply(notes, function(own) as.double(own[[name]] %||% 0), 0)
  case$notes$strict <- max(noted("strict"))
  case$notes$empty <- min(noted("empty"))
  bind_columns(parts)
}

region_key <- function(sums, spec) {
  if (!is.null(spec[["regions"]])) list(region = factor(sums[["region"]], names(spec$regions)))
}

off_grid_reason <- function(names) {
  paste0(
    "`regions` has no cell of the grid in ", some_of(quote_each(names)), ". A polygon may be off ",
    "the grid, or too small to hold the center of a cell."
  )
}

# `noted` gives what the cases of a run have noted under a name.
warn_of_empty_regions <- function(noted, spec) {
  off_grid <- intersect(names(spec[["regions"]]), noted("off_grid"))
  if (length(off_grid) > 0) warn(off_grid_reason(off_grid), " Its scores are NA.")
  unscored <- setdiff(intersect(names(spec[["regions"]]), noted("unscored")), off_grid)
  if (length(unscored) > 0) {
    warn(
      "In some cases no cell is left to score in the region ", some_of(quote_each(unscored)), ". ",
      empty_advice
    )
  }
}
