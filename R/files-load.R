# Loads tasks from their terms. A task is one case, a term is one weighted slice of a file, and an
# assembly is the layers that the engine builds at once.

# Returns the functions of a source of files, which file_source() describes. They are made here so
# that a worker is sent the `terms`, and none of the caller's other variables.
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

# The most cells in all the slices of the tasks that are loaded together. Beyond this, the engine's
# work on each task dwarfs R's.
batch_cells <- 2^22

# Returns the functions that load some `tasks`, whose `plan` comes from plan_assemblies():
#
# * `load(tasks, with_grid)` gives the layers of consecutive tasks, and frees the layers before.
# * `joinable(index)` says how many tasks can be loaded together, from the task at `index` on.
# * `close()` frees everything.
task_loader <- function(tasks, plan, options, snap_to) {
  terms <- plan$terms
  schedule_slices(terms)
  rows <- unname(split(seq_along(terms$assembly), terms$assembly))
  assembly_of <- replace(integer(max(tasks)), tasks, plan$assembly)
  loaded <- NULL
  release <- function() {
    if (!is.null(loaded)) engine_release(loaded$layers)
    loaded <<- NULL
  }
  assemble <- function(assemblies, with_grid) {
    release()
    chosen <- take(terms, unlist(rows[assemblies]))
    thresholds <- if (chosen$is_celsius[1]) as_celsius(snap_to) else snap_to
    assembled <- assemble_layers(chosen, options, thresholds, with_grid)
    loaded <<- c(assembled, list(assemblies = assemblies, terms = chosen))
  }
  load <- function(tasks, with_grid) {
    assemblies <- assembly_of[tasks]
    if (!identical(loaded$assemblies, assemblies)) assemble(assemblies, with_grid)
    numbers <- task_layers(loaded, loaded$terms, tasks)
    layers <- lapply(numbers, function(places) loaded$layers[places] %or% NULL)
    fall <- function() describe_fall(loaded, loaded$terms, unlist(numbers))
    c(layers, loaded[c("shape", "grid", "gaps")], describe_fall = fall)
  }
  close <- function() {
    release()
    engine_close_files()
  }
  counts <- if (is.null(terms[["bundle"]])) joinable_counts(terms) else rep(1, length(tasks))
  list(load = load, close = close, joinable = function(index) counts[index])
}

# Returns, for each assembly of some `terms`, how many assemblies can be built at once from it on.
# They must have as many layers as each other, be alike in their units, and be small.
joinable_counts <- function(terms) {
  is_first <- !duplicated(terms$assembly)
  by_assembly <- function(values) rowsum(as.double(values), terms$assembly)[, 1]
  is_layer <- !duplicated(row_codes(terms$assembly, terms$side, terms$part))
  cells <- by_assembly(ifelse(terms$format %in% read_by_r, Inf, slice_cells(terms)))
  layers <- lapply(1:2, function(side) by_assembly(is_layer & terms$side == side))
  # 1. Count down each stretch of alike assemblies: stretches of 3 and 2 give 3, 2, 1, 2, 1.
  stretches <- rle(row_codes(layers[[1]], layers[[2]], terms$is_celsius[is_first]))$lengths
  alike_ahead <- sequence(stretches, stretches, -1L)
  # 2. Count the assemblies that fit in `batch_cells`. A large assembly ends a batch wherever it
  # lies, and is capped so that the running total stays finite.
  cell_totals <- cumsum(pmin(cells, 2 * batch_cells))
  fitting <- findInterval(c(0, cell_totals[-length(cell_totals)]) + batch_cells, cell_totals) -
    seq_along(cell_totals) + 1
  pmax(pmin(alike_ahead, fitting), 1)
}
