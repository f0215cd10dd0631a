# Exports read_case(), which returns the fields of one case of an archive as they are scored.

#' Read the fields of one case as they are scored
#'
#' Gives the fields that [verify_archive()] would score at one valid time, after it has added them
#' up to `period`, converted them to the same units and put them on the same grid. Use it to see why
#' a case scored as it did. `plot()` draws the fields as maps on one color scale. An ensemble is
#' drawn as its mean.
#'
#' @inheritParams verify_archive
#' @param valid_time POSIXct, or a string such as `"2025-06-01 12:00"` in UTC.
#' @param lead Number. The lead time, in hours or as text such as `"10 min"`. It is needed if
#'   several model runs have a forecast
#'   for `valid_time`.
#' @param ... `ensemble`, `probability`, and the options of [verify_archive()] that say how files
#'   are read, such as `period`, `variable`, `units` and `grid`. Its other arguments have no effect
#'   here. For `plot()`, the arguments of [plot.smoothier_field()].
#' @param x A result of `read_case()`.
#' @return A named list of fields, as from [read_fields()]: one for each model, and then `observed`.
#' @family file functions
#' @examples
#' archive <- system.file("extdata", "archive", package = "smoothier")
#' case <- read_case(
#'   file.path(archive, "model"), file.path(archive, "radar"), "2025-06-01 05:00",
#'   lead = 2, period = "1 h"
#' )
#' plot(case)
#' fss(case$forecast, case$observed, 1, 5)
#' @export
read_case <- function(forecast, observed, valid_time, lead = NULL, ...) {
  observed <- check_pair_given(forecast, observed)
  if (missing(valid_time)) abort_missing("valid_time")
  metric <- metric_named("neighborhood")
  known <- c(archive_options, names(metric$settings), "thresholds", "sizes")
  given <- check_dots(list(...), known)
  time <- check_one_time(valid_time, "valid_time")
  if (!is.null(lead)) lead <- check_leads(lead, 1)
  given[c(time_options, "store", "lead")] <- list(as_utc(time), as_utc(time), NULL, NULL, lead)
  # No threshold is given, so kelvin stays kelvin.
  spec <- new_spec(metric, Inf, 1, given[intersect(names(given), c("ensemble", "probability"))])
  source <- archive_source(forecast, observed, spec, given)
  keys <- take(source$keys, unlist(source$tasks))
  if (length(keys$model) == 0) {
    first <- which(!is.na(source$reasons))[1]
    abort("The case cannot be read: ", source$reasons[first], kind = source$kinds[first])
  }
  if (length(unique(keys$lead)) > 1) {
    abort("`lead` must say which run to read: ", some_of(plain(sort(unique(keys$lead)))), ".")
  }
  if ("observed" %in% keys$model) abort("`forecast` must not name a model \"observed\" here.")
  on.exit(engine_close_files())
  fields <- lapply(seq_along(keys$model), function(task) case_fields(task, source))
  structure(
    c(stats::setNames(lapply(fields, `[[`, 1), keys$model), list(observed = fields[[1]][[2]])),
    class = "smoothier_case"
  )
}

# Returns the forecast and the observed field of one `task`.
case_fields <- function(task, source) {
  terms <- source$plan(task)$terms
  with_layers(assemble_layers(terms, source$options, NULL, with_grid = TRUE), function(assembled) {
    lapply(task_layers(assembled, terms, task), function(numbers) {
      layers <- take(terms, assembled$first_terms[numbers])
      layers$member <- if (length(numbers) > 1) abs(layers$member) else NA_real_
      values <- layer_cells(assembled$layers[numbers])
      for (text in describe_fall(assembled, terms, numbers)) warn(text)
      new_file_field(values, assembled$grid, layers)
    })
  })
}

#' @export
print.smoothier_case <- function(x, ...) {
  print(unclass(x), ...)
  invisible(x)
}
