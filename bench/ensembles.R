# The ensemble methods, with 20 members on the sweep's grid.

# The forecast, moved by up to 25 cells.
shifted_members <- function(field, count = 20) {
  moved <- function(side) (seq_len(side) + sample(-25:25, 1)) %% side + 1
  vapply(seq_len(count), function(member) field[moved(nrow(field)), moved(ncol(field))], field)
}

bench_ensembles <- function(rain) {
  members <- shifted_members(rain$forecast)
  write_table("Ensembles", list(
    spread_row(members, rain$observed), agreement_row(members, rain$observed),
    crps_row(members, rain$observed), stations_row(members, rain$observed)
  ))
  spread <- function(count) {
    few <- members[, , seq_len(count)]
    function() verify_neighborhood(few, rain$observed, thresholds, sizes, "spread", ensemble = TRUE)
  }
  finer <- kronecker(members, matrix(1, 2, 2))
  places <- random_stations(rain$observed)
  at_stations <- function(x) {
    function() verify_stations(x, places, thresholds, 2 * 0:4 + 1, ensemble = TRUE)
  }
  crps <- function() neighborhood_crps(members, rain$observed, 15, ensemble = TRUE)
  times <- best_times(rounds = 2, list(
    "spread of 10 members" = spread(10), "spread of 20 members" = spread(20),
    "stations" = at_stations(members),
    "stations, on a grid of four times the cells" = at_stations(finer),
    "CRPS in a box of 15, whole grid" = crps
  ))
  write_table("How the ensemble methods grow", table_row(work = names(times), ms = times))
}

# pysteps does the 6 pairs of 4 members, and its time is scaled to the 190 pairs of 20.
spread_row <- function(members, observed) {
  dispersion <- function(x) {
    verify_neighborhood(x, observed, thresholds, sizes, "spread", ensemble = TRUE)$dispersion_fss
  }
  few <- members[, , 1:4]
  peer <- function() {
    inputs <- list(task = "spread", members = few, thresholds = thresholds, sizes = sizes)
    found <- run_python("pysteps", inputs, NULL)
    utils::modifyList(found, list(time = found$time * 190 / 6))
  }
  ours <- function() dispersion(members)
  beside("spread, the peer's time scaled from 6 pairs", peer, ours, 1e-9, dispersion(few), 1)
}

# The peer compares in single precision, and so may miss a tie by one scale.
agreement_row <- function(members, observed) {
  whole <- lapply(list(members = members, observed = observed), function(x) round(100 * x))
  peer <- python_peer("opencv", c(whole, task = "agreement", limit = 80))
  ours <- function() agreement_scales(whole$members, whole$observed)
  beside("agreement scales to 80", peer, ours, 0.01, unlist(ours(), use.names = FALSE), 1)
}

crps_row <- function(members, observed) {
  wettest <- arrayInd(which.max(smooth_field(observed, kernel_box(65), "zero")), dim(observed))
  around <- function(center, side) min(max(center - 39, 0), side - 78) + 1:78
  crop <- Map(around, wettest, dim(observed))
  wet <- list(members = members[crop[[1]], crop[[2]], ], observed = observed[crop[[1]], crop[[2]]])
  inner <- outer(1:78 %in% 8:71, 1:78 %in% 8:71, "&")
  ours <- function() {
    scores <- neighborhood_crps(wet$members, wet$observed, 15, ensemble = TRUE, mask = inner)
    c(scores$crps, scores$divergence)
  }
  peer <- python_peer("numpy", c(wet, task = "crps", side = 15))
  beside("CRPS in a box of 15, on the wettest 64 x 64", peer, ours, 1e-9, turns = 2)
}

random_stations <- function(observed) {
  places <- data.frame(lapply(c(row = nrow(observed), column = ncol(observed)), function(side) {
    4 + sample(side - 8, 5000, TRUE)
  }))
  cbind(places, observed = observed[as.matrix(places)])
}

stations_row <- function(members, observed) {
  places <- random_stations(observed)
  boxes <- 2 * 0:4 + 1
  peer <- python_peer("numpy", list(
    task = "stations", members = members, places = as.matrix(places), thresholds = thresholds,
    sizes = boxes
  ))
  ours <- function() verify_stations(members, places, thresholds, boxes, ensemble = TRUE)
  beside("5,000 stations in boxes of 1 to 9", peer, ours, 1e-9, t(ours()[c("brier", "crps")]), 2)
}
