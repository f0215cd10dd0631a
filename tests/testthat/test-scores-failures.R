test_that("failures have a kind, and survive joining, labelling and subsetting", {
  skip_if_not_installed("terra")
  cases <- local_archive(4)
  unlink(cases$forecast[1])
  write_tiff(t(patchy(0)), cases$forecast[4])
  first <- expect_told(
    verify_files(cases[1:2, ], 1, c(1, 5)), warning = "1 of 2 cases failed.*missing"
  )
  second <- expect_told(
    verify_files(cases[3:4, ], 1, c(1, 5)), warning = "1 of 2 cases failed.*not on the grid"
  )
  want <- failures(first)
  expect_equal(want[c("case", "kind")], data.frame(case = 1, kind = "unreadable"))
  expect_equal(failures(rbind(first, second))$forecast, cases$forecast[c(1, 4)])
  expect_equal(failures(rbind(first[0, ], second))$kind, c("unreadable", "grid"))
  kept <- list(
    rbind(first, first), cbind(first, model = "a"), cbind(model = "a", first), first[1, ],
    first[c("size", "fss")], subset(first, size > 1)
  )
  for (table in kept) expect_equal(failures(table), want)
})

test_that("a table from arrays has no failures", {
  expect_equal(
    failures(fss(patchy(3), patchy(0), 1, 3)), data.frame(reason = character(), kind = character())
  )
})
