# Draws the README's picture.
library(smoothier)
rain <- example_rain()
png("man/figures/fss.png", 1100, 330, res = 110)
par(mfrow = c(1, 3), cex = 0.8)
set <- make.SpatialVx(rain$observed, rain$forecast, obs.name = "Observed", model.name = "Forecast")
plot(set, mfrow = NULL)
plot(fss(rain$forecast, rain$observed, c(1, 5), c(1, 5, 9, 17, 33, 65)), main = "Skill by scale")
invisible(dev.off())
