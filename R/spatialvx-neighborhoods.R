# This file has what hoods2d(), upscale2d() and pphindcast2d() share: their sizes, their smoothers
# and the form of their results. SpatialVx calls the sizes `levels`.

# Returns the `sizes` that the user gave as `levels`, or else every odd size up to `max.n`.
choose_sizes <- function(sizes, max.n, shape) {
  if (!is.null(sizes)) {
    sizes <- check_numbers(check_count(sizes, "levels"), "levels", max = limits$kernel_side)
    return(list(sizes = sizes, max.n = max.n))
  }
  widest <- 2 * max(shape) - 1
  max.n <- check_number(max.n %||% widest, "max.n", min = 1, max = widest + 1, whole = TRUE)
  if (max.n %% 2 == 0) max.n <- max.n - 1
  if (max.n > limits$kernel_side) {
    abort_argument("max.n", paste("be at most", plain(limits$kernel_side)), plain(max.n))
  }
  list(sizes = seq(1, max.n, 2), max.n = max.n)
}

# Returns the engine's window for each of the `sizes`, or NULL for a user's smoother.
smoother_windows <- function(smoother, sizes, keep_even) {
  switch(smoother$kind,
    hoods2dsmooth = box_windows(repair_sides(sizes, "levels", keep_even)),
    identity2dsmooth = box_windows(rep(1, length(sizes))),
    disk2dsmooth = as.list(check_radius(sizes, "levels", NULL)),
    gauss2dsmooth = lapply(sizes, function(size) {
      finite_smoothie_kernel("gauss", c(list(sigma = size), smoother$params))
    })
  )
}

# Checks the arguments that the neighborhood functions share, and returns the list that this file
# calls `hoods`. It holds the `case`, the `sizes`, the `smoother` and the engine's `windows`.
new_neighborhoods <- function(case, sizes, max.n, smooth.fun, smooth.params, rule, verbose, env,
                              keep_even = TRUE) {
  hoods <- choose_sizes(sizes, max.n, dim(case$observed))
  check_result_rows(c(length(hoods$sizes), length(case$labels)), "`levels` and the thresholds")
  smoother <- resolve_smoother(smooth.fun, smooth.params, env)
  c(hoods, list(
    case = case, rule = check_rule(rule), verbose = check_flag(verbose, "verbose"),
    smooth.fun = smooth.fun, smoother = smoother,
    windows = smoother_windows(smoother, hoods$sizes, keep_even)
  ))
}

# Builds one engine request for all sizes and thresholds, and passes it to `ask`.
in_one_pass <- function(hoods, ask) {
  case <- hoods$case
  request <- new_request(
    case$observed, case$forecast, case$thresholds, hoods$windows, hoods$rule, case$mask
  )
  with_progress_bar(hoods$verbose, function(report) ask(request), in_engine = TRUE)
}

# Calls `score(smooth, index)` for each size, with a function that smooths a field at that size.
# `score` returns sums by threshold. The result has all the sums in the engine's order, in which the
# size varies fastest.
size_by_size <- function(hoods, score) {
  count <- length(hoods$sizes)
  parts <- with_progress_bar(hoods$verbose, function(report) {
    lapply(seq_len(count), function(index) {
      on.exit(report(index / count))
      score(smoother_of_size(hoods, index), index)
    })
  })
  lapply(bind_columns(parts), function(column) c(t(matrix(column, ncol = count))))
}

# Returns a function that smooths a field at the size with this `index`. A user's smoother always
# goes this way. Our smoothers do so only in legacy mode, which needs rounded fractions.
smoother_of_size <- function(hoods, index) {
  if (is.null(hoods$windows)) {
    return(user_smoother(hoods$smoother, hoods$sizes[index], hoods$case$observed))
  }
  window <- hoods$windows[[index]]
  if (is.integer(window)) window <- constant_kernel(window[1], window[2])
  if (length(window) == 1 && !is.matrix(window)) window <- disk_kernel(window)
  function(field) smooth_rounded(field, window)
}

user_smoother <- function(smoother, size, observed) {
  call_smoother <- function(x, W, ...) {
    arguments <- c(list(x = x, lambda = size, W = W, ...), smoother$params)
    call_given(smoother$fun, arguments, "smooth.fun", paste(" at level", size))
  }
  W <- call_smoother(observed, NULL, setup = TRUE)
  function(field) {
    smooth <- as_layer(call_smoother(field, W), "smooth.fun()")
    check_same_shape(smooth, field, c("smooth.fun()", "x"))
    smooth
  }
}

# Returns the sums of smoothed events, made for one size and one threshold at a time. `amend` may
# change the sums of each.
smoothed_event_sums <- function(hoods, methods, amend = function(sums, ...) sums) {
  case <- hoods$case
  size_by_size(hoods, function(smooth, size_index) {
    methods["coverage"] <- list(methods$coverage[size_index])
    bind_columns(lapply(seq_along(case$labels), function(threshold) {
      events <- case_events(case, threshold, hoods$rule)
      fractions <- lapply(events, smooth)
      sums <- given_fraction_sums(fractions$X, fractions$Xhat, events$X, case$mask, methods)
      amend(sums, fractions$X, fractions$Xhat)
    }))
  })
}

event_sums <- function(hoods, methods) {
  if (!is.null(hoods$windows)) {
    return(in_one_pass(hoods, function(request) fraction_sums(request, methods, "object")))
  }
  # A user's smoother is likely to round as kernel2dsmooth() does.
  methods$rounding_error <- 0.5 * 10^-min(getOption("digits"), 7)
  smoothed_event_sums(hoods, methods)
}

by_size_and_threshold <- function(values, hoods) {
  matrix(values, length(hoods$sizes), dimnames = list(hoods$sizes, hoods$case$labels))
}

new_result <- function(components, class, object, hoods, time.point, model,
                       Pe = 1 / hoods$sizes^2) {
  inherited <- attributes(object)
  inherited[c("names", "class")] <- NULL
  attributes(components) <- c(
    list(names = names(components), class = c(paste0("smoothier_", class[1]), class)),
    inherited,
    list(
      levels = hoods$sizes, max.n = hoods$max.n, smooth.fun = hoods$smooth.fun,
      smooth.params = hoods$smoother$params, Pe = Pe, time.point = time.point, model.num = model
    )
  )
  components
}
