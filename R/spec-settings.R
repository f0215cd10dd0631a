# Declares and checks the settings of a metric: its arguments other than the fields, the thresholds
# and the sizes. Each is declared once. Its check, its default, its place in a score table's column
# `settings` and its part in the key of a cache follow from that.
#
# The checked settings are entries of the `spec`, the list of what was asked. `given` is a named
# list of the settings that the user gave. A "size" is a window's width, and a "fraction" is the
# share of a window's cells that pass a threshold.

#' Declare a setting
#'
#' @param default The value that the setting has if it is not given.
#' @param check Function of the value, the sizes, and the name of the sizes' argument. The spec
#'   keeps what it returns.
#' @param changes String. `"meaning"` if scores that differ in the setting must not be pooled,
#'   `"sums"` if they may be pooled but a cache must tell them apart, or `"table"` if the setting
#'   acts only on the finished table.
#' @param entry String. The name under which the spec keeps the setting, if not its own name.
#' @param uses_sizes Flag. Whether `check` reads the sizes.
#' @noRd
new_setting <- function(default, check, changes = "meaning", entry = NULL, uses_sizes = FALSE) {
  list(default = default, check = check, changes = changes, entry = entry, uses_sizes = uses_sizes)
}

# Declares the setting `window`. `uses_weights` is FALSE for a metric that takes the values in a
# window, and so ignores its weights.
window_setting <- function(uses_weights = TRUE, takes_even_boxes = FALSE) {
  new_setting("box", entry = "windows", uses_sizes = TRUE, function(x, sizes, arg) {
    windows <- if (is.null(attr(sizes, "unit"))) {
      size_windows(x, unique(sizes), arg, takes_even_boxes)
    } else {
      km_windows(x, sizes)
    }
    if (!uses_weights) tell_of_dropped_weights(windows)
    windows
  })
}

# The settings of verify_neighborhood(), other than its methods. Every spec has an entry for each.
standard_settings <- list(
  rule = new_setting(">=", function(x, ...) check_rule(x)),
  percentile = new_setting(FALSE, function(x, ...) check_flag_or(x, "percentile", "pooled")),
  window = window_setting(),
  resolution = new_setting(NULL, function(x, ...) check_resolution(x), changes = "sums"),
  min_present = new_setting(0, function(x, ...) if (check_share(x) > 0) as.double(x)),
  boundary = new_setting("zero", function(x, ...) check_boundary(x)),
  na = new_setting("omit", function(x, ...) check_choice(x, "na", c("omit", "zero", "separate"))),
  mask = new_setting(NULL, function(x, ...) if (!is.null(x)) as_mask(x), changes = "sums"),
  regions = new_setting(NULL, changes = "sums", function(x, ...) {
    check_regions(with_read_masks(x))
  }),
  probability = new_setting(FALSE, function(x, ...) if (check_flag(x, "probability")) TRUE),
  ensemble = new_setting(FALSE, changes = "sums", function(x, ...) {
    check_flag_or(x, "ensemble", "each")
  }),
  coverage = new_setting(NULL, uses_sizes = TRUE, function(x, sizes, ...) {
    if (is.null(x) && !is.null(attr(sizes, "unit"))) {
      return(rep(NA_real_, length(unique(sizes))))
    }
    x <- check_numbers(x %||% (1 / sizes^2), "coverage", c(1, length(sizes)), min = 0, max = 1)
    rep_len(x, length(sizes))[!duplicated(sizes)]
  }),
  min_base_rate = new_setting(0, changes = "table", function(x, ...) {
    check_number(x, "min_base_rate", min = 0, max = 1)
  })
)

# Returns the settings that say how fractions are made, and any standard ones that are `also` named.
fraction_settings <- function(also = NULL) {
  names <- c("rule", "percentile", "window", "resolution", "min_present", "boundary", "na")
  standard_settings[c(names, also)]
}

# Returns the settings of a metric that takes the values in a window, and not their fractions. Such
# a window ends at the grid's edge, or wraps around.
value_settings <- function(takes_even_boxes = FALSE) {
  c(standard_settings[c("ensemble", "mask", "regions", "min_present", "resolution")], list(
    window = window_setting(uses_weights = FALSE, takes_even_boxes),
    na = new_setting("omit", function(x, ...) check_choice(x, "na", c("omit", "zero"))),
    boundary = new_setting("renormalize", function(x, ...) check_open_boundary(x))
  ))
}

# The setting `threshold` of a metric that takes one, but counts no events. new_spec() checks its
# value as it does any thresholds.
threshold_setting <- new_setting(NULL, function(x, ...) if (!is.null(x)) TRUE)

# The setting `ensemble` of a metric that cannot score each member by itself.
whole_ensemble_setting <- new_setting(FALSE, changes = "sums", function(x, ...) {
  if (is.character(x)) abort_argument("ensemble", "be TRUE or FALSE here", describe(x))
  check_flag(x, "ensemble")
})

# The setting `ensemble` of a metric that takes only ensembles.
always_ensemble_setting <- new_setting(TRUE, changes = "sums", function(x, ...) {
  if (!isTRUE(x)) abort_argument("ensemble", "be TRUE here", describe(x))
  TRUE
})

# Returns the standard settings, with those of a `metric` added or in their place.
all_settings <- function(metric) {
  replace(standard_settings, names(metric$settings), metric$settings)
}

# Returns the spec's entries for the settings that were `given`, and for the defaults of the rest.
# A default that does not depend on the sizes is checked once in a session.
check_settings <- function(metric, given, sizes, arg) {
  settings <- all_settings(metric)
  check <- function(entries, is_checked, given) {
    for (name in names(settings)[is_checked]) {
      setting <- settings[[name]]
      value <- setting$check(given[[name]] %||% setting$default, sizes, arg)
      entries[setting$entry %||% name] <- list(value)
    }
    entries
  }
  if (is.null(session$defaults[[metric$name]])) {
    uses_sizes <- vapply(settings, `[[`, NA, "uses_sizes")
    entries <- check(list(), !uses_sizes, list())
    session$defaults[[metric$name]] <- list(entries = entries, uses_sizes = uses_sizes)
  }
  defaults <- session$defaults[[metric$name]]
  check(defaults$entries, defaults$uses_sizes | names(settings) %in% names(given), given)
}

# Returns the `given` settings that change a score's meaning, as "rule = <; window = disk". Defaults
# are not named, so a setting that a later release adds does not stop old tables from pooling with
# new ones.
settings_text <- function(metric, given, spec) {
  if (length(given) == 0) {
    return("default")
  }
  settings <- all_settings(metric)
  if (!"coverage" %in% method_parts(spec$methods, "gathers")) given$coverage <- NULL
  texts <- lapply(intersect(names(settings), names(given)), function(name) {
    setting <- settings[[name]]
    # A flag may have been given as 0 or 1.
    value <- if (is.logical(setting$default)) spec[[name]] else given[[name]]
    if (is.null(value) || setting$changes != "meaning") {
      return(NULL)
    }
    text <- setting_text(value)
    if (text != setting_text(setting$default)) paste(name, "=", text)
  })
  paste(unlist(texts) %or% "default", collapse = "; ")
}

# Checks an argument that is TRUE, FALSE or one particular `word`.
check_flag_or <- function(x, arg, word) {
  if (!is.character(x)) {
    return(check_flag(x, arg))
  }
  if (!identical(as.vector(x), word)) {
    abort_argument(arg, paste("be TRUE, FALSE or", quoted(word)), describe(x))
  }
  word
}

# Returns a `mask`, which is first read if it is a path.
read_if_path <- function(mask, arg) {
  if (!is_path(mask)) {
    return(mask)
  }
  mask <- read_every_slice(check_strings(mask, arg), arg)
  if (any(mask > 0 & mask < 1, na.rm = TRUE)) {
    abort(
      "`", arg, "` must hold only 0 and 1, but its file has fractions. Give the cells to score, ",
      "as in `read_fields(path) >= 0.5`."
    )
  }
  mask
}

# Reads each region in a list of `regions` that is the path of a mask.
with_read_masks <- function(regions) {
  if (is.list(regions) && !is.object(regions) && has_distinct_names(regions)) {
    regions[] <- Map(read_if_path, regions, paste0("regions$", names(regions)))
  }
  regions
}

# Returns a mask as a plain logical matrix, in which a missing cell is FALSE.
as_mask <- function(mask) {
  mask <- as_binary_layer(mask, "mask")
  if (is.logical(mask) && length(attributes(mask)) == 1 && !anyNA(mask)) {
    return(mask)
  }
  matrix(as.vector(mask) %in% 1, nrow(mask))
}

# Returns a setting's `value` as the column `settings` shows it. A function is shown by its name if
# it is one of the package's kernels, and otherwise by a checksum.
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

# Returns a checksum of a function's code, and of the numbers and strings that it takes from
# outside.
function_checksum <- function(value) {
  used <- setdiff(all.vars(body(value)), names(formals(value)))
  captured <- mget(used, environment(value) %||% baseenv(), "any", list(NULL), inherits = TRUE)
  captured <- Filter(function(held) is.numeric(held) || is.character(held), captured)
  engine_md5(toString(c(deparse(value), unlist(captured))))
}
