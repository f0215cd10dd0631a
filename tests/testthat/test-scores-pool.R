rain <- rain_cases(6)
scores <- verify_neighborhood(
  rain$forecast, rain$observed, c(3, 0.1 * 3), c(9, 1), first_methods
)

test_that("pooling is scoring the cases side by side", {
  side_by_side <- lapply(rain, matrix, nrow = 40)
  methods <- setdiff(first_methods, "hindcast")
  want <- verify_neighborhood(
    side_by_side$forecast, side_by_side$observed, c(0.1 * 3, 3), 1, methods
  )
  columns <- c("base_rate", names(score_columns(methods)))
  got <- pool_scores(scores)
  expect_equal(got[got$size == 1, columns], want[columns], ignore_attr = "row.names")
  expect_equal(got$cases, rep(6, 4))
})

test_that("order, dry cases, stages and CSV files change nothing", {
  withr::local_seed(1)
  want <- pool_scores(scores)
  expect_identical(pool_scores(scores[sample(nrow(scores)), ]), want)
  expect_equal(pool_scores(pool_scores(cbind(scores, half = scores$case > 3), "half")), want)
  dry <- verify_neighborhood(0 * volcano, 0 * volcano, c(3, 0.3), c(9, 1), first_methods)
  expect_equal(pool_scores(rbind(scores, dry))$fss, want$fss)
  file <- withr::local_tempfile()
  write.csv(scores[scores$case > 3, ], file, row.names = FALSE)
  expect_equal(pool_scores(rbind(scores[scores$case <= 3, ], read.csv(file))), want)
  expect_s3_class(as_scores(read.csv(file)), "smoothier_scores")
  expect_refusal(pool_scores(scores[c("threshold", "size", "fss")]), "lacks the column `cells`")
  expect_refusal(pool_scores(scores, "model"), "`by`")
})

test_that("row numbers and notes in a pooled table are not groups", {
  pooled <- pool_scores(rbind(cbind(scores, model = "a"), cbind(scores, model = "b")), "model")
  file <- withr::local_tempfile()
  write.csv(cbind(pooled, note = round(pooled$fss, 2)), file)
  expect_equal(useful_scale(read.csv(file)), useful_scale(pooled))
  uneven <- pooled[-c(1, 3), ]
  expect_equal(useful_scale(uneven), useful_scale(uneven, by = "model"))
  names(uneven)[names(uneven) == "model"] <- "scheme"
  expect_refusal(useful_scale(uneven), "`by`.*scheme")
  expect_s3_class(cbind(model = "a", scores), "smoothier_scores")
})
