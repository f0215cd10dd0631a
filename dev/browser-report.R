# Usage: Rscript browser-report.R REPORT. Writes the report that browser.py opens. The report's
# names look like markup, and one threshold has no event and so no score.
library(smoothier)
archive <- function(name) system.file("extdata", "archive", name, package = "smoothier")
models <- list(archive("model"), archive("baseline"))
names(models) <- c("<script>console.error('new')</script>", "<img src=old.png>")
radar <- list_fields(archive("radar"))[1:20, ]
scores <- suppressWarnings(verify_archive(models, radar, c(1, 999), c(3, 15, 101), period = "1 h"))
write_report(scores, commandArgs(trailingOnly = TRUE)[1], title = "</title><h1>A & B")
