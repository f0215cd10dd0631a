# Opens the caches that a call asks for.

# Returns the caches in the order in which they are searched. An entry that is found in one is also
# put into those before it.
open_caches <- function(metric, source, spec) {
  folder <- source$options[["checkpoint"]]
  store <- source$options[["store"]]
  if (is.null(folder) && is.null(store)) {
    return(list())
  }
  # Checksums take time, so a checkpoint that does not fit is refused before they are computed.
  checkpoint <- if (!is.null(folder)) open_checkpoint(folder, metric, source, spec)
  inputs <- source_inputs(source)
  c(
    if (!is.null(store)) list(store_cache(store, metric, source, spec, inputs)),
    if (!is.null(folder)) list(checkpoint_cache(checkpoint, inputs))
  )
}
