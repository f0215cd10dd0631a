test_that("no field is copied, and none is changed", {
  skip_if_not(capabilities("profmem"))
  x <- random_field(400)
  original <- x + 0
  log <- withr::local_tempfile()
  utils::Rprofmem(log, threshold = 4 * length(x))
  kernel2dsmooth(x, "sobel")
  smooth_field(x, kernel_disk(9))
  shuman_smooth(x, times = 48)
  fss(x, x, 0.5, 3)
  utils::Rprofmem(NULL)
  expect_length(grep("^[0-9]", readLines(log)), 3)
  expect_identical(x, original)
})

test_that("a failed allocation is an error", {
  skip_on_os(c("windows", "mac", "solaris"))
  output <- run_script(prefix = "ulimit -v 1500000; OPENBLAS_NUM_THREADS=1", quote({
    library(smoothier)
    attempt <- function(code) cat(tryCatch(code, smoothier_error = conditionMessage), "\n")
    attempt(Fourier2d(volcano, c(16000, 16000)))
    attempt(kernel_disk(8000))
    attempt(fss(volcano, volcano, 1, 25001, boundary = "periodic"))
    attempt(hoods2dsmooth(volcano, 1e9))
    compact <- 1:4e8
    dim(compact) <- c(2e4, 2e4)
    attempt(fss(volcano, compact, 1, 3))
    attempt(smoothier:::engine_result(smoothier:::engine_quantiles(compact, 1, list(threads = 1))))
  }))
  expect_length(output, 6)
  expect_match(output[1:3], "not enough memory")
  expect_match(output[4], "`lambda`")
  expect_match(output[5], "could not load the cells of `observed`: cannot allocate")
  expect_match(output[6], "could not load the cells of `x`: cannot allocate")
})

test_that("the bindings survive a collection at every allocation", {
  skip_on_cran()
  x <- pattern(5, 4)
  settings <- engine_settings()
  request <- new_request(x, x + 1, list(3, 3), list(c(3L, 3L), 1.5, diag(3) / 3), ">=")
  methods <- engine_methods(first_methods, c(0.1, 0.1, 0.1))
  members <- array(c(x, x + 1), c(5, 4, 2))
  ensemble <- new_request(
    x, members, list(3, 3), box_windows(c(1, 3)), ">=", boundary = rep("renormalize", 2)
  )
  single <- new_request(x, x + 1, list(3, 3), box_windows(3), ">=")
  points <- list(case = 1, row = 2, column = 3, observed = 1)
  modes <- list(statistic = "median", probability = 0.5, na = "omit", min_present = 0)
  modes$boundary <- c("renormalize", "periodic")
  path <- path_bytes(normalizePath(test_path("fixtures", "weather", "bureau.nc")))
  terms <- list(part = 1, layer = 1, factor = 1, shift = 0, source = path)
  terms[c("component", "is_precipitation", "is_decibels", "shares_gaps")] <- list(1, 0, 0, 0)
  recipe <- list(
    terms = terms, target = 1, regrid = NULL, missing = numeric(), thresholds = NULL,
    ahead = list(source = list(), layer = numeric())
  )
  recipe$coordinates <- recipe$ahead
  single$regions <- list(pack_regions(list(x > 3), 1, list(NULL))[[1]]$cells
  )
  withr::defer(engine_close_files())
  calls <- function() {
    read <- engine_assemble(recipe, TRUE, settings)
    on.exit(engine_release(read$layers))
    gains <- engine_kernel_spectrum(list(c(1, 2), 1), c(8, 8), settings)
    list(
      engine_smooth(x, diag(3), list(boundary = c("zero", "zero"), na = "omit"), settings),
      engine_filter(engine_field_spectrum(x, c(8, 8), settings), c(5, 4), gains, 7, settings),
      engine_shuman(x / 0, 0.5, 1, "edge", settings), engine_disk(2, settings),
      engine_score(request, methods, settings), engine_upscale(request, NULL, settings),
      engine_score_fractions(x, x, x, NULL, methods, settings), engine_compare(request, settings),
      engine_histogram(request, settings), engine_probability(request, "any", settings),
      engine_quantiles(x, 0.3, settings), engine_expand(seq_len(5)),
      engine_pack(list(x, x > 3), c(2, 1), settings), engine_codes(x, 9, settings),
      engine_enclose(list(list(cbind(c(0, 0, 0, 2), c(2, 2, 2, 0)))), diag(2), 2, FALSE, settings),
      engine_table_score(list(1, 2, 3, 4), "ets", TRUE, settings),
      engine_focal(x, c(3L, 3L), modes, settings), engine_crps(ensemble, settings),
      engine_stations(ensemble, points, settings), engine_agreement(ensemble, 0.5, settings),
      engine_skill_map(single, settings), engine_list_files(path, settings),
      read$grid, engine_cells(read$layers, settings),
      engine_locate(read$grid, cbind(read$grid$x[2], read$grid$y[3]), settings),
      engine_compose(list(c(1, 1), c(0, 1), c(1, 2)), list(1, 0, 2), settings)
    )
  }
  want <- calls()
  for (result in utils::tail(want, 10)) expect_no_error(engine_result(result))
  old <- compiler::enableJIT(0)
  gctorture(TRUE)
  got <- calls()
  gctorture(FALSE)
  compiler::enableJIT(old)
  expect_identical(got, want)
})
