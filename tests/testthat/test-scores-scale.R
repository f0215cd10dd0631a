test_that("the useful scale is the smallest size that reaches the target", {
  scores <- fss(patchy(7), patchy(0), c(1, 99), c(21, 1, 5, 9, 13, 17))
  wet <- scores[scores$threshold == 1, ]
  want <- min(wet$size[wet$fss >= 0.5 + wet$base_rate / 2])
  expect_equal(useful_scale(scores)$size, c(want, NA))
  expect_equal(useful_scale(scores, target = 0.1)$size, c(1, NA))
  expect_equal(useful_scale(scores, target = 1)$size, c(NA_real_, NA))
  expect_refusal(confint(useful_scale(scores)), "scores by case")
  models <- pool_scores(rbind(cbind(scores, model = "a"), cbind(scores, model = "b")), "model")
  expect_equal(useful_scale(models)$model, c("a", "a", "b", "b"))
})

test_that("pooling over models is not silent", {
  withr::local_seed(1)
  rain <- rain_cases(4)
  scores <- fss(rain$forecast, rain$observed, 1, c(1, 9))
  models <- rbind(cbind(scores, model = "a"), cbind(scores, model = "b"))
  expect_message(useful_scale(models), "pooled over \"model\".*by = \"model\"")
  expect_message(confint(models), "pooled over \"model\"")
  expect_message(pool_scores(models), "pooled over \"model\"")
  expect_silent(useful_scale(models, by = character()))
  expect_silent(confint(cbind(scores, model = "a", event = scores$case), case = "event"))
})
