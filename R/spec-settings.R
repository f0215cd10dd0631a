# Each setting of a native verification is declared here, once. Its default is in the signature of
# verify_neighborhood(). Its check, the functions that take it and its place in a checkpoint follow.

# The steps of a verification. A function takes the settings of the steps that it goes through.
verification_steps <- c("fractions", "pairs", "sums", "table")

# `check` takes the value, the sizes, and the name of their argument. What it returns is kept in the
# spec as `entry`, by default under the setting's name. A setting that `changes_meaning` of a score
# is named in the column `settings`.
new_setting <- function(step, check, entry = NULL, changes_meaning = TRUE) {
  list(
    step = match(step, verification_steps), check = check, entry = entry,
    changes_meaning = changes_meaning
  )
}

verify_settings <- list(
  methods = new_setting("sums", function(x, ...) check_methods(x), changes_meaning = FALSE),
  rule = new_setting("fractions", function(x, ...) check_rule(x)),
  percentile = new_setting("fractions", function(x, ...) check_flag_or(x, "percentile", "pooled")),
  window = new_setting("fractions", entry = "windows", function(x, sizes, arg) {
    if (is.null(attr(sizes, "unit"))) size_windows(x, unique(sizes), arg) else km_windows(x, sizes)
  }),
  resolution = new_setting(
    "fractions", changes_meaning = FALSE, function(x, ...) check_resolution(x)
  ),
  min_present = new_setting("fractions", function(x, ...) if (check_share(x) > 0) as.double(x)),
  boundary = new_setting("fractions", function(x, ...) check_boundary(x)),
  na = new_setting(
    "fractions", function(x, ...) check_choice(x, "na", c("omit", "zero", "separate"))
  ),
  mask = new_setting(
    "pairs", function(x, ...) if (!is.null(x)) as_mask(x), changes_meaning = FALSE
  ),
  regions = new_setting("pairs", function(x, ...) check_regions(x), changes_meaning = FALSE),
  probability = new_setting("pairs", function(x, ...) if (check_flag(x, "probability")) TRUE),
  ensemble = new_setting("pairs", changes_meaning = FALSE, function(x, ...) {
    check_flag_or(x, "ensemble", "each")
  }),
  coverage = new_setting("sums", function(x, sizes, ...) {
    if (is.null(x) && !is.null(attr(sizes, "unit"))) {
      return(rep(NA_real_, length(unique(sizes))))
    }
    x <- check_numbers(x %||% (1 / sizes^2), "coverage", c(1, length(sizes)), min = 0, max = 1)
    rep_len(x, length(sizes))[!duplicated(sizes)]
  }),
  min_base_rate = new_setting("table", changes_meaning = FALSE, function(x, ...) {
    check_number(x, "min_base_rate", min = 0, max = 1)
  })
)

# The names of the settings that bear on `step` or on one before it.
settings_through <- function(step) {
  steps <- vapply(verify_settings, `[[`, 0L, "step")
  names(verify_settings)[steps <= match(step, verification_steps)]
}

setting_entries <- function(names) {
  vapply(names, function(name) verify_settings[[name]]$entry %||% name, "", USE.NAMES = FALSE)
}

# The spec's entries for the settings that were `given`, and for the defaults of the rest. Only
# windows and coverages depend on the sizes, so the other defaults are checked once in a session.
check_settings <- function(given, sizes, arg) {
  defaults <- formals(verify_neighborhood)
  check <- function(values, names, given) {
    for (name in names) {
      setting <- verify_settings[[name]]
      value <- setting$check(given[[name]] %||% defaults[[name]], sizes, arg)
      values[setting$entry %||% name] <- list(value)
    }
    values
  }
  names <- names(verify_settings)
  is_sized <- names %in% c("window", "coverage")
  if (is.null(session$settings)) session$settings <- check(list(), names[!is_sized], list())
  check(session$settings, names[is_sized | names %in% names(given)], given)
}

# The `given` settings that change a score's meaning, such as "rule = <; window = disk". It names
# only what is not the default, so a setting that a later release adds will not stop old tables from
# pooling with new ones. A function may have `defaults` of its own.
settings_text <- function(given, spec, defaults) {
  if (length(given) == 0) {
    return("default")
  }
  defaults <- c(defaults, formals(verify_neighborhood))
  if (!"coverage" %in% method_parts(spec$methods, "gathers")) given$coverage <- NULL
  texts <- lapply(intersect(names(verify_settings), names(given)), function(name) {
    is_default <- is.null(given[[name]]) || identical(given[[name]], defaults[[name]])
    if (is_default || !verify_settings[[name]]$changes_meaning) {
      return(NULL)
    }
    text <- setting_text(if (name == "percentile") spec$percentile else given[[name]])
    if (text != setting_text(defaults[[name]])) paste(name, "=", text)
  })
  paste(unlist(texts) %or% "default", collapse = "; ")
}

# Columns say `multi_event`, so that spelling is taken too.
check_methods <- function(methods) {
  methods <- chartr("_", ".", check_strings(methods, "methods", NULL))
  known <- chartr("_", ".", neighborhood_methods)
  neighborhood_methods[known %in% check_choice(methods, "methods", known, NULL)]
}

check_flag_or <- function(x, arg, word) {
  if (!is.character(x)) {
    return(check_flag(x, arg))
  }
  if (!identical(as.vector(x), word)) {
    abort_argument(arg, paste("be TRUE, FALSE or", quoted(word)), describe(x))
  }
  word
}

as_mask <- function(mask) {
  mask <- as_binary_layer(mask, "mask")
  if (is.logical(mask) && length(attributes(mask)) == 1 && !anyNA(mask)) {
    return(mask)
  }
  matrix(as.vector(mask) %in% 1, nrow(mask))
}

window_shapes <- c("box", "disk", "circle", "gaussian")

size_windows <- function(window, sizes, arg) {
  if (is.function(window)) {
    return(lapply(sizes, custom_window, window))
  }
  if (is.numeric(window)) {
    must <- "be the name of a shape, or a function of the size such as kernel_disk"
    abort_argument("window", must, describe(window), " The widths go in `", arg, "`.")
  }
  switch(check_choice(window, "window", window_shapes),
    box = box_windows(check_odd_sizes(sizes, arg)),
    disk = as.list(check_radius(sizes / 2, arg, NULL)),
    circle = lapply(check_radius(sizes / 2, arg, NULL) - 0.5, circle_window),
    gaussian = lapply(sqrt((sizes^2 - 1) / 12), gaussian_sides)
  )
}

km_windows <- function(window, sizes) {
  if (!is.function(window)) window <- check_choice(window, "window", window_shapes)
  lapply(unique(sizes), function(size) {
    if (is.function(window)) {
      kernel <- window(paste(size, "km"))
      if (is_distance_window(kernel)) {
        return(kernel)
      }
      abort_argument("window", "return one of the kernels for a distance", describe(kernel))
    }
    switch(window,
      box = new_distance_window("box", size),
      disk = new_distance_window("disk", size / 2),
      circle = new_distance_window("circle", size / 2, matches_box = TRUE),
      gaussian = new_distance_window("gaussian", size / sqrt(12), truncate = 4, matches_box = TRUE)
    )
  })
}

custom_window <- function(size, window) {
  arg <- paste0("window(", plain(size), ")")
  weights <- as_kernel_weights(window(size), arg)
  if (min(weights) < 0) abort_first_cell(arg, "have no negative weight", weights, weights < 0)
  if (max(weights) == 0) abort_argument(arg, "have a positive weight", "only zeros")
  # Equal weights are a box, which is counted exactly.
  if (min(weights) == max(weights)) unname(dim(weights)) else normalized(weights / max(weights))
}

setting_text <- function(value) {
  if (!is.function(value)) {
    values <- as.character(value)
    return(paste(if (length(unique(values)) == 1) values[1] else values, collapse = "/"))
  }
  kernels <- c(
    "kernel_box", "kernel_disk", "kernel_circle", "kernel_gaussian", "kernel_epanechnikov"
  )
  Find(function(name) identical(get(name), value), kernels) %||%
    paste("function", substr(function_checksum(value), 1, 6))
}
