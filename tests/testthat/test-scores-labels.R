test_that("a threshold's label says what makes an event", {
  label <- function(threshold, ...) {
    as.character(key_labels(data.frame(threshold, ...), "threshold", stands_alone = TRUE))
  }
  expect_equal(label(5, units = "mm", period = 24, settings = "default"), "5 mm in 24 h")
  expect_equal(label(0.5, units = "mm", period = 0.25), "0.5 mm in 15 min")
  expect_equal(label(273.15, units = "K", period = 0, settings = "rule = <"), "< 273.15 K")
  expect_equal(label(c(1, 2)), c("threshold 1", "threshold 2"))
  expect_equal(label(5, units = "mm", forecast_threshold = 4), "5 (forecast 4) mm")
  expect_equal(label(1, units = "mm", period = 1:2, lead = 1:2)[2], "1 mm since the run began")
  expect_equal(
    label(
      c(0.01, 0.12, 0.57, 0.92, 0.995), units = "mm", settings = "percentile = pooled; na = zero"
    ),
    paste(c("1st", "12th", "57th", "92nd", "99.5th"), "percentile")
  )
})

test_that("labels are in the order of their values", {
  table <- data.frame(size = c(100, 25, 1), lead = c(6, 12, 6))
  expect_equal(levels(key_labels(table, "size")), c("1 cell", "25 cells", "100 cells"))
  table$size_unit <- "km"
  expect_equal(
    levels(joint_labels(table, c("lead", "size"))),
    c("lead 6 h, 1 km", "lead 6 h, 100 km", "lead 12 h, 25 km")
  )
})
