# The covariance of two fields in each band, by matrices of cosines.
naive_power <- function(first, second = first, spacing = c(1, 1)) {
  basis <- function(n) sqrt(c(1, rep(2, n - 1)) / n) * cospi(outer(1:n - 1, 1:n - 0.5) / n)
  cosines <- function(x) basis(nrow(x)) %*% x %*% t(basis(ncol(x)))
  sides <- dim(first) * spacing
  waves <- sqrt(((row(first) - 1) / sides[1])^2 + ((col(first) - 1) / sides[2])^2) * min(sides)
  bands <- pmax(floor(waves[-1] + 0.5 + 1e-9), 1)
  unname(rev(c(tapply((cosines(first) * cosines(second))[-1], bands, sum)))) / length(first)
}

globe_of <- function(values, lat, lon) {
  as_field(outer(lat * pi / 180, lon * pi / 180, values), lon, lat, "EPSG:4326")
}

test_that("the cosine spectrum is SciPy's", {
  expect_equal(power_spectrum(scramble(37, 23, 3))$forecast_power, outside_values("cosine powers"))
})

test_that("spectra equal the naive ones, at any shape and spacing", {
  withr::local_seed(1)
  for (trial in 1:25) {
    shape <- sample(2:40, 2)
    spacing <- sample(3, 2, replace = TRUE)
    f <- random_field(shape[1], shape[2])
    o <- f + random_field(shape[1], shape[2])
    got <- power_spectrum(f + 101325, o, resolution = paste(spacing, "km"))
    powers <- list(naive_power(f, f, spacing), naive_power(o, o, spacing))
    expect_equal(got$forecast_power, powers[[1]])
    expect_equal(got$observed_power, powers[[2]])
    expect_equal(got$coherence, naive_power(f, o, spacing) / sqrt(powers[[1]] * powers[[2]]))
    expect_equal(got$error_power, naive_power(f - o, f - o, spacing))
    expect_equal(got$size, 2 * min(shape * spacing) / rev(seq_len(nrow(got))))
    expect_equal(sum(got$forecast_power), mean((f - mean(f))^2))
  }
})

test_that("gaps, masks and regions take the mean of the other cells", {
  f <- patchy(3)
  o <- replace(patchy(0), 200:260, NA)
  filled <- function(x, kept) replace(x, !kept, mean(x[kept]))
  got <- expect_told(power_spectrum(f, o), "Over 5%")
  expect_equal(got$forecast_power, naive_power(filled(f, !is.na(o))))
  expect_silent(power_spectrum(f, replace(patchy(0), 1:20, NA)))
  zeroed <- replace(o, is.na(o), 0)
  expect_equal(power_spectrum(f, o, na = "zero")$observed_power, naive_power(zeroed))
  halves <- list(north = row(f) <= 12, south = row(f) > 12)
  got <- expect_told(power_spectrum(f, o, regions = halves), "Over 5%")
  south <- filled(o, halves$south & !is.na(o))
  expect_equal(got$observed_power[got$region == "south"], naive_power(south))
})

test_that("an ensemble has its members' mean, and a flat field has no power", {
  members <- small_ensemble()
  each <- power_spectrum(members, patchy(0), ensemble = "each")
  whole <- power_spectrum(members, patchy(0), ensemble = TRUE)
  expect_equal(whole$forecast_power, rowMeans(apply(members, 3, naive_power)))
  expect_equal(pool_scores(each)$coherence, whole$coherence)
  flat <- power_spectrum(patchy(0) * 0 + 0.1, patchy(0))
  expect_true(all(flat$forecast_power == 0 & is.na(flat$coherence)))
  expect_refusal(power_spectrum(replace(patchy(0), 1, Inf)), "`forecast`.*\\[1, 1\\]")
  expect_refusal(power_spectrum(patchy(0), replace(patchy(0), 2, -Inf)), "`observed`.*\\[2, 1\\]")
})

test_that("spherical harmonics are ducc0's, up to the highest degree of each kind of grid", {
  latitudes <- list(
    GL = outside_values("GL latitudes"), F1 = seq(80, -80, -20), CC = seq(90, -90, -22.5),
    DH = seq(90, -67.5, -22.5)
  )
  for (name in names(latitudes)) {
    values <- matrix(outside_values(paste(name, "field")), length(latitudes[[name]]))
    lon <- 360 * (seq_len(ncol(values)) - 1) / ncol(values)
    want <- outside_values(paste(name, "powers"))
    got <- power_spectrum(as_field(values, lon, latitudes[[name]], "EPSG:4326"))
    expect_equal(got$forecast_power, want, tolerance = 1e-12, label = name)
    expect_equal(got$size, 2 * pi * 6371 / rev(seq_along(want)))
    repeated <- as_field(cbind(values, values[, 1]), c(lon, 360), latitudes[[name]], "EPSG:4326")
    expect_equal(power_spectrum(repeated)$forecast_power, want)
  }
})

test_that("a harmonic of high degree stays in its degree", {
  for (lat in list(seq(90, -90, -0.5), seq(89.5, -89.5, -0.5))) {
    wave <- globe_of(function(lat, lon) cos(lat)^300 * cos(300 * lon), lat, seq(0, 359.5, 0.5))
    powers <- rev(power_spectrum(wave)$forecast_power)
    expect_equal(powers[300], prod(1:300 / (1:300 + 0.5)) / 2, tolerance = 1e-11)
    expect_lt(sum(powers[-300]), 1e-22)
  }
})

test_that("a globe from files has the spectrum of its array, and fills gaps by area", {
  lat <- seq(85, -85, -10)
  lon <- seq(0, 350, 10)
  field <- globe_of(function(lat, lon) sin(lat)^2 + cos(lat) * sin(lon), lat, lon)
  field[3, 5] <- NA
  path <- write_slices(as.array(field), withr::local_tempfile(), run = 0, lon = lon, lat = lat)
  areas <- cospi(lat / 180)[row(field)]
  filled <- replace(field, is.na(field), stats::weighted.mean(c(field), areas, na.rm = TRUE))
  from_file <- matched(power_spectrum(path), warns_no_period)
  expect_equal(from_file$forecast_power, power_spectrum(filled)$forecast_power)
})

test_that("the effective resolution is where a known filter halves the power", {
  withr::local_seed(1)
  noise <- matrix(stats::rnorm(256^2), 256)
  blurred <- smooth_field(noise, kernel_gaussian(2), boundary = "reflect")
  text <- function(forecast) summary(power_spectrum(forecast, noise))$tables[[1]][[1]]
  expect_equal(as.double(sub(" cells", "", text(blurred))), 4 * pi / sqrt(log(2)), tolerance = 0.04)
  expect_identical(c(text(noise), text(noise / 2)), c("2 cells or less", "over 512 cells"))
})

test_that("a summary gives the range of the wavelengths, and not a list of them", {
  rain <- example_rain(c(32, 32))
  spectrum <- power_spectrum(rain$forecast, rain$observed)
  shortest <- signif(min(spectrum$size), 3)
  expect_output(print(summary(spectrum)), paste0("Wavelengths: ", shortest, ".* to 64 cells[.]"))
})

test_that("spectra of an archive are stored, pooled, plotted and reported", {
  for (package in c("RSQLite", "ggplot2", "htmltools")) skip_if_not_installed(package)
  withr::local_pdf(NULL)
  store <- withr::local_tempfile()
  score <- function(...) power_spectrum(example_models(), ..., period = "1 h", store = store)
  scores <- matched(score(example_path("radar")))
  expect_identical(unique(scores$size_unit), "km")
  expect_equal(matched(score(example_path("radar")), "Took 36 of 36"), scores)
  expect_equal(read_scores(store), scores, ignore_attr = "failures")
  pooled <- pool_scores(scores, "model")
  expect_equal(read_scores(store, by = "model"), pooled, ignore_attr = "failures")
  expect_refusal(read_scores(store, size = 9), "none")
  intervals <- expect_told(confint(scores, by = "model"), says_one_day)
  expect_equal(intervals$estimate, pooled$power_ratio)

  drawn <- ggplot2::autoplot(scores)$data
  expect_setequal(drawn$color, c("new", "old", "Observed"))
  expect_equal(min(drawn$size), min(pooled$size[pooled$resolved_cells > 0]))
  expect_lt(min(pooled$size), min(drawn$size))
  expect_match(ggplot2::autoplot(scores, score = "coherence", type = "size")$labels$x, "Wavelength")
  report <- readLines(write_report(store, withr::local_tempfile()))
  expect_match(report, "Spectra by lead time", all = FALSE)
  expect_match(report, "Effective resolution", all = FALSE)

  lone <- matched(score())
  expect_true(all(is.na(lone$power_ratio)))
  expect_equal(nrow(read_scores(store)), nrow(scores) + nrow(lone))
  expect_no_error(print(ggplot2::autoplot(lone)))
})
