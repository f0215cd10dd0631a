# Makes the fingerprint of each task: a checksum of all that goes into the task, by which a cache
# knows whether its sums still hold. Fingerprints are part of the stored formats.

# Returns the `whole` fingerprint of each task, and the fingerprint of the task `alone`, without the
# other models of its bundle. A fingerprint is NA if some of its data cannot be read for a checksum.
# `rows` lists the rows of `terms` for each task, and `extra` is any other input of each task.
task_fingerprints <- function(terms, rows, extra, options) {
  is_first <- !duplicated(terms$path)
  paths <- terms$path[is_first]
  checksums <- data_checksums(paths, terms$format[is_first], options[["store"]])
  checksums <- checksums[match(terms$path, paths)]
  peculiarities <- term_peculiarities(terms, options)
  recipes_of <- function(parts) {
    sprintf(
      "%s %.0f %.0f %.0f %.15g %.15g %d%s", checksums, terms$layer, terms$side, parts,
      terms$factor, terms$shift, terms$is_celsius, peculiarities
    )
  }
  fingerprints_of <- function(recipes) {
    if (!is.null(extra)) recipes <- Map(paste, recipes, extra)
    engine_md5(vapply(recipes, paste, "", collapse = ", "))
  }
  recipes <- recipes_of(terms$part)
  alone <- fingerprints_of(lapply(rows, function(task_rows) recipes[task_rows]))
  alone[terms$task[is.na(checksums)]] <- NA
  if (is.null(terms[["bundle"]])) {
    return(list(whole = alone, alone = alone))
  }
  # The other models' layers stand between a task's forecast and its observation. Their parts count
  # down from -1 through the bundle.
  forecasts <- bundle_forecasts(terms)
  layers <- row_codes(terms$task, terms$part)
  parts <- terms$part
  for (bundle in forecasts) parts[bundle] <- -match(layers[bundle], unique(layers[bundle]))
  shared_recipes <- recipes_of(parts)
  whole <- fingerprints_of(lapply(rows, function(task_rows) {
    others <- setdiff(forecasts[[terms$bundle[task_rows[1]]]], task_rows)
    is_forecast <- terms$side[task_rows] == 1
    c(recipes[task_rows[is_forecast]], shared_recipes[others], recipes[task_rows[!is_forecast]])
  }))
  whole[terms$task[terms$bundle %in% terms$bundle[is.na(checksums)]]] <- NA
  list(whole = whole, alone = alone)
}

# Returns extra text for the fingerprint of each term. The text is empty for an ordinary term, so
# that existing checkpoints stay valid.
term_peculiarities <- function(terms, options) {
  texts <- character(length(terms$path))
  add <- function(applies, text) {
    rows <- which(applies)
    if (length(rows) > 0) texts[rows] <<- paste(texts[rows], text(rows))
  }
  add(terms$revision > 0, function(rows) paste("revision", terms$revision[rows]))
  add(terms$component > 1, function(rows) paste("component", terms$component[rows]))
  add(terms$factor < 0 & !terms$is_precipitation, function(rows) "signed")
  add(terms$quantity == "reflectivity" & !is.null(options[["grid"]]), function(rows) "as Z")
  mesh <- options[["coordinates"]]
  add(
    terms$points > 0 & !is.null(mesh),
    function(rows) toString(c(tools::md5sum(mesh$path), mesh$layer))
  )
  for (side in 1:2) {
    add(terms$format == "reader" & terms$side == side, function(rows) {
      reader_fingerprints(terms$row[rows], options$reader[[side]])
    })
  }
  texts
}
