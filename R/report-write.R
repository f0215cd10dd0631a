#' Write a report of some scores
#'
#' Writes one HTML file that opens in any browser and needs no network, so you can mail it or put it
#' on a web server. It needs the packages ggplot2, htmltools and base64enc.
#'
#' | section | holds |
#' | --- | --- |
#' | Summary | what [summary()][summary.smoothier_scores] says, with any warnings |
#' | Plots | the score against size, lead time, date and hour, and a scorecard of each comparison |
#' | Scores | the pooled scores, in a table that sorts when you click a heading |
#' | Best and worst days | three of each, for each model and region |
#' | Failures | the first 500 rows of [failures()] |
#' | Settings | the methods, the settings and the version of smoothier |
#'
#' A plot is left out if the table lacks what it needs, such as times. The plots have 95% intervals
#' if the table has five days, valid times or cases: see [confint()][confint.smoothier_scores].
#'
#' A day with few events scores well or badly by chance. So a day is ranked only if its base rate
#' is at least a tenth of that of all the days. A table without times has its cases ranked.
#'
#' @param scores Data frame from [verify_archive()], [read_scores()] or a similar function.
#' @param file String. The path of the HTML file. An existing file is replaced, once the new one is
#'   complete.
#' @param ... Must be empty.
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
  check_dots(list(...))
  table_methods(scores, "scores")
  score <- check_main_score(score, scores, "scores")
  check_writable(check_strings(file, "file"))
  title <- check_strings(title, "title")
  for (package in c("ggplot2", "htmltools", "base64enc")) check_installed(package, "for a report")
  focus <- list(
    score = score, threshold = chosen_level(threshold, scores, "threshold"),
    size = chosen_level(size, scores, "size")
  )
  scores <- as_scores(scores)
  summary <- summary(scores, score = score)
  # The summary has the warnings, which each plot would repeat.
  said <- with_kept_warnings(report_sections(distinct_cases(scores, "scores"), summary, focus))
  summary$warnings <- union(summary$warnings, said$warnings)
  write_whole_lines(html_page(title, c(list(Summary = summary_html(summary)), said$value)), file)
  for (text in summary$warnings) warn(text)
  invisible(file)
}

# The threshold or the size that was `chosen`, as the table has it.
chosen_level <- function(chosen, scores, key) {
  levels <- sort(unique(scores[[key]]))
  if (is.null(chosen)) {
    # An amount says more about a day than a percentile does.
    is_amount <- is.na(setting_values(scores, "percentile"))
    if (any(is_amount)) levels <- sort(unique(scores[[key]][is_amount]))
    return(levels[if (key == "size") ceiling(length(levels) / 2) else 1])
  }
  is_in_km <- key == "size" && identical(as.character(scores[["size_unit"]][1]), "km")
  if (is_in_km && is_distance(chosen)) chosen <- as_kilometres(chosen, key, 1)
  chosen <- check_number(chosen, key)
  found <- levels[abs(levels - chosen) <= 1e-9 * abs(chosen)]
  if (length(found) == 0 && nrow(scores) > 0) {
    must <- paste0("be one of the table's (", some_of(plain(levels) %or% "none"), ")")
    abort_argument(key, must, plain(chosen))
  }
  found[1]
}

# Those after the summary, named by their headings.
report_sections <- function(scores, summary, focus) {
  failures <- list(Failures = failures_html(scores))
  if (nrow(scores) == 0) {
    return(failures)
  }
  by <- c(intersect("model", names(scores)), summary_groups(scores))
  ranked <- ranked_html(scores, focus, by)
  c(
    list(Plots = lapply(report_plots(scores, summary, focus, by), figure_html)),
    list(Scores = scores_html(scores, by)),
    stats::setNames(list(ranked), paste0("Best and worst ", ranking_unit(scores), "s")),
    failures, list(Settings = settings_html(scores))
  )
}

# Each has a `title`, and its ggplot.
report_plots <- function(scores, summary, focus, by) {
  level <- if (table_samples(scores, by)$count >= fewest_samples) 0.95
  seconds <- valid_seconds(scores)
  has_days <- length(unique(seconds %/% 86400)) > 1
  has_hours <- length(unique(seconds %% 86400)) > 1
  axes <- c(
    "size" = "size", "lead time" = if (has_leads(scores)) "lead", "date" = if (has_days) "date",
    "hour of the day" = if (has_hours) "hour"
  )
  one_size <- scores[scores$size == focus$size, ]
  lines <- Map(axes, names(axes), f = function(along, name) {
    table <- if (along == "size") scores else one_size
    prepared <- prepare_scores(table, focus$score, along, by, if (along != "date") level)
    list(title = paste("By", name), plot = gg_lines(prepared))
  })
  compared <- Filter(Negate(is.null), summary$differences)
  if (has_leads(scores)) {
    pairs <- lapply(compared, attr, "models")
    compared <- pair_differences(scores, pairs, focus$score, c(setdiff(by, "model"), "lead"))
  }
  scorecards <- lapply(compared, function(differences) {
    models <- attr(differences, "models")
    plot <- gg_scorecard(prepare_scorecard(differences, NULL))
    list(title = paste(models[1], "against", models[2]), plot = plot)
  })
  unname(c(lines, scorecards))
}

# The plot as a PNG within the page, as tall and as wide as its panels need.
figure_html <- function(figure) {
  layout <- ggplot2::ggplot_build(figure$plot)$layout$layout
  cells <- lapply(
    figure$plot$data[intersect(c("across", "down"), names(figure$plot$data))], nlevels
  )
  panel <- c(max(2, 0.5 * min(cells$across %||% 0, 16)), max(1.7, 0.24 * (cells$down %||% 0) + 0.3))
  inches <- pmin(pmax(c(max(layout$COL), max(layout$ROW)) * panel + c(1.6, 1.7), c(8, 4)), 150)
  path <- tempfile(fileext = ".png")
  on.exit(unlink(path))
  ggplot2::ggsave(
    path, figure$plot, width = inches[1], height = inches[2], dpi = 150, limitsize = FALSE
  )
  image <- htmltools::tags$img(
    src = base64enc::dataURI(file = path, mime = "image/png"),
    alt = paste("Plot:", valid_text(figure$title))
  )
  list(html_text("h3", figure$title), htmltools::tags$div(class = "wide", tabindex = 0, image))
}
