# This file has the steps by which SpatialVx finds the FSS from summed-area tables.

#' The FSS from summed fields
#'
#' The steps by which SpatialVx finds the FSS, for scripts that call them.
#' [calculate_FSSvector_from_binary_fields()] and [fss()] do the same in one faster step.
#'
#' * `enlarge_matrix()` adds `d` zeros on each side of a matrix.
#' * `calculate_summed_field()` returns `sum(f[1:i, 1:j])` at each `[i, j]`.
#' * `calculate_fractions_from_enlarged_summed_field()` returns the mean in a box of side `n` around
#'   each cell of the matrix before it was enlarged, with zeros outside.
#' * The other two return the FSS of two such fields, and 0 if both are empty.
#'
#' @param f Numeric or logical matrix.
#' @param d Whole number. The width of the margin.
#' @param fsumenl,fsum1enl,fsum2enl Numeric matrices, from
#'   `calculate_summed_field(enlarge_matrix(f, d))`.
#' @param n,nvector An odd number, or a vector of them. The sides of the boxes.
#' @return A matrix, or the FSS at each side.
#' @family SpatialVx functions
#' @examples
#' summed <- function(events) calculate_summed_field(enlarge_matrix(events, 10))
#' calculate_FSSvector_from_enlarged_summed_fields(
#'   summed(volcano > 150), summed(volcano > 160), c(1, 5, 15), 10
#' )
#' @export
enlarge_matrix <- function(f, d) {
  f <- as_layer(f, "f")
  d <- check_number(d, "d", min = 0, whole = TRUE)
  enlarged <- array(0, check_cells(dim(f) + 2 * d, "matrix", "`d`"))
  enlarged[d + seq_len(nrow(f)), d + seq_len(ncol(f))] <- f
  enlarged
}

#' @rdname enlarge_matrix
#' @export
calculate_summed_field <- function(f) {
  f <- as_layer(f, "f")
  sums <- matrix(apply(matrix(as.double(f), nrow(f)), 2, cumsum), nrow(f))
  for (column in seq_len(ncol(f))[-1]) sums[, column] <- sums[, column] + sums[, column - 1]
  sums
}

#' @rdname enlarge_matrix
#' @export
calculate_fractions_from_enlarged_summed_field <- function(fsumenl, n, d) {
  box_means(as_layer(fsumenl, "fsumenl"), check_odd_sizes(n, "n", 1), d)
}

#' @rdname enlarge_matrix
#' @export
calculate_FSS_from_enlarged_summed_fields <- function(fsum1enl, fsum2enl, n, d) {
  n <- check_odd_sizes(n, "n", 1)
  calculate_FSSvector_from_enlarged_summed_fields(fsum1enl, fsum2enl, n, d)
}

#' @rdname enlarge_matrix
#' @export
calculate_FSSvector_from_enlarged_summed_fields <- function(fsum1enl, fsum2enl, nvector, d) {
  fields <- layer_pair(fsum1enl, fsum2enl, c("fsum1enl", "fsum2enl"))
  vapply(check_odd_sizes(nvector, "nvector"), FUN.VALUE = 0, function(side) {
    first <- box_means(fields[[1]], side, d)
    second <- box_means(fields[[2]], side, d)
    sums <- list(fss_error = sum((first - second)^2), fss_reference = sum(first^2 + second^2))
    skill_or_zero(sums)
  })
}

# Returns the mean in a box of this `side` around each cell of `sums` that is not in its margin.
box_means <- function(sums, side, margin) {
  margin <- check_number(margin, "d", min = 0, max = (min(dim(sums)) - 1) %/% 2, whole = TRUE)
  # A box that reaches beyond the margin adds only zeros there.
  edges <- function(axis, offset) {
    places <- seq(margin + 1, dim(sums)[axis] - margin) + offset
    pmin(pmax(places, 0), dim(sums)[axis])
  }
  corner <- function(row_offset, column_offset) {
    rows <- edges(1, row_offset)
    columns <- edges(2, column_offset)
    values <- unclass(sums)[pmax(rows, 1), pmax(columns, 1), drop = FALSE]
    values[rows == 0, ] <- 0
    values[, columns == 0] <- 0
    values
  }
  after <- (side - 1) / 2
  before <- -after - 1
  boxes <- corner(after, after) - corner(before, after) - corner(after, before) +
    corner(before, before)
  matrix(boxes / side^2, nrow(boxes))
}
