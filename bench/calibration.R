# How often confint() is right. A century of each climate of weather.R is scored by the engine and
# cut into seasons. The true value of a score is that of the whole century, for both equal models.

season_lengths <- c(5, 10, 30, 90, 365)

# Returns a function for each kind of metric, which scores a `forecast` of some `observed` fields,
# and the `scores` of that kind.
calibrated_metrics <- function(observed) {
  days <- dim(observed)[3]
  gauges <- expand.grid(row = c(6, 12, 18), column = c(6, 12, 18), case = seq_len(days))
  gauges$observed <- observed[as.matrix(gauges)]
  list(
    list(
      scores = c("fss", "mincvr_ets", "mincvr_bias", "pragmatic_bs", "pragmatic_bss"),
      score = function(forecast) {
        verify_neighborhood(forecast, observed, c(1, 3), c(1, 7), c("fss", "mincvr", "pragmatic"))
      }
    ),
    list(
      scores = c("mean_error", "mae", "rmse", "correlation", "sd_ratio"),
      score = function(forecast) neighborhood_errors(forecast, observed, c(1, 7))
    ),
    list(scores = "crps", score = function(forecast) neighborhood_crps(forecast, observed, 3)),
    list(scores = "brier", score = function(forecast) {
      pool_scores(verify_stations(forecast, gauges, 1, 3), "case")
    })
  )
}

# Returns a row for each season of this `length`, level and score. `tables` has the scores of each
# model by case.
season_outcomes <- function(tables, scores, length) {
  truth <- pool_scores(rbind(tables$a, tables$b), character())
  seasons <- lapply(tables, function(table) {
    table <- table[table$case <= length * min(1500, max(table$case) %/% length), ]
    cbind(table, season = (table$case - 1) %/% length, valid_time = .Date(table$case))
  })
  interval <- function(versus) confint(seasons$a, scores, versus = versus, by = "season")
  single <- interval(NULL)
  true_values <- rep_len(t(as.matrix(as.data.frame(truth)[scores])), nrow(single))
  worse <- interval(seasons$worse)
  data.frame(
    days = length, season = single$season, score = factor(single$score, scores),
    covers = single$lower <= true_values & true_values <= single$upper,
    p_equal = interval(seasons$b)$p, finds_worse = (worse$p <= 0.05 & worse$gain > 0) %in% TRUE
  )
}

climate_outcomes <- function(climate) {
  weather <- simulate_weather(36500, climate)
  outcomes <- lapply(calibrated_metrics(weather$observed), function(metric) {
    tables <- lapply(weather$forecasts, metric$score)
    do.call(rbind, lapply(season_lengths, season_outcomes, tables = tables, scores = metric$scores))
  })
  do.call(rbind, outcomes)
}

# Prints a row for each value of `by`, with some `rates` for each length of season, in percent.
write_rates <- function(title, outcomes, by, rates) {
  cells <- tapply(seq_len(nrow(outcomes)), outcomes[c(by, "days")], function(rows) {
    paste(round(100 * rates(outcomes[rows, ])), collapse = " / ")
  })
  line <- function(words) cat("|", paste(words, collapse = " | "), "|\n")
  cat("\n### ", title, "\n\n", sep = "")
  line(c(by, paste(colnames(cells), "days")))
  line(rep("---", ncol(cells) + 1))
  for (name in rownames(cells)) line(c(name, cells[name, ]))
}

bench_calibration <- function(rain) {
  outcomes <- do.call(rbind, lapply(names(climates), function(name) {
    cbind(climate = name, climate_outcomes(climates[[name]]))
  }))
  cell_rates <- function(rows) {
    c(
      mean(rows$covers, na.rm = TRUE), mean(rows$p_equal <= 0.05, na.rm = TRUE),
      mean(rows$finds_worse)
    )
  }
  card_alarms <- function(rows) {
    is_any_clear <- function(p) any(stats::p.adjust(p, "BH") <= 0.05, na.rm = TRUE)
    mean(tapply(rows$p_equal, rows$season, is_any_clear))
  }
  write_rates("Coverage / false alarms / power, by score", outcomes, "score", cell_rates)
  write_rates(
    "Coverage / false alarms / power / cards with a false alarm, by climate", outcomes, "climate",
    function(rows) c(cell_rates(rows), card_alarms(rows))
  )
  storms <- outcomes[outcomes$climate == "storms", ]
  write_rates("Coverage in storms", storms, "score", function(rows) cell_rates(rows)[1])
}
