# The `report-` files write scores as one HTML page. This file has write_report(), which chooses the
# sections and draws the plots. report-view.R gives it one way to read a table or a store,
# report-tables.R makes the text and the tables, and report-html.R makes the markup. The page's
# style sheet and script are in inst/report/.

#' Write a report of some scores
#'
#' Writes one HTML file that opens in any browser and needs no network, so you can mail it or put it
#' on a web server. It needs the packages ggplot2, htmltools and base64enc.
#'
#' | section | holds |
#' | --- | --- |
#' | Summary | what [summary()][summary.smoothier_scores] says, with any warnings |
#' | Plots | any diagram, the score against size, lead time, date and hour, and the scorecards |
#' | Scores | the pooled scores, in a table that sorts when you click a heading |
#' | Best and worst days | three of each, for each model and region |
#' | Failures | the first 500 rows of [failures()] |
#' | Settings | the methods, the settings and the version of smoothier |
#'
#' Spectra and reliability have only their diagrams, over all lead times and at three of them.
#'
#' A plot is left out if the table lacks what it needs, such as times. The plots have 95% intervals
#' if the table has five days, valid times or cases: see [confint()][confint.smoothier_scores].
#'
#' A day with few events scores well or badly by chance. So a day is ranked only if its base rate
#' is at least a tenth of that of all the days. A table without times has its cases ranked.
#'
#' @section From a store:
#' Given a store's path, this writes the report of what [read_scores()] would return, but lets
#' SQLite add up each day's cases. So a store of tens of millions of rows needs little memory.
#' Scores of fewer than five days, or without valid times, are read whole.
#'
#' @param scores Data frame from [verify_archive()], [read_scores()] or a similar function, or the
#'   path of a store.
#' @param file String. The path of the HTML file. An existing file is replaced, once the new one is
#'   complete.
#' @param ... For a store, the filters of [read_scores()], such as `from`, `to`, `model` and
#'   `methods`. `threshold` and `size` are filters then too. For a table, it must be empty.
#' @param title String. The heading of the page.
#' @param score String. The score to draw and to compare. The default is the table's first.
#' @param threshold Number. The threshold at which days are ranked. The default is the lowest.
#' @param size Number, or a [distance][distances]. The size at which days are ranked, and at which
#'   the score is drawn against lead time, date and hour. The default is the middle one.
#' @return `file`, invisibly.
#' @family verification functions
#' @examplesIf rlang::is_installed(c("ggplot2", "htmltools", "base64enc"))
#' rain <- example_rain()
#' scores <- fss(rain$forecast, rain$observed, thresholds = c(1, 5), sizes = c(1, 9, 33))
#' report <- write_report(scores, tempfile(fileext = ".html"), title = "One day of rain")
#' if (interactive()) browseURL(report)
#' @export
write_report <- function(scores, file, ..., title = "Forecast verification", score = NULL,
                         threshold = NULL, size = NULL) {
  if (missing(scores)) abort_missing("scores")
  if (!is.character(scores)) {
    check_dots(list(...))
    table_methods(scores, "scores")
  }
  check_writable(check_strings(file, "file"))
  title <- check_strings(title, "title")
  for (package in c("ggplot2", "htmltools", "base64enc")) check_installed(package, "for a report")
  # Each plot would repeat the summary's warnings, so all are gathered and given once.
  built <- with_kept_warnings({
    chosen <- Filter(Negate(is.null), list(threshold = threshold, size = size))
    view <- if (is.character(scores)) {
      do.call(store_view, c(list(scores, ...), chosen))
    } else {
      table_view(distinct_cases(as_scores(scores), "scores"))
    }
    focus <- report_focus(view$scores, score, if (!is.character(scores)) chosen)
    summary <- summary_parts(view$scores, focus$score, view$cases)
    list(summary = summary, sections = report_sections(view, summary, focus))
  })
  summary <- summary_html(c(built$value$summary, list(warnings = built$warnings)))
  write_whole_lines(html_page(title, c(list(Summary = summary), built$value$sections)), file)
  for (text in built$warnings) warn(text)
  invisible(file)
}

# Returns the `score` that a report is about, and the `threshold` and `size` that it looks at most.
report_focus <- function(scores, score, chosen) {
  list(
    score = check_main_score(score, scores, "scores"),
    threshold = chosen_value(chosen[["threshold"]], scores, "threshold"),
    size = chosen_value(chosen[["size"]], scores, "size")
  )
}

# Returns the threshold or the size that was `chosen`, as the table has it. The default is the
# lowest threshold, or the middle size.
chosen_value <- function(chosen, scores, key) {
  values <- sort(unique(scores[[key]]))
  if (is.null(chosen)) {
    # An amount says more about a day than a percentile does.
    is_amount <- is.na(setting_values(scores, "percentile"))
    if (any(is_amount)) values <- sort(unique(scores[[key]][is_amount]))
    return(values[if (key == "size") ceiling(length(values) / 2) else 1])
  }
  is_in_km <- key == "size" && identical(as.character(scores[["size_unit"]][1]), "km")
  if (is_in_km && is_distance(chosen)) chosen <- as_kilometres(chosen, key, 1)
  chosen <- check_number(chosen, key)
  matches <- values[is_near(values, chosen)]
  if (length(matches) == 0 && nrow(scores) > 0) {
    must <- paste0("be one of the table's (", some_of(plain(values) %or% "none"), ")")
    abort_argument(key, must, plain(chosen))
  }
  matches[1]
}

# Returns the sections after the summary, named by their headings.
report_sections <- function(view, summary, focus) {
  scores <- view$scores
  failures <- list(Failures = failures_html(scores))
  if (nrow(scores) == 0) {
    return(failures)
  }
  by <- c(intersect("model", names(scores)), summary_groups(scores))
  samples <- table_samples(scores, by)
  confidence <- if (samples$count >= fewest_samples) 0.95
  # Days have the intervals of their cases, in far fewer rows.
  view$samples <- if (samples$unit == "day" && !"date" %in% by) {
    pool_rows(replace(scores, "date", list(.Date(samples$position))), c(by, "date"))
  } else {
    scores
  }
  compared <- Filter(Negate(is.null), summary$differences)
  diagram <- diagram_of(methods_among(names(scores)))
  has_lines <- !isTRUE(diagram$replaces_lines)
  if (!has_lines) confidence <- NULL
  leads <- if (has_leads(view$cases)) results_by_lead(view, focus, by, confidence, compared)
  plots <- c(
    if (!is.null(diagram)) diagram_plots(diagram, view, by),
    if (has_lines) line_plots(view, focus, by, confidence, leads$line),
    scorecards(leads$differences %||% compared)
  )
  ranked <- ranked_html(scores, focus, by)
  c(
    list(Plots = lapply(unname(plots), figure_html)),
    list(Scores = scores_html(view, by, leads$pooled)),
    stats::setNames(list(ranked), paste0("Best and worst ", ranking_unit(scores), "s")),
    failures, list(Settings = settings_html(scores))
  )
}

# Returns all that a report shows by lead time, from one reading of a `view`: the rows of the
# `line` plot, the `differences` of the models that the summary `compared`, and the `pooled` scores,
# unless those are too many for a page.
results_by_lead <- function(view, focus, by, confidence, compared) {
  pairs <- lapply(compared, attr, "models")
  by <- c(by, "lead")
  keys <- c(by, columns_of(view$scores, c("level", "setting")))
  row_count <- 0
  parts <- view$in_parts("lead", function(scores) {
    if (row_count <= most_report_rows) {
      row_count <<- row_count + vctrs::vec_unique_count(plain_table(scores, keys))
    }
    pooled <- if (row_count <= most_report_rows) pool_rows(scores, by)
    one_size <- rows_where(scores[is.finite(scores$lead), ], "size", focus$size)
    list(
      line = if (nrow(one_size) > 0) line_rows(one_size, focus$score, by, confidence),
      pooled = pooled,
      differences = lapply(pairs, model_differences, scores, focus$score, setdiff(by, "model"))
    )
  })
  joined <- function(name) join_parts(lapply(parts, `[[`, name))
  differences <- lapply(seq_along(pairs), function(pair) {
    join_parts(lapply(parts, function(part) part$differences[[pair]]))
  })
  list(
    line = joined("line"), differences = with_joint_test(differences),
    pooled = if (row_count <= most_report_rows) joined("pooled")
  )
}

# Returns the `title` and the `plot` of a `diagram`. A diagram that replaces the line plots is also
# drawn at the first, the middle and the last lead time.
diagram_plots <- function(diagram, view, by) {
  figure <- function(title, scores, by) {
    list(title = title, plot = draw_diagram(diagram, scores, by, line_notes(view$cases, NULL, by)))
  }
  whole <- figure(diagram$title, if (diagram$shows_cases) view$unpooled() else view$samples, by)
  if (!diagram$replaces_lines || !has_leads(view$cases)) {
    return(list(whole))
  }
  leads <- sort(unique(view$cases$lead))
  leads <- leads[c(1, ceiling(length(leads) / 2), length(leads))]
  parts <- view$in_parts("lead", function(scores) {
    if (any(scores$lead %in% leads)) pool_rows(scores[scores$lead %in% leads, ], c(by, "lead"))
  })
  list(whole, figure(paste(diagram$title, "by lead time"), join_parts(parts), c(by, "lead")))
}

# Returns the `title` and the `plot` of the score against each key that varies in a `view`.
line_plots <- function(view, focus, by, confidence, lead_rows) {
  seconds <- valid_seconds(view$cases)
  rows_by <- function(along, confidence) {
    in_parts <- if (along == "hour") view$in_parts else table_view(view$scores)$in_parts
    join_parts(in_parts(along, size = focus$size, function(scores) {
      line_rows(with_axis(scores, along, "scores"), focus$score, c(by, along), confidence)
    }))
  }
  rows <- list(
    size = if (!is.null(focus$size)) line_rows(view$samples, focus$score, by, confidence),
    lead = lead_rows,
    date = if (length(unique(seconds %/% 86400)) > 1) rows_by("date", NULL),
    hour = if (length(unique(seconds %% 86400)) > 1) rows_by("hour", confidence)
  )
  rows <- Filter(Negate(is.null), rows)
  titles <- c(size = "size", lead = "lead time", date = "date", hour = "hour of the day")
  Map(rows, names(rows), f = function(rows, along) {
    notes <- line_notes(view$cases, rows, c(by, along))
    plot <- gg_lines(new_plot_table(rows, along, notes = notes))
    list(title = paste("By", titles[[along]]), plot = plot)
  })
}

# Returns the `title` and the `plot` of each table of differences that was `compared`.
scorecards <- function(compared) {
  lapply(compared, function(differences) {
    models <- attr(differences, "models")
    plot <- autoplot.smoothier_intervals(differences)
    list(title = paste(models[1], "against", models[2]), plot = plot)
  })
}

# Returns a figure's heading, and its plot as a PNG within the page. The image is as tall and as
# wide as its panels need.
figure_html <- function(figure) {
  built <- ggplot2::ggplot_build(figure$plot)
  layout <- built$layout$layout
  cells <- lapply(
    figure$plot$data[intersect(c("across", "down"), names(figure$plot$data))], nlevels
  )
  panel <- c(max(2, 0.5 * min(cells$across %||% 0, 16)), max(1.7, 0.24 * (cells$down %||% 0) + 0.3))
  # A diagram with square panels is larger.
  if (inherits(figure$plot$coordinates, "CoordFixed")) panel <- c(3.2, 3.4)
  inches <- pmin(pmax(c(max(layout$COL), max(layout$ROW)) * panel + c(1.6, 1.7), c(8, 4)), 150)
  path <- tempfile(fileext = ".png")
  on.exit(unlink(path))
  # Given the plot, ggsave() would build it again. The layout is delayed until the device is open,
  # since the device measures text.
  grob <- grid::delayGrob(ggplot2::ggplot_gtable(built), list(built = built))
  ggplot2::ggsave(
    path, grob, width = inches[1], height = inches[2], dpi = 150, limitsize = FALSE, bg = "white"
  )
  image <- htmltools::tags$img(
    src = base64enc::dataURI(file = path, mime = "image/png"),
    alt = paste("Plot:", valid_text(figure$title))
  )
  list(html_text("h3", figure$title), htmltools::tags$div(class = "wide", tabindex = 0, image))
}
