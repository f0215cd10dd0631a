//! Convolution, with a choice of edges and of what missing cells mean.
//!
//! The result is cut into tiles. An algorithm fills each from a padded view of the field in which
//! missing cells are zero, and the tile is then corrected for its edges and missing cells.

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
