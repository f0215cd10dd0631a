stored <- function(name) readRDS(test_path("fixtures", "stored", name))

# What each release had or returned, joined. The files without a commit in their name are of 0.1.0.
released <- function(kind) {
  do.call(c, lapply(paste0(kind, c("", "-e422f7d", "-34e8952"), ".rds"), stored))
}

# A result may gain named parts and classes. This is `now` without those that `then` lacks.
released_part <- function(now, then) {
  kept <- attributes(now)[names(attributes(then))]
  if (is.data.frame(kept$failures)) kept$failures <- kept$failures[
    seq_along(attr(then, "failures"))
  ]
  if (!is.null(oldClass(then))) kept$class <- intersect(oldClass(now), oldClass(then))
  if (is.list(then) && !is.null(names(then))) {
    now <- Map(released_part, unclass(now)[seq_along(then)], unclass(then))
    kept$names <- names(now)
  }
  attributes(now) <- kept
  now
}

test_that("every argument of a release keeps its place and its default", {
  functions <- released("arguments")
  Map(names(functions), functions, f = function(name, then) {
    now <- lapply(formals(getExportedValue("smoothier", name)), deparse1)
    expect_identical(now[seq_along(then)], then, label = name)
  })
})

test_that("calls written against a release give its results", {
  skip_if_not_installed("terra")
  for (case in released("calls")) {
    # A release's default intervals were too narrow. They are now given only if they are asked for.
    confint <- function(..., replicates = 2000) stats::confint(..., replicates = replicates)
    now <- released_part(suppressMessages(eval(case$call)), case$result)
    expect_equal(now, case$result, tolerance = 1e-12, label = deparse1(case$call))
  }
})

test_that("results stored by a release print, plot, pool and have a summary", {
  withr::local_pdf(NULL)
  for (case in released("calls")) {
    result <- case$result
    expect_output(print(result))
    has_plot <- any(startsWith(class(result), "smoothier")) && !is_archive(result)
    if (has_plot) expect_no_error(plot(result))
    if (inherits(result, "smoothier_scores")) {
      expect_gt(nrow(pool_scores(result, character())), 0)
      expect_output(print(summary(result)), "^Scored")
    }
  }
})

test_that("an archive's checkpoint from e422f7d gives today's scores", {
  folder <- withr::local_tempdir()
  untar(test_path("fixtures", "stored", "checkpoint-archive.tar"), exdir = folder, tar = "internal")
  score <- function(...) {
    sizes <- c("15 km", "60 km")
    verify_archive(
      example_path("model"), example_path("radar"), 1, sizes, period = "1 h", lead = 2, ...
    )
  }
  got <- evaluate_promise(score(checkpoint = file.path(folder, "checkpoint")))
  expect_match(got$messages, "Took 3 of 3", all = FALSE)
  expect_equal(got$result, suppressMessages(score()))
})

test_that("each metric reuses the checkpoint and the store of 34e8952", {
  skip_if_not_installed("RSQLite")
  withr::local_dir(local_released_caches())
  for (name in names(cached_calls)) {
    score <- function(...) evaluate_promise(cached_calls[[name]](...))
    fresh <- score()
    for (cache in list(list(checkpoint = name), list(store = "store.sqlite"))) {
      reused <- do.call(score, cache)
      expect_match(reused$messages, paste("Took 3 of 3 cases from the", names(cache)), all = FALSE)
      expect_equal(reused$result, fresh$result, tolerance = 1e-12, label = name)
      expect_identical(reused$warnings, fresh$warnings)
    }
  }
})

test_that("the store of 34e8952 gives the tables that it gave", {
  skip_if_not_installed("RSQLite")
  withr::local_dir(local_released_caches())
  tables <- readRDS("read.rds")
  for (method in names(tables)) {
    now <- read_scores("store.sqlite", methods = method)
    expect_equal(released_part(now, tables[[method]]), tables[[method]], tolerance = 1e-14)
    expect_named(now, names(tables[[method]]))
  }
})

test_that("a checkpoint of 34e8952 fills a new store", {
  skip_if_not_installed("RSQLite")
  withr::local_dir(local_released_caches())
  evaluate_promise(cached_calls$stations(checkpoint = "stations", store = "new.sqlite"))
  expect_equal(read_scores("new.sqlite"), read_scores("store.sqlite", methods = "brier"))
})
