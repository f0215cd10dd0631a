//! Moves a layer onto another grid.
//!
//! Every method gives each target cell a small patch of source cells, with weights. A [`Mapping`]
//! holds those, and is worked out once for a pair of grids.
//!
//! - `locator` finds where places of the target lie on the source.
//! - `overlap`, `samples` and `points` make the patches.
//! - `apply` reads a layer through them.

mod apply;
mod locator;
mod mapping;
mod overlap;
mod points;
mod samples;
mod surface;
mod tile;

pub use apply::Averaging;
pub use mapping::Mapping;
pub use tile::Method;
