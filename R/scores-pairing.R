# Checks that the two score tables of a difference can be paired, case by case. `object` and
# `versus` are the tables that confint() compares.

# Checks that two `models` have the same groups and cases, and warns if their scores mean different
# things. Each model has the `keys` of its groups, its `cases`, and a function `case_sums` that
# gives the sums of each case. `scores` is the first model's table.
check_paired <- function(models, scores) {
  # Two models may differ in a setting, but then each must have only one.
  constants <- lapply(models, function(model) {
    keys <- model$keys[intersect(setting_columns, names(model$keys))]
    Filter(function(values) length(values) == 1, lapply(keys, unique))
  })
  labels <- Map(models, constants, f = function(model, constants) {
    keys <- lapply(model$keys[!names(model$keys) %in% names(constants)], as.character)
    c(keys, lapply(model$cases, function(x) if (is.numeric(x)) as.double(x) else as.character(x)))
  })
  if (!identical(unname(labels$object), unname(labels$versus))) {
    moments <- setdiff(names(models$object$cases), c("group", "call"))
    abort(
      "`object` and `versus` must have the same cases, thresholds, sizes and settings. Cases are ",
      "paired by ", paste0("`", moments, "`", collapse = " and "), "; name another column with ",
      "`case`. One call of verify_archive() keeps the cases that models share.",
      kind = "table"
    )
  }
  differs <- function(name) {
    isTRUE(as.character(constants$object[[name]]) != as.character(constants$versus[[name]]))
  }
  unlike <- Filter(differs, setting_columns)
  if (length(unlike) > 0) {
    warn(
      "`object` and `versus` differ in ", quoted(unlike), ", so their scores do not mean the same."
    )
    return(invisible())
  }
  sums <- bind_columns(lapply(models, function(model) {
    sums <- model$case_sums()
    keys <- c(take(model$keys, model$cases$group), model$cases[names(model$cases) != "group"])
    sums$cells <- cells_of_levels(sums$cells, keys, scores)
    sums
  }))
  pairs <- rep(seq_along(models$object$cases$group), 2)
  warn_of_other_cells(list(pairs), sums, "`object` and `versus`", scores)
}

# Returns how much nearer to its ideal the first model's `score` is than the second's, given the
# `totals` of both. A score without an ideal gives NA.
score_gain <- function(score, totals) {
  ideal <- score_named(score)$ideal
  distances <- lapply(totals, function(sums) abs(score_from_sums(score, sums) - ideal))
  distances[[2]] - distances[[1]]
}

abort_no_cases <- function(arg, case) {
  abort("`", arg, "` must have scores by case, but lacks the column `", case, "`.", kind = "table")
}

check_two_cases <- function(count) {
  if (count < 2) abort_argument("object", "have at least 2 cases", count)
}
