# Builds the kernels of the package smoothie. A kernel is a matrix of weights, or a list of the two
# vectors whose outer product it is. `read` is a function from parameter_reader(), which gives one
# of the user's parameters by name, and `h` holds squared distances from the kernel's center.

#' Make one of smoothie's kernels
#'
#' Builds the weights of any of the 20 kernel types of [kernel2dsmooth()].
#'
#' The kernels whose formula has `h` lie on an `nx` by `ny` grid with the squared distance
#' `h[i, j] = (i - nx/2)^2 + (j - ny/2)^2`. A matrix `h` may be passed instead of `nx` and `ny`.
#' Below, `s` is `sigma`. Kernels are not normalized unless the table says so.
#'
#' | type | arguments | weights |
#' | --- | --- | --- |
#' | `average` | nx, ny | `1 / (nx * ny)` |
#' | `boxcar` | n | `1 / n^2`, n by n |
#' | `cauchy` | sigma | `1 / (1 + h / s)` |
#' | `disk` | r | the area of the disk inside each cell, normalized |
#' | `epanechnikov` | sigma | `3/4 * (1 - h / s^2)` where `h <= 1` |
#' | `exponential` | sigma, a = 1 | `a * exp(-sqrt(h) / (2 * s^2))` |
#' | `gauss` | sigma | `exp(-h / (2 * s^2)) / (2 * pi * s^2)` |
#' | `laplacian` | alpha = 0 | corners `alpha`, edges `1 - alpha`, center -4, over `1 + alpha` |
#' | `unsharp` | alpha = 0 | the 3 by 3 unit impulse minus `laplacian` |
#' | `LoG` | sigma | `(h - 2 * s^2) * exp(-h / (2 * s^2)) / s^4`, minus its mean |
#' | `minvar` | sigma | `3/8 * (3 - 5 * h / s^2)` where `h <= 1` |
#' | `multiquad` | a, inverse = FALSE | `sqrt(h + a^2)`, or its reciprocal |
#' | `power` | p, do.log = FALSE | `-sqrt(h)^p`, or `-log(sqrt(h)^p + 1)` |
#' | `prewitt` | transpose = FALSE | rows `1 1 1`, `0 0 0`, `-1 -1 -1` |
#' | `sobel` | transpose = FALSE | rows `1 2 1`, `0 0 0`, `-1 -2 -1` |
#' | `radial` | a, m, d | `a * h^(2 * m - d)`, times `log(h)` for even `d` |
#' | `ratquad` | a | `1 - h / (h + a)` |
#' | `student` | p | `1 / (1 + sqrt(h)^p)` |
#' | `wave` | phi | `phi / sqrt(h) * sin(sqrt(h) / phi)`; 0 where `h` is 0 |
#' | `oval` | a = 1, b = 1, n = max(a, b) + 2, m = n | equal inside an ellipse, normalized |
#'
#' Three of smoothie's conventions surprise users, and all are kept. An odd `nx` or `ny` shifts the
#' result by half a cell. `epanechnikov` covers at most five cells whatever `sigma` is. A box with a
#' side of 3.5 has 3 cells a side, but weights of `1 / 3.5^2`. The [kernel_gaussian()] family has
#' centered, normalized kernels.
#'
#' @param type String. The kernel type.
#' @param ... The numbers and flags of that type, by name. Others are ignored.
#' @return A numeric matrix.
#' @references Gilleland, E. (2013). Two-dimensional kernel smoothing: using the R package
#'   smoothie. NCAR Technical Note. \doi{10.5065/D61834G2}
#' @family smoothie functions
#' @examples
#' kernel2dmeitsjer("disk", r = 1.5)
#' image(kernel2dmeitsjer("LoG", nx = 30, ny = 30, sigma = 4))
#' @export
kernel2dmeitsjer <- function(type = "gauss", ...) {
  kernel <- smoothie_kernel(type, list(...), "type")
  if (is.list(kernel)) {
    return(expand_kernel(kernel))
  }
  # A vector of distances gives a kernel's profile.
  h <- list(...)[["h"]]
  if (is_plain_vector(h) && identical(dim(kernel), c(length(h), 1L))) c(kernel) else kernel
}

# Builds the kernel of a `type`. A kernel that is an outer product may come as its two vectors,
# which spares the engine a search for them.
smoothie_kernel <- function(type, parameters, arg) {
  type <- check_choice(type, arg, names(smoothie_kernels))
  smoothie_kernels[[type]](parameter_reader(type, parameters))
}

expand_kernel <- function(sides) {
  check_cells(lengths(sides), "kernel", "The kernel's parameters")
  tcrossprod(sides[[1]], sides[[2]])
}

kernel_shape <- function(kernel) {
  if (is.list(kernel)) lengths(kernel) else dim(kernel)
}

# Returns a function that looks up one of the `parameters` by name, and checks it. A parameter that
# is absent and has no `default` is an error.
parameter_reader <- function(type, parameters) {
  function(name, default = NULL, check = check_number, ...) {
    # smoothie matches partially, so scripts may say `radius` for `r`.
    value <- parameters[[name, exact = FALSE]]
    if (is.null(value)) value <- default
    if (is.null(value)) {
      abort(
        "`", name, "` is missing. The ", quoted(type), " kernel takes ",
        smoothie_parameters(type), "."
      )
    }
    check(value, name, ...)
  }
}

# Returns a phrase that lists the parameters that a `type` of kernel needs.
smoothie_parameters <- function(type) {
  specific <- switch(type,
    average = return("`nx` and `ny`"),
    boxcar = return("`n`"),
    disk = return("`r`"),
    multiquad = ,
    ratquad = "`a`",
    power = ,
    student = "`p`",
    radial = "`a`, `m`, `d`",
    wave = "`phi`",
    "`sigma`"
  )
  paste0(specific, ", and either `nx` and `ny` or `h`")
}

# Reads a parameter that is the length of a kernel's side.
read_side <- function(read, name, default = NULL) {
  side <- read(name, default, min = 1, max = limits$kernel_side)
  # 0.7 / 0.1 falls just short of 7, and would be cut down to 6.
  if (abs(side - round(side)) < 1e-9) round(side) else side
}

# Returns the matrix `h` if the user gave one, and otherwise a list of the squared distances along
# each side.
squared_distances <- function(read) {
  h <- read("h", NA, function(h, arg) {
    if (!identical(h, NA)) as_weights(if (is_plain_vector(h)) matrix(h) else h, arg)
  })
  if (!is.null(h)) {
    if (min(h) < 0) abort_first_cell("h", "hold squared distances", h, h < 0)
    return(h)
  }
  nx <- read_side(read, "nx")
  ny <- read_side(read, "ny")
  list((seq_len(nx) - nx / 2)^2, (seq_len(ny) - ny / 2)^2)
}

# Returns the builder of a kernel whose weights are a `formula` of `h` and `read`.
distance_kernel <- function(formula) {
  function(read) {
    h <- squared_distances(read)
    if (is.list(h)) {
      check_cells(lengths(h), "kernel", "`nx` and `ny`")
      h <- outer(h[[1]], h[[2]], "+")
    }
    formula(h, read)
  }
}

# Returns a box as two vectors. A fractional side is cut short, but still divides the weights, as in
# smoothie.
constant_kernel <- function(rows, columns) {
  list(rep(1 / (rows * columns), rows), rep(1, columns))
}

gauss_kernel <- function(read) {
  twice_variance <- 2 * read("sigma")^2
  h <- squared_distances(read)
  if (!is.list(h)) {
    return(exp(-h / twice_variance) / (pi * twice_variance))
  }
  list(exp(-h[[1]] / twice_variance) / (pi * twice_variance), exp(-h[[2]] / twice_variance))
}

laplacian_kernel <- function(read) {
  alpha <- min(max(read("alpha", 0), 0), 1)
  edge <- c(alpha, 1 - alpha, alpha)
  matrix(c(edge, 1 - alpha, -4, 1 - alpha, edge), 3) / (1 + alpha)
}

# Returns the builder of a 3 x 3 kernel whose rows are `along`, zeros and `-along`.
gradient_kernel <- function(along) {
  function(read) {
    kernel <- rbind(along, 0, -along, deparse.level = 0)
    if (read("transpose", FALSE, check_flag)) t(kernel) else kernel
  }
}

oval_kernel <- function(read) {
  a <- read("a", 1)
  b <- read("b", 1)
  n <- read_side(read, "n", max(a, b) + 2)
  m <- read_side(read, "m", n)
  check_cells(c(n, m), "kernel", "`n` and `m`")
  inside <- outer(((seq_len(n) - n %/% 2) / a)^2, ((seq_len(m) - m %/% 2) / b)^2, "+") <= 1
  inside / sum(inside)
}

# The builder of each type of kernel: a function that takes `read`, and returns the kernel.
smoothie_kernels <- list(
  average = function(read) constant_kernel(read_side(read, "nx"), read_side(read, "ny")),
  boxcar = function(read) {
    n <- read_side(read, "n")
    constant_kernel(n, n)
  },
  cauchy = distance_kernel(function(h, read) 1 / (1 + h / read("sigma"))),
  disk = function(read) disk_kernel(read("r", check = check_radius)),
  epanechnikov = distance_kernel(function(h, read) {
    ifelse(h <= 1, 3 / 4 * (1 - h / read("sigma")^2), 0)
  }),
  exponential = distance_kernel(function(h, read) {
    read("a", 1) * exp(-sqrt(h) / (2 * read("sigma")^2))
  }),
  gauss = gauss_kernel,
  laplacian = laplacian_kernel,
  unsharp = function(read) diag(c(0, 1, 0)) - laplacian_kernel(read),
  LoG = distance_kernel(function(h, read) {
    variance <- read("sigma")^2
    weights <- (h - 2 * variance) * exp(-h / (2 * variance)) / variance^2
    weights - mean(weights)
  }),
  minvar = distance_kernel(function(h, read) {
    ifelse(h <= 1, 3 / 8 * (3 - 5 * h / read("sigma")^2), 0)
  }),
  multiquad = distance_kernel(function(h, read) {
    weights <- sqrt(h + read("a")^2)
    if (read("inverse", FALSE, check_flag)) 1 / weights else weights
  }),
  power = distance_kernel(function(h, read) {
    growth <- sqrt(h)^read("p")
    if (read("do.log", FALSE, check_flag)) -log(growth + 1) else -growth
  }),
  prewitt = gradient_kernel(c(1, 1, 1)),
  sobel = gradient_kernel(c(1, 2, 1)),
  radial = distance_kernel(function(h, read) {
    d <- read("d")
    weights <- read("a") * h^(2 * read("m") - d) * if (d %% 2 == 0) log(h) else 1
    replace(weights, is.nan(weights), 0)
  }),
  ratquad = distance_kernel(function(h, read) 1 - h / (h + read("a"))),
  student = distance_kernel(function(h, read) 1 / (1 + sqrt(h)^read("p"))),
  wave = distance_kernel(function(h, read) {
    phi <- read("phi")
    ifelse(h == 0, 0, phi / sqrt(h) * suppressWarnings(sin(sqrt(h) / phi)))
  }),
  oval = oval_kernel
)

# Builds the kernel of a `type` for smoothing, and refuses weights that are not finite.
finite_smoothie_kernel <- function(type, parameters) {
  kernel <- smoothie_kernel(type, parameters, "kernel.type")
  if (is.list(kernel)) {
    if (is.finite(sum(kernel[[1]], kernel[[2]]))) {
      return(kernel)
    }
    kernel <- expand_kernel(kernel)
  }
  as_weights(kernel, paste0("kernel.type = ", quoted(type)))
}
