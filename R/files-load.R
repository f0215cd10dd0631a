# Loads tasks from their terms.

# A source's functions. They are made here so that a worker is sent nothing but the `terms`.
term_readers <- function(terms, options, snap_to) {
  force(options)
  force(snap_to)
  rows <- unname(split(seq_along(terms$task), terms$task))
  plan <- function(tasks) plan_assemblies(terms, rows, tasks, options)
  list(
    open = function(tasks) task_loader(tasks, plan(tasks), options, snap_to), plan = plan,
    terms = function(tasks) take(terms, unlist(rows[tasks])),
    fingerprints = function(extra = NULL) task_fingerprints(terms, rows, extra, options)
  )
}

# Returns `load()` and `close()` for some `tasks`, whose `plan` comes from plan_assemblies(). Each
# slice is decoded once, and kept until the last assembly that needs it. The layers of an assembly
# are freed when the next is loaded.
task_loader <- function(tasks, plan, options, snap_to) {
  engine_close_files()
  terms <- plan$terms
  rows <- unname(split(seq_along(terms$assembly), terms$assembly))
  last_use <- rev(terms$assembly)[match(terms$slice, rev(terms$slice))]
  terms$is_needed_again <- terms$assembly != last_use
  ahead <- slices_ahead(terms, rows)
  loaded <- NULL
  release <- function() {
    if (!is.null(loaded)) engine_release(loaded$layers)
    loaded <<- NULL
  }
  assemble <- function(assembly, with_grid) {
    release()
    chosen <- take(terms, rows[[assembly]])
    later <- take(terms[c("path", "layer")], ahead[[assembly]])
    levels <- if (chosen$is_celsius[1]) as_celsius(snap_to) else snap_to
    assembled <- assemble_layers(chosen, options, levels, with_grid, later)
    loaded <<- c(assembled, list(assembly = assembly, terms = chosen))
  }
  load <- function(task, with_grid) {
    assembly <- plan$assembly[match(task, tasks)]
    if (!identical(loaded$assembly, assembly)) assemble(assembly, with_grid)
    numbers <- task_layers(loaded, loaded$terms, task)
    layers <- lapply(numbers, function(places) loaded$layers[places] %or% NULL)
    fall <- function() describe_fall(loaded, loaded$terms, unlist(numbers))
    c(layers, loaded[c("shape", "grid", "gaps")], describe_fall = fall)
  }
  close <- function() {
    release()
    engine_close_files()
  }
  list(load = load, close = close)
}

# Returns, for the `rows` of each assembly, the terms of later ones to decode in advance, so that no
# thread is idle.
slices_ahead <- function(terms, rows) {
  queue <- which(!duplicated(terms$slice) & !terms$format %in% read_by_r)
  needed <- findInterval(vapply(rows, max, 0), queue)
  # Two slices a thread, since one side's often take far longer than the other's.
  batch <- if (thread_count() > 1) min(2 * thread_count(), 16) else 1
  decoded <- pmin(ceiling(needed / batch) * batch, length(queue))
  starts <- pmax(needed, c(0, decoded[-length(decoded)]))
  Map(function(start, end) queue[start + seq_len(end - start)], starts, decoded)
}
