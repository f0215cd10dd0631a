# Rasters of categories, such as land cover.

# NULL for a raster of numbers. Otherwise its `codes` as one, the `layers` that its `values` count
# towards, and a `model` of the result. Codes with one label are one category.
raster_categories <- function(x) {
  if (!isTRUE(tryCatch(any(terra::is.factor(x)), error = function(error) FALSE))) {
    return(NULL)
  }
  if (terra::nlyr(x) > 1) {
    abort_argument("x", "have one layer if it holds categories", paste(terra::nlyr(x), "layers"))
  }
  table <- terra::levels(x)[[1]]
  labels <- as.character(table[[ncol(table)]])
  is_named <- !is.na(labels) & nzchar(labels)
  names <- unique(labels[is_named]) %or% abort("`x` must name at least one of its categories.")
  codes <- x
  levels(codes) <- NULL
  list(
    codes = codes, values = table[[1]][is_named], layers = match(labels[is_named], names),
    model = terra::rast(codes, nlyrs = length(names), names = names)
  )
}

# Whether each cell of a block is of each category.
category_layers <- function(block, categories) {
  layers <- categories$layers[match(block, categories$values)]
  layers[is.na(layers) & !is.na(block)] <- 0L
  count <- max(categories$layers)
  marks <- vapply(seq_len(count), function(layer) layers == layer, logical(length(block)))
  dim(marks) <- c(dim(block)[1:2], count)
  marks
}
