# Recognizes mistaken inputs that show what the user meant, and gives advice on each.

# Returns advice to add to the error for `x`, which was given as a field but is none, or NULL.
field_advice <- function(x) {
  if (is_path(x)) {
    paste(
      " To read a file, use read_fields() or terra::rast(). To score files, use verify_archive()",
      "or verify_files()."
    )
  } else if (is.list(x) && all(c("x", "y", "z") %in% names(x))) {
    " The field of such a list is its element `z`."
  } else if (is_plain_vector(x)) {
    " Give the values their rows and columns with matrix()."
  }
}

# Stops if `x`, which was given as a kernel, is only the size or the name of one.
check_is_kernel <- function(x, arg) {
  if (is_distance_window(x)) {
    abort_argument(arg, "be in cells here", "a kernel in km", " smooth_field() takes those.")
  }
  if (!is.null(dim(x)) || is.object(x) || is.null(x)) {
    return(invisible())
  }
  is_size <- length(x) %in% 1:2 && (has_numbers(x) && all(x %% 2 %in% 1) ||
    is.character(x) && grepl("^[0-9]", x[1]))
  abort_argument(
    arg, "be a matrix of weights", describe(x),
    if (is_size) paste0(" For the mean of a box, use kernel_box(", describe(x), ")."),
    " See ?kernels for kernel_box(), kernel_disk(), kernel_gaussian() and others. They take ",
    "cells, or a distance such as \"500 m\"."
  )
}

check_statistic_name <- function(statistic) {
  if (is.function(statistic)) {
    abort_argument("statistic", "be a name in quotes, such as \"mean\"", "a function")
  }
  if (is.character(statistic) && any(statistic %in% c("modal", "mode"))) {
    abort("`statistic` for the commonest value is \"majority\". A tie goes to the lowest.")
  }
}

# Advice for users who pass an argument of terra's functions, named by that argument.
argument_advice <- c(
  na.rm = " `na` says what a missing cell means.",
  datatype = " Options for writing go in the list `wopt`.",
  gdal = " Options for writing go in the list `wopt`."
)

# Warns if a field `x` looks like a table of points, with a row for each cell. This is no error,
# since a real field can look like such a table.
warn_if_points <- function(x, arg) {
  if (length(dim(x)) == 2 && ncol(x) > 2 && (names_coordinates(x) || lists_grid(x))) {
    warn(
      "`", arg, "` looks like a table of points, but is taken as a field of ", format_shape(dim(x)),
      " cells. To make a field of x, y and z, use terra::rast(points, type = \"xyz\") or ",
      "tapply(z, list(x, y), mean)."
    )
  }
}

# Says whether the first columns of `x` have the names of two coordinates.
names_coordinates <- function(x) {
  names <- tolower(utils::head(colnames(x), 8))
  any(c("x", "lon", "long", "longitude", "easting") %in% names) &&
    any(c("y", "lat", "latitude", "northing") %in% names)
}

# Says whether the first two columns of a data frame hold every pair of their values once.
lists_grid <- function(x) {
  if (!is.data.frame(x)) {
    return(FALSE)
  }
  counts <- lengths(lapply(x[1:2], unique))
  min(counts) > 2 && prod(counts) == nrow(x) && !anyDuplicated(x[1:2])
}

# Refuses a call of fss() that was meant for the function of that name in the package verification.
# `given` names the arguments in the call's `...`.
check_not_verification_call <- function(given, lacks_sizes) {
  foreign <- intersect(given, c("pred", "w", "FUN"))
  if (length(foreign) > 0 || lacks_sizes) {
    abort(
      if (length(foreign) > 0) paste0("`", foreign[1], "` is not an argument here."),
      if (length(foreign) == 0) "`thresholds` and `sizes` must both be given, as numbers.",
      " This is smoothier's fss(forecast, observed, thresholds, sizes). For fss(obs, pred, w), ",
      "call verification::fss()."
    )
  }
}

# Says whether a `window` is measured in km, as new_distance_window() makes it.
is_distance_window <- function(window) {
  inherits(window, "smoothier_kernel")
}

# Warns of `thresholds` that seem meant for one side each, or for one cell each.
warn_of_mistaken_thresholds <- function(thresholds, arg) {
  if (any(tolower(names(thresholds)) %in% sides)) {
    warn(
      "Each of `", arg,
      "` is applied to both fields, whatever its name. For one on each side, use `",
      arg, " = list(forecast = , observed = )`."
    )
  } else if (sum(dim(thresholds) > 1) > 1) {
    warn(
      "`", arg, "` is ", format_shape(dim(thresholds)),
      ", but each value is applied to every cell. ",
      "For a threshold that varies by cell, use cell_thresholds(). For one on each side, use `",
      arg, " = list(forecast = , observed = )`."
    )
  }
}

warn_of_probability <- function() {
  warn(
    "`forecast` is a `probability`, but is thresholded as if it were an amount. To score the ",
    "probabilities of an ensemble, give its members with `ensemble = TRUE`."
  )
}
