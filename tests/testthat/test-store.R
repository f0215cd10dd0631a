skip_if_not_installed("RSQLite")

test_that("a run computes only what is new, and returns what it would without a store", {
  season <- local_season()
  store <- withr::local_tempfile()
  arguments <- list(
    forecast = list(a = season$runs[1:3]), observed = season$radar, thresholds = 1, sizes = c(5, 3),
    regions = halves()[2]
  )
  step <- function(..., told = NULL) {
    arguments[...names()] <<- list(...)
    got <- watched(matched(do.call(verify_archive, c(arguments, store = store)), told))
    expect_equal(got$value, matched(do.call(verify_archive, arguments)))
    got
  }
  expect_equal(step()$levels, rep(2, 6))
  expect_equal(step(told = "Took 6 of 6")[-1], list(levels = NULL, listed = character()))
  got <- step(forecast = list(a = season$runs), told = "Took 6 of 8")
  expect_equal(got[-1], list(levels = c(2, 2), listed = "6.nc"))
  expect_equal(step(thresholds = c(2, 1))$levels, rep(2, 8))
  expect_equal(step(sizes = c(1, 3))$levels, rep(2, 8))
  expect_equal(step(regions = halves())$levels, rep(4, 8))
  got <- step(forecast = list(b = season$runs, a = season$runs), told = "Took 8 of 16")
  expect_equal(got$levels, rep(8, 8))
  write_slices(array(patchy(9), c(dim(patchy(0)), 2)), season$runs[1], 1:2, 0:1, 0)
  got <- step(told = c("Took 12 of 16", "Replaced.* 4 cases", warning = "2 cases are stale"))
  expect_equal(got[-1], list(levels = rep(8, 4), listed = "0.nc"))
  expect_length(step(methods = c("mincvr", "hindcast"))$levels, 16)
  expect_null(step(methods = c("fss", "mincvr"), told = "Took 16 of 16")$levels)
  expect_length(step(rule = ">")$levels, 16)
  expect_null(step(rule = ">=", told = "Took 16 of 16")$levels)
  expect_equal(step(regions = list(west = halves()$west, east = halves()$west))$levels, rep(4, 16))
})

test_that("every scorer and source is kept, and tables are read back whole", {
  season <- local_season()
  members <- local_ensemble_files()
  gauges <- season_gauges(c("007", "x'); --"))
  pairs <- data.frame(
    forecast = season$runs[1:2], observed = season$runs[3:4], day = as.Date("2025-01-01") + 0:1,
    id = c("p", "q")
  )
  archive <- function(score, ...) {
    function(store) score(season$runs, season$radar, ..., store = store)
  }
  tables <- list(
    archive(
      verify_archive, 1:2, c("100 km", "400 km"), methods = first_methods, regions = halves()
    ),
    archive(fss, list(forecast = 2:3, observed = c(1, 1)), 3), archive(neighborhood_crps, c(1, 3)),
    function(store) fss(members$f, members$o, 1, 3, ensemble = "each", store = store),
    function(store) verify_files(pairs, 1, 3, store = store),
    function(store) verify_stations(season$runs, gauges, 1:2, 3, regions = halves(), store = store)
  )
  others <- list(archive(neighborhood_roc, 1, 3), archive(fss_map, 1, 3))
  told <- rep(list(says_matched), length(c(tables, others)))
  told[[1]] <- c(says_matched, "100 km is narrower than a cell")
  told[[5]] <- warns_other_times
  told[[6]] <- c(says_matched, says_forecast_units)
  for (index in seq_along(c(tables, others))) {
    score <- c(tables, others)[[index]]
    store <- withr::local_tempfile()
    want <- expect_told(score(NULL), told[[index]])
    expect_equal(expect_told(score(store), told[[index]]), want)
    again <- watched(expect_told(score(store), told[[index]], "^Took .* from the store"))
    expect_equal(again[1:2], list(value = want, levels = NULL))
    if (index <= length(tables)) {
      got <- read_scores(store)
      columns <- setdiff(names(want), c("row", "column", if (index == 5) "case"))
      expect_equal(got[columns], droplevels(without_failures(want))[columns])
    }
  }
})

test_that("stored scores outlive their files, are chosen, and are kept apart by their settings", {
  season <- local_season()
  store <- withr::local_tempfile()
  name <- "a'; DROP TABLE cases; --"
  score <- function(...) {
    matched(
      verify_archive(
        stats::setNames(list(season$runs), name), season$radar, 1:2, 3, ..., store = store
      )
    )
  }
  want <- without_failures(score())
  expect_identical(read_scores(store), want)
  expect_equal(read_scores(store, "2025-01-01 03:00", "2025-01-01 04:00")$fss, want$fss[5:8])
  expect_equal(read_scores(store, hour = 2, threshold = 2, model = name)$fss, want$fss[4])
  expect_equal(nrow(read_scores(store, "2030-01-01")), 0)
  expect_refusal(read_scores(store, model = "b"), "`model` must be among those in the store")
  expect_refusal(read_scores(store, color = "b"), "`color` is not an argument")

  score(methods = "fuzzy", hour = 1)
  expect_message(expect_identical(read_scores(store), want), "Only some rows.*fuzzy")
  expect_equal(nrow(read_scores(store, methods = c("fss", "fuzzy"))), 2)
  masked <- score(mask = halves()$west)
  unlink(unlist(season))
  pooled <- pool_scores(read_scores(store, methods = "fss"))
  expect_equal(pooled$fss, c(pool_scores(want)$fss, pool_scores(masked)$fss))
  expect_match(pooled$settings[3], "^mask = ")
})

test_that("a result that is kept whole is not taken for regions of other names", {
  season <- local_season()
  store <- withr::local_tempfile()
  area <- function(names, store) {
    regions <- stats::setNames(halves(), names)
    matched(
      neighborhood_roc(season$runs, season$radar, 1, 3, regions = regions, store = store)
    )$area
  }
  area(c("a", "b"), store)
  expect_equal(area(c("b", "a"), store), area(c("b", "a"), NULL))
})

test_that("cases and their sums are found through indexes", {
  season <- local_season()
  store <- withr::local_tempfile()
  matched(verify_archive(list(a = season$runs), season$radar, 1:2, 3, store = store))
  plans <- NULL
  explain <- function(db, statement, values) {
    if (grepl("FROM (cases|sums|chosen)", statement)) {
      plan <- DBI::dbGetQuery(db, paste("EXPLAIN QUERY PLAN", statement), params = values)
      plans <<- c(plans, plan$detail)
    }
  }
  local_trace("query", as.call(list(explain, quote(db), quote(statement), quote(values))))
  read_scores(store, from = "2025-01-01", threshold = 1)
  read_scores(store, model = "a", by = "lead")
  expect_match(grep(" (cases|sums)", plans, value = TRUE), "^SEARCH")
})

test_that("a file that is not a store is refused and left as it is", {
  other <- withr::local_tempfile()
  db <- DBI::dbConnect(RSQLite::SQLite(), other)
  DBI::dbWriteTable(db, "cases", data.frame(x = 1))
  DBI::dbDisconnect(db)
  season <- local_season()
  score <- function(store) verify_archive(season$runs, season$radar, 1, 3, store = store)
  for (path in c(other, withr::local_tempfile(lines = "notes"), season$radar)) {
    before <- tools::md5sum(path)
    expect_error(score(path), "another kind of file", class = "smoothier_store")
    expect_identical(tools::md5sum(path), before)
  }
  expect_refusal(score(tempdir()), "is a folder")
  expect_refusal(score(file.path(tempfile(), "a")), "folder that does not exist")
  expect_refusal(read_scores(tempfile()), "does not exist")
  expect_refusal(fss(patchy(0), patchy(1), 1, 3, store = other), "`store` is not an argument")
  store <- check_store(withr::local_tempfile())
  with_store(store, function(db) execute(db, "PRAGMA user_version = 3"), writes = TRUE)
  expect_refusal(score(store), "format 3, which needs a newer")
  cut_short(store, 20000)
  expect_refusal(read_scores(store), "could not be read")
})

test_that("a kill in the middle of a write loses no committed case", {
  skip_on_os("windows")
  season <- local_season()
  store <- withr::local_tempfile()
  call <- bquote(
    smoothier::verify_archive(.(season$runs), .(season$radar), 1:300 / 100, c(1, 3, 5))
  )
  with_store_at <- function(...) as.call(c(as.list(call), list(store = store, ...)))
  first <- matched(eval(with_store_at(hour = 1:2)))
  before <- tools::md5sum(store)
  run_script(bquote({
    # A small cache makes SQLite write into the file before it commits.
    kill <- quote(if (table == "sums") tools::pskill(Sys.getpid(), tools::SIGKILL))
    spill <- quote(DBI::dbExecute(db, "PRAGMA cache_size = 2"))
    trace("upsert", spill, exit = kill, where = asNamespace("smoothier"), print = FALSE)
    .(with_store_at())
  }))
  expect_true(file.exists(paste0(store, "-journal")))
  expect_false(tools::md5sum(store) == before)
  expect_equal(read_scores(store), without_failures(first))
  expect_sound(store)
  expect_equal(matched(eval(with_store_at()), "Took 2 of 8"), matched(eval(call)))
})

test_that("a full disk costs a warning, and no score or committed case", {
  season <- local_season()
  store <- withr::local_tempfile()
  call <- bquote(
    smoothier::verify_archive(
      .(season$runs), .(season$radar), 1:300 / 100, c(1, 3, 5), store = .(store)
    )
  )
  first <- matched(eval(as.call(c(as.list(call), hour = 1))))
  output <- run_on_full_disk(bquote(cat("rows", nrow(.(call)))), file.size(store) %/% 512 + 16)
  expect_match(toString(output), "rows 7200.*7 of 8 cases were scored but not kept")
  expect_equal(read_scores(store), without_failures(first))
  expect_sound(store)
  expect_equal(matched(eval(call), "Took 1 of 8"), matched(eval(call[names(call) != "store"])))
})

test_that("runs at the same time keep all their cases", {
  skip_on_os("windows")
  season <- local_season()
  store <- withr::local_tempfile()
  score <- function(thresholds, ...) verify_archive(season$runs, season$radar, thresholds, 3, ...)
  withr::local_options(smoothier.threads = 1)
  # An expectation in a forked process is lost, so each process returns what it was told.
  outcomes <- parallel::mclapply(1:3, function(threshold) {
    evaluate_promise(for (hour in 1:8) score(c(threshold, 4), hour = hour, store = store))
  }, mc.cores = 2, mc.preschedule = FALSE)
  for (outcome in outcomes) {
    # A process may have to wait for another's lock.
    messages <- grep("^Waiting for up to", trimws(outcome$messages), value = TRUE, invert = TRUE)
    expect_equal(messages, rep("Matched 1 of 1 cases.", 8))
    expect_length(outcome$warnings, 0)
  }
  expect_sound(store)
  expect_equal(read_scores(store), without_failures(matched(score(1:4))))
})

test_that("what a worker finished before it died is kept, with or without a checkpoint", {
  skip_on_os("windows")
  season <- local_season()
  score <- function(...) verify_archive(season$runs, season$radar, 1, 3, ...)
  want <- matched(score())
  for (checkpoint in list(NULL, withr::local_tempdir())) {
    store <- withr::local_tempfile()
    local({
      local_traced_cluster(quote(if (2 %in% task) tools::pskill(Sys.getpid(), tools::SIGKILL)))
      got <- matched(score(store = store, checkpoint = checkpoint), warning = "3 of 8 cases failed")
      expect_equal(failures(got)$kind, rep("worker", 3))
    })
    expect_equal(read_scores(store)$fss, want$fss[c(1, 5:8)])
    expect_equal(
      watched(matched(score(store = store, checkpoint = checkpoint), "Took 5 of 8"))[1:2],
      list(value = want, levels = rep(1, 3))
    )
  }
})

test_that("a store of format 1 opens whole, and its cases are used again", {
  store <- withr::local_tempfile()
  file.copy(test_path("fixtures", "stored", "store-1.sqlite"), store, copy.mode = FALSE)
  west <- col(matrix(0, 60, 72)) <= 30
  gauges <- data.frame(
    station = c("a", "b"), row = c(20, 40), column = 30, observed = c(0, 2),
    valid_time = "2025-06-01 02:00"
  )
  scorers <- list(fss = function(store) {
    verify_archive(
      list(new = example_path("model")), example_path("radar"), c(1, 4), c(1, 5),
      methods = c("fss", "mincvr"), period = "1 h", hour = 2:3,
      regions = list(west = west, east = !west), store = store
    )
  }, brier = function(store) {
    verify_stations(example_path("model"), gauges, 1, 3, period = "1 h", hour = 2, store = store)
  })
  for (method in names(scorers)) {
    told <- if (method == "brier") says_forecast_units
    want <- matched(scorers[[method]](NULL), told)
    got <- read_scores(store, methods = c(method, if (method == "fss") "mincvr"))
    expect_equal(got, without_failures(want)[setdiff(names(want), c("row", "column"))])
    reused <- watched(matched(scorers[[method]](store), told, "^Took .* from the store"))
    expect_equal(reused[1:2], list(value = want, levels = NULL))
  }
})

test_that("a run with no file to read has failures, and no fault in its store", {
  cases <- data.frame(forecast = tempfile(), observed = tempfile())
  got <- expect_told(
    verify_files(cases, 1, 3, store = withr::local_tempfile()), warning = "1 of 1 cases failed"
  )
  expect_equal(failures(got)$kind, "unreadable")
})

test_that("another program's lock gets a message, and a wait that can be ended", {
  season <- local_season()
  store <- withr::local_tempfile()
  call_at <- function(hour) {
    bquote(
      smoothier::verify_archive(
        .(season$runs), .(season$radar), 1, 3, hour = .(hour), store = .(store)
      )
    )
  }
  matched(eval(call_at(1)))
  other <- DBI::dbConnect(RSQLite::SQLite(), store)
  withr::defer(DBI::dbDisconnect(other))
  open_query <- function() {
    result <- DBI::dbSendQuery(other, "SELECT * FROM files")
    DBI::dbFetch(result, 1)
    result
  }
  result <- open_query()
  end_query <- function(note) {
    if (grepl("another program", conditionMessage(note))) DBI::dbClearResult(result)
  }
  matched(withCallingHandlers(eval(call_at(2)), message = end_query), "^Waiting.*another program")
  expect_equal(nrow(read_scores(store)), 2)

  result <- open_query()
  withr::defer(DBI::dbClearResult(result))
  # A call that has given up once does not wait again.
  session$locked_store <- list(path = normalizePath(store), time = proc.time()[["elapsed"]])
  scores <- matched(eval(call_at(3)), warning = "not kept.*locked by another program")
  expect_equal(nrow(scores), 1)

  output <- run_interruptible(bquote({
    press_ctrl_c <- function(note) {
      if (grepl("another program", conditionMessage(note))) {
        tools::pskill(Sys.getpid(), tools::SIGINT)
      }
    }
    tryCatch(
      withCallingHandlers(.(call_at(3)), message = press_ctrl_c),
      interrupt = function(condition) cat("ended\n")
    )
  }))
  expect_true("ended" %in% output)
  expect_sound(store)
})
