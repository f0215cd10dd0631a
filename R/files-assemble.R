# Has the engine make a task's layers from its terms.

# The `layers` as pointers, their `shape` and perhaps their `grid`. `options` may hold `grid`,
# `regrid` and `missing`. A value within its rounding error of one of `snap_to` becomes that, and
# with NULL it becomes the nearest short decimal. The slices of the terms `ahead` are decoded too.
assemble_layers <- function(terms, options, snap_to, with_grid = FALSE, ahead = NULL) {
  parts <- row_codes(terms$side, terms$part)
  side <- match(options[["grid"]] %||% "observed", sides)
  target <- if (!is.na(side)) match(side, terms$side, nomatch = 1)
  recipe <- list(
    terms = list(
      part = as.double(parts), layer = terms$layer, factor = terms$factor, shift = terms$shift,
      is_needed_again = as.double(terms$is_needed_again), source = term_sources(terms)
    ),
    target = if (!is.na(side)) as.double(parts[target]),
    regrid = if (!is.na(side) && !is.null(options[["grid"]])) options[["regrid"]] %||% "mean",
    missing = as.double(options[["missing"]]), thresholds = snap_to,
    ahead = list(source = path_bytes(as.character(ahead$path)), layer = as.double(ahead$layer))
  )
  result <- engine_result(engine_assemble(recipe, with_grid, engine_settings()), "the fields")
  if (!is.null(result[["kind"]])) abort_assembly(result, terms, terms$path[target %||% 1], options)
  c(result, list(sides = terms$side[!duplicated(parts)]))
}

term_sources <- function(terms) {
  sources <- path_bytes(terms$path)
  for (row in which(terms$format == "gdal")) {
    sources[[row]] <- tryCatch(
      gdal_source(terms$path[row], terms$layer[row]),
      smoothier_gdal = function(error) abort_term(take(terms, row), conditionMessage(error))
    )
  }
  sources
}

abort_assembly <- function(failure, terms, target, options) {
  advice <- if (is.null(options[["grid"]]) && any(terms$side == 2)) {
    paste0(
      ". To move one side onto the other's grid, give `grid = \"observed\"` or \"forecast\", and ",
      "perhaps `regrid`. `grid = \"stored\"` pairs cells as they are stored"
    )
  }
  problem <- switch(failure$kind,
    file = failure$reason,
    grid = paste0("is not on the grid of ", quoted(target), ": they differ in ", failure$reason),
    regrid = paste0("cannot be moved onto the grid of ", quoted(target), ": ", failure$reason)
  )
  problem <- paste0(problem, if (failure$kind == "grid") advice)
  kind <- if (failure$kind == "file") "unreadable" else "grid"
  abort_term(take(terms, failure$term), problem, kind)
}

abort_term <- function(term, problem, kind = "unreadable") {
  abort(side_reason(term, problem), kind = kind, reason = file_reason(term$path, problem))
}

# Calls `use` with the layers, and then frees them.
with_layers <- function(assembled, use) {
  force(assembled)
  on.exit(engine_release(assembled$layers))
  use(assembled)
}
