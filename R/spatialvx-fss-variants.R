# This file has SpatialVx's variants of the FSS: for binary fields, for classes, and as a distance.

#' The FSS of binary fields, of wind classes, and as a distance
#'
#' * `calculate_FSSvector_from_binary_fields()` gives the FSS at each size, and 0 with no events.
#' * `calculate_FSSwind()` sums the numerator and the denominator of the FSS over classes, such as
#'   those of wind speed and direction (Skok and Hladnik 2018).
#' * `calculate_dFSS()` estimates the displacement in cells (Skok and Roberts 2018). It is 0 for
#'   equal fields. Otherwise it removes their overlap, bisects for the odd size `n` at which the FSS
#'   passes 0.5, and returns `(1 - FSS at size 1) * floor(n / 2)`. It warns if one field has more
#'   than 1.5 times as many events as the other. More than 2 times, or a field with no event, is an
#'   error. Both checks are made before and after the overlap is removed.
#'
#' @param fbin1,fbin2 Matrices of one shape that hold only 0 and 1.
#' @param findex1,findex2 Matrices of one shape that hold class numbers, from 1 up.
#' @param nvector Vector of odd numbers. The sides of the windows.
#' @return A number for each size, or one number from `calculate_dFSS()`.
#' @references
#' Skok, G. and Hladnik, V. (2018). Verification of gridded wind forecasts in complex alpine
#' terrain: a new wind verification methodology based on the neighborhood approach. Monthly Weather
#' Review 146, 63-75. \doi{10.1175/MWR-D-16-0471.1}
#'
#' Skok, G. and Roberts, N. (2018). Estimating the displacement in precipitation forecasts using
#' the Fractions Skill Score. Quarterly Journal of the Royal Meteorological Society.
#' \doi{10.1002/qj.3212}
#' @family SpatialVx functions
#' @examples
#' observed <- forecast <- matrix(0, 60, 60)
#' observed[20:25, 20:25] <- 1
#' forecast[30:35, 20:25] <- 1
#' calculate_FSSvector_from_binary_fields(observed, forecast, c(1, 11, 21, 41))
#' calculate_dFSS(observed, forecast)
#' calculate_FSSwind(observed + 1, forecast + 1, c(1, 11))
#' @export
calculate_FSSvector_from_binary_fields <- function(fbin1, fbin2, nvector) {
  fields <- binary_pair(fbin1, fbin2)
  skill_or_zero(binary_sums(fields, check_odd_sizes(nvector, "nvector")))
}

#' @rdname calculate_FSSvector_from_binary_fields
#' @export
calculate_FSSwind <- function(findex1, findex2, nvector) {
  fields <- layer_pair(findex1, findex2, c("findex1", "findex2"))
  sizes <- check_odd_sizes(nvector, "nvector")
  for (arg in names(fields)) {
    index <- fields[[arg]]
    is_bad <- !is.finite(index) | index < 1 | index != floor(index)
    if (any(is_bad)) abort_first_cell(arg, "hold whole numbers from 1 up", index, is_bad)
  }
  by_class <- lapply(sort(unique(unlist(fields, use.names = FALSE))), function(class) {
    binary_sums(lapply(fields, `==`, class), sizes)
  })
  skill_or_zero(Reduce(function(total, sums) Map(`+`, total, sums), by_class))
}

#' @rdname calculate_FSSvector_from_binary_fields
#' @export
calculate_dFSS <- function(fbin1, fbin2) {
  fields <- binary_pair(fbin1, fbin2)
  sums <- binary_sums(fields, 1)
  check_frequency_bias(sums, "")
  overlap <- fractions_skill(sums)
  if (overlap == 1) {
    return(0)
  }
  apart <- list(fields[[1]] > fields[[2]], fields[[2]] > fields[[1]])
  check_frequency_bias(binary_sums(apart, 1), " once their overlap is removed")
  low <- 1
  high <- min(2 * max(dim(apart[[1]])) - 1, .Machine$integer.max)
  while (high - low > 2) {
    middle <- (low + high) / 2
    if (middle %% 2 == 0) middle <- middle + 1
    if (fractions_skill(binary_sums(apart, middle)) > 0.5) high <- middle else low <- middle
  }
  (1 - overlap) * floor(high / 2)
}

layer_pair <- function(first, second, args) {
  fields <- list(unclass(as_layer(first, args[1])), unclass(as_layer(second, args[2])))
  check_same_shape(fields[[1]], fields[[2]], args)
  stats::setNames(fields, args)
}

binary_pair <- function(fbin1, fbin2) {
  fields <- layer_pair(fbin1, fbin2, c("fbin1", "fbin2"))
  Map(check_binary, fields, names(fields))
  fields
}

binary_sums <- function(fields, sizes) {
  windows <- box_windows(check_count(sizes, "nvector"))
  request <- new_request(fields[[1]], fields[[2]], list(1, 1), windows, ">=")
  fraction_sums(request, engine_methods("fss"), "the fields")
}

skill_or_zero <- function(sums) {
  replace(fractions_skill(sums), sums$fss_reference == 0, 0)
}

check_frequency_bias <- function(sums, when) {
  events <- c(fbin1 = sums$observed_events, fbin2 = sums$forecast_events)
  if (min(events) == 0) {
    abort("`", names(which.min(events)), "` must have an event, but is empty", when, ".")
  }
  bias <- max(events) / min(events)
  complaint <- paste0("`fbin1` and `fbin2` have a frequency bias of ", signif(bias, 3), when)
  if (bias > 2) abort(complaint, ". The distance needs at most 2.")
  if (bias > 1.5) warn(complaint, ". Above 1.5, the distance is unreliable.")
}
