# Random housekeeping on a small archive. After each step, the store must hold what a plain list
# holds. The list is scored from arrays, and knows nothing of files or SQL.
skip_if_not_installed("RSQLite")

# A new field, which has a gap one time in four.
random_field <- function() {
  values <- matrix(round(stats::rexp(48, 0.5), 1), 6)
  if (stats::runif(1) < 0.25) values[sample(48, 2)] <- NA
  values
}

# Adds, corrects or purges a file. The `world` has the `fields` of the files in its `folder`.
change_files <- function(world, source = sample(c("a", "b", "c", "radar"), 1), hour = sample(3, 1),
                         member = if (source == "radar") 1 else sample(2, 1),
                         purges = stats::runif(1) < 0.35) {
  name <- paste(source, hour, member, sep = "-")
  path <- file.path(world$folder, source, paste0(name, ".nc"))
  world$fields[[name]] <- if (!purges) random_field()
  if (purges) {
    unlink(path)
  } else {
    is_forecast <- source != "radar"
    write_hour(world$fields[[name]], path, hour, is_forecast, member = if (is_forecast) member)
  }
  world
}

fields_of <- function(world, source, hour = "") {
  names <- sort(as.character(names(world$fields)))
  unname(world$fields[names[startsWith(names, paste0(source, "-", hour))]])
}

# Returns what the list should hold of a case, given what it holds (`old`) and a `new` result.
updated_case <- function(old, new) {
  if (is.null(old)) {
    return(new)
  }
  has_same_files <- identical(old$fields, new$fields)
  is_same <- has_same_files && identical(old$gaps, new$gaps)
  has_fewer <- all(new$forecasts %in% old$forecasts) && !setequal(new$forecasts, old$forecasts)
  if (length(new$fields) < length(old$fields) || !is_same && has_same_files && has_fewer) {
    return(old)
  }
  others <- old$scores[!old$scores$threshold %in% new$scores$threshold, ]
  others$is_stale <- others$is_stale | !is_same
  replace(new, "scores", list(rbind(new$scores, others)))
}

expected_case <- function(world, call, model, hour) {
  members <- fields_of(world, model, hour)
  observed <- fields_of(world, "radar", hour)
  sharing <- if (call$common == "cells" && length(call$models) > 1) {
    unlist(lapply(call$models, fields_of, world = world, hour = hour), recursive = FALSE)
  }
  gaps <- which(Reduce(`|`, lapply(sharing, is.na), FALSE))
  scores <- fss(
    simplify2array(lapply(members, replace, gaps, NA)), replace(observed[[1]], gaps, NA),
    call$thresholds, 3, ensemble = TRUE, rule = call$rule
  )
  setup <- paste(call$rule, call$common)
  counts <- lengths(lapply(call$models, fields_of, world = world, hour = hour))
  list(
    fields = c(members, observed), gaps = gaps,
    forecasts = paste(rep(call$models, counts), sequence(counts)),
    scores = data.frame(
      setup, model, hour, threshold = call$thresholds, fss_error = scores$fss_error,
      is_stale = FALSE
    )
  )
}

# Brings the `cases` and the `failed` of the list up to date after a `call`.
expect_call <- function(world, call) {
  for (hour in 1:3) {
    has_forecast <- lengths(lapply(call$models, fields_of, world = world, hour = hour)) > 0
    has_radar <- length(fields_of(world, "radar", hour)) > 0
    is_scored <- has_radar & (isFALSE(call$common) | all(has_forecast))
    for (model in call$models[has_forecast]) {
      key <- paste(call$rule, call$common, model, hour)
      if (!has_radar) world$failed <- union(world$failed, key)
      if (is_scored) {
        new <- expected_case(world, call, model, hour)
        world$cases[[key]] <- updated_case(world$cases[[key]], new)
      }
    }
  }
  world$failed <- setdiff(world$failed, names(world$cases))
  world
}

# A random archive may have gaps and lack members, and a store may hold any earlier state of it.
says_of_archive <- c(
  warning = "cases failed.*there is no observation", warning = "not scored on the same cells",
  warning = "have fewer members"
)
says_of_store <- c(
  "^Took .* from the store", "^Replaced the stored scores", "^The store keeps its scores",
  warning = "are stale"
)

score_archive_of <- function(world) {
  call <- list(
    models = sort(sample(c("a", "b", "c"), sample(3, 1))), thresholds = sample(3, sample(2, 1)),
    rule = sample(c(">=", ">"), 1, prob = c(5, 1)), common = sample(list(FALSE, "cells"), 1)[[1]]
  )
  folders <- as.list(stats::setNames(file.path(world$folder, call$models), call$models))
  score <- function(store = NULL) {
    expect_told(
      verify_archive(
        folders, file.path(world$folder, "radar"), call$thresholds, 3, ensemble = TRUE,
        rule = call$rule, common = call$common, store = store
      ),
      "^Matched", maybe = c(says_of_archive, if (!is.null(store)) says_of_store)
    )
  }
  want <- tryCatch(score(), smoothier_error = function(error) NULL)
  if (is.null(want)) {
    return(world)
  }
  expect_equal(score(store = world$store), want)
  expect_call(world, call)
}

forget_some <- function(world) {
  held <- listed_scores(world)
  if (is.null(held)) {
    return(world)
  }
  chosen <- held[sample(nrow(held), 1), ]
  filter <- as.list(chosen[c("model", if (stats::runif(1) < 0.7) "threshold")])
  is_chosen <- function(rows) {
    rows$model == filter$model & rows$threshold %in% (filter$threshold %||% 1:3)
  }
  count <- expect_told(do.call(forget_scores, c(world$store, filter)), "^Removed")
  expect_equal(count, sum(is_chosen(held)))
  world$cases <- lapply(world$cases, function(case) {
    replace(case, "scores", list(case$scores[!is_chosen(case$scores), ]))
  })
  world$cases <- Filter(function(case) nrow(case$scores) > 0, world$cases)
  if (is.null(filter$threshold)) {
    world$failed <- grep(paste0(" ", filter$model, " "), world$failed, value = TRUE, invert = TRUE)
  }
  world
}

listed_scores <- function(world) {
  do.call(rbind, unname(lapply(world$cases, `[[`, "scores")))
}

expect_same_ledger <- function(world) {
  keys <- "CASE settings WHEN 'default' THEN '>=' ELSE '>' END || ' ' ||
    CASE WHEN details LIKE '%common%' THEN 'cells' ELSE 'FALSE' END AS setup, model,
    (valid_time - 1735689600) / 3600 AS hour"
  stored <- store_query(world$store, paste(
    "SELECT", keys, ", threshold, fss_error, stale.method IS NOT NULL AS is_stale FROM sums
    JOIN cases ON cases.id = case_id JOIN setups ON setups.id = setup_id
    JOIN levels ON levels.id = level_id LEFT JOIN stale USING (case_id, level_id)"
  ))
  stored$is_stale <- stored$is_stale == 1
  listed <- listed_scores(world) %||% stored[0, ]
  in_order <- function(rows) as.list(rows[do.call(order, rows[1:4]), ])
  expect_equal(in_order(stored), in_order(listed))
  read <- expect_told(read_scores(world$store), warning = if (any(listed$is_stale)) "stale")
  expect_equal(sort(read$fss_error), sort(listed$fss_error))
  failed <- store_query(world$store, paste(
    "SELECT", keys, "FROM failures JOIN setups ON setups.id = setup_id WHERE kind = 'unmatched'"
  ))
  expect_setequal(do.call(paste, failed), as.character(world$failed))
}

test_that("a store holds what a plain list does, through random housekeeping", {
  for (seed in seq_len(as.integer(Sys.getenv("SMOOTHIER_LEDGER_SEEDS", 2)))) {
    withr::local_seed(seed)
    world <- list(folder = withr::local_tempdir(), fields = list(), cases = list())
    world$store <- check_store(file.path(world$folder, "scores.sqlite"))
    for (source in c("a", "b", "c", "radar")) {
      for (hour in 1:2) world <- change_files(world, source, hour, purges = FALSE)
    }
    for (step in 1:50) {
      act <- sample(c(change_files, score_archive_of, forget_some), 1, prob = c(9, 10, 1))[[1]]
      world <- act(world)
      expect_same_ledger(world)
    }
    expect_gt(length(world$cases), 0)
  }
})
