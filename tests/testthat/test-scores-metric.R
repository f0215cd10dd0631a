# A metric that the package has never seen. It has no threshold, its sums have one more key, and one
# of its scores is a mean over cases.
local_toy_metric <- function(env = parent.frame()) {
  compute <- function(case, spec) {
    counts <- ask_engine(engine_crps, case)
    sums <- list(
      cells = rep(counts$cells, each = 2), toy_cases = rep(1, 2 * length(counts$cells)),
      toy_total = c(rbind(1, 10) %*% (counts$crps_total / counts$cells))
    )
    with_level_keys(sums, case, spec, within = list(part = c(1, 10)))
  }
  loss <- new_score("Toy loss", function(sums) sums$toy_total / sums$toy_cases, c(0, Inf), 0)
  method <- new_method(c("toy_total", "toy_cases"), list(toy_loss = loss), c("size", "part"))
  toy <- new_metric("toy", compute, value_settings(), list(toy = method))
  register_metrics(c(package_metrics(), list(toy)))
  withr::defer(register_metrics(package_metrics()), env)
  function(forecast, observed, sizes, ...) {
    score_table(run_arguments("toy", forecast, observed, NULL, sizes, list(...)))
  }
}

test_that("a new metric pools, has intervals, and is summarized, plotted and reported", {
  toy <- local_toy_metric()
  arguments <- list(example_models(), example_path("radar"), c(1, 5), period = "1 h")
  scores <- matched(do.call(toy, arguments))
  crps <- matched(do.call(neighborhood_crps, arguments))
  expect_equal(scores$toy_loss, rep(crps$crps, each = 2) * scores$part)

  pooled <- pool_scores(scores, "model")
  expect_equal(pooled$part, rep(c(1, 10), 4))
  means <- tapply(crps$crps, list(crps$size, crps$model), mean)
  expect_equal(pooled$toy_loss, rep(c(means), each = 2) * pooled$part)
  expect_equal(expect_told(confint(scores, by = "model"), says_one_day)$estimate, pooled$toy_loss)
  better <- colnames(means)[which.min(colSums(means))]
  expect_match(summary(scores)$verdicts[[1]][2], paste(better, "is better"))

  skip_if_not_installed("ggplot2")
  withr::local_pdf(NULL)
  expect_no_error(plot(scores))
  expect_equal(ggplot2::autoplot(scores, type = "size")$data$estimate, pooled$toy_loss)
  skip_if_not_installed("htmltools")
  report <- write_report(scores, withr::local_tempfile(fileext = ".html"))
  expect_match(readLines(report), "Toy loss", all = FALSE)
})

test_that("a new metric is kept in a store of an earlier release, and in a checkpoint", {
  skip_if_not_installed("RSQLite")
  toy <- local_toy_metric()
  withr::local_dir(local_released_caches())
  score <- function(sizes, ...) {
    toy(example_path("model"), example_path("radar"), sizes, period = "1 h", ...)
  }
  fresh <- matched(score(c(1, 5)))
  expect_equal(nrow(read_scores("store.sqlite", methods = "toy")), 0)
  matched(score(5, store = "store.sqlite"))
  expect_equal(matched(score(c(1, 5), store = "store.sqlite", checkpoint = "toy")), fresh)
  for (cache in list(list(store = "store.sqlite"), list(checkpoint = "toy"))) {
    expect_equal(matched(do.call(score, c(list(c(1, 5)), cache)), "Took 18 of 18"), fresh)
  }
  stored <- read_scores("store.sqlite", methods = "toy")
  expect_equal(stored, structure(fresh, failures = NULL))
  expect_equal(nrow(read_scores("store.sqlite", methods = "crps")), 6)
})

test_that("a score is better toward the end of its range at which its ideal lies", {
  scores <- c("fss", "pragmatic_bss", "mincvr_far", "crps", "upscale_bias", "dispersion_fss")
  expect_equal(vapply(scores, score_direction, 0, USE.NAMES = FALSE), c(1, 1, -1, -1, 0, 0))
})

test_that("a user's column is a key in summaries and plots, whatever its name", {
  skip_if_not_installed("ggplot2")
  skip_if_not_installed("htmltools")
  withr::local_pdf(NULL)
  scores <- matched(fss(example_models(), example_path("radar"), 1, c(3, 9), period = "1 h"))
  labelled <- function(name) {
    halves <- ifelse(scores$case %% 2 == 0, "even", "odd")
    cbind(scores, stats::setNames(data.frame(halves), name))
  }
  drawn <- function(plot) {
    lapply(ggplot2::ggplot_build(plot)$data, function(layer) list(layer$PANEL, layer$group))
  }
  views <- function(name) {
    table <- labelled(name)
    by <- c("model", name)
    summary <- summary(table)
    list(
      drawn(ggplot2::autoplot(table)), drawn(ggplot2::autoplot(useful_scale(table, by = by))),
      drawn(ggplot2::autoplot(expect_told(confint(table, by = by), says_one_day))),
      drawn(ggplot2::autoplot(summary$differences[[1]])), unname(summary$scales[-1]),
      sub("^\\S+ ", "", summary$verdicts[[1]])
    )
  }
  plain <- views("half")
  expect_equal(nrow(plain[[5]]), 2)
  for (name in c("target", "score", "estimate", "lower", "color", "position", "text", "crps")) {
    expect_equal(views(name), plain, label = name)
  }
  report <- write_report(labelled("sample"), withr::local_tempfile(fileext = ".html"))
  expect_match(readLines(report), "odd", all = FALSE)
})
