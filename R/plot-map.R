# This file draws fields as maps, for the results of read_fields(), read_case() and fss_map().

#' Plot a field from a file
#'
#' Draws a map of each layer of a result of [read_fields()], on one color scale. Missing cells are
#' gray. A field of both signs, such as a difference, is blue below 0 and red above. A grid with a
#' known place on the globe has coastlines, if the package maps is installed.
#'
#' @param x A result of [read_fields()].
#' @param ... `main`, `sub`, `xlab`, `ylab`, `col`, `xlim` and `ylim` in the units of the axes, and
#'   `zlim` or the `breaks` between the colors. Any other gets a warning.
#' @param layers Numeric vector. The layers to draw. The default is the first four.
#' @return `NULL`, invisibly.
#' @family file functions
#' @examples
#' archive <- system.file("extdata", "archive", package = "smoothier")
#' plot(read_fields(file.path(archive, "radar")), layers = c(2, 8))
#' @export
plot.smoothier_field <- function(x, ..., layers = NULL) {
  count <- layer_count(x)
  layers <- layers %||% seq_len(min(count, 4))
  layers <- check_numbers(layers, "layers", min = 1, max = count, whole = TRUE)
  values <- array(as.double(x), c(dim(x)[1:2], count))[, , layers, drop = FALSE]
  keys <- take(field_layers(x), layers)
  titles <- paste0(
    field_title(x, with_period = TRUE), if (length(keys) > 0) "\n",
    if (!is.null(keys$valid_time)) paste(format_time(as.double(keys$valid_time)), "UTC "),
    if (!is.null(keys$member)) paste("member", keys$member)
  )
  given <- plot_arguments(list(...), map_arguments)
  # A map of scores has the limits of its score.
  if (!is.null(attr(x, "limits"))) {
    level_label <- attr(x, "label") %||% attr(x, "setting")
    titles <- paste(c(score_title(attr(x, "variable")), level_label), collapse = "\n")
    given <- utils::modifyList(list(zlim = attr(x, "limits"), col = score_colors()), given)
  }
  span <- finite_range(values)
  is_signed <- min(-span[1], span[2]) > 0.05 * diff(span)
  if (is_signed && is.null(given[["zlim"]] %||% given[["breaks"]])) {
    signed <- list(zlim = c(-1, 1) * max(abs(span)), col = difference_colors())
    given <- utils::modifyList(signed, given)
  }
  draw_maps(values, field_grid(x, "x"), rep_len(titles, length(layers)), given)
}

# Draws a panel for each layer of `values`, whose first row is the northmost.
draw_maps <- function(values, grid, titles, given) {
  zlim <- check_limits(given[["zlim"]] %||% finite_range(values), "zlim")
  col <- check_colors(given[["col"]] %||% field_colors(), "col")
  layout <- map_layout(min(length(titles), 4), dim(values)[2] / dim(values)[1])
  with_many_panels(length(titles), layout = layout, for (layer in seq_along(titles)) {
    draw_map(matrix(values[, , layer], nrow(values)), grid, zlim, col, titles[layer], given)
  })
}

# Returns the rows and columns of panels in which `count` maps come out largest, or NULL for one
# map. Each map is `aspect` times as wide as it is high.
map_layout <- function(count, aspect) {
  columns <- seq_len(count)
  rows <- ceiling(count / columns)
  inches <- grDevices::dev.size()
  # The margins of a panel take about 1.6 inches of its width and 1 inch of its height.
  best <- which.max(pmin((inches[1] / columns - 1.6) / aspect, inches[2] / rows - 1))
  if (count > 1) c(rows[best], columns[best])
}

draw_map <- function(values, grid, zlim, col, title, given) {
  if (is.null(grid)) {
    labels <- list(main = title, xlab = "Row", ylab = "Column")
    return(draw_field(values, lapply(dim(values), seq_len), zlim, col, labels, given))
  }
  grid <- grid_of_centers(grid)
  is_curved <- is.null(grid[["x"]])
  place <- if (is_curved) lapply(grid[c("lon", "lat")], matrix, ncol(values)) else grid[c("x", "y")]
  is_map <- is_curved || is_lon_lat(grid)
  axes <- if (is_map) c("Longitude", "Latitude") else c("x", "y")
  if (!is_map && is_rotated(grid)) axes <- c("Rotated longitude", "Rotated latitude")
  metres <- if (!is_map) unit_metres(grid$crs)
  if (isTRUE(metres > 0)) {
    place <- lapply(place, `*`, metres / 1000)
    axes <- paste(axes, "(km)")
  }
  labels <- list(main = title, xlab = axes[1], ylab = axes[2])
  coast <- if (is_map) lon_lat_coastlines() else projected_coastlines(grid, place)
  draw_field(t(values), unname(place), zlim, col, labels, given, is_map, coast)
}

# Returns the coastlines on the axes `place` of a projected grid, or NULL for an unknown projection.
projected_coastlines <- function(grid, place) {
  degrees <- if (nzchar(grid$crs) && min(lengths(place)) > 1) coastlines()
  cells <- if (!is.null(degrees)) engine_result(engine_locate(grid, degrees, engine_settings()))
  if (is.matrix(cells)) {
    along <- function(axis, cells) stats::approx(seq_along(axis), axis, cells)$y
    cbind(along(place[[1]], cells[, 2]), along(place[[2]], cells[, 1]))
  }
}

#' @rdname read_case
#' @export
plot.smoothier_case <- function(x, ...) {
  means <- lapply(x, function(field) {
    rowMeans(array(as.double(field), c(dim(field)[1:2], layer_count(field))), dims = 2)
  })
  time <- paste(format_time(as.double(attr(x$observed, "valid_time"))), "UTC")
  leads <- vapply(x[names(x) != "observed"], FUN.VALUE = 0, function(field) {
    as.double(attr(field, "valid_time") - attr(field, "reference_time"), "hours")[1]
  })
  leads <- c(ifelse(is.na(leads), "", paste0(", lead ", plain(leads), " h")), "")
  titles <- paste0(names(x), ": ", vapply(x, field_title, "", TRUE), "\n", time, leads)
  values <- array(unlist(means), c(dim(means[[1]]), length(x)))
  draw_maps(values, field_grid(x$observed, "x"), titles, plot_arguments(list(...), map_arguments))
}
