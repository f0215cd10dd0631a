# The definitions, written out slowly.

naive_source <- function(position, extent, mode) {
  phase <- (position - 1) %% (2 * extent)
  switch(mode,
    nearest = pmin(pmax(position, 1), extent),
    periodic = (position - 1) %% extent + 1,
    reflect = pmin(phase, 2 * extent - 1 - phase) + 1,
    replace(position, position < 1 | position > extent, NA)
  )
}

naive_smooth <- function(x, kernel, boundary = "zero", na = "zero") {
  boundary <- rep_len(boundary, 2)
  center <- (dim(kernel) + 1) %/% 2
  total <- kept <- array(0, dim(x))
  for (tap in which(kernel != 0)) {
    shift <- arrayInd(tap, dim(kernel)) - center
    rows <- naive_source(seq_len(nrow(x)) - shift[1], nrow(x), boundary[1])
    columns <- naive_source(seq_len(ncol(x)) - shift[2], ncol(x), boundary[2])
    values <- x[rows, columns, drop = FALSE]
    values[outer(is.na(rows), is.na(columns), "|")] <- 0
    is_cut <- boundary == "renormalize"
    counts <- !outer(is.na(rows) & is_cut[1], is.na(columns) & is_cut[2], "|")
    if (na %in% c("omit", "fill")) counts <- counts & !is.na(values)
    if (na != "propagate") values[is.na(values)] <- 0
    total <- total + kernel[tap] * values
    kept <- kept + kernel[tap] * counts
  }
  if (na %in% c("omit", "fill") || any(boundary == "renormalize")) {
    total <- total / kept * sum(kernel)
  }
  replace(total, is.nan(total) | (na == "omit" & is.na(x)), NA)
}

naive_fss <- function(forecast, observed, kernel, boundary = "zero", cells = TRUE) {
  x <- naive_smooth(observed + 0, kernel, boundary, "omit")[cells]
  y <- naive_smooth(forecast + 0, kernel, boundary, "omit")[cells]
  1 - sum((x - y)^2, na.rm = TRUE) / sum(x^2 + y^2, na.rm = TRUE)
}

naive_table_scores <- function(observed, forecast, both = pmin) {
  hits <- sum(both(observed, forecast))
  misses <- sum(both(observed, 1 - forecast))
  alarms <- sum(both(1 - observed, forecast))
  negatives <- sum(both(1 - observed, 1 - forecast))
  random <- (hits + misses) * (hits + alarms) / (hits + misses + alarms + negatives)
  pod <- hits / (hits + misses)
  f <- alarms / (alarms + negatives)
  c(
    pod = pod, far = alarms / (hits + alarms), f = f, hk = pod - f,
    ets = (hits - random) / (hits + misses + alarms - random),
    ts = hits / (hits + misses + alarms), bias = (hits + alarms) / (hits + misses)
  )
}
