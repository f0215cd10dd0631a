# Loads tasks from their terms, and gives each a fingerprint.

# A source's functions. They are made here so that a worker is sent nothing but the `terms`.
term_readers <- function(terms, options, snap_to) {
  force(options)
  force(snap_to)
  rows <- unname(split(seq_along(terms$task), terms$task))
  list(
    open = function(tasks) task_loader(take(terms, unlist(rows[tasks])), options, snap_to),
    terms = function(tasks) take(terms, unlist(rows[tasks])),
    fingerprints = function(extra = NULL) task_fingerprints(terms, rows, extra, options)
  )
}

# Returns `load()` and `close()`. Each slice is decoded once, and kept until the last task that
# needs it. The layers of a task are freed when the next is loaded.
task_loader <- function(terms, options, snap_to) {
  engine_close_files()
  tasks <- unique(terms$task)
  rows <- unname(split(seq_along(terms$task), match(terms$task, tasks)))
  terms$is_needed_again <- terms$task != rev(terms$task)[match(terms$slice, rev(terms$slice))]
  ahead <- slices_ahead(terms, rows)
  loaded <- NULL
  release <- function() {
    if (!is.null(loaded)) engine_release(loaded$layers)
    loaded <<- NULL
  }
  load <- function(task, with_grid) {
    release()
    place <- match(task, tasks)
    task_terms <- take(terms, rows[[place]])
    later <- take(terms[c("path", "layer")], ahead[[place]])
    levels <- if (task_terms$is_celsius[1]) as_celsius(snap_to) else snap_to
    loaded <<- assemble_layers(task_terms, options, levels, with_grid, later)
    layers <- lapply(1:2, function(side) loaded$layers[loaded$sides == side] %or% NULL)
    c(stats::setNames(layers, sides), loaded[c("shape", "grid")])
  }
  close <- function() {
    release()
    engine_close_files()
  }
  list(load = load, close = close)
}

# For each task's `rows`, the terms of later tasks to decode in advance, so that no thread is idle.
slices_ahead <- function(terms, rows) {
  queue <- which(!duplicated(terms$slice) & !terms$format %in% read_by_r)
  needed <- findInterval(vapply(rows, max, 0), queue)
  # Two slices a thread, since one side's often take far longer than the other's.
  batch <- if (thread_count() > 1) min(2 * thread_count(), 16) else 1
  decoded <- pmin(ceiling(needed / batch) * batch, length(queue))
  starts <- pmax(needed, c(0, decoded[-length(decoded)]))
  Map(function(start, end) queue[start + seq_len(end - start)], starts, decoded)
}

# A checksum of all that goes into each task, or NA if some of its data cannot be read for one.
# `extra` is any other input of each task. This is part of the checkpoint's format.
task_fingerprints <- function(terms, rows, extra, options) {
  is_first <- !duplicated(terms$path)
  paths <- terms$path[is_first]
  checksums <- data_checksums(paths, terms$format[is_first], options[["store"]])
  checksums <- checksums[match(terms$path, paths)]
  recipes <- sprintf(
    "%s %.0f %.0f %.0f %.15g %.15g %d", checksums, terms$layer, terms$side, terms$part,
    terms$factor, terms$shift, terms$is_celsius
  )
  recipes <- paste0(recipes, term_peculiarities(terms, options))
  if (!is.null(extra)) recipes <- paste(recipes, extra[terms$task])
  fingerprints <- engine_md5(vapply(rows, function(own) toString(recipes[own]), ""))
  replace(fingerprints, terms$task[is.na(checksums)], NA)
}

# Extra text for the fingerprint of each term. It is empty for an ordinary term, so that existing
# checkpoints stay valid.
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
