# The errors of window means, and the CRPS of window maxima.

bench_errors <- function(rain) {
  write_table("Errors by scale", list(errors_row(rain), pooled_crps_row(rain)))
}

errors_row <- function(rain) {
  peer <- python_peer("opencv", c(rain, list(task = "errors", sizes = sizes)))
  ours <- function() neighborhood_errors(rain$forecast, rain$observed, sizes)
  scores <- as.data.frame(ours())[c("mean_error", "mae", "rmse", "correlation", "sd_ratio")]
  beside("errors of means at the sweep's sizes", peer, ours, 1e-9, t(scores))
}

pooled_crps_row <- function(rain) {
  members <- shifted_members(rain$forecast)
  inputs <- list(task = "pooled crps", members = members, observed = rain$observed, side = 17)
  ours <- function() {
    neighborhood_errors(members, rain$observed, 17, ensemble = TRUE, statistic = "max")$pooled_crps
  }
  beside("CRPS of maxima of 20 members in a box of 17", python_peer("opencv", inputs), ours, 1e-9)
}
