# The `spatialvx-` files replace the functions of the package SpatialVx, with its names, arguments
# and results. Without their prefix, the files are:
#
# * Sets: set.R makes a verification set, and case.R picks one comparison out of it.
# * Neighborhoods: hoods2d.R, upscale2d.R and pphindcast2d.R score a set through neighborhoods.R.
#   2dfun.R, vxstats.R, thresholder.R, fss-variants.R and summed-fields.R work on plain fields.
# * Objects: features.R finds objects, and masks.R converts them for the engine. match.R and
#   deltamm.R match them. The `feature-` files, interester.R and saller.R measure and score them,
#   and pairs.R measures pairs. imomenter.R has the moments of an image.
# * Shared parts: functions.R resolves the arguments that are functions, and legacy.R lists the
#   differences from SpatialVx. The `plot-` and `print` files show sets and results.
#
# This file has make.SpatialVx(), which makes a verification set.

#' Make a verification set
#'
#' Bundles observed and forecast fields with their thresholds and labels, as SpatialVx does, for
#' [hoods2d()], [upscale2d()] and [pphindcast2d()]. Sets made by either package work in the other.
#'
#' @param X,Xhat The observed and the forecast fields. Each is a matrix, a 3-D array with time last,
#'   or a list of those for several observation sets or models. All have one shape.
#' @param thresholds Numeric vector for all the fields, or `list(X =, Xhat =)` of matrices with a
#'   row per threshold and a column per field. `NULL` takes each field's quantiles `q`.
#' @param loc Numeric matrix with a row per cell and two columns, such as longitude and latitude.
#' @param projection Flag. Should plots draw each cell at its own `loc`?
#' @param subset Numeric or logical vector. Indexes the cells that are scored. Smoothing still uses
#'   the whole field.
#' @param time.vals Vector. The times of the third dimension.
#' @param reg.grid Flag. Is the grid regular? It is only stored.
#' @param map Flag. Should plots draw coastlines? They need the maps package.
#' @param loc.byrow Flag. Does `loc` run along the rows of a field, instead of down its columns?
#' @param field.type,units,data.name,obs.name,model.name Character vectors. Labels.
#' @param q Numeric vector. The probabilities of the default thresholds.
#' @param qs Character vector. Labels for the thresholds.
#' @return `list(X, Xhat)`, which inherits from `"SpatialVx"` and holds the other arguments as
#'   attributes. See [plot.smoothier_set()] for its methods.
#' @family SpatialVx functions
#' @examples
#' rain <- example_rain()
#' set <- make.SpatialVx(rain$observed, rain$forecast, thresholds = c(1, 5), units = "mm/h")
#' set
#' @export
make.SpatialVx <- function(X, Xhat, thresholds = NULL, loc = NULL, projection = FALSE,
                           subset = NULL, time.vals = NULL, reg.grid = TRUE, map = FALSE,
                           loc.byrow = FALSE, field.type = "", units = "", data.name = "",
                           obs.name = "X", model.name = "Xhat",
                           q = c(0, 0.1, 0.25, 0.33, 0.5, 0.66, 0.75, 0.9, 0.95), qs = NULL) {
  observed <- as_set_fields(X, "X")
  forecast <- as_set_fields(Xhat, "Xhat")
  fields <- c(observed, forecast)
  for (arg in names(fields)) check_same_shape(fields[[1]], fields[[arg]], c(names(fields)[1], arg))
  check_same_units(c(fields, list(thresholds = thresholds)))
  check_same_grid(list(X = field_grid(X, "X"), Xhat = field_grid(Xhat, "Xhat")))
  xdim <- dim(fields[[1]])
  subset_mask(subset, xdim[1:2])
  labels <- list(
    data.name = data.name, obs.name = obs.name, model.name = model.name, field.type = field.type,
    units = units, qs = qs
  )
  Map(check_labels, labels, names(labels))
  thresholds <- set_thresholds(thresholds, q, list(X = observed, Xhat = forecast))
  if (!is.null(qs) && length(qs) != length(thresholds$labels)) {
    abort_argument("qs", paste("label the", length(thresholds$labels), "thresholds"), describe(qs))
  }
  stored <- function(fields, x) {
    if (length(fields) == 1) fields[[1]] else stats::setNames(fields, names(x))
  }
  structure(
    list(stored(observed, X), stored(forecast, Xhat)),
    class = c("smoothier_set", "SpatialVx"), xdim = xdim,
    time = time.vals %||% if (length(xdim) == 3) seq_len(xdim[3]) else 1,
    thresholds = thresholds$values, loc = check_locations(loc, xdim),
    loc.byrow = check_flag(loc.byrow, "loc.byrow"), subset = subset, data.name = data.name,
    obs.name = obs.name, model.name = model.name, nobs = length(observed),
    nforecast = length(forecast), field.type = field.type, units = units,
    projection = check_flag(projection, "projection"), reg.grid = check_flag(reg.grid, "reg.grid"),
    map = check_flag(map, "map"), qs = qs %||% thresholds$labels,
    msg = set_heading(data.name, field.type, units)
  )
}

check_labels <- function(x, arg) {
  if (!is.null(x) && !is.atomic(x)) abort_argument(arg, "be a character vector", describe(x))
}

set_heading <- function(data.name, field.type, units) {
  field.type <- c(as.character(field.type), "")[1]
  units <- c(as.character(units), "")[1]
  quantity <- paste0(field.type, if (nzchar(units)) paste0(" (", units, ")"))
  paste0(data.name, if (nzchar(quantity)) "\n", quantity)
}

check_locations <- function(loc, xdim) {
  if (is.null(loc)) {
    return(cell_indices(xdim))
  }
  shape <- dim(as_layer(loc, "loc"))
  wanted <- c(prod(xdim[1:2]), 2)
  if (any(shape != wanted)) {
    must <- paste0("have a row per cell and two columns (", format_shape(wanted), ")")
    abort_argument("loc", must, format_shape(shape))
  }
  loc
}

cell_indices <- function(xdim) {
  indices <- c(.row(xdim[1:2]), .col(xdim[1:2]))
  dim(indices) <- c(prod(xdim[1:2]), 2)
  indices
}

# Returns the `values` of a set's thresholds, as a matrix for each side, and their `labels`. `sides`
# holds the lists of observed and of forecast fields.
set_thresholds <- function(thresholds, q, sides) {
  if (is.null(thresholds)) {
    q <- check_numbers(check_count(q, "q"), "q", min = 0, max = 1)
    quantiles <- function(field) engine_result(engine_quantiles(field, q, engine_settings()), "X")
    values <- lapply(sides, function(fields) matrix(vapply(fields, quantiles, q), length(q)))
    return(list(values = values, labels = as.character(q)))
  }
  if (!is.list(thresholds)) {
    if (NCOL(thresholds) > 1) {
      abort_argument("thresholds", "be a vector or `list(X =, Xhat =)`", describe(thresholds))
    }
    shared <- check_thresholds(thresholds, "thresholds")
    values <- lapply(sides, function(fields) matrix(shared, length(shared), length(fields)))
    return(list(values = values, labels = as.character(shared)))
  }
  values <- Map(listed_thresholds, names(sides), lengths(sides), list(thresholds))
  if (nrow(values$X) != nrow(values$Xhat)) {
    abort(
      "`thresholds$X` and `thresholds$Xhat` must have as many thresholds, not ", nrow(values$X),
      " and ", nrow(values$Xhat), "."
    )
  }
  list(values = values, labels = paste("threshold", seq_len(nrow(values$X))))
}

listed_thresholds <- function(side, field_count, thresholds) {
  arg <- paste0("thresholds$", side)
  given <- thresholds[[side]]
  values <- check_thresholds(given, arg)
  if (length(dim(given)) > 2 || !NCOL(given) %in% c(1, field_count)) {
    abort_argument(
      arg, paste("have a column for each of the", field_count, "fields"), describe(given)
    )
  }
  names <- if (identical(ncol(given), field_count)) dimnames(given)
  matrix(values, NROW(given), field_count, dimnames = names)
}
