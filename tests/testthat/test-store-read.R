skip_if_not_installed("RSQLite")

# A store of two models over six days that span two months. The model "b" lacks one run.
local_week <- function(env = parent.frame()) {
  folder <- withr::local_tempdir(.local_envir = env)
  write <- function(name, ends, error, run = NULL) {
    values <- vapply(ends %% 7 + error, patchy, patchy(0))
    write_slices(values, file.path(folder, name), ends, ends - 1, run)
  }
  runs <- 24 * 28 + 12 * 0:11
  models <- list(
    a = vapply(runs, function(run) write(paste0("a", run, ".nc"), run + 1:2, 1, run), ""),
    b = vapply(runs[-3], function(run) write(paste0("b", run, ".nc"), run + 1:2, 3, run), "")
  )
  radar <- write("radar.nc", sort(c(runs + 1, runs + 2)), 0)
  store <- file.path(folder, "scores.sqlite")
  scores <- matched(verify_archive(
    models, radar, c(1, 2), c(1, 5), methods = c("fss", "mincvr"), regions = halves(),
    common = FALSE, store = store
  ))
  list(store = store, scores = scores, models = models, radar = radar)
}

warns_other_cases <- c(warning = "not scored on the same cases")

test_that("filters and pooling in SQL give what they give in R", {
  week <- local_week()
  withr::local_seed(1)
  choices <- list(model = c("a", "b"), lead = 1:2, threshold = 1:2, size = c(1, 5), region = "east")
  keys <- c("model", "lead", "date", "month", "hour", "valid_time", "reference_time", "region")
  for (round in 1:25) {
    filters <- lapply(sample(choices, sample(0:3, 1)), function(all) all[sample(length(all), 1)])
    is_chosen <- Map(function(name, value) week$scores[[name]] == value, names(filters), filters)
    want <- droplevels(without_failures(week$scores[Reduce(`&`, is_chosen, TRUE), ]))
    read <- function(...) without_failures(do.call(read_scores, c(week$store, filters, list(...))))
    got <- read()
    expect_equal(got[names(got) != "case"], want[names(want) != "case"], ignore_attr = "row.names")
    by <- sample(c(keys, "case"), sample(0:3, 1))
    pooled <- evaluate_promise(read(by = by))
    expect_equal(pooled, evaluate_promise(pool_scores(got, by)))
    expect_length(pooled$messages, 0)
    for (text in pooled$warnings) expect_match(text, warns_other_cases)
  }
  expect_equal(unique(read_scores(week$store, by = "month")$month), c("2025-01", "2025-02"))
  expect_equal(nrow(read_scores(week$store, from = "2030-01-01", by = "date")), 0)
  expect_refusal(read_scores(week$store, by = "color"), "`by`")
  expect_refusal(read_scores(week$store, model = "a'); --"), "among those in the store \\(a, b")
  expect_refusal(read_scores(week$store, member = 1), "No score in the store")
})

test_that("what is pooled by date has the intervals of its cases", {
  week <- local_week()
  limits <- function(scores) confint(scores, by = "model")[c("estimate", "lower", "upper")]
  by_date <- expect_told(read_scores(week$store, by = c("model", "date")), warns_other_cases)
  expect_gt(sum(!is.na(limits(by_date)$lower)), 4)
  expect_equal(limits(by_date), limits(week$scores))
})

test_that("members, stations and labels pool in SQL as they do in R", {
  season <- local_season()
  members <- local_ensemble_files()
  gauges <- season_gauges(c("p", "q"))
  pairs <- data.frame(forecast = season$runs[1:2], observed = season$runs[3:4], id = c("x", "y"))
  scorers <- list(
    member = function(...) fss(members$f, members$o, 1, 3, ensemble = "each", ...),
    station = function(...) verify_stations(season$runs, gauges, 1:2, 3, regions = halves(), ...),
    id = function(...) verify_files(pairs, 1, 3, ...),
    lead = function(...) neighborhood_errors(season$runs, season$radar, c(1, 3), ...)
  )
  told <- list(
    member = says_matched, station = c(says_matched, says_forecast_units), id = warns_other_times,
    lead = says_matched
  )
  for (key in names(scorers)) {
    store <- withr::local_tempfile()
    expect_told(scorers[[key]](store = store), told[[key]])
    for (by in list(key, character())) {
      expect_equal(read_scores(store, by = by), pool_scores(read_scores(store), by), label = key)
    }
  }
})

test_that("a size in km is told from a size in cells", {
  season <- local_season()
  store <- withr::local_tempfile()
  score <- function(sizes, ...) {
    matched(fss(season$runs, season$radar, 1, sizes, store = store), ...)
  }
  in_km <- score(c("3 km", "400 km"), "3 km is narrower than a cell")
  expect_equal(read_scores(store, size = 3)$size_unit, rep("km", 8))
  in_cells <- score(3)
  expect_equal(read_scores(store, size = 3), without_failures(in_cells))
  expect_equal(read_scores(store, size = "3000 m")$fss, in_km$fss[in_km$size == 3])
  expect_refusal(read_scores(store, size = "5 km"), "3 km, 400 km, 3\\)")
})

test_that("forget_scores() removes what read_scores() gives, and a later run scores it again", {
  week <- local_week()
  read <- function(...) without_failures(read_scores(week$store, ...))
  rows <- function(scores) as.list(scores[c("model", "valid_time", "region", "threshold", "fss")])
  left <- read()
  for (filters in list(list(threshold = 2, region = "west"), list(model = "b", hour = 1))) {
    chosen <- do.call(read, filters)
    expect_message(count <- do.call(forget_scores, c(week$store, filters)), "Removed")
    expect_equal(count, nrow(chosen))
    left <- left[!do.call(paste, rows(left)) %in% do.call(paste, rows(chosen)), ]
    expect_equal(rows(read()), rows(left))
  }
  count <- expect_told(forget_scores(week$store, methods = "mincvr"), "Removed")
  expect_equal(count, nrow(left))
  expect_equal(nrow(read(methods = "mincvr")), 0)
  expect_equal(rows(read()), rows(left))
  expect_refusal(forget_scores(week$store), "must say which scores")
  expect_refusal(forget_scores(week$store, model = NULL), "`model`")
  expect_refusal(forget_scores(week$store, model = "c"), "among those in the store")
  expect_refusal(forget_scores(tempfile(), model = "a"), "does not exist")
  expect_equal(expect_told(forget_scores(week$store, to = "2020-01-01"), "Removed 0 rows"), 0)

  matched(verify_archive(
    week$models, week$radar, c(1, 2), c(1, 5), methods = c("fss", "mincvr"), regions = halves(),
    common = FALSE, store = week$store
  ))
  expect_equal(read(), without_failures(week$scores))
  expect_sound(week$store)
})

test_that("a report from a store is that of its table", {
  for (package in c("ggplot2", "htmltools", "base64enc")) skip_if_not_installed(package)
  week <- local_week()
  page <- function(scores, ..., told = warns_other_cases) {
    path <- withr::local_tempfile(fileext = ".html")
    expect_told(write_report(scores, path, ...), told)
    grep("<td>written", readLines(path), value = TRUE, invert = TRUE)
  }
  from_store <- page(week$store, region = "east", threshold = 1)
  expect_match(from_store, "not scored on the same cases: 2 cases of 24", all = FALSE)
  expect_identical(from_store, page(read_scores(week$store, region = "east", threshold = 1)))
  empty <- page(week$store, from = "2030-01-01", told = NULL)
  expect_match(empty, "No case was scored", all = FALSE)
  expect_refusal(write_report(week$store, tempfile(), color = 1), "`color` is not an argument")
})
