# This file plots the results of hoods2d(), upscale2d() and pphindcast2d().

#' Plot the results of the SpatialVx functions
#'
#' Each score is drawn as a quilt (a grid of colored cells, by threshold and window size), and as a
#' line chart against size. The FSS chart marks the scores of a uniform and of a random forecast.
#' Undefined scores are gray in a quilt.
#'
#' The `plot()` methods use a page for each method, unless you have set a layout with [par()].
#'
#' @param x For `hoods2dPlot()`, a matrix of scores by level and threshold. For `fss2dPlot()`, the
#'   `fss` component of a result, or the result itself. For `plot()`, a result of [hoods2d()],
#'   [upscale2d()] or [pphindcast2d()].
#' @param object A result of [upscale2d()].
#' @param args A result, a verification set or a list of their attributes. It gives the `levels` and
#'   the labels `qs`, which otherwise come from the dimnames of the scores.
#' @param matplotcol Vector of colors for the lines. If it is not given, they are color-blind safe.
#' @param ... `main`, `sub`, `xlab`, `ylab` and `ylim`, and for a quilt `col`, `zlim` and
#'   `horizontal`. Others are ignored.
#' @param mfrow Two whole numbers. The layout, or `NULL` to use the current one.
#' @param add.text Flag. Write the scores into the quilt?
#' @param type String. For `upscale2dPlot()`, the score to draw, where `"gss"` is the ETS. For a
#'   result of [pphindcast2d()], the kind of chart.
#' @param col Vector of colors for the quilt, from low scores to high.
#' @param horizontal Flag. Put the color legend below the quilt?
#' @return `NULL`, invisibly.
#' @family SpatialVx functions
#' @examples
#' rain <- example_rain()
#' set <- make.SpatialVx(rain$observed, rain$forecast, thresholds = c(1, 5, 10), units = "mm/h")
#' levels <- c(1, 5, 17, 65)
#' scores <- hoods2d(set, c("fss", "pragmatic"), levels = levels)
#' plot(scores)
#' fss2dPlot(scores$fss, add.text = TRUE)
#' hoods2dPlot(scores$pragmatic$bss, attributes(scores), main = "Brier skill score")
#' upscaled <- upscale2d(set, levels = levels)
#' upscale2dPlot(upscaled, attributes(upscaled), type = "bias")
#' plot(pphindcast2d(set, levels = levels), type = "line")
#' @export
hoods2dPlot <- function(x, args, matplotcol = 1:6, ...) {
  grid <- score_grid(x, if (!missing(args)) args, "x")
  line_colors <- if (!missing(matplotcol)) check_colors(matplotcol, "matplotcol")
  with_panels(draw_score_pair(grid, NULL, "Score", list(...), line_colors), c(1, 2))
}

#' @rdname hoods2dPlot
#' @export
fss2dPlot <- function(x, ..., matplotcol = 1:6, mfrow = c(1, 2), add.text = FALSE) {
  if (missing(x)) abort_missing("x")
  if (!is.list(x)) abort_argument("x", "be the `fss` component of a hoods2d() result", describe(x))
  part <- if (is.list(x[["fss"]])) x[["fss"]] else x
  # SpatialVx hands this function a list with the scores as `fss`, among the result's attributes.
  grid <- score_grid(part[["values"]] %||% part[["fss"]], c(attributes(x), unclass(x)), "x$values")
  line_colors <- if (!missing(matplotcol)) check_colors(matplotcol, "matplotcol")
  add_text <- check_flag(add.text, "add.text")
  with_panels(
    draw_fss_pair(grid, part, list(...), line_colors, add_text), mfrow, 1, !missing(mfrow)
  )
}

#' @rdname hoods2dPlot
#' @export
upscale2dPlot <- function(object, args, ..., type = c("all", "gss", "ts", "bias", "rmse")) {
  if (missing(object)) abort_missing("object")
  if (!is.list(object)) abort_argument("object", "be a result of upscale2d()", describe(object))
  type <- match_choice(type, "type", c("all", "gss", "ts", "bias", "rmse"))
  scores <- switch(type, all = c("ets", "ts", "bias", "rmse"), gss = "ets", type)
  args <- c(attributes(object), if (!missing(args)) plot_attributes(args))
  grids <- lapply(stats::setNames(nm = c("ets", "ts", "bias")), function(score) {
    score_grid(object[[score]], args, paste0("object$", score))
  })
  main <- method_parts("upscale", "label")
  layout <- if (type != "rmse") c(length(scores), 2)
  with_panels(mfrow = layout, for (score in scores) {
    if (score == "rmse") {
      labels <- list(main = main, ylab = "RMSE")
      draw_lines(grids$ets$sizes, cbind(object$rmse), "RMSE", labels, list(...), NULL)
    } else {
      draw_score_pair(grids[[score]], main, score, list(...))
    }
  })
}

#' @rdname hoods2dPlot
#' @export
plot.smoothier_hoods2d <- function(x, ..., add.text = FALSE) {
  add_text <- check_flag(add.text, "add.text")
  draw_method <- function(method) {
    part <- x[[method]]
    if (method == "fss") {
      return(draw_fss_pair(score_grid(part$values, x, "x"), part, list(...), NULL, add_text))
    }
    main <- method_parts(chartr(".", "_", method), "label")
    for (score in names(part)) {
      draw_score_pair(score_grid(part[[score]], x, "x"), main, score, list(...), NULL, add_text)
    }
  }
  with_panels(pages = length(x), for (method in names(x)) {
    with_panels(draw_method(method), c(if (method == "fss") 1 else length(x[[method]]), 2))
  })
}

#' @rdname hoods2dPlot
#' @export
plot.smoothier_upscale2d <- function(x, ...) {
  upscale2dPlot(x, ...)
}

#' @rdname hoods2dPlot
#' @export
plot.smoothier_pphindcast2d <- function(x, ..., mfrow = NULL, type = c("quilt", "line"), col = NULL,
                                        horizontal = FALSE) {
  type <- match_choice(type, "type", c("quilt", "line"))
  names <- c(values = statistic_label(x$which.score), Pthresh = "Best fraction (Pthresh)")
  main <- method_parts("hindcast", "label")
  with_panels(mfrow = mfrow %||% c(1, 2), insist = !is.null(mfrow), for (part in names(names)) {
    grid <- score_grid(x[[part]], x, "x")
    if (type == "quilt") {
      draw_grid_quilt(grid, main, names[[part]], list(..., col = col, horizontal = horizontal))
    } else {
      draw_grid_lines(grid, main, names[[part]], list(...))
    }
  })
}

plot_attributes <- function(args) {
  if (is.object(args)) attributes(args) else as.list(args)
}

# Returns a score grid (see plot-grid.R): a matrix of scores, with the sizes of its rows and the
# labels of its columns.
score_grid <- function(values, args, arg) {
  values <- as_layer(values, arg)
  args <- plot_attributes(args)
  first_fitting <- function(count, ...) {
    Find(function(x) is.atomic(x) && length(x) == count && !anyNA(x), list(..., seq_len(count)))
  }
  numbers <- function(x) if (is.atomic(x)) suppressWarnings(as.double(x))
  list(
    values = values,
    sizes = first_fitting(nrow(values), numbers(args[["levels"]]), numbers(rownames(values))),
    thresholds = short_labels(first_fitting(ncol(values), args[["qs"]], colnames(values)))
  )
}

draw_score_pair <- function(grid, method, score, given, line_colors = NULL, add_text = FALSE, ...) {
  name <- statistic_label(score)
  draw_grid_quilt(grid, method, name, given, add_text)
  given$col <- line_colors
  draw_grid_lines(grid, method, name, given, ...)
}

draw_fss_pair <- function(grid, part, given, line_colors, add_text) {
  references <- Filter(is.numeric, list(uniform = part$fss.uniform, random = part$fss.random))
  given <- utils::modifyList(list(zlim = c(0, 1), ylim = c(0, 1)), given)
  draw_score_pair(grid, NULL, "fss", given, line_colors, add_text, references = references)
}

# Returns what people call a statistic of SpatialVx, or else its name.
statistic_label <- function(name) {
  columns <- c(fss = "fss", bs = "pragmatic_bs", bss = "pragmatic_bss", rmse = "upscale_rmse")
  others <- list(
    bcts = "Bias-corrected threat score", bcets = "Bias-corrected ETS", mse = "Mean squared error"
  )
  if (name %in% names(columns)) {
    return(score_named(columns[[name]])$label)
  }
  table_statistics[[name]]$label %||% others[[name]] %||% name
}
