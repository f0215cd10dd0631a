//! Windows in km on a regular lon-lat grid, and the means over them.

mod flat;
mod geometry;
mod mean;
mod parallels;
mod taper;
mod tapered;
mod tiers;

pub(crate) use flat::prefix_sums;
pub(crate) use geometry::Arc;
pub use geometry::{Cap, Lattice, Profile};
