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
    result <- expect_told(eval(case$call), maybe = c(says_matched, says_pooled_over_lead))
    now <- released_part(result, case$result)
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
  got <- matched(score(checkpoint = file.path(folder, "checkpoint")), "Took 3 of 3")
  expect_equal(got, matched(score()))
})

# One of the four gauges in `cached_calls` is off the grid in each of the three cases.
warns_off_grid <- c(warning = paste0(
  "^4 of 12 stations failed, and are listed by failures\\(\\)[.] In row 4, it is off the grid[.]$"
))

test_that("each metric reuses the checkpoint and the store of 34e8952", {
  skip_if_not_installed("RSQLite")
  withr::local_dir(local_released_caches())
  for (name in names(cached_calls)) {
    told <- if (name == "stations") warns_off_grid
    fresh <- matched(cached_calls[[name]](), told)
    for (cache in list(list(checkpoint = name), list(store = "store.sqlite"))) {
      took <- paste("Took 3 of 3 cases from the", names(cache))
      reused <- matched(do.call(cached_calls[[name]], cache), took, told)
      expect_equal(reused, fresh, tolerance = 1e-12, label = name)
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
  matched(
    cached_calls$stations(checkpoint = "stations", store = "new.sqlite"),
    "Took 3 of 3 cases from the checkpoint", warns_off_grid
  )
  expect_equal(read_scores("new.sqlite"), read_scores("store.sqlite", methods = "brier"))
})
