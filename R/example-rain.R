# The `example-` files make the data of the help pages' examples. This file is the only one.

#' Synthetic rain, and a displaced forecast of it
#'
#' A band of rain with embedded showers, for examples. The forecast has the right pattern in the
#' wrong place. The fields follow from the arguments alone, and use no random numbers.
#'
#' @param shape Two whole numbers. The rows and the columns.
#' @param shift Two numbers. How far the forecast is displaced along each dimension, in cells.
#' @param case Number. Each value gives a different pattern of rain.
#' @param members Whole number. With more than one, the forecast is an ensemble.
#' @param spread Number. The members' root mean square distance from the forecast, in cells.
#' @return A list of two fields in mm/h: `observed`, and `forecast`, which has the members as its
#'   third dimension if there are several.
#' @examples
#' rain <- example_rain()
#' image(rain$observed)
#' contour(rain$forecast, levels = 1, add = TRUE)
#' @export
example_rain <- function(shape = c(160, 120), shift = c(12, -5), case = 1, members = 1,
                         spread = 10) {
  shape <- check_cells(check_grid(shape, "shape"), "field", "`shape`")
  shift <- check_numbers(shift, "shift", 2, min = -1e9, max = 1e9)
  case <- check_number(case, "case", min = -1e9, max = 1e9)
  members <- check_index(members, "members", limits$grid_cells %/% prod(shape))
  spread <- check_number(spread, "spread", min = 0, max = 1e9)
  rain_at <- function(offset) {
    x <- (seq_len(shape[1]) - offset[1]) / shape[1]
    y <- (seq_len(shape[2]) - offset[2]) / shape[2]
    front <- 0.25 + 0.4 * y + 0.05 * sin(7 * y + case)
    band <- exp(-(outer(x, front, "-") / 0.06)^2)
    # Waves of unrelated lengths and directions add up to irregular showers.
    waves <- 1:24
    wavenumber <- 9 * 1.12^waves
    along <- outer(x, wavenumber * cos(2.4 * waves)) + rep(case * waves^2, each = length(x))
    across <- outer(wavenumber * sin(2.4 * waves), y)
    showers <- (cos(along) %*% cos(across) - sin(along) %*% sin(across)) / sqrt(12)
    round(pmax(3.2 * band + 0.8 * showers - 1.2, 0)^2, 2)
  }
  # The members lie on a spiral, which fills a disk evenly.
  member_at <- function(index) {
    radius <- spread * sqrt((2 * index - 1) / members)
    rain_at(shift + radius * c(cos(2.4 * index), sin(2.4 * index)))
  }
  observed <- rain_at(c(0, 0))
  forecast <- if (members > 1) vapply(seq_len(members), member_at, observed) else rain_at(shift)
  list(observed = observed, forecast = array(forecast, c(shape, if (members > 1) members)))
}
