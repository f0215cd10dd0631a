//! The numerics of smoothier, free of R.
//!
//! A *field* is a 2-D grid of values, and the engine reads one through the trait [`Layer`]. Fields
//! are column-major: a column is contiguous, and shapes and positions are `[row, column]`. NaN
//! marks a missing cell, also called a *gap*, and any other cell is *present*.
//!
//! - [`smooth`] convolves fields with kernels.
//! - [`spectrum`] works with the whole-grid transforms that the R package smoothie exposes.
//! - [`shuman`] applies Shuman's filters.
//! - [`window`] describes the neighborhood of a cell, in cells or on the sphere.
//! - [`statistic`] finds sums, extremes and quantiles in those neighborhoods.
//! - [`waves`] splits a field into bands of wavelength.
//! - [`objects`] finds connected sets of cells, and measures them.
//! - [`verify`] builds on the modules above to gather the additive sums behind the scores.
//! - [`checksum`] tells one field from another, and [`rounding`] rounds results as smoothie does.
//! - [`runtime`] lends threads, SIMD and scratch memory to the other modules.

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
