# The inputs that the benchmarks share.

thresholds <- c(0.1, 0.5, 1, 2, 5, 10)
sizes <- c(1, 3, 9, 17, 33, 65, 129, 257)

# The distances that span `sizes` rows of a lon-lat grid whose rows are `degrees` apart.
sizes_in_km <- function(sizes, degrees) {
  paste(signif(sizes * degrees * 6371 * pi / 180, 6), "km")
}

# The ICP case if `folder` holds it at any depth, and otherwise synthetic rain of its size.
rain_pair <- function(folder) {
  if (!nzchar(folder)) {
    return(example_rain(c(601, 501), c(30, -12)))
  }
  lapply(c(observed = "obs0601", forecast = "wrf4ncar0531"), function(name) {
    path <- list.files(folder, paste0("^", name, "[.]rda$"), full.names = TRUE, recursive = TRUE)
    if (length(path) == 0) stop("There is no ", name, ".rda under ", folder, call. = FALSE)
    get(load(path[1]))
  })
}

# No cell is zero, so there is no dry stretch for us to skip.
dense_field <- function(rows, columns = rows) {
  field <- stats::runif(rows * columns)
  dim(field) <- c(rows, columns)
  field
}

gaussian_of_side <- function(side) {
  kernel_gaussian((side - 1) / 8)
}

kernel_makers <- list(box = kernel_box, Gaussian = gaussian_of_side, dense = dense_field)

smoothing_kernels <- function() {
  list(
    "box 33" = kernel_box(33),
    "Gaussian 33" = gaussian_of_side(33),
    "Sobel" = kernel2dmeitsjer("sobel"),
    "disk, radius 10" = kernel_disk(10),
    "dense 65" = dense_field(65)
  )
}

smooth_zero <- function(field, kernel) {
  smooth_field(field, kernel, "zero", "zero")
}

sweep_fss <- function(rain, ...) {
  fss(rain$forecast, rain$observed, thresholds, sizes, ...)$fss
}
