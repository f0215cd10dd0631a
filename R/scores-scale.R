# Finds the smallest window at which the fractions skill score (FSS) is useful.

#' The smallest useful scale
#'
#' The smallest window at which the pooled FSS reaches a target, for each threshold. If the table
#' has the method `"random"`, a size is useful only where the FSS also exceeds that of chance.
#'
#' @inheritParams pool_scores
#' @param target Number between 0 and 1. The default is `0.5 + base_rate / 2`, from Roberts and
#'   Lean (2008).
#' @param by Character vector. More columns to group by; `"case"` gives each case its own scale. By
#'   default, a table that is already pooled keeps its groups. Any other table is pooled over all
#'   its cases, with a message if that mixes models or other groups.
#' @return A data frame with a `plot()` method, and a row for each group and threshold: `base_rate`,
#'   `target`, and `size`, which is `NA` if no size reaches the target.
#' @family verification functions
#' @examples
#' rain <- example_rain()
#' useful_scale(fss(rain$forecast, rain$observed, c(1, 5), sizes = seq(1, 65, by = 2)))
#' @export
useful_scale <- function(scores, target = NULL, by = NULL) {
  if (!"fss" %in% table_methods(scores, "scores")) {
    abort("`scores` has no FSS. Add \"fss\" to `methods`.", kind = "table")
  }
  if (!is.null(target)) target <- check_number(target, "target", min = 0, max = 1)
  # A table of cases is pooled whole, and a pooled table keeps its groups.
  by <- by %||% grouped_by(scores) %||% if (is_pooled(scores)) table_groups(scores)
  if (is.null(by)) tell_of_pooling(scores, "scores")
  pooled <- pool_scores(scores, by %||% character())
  keys <- setdiff(columns_of(pooled, c(key_roles, "setting")), "size")
  groups <- group_rows(as.list(pooled)[keys], list(pooled$size))
  pooled <- pooled[groups$rows, ]
  targets <- rep_len(target %||% score_named("fss")$useful(pooled$base_rate), nrow(pooled))
  beats_chance <- if (is.null(pooled[["random_fss"]])) TRUE else pooled$fss > pooled$random_fss
  useful <- which(pooled$fss >= targets & beats_chance)
  first <- !duplicated(groups$index)
  sizes <- pooled$size[useful][match(groups$index[first], groups$index[useful])]
  columns <- list(base_rate = pooled$base_rate[first], target = targets[first], size = sizes)
  columns$size_unit <- pooled[["size_unit"]][first]
  new_table(settings_last(with_values(groups$keys, columns), by), "smoothier_scales")
}

#' @export
confint.smoothier_scales <- function(object, parm, level = 0.95, ...) {
  abort(
    "`object` must have scores by case, not useful scales. Plot confint() of the scores, and read ",
    "where its band meets the useful level."
  )
}
