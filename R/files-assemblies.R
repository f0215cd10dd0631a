# Plans assemblies. An assembly is the layers that the engine builds at once, usually for one task.
#
# Under `common = "cells"`, the terms have a `bundle`, which groups the models' cases of one run and
# time. An assembly then holds all the forecasts of a bundle, so their common cells are found once.

# Returns the `terms` of the assemblies that some `tasks` need, and the `assembly` of each task.
# Each of those terms has its `assembly` too. `rows` lists the rows of `terms` for every task.
plan_assemblies <- function(terms, rows, tasks, options) {
  assembly <- seq_along(tasks)
  chosen <- rows[tasks]
  if (!is.null(terms[["bundle"]])) {
    assembly <- shared_assemblies(terms, chosen, options)
    forecasts <- bundle_forecasts(terms)
    # The first task's forecast stays first, since it may give the grid.
    chosen <- lapply(chosen[!duplicated(assembly)], function(task_rows) {
      joined <- union(task_rows, forecasts[[terms$bundle[task_rows[1]]]])
      joined[order(terms$side[joined])]
    })
  }
  terms <- take(terms, unlist(chosen))
  terms$assembly <- rep(seq_along(chosen), lengths(chosen))
  list(terms = terms, assembly = assembly)
}

# Returns the number of each task's assembly, given the `rows` of each task's terms. Consecutive
# tasks of a bundle share an assembly if they have the same observation, grid and units.
shared_assemblies <- function(terms, rows, options) {
  first_rows <- vapply(rows, `[`, 0L, 1)
  recipes <- codes_of(terms[c("slice", "factor", "shift", "component")])
  observations <- lapply(rows, function(task_rows) recipes[task_rows[terms$side[task_rows] == 2]])
  grids <- if (identical(options[["grid"]], "forecast")) first_rows else 0
  codes <- row_codes(terms$bundle[first_rows], terms$is_celsius[first_rows], observations, grids)
  as.vector(vctrs::vec_identify_runs(codes))
}

# Returns the rows of the forecast terms of each bundle.
bundle_forecasts <- function(terms) {
  rows <- which(terms$side == 1)
  unname(split(rows, terms$bundle[rows]))
}
