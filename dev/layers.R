# Checks the structure of R/. A file's prefix is its family, and the families are layers. The check
# fails if a family uses a name from a layer above it, if the files of one family use each other in
# a cycle, or if a name is defined twice.
families <- c(
  "utils", "extendr", "check", "engine", "raster", "field", "window", "smooth", "scores", "store",
  "files", "spec", "gauges", "points", "source", "cache", "loop", "plot", "metric", "verify",
  "report", "example", "smoothie", "spatialvx", "smoothier"
)

# Returns a row for each top-level name in a `file`, with the global names that its code `uses`.
read_definitions <- function(file) {
  assignments <- Filter(function(code) is.call(code) && code[[1]] == "<-", parse(file))
  uses <- lapply(assignments, function(code) {
    codetools::findGlobals(eval(call("function", NULL, code[[3]])))
  })
  names <- vapply(assignments, function(code) as.character(code[[2]]), "")
  data.frame(name = names, file = rep(file, length(names)), uses = I(uses))
}

layer_of <- function(files) {
  match(sub("[-.].*", "", basename(files)), families)
}

# Returns a row for each use of a name that another file defines.
list_calls <- function(definitions) {
  callers <- rep(seq_len(nrow(definitions)), lengths(definitions$uses))
  callees <- match(unlist(definitions$uses), definitions$name)
  calls <- data.frame(
    from = definitions$file[callers], caller = definitions$name[callers],
    to = definitions$file[callees], callee = definitions$name[callees]
  )
  calls[which(calls$from != calls$to), ]
}

# Returns the `calls` that lie on a cycle: those whose callee's file leads back to the caller's.
calls_on_cycles <- function(calls) {
  files <- union(calls$from, calls$to)
  reaches <- matrix(FALSE, length(files), length(files), dimnames = list(files, files))
  reaches[cbind(calls$from, calls$to)] <- TRUE
  for (via in files) reaches <- reaches | outer(reaches[, via], reaches[via, ], `&`)
  calls[reaches[cbind(calls$to, calls$from)], ]
}

files <- Sys.glob("R/*.R")
definitions <- do.call(rbind, lapply(files, read_definitions))
calls <- list_calls(definitions)
# R would silently keep the later of two definitions.
repeated <- definitions[duplicated(definitions$name), ]
upward <- calls[which(layer_of(calls$to) > layer_of(calls$from)), ]
cyclic <- calls_on_cycles(calls[which(layer_of(calls$to) == layer_of(calls$from)), ])
faults <- c(
  sprintf("%s: its family is not listed in dev/layers.R", files[is.na(layer_of(files))]),
  sprintf("%s: %s is defined twice", repeated$file, repeated$name),
  sprintf("%s: %s calls up to %s", upward$from, upward$caller, upward$callee),
  sprintf(
    "%s: %s uses %s, and so is in a cycle with %s", cyclic$from, cyclic$caller, cyclic$callee,
    cyclic$to
  )
)
writeLines(faults)
quit(status = as.integer(length(faults) > 0))
