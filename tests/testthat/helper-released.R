# These helpers repeat the calls with which an earlier release filled its checkpoints and stores.

# This list has one call of each metric on the example archive. Release 34e8952 ran the calls with a
# checkpoint each and with one store, which are in fixtures/stored/caches-34e8952.tgz.
cached_calls <- local({
  on_archive <- function(score, observed, ...) {
    arguments <- list(example_path("model"), observed, ..., period = "1 h", lead = 2)
    function(...) do.call(score, c(arguments, list(...)))
  }
  radar <- example_path("radar")
  gauges <- data.frame(
    station = c("a", "b", "c", "far"), row = c(3, 9, 20, 900), column = c(4, 12, 7, 2),
    valid_time = rep(c("2025-06-01 02:00", "2025-06-01 05:00", "2025-06-01 08:00"), each = 4),
    observed = c(0, 2, 5, 1, 1.5, NA, 0, 1, 3, 0.2, 0, 1)
  )
  list(
    fractions = on_archive("verify_archive", radar, c(4, 1), c(7, 3), methods = "hindcast"),
    crps = on_archive("neighborhood_crps", radar, c(1, 5), boundary = "periodic"),
    stations = on_archive("verify_stations", gauges, c(1, 2), c(1, 5), units = "mm"),
    roc = on_archive("neighborhood_roc", radar, 1, 3, cost_loss = c(0.1, 0.5)),
    map = on_archive("fss_map", radar, 1, 5, rule = ">"),
    agreement = on_archive("agreement_scales", radar, limit = 4, alpha = 0.4)
  )
})

local_released_caches <- function(env = parent.frame()) {
  folder <- withr::local_tempdir(.local_envir = env)
  untar(test_path("fixtures", "stored", "caches-34e8952.tgz"), exdir = folder, tar = "internal")
  folder
}

# Scores some of three models on their common cells. Release 34e8952 ran this for "a" and "b" and
# then for all three with the store common.sqlite, and for all three with the checkpoint "common".
score_on_common_cells <- function(names, ...) {
  models <- list(a = example_path("model"), b = example_path("baseline"), c = example_path("model"))
  verify_archive(
    models[names], example_path("radar"), 1, 3, period = "1 h", lead = 2, common = "cells", ...
  )
}
