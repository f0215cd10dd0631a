# This file prints objects, their matches and their scores, which smoothier or SpatialVx may have
# made.

print.features <- function(x, ...) {
  cat_heading(x, "Objects")
  cat_line("Found by", x$identifier.label)
  counts <- lengths(list(x[["X.feats"]], x[["Y.feats"]]))
  cat(paste0(feature_titles(x), ": ", vapply(counts, count_of, "", "object"), "\n"), sep = "")
  invisible(x)
}

# Returns the titles of the observed and the forecast field of some features.
feature_titles <- function(x) {
  names <- utils::tail(c("", "", as.character(attr(x, "data.name"))), 2)
  is_named <- nzchar(names) & names != c("X", "Xhat")
  paste0(c("Observed", "Forecast"), ifelse(is_named, paste0(" (", names, ")"), ""))
}

print.summary.features <- function(x, ...) {
  titles <- feature_titles(x)
  for (side in 1:2) {
    cat(if (side == 2) "\n", titles[side], ":\n", sep = "")
    print(x[[side]], ...)
  }
  invisible(x)
}

print.matched <- function(x, ...) {
  cat_heading(x, "Matched objects")
  cat(trimws(x$match.message), "\n", sep = "")
  if (length(x$matches) > 0) print(x$matches, ...) else cat("No matches\n")
  cat_line("Unmatched observed objects", some_of(x$unmatched$X %or% "none", 50))
  cat_line("Unmatched forecast objects", some_of(x$unmatched$Xhat %or% "none", 50))
  invisible(x)
}

print.FeatureAxis <- function(x, ...) {
  cat_line("Middle (column, row)", signif(c(x$MidPoint$x, x$MidPoint$y), 6))
  print(cbind(length = unlist(x$lengths), angle = unlist(x$OrientationAngle)), ...)
  cat_line("Aspect ratio", signif(x$aspect.ratio, 6))
  invisible(x)
}

#' @rdname FeatureAxis
#' @method summary FeatureAxis
summary.FeatureAxis <- function(object, ...) {
  print(object)
  cat("\nFit of the major axis, with 95% intervals:\n")
  print(object$sma.fit$coef[[1]])
  invisible(object)
}

print.imomented <- function(x, ...) {
  cat_line("Area", signif(x$area, 7))
  cat_line("Centroid (x, y)", signif(x$centroid, 7))
  cat_line("Orientation angle in radians", signif(x$orientation.angle, 7))
  cat("Covariance:\n")
  print(x$cov, ...)
  cat("Raw moments:\n")
  print(x$raw.moments, ...)
  invisible(x)
}

print.saller <- function(x, ...) {
  cat_heading(x, "Structure, amplitude and location")
  invisible(print(saller_scores(x), ...))
}

saller_scores <- function(x) {
  vapply(unclass(x)[c("S", "A", "L")], unname, 0)
}

#' @rdname saller
#' @method summary saller
summary.saller <- function(object, ...) {
  print.saller(object, ...)
}

print.FeatureMatchAnalyzer <- function(x, ...) {
  table <- analysis_table(x)
  cat_heading(x, "Comparisons of matched objects")
  if (nrow(table) > 0) print(table, ...) else cat("No matches found\n")
  invisible(table)
}

print.FeatureTable <- function(x, ...) {
  summary.FeatureTable(x, ...)
  invisible(x)
}

print.interester <- function(x, ...) {
  cat_heading(x, "Interest")
  cat("Each property, with a column for each pair:\n")
  print(x$interest, ...)
  cat("\nTotal, with a row for each observed object and a column for each forecast one:\n")
  print(x$total.interest, ...)
  invisible(x$interest)
}

print.summary.interester <- function(x, ..., min.interest = 0.8, long = TRUE) {
  min.interest <- check_number(min.interest, "min.interest")
  pairs <- x$sorted.interest
  is_high <- pairs[, 3] >= min.interest & !is.na(pairs[, 3])
  cat("Pairs with a total interest of at least ", min.interest, ":\n", sep = "")
  print(pairs[is_high, , drop = FALSE], ...)
  if (check_flag(long, "long") && !all(is_high)) {
    cat("\nOther pairs:\n")
    print(pairs[!is_high, , drop = FALSE], ...)
  }
  cat_line("\nMedian of maximum interest", signif(x$mmi, 7))
  invisible(x)
}
