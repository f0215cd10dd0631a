# Synthetic weather for the calibration of intervals: a field a day of a few round storms, and three
# models of it. The models "a" and "b" are equally good, and "worse" errs half as much again.

# `persistence` is the correlation from one day to the next, of the weather and of each model's
# errors. `tail` is the standard deviation of the logarithm of a day's intensity. Spells of days
# have no rain at all, for the share `dry` of the time.
climates <- list(
  showers = list(persistence = 0.2, tail = 0.3, dry = 0),
  spells = list(persistence = 0.5, tail = 0.5, dry = 0.4),
  storms = list(persistence = 0.7, tail = 0.8, dry = 0)
)

# Returns a standard normal series whose neighbors have the correlation `persistence`.
persistent_noise <- function(count, persistence) {
  shocks <- stats::rnorm(count, sd = sqrt(1 - persistence^2))
  c(stats::filter(shocks, persistence, "recursive", init = stats::rnorm(1)))
}

# Returns an array with a layer for each day. Each of the `storms` has a value for each day of its
# `row`, `column`, `radius` and `peak`.
storm_fields <- function(storms, side) {
  rain <- 0
  for (storm in storms) {
    profile <- function(centers) exp(-(outer(centers, seq_len(side), `-`) / storm$radius)^2 / 2)
    down <- t(storm$peak * profile(storm$row))
    across <- t(profile(storm$column))
    rain <- rain + down[rep(seq_len(side), side), ] * across[rep(seq_len(side), each = side), ]
  }
  # Drizzle below 0.2 is dry, as a radar would have it.
  array(pmax(rain - 0.2, 0), c(side, side, length(storms[[1]]$peak)))
}

# Returns the `observed` fields of so many `days` of a `climate`, and the `forecasts` of each model.
simulate_weather <- function(days, climate, side = 24) {
  daily <- function() persistent_noise(days, climate$persistence)
  wetness <- daily()
  is_wet <- stats::pnorm(wetness) > climate$dry
  storms <- replicate(3, simplify = FALSE, list(
    row = stats::runif(days, 1, side), column = stats::runif(days, 1, side),
    radius = 2 * exp(0.3 * climate$tail * wetness + 0.2 * stats::rnorm(days)),
    peak = 3 * is_wet * exp(climate$tail * wetness + 0.4 * stats::rnorm(days))
  ))
  difficulty <- daily()
  forecast <- function(error) {
    reach <- 1.5 * error * exp(0.3 * difficulty + 0.3 * daily())
    bias <- 0.2 * error * daily()
    storm_fields(side = side, lapply(storms, function(storm) {
      storm$row <- storm$row + reach * stats::rnorm(days)
      storm$column <- storm$column + reach * stats::rnorm(days)
      storm$peak <- storm$peak * exp(bias + 0.2 * error * stats::rnorm(days))
      storm
    }))
  }
  errors <- c(a = 1, b = 1, worse = 1.5)
  list(observed = storm_fields(storms, side), forecasts = lapply(errors, forecast))
}
