# How a field from read_fields() is known, and how a result keeps its grid and times.

# A field that was reshaped or transposed has left its grid, and does not count.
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
