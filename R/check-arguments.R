# The `check-` files validate what users pass, and raise the package's conditions. This file checks
# plain arguments. check-columns.R, check-times.R and check-chosen-times.R parse text and times,
# check-limits.R refuses huge requests, and check-mistakes.R advises on common mistakes. All of them
# signal through check-conditions.R.
#
# A check takes a value `x`, and `arg`, the argument's name for error messages. It raises an error,
# or returns the value in the form that the Rust engine takes.

# Returns `x` as finite doubles that are from `min` to `max`, and greater than `above`. `lengths`
# lists the lengths that `x` may have, and NULL allows any from one up.
check_numbers <- function(x, arg, lengths = NULL, min = -Inf, max = Inf, above = -Inf,
                          whole = FALSE) {
  if (missing(x)) abort_missing(arg)
  if (!has_numbers(x) || !has_length(x, lengths)) {
    abort_argument(arg, paste("be", count_phrase(lengths, "number")), describe(x))
  }
  x <- as.double(x)
  is_valid <- are_within(x, min, max, above, whole)
  if (!all(is_valid)) {
    must <- c(
      if (whole) "whole" else "finite",
      if (above > -Inf) paste("above", plain(above)),
      if (min > -Inf) paste("at least", plain(min)),
      if (max < Inf) paste("at most", plain(max))
    )
    abort_argument(arg, paste("be", paste(must, collapse = " and ")), plain(x[!is_valid][1]))
  }
  x
}

are_within <- function(x, min, max, above, whole) {
  is.finite(x) & x >= min & x <= max & x > above & (!whole | x == trunc(x))
}

# Checks a single number. A bare double takes a short cut, since on tiny fields checking is most of
# the work. check_flag() and check_choice() have short cuts for the same reason.
check_number <- function(x, arg, min = -Inf, max = Inf, above = -Inf, whole = FALSE) {
  is_bare <- !missing(x) && is.double(x) && length(x) == 1 && is.null(attributes(x))
  if (is_bare && are_within(x, min, max, above, whole)) {
    return(x)
  }
  check_numbers(x, arg, 1, min, max, above, whole)
}

check_index <- function(x, arg, count) {
  check_number(x, arg, min = 1, max = count, whole = TRUE)
}

check_odd_sizes <- function(x, arg, lengths = NULL) {
  x <- check_numbers(x, arg, lengths, min = 1, max = limits$kernel_side, whole = TRUE)
  if (any(x %% 2 == 0)) {
    abort_argument(arg, "be odd, so that the window has a center", x[x %% 2 == 0][1])
  }
  x
}

# Says whether `x` holds numbers. An integer64 does not count, since its bits would be read as tiny
# doubles.
has_numbers <- function(x) {
  is.numeric(x) && is.atomic(x) && !(is.object(x) && inherits(x, "integer64"))
}

has_length <- function(x, lengths) {
  if (is.null(lengths)) length(x) > 0 else any(length(x) == lengths)
}

# Returns a phrase such as "a single number" or "1 or 2 numbers" for the allowed `lengths`.
count_phrase <- function(lengths, noun) {
  lengths <- unique(lengths)
  counts <- if (is.null(lengths)) "one or more" else paste(lengths, collapse = " or ")
  if (counts == "1") paste("a single", noun) else paste0(counts, " ", noun, "s")
}

check_flag <- function(x, arg) {
  if (is.logical(x) && length(x) == 1 && !is.na(x)) {
    return(x[[1]])
  }
  is_flag <- has_numbers(x) && length(x) == 1 && x %in% 0:1
  if (!is_flag) abort_argument(arg, "be TRUE or FALSE", describe(x))
  as.logical(x)
}

check_strings <- function(x, arg, lengths = 1) {
  if (missing(x)) abort_missing(arg)
  if (is.factor(x)) x <- as.character(x)
  if (!is.character(x) || !has_length(x, lengths) || anyNA(x)) {
    abort_argument(arg, paste("be", count_phrase(lengths, "string")), describe(x))
  }
  as.vector(x)
}

check_choice <- function(x, arg, choices, lengths = 1) {
  if (is.character(x) && length(x) == 1 && match(x, choices, 0L)) {
    return(x[[1]])
  }
  x <- check_strings(x, arg, lengths)
  is_known <- x %in% choices
  if (!all(is_known)) {
    abort_argument(arg, paste("be one of", quoted(choices)), quoted(x[!is_known][1]))
  }
  x
}

# Checks a choice as match.arg() does: the default is the first choice, and a choice may be
# abbreviated.
match_choice <- function(x, arg, choices) {
  if (identical(x, choices)) {
    return(choices[1])
  }
  x <- check_strings(x, arg)
  check_choice(choices[pmatch(x, choices, nomatch = 0)] %or% x, arg, choices)
}

# Checks the names of methods, and returns them with the `separator` that the `known` ones have.
# Columns say `multi_event` where SpatialVx says "multi.event", so both spellings are taken.
check_methods <- function(x, arg, known, separator = "_") {
  check_choice(gsub("[._]", separator, check_strings(x, arg, NULL)), arg, known, NULL)
}

check_rule <- function(rule) {
  check_choice(rule, "rule", c(">=", ">", "<=", "<"))
}

# Returns what lies beyond the grid's edge, as one mode for each of the two dimensions.
check_boundary <- function(boundary) {
  modes <- c("zero", "renormalize", "reflect", "nearest", "periodic")
  rep_len(check_choice(boundary, "boundary", modes, 1:2), 2)
}

# Checks `boundary` for a method that takes the values in a window. Such a window can only end at an
# edge or wrap around.
check_open_boundary <- function(boundary) {
  rep_len(check_choice(boundary, "boundary", c("renormalize", "periodic"), 1:2), 2)
}

# Refuses the arguments in `...` that are not named in `known`, so that a typo is not ignored.
# `advice` holds sentences to add to the error, named by argument.
check_dots <- function(dots, known = NULL, advice = NULL) {
  if (length(dots) == 0) {
    return(dots)
  }
  given <- names(dots) %||% character(length(dots))
  bad <- given[!given %in% known | duplicated(given)]
  if (length(bad) > 0) {
    abort(
      if (nzchar(bad[1])) paste0("`", bad[1], "` is not an argument here, or is given twice."),
      if (!nzchar(bad[1])) "The arguments in `...` must have names.",
      if (length(known) > 0) paste0(" `...` takes ", quoted(known), "."),
      if (bad[1] %in% names(advice)) advice[[bad[1]]]
    )
  }
  dots
}

# Lets a function that takes one `threshold` or `size` take it by the plural name too, as the other
# scores do. Sets those arguments in the calling function, and returns the rest of its `dots`.
without_plurals <- function(dots, args = c("threshold", "size"), caller = parent.frame()) {
  for (arg in args[paste0(args, "s") %in% names(dots)]) {
    plural <- paste0(arg, "s")
    if (!eval(call("missing", as.name(arg)), caller)) abort_two_names(arg, plural)
    assign(arg, dots[[plural]], caller)
    dots[[plural]] <- NULL
  }
  dots
}

abort_two_names <- function(arg, other) {
  abort("`", other, "` is another name for `", arg, "`. Give only one of them.")
}

check_installed <- function(package, purpose) {
  if (!rlang::is_installed(package)) {
    abort(
      "The package ", package, " is needed ", purpose, ", and is not installed.", kind = "package"
    )
  }
}

check_grid <- function(shape, arg) {
  check_numbers(shape, arg, 2, min = 1, max = .Machine$integer.max, whole = TRUE)
}

# Returns thresholds as doubles. They may be infinite, since scripts use that for an event that
# every cell meets, or none.
check_thresholds <- function(x, arg, lengths = NULL) {
  if (missing(x)) abort_missing(arg)
  if (!has_numbers(x) || !has_length(check_count(x, arg), lengths) || anyNA(x)) {
    abort_argument(arg, paste("be", count_phrase(lengths, "number"), "without NA"), describe(x))
  }
  as.double(x)
}

# Checks numbers that are at least 0, and may be infinite.
check_bounds <- function(x, arg, lengths = 1) {
  x <- check_thresholds(x, arg, lengths)
  if (any(x < 0)) abort_argument(arg, "be at least 0", plain(min(x)))
  x
}

check_share <- function(min_present) {
  check_number(min_present, "min_present", min = 0, max = 1)
}

is_plain_vector <- function(x) {
  has_cell_values(x) && length(dim(x)) < 2
}

has_cell_values <- function(x) {
  is.logical(x) || has_numbers(x)
}

# Returns a list of the forecast's value and the observation's, each passed through `check`. `x` has
# one value for both, two values, or values named "forecast" and "observed".
per_side <- function(x, arg, check) {
  is_named <- !is.null(names(x)) && all(names(x) %in% sides) && !anyDuplicated(names(x))
  is_plain <- any(is.vector(x), is.null(x), is.factor(x))
  if (!is_plain || length(x) > 2) {
    abort_argument(arg, "be one value, or one for each side", describe(x))
  }
  values <- if (is_named) as.list(x)[sides] else rep_len(as.list(x) %or% list(NULL), 2)
  lapply(unname(values), function(value) if (!is.null(value)) check(value))
}

# Returns the `dots` of the calling function, with those of its arguments after `...` that differ
# from their defaults. Such an argument is in the signature only so that users can find it.
given_arguments <- function(dots) {
  defaults <- formals(sys.function(sys.parent()))
  defaults <- defaults[-seq_len(match("...", names(defaults)))]
  values <- mget(names(defaults), parent.frame())
  if (identical(values, defaults)) {
    return(dots)
  }
  c(values[!unlist(.mapply(identical, list(values, defaults), NULL))], dots)
}

# Says whether an argument that takes a field was given paths instead.
is_path <- function(x) {
  is.character(x) && is.null(dim(x))
}
