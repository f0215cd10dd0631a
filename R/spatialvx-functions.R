# This file resolves the arguments by which SpatialVx takes a function, or the name of one.

#' Find the function that an argument stands for
#'
#' @param x Function or string. The argument.
#' @param arg String. The name of the argument.
#' @param env Environment. Where the user made the call.
#' @param known Named list of our functions, which need not be attached.
#' @param package String. The package whose functions of the same names mean the same as ours.
#' @return A list of the function `fun`, and its `kind`: a name in `known`, or `"user"`.
#' @noRd
resolve_function <- function(x, arg, env, known, package) {
  fun <- x
  if (is.character(x) && length(x) == 1 && isTRUE(nzchar(x, keepNA = TRUE))) {
    fun <- get0(x, env, mode = "function") %||% known[[x]]
  }
  if (!is.function(fun)) abort_argument(arg, "be a function or the name of one", describe(x))
  is_kind <- function(name) {
    identical(fun, known[[name]]) ||
      (isNamespaceLoaded(package) && identical(fun, asNamespace(package)[[name]]))
  }
  kind <- Find(is_kind, names(known))
  list(kind = kind %||% "user", fun = if (is.null(kind)) fun else known[[kind]])
}

# Calls a function that the user gave as the argument `arg`. The `arguments` go in by name, so that
# an error does not print a whole field.
call_given <- function(fun, arguments, arg, when = "") {
  values <- stats::setNames(arguments, paste0("argument", seq_along(arguments)))
  symbols <- stats::setNames(lapply(names(values), as.name), names(arguments))
  withCallingHandlers(
    eval(as.call(c(quote(fun), symbols)), values),
    error = function(error) abort("`", arg, "` failed", when, ": ", conditionMessage(error))
  )
}

# Returns a smoother's `fun`, `kind` and `params`. The engine knows every `kind` but "user".
resolve_smoother <- function(fun, params, env, args = c("smooth.fun", "smooth.params")) {
  if (!is.null(params) && !is.list(params)) abort_argument(args[2], "be a list", describe(params))
  known <- list(
    hoods2dsmooth = hoods2dsmooth, gauss2dsmooth = gauss2dsmooth, disk2dsmooth = disk2dsmooth,
    identity2dsmooth = identity2dsmooth
  )
  c(resolve_function(fun, args[1], env, known, "smoothie"), list(params = params))
}

# Returns the `kind` of a `distfun`, and a function that measures by it. That function takes two
# matrices with a point in each row, and returns a row of distances for each point of the first.
resolve_distance <- function(distfun, dots, env) {
  known <- list(rdist = plane_distances, rdist.earth = earth_distances)
  distance <- resolve_function(distfun, "distfun", env, known, "fields")
  measure <- function(from, to) {
    result <- call_given(distance$fun, c(list(from, to), dots), "distfun")
    if (!has_numbers(result) || length(result) != nrow(from) * nrow(to)) {
      abort_argument("distfun", "return a distance for each pair of points", describe(result))
    }
    matrix(result, nrow(from))
  }
  # SpatialVx gives a user's function one pair of points at a time.
  pair_by_pair <- function(from, to) {
    outer(seq_len(nrow(from)), seq_len(nrow(to)), Vectorize(function(first, second) {
      measure(from[first, , drop = FALSE], to[second, , drop = FALSE])
    }))
  }
  list(kind = distance$kind, between = if (distance$kind == "user") pair_by_pair else measure)
}

plane_distances <- function(from, to, ...) {
  sqrt(outer(from[, 1], to[, 1], `-`)^2 + outer(from[, 2], to[, 2], `-`)^2)
}

earth_distances <- function(from, to, ...) {
  check_installed("fields", "for `distfun = \"rdist.earth\"`")
  fields::rdist.earth(from, to, ...)
}
