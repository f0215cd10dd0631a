skip_if_not_installed("terra")

test_that("files score as their fields do, in sequence and on workers", {
  cases <- local_archive()
  want <- verify_files(cases, 1, c(1, 5))
  expect_equal(want$fss, archive_fss(1:4))
  expect_equal(want$lead, rep(cases$lead, each = 2))
  skip_if_not_installed("future")
  old <- future::plan()
  withr::defer(future::plan(old))
  future::plan(future::multisession, workers = 2)
  expect_identical(verify_files(cases, 1, c(1, 5)), want)
  cluster <- parallel::makeCluster(2)
  withr::defer(parallel::stopCluster(cluster))
  future::plan(future::cluster, workers = cluster)
  expect_identical(verify_files(cases, 1, c(1, 5)), want)
})

test_that("workers get our options and equal shares of what is left, and share a place's threads", {
  log <- withr::local_tempdir()
  cluster <- local_traced_cluster(bquote(saveRDS(
    list(pid = Sys.getpid(), threads = thread_count(), path = getOption("smoothier.path")),
    file.path(.(log), task)
  )))
  withr::local_options(smoothier.threads = 6, smoothier.path = "direct")
  seen <- function(cases, ...) {
    unlink(list.files(log, full.names = TRUE))
    verify_files(cases, 1, 3, ...)
    bind_columns(lapply(list.files(log, full.names = TRUE), readRDS))
  }
  cases <- local_archive(8)
  folder <- withr::local_tempdir()
  first <- seen(cases[1:4, ], checkpoint = folder)
  expect_equal(first[-1], list(threads = rep(3, 4), path = rep("direct", 4)))
  resumed <- expect_told(seen(cases, checkpoint = folder), "Took 4 of 8")
  expect_equal(as.vector(table(resumed$pid)), c(2, 2))
  expect_equal(seen(cases[1, ])$threads, 6)
  parallel::clusterEvalQ(cluster[1], Sys.setenv(SLURM_JOB_ID = "another"))
  expect_equal(seen(cases[1:4, ])$threads, rep(6, 4))
})

test_that("a dead worker costs only its unfinished cases", {
  skip_on_os("windows")
  local_traced_cluster(quote(if (2 %in% task) tools::pskill(Sys.getpid(), tools::SIGKILL)))
  got <- expect_told(verify_files(local_archive(6), 1, c(1, 5)), warning = "2 of 6 cases failed")
  expect_equal(got$fss, archive_fss(c(1, 4:6)))
  expect_equal(attr(got, "failures")$case, 2:3)
  expect_match(attr(got, "failures")$reason, "worker died")
  expect_equal(failures(got)$kind, c("worker", "worker"))
})

test_that("scoring files attaches nothing", {
  cases <- local_archive(2)
  output <- run_script(bquote({
    before <- search()
    scores <- smoothier::verify_files(.(cases), 1, 3)
    cat(identical(search(), before))
  }))
  expect_identical(output, "TRUE")
})
