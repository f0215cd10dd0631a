skip_if_not_installed("RSQLite")

# A folder with a store, and functions that write a forecast and an observation into it.
local_service <- function(env = parent.frame()) {
  folder <- withr::local_tempdir(.local_envir = env)
  path <- function(...) file.path(folder, ...)
  list(
    path = path, store = path("scores.sqlite"),
    forecast = function(model, values, hour = 1, member = NULL) {
      write_hour(values, path(model, paste0(hour, "-", member, ".nc")), hour, member = member)
    },
    observed = function(values, hour = 1, source = "radar") {
      write_hour(values, path(source, paste0(hour, ".nc")), hour, is_forecast = FALSE)
    }
  )
}

test_that("fewer members or reports never replace more", {
  service <- local_service()
  members <- vapply(1:3, function(member) service$forecast("a", patchy(member), 1, member), "")
  radar <- service$observed(patchy(0))
  for (ensemble in list(TRUE, "each")) {
    score <- function(paths, ...) verify_archive(paths, radar, 1, 3, ensemble = ensemble, ...)
    store <- withr::local_tempfile()
    whole <- matched(score(members, store = store))
    fewer <- matched(score(members[-1], store = store), "keeps its scores of 1 case")
    expect_equal(fewer, matched(score(members[-1])))
    expect_equal(read_scores(store), without_failures(whole))
  }
  gauges <- data.frame(row = 2:4, column = 3, observed = 1:3, valid_time = "2025-01-01 01:00")
  score <- function(rows, ...) {
    matched(
      verify_stations(members[1], gauges[rows, ], 1, 3, store = service$store),
      says_forecast_units, ...
    )
  }
  score(1:2)
  score(1:3, "Replaced the stored scores of 1 case")
  score(3, "keeps its scores of 1 case")
  expect_equal(read_scores(service$store)$observed, 1:3)
})

test_that("a corrected file replaces its scores, and the others are named as stale", {
  service <- local_service()
  forecast <- service$forecast("a", patchy(1))
  radar <- service$observed(patchy(0))
  score <- function(...) verify_archive(forecast, radar, ..., sizes = 3)
  before <- matched(score(1:2, methods = c("fss", "fuzzy"), store = service$store))
  service$observed(patchy(4))
  corrected <- matched(
    score(1, store = service$store),
    "Replaced the stored scores of 1 case", warning = "stale.*\"fuzzy\".*threshold 1, 2"
  )
  expect_warning(read <- read_scores(service$store, methods = "fss"), "stale.*threshold 2;")
  expect_equal(read$fss, c(corrected$fss, before$fss[2]))
  expect_no_warning(read_scores(service$store, threshold = 1, methods = "fss"))

  fresh <- matched(score(1:2, methods = c("fss", "fuzzy")))
  expect_equal(matched(score(1:2, methods = c("fss", "fuzzy"), store = service$store)), fresh)
  expect_equal(expect_no_warning(read_scores(service$store)), without_failures(fresh))
})

test_that("a member that takes another's place leaves no row of that one", {
  service <- local_service()
  members <- vapply(1:3, function(member) service$forecast("a", patchy(member), 1, member), "")
  radar <- service$observed(patchy(0))
  score <- function(paths, ...) {
    matched(verify_archive(paths, radar, 1, 3, ensemble = "each", store = service$store), ...)
  }
  score(members[1:2])
  later <- score(members[2:3], "Replaced the stored scores of 1 case")
  expect_equal(read_scores(service$store), without_failures(later))
  # A case that has lost a row is scored again.
  expect_message(forget_scores(service$store, member = 2), "Removed 1 row")
  expect_equal(expect_no_warning(read_scores(service$store))$member, 3)
  expect_equal(score(members[2:3]), later)
})

test_that("a model that is added on common cells has the others scored only if those change", {
  service <- local_service()
  holed <- function(phase, cells) replace(patchy(phase), cells, NA)
  for (hour in 1:2) {
    service$forecast("a", holed(1, 1:9), hour)
    service$forecast("b", patchy(2), hour)
    service$forecast("c", holed(3, 5 * hour), hour)
    service$observed(patchy(0), hour)
  }
  score <- function(names, store = service$store) {
    models <- as.list(stats::setNames(service$path(names), names))
    verify_archive(models, service$path("radar"), 1, 3, common = "cells", store = store)
  }
  matched(score("a"))
  matched(score(c("a", "b")), "Replaced the stored scores of 2 cases")
  all <- matched(
    score(c("a", "b", "c")), "Took 2 of 6 cases.*same cells",
    "Replaced the stored scores of 2 cases"
  )
  expect_equal(all, matched(score(c("a", "b", "c"), NULL)))
  expect_equal(read_scores(service$store), without_failures(all))
  expect_null(watched(matched(score(c("a", "b", "c")), "Took 6 of 6"))$levels)
  # A retired model's scores stay, so the others keep theirs on the same cells.
  fewer <- matched(score(c("a", "b")), "Took 2 of 4.*same cells", "keeps its scores of 2 cases")
  expect_equal(fewer, matched(score(c("a", "b"), NULL)))
  expect_equal(read_scores(service$store), without_failures(all))
})

test_that("named observations lie side by side, and pool apart", {
  service <- local_service()
  forecast <- service$forecast("a", patchy(1))
  sources <- list(
    radar = service$observed(patchy(0)), "sat'1" = service$observed(patchy(2), source = "sat")
  )
  # Each of the two sources is matched by itself.
  scores <- matched(verify_archive(forecast, sources, 1, 3, store = service$store), says_matched)
  expect_equal(scores$observation, names(sources))
  expect_equal(scores$fss, vapply(c(0, 2), function(at) fss(patchy(1), patchy(at), 1, 3)$fss, 0))
  expect_equal(read_scores(service$store), without_failures(scores))
  expect_equal(pool_scores(scores)$fss, scores$fss)
  expect_equal(read_scores(service$store, observation = "sat'1")$fss, scores$fss[2])
  expect_equal(matched(neighborhood_crps(forecast, sources[1], 3))$observation, "radar")
  gauges <- data.frame(row = 2, column = 3, observed = 1, valid_time = "2025-01-01 01:00")
  at_gauges <- matched(verify_archive(forecast, list(net = gauges), 1, 3), says_forecast_units)
  expect_equal(at_gauges$observation, "net")
  expect_refusal(fss(forecast, sources, 1, 3), "one source here")
  expect_refusal(verify_archive(forecast, unname(sources), 1, 3), "a different name")
  expect_refusal(verify_archive(forecast, c(sources, list(net = gauges)), 1, 3), "must not mix")
})

test_that("a failure is stored until its case is scored, and a purge is no failure", {
  service <- local_service()
  for (hour in 1:3) service$forecast("a", patchy(1), hour)
  radar <- vapply(1:2, service$observed, "", values = patchy(0))
  writeBin(readBin(radar[2], "raw", 100), radar[2])
  score <- function() {
    models <- list(a = service$path("a"))
    matched(
      verify_archive(models, service$path("radar"), 1, 3, store = service$store),
      warning = "2 of 3 cases failed"
    )
  }
  failed <- failures(score())
  expect_equal(failed$kind, c("unreadable", "unmatched", "unmatched"))
  expect_equal(failures(read_scores(service$store)), failed)
  expect_equal(failures(read_scores(service$store, by = "model")), failed)
  expect_equal(failures(read_scores(service$store, "2025-01-01 03:00"))$kind, failed$kind[-2])
  expect_equal(nrow(failures(read_scores(service$store, "2025-01-01 04:00"))), 0)
  expect_output(print(summary(read_scores(service$store))), "3 failures")

  service$observed(patchy(0), 2)
  unlink(radar[1])
  expect_equal(nrow(failures(score())), 2)
  expect_equal(failures(read_scores(service$store))$valid_time, failed$valid_time[3])
  expect_told(forget_scores(service$store, from = "2025-01-01 03:00"), "0 rows and 1 failure")
  expect_equal(nrow(failures(read_scores(service$store))), 0)
})

test_that("a pair of files that fails is stored too", {
  service <- local_service()
  pairs <- data.frame(
    forecast = service$forecast("a", patchy(1)), observed = service$path("radar", "1.nc")
  )
  score <- function() verify_files(pairs, 1, 3, store = service$store)
  failed <- failures(expect_told(score(), warning = "1 of 1 cases failed.*missing"))
  expect_equal(failed, failures(read_scores(service$store)))
  expect_equal(nrow(failures(read_scores(service$store))), 1)
  service$observed(patchy(0))
  expect_silent(score())
  expect_equal(nrow(failures(read_scores(service$store))), 0)
})

test_that("a run that was due is a failure until it arrives", {
  service <- local_service()
  for (hour in 1:6) service$observed(patchy(0), hour)
  missing_after <- function(..., told = says_matched) {
    hours <- list(...)
    unlink(service$path(names(hours)), recursive = TRUE)
    for (model in names(hours)) {
      for (hour in hours[[model]]) service$forecast(model, patchy(1), hour)
    }
    models <- as.list(stats::setNames(service$path(names(hours)), names(hours)))
    expect_told(verify_archive(models, service$path("radar"), 1, 3, store = service$store), told)
    failed <- failures(read_scores(service$store))
    expect_true(all(failed$kind == "missing"))
    paste(failed$model, as.double(failed$reference_time) %% 86400 / 3600 + 1)
  }
  expect_equal(missing_after(a = 1:3), character())
  # The earlier files are purged, and the store remembers their runs.
  expect_equal(missing_after(a = 5:6), "a 4")
  told <- c("^Matched 5 of 5.*\"b\" lacks the first", "Took 1 of 4")
  expect_equal(missing_after(a = 4:6, b = 4:5, told = told), "b 6")
  # The hour 6 is now a double, and was an integer, so the file of that run has other bytes.
  told <- c(says_matched, "Replaced the stored scores of 1 case")
  expect_equal(missing_after(a = 6, b = 6, told = told), character())
})

test_that("only a regular series lacks times", {
  skipped <- function(hours) skipped_times(3600 * hours) / 3600
  expect_equal(skipped(c(0, 6, 18, 24)), 12)
  expect_equal(skipped(c(0, 6, 12, 24, 30, 36, 48, 60)), 54)
  expect_length(skipped(24 * c(0, 1, 40, 90)), 0)
  expect_length(skipped(c(0, 4, 10, 14)), 0)
})

test_that("a table says that min_base_rate dropped rows, and the store keeps them", {
  service <- local_service()
  scores <- matched(verify_archive(
    service$forecast("a", patchy(1)), service$observed(patchy(0)), c(1, 99), 3,
    min_base_rate = 0.01, store = service$store
  ))
  expect_equal(scores$settings, "min_base_rate = 0.01")
  expect_equal(read_scores(service$store)$settings, c("default", "default"))
})

test_that("the common cells of 34e8952 are used again, and join one setup", {
  withr::local_dir(local_released_caches())
  fresh <- matched(score_on_common_cells(c("a", "b", "c")))
  before <- read_scores("common.sqlite")
  expect_equal(store_query("common.sqlite", "PRAGMA user_version")[[1]], 1)
  for (cache in list(list(checkpoint = "common"), list(store = "common.sqlite"))) {
    reused <- watched(matched(
      do.call(score_on_common_cells, c(list(c("a", "b", "c")), cache)),
      paste("Took 9 of 9 cases from the", names(cache))
    ))
    expect_equal(reused[1:2], list(value = fresh, levels = NULL))
  }
  expect_equal(store_query("common.sqlite", "PRAGMA user_version")[[1]], 2)
  after <- read_scores("common.sqlite")
  expect_equal(after[names(after) != "settings"], before[names(before) != "settings"])
  count <- expect_told(forget_scores("common.sqlite", settings = "common cells = a/b"), "Removed 6")
  expect_equal(count, 6)
  expect_equal(read_scores("common.sqlite"), without_failures(fresh))
})

test_that("the documented SQL runs on a store of format 1 before and after its migration", {
  withr::local_dir(local_released_caches())
  statement <- "SELECT scorer, settings, details, model, reference_time, valid_time, lead, variable,
      units, period, members, path, region, threshold, forecast_threshold, size, size_unit, outline,
      member, point, station, observed, cells, hindcast_hits
    FROM sums JOIN cases ON cases.id = case_id JOIN levels ON levels.id = level_id
    JOIN setups ON setups.id = setup_id ORDER BY case_id, level_id, point"
  before <- store_query("store.sqlite", statement)
  check_store("store.sqlite")
  expect_equal(store_query("store.sqlite", "PRAGMA user_version")[[1]], 2)
  expect_identical(store_query("store.sqlite", statement), before)
  expect_gt(nrow(before), 40)
  expect_sound("store.sqlite")
})

test_that("a store of format 2 opens whole", {
  store <- withr::local_tempfile()
  file.copy(test_path("fixtures", "stored", "store-2.sqlite"), store, copy.mode = FALSE)
  score <- function(...) {
    verify_archive(
      list(a = example_path("model"), b = example_path("baseline")),
      list(radar = list_fields(example_path("radar"))[1:4, ]), 1, 3, period = "1 h",
      to = "2025-06-01 03:00", common = "cells", ...
    )
  }
  want <- matched(score(), warning = "2 of 6 cases failed")
  stored <- read_scores(store)
  expect_equal(without_failures(stored), without_failures(want))
  expect_equal(failures(stored)$valid_time, failures(want)$valid_time)
  reused <- watched(matched(score(store = store), "Took 4 of 4", warning = "2 of 6 cases failed"))
  expect_equal(reused[1:2], list(value = want, levels = NULL))
})
