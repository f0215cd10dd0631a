# This file prints and summarizes verification sets, and prints their neighborhood scores.

#' @export
print.smoothier_set <- function(x, ...) {
  cat_heading(x, "Verification set")
  cat_line("Observations", attr(x, "obs.name"), attr(x, "nobs"))
  cat_line("Models", attr(x, "model.name"), attr(x, "nforecast"))
  cat_line("Dimensions", format_shape(attr(x, "xdim")))
  cat("Thresholds:\n")
  thresholds <- attr(x, "thresholds")
  table <- cbind(thresholds$X, thresholds$Xhat)
  names <- c(field_names(x, "obs.name", "nobs"), field_names(x, "model.name", "nforecast"))
  print(array(table, dim(table), list(attr(x, "qs"), names)), ...)
  invisible(x)
}

#' @rdname plot.smoothier_set
#' @export
summary.smoothier_set <- function(object, ...) {
  print(object)
  summarize <- function(fields) {
    if (is_field_list(fields)) lapply(fields, summarize) else summary(as.double(fields))
  }
  summaries <- list(X = summarize(object[[1]]), Xhat = summarize(object[[2]]))
  cat("\n")
  print(summaries, ...)
  invisible(summaries)
}

#' @export
print.smoothier_hoods2d <- function(x, ...) {
  print_result(x, "Neighborhood scores", ...)
}

#' @export
print.smoothier_upscale2d <- function(x, ...) {
  print_result(x, "Upscaling", ...)
}

#' @export
print.smoothier_pphindcast2d <- function(x, ...) {
  print_result(x, method_parts("hindcast", "label"), ...)
}

print_result <- function(x, title, ...) {
  cat_heading(x, title)
  smoother <- attr(x, "smooth.fun")
  cat_line("Smoother", if (is.function(smoother)) "a function" else smoother)
  cat("Rows are levels, and columns are thresholds.\n\n")
  print(unclass(x)[names(x)], ...)
  invisible(x)
}

cat_heading <- function(x, title) {
  parts <- trimws(unlist(strsplit(as.character(attr(x, "msg")), "\n")))
  cat(paste(c(title, unique(parts[nzchar(parts)])), collapse = " | "), "\n", sep = "")
}

# Returns a name for each observation set or model, though the set may have one name for them all.
field_names <- function(x, name_attribute, count_attribute) {
  names <- as.character(attr(x, name_attribute))
  count <- attr(x, count_attribute) %||% 1
  if (length(names) == count) names else paste(names[1], seq_len(count))
}
