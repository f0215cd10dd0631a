# Plans the order in which slices are decoded, and the memory in which they wait for their cases.

# Returns the bytes that a verification may hold for later cases, in each process.
read_ahead_bytes <- function() {
  mebibytes <- getOption("smoothier.read_ahead", 512)
  2^20 * check_number(mebibytes, "options(smoothier.read_ahead)", min = 0, max = 2^30)
}

# Tells the engine which slices each assembly of some `terms` needs, so that it can read ahead.
schedule_slices <- function(terms) {
  terms <- take(terms[c("assembly", "path", "layer")], !terms$format %in% read_by_r)
  paths <- unique(terms$path)
  needs <- list(step = terms$assembly, file = match(terms$path, paths), layer = terms$layer)
  engine_schedule(path_bytes(paths), needs, read_ahead_bytes())
}

# Returns the number of values in each of some `slices`, or 0 if that is not known.
slice_cells <- function(slices) {
  pmax(slices$rows * slices$columns, slices$points, 0, na.rm = TRUE)
}

# Returns the cases of some `terms` in the order in which to score them.
#
# Cases come in order of valid time, so that each observation is soon done with. Runs that overlap
# then take turns. If each run is stored in chunks or compressed files, all of them must wait in
# memory, and it may take less to finish one run before the next.
reading_order <- function(terms) {
  cases <- unique(terms$case)
  if (all(is.na(terms$chunk))) {
    return(cases)
  }
  by_run <- cases[order(terms$reference_time[match(cases, terms$case)])]
  if (most_waiting_cells(by_run, terms) < most_waiting_cells(cases, terms)) by_run else cases
}

# Returns the most cells that wait at once if some `cases` are scored in order, and each slice of
# their `terms` is decoded once. A slice waits from the first use of its chunk to its last use.
most_waiting_cells <- function(cases, terms) {
  steps <- match(terms$case, cases)
  terms <- take(terms[c("path", "chunk", "slice", "rows", "columns", "points")], order(steps))
  steps <- sort(steps)
  chunks <- row_codes(terms$path, ifelse(is.na(terms$chunk), -terms$slice, terms$chunk))
  is_last <- !duplicated(terms$slice, fromLast = TRUE)
  cells <- slice_cells(terms)[is_last]
  # A slice's cells are added at the step that first uses its chunk, and taken off half a step after
  # its last use. The running sum is then the cells that wait.
  moments <- c(steps[match(chunks, chunks)][is_last], steps[is_last] + 0.5)
  max(cumsum(c(cells, -cells)[order(moments)]))
}
