# This file has the panels, colors and legends from which every plot in base graphics is built.
# Legends stand in the right margin, so a panel fits any layout.

# Returns `count` of the Okabe-Ito colors, without the yellow that fades on white.
series_colors <- function(count) {
  rep_len(unname(grDevices::palette.colors(9, "Okabe-Ito"))[c(6, 7, 4, 8, 2, 3, 1, 9)], count)
}

line_colors <- function(given, count) {
  rep_len(check_colors(given[["col"]] %||% series_colors(count), "col"), count)
}

series_marks <- c(16, 17, 15, 18, 1, 2, 0)

score_colors <- function() {
  grDevices::hcl.colors(64, "viridis")
}

field_colors <- function() {
  c("gray96", grDevices::hcl.colors(72, "YlGnBu", rev = TRUE)[-(1:8)])
}

difference_colors <- function() {
  grDevices::hcl.colors(65, "Blue-Red 3")
}

# Evaluates `code` with room for legends, in the layout `mfrow`. A layout that the user has set is
# kept instead, unless `insist` is TRUE.
with_panels <- function(code, mfrow = NULL, pages = 1, insist = FALSE) {
  if (!is.null(mfrow)) mfrow <- check_numbers(mfrow, "mfrow", 2, min = 1, max = 20, whole = TRUE)
  sets_layout <- !is.null(mfrow) && (insist || all(graphics::par("mfrow") == 1))
  # Setting even the same layout again would move the user's next panel to a new page.
  saved <- c(if (sets_layout) c("mfrow", "cex", "mex"), "mar", "mgp", "las", "xlog", "ylog")
  old_par <- graphics::par(c(saved, "usr", "xaxp", "yaxp"))
  on.exit(graphics::par(old_par))
  if (sets_layout) graphics::par(mfrow = mfrow)
  graphics::par(mar = c(4, 4.6, 3, 6), mgp = c(2.4, 0.6, 0), las = 1)
  if (pages > 1 && grDevices::dev.interactive()) {
    was_asking <- grDevices::devAskNewPage(TRUE)
    on.exit(grDevices::devAskNewPage(was_asking), add = TRUE)
  }
  code
  invisible()
}

# Evaluates `code` that draws `count` panels, with up to four on a page. Two panels stand side by
# side, unless they `are_wide`.
with_many_panels <- function(count, code, are_wide = FALSE, layout = NULL) {
  if (count > 4 && keeps_last_page()) {
    warn(
      "The plot has ", count, " panels on ", ceiling(count / 4),
      " pages, and this file keeps only ",
      "the last page. Put %d in its name, use pdf(), or draw scores on one page with autoplot()."
    )
  }
  usual <- if (count > 1) grDevices::n2mfrow(min(count, 4))
  with_panels(code, layout %||% if (are_wide) usual else rev(usual), count / 4)
}

# Says whether the device writes each page over the one before. No page is lost under knitr, which
# records each page before the next replaces it.
keeps_last_page <- function() {
  device <- get(".Device", baseenv())
  device %in% c("png", "jpeg", "tiff", "bmp", "svg") && all(graphics::par("mfrow") == 1) &&
    isFALSE(grepl("%[0-9]*d", attr(device, "filepath"))) && is.null(getOption("knitr.in.progress"))
}

# Evaluates `code` now, and again whenever a window is resized or the plot is copied. Anything that
# is laid out in inches must be laid out again then.
on_each_redraw <- function(code) {
  # knitr fails on a recorded expression that takes more than one line.
  code <- substitute(code)
  env <- parent.frame()
  grDevices::recordGraphics(eval(code, env), list(), environment())
}

# Draws both axes and the box. The class of `x` says whether the first axis shows numbers, dates or
# times.
draw_axes <- function(x = NULL, at = NULL) {
  if (is.object(x)) graphics::Axis(x, side = 1) else graphics::axis(1, at)
  graphics::axis(2)
  graphics::box()
}

# Draws the titles in `labels`. Any `main`, `xlab`, `ylab` or `sub` that the user has `given` wins.
draw_titles <- function(labels, given = list()) {
  labels <- utils::modifyList(labels, given[names(given) %in% c("main", "sub", "xlab", "ylab")])
  width <- max(graphics::strwidth(labels$main %||% "", "figure", font = 2))
  room <- 2 * min(mean(graphics::par("plt")[1:2]), 0.5) - 0.04
  graphics::title(labels$main, line = 0.6, cex.main = min(1.1, room / width))
  graphics::title(sub = labels$sub, xlab = labels$xlab)
  graphics::title(ylab = labels$ylab, line = 3.3)
}

# Returns the range of the finite values for an axis. The range is widened if it has no width.
finite_range <- function(...) {
  values <- c(...)
  values <- values[is.finite(values)]
  if (length(values) == 0) {
    return(c(0, 1))
  }
  span <- range(values)
  if (diff(span) > 1e-9 * max(abs(span))) span else span + c(-0.5, 0.5) * max(abs(span), 0.1)
}

check_limits <- function(limits, arg) {
  limits <- check_numbers(limits, arg, 2)
  if (limits[1] >= limits[2]) abort_argument(arg, "be in ascending order", describe(limits))
  limits
}

check_colors <- function(col, arg) {
  is_plain <- is.character(col) || (has_numbers(col) && all(is.finite(col) & col >= 0 & col < 1e9))
  is_valid <- is_plain && length(col) > 0 &&
    !inherits(try(grDevices::col2rgb(col), silent = TRUE), "try-error")
  if (!is_valid) abort_argument(arg, "be a vector of colors", describe(col))
  col
}

# Returns the position that lies some `lines` of text to the right of the panel.
beside_panel <- function(lines) {
  graphics::grconvertX(1 + lines * graphics::par("csi") / graphics::par("pin")[1], "npc")
}

# Draws the color scale beside the panel, or below it. With `breaks`, `zlim` counts the classes
# between the breaks.
draw_color_bar <- function(zlim, col, horizontal = FALSE, breaks = NULL) {
  ticks <- if (is.null(breaks)) pretty(zlim) else seq_along(breaks) - 1
  ticks <- ticks[ticks >= zlim[1] & ticks <= zlim[2]]
  labels <- format(breaks %||% ticks)
  convert <- if (horizontal) graphics::grconvertX else graphics::grconvertY
  along <- function(share) convert(share, "npc")
  edges <- along(seq(0, 1, length.out = length(col) + 1))
  bar <- list(edges[-length(edges)], edges[-1])
  places <- along((ticks - zlim[1]) / diff(zlim))
  if (horizontal) {
    below <- c(3.6, 4.4, 5) * graphics::par("csi") / graphics::par("pin")[2]
    y <- graphics::grconvertY(-below, "npc")
    graphics::rect(bar[[1]], y[1], bar[[2]], y[2], col = col, border = col, xpd = NA)
    graphics::text(places, y[3], labels, cex = 0.85, xpd = NA)
  } else {
    x <- beside_panel(c(0.6, 1.5, 1.8))
    graphics::rect(x[1], bar[[1]], x[2], bar[[2]], col = col, border = col, xpd = NA)
    graphics::text(x[3], places, labels, adj = 0, cex = 0.85, xpd = NA)
  }
}

# Returns the width of a legend in inches, with its lines and marks.
legend_width <- function(legend, title) {
  width <- function(words) max(0, graphics::strwidth(words, "inches", cex = 0.8))
  max(width(legend) + 2 * graphics::par("csi"), width(title) + 0.3 * graphics::par("csi"))
}

# Widens the right margin for a long legend, to at most 40% of the figure. Returns the old margins.
make_legend_room <- function(legend, title) {
  margins <- graphics::par("mar")
  inches <- min(legend_width(legend, title), 0.4 * graphics::par("fin")[1])
  graphics::par(mar = replace(margins, 4, max(margins[4], inches / graphics::par("csi"))))
}

draw_legend <- function(legend, title = NULL, ...) {
  on_each_redraw({
    shrinkage <- min(1, graphics::par("mai")[4] / legend_width(legend, title))
    graphics::legend(
      beside_panel(0.1), graphics::grconvertY(1, "npc"), legend,
      title = title, title.adj = 0.2, bty = "n", cex = 0.8 * shrinkage, seg.len = 1.5,
      x.intersp = 0.5, xpd = NA, ...
    )
  })
}

# Returns the color of each value, or NA for a value outside `zlim`.
value_colors <- function(values, zlim, col) {
  bin <- findInterval(values, seq(zlim[1], zlim[2], length.out = length(col) + 1), TRUE)
  col[match(bin, seq_along(col))]
}

# Draws a colored cell for each of the `values`, which have a row for each size and a column for
# each threshold. Undefined scores are gray.
draw_quilt <- function(values, sizes, thresholds, labels, given = list(), add_text = FALSE) {
  col <- check_colors(given[["col"]] %||% score_colors(), "col")
  zlim <- check_limits(given[["zlim"]] %||% finite_range(values), "zlim")
  horizontal <- check_flag(given[["horizontal"]] %||% FALSE, "horizontal")
  if (horizontal) {
    old_par <- graphics::par(mar = c(6.2, 4.6, 3, 1))
    on.exit(graphics::par(old_par))
  }
  graphics::plot.new()
  graphics::plot.window(c(0, ncol(values)), c(0, nrow(values)), xaxs = "i", yaxs = "i")
  fill <- value_colors(values, zlim, col)
  fill[is.na(fill)] <- "gray85"
  graphics::rect(
    col(values) - 1, row(values) - 1, col(values), row(values), col = fill, border = fill
  )
  if (add_text) {
    is_dark <- c(0.3, 0.59, 0.11) %*% grDevices::col2rgb(fill) < 130
    text <- formatC(as.double(values), digits = 2, format = "f")
    ink <- ifelse(is_dark, "white", "black")
    graphics::text(col(values) - 0.5, row(values) - 0.5, trimws(text), col = ink, cex = 0.8)
  }
  shown <- unique(round(seq(1, nrow(values), length.out = min(nrow(values), 20))))
  graphics::axis(1, seq_len(ncol(values)) - 0.5, thresholds)
  graphics::axis(2, shown - 0.5, sizes[shown])
  graphics::box()
  on_each_redraw(draw_color_bar(zlim, col, horizontal))
  draw_titles(c(labels, xlab = "Threshold"), given)
}

# Draws a line against `x` for each column of `values`.
#
# * `bands` holds matrices of lower and upper limits.
# * `references` is a named list of the heights of horizontal lines. Each element has one height, or
#   a height for each column of `values`.
# * `kinds` numbers the lines' types and marks.
# * The x axis is logarithmic if it `is_wide`.
draw_lines <- function(x, values, names, labels, given = list(), legend_title = "Threshold",
                       bands = NULL, references = list(), marks = length(x) <= 25,
                       kinds = NULL, is_wide = is_wide_axis(x)) {
  lines <- seq_len(ncol(values))
  col <- line_colors(given, ncol(values))
  pch <- if (marks) series_marks[((kinds %||% lines) - 1) %% 7 + 1] else NA * lines
  lty <- rep_len(kinds %||% 1, ncol(values))
  ylim <- given[["ylim"]] %||% finite_range(values, unlist(bands), unlist(references))
  old_par <- make_legend_room(c(names, names(references)), legend_title)
  on.exit(graphics::par(old_par))
  graphics::plot.new()
  graphics::plot.window(range(x), check_limits(ylim, "ylim"), log = if (is_wide) "x" else "")
  sorted <- order(x)
  for (line in if (!is.null(bands)) lines) {
    draw_band(x[sorted], bands[[1]][sorted, line], bands[[2]][sorted, line], col[line])
  }
  for (kind in seq_along(references)) {
    shade <- if (length(references[[kind]]) == ncol(values)) col else "gray30"
    graphics::abline(h = references[[kind]], col = shade, lty = kind + 1)
  }
  for (line in lines) {
    graphics::lines(
      x[sorted], values[sorted, line], "o", col = col[line], pch = pch[line], lty = lty[line],
      lwd = 1.6
    )
  }
  draw_axes(x, if (marks) x)
  extra <- rep(NA, length(references))
  if (length(c(names, references)) > 0) {
    named <- seq_along(names)
    draw_legend(
      c(names, names(references)), legend_title,
      col = c(col[named], rep("gray30", length(extra))), pch = c(pch[named], extra),
      lty = c(lty[named], seq_along(extra) + 1)
    )
  }
  draw_titles(utils::modifyList(list(xlab = size_title()), labels), given)
}

draw_band <- function(x, lower, upper, col) {
  known <- !is.na(lower + upper)
  outline <- c(lower[known], rev(upper[known]))
  shade <- grDevices::adjustcolor(col, 0.2)
  graphics::polygon(c(x[known], rev(x[known])), outline, col = shade, border = shade)
}

# Returns the `dots` of a plot, with a warning for any that are neither titles nor among the `used`.
plot_arguments <- function(dots, used, has_colors = TRUE) {
  used <- c("main", "sub", "xlab", "ylab", if (has_colors) "col", used)
  names <- names(dots) %||% character(length(dots))
  unused <- names[!names %in% used]
  if (length(unused) > 0) {
    what <- ifelse(nzchar(unused), paste0("`", unused, "`"), "an argument without a name")
    warn("This plot does not use ", toString(unique(what)), ". `...` takes ", quoted(used), ".")
  }
  dots
}

# The arguments that every plot of a map takes.
map_arguments <- c("xlim", "ylim", "zlim", "breaks")
