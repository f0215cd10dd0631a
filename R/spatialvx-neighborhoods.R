# What hoods2d(), upscale2d() and pphindcast2d() share: levels, smoothers and the result's form.

choose_levels <- function(levels, max.n, shape) {
  if (!is.null(levels)) {
    levels <- check_numbers(check_count(levels, "levels"), "levels", max = limits$kernel_side)
    return(list(levels = levels, max.n = max.n))
  }
  widest <- 2 * max(shape) - 1
  max.n <- check_number(max.n %||% widest, "max.n", min = 1, max = widest + 1, whole = TRUE)
  if (max.n %% 2 == 0) max.n <- max.n - 1
  if (max.n > limits$kernel_side) {
    abort_argument("max.n", paste("be at most", plain(limits$kernel_side)), plain(max.n))
  }
  list(levels = seq(1, max.n, 2), max.n = max.n)
}

# The engine's windows for the levels, or NULL for a user's smoother.
level_windows <- function(smoother, levels, keep_even) {
  switch(smoother$kind,
    hoods2dsmooth = box_windows(repair_sides(levels, "levels", keep_even)),
    identity2dsmooth = box_windows(rep(1, length(levels))),
    disk2dsmooth = as.list(check_radius(levels, "levels", NULL)),
    gauss2dsmooth = lapply(levels, function(level) {
      finite_smoothie_kernel("gauss", c(list(sigma = level), smoother$params))
    })
  )
}

new_neighborhoods <- function(case, levels, max.n, smooth.fun, smooth.params, rule, verbose, env,
                              keep_even = TRUE) {
  hoods <- choose_levels(levels, max.n, dim(case$observed))
  check_result_rows(c(length(hoods$levels), length(case$labels)), "`levels` and the thresholds")
  smoother <- resolve_smoother(smooth.fun, smooth.params, env)
  c(hoods, list(
    case = case, rule = check_rule(rule), verbose = check_flag(verbose, "verbose"),
    smooth.fun = smooth.fun, smoother = smoother,
    windows = level_windows(smoother, hoods$levels, keep_even)
  ))
}

# Builds one engine request for all levels and thresholds, and passes it to `ask`.
in_one_pass <- function(hoods, ask) {
  case <- hoods$case
  request <- new_request(
    case$observed, case$forecast, case$thresholds, hoods$windows, hoods$rule, case$mask
  )
  with_progress_bar(hoods$verbose, function(report) ask(request), in_engine = TRUE)
}

# Calls `score(smooth, index)` for each level, with a function that smooths a field at that level.
# It returns sums by threshold, and these are put in the engine's order.
level_by_level <- function(hoods, score) {
  count <- length(hoods$levels)
  parts <- with_progress_bar(hoods$verbose, function(report) {
    lapply(seq_len(count), function(index) {
      on.exit(report(index / count))
      score(level_smoother(hoods, index), index)
    })
  })
  lapply(bind_columns(parts), function(column) c(t(matrix(column, ncol = count))))
}

# Used for a user's smoother, and for ours only in legacy mode, which needs rounded fractions.
level_smoother <- function(hoods, index) {
  if (is.null(hoods$windows)) {
    return(user_smoother(hoods$smoother, hoods$levels[index], hoods$case$observed))
  }
  window <- hoods$windows[[index]]
  if (is.integer(window)) window <- constant_kernel(window[1], window[2])
  if (length(window) == 1 && !is.matrix(window)) window <- disk_kernel(window)
  function(field) smooth_rounded(field, window)
}

user_smoother <- function(smoother, level, observed) {
  run <- function(x, W, ...) {
    arguments <- c(list(x = x, lambda = level, W = W, ...), smoother$params)
    call_given(smoother$fun, arguments, "smooth.fun", paste(" at level", level))
  }
  W <- run(observed, NULL, setup = TRUE)
  function(field) {
    smooth <- as_layer(run(field, W), "smooth.fun()")
    check_same_shape(smooth, field, c("smooth.fun()", "x"))
    smooth
  }
}

# The sums of smoothed events, a level and a threshold at a time. `amend` may change each.
smoothed_event_sums <- function(hoods, methods, amend = function(sums, ...) sums) {
  case <- hoods$case
  level_by_level(hoods, function(smooth, level) {
    methods["coverage"] <- list(methods$coverage[level])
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

by_level_and_threshold <- function(values, hoods) {
  matrix(values, length(hoods$levels), dimnames = list(hoods$levels, hoods$case$labels))
}

new_result <- function(components, class, object, hoods, time.point, model,
                       Pe = 1 / hoods$levels^2) {
  inherited <- attributes(object)
  inherited[c("names", "class")] <- NULL
  attributes(components) <- c(
    list(names = names(components), class = c(paste0("smoothier_", class[1]), class)),
    inherited,
    list(
      levels = hoods$levels, max.n = hoods$max.n, smooth.fun = hoods$smooth.fun,
      smooth.params = hoods$smoother$params, Pe = Pe, time.point = time.point, model.num = model
    )
  )
  components
}
