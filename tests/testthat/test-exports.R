run_exports <- function(x) {
  calls <- export_calls(x)
  lapply(Map(do.call, names(calls), calls), result_values)
}

test_that("whatever holds a field, every export gives the clean field's result", {
  skip_if_not_installed("tibble")
  skip_if_not_installed("units")
  x <- clean_field()
  want <- run_exports(x)
  holders <- list(
    integer = array(as.integer(x), dim(x)), logical = x > 0, table = as.table(x),
    frame = as.data.frame(x), tibble = tibble::as_tibble(as.data.frame(x)),
    trailing = array(x, c(dim(x), 1)), named = array(x, dim(x), list(1:8, letters[1:6])),
    units = units::set_units(x, "mm")
  )
  for (holder in names(holders)) expect_equal(run_exports(holders[[holder]]), want, label = holder)
  expect_refusal(fss(holders$units, units::set_units(x, "m"), 1, 3), "same units, not mm and m")
})

test_that("compact sequences are fields and thresholds", {
  compact <- structure(1:48, dim = c(8, 6))
  expect_identical(smooth_field(compact, kernel_box(3)), smooth_field(compact + 0, kernel_box(3)))
  expect_identical(fss(compact, compact + 1, 3:4, 1), fss(compact + 0, compact + 1, c(3, 4), 1))
})

test_that("unsorted and repeated thresholds and sizes give the same rows", {
  clean <- fss(patchy(5), patchy(0), 1:2, c(1, 5))
  expect_identical(fss(patchy(5), patchy(0), c(2, 1, 2), c(5, 5, 1))$fss, rev(clean$fss))
  set <- make.SpatialVx(patchy(0), patchy(5), thresholds = c(2, 1, 2))
  got <- hoods2d(set, "fss", levels = c(5, 5, 1))$fss$values
  expect_equal(unname(got), matrix(clean$fss, 2)[c(2, 2, 1), c(2, 1, 2)])
})

test_that("a field of NA gives NA, or zeros where the originals do", {
  x <- matrix(NA, 8, 6)
  expect_identical(smooth_field(x, kernel_disk(9), na = "fill"), x + 0)
  expect_identical(kernel2dsmooth(x, "sobel"), matrix(0, 8, 6))
  expect_warning(
    scores <- verify_neighborhood(x, x, 0.5, 3, first_methods, percentile = TRUE), "No cell is left"
  )
  expect_true(all(is.na(scores[names(score_columns(first_methods))])))
  expect_true(all(is.nan(hoods2d(make.SpatialVx(x, x), "fss", levels = 3)$fss$values)))
})

# Evaluates a call with random arguments, which may give any message or warning of the package's
# classes. R 4.2 adds one warning of its own when the package takes the remainder of a huge number.
any_package_condition <- function(code) {
  expect_told(muffle_foreign(code, "loss of accuracy in modulus"), maybe = c(".", warning = "."))
}

test_that("random arguments give a result or a smoothier_error", {
  withr::local_seed(1)
  withr::local_pdf(NULL)
  withr::local_dir(withr::local_tempdir())
  x <- clean_field()
  oddities <- list(
    NULL, NA, NA_real_, NaN, Inf, -Inf, -1, 0, 0.5, 1, 2L, 3, 40, 1e9, 1e300, 1e-300, TRUE, FALSE,
    "", "a", NA_character_, "periodic", "disk", "<", c(2, 3), c(1, NA), numeric(), character(), 1i,
    list(), list(1, "a"), list(x, x), factor("a"), as.raw(1), Sys.Date(), max, globalenv(),
    quote(a), x, t(x), x * NA, x / 0, x * 1e308, x - 0.5, x + 1i, matrix(0, 0, 3), matrix(1),
    matrix("a"), matrix(list(1)), array(1, c(8, 6, 2)), array(1, c(8, 6, 2, 2)), array(1:3), iris,
    data.frame(), as.data.frame(x), small_set(), fss(x, x, 1, 3), fss(x, x, 1, 3)[0, ]
  )
  scores <- hoods2d(small_set(), levels = c(1, 3))
  radar <- example_path("radar", c("202506010030.nc", "202506010100.nc"))
  calls <- c(export_calls(x), list(
    kernel2dsmooth = list(x = x, W = Fourier2d(x, c(9, 9))), identity2dsmooth = list(x = x),
    hoods2dPlot = list(x = scores$fss$values, args = scores), fss2dPlot = list(x = scores$fss),
    upscale2dPlot = list(object = upscale2d(small_set(), levels = 3), type = "ts"),
    verify_files = list(
      cases = data.frame(forecast = "f", observed = "o"), thresholds = 1, sizes = 3
    ),
    verify_archive = list(
      forecast = example_path("model", "2025060100.grib2"), observed = radar, thresholds = 1,
      sizes = 3, period = "1 h"
    ),
    list_fields = list(paths = radar), read_fields = list(paths = radar),
    set_periods = list(fields = list_fields(radar), period = "30 min"),
    read_case = list(
      forecast = example_path("model", "2025060100.grib2"), observed = radar,
      valid_time = "2025-06-01 01:00", period = "1 h"
    ),
    read_scores = list(store = "none.sqlite"), kernel_circle = list(radius = 2),
    forget_scores = list(store = "none.sqlite", model = "a"),
    write_met_stat = list(scores = fss(x, x, 1, 3), file = "scores.stat"),
    write_report = list(scores = fss(x, x, 1, 3), file = "report.html"),
    install_smoothie_shim = list(lib = NA)
  ))
  expect_setequal(names(calls), getNamespaceExports("smoothier"))
  faults <- character()
  for (index in rep(seq_along(calls), as.integer(Sys.getenv("SMOOTHIER_FUZZ_ROUNDS", 60)))) {
    name <- names(calls)[index]
    arguments <- calls[[index]]
    # A valid `lib` would start an installation, and a `checkpoint` would make a folder.
    choices <- setdiff(c(names(arguments), names(formals(name))), c("...", "lib", "checkpoint"))
    changed <- sample(choices, min(sample(2, 1), length(choices)))
    picks <- sample(length(oddities), length(changed))
    arguments[changed] <- oddities[picks]
    attempt <- function() any_package_condition(do.call(name, arguments, quote = TRUE))
    tryCatch(utils::capture.output(invisible(attempt())), error = function(error) {
      message <- conditionMessage(error)
      if (!inherits(error, "smoothier_error") || grepl("bug", message)) {
        faults <<- c(faults, paste(name, toString(changed), toString(picks), message))
      }
    })
  }
  expect_identical(faults, character())
})
