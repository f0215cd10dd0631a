//! Moves a layer from its grid, the *source*, onto another, the *target*.
//!
//! Every method gives each target cell a *patch*: a few source cells, with weights. A [`Mapping`]
//! holds the patches, and is worked out once for a pair of grids.
//!
//! - `mapping` cuts the target into rectangles, whose patches `tile` holds.
//! - `locator` finds where positions of the target lie on the source, and `surface` speeds that up.
//! - `overlap`, `samples` and `points` make the patches.
//! - `apply` reads a layer through the patches.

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
