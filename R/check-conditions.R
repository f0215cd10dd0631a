# Builds every error, warning and message that the package signals, and formats values for them.
# Throughout, `arg` is the name of the argument at fault, and `must` completes "`arg` must ...".

# Returns the call that the user wrote, without its arguments: the outermost call of an exported
# function. Returns NULL if that function was not called by a name.
entry_call <- function() {
  namespace <- topenv()
  depth <- sys.nframe()
  functions <- lapply(seq_len(depth), sys.function)
  ours <- which(vapply(functions, function(called) identical(environment(called), namespace), NA))
  # In failures(fss(...)), fss() runs within failures(), but it was the user who called it.
  parents <- sys.parents()
  first <- intersect(calling_frames(depth, parents), ours)[1]
  exports <- mget(getNamespaceExports(namespace), namespace, inherits = TRUE)
  if (!any(vapply(exports, identical, NA, functions[[first]]))) first <- ours[1]
  # The arguments are dropped, since they may be whole fields that do.call() spliced in.
  call <- sys.call(first)[1]
  if (!is.function(call[[1]])) call
}

# Returns the numbers of a `frame`, its caller, that frame's caller and so on, outermost first.
calling_frames <- function(frame, parents) {
  frames <- frame
  while (parents[frames[1]] %in% seq_len(frames[1] - 1)) frames <- c(parents[frames[1]], frames)
  frames
}

# Raises an error of the classes `smoothier_<kind>` and `smoothier_error`. ?smoothier lists the
# kinds. `reason` is the part of the message that does not name an argument. The text is never
# interpolated.
abort <- function(..., kind = "argument", reason = NULL) {
  classes <- paste0("smoothier_", c(kind, "error"))
  rlang::abort(paste0(...), classes, call = entry_call(), kind = kind, reason = reason)
}

warn <- function(...) {
  rlang::warn(paste0(...), "smoothier_warning", call = entry_call())
}

inform <- function(...) {
  rlang::inform(paste0(...), "smoothier_message")
}

# Tells the user something once in an R session. The `topic` tells such messages apart.
inform_once <- function(topic, ...) {
  if (!topic %in% session$told_topics) {
    session$told_topics <- c(session$told_topics, topic)
    inform(...)
  }
}

# Raises the error "`arg` must <must>, not <was>.", followed by any text in `...`.
abort_argument <- function(arg, must, was, ...) {
  abort("`", arg, "` must ", must, ", not ", was, ".", ...)
}

abort_shapes <- function(args, shapes) {
  abort(
    "`", args[1], "` and `", args[2], "` must have the same shape, but `", args[1], "` is ",
    format_shape(shapes[[1]]), " and `", args[2], "` is ", format_shape(shapes[[2]]), ".",
    kind = "shape"
  )
}

abort_cell <- function(arg, must, value, cell, kind = "argument") {
  place <- toString(plain(cell))
  abort("`", arg, "` must ", must, ", but cell [", place, "] is ", value, ".", kind = kind)
}

# Raises an error that names the first cell of `x` at which `is_bad` is TRUE.
abort_first_cell <- function(arg, must, x, is_bad) {
  first <- which(is_bad)[1]
  abort_cell(arg, must, format(unclass(x)[first]), arrayInd(first, dim(x) %||% length(x)))
}

abort_missing <- function(arg) {
  abort("`", arg, "` is missing, and has no default.")
}

# Describes any value in a few words, for an error message.
describe <- function(x) {
  if (is.null(x)) {
    return("NULL")
  }
  if (is.object(x) || !is.atomic(x)) {
    return(paste0("an object of class ", quoted(class(x)[1])))
  }
  if (is.array(x)) {
    return(paste("a", format_shape(dim(x)), typeof(x), class(x)[1]))
  }
  if (length(x) %in% 1:4) {
    return(substr(deparse1(unname(x), control = NULL), 1, 60))
  }
  paste("a vector of", length(x), typeof(x), "values")
}

format_shape <- function(shape) {
  paste(plain(shape), collapse = " x ")
}

# Formats each number by itself, and avoids scientific notation for all but extreme ones.
plain <- function(numbers) {
  vapply(numbers, format, "", scientific = 12)
}

quoted <- function(words) {
  toString(quote_each(words))
}

abort_infinite <- function(arg, cell) {
  abort_cell(arg, "be finite or NA", "infinite", cell, "infinite")
}

abort_unreadable <- function(arg, ...) {
  abort("`", arg, "` could not be read: ", ..., kind = "unreadable", reason = paste0(...))
}

# Evaluates `code` that was written for other arguments. Its errors name the arguments in `names`,
# such as `c(paths = "mask")`, by their new names.
with_renamed_arguments <- function(names, code) {
  tryCatch(code, smoothier_error = function(error) {
    message <- conditionMessage(error)
    for (old in names(names)) {
      message <- gsub(paste0("`", old, "`"), paste0("`", names[[old]], "`"), message, fixed = TRUE)
    }
    abort(message, kind = error$kind)
  })
}
