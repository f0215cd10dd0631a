# This file turns text into HTML. htmltools escapes all the text, so a name or a path cannot become
# markup.

html_page <- function(title, sections) {
  tags <- htmltools::tags
  anchors <- gsub(" ", "-", tolower(names(sections)))
  links <- Map(html_text, "a", names(sections), href = paste0("#", anchors), USE.NAMES = FALSE)
  parts <- Map(anchors, names(sections), sections, USE.NAMES = FALSE, f = function(id, name, body) {
    tags$section(id = id, html_text("h2", name), body)
  })
  # The browser is told to fetch nothing.
  policy <- "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
  policy <- paste0(policy, "; script-src 'unsafe-inline'")
  head <- htmltools::tagList(
    tags$meta(charset = "utf-8"),
    tags$meta(name = "viewport", content = "width=device-width, initial-scale=1"),
    tags$meta(`http-equiv` = "Content-Security-Policy", content = policy),
    html_text("title", title), tags$link(rel = "icon", href = "data:,"),
    tags$style(report_asset("report.css"))
  )
  body <- tags$body(
    html_text("h1", title), tags$nav(links), tags$main(parts),
    tags$script(report_asset("report.js"))
  )
  c(
    "<!DOCTYPE html>", "<html lang=\"en\">", "<head>", as.character(head), "</head>",
    as.character(body), "</html>"
  )
}

report_asset <- function(name) {
  path <- system.file("report", name, package = "smoothier", mustWork = TRUE)
  htmltools::HTML(paste(readLines(path), collapse = "\n"))
}

html_text <- function(tag, text, ...) {
  htmltools::tags[[tag]](valid_text(text), ...)
}

html_list <- function(texts) {
  htmltools::tags$ul(lapply(texts, html_text, tag = "li"))
}

# Returns `text` as valid UTF-8, with bad bytes spelled out. A path need not be valid in any
# encoding.
valid_text <- function(text) {
  iconv(enc2utf8(as.character(text)), "UTF-8", "UTF-8", sub = "byte")
}

# Returns an HTML table of `texts`, a named list of columns. The table sorts by any `ranks`, which
# have numbers in the same places. The rows are pasted as text, since a tag for each cell would take
# many seconds.
html_table <- function(texts, ranks = NULL) {
  tags <- htmltools::tags
  cells <- lapply(seq_along(texts), function(column) {
    values <- as.character(texts[[column]])
    escaped <- htmltools::htmlEscape(valid_text(ifelse(is.na(values), "", values)))
    rank <- if (!is.null(ranks)) sprintf(" data-rank=\"%.10g\"", as.double(ranks[[column]]))
    paste0("<td", rank, ">", escaped, "</td>")
  })
  rows <- paste0("<tr>", do.call(paste0, cells), "</tr>", collapse = "\n")
  headings <- lapply(names(texts), function(name) {
    tags$th(scope = "col", if (is.null(ranks)) valid_text(name) else html_text("button", name))
  })
  tags$div(class = "wide table", tabindex = 0, tags$table(
    class = if (!is.null(ranks)) "sortable", tags$thead(tags$tr(headings)),
    tags$tbody(htmltools::HTML(rows))
  ))
}
