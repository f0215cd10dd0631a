# Recognizes a field from read_fields(), and passes its grid and times on to a result.

# Says whether `x` is a `smoothier_field` that still lies on its grid. A field that was reshaped or
# transposed does not.
is_file_field <- function(x) {
  inherits(x, "smoothier_field") && length(dim(x)) >= 2 && all(dim(x)[1:2] == attr(x, "grid")$shape)
}

field_attributes <- c(
  "variable", "units", "valid_time", "period", "reference_time", "member", "grid", "class"
)

# Gives `values` the grid, the times and the units of `x`.
copy_field_attributes <- function(values, x) {
  attributes(values)[field_attributes] <- attributes(x)[field_attributes]
  values
}
