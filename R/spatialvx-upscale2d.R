# This file has upscale2d(), which smooths the raw fields and then compares them.

#' Upscaling, as in SpatialVx
#'
#' Smooths the raw fields, rounds them as [kernel2dsmooth()] does, and then compares them cell by
#' cell. The default smoother is a boxcar of side `level`, which may be even. Missing cells count
#' as zero.
#'
#' @inheritParams hoods2d
#' @return A list that inherits from `"upscale2d"`: `rmse` by level, and the matrices `ets`, `ts`
#'   and `bias` of [vxstats()], by level and threshold. `bias` differs from SpatialVx's, which swaps
#'   the fields: see [differences].
#' @inherit hoods2d references
#' @family SpatialVx functions
#' @examples
#' rain <- example_rain()
#' set <- make.SpatialVx(rain$observed, rain$forecast, thresholds = c(1, 5))
#' upscale2d(set, levels = c(1, 9, 33))
#' @export
upscale2d <- function(object, time.point = 1, obs = 1, model = 1, levels = NULL, max.n = NULL,
                      smooth.fun = "hoods2dsmooth", smooth.params = NULL, rule = ">=",
                      verbose = FALSE) {
  case <- set_case(object, time.point, obs, model)
  hoods <- new_neighborhoods(
    case, levels, max.n, smooth.fun, smooth.params, rule, verbose, parent.frame()
  )
  sums <- if (is.null(hoods$windows)) {
    size_by_size(hoods, function(smooth, index) {
      fields <- lapply(case[c("observed", "forecast")], smooth)
      comparison_sums(fields$observed, fields$forecast, case$thresholds, hoods$rule, case$mask)
    })
  } else {
    in_one_pass(hoods, function(request) {
      ask_engine(engine_upscale, request, getOption("digits"), args = c("X", "Xhat"))
    })
  }
  scores <- upscale_scores(sums, c("rmse", "ets", "ts", "bias"))
  scores$rmse <- scores$rmse[seq_along(hoods$sizes)]
  scores[-1] <- lapply(scores[-1], by_size_and_threshold, hoods)
  new_result(scores, "upscale2d", object, hoods, time.point, model)
}

upscale_scores <- function(sums, scores) {
  if ("bias" %in% scores && wants_legacy()) sums <- swap_tables(sums, "upscale")
  sapply(scores, simplify = FALSE, function(score) {
    if (score == "rmse") {
      return(score_formula("upscale_rmse")(sums))
    }
    table_score(sums, "upscale", score, conventions = TRUE)
  })
}
