# Scores tasks, and keeps what goes wrong with one from costing the others.

# A job holds what all tasks share: the `plan`, the checked options, and the name of the function
# that takes a task's request and its plan, and returns its sums. If it `adds_maps`, those are
# fields, and are added up as they come.
new_job <- function(plan, options, scorer = "request_sums", adds_maps = FALSE) {
  grid <- options[["grid"]]
  regrid <- options[["regrid"]]
  if (!is.null(regrid)) {
    regrid <- check_choice(regrid, "regrid", c("mean", "nearest"))
    grid <- grid %||% "observed"
  }
  missing <- options[["missing"]]
  stated <- if (!is.null(plan$threshold_units)) as.character(attr(plan$threshold_units, "units"))
  job <- list(
    plan = plan, scorer = scorer, adds_maps = adds_maps,
    variable = check_variable(options$variable, plan$ensemble),
    missing = if (length(missing) > 0) sort(unique(check_numbers(missing, "missing"))),
    level = if (!is.null(options$level)) per_side(options$level, "level", check_one_level),
    units = check_units(options[["units"]] %||% stated),
    grid = if (!is.null(grid)) check_choice(grid, "grid", c(sides, "stored")),
    regrid = if (identical(regrid, "nearest")) regrid
  )
  if (!is.null(stated) && is.character(job$units) && !are_same_units(job$units, stated)) {
    abort_argument("units", paste("be those of `thresholds`,", stated), quoted(job$units))
  }
  folder <- options[["checkpoint"]]
  if (!is.null(folder)) job$checkpoint <- open_checkpoint(folder, stored_settings(job))
  job
}

# The `sums` of each task, and the `reasons` for which some have none.
run_work <- function(work, job) {
  plan <- job$plan
  work <- convert_units(work, job$units, if (takes_celsius(job)) plan$thresholds)
  terms <- take(work$terms, is.na(work$reasons[work$terms$task]))
  outcomes <- vector("list", length(work$reasons))
  if (!is.null(job$checkpoint)) {
    terms <- name_entries(terms, job)
    outcomes <- restore_outcomes(outcomes, terms, job)
  }
  terms <- take(terms, lengths(outcomes)[terms$task] == 0)
  outcomes[unique(terms$task)] <- spread_tasks(terms, job)
  if (!is.null(job$checkpoint)) report_checkpoint(outcomes)
  if (isTRUE(plan[["is_each"]])) outcomes <- label_members(outcomes, work$terms)
  if (isTRUE(job$grid %in% sides)) warn_of_no_overlap(outcomes)
  late <- vapply(outcomes, function(outcome) outcome[["reason"]] %||% NA_character_, "")
  list(sums = lapply(outcomes, `[[`, "sums"), reasons = ifelse(is.na(late), work$reasons, late))
}

label_members <- function(outcomes, terms) {
  rows <- which(terms$side == 1 & !duplicated(row_codes(terms$task, terms$side, terms$part)))
  numbers <- split(terms$member[rows], factor(terms$task[rows], seq_along(outcomes)))
  Map(function(outcome, own) {
    if (!is.null(outcome[["sums"]])) outcome$sums <- with_member_numbers(outcome$sums, own)
    outcome
  }, outcomes, numbers)
}

# Grids that lie apart leave nothing to score, and that is otherwise seen only as NA.
warn_of_no_overlap <- function(outcomes) {
  cells <- unlist(lapply(outcomes, function(outcome) outcome[["sums"]][["cells"]]))
  if (length(cells) > 0 && all(cells == 0)) {
    warn("No cell is present on both sides after regridding. The grids may not overlap.")
  }
}

# Only scores of two fields at thresholds were ever given a GRIB temperature in Celsius.
takes_celsius <- function(job) {
  isFALSE(job$plan$percentile) && job$scorer %in% c("request_sums", "skill_map_sums")
}

# The rows of each task, in order of first appearance.
task_rows <- function(terms) {
  unname(split(seq_along(terms$task), match(terms$task, unique(terms$task))))
}

# An outcome for each task. `advance` is called after each.
score_tasks <- function(terms, job, advance) {
  engine_close_files()
  on.exit(engine_close_files())
  tasks <- task_rows(terms)
  terms$is_needed_again <- terms$task != rev(terms$task)[match(terms$slice, rev(terms$slice))]
  ahead <- slices_ahead(terms, tasks)
  job$planner <- case_planner(job$plan)
  gather_outcomes(seq_along(tasks), job, function(task) {
    on.exit(advance())
    score_task(take(terms, tasks[[task]]), take(terms[c("path", "layer")], ahead[[task]]), job)
  })
}

# lapply(items, outcome_of). Maps are added up on the way, and the first outcome gets their total.
gather_outcomes <- function(items, job, outcome_of) {
  total <- NULL
  outcomes <- lapply(items, function(item) {
    outcome <- outcome_of(item)
    if (job$adds_maps && !is.null(outcome[["sums"]])) {
      total <<- add_maps(total, outcome$sums)
      outcome$sums <- list(is_added = TRUE)
    }
    outcome
  })
  first <- Position(function(outcome) !is.null(outcome[["sums"]]), outcomes)
  if (!is.null(total)) outcomes[[first]]$sums <- total
  outcomes
}

# The score table of some tasks. `keys` are the columns that go in front, with a value for each.
task_table <- function(sums, keys, plan) {
  scored <- which(lengths(sums) > 0)
  none <- sapply(sum_columns(plan$methods), function(column) numeric(), simplify = FALSE)
  scores <- score_table(bind_columns(sums[scored] %or% list(none)), plan)
  new_table(c(take(keys, scored[scores$case]), as.list(scores)[-1]))
}

warn_of_failures <- function(failures, count, labels) {
  if (nrow(failures) > 0) {
    warn(
      nrow(failures), " of ", count, " cases failed, and are listed in ",
      "attr(result, \"failures\"). ", labels[1], failures$reason[1]
    )
  }
}
