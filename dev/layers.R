# Fails if a family of R/ uses a name from one above it, or if a name is defined twice. A file's
# prefix is its family.
families <- c(
  "utils", "extendr", "check", "engine", "raster", "field", "window", "smooth", "scores", "store",
  "files", "verify", "plot", "report", "example", "smoothie", "spatialvx", "smoothier"
)
files <- Sys.glob("R/*.R")
layers <- match(sub("[-.].*", "", basename(files)), families)
faults <- sprintf("%s: its family is not listed in dev/layers.R", files[is.na(layers)])

definitions <- do.call(rbind, Map(function(file, layer) {
  assignments <- Filter(function(code) is.call(code) && code[[1]] == "<-", parse(file))
  uses <- lapply(assignments, function(code) {
    codetools::findGlobals(eval(call("function", NULL, code[[3]])))
  })
  names <- vapply(assignments, function(code) as.character(code[[2]]), "")
  count <- length(names)
  data.frame(name = names, file = rep(file, count), layer = rep(layer, count), I(uses))
}, files, layers))
# R would silently keep the later of two definitions.
again <- definitions[duplicated(definitions$name), ]
faults <- c(faults, sprintf("%s: %s is defined twice", again$file, again$name))
for (index in seq_len(nrow(definitions))) {
  own <- definitions[index, ]
  above <- intersect(own$uses[[1]], definitions$name[which(definitions$layer > own$layer)])
  faults <- c(faults, sprintf("%s: %s calls up to %s", own$file, own$name, above))
}
writeLines(faults)
quit(status = as.integer(length(faults) > 0))
