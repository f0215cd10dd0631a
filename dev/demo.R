# Usage: Rscript demo.R PICTURE REPORT. Smooths an image, and scores a rain field and an archive of
# files.
library(smoothier)
data(lennon, package = "fields")

rain <- example_rain()
scores <- fss(rain$forecast, rain$observed, thresholds = c(1, 5), sizes = c(1, 5, 9, 17, 33, 65))
print(scores, digits = 3)

archive <- function(name) system.file("extdata", "archive", name, package = "smoothier")
models <- list(new = archive("model"), old = archive("baseline"))
archive_scores <- verify_archive(
  models, archive("radar"), c(1, 4), c("15 km", "60 km"), period = "1 h"
)
print(summary(archive_scores))
report <- commandArgs(trailingOnly = TRUE)[2]
write_report(archive_scores, report, title = "Two models against radar")

picture <- commandArgs(trailingOnly = TRUE)[1]
png(picture, 1700, 700, res = 110)
layout(rbind(c(1, 2, 5, 5, 6, 6), c(3, 4, 5, 5, 6, 6)))
par(mar = c(0.5, 0.5, 2, 0.5))
show <- function(field, title, ...) image(field, main = title, axes = FALSE, useRaster = TRUE, ...)
show(lennon, "fields::lennon", col = gray(0:255 / 255))
show(smooth_field(lennon, kernel_gaussian(4)), "Smoothed", col = gray(0:255 / 255))
blues <- hcl.colors(64, "YlGnBu", rev = TRUE)
show(rain$observed, "Observed rain", col = blues)
show(rain$forecast, "Displaced forecast", col = blues)
par(cex = 0.9)
plot(scores, main = "Skill grows with scale")
plot(
  archive_scores[archive_scores$threshold == 1, ],
  main = "GRIB runs against NetCDF radar\n1 mm in 1 h"
)
invisible(dev.off())
cat("Wrote", picture, "and", report, "\n")
