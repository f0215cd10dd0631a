stored <- function(name) readRDS(test_path("fixtures", "stored", name))

# A result may gain named parts and classes. This is `now` without those that `then` lacks.
released_part <- function(now, then) {
  kept <- attributes(now)[names(attributes(then))]
  if (!is.null(oldClass(then))) kept$class <- intersect(oldClass(now), oldClass(then))
  if (is.list(then) && !is.null(names(then))) {
    now <- Map(released_part, unclass(now)[seq_along(then)], unclass(then))
    kept$names <- names(now)
  }
  attributes(now) <- kept
  now
}

test_that("every argument of version 0.1.0 keeps its place and its default", {
  released <- stored("arguments.rds")
  for (name in names(released)) {
    now <- lapply(formals(getExportedValue("smoothier", name)), deparse1)
    expect_identical(now[seq_along(released[[name]])], released[[name]], label = name)
  }
})

test_that("calls written against version 0.1.0 give its results", {
  skip_if_not_installed("terra")
  for (case in stored("calls.rds")) {
    now <- released_part(eval(case$call), case$result)
    expect_equal(now, case$result, tolerance = 1e-12, label = deparse1(case$call))
  }
})

test_that("results stored by version 0.1.0 print, plot and pool", {
  withr::local_pdf(NULL)
  for (case in stored("calls.rds")) {
    result <- case$result
    expect_output(print(result))
    if (any(startsWith(class(result), "smoothier"))) expect_no_error(plot(result))
    if (inherits(result, "smoothier_scores")) expect_gt(nrow(pool_scores(result)), 0)
  }
})
