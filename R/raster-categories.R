# Handles terra's rasters of categories, such as land cover. A cell holds a numeric "code", and a
# table gives each code a "label". Codes with the same label are one category. A "block" is an array
# of some of a raster's cells, as columns by rows by layers.

# Describes a raster of categories for a result with a layer for each, or returns NULL for a raster
# of numbers. `codes` is the raster as plain numbers, `values` are the codes that have labels,
# `layers` gives the result's layer for each of those, and `model` is a template for the result.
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

# Returns a list for each layer of `x`, with the codes that have a label as `values`, and their
# `labels`.
named_codes <- function(x) {
  lapply(terra::levels(x), function(table) {
    if (!is.data.frame(table)) table <- list(numeric())
    labels <- as.character(table[[length(table)]])
    take(list(values = table[[1]], labels = labels), !is.na(labels) & nzchar(labels))
  })
}

# Returns a raster without its table of categories.
bare_codes <- function(x) {
  levels(x) <- NULL
  x
}

# Describes a raster for a result that keeps its classes, as a majority does. Returns NULL unless
# `x` has categories or colors. `codes` is the raster as plain numbers, `named` is the result of
# named_codes(), and `model`, the template for the result, is `x` itself.
raster_classes <- function(x) {
  has_classes <- function() any(terra::is.factor(x), terra::has.colors(x))
  if (isTRUE(tryCatch(has_classes(), error = function(error) FALSE))) {
    list(codes = bare_codes(x), named = named_codes(x), model = x)
  }
}

# Replaces each code in a `block` by the lowest code with the same label. `named` is a result of
# named_codes().
merge_codes <- function(block, named) {
  for (layer in which(vapply(named, function(legend) anyDuplicated(legend$labels) > 0, NA))) {
    legend <- named[[layer]]
    codes <- block[, , layer]
    lowest <- stats::ave(legend$values, legend$labels, FUN = min)[match(codes, legend$values)]
    block[, , layer] <- ifelse(is.na(lowest), codes, lowest)
  }
  block
}

# Returns the options that write the classes of `x` in the narrowest type, with a code for NA that
# no class has. GeoTIFF has colors only for the two unsigned types that are tried. Returns NULL if
# neither fits, or if a layer holds plain numbers, which need doubles.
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

# Returns the options that write shares of categories to a file, in single precision. A GeoTIFF
# compresses each category by itself, since most of its cells are 0 or repeat.
share_storage <- function(filename, wopt) {
  is_geotiff <- grepl("[.]tiff?$", filename, ignore.case = TRUE) && is.null(wopt[["filetype"]])
  compression <- list(gdal = c("COMPRESS=DEFLATE", "PREDICTOR=3", "INTERLEAVE=BAND"))
  if (nzchar(filename)) c(list(datatype = "FLT4S"), if (is_geotiff) compression)
}

# Warns that a raster with colors is taken as numbers. Many land-cover files have colors for their
# codes, and no labels.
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

# Returns `marks`, a logical layer for each category that says which cells of a `block` are of it,
# and the `unnamed` codes of the block, which are of no category.
category_layers <- function(block, categories) {
  layers <- categories$layers[match(block, categories$values)]
  is_unnamed <- is.na(layers) & !is.na(block)
  layers[is_unnamed] <- 0L
  count <- max(categories$layers)
  marks <- vapply(seq_len(count), function(layer) layers == layer, logical(length(block)))
  dim(marks) <- c(dim(block)[1:2], count)
  list(marks = marks, unnamed = unique(block[is_unnamed]))
}
