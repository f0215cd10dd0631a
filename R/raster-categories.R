# Rasters of categories, such as land cover.

# NULL for a raster of numbers. Otherwise: `codes`, the raster as plain numbers; its `values`;
# `layers`, the output layer of each value; and `model`, a template for the result. Codes with one
# label are one category.
raster_categories <- function(x) {
  if (!isTRUE(tryCatch(any(terra::is.factor(x)), error = function(error) FALSE))) {
    return(NULL)
  }
  if (terra::nlyr(x) > 1) {
    abort_argument("x", "have one layer if it holds categories", paste(terra::nlyr(x), "layers"))
  }
  named <- named_codes(x)[[1]]
  names <- unique(named$labels) %or% abort("`x` must name at least one of its categories.")
  codes <- bare_codes(x)
  list(
    codes = codes, values = named$values, layers = match(named$labels, names),
    model = terra::rast(codes, nlyrs = length(names), names = names)
  )
}

# For each layer, the `values` that have `labels`.
named_codes <- function(x) {
  lapply(terra::levels(x), function(table) {
    if (!is.data.frame(table)) table <- list(numeric())
    labels <- as.character(table[[length(table)]])
    take(list(values = table[[1]], labels = labels), !is.na(labels) & nzchar(labels))
  })
}

bare_codes <- function(x) {
  levels(x) <- NULL
  x
}

# For a result that holds classes, as a majority does: NULL unless `x` has categories or colors.
# Otherwise its `codes`, those that are `named`, and itself as the `model` of the result.
raster_classes <- function(x) {
  has_classes <- function() any(terra::is.factor(x), terra::has.colors(x))
  if (isTRUE(tryCatch(has_classes(), error = function(error) FALSE))) {
    list(codes = bare_codes(x), named = named_codes(x), model = x)
  }
}

# Gives the codes that share a label the lowest among them.
merge_codes <- function(block, named) {
  for (layer in which(vapply(named, function(own) anyDuplicated(own$labels) > 0, NA))) {
    own <- named[[layer]]
    codes <- block[, , layer]
    lowest <- stats::ave(own$values, own$labels, FUN = min)[match(codes, own$values)]
    block[, , layer] <- ifelse(is.na(lowest), codes, lowest)
  }
  block
}

# The narrowest type for the classes of `x`, with a code for NA that is none of theirs. GeoTIFF has
# colors only for these unsigned types. Layers of plain numbers need doubles.
class_storage <- function(x) {
  if (!all(terra::is.factor(x) | terra::has.colors(x))) {
    return(NULL)
  }
  codes <- unlist(lapply(named_codes(x), `[[`, "values"))
  painted <- unlist(lapply(terra::coltab(x), `[[`, 1))
  for (type in c("INT1U", "INT2U")) {
    range <- 0:integer_types[[type]][2]
    free <- setdiff(range, codes)
    if (all(c(codes, painted) %in% range) && length(free) > 0) {
      return(list(datatype = type, NAflag = max(free)))
    }
  }
}

# Shares in a file have single precision. A GeoTIFF compresses each category by itself, since most
# of its cells are 0 or repeat.
share_storage <- function(filename, wopt) {
  is_geotiff <- grepl("[.]tiff?$", filename, ignore.case = TRUE) && is.null(wopt[["filetype"]])
  compression <- list(gdal = c("COMPRESS=DEFLATE", "PREDICTOR=3", "INTERLEAVE=BAND"))
  if (nzchar(filename)) c(list(datatype = "FLT4S"), if (is_geotiff) compression)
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
