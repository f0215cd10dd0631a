# Every condition that the package signals is built here.

new_condition <- function(message, class) {
  structure(list(message = message, call = entry_call()), class = c(class, "condition"))
}

# The outermost call of an exported function, which is the one that the user wrote.
entry_call <- function() {
  namespace <- topenv()
  for (frame in seq_len(sys.nframe())) {
    if (identical(environment(sys.function(frame)), namespace)) {
      # The arguments may be whole fields, spliced in by do.call().
      call <- sys.call(frame)[1]
      return(if (!is.function(call[[1]])) call)
    }
  }
}

abort <- function(..., class = NULL) {
  stop(new_condition(paste0(...), c(class, "smoothier_error", "error")))
}

warn <- function(...) {
  warning(new_condition(paste0(...), c("smoothier_warning", "warning")))
}

inform <- function(...) {
  message(new_condition(paste0(..., "\n"), c("smoothier_message", "message")))
}

abort_argument <- function(arg, must, was, ...) {
  abort("`", arg, "` must ", must, ", not ", was, ".", ...)
}

abort_shapes <- function(args, shapes) {
  abort(
    "`", args[1], "` and `", args[2], "` must have the same shape, but `", args[1], "` is ",
    format_shape(shapes[[1]]), " and `", args[2], "` is ", format_shape(shapes[[2]]), "."
  )
}

abort_cell <- function(arg, must, value, cell, class = NULL) {
  place <- toString(plain(cell))
  abort("`", arg, "` must ", must, ", but cell [", place, "] is ", value, ".", class = class)
}

# Names the first cell of `x` at which `is_bad` is TRUE.
abort_first_cell <- function(arg, must, x, is_bad) {
  first <- which(is_bad)[1]
  abort_cell(arg, must, format(unclass(x)[first]), arrayInd(first, dim(x) %||% length(x)))
}

abort_missing <- function(arg) {
  abort("`", arg, "` is missing, and has no default.")
}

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

plain <- function(numbers) {
  vapply(numbers, format, "", scientific = 12)
}

quoted <- function(words) {
  toString(quote_each(words))
}

abort_infinite <- function(arg, cell) {
  abort_cell(arg, "be finite or NA", "infinite", cell, "smoothier_infinite")
}

abort_unreadable <- function(arg, ...) {
  abort("`", arg, "` could not be read: ", ..., class = "smoothier_unreadable")
}

abort_case <- function(...) {
  abort(..., class = "smoothier_case")
}
