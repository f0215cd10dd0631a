//! The type for the size of a grid.

/// A number of rows and a number of columns. The type also serves for a position, `[row, column]`.
pub type Shape = [usize; 2];
