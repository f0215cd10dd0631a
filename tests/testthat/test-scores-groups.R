through_csv <- function(scores) {
  file <- withr::local_tempfile()
  utils::write.csv(scores, file, row.names = FALSE)
  utils::read.csv(file)
}

test_that("a table ends in its units, period and settings", {
  season <- local_season()
  got <- matched(verify_archive(season$runs[1], season$radar, 1, 3, rule = ">"))
  expect_identical(utils::tail(names(got), 3), c("units", "period", "settings"))
  expect_equal(got$units, c("mm", "mm"))
  expect_equal(got$period, c(1, 1))
  expect_match(got$settings, "rule.*>")
  expect_equal(fss(small_ensemble(4), patchy(0), 1, 3, ensemble = TRUE)$members, 4)
})

test_that("other units, periods and settings pool apart, also through CSV", {
  season <- local_season()
  score <- function(...) matched(verify_archive(season$runs, season$radar, 0.25, 3, ...))
  usual <- score()
  others <- list(
    units = score(units = "cm"), period = score(period = "2 h"), settings = score(rule = "<")
  )
  for (name in names(others)) {
    tables <- list(usual, others[[name]])
    want <- vapply(tables, function(rows) 1 - sum(rows$fss_error) / sum(rows$fss_reference), 0)
    values <- c(usual[[name]][1], others[[name]][[name]][1])
    joined <- do.call(rbind, tables)
    for (table in list(joined, as_scores(through_csv(joined)))) {
      got <- pool_scores(table)
      expect_equal(nrow(got), 2)
      expect_equal(got$fss[match(values, got[[name]])], want)
      got <- confint(table, by = character(), replicates = 100)
      expect_equal(got$estimate[match(values, got[[name]])], want)
      expect_setequal(useful_scale(table, by = character())[[name]], values)
    }
  }
})

test_that("a table of an earlier release joins and pools with a new one", {
  old <- readRDS(test_path("fixtures", "stored", "scores.rds"))
  new <- verify_neighborhood(patchy(3), patchy(1), 1, c(1, 5), first_methods)
  want <- 1 - (old$fss_error + new$fss_error) / (old$fss_reference + new$fss_reference)
  for (joined in list(rbind(old, new), rbind(new, old), through_csv(rbind(old, new)))) {
    expect_equal(pool_scores(joined)$fss, want)
  }
})

test_that("a user's own column named units stays as it is", {
  skip_if_not_installed("terra")
  got <- verify_files(cbind(local_archive(1), units = "ours"), 1, 3)
  expect_equal(as.list(got)[names(got) == "units"], list(units = "ours"))
})
