# This file picks one comparison out of a verification set, which SpatialVx may have made.

check_set <- function(object, arg) {
  if (missing(object)) abort_missing(arg)
  if (!inherits(object, "SpatialVx") || !is.list(object) || length(object) < 2) {
    abort_argument(arg, "be a verification set from make.SpatialVx()", describe(object))
  }
}

# Returns one case of a set: the `observed` and the `forecast` matrix, their `thresholds` and
# `labels`, and the `mask` of the cells to score.
set_case <- function(object, time.point, obs, model, arg = "object") {
  check_set(object, arg)
  pick <- function(side, index, name, index_arg) {
    fields <- as_set_fields(object[[side]], name)
    index <- check_index(index, index_arg, length(fields))
    thresholds <- as.matrix(attr(object, "thresholds")[[name]] %||% numeric())
    if (nrow(thresholds) == 0 || !has_numbers(thresholds)) {
      abort("`", arg, "` has no thresholds for `", name, "`. Make it again with make.SpatialVx().")
    }
    list(
      field = at_time(fields[[index]], time.point, attr(object, "time")),
      thresholds = as.double(thresholds[, min(index, ncol(thresholds))])
    )
  }
  observed <- pick(1, obs, "X", "obs")
  forecast <- pick(2, model, "Xhat", "model")
  check_same_shape(observed$field, forecast$field, c("X", "Xhat"))
  if (length(observed$thresholds) != length(forecast$thresholds)) {
    abort("`", arg, "` must have as many thresholds for `X` as for `Xhat`.")
  }
  labels <- attr(object, "qs")
  list(
    observed = observed$field, forecast = forecast$field,
    thresholds = list(observed$thresholds, forecast$thresholds),
    labels = if (length(labels) == length(observed$thresholds)) labels else observed$thresholds,
    mask = subset_mask(attr(object, "subset"), dim(observed$field))
  )
}

# Returns the matrix of a `field` at a `time.point`, which is an index, one of the `times`, or a
# function that summarizes each cell over time.
at_time <- function(field, time.point, times) {
  count <- layer_count(field)
  if (is.function(time.point)) {
    return(if (count == 1) field else over_time(field, time.point))
  }
  if (!is.numeric(time.point)) {
    index <- if (is.atomic(time.point) || inherits(time.point, "POSIXlt")) {
      match(as.character(time.point), as.character(times))
    }
    if (length(index) != 1 || is.na(index)) {
      must <- "be an index, one of the set's `time.vals` or a function"
      abort_argument("time.point", must, describe(time.point))
    }
    time.point <- index
  }
  index <- check_index(time.point, "time.point", count)
  if (count == 1) field else matrix(field[, , index], nrow(field))
}

over_time <- function(field, summary) {
  result <- apply(field, 1:2, summary)
  if (!has_cell_values(result) || length(result) != nrow(field) * ncol(field)) {
    abort_argument("time.point", "return one number for each cell", describe(result))
  }
  result
}

# Returns the cells that `subset` picks among `count`, as positive indices.
subset_cells <- function(subset, count) {
  if (is.logical(subset)) {
    if (!length(subset) %in% c(1, count) || anyNA(subset)) {
      abort_argument("subset", paste("have", count, "values without NA"), describe(subset))
    }
    cells <- which(rep_len(subset, count))
  } else {
    subset <- check_numbers(subset, "subset", min = -count, max = count, whole = TRUE)
    if (any(subset == 0) || (min(subset) < 0 && max(subset) > 0)) {
      abort("`subset` must have indices that are all positive or all negative, and none 0.")
    }
    cells <- seq_len(count)[subset]
  }
  if (length(cells) == 0) abort("`subset` must keep at least one cell.")
  cells
}

subset_mask <- function(subset, shape) {
  if (is.null(subset)) {
    return(NULL)
  }
  if (is.logical(subset) && is.matrix(subset) && any(dim(subset) != shape)) {
    abort_shapes(c("subset", "X"), list(dim(subset), shape))
  }
  cells <- subset_cells(subset, prod(shape))
  mask <- array(FALSE, shape)
  mask[cells] <- TRUE
  if (sum(mask) < length(cells)) {
    abort("`subset` must name each cell once, but repeats ", cells[anyDuplicated(cells)], ".")
  }
  mask
}

is_field_list <- function(x) {
  is.list(x) && !is.data.frame(x)
}

# Returns a list of checked fields, named as an error should name them.
as_set_fields <- function(x, arg) {
  if (missing(x)) abort_missing(arg)
  if (is_field_list(x) && length(x) > 0) {
    arg <- sprintf("%s[[%d]]", arg, seq_along(x))
  } else {
    x <- list(x)
  }
  check <- function(arg, field) {
    field <- drop_trailing_ones(field_cells(field, arg))
    if (length(dim(field)) > 3) abort_argument(arg, "have 2 or 3 dimensions", describe(field))
    field
  }
  Map(check, arg, x)
}
