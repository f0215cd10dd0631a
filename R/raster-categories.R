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

# Many land-cover files have colors for their codes, and no names.
warn_of_palette <- function(x) {
  if (any(terra::has.colors(x))) {
    warn(
      "`x` has a color table but no categories, so its codes are taken as numbers. For shares of ",
      "classes, use terra::as.factor(x). For numbers, drop the colors with `coltab(x) <- NULL`."
    )
  }
}

warn_of_unnamed_codes <- function(codes) {
  if (length(codes) > 0) {
    warn(
      "`x` has codes with no category (", some_of(plain(sort(codes))), "), so the shares near ",
      "them sum to less than 1. If one means no data, say so with terra::NAflag()."
    )
  }
}

# The `marks` say whether each cell of a block is of each category. `unnamed` codes are of none.
category_layers <- function(block, categories) {
  layers <- categories$layers[match(block, categories$values)]
  is_unnamed <- is.na(layers) & !is.na(block)
  layers[is_unnamed] <- 0L
  count <- max(categories$layers)
  marks <- vapply(seq_len(count), function(layer) layers == layer, logical(length(block)))
  dim(marks) <- c(dim(block)[1:2], count)
  list(marks = marks, unnamed = unique(block[is_unnamed]))
}
