//! The numerics of smoothier, free of R.
//!
//! Fields are column-major: a column is contiguous, and shapes and positions are `[row, column]`.
//! NaN marks a missing cell.
//!
//! - [`smooth`] convolves fields with kernels.
//! - [`spectrum`] works with the whole-grid transforms that smoothie exposes.
//! - [`shuman`] applies Shuman's filters.
//! - [`window`] describes neighborhoods, in cells or on the sphere.
//! - [`statistic`] finds sums, extremes and quantiles in them.
//! - [`objects`] finds connected sets of cells, and measures them.
//! - [`verify`] gathers the additive sums behind the neighborhood scores.
//! - [`runtime`] lends them threads, SIMD and scratch memory.

#[macro_use]
pub mod runtime;

mod boundary;
pub mod checksum;
mod error;
mod extremes;
mod fft;
mod kernel;
mod layer;
pub mod objects;
pub mod rounding;
mod shape;
pub mod shuman;
pub mod smooth;
pub mod spectrum;
pub mod statistic;
pub mod verify;
pub mod waves;
pub mod window;

pub use boundary::Boundary;
pub use error::{Error, Result};
pub use kernel::Kernel;
pub use layer::{write_turned, Layer, Turned, MISSING};
pub use num_complex::Complex64;
pub use shape::Shape;
