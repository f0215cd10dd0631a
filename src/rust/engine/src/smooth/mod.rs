//! Convolution, with a choice of edges and of what missing cells mean.
//!
//! The result is cut into rectangles, called *tiles* (`tile.rs`). [`Smoother`] is the entry point,
//! and takes its [`Options`] through these steps:
//!
//! 1. `convolution.rs` trims the kernel. `plan.rs` then picks an algorithm and the size of the
//!    tiles, and may ask `evenness.rs` whether the FFT is accurate enough for the values.
//! 2. That algorithm, from `algorithm/`, fills each tile from a padded view of the field in which
//!    missing cells are zero (`padded.rs`).
//! 3. `edges.rs`, with the help of `edge_weights.rs`, corrects a tile for the grid's edges, and
//!    `missing.rs` corrects it for missing cells.
//!
//! `bank.rs` is a second entry point, for the scores. It applies many kernels to one transform.

mod algorithm;
mod bank;
mod convolution;
mod edge_weights;
mod edges;
mod evenness;
mod missing;
mod options;
mod padded;
mod plan;
mod smoother;
pub(crate) mod tile;

pub(crate) use bank::{Bank, Filter, Tiling, ROWS};
pub use options::{Missing, Options};
pub(crate) use padded::{Channel, Padded};
pub use plan::Path;
pub(crate) use smoother::explain;
pub use smoother::Smoother;
