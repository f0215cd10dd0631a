test_that("paths, tables of pairs and arrays give the same result", {
  season <- local_season()
  layers <- function(phases) vapply(phases, patchy, patchy(0))
  radar <- write_slices(layers(1:2), withr::local_tempfile(), 1:2, 0:1)
  pairs <- data.frame(forecast = season$runs[1], observed = radar)
  calls <- list(
    fss = function(...) fss(..., thresholds = 1, sizes = c(1, 5))$fss,
    methods = function(...) {
      got <- verify_neighborhood(..., thresholds = 1, sizes = 3, methods = first_methods)
      as.list(got)[sum_columns(first_methods)]
    },
    crps = function(...) as.list(neighborhood_crps(..., sizes = 3))[c("crps", "divergence")],
    roc = function(...) neighborhood_roc(..., threshold = 1, size = 3)[c("curve", "area", "value")],
    map = function(...) as.array(fss_map(..., threshold = 1, size = 3))
  )
  for (name in names(calls)) {
    score <- calls[[name]]
    want <- score(layers(3:4), layers(1:2))
    from_paths <- matched(score(season$runs[1], season$radar))
    expect_equal(from_paths, want, label = paste(name, "of paths"))
    from_list <- matched(score(list_fields(season$runs[1]), radar))
    expect_equal(from_list, want, label = paste(name, "of a list"))
    expect_equal(score(pairs), want, label = paste(name, "of pairs"))
  }
})

test_that("a ROC and a map from pairs keep their failures", {
  skip_if_not_installed("terra")
  cases <- local_archive(2)
  unlink(cases$observed[2])
  for (verify in list(neighborhood_roc, fss_map)) {
    got <- expect_told(verify(cases, threshold = 1, size = 3), warning = "1 of 2 cases failed")
    expect_equal(failures(got)$observed, cases$observed[2])
    expect_equal(result_values(got), result_values(verify(patchy(4), patchy(1), 1, 3)))
  }
})
