//! Windows of a fixed size in km on a regular lon-lat grid, and the means over them.
//!
//! Each column of the grid is a *parallel*, or circle of latitude. A window on the sphere is a
//! *cap*. It is *flat* if it is a box or a disk, and *tapered* if its weights fall with distance.
//!
//! - `geometry.rs` finds the cells that a cap holds.
//! - `mean.rs` is the entry point. It divides the weighted sum of the values by the sum of the
//!   weights.
//! - `flat.rs` computes those sums for a flat cap, from prefix sums along each parallel.
//! - `tapered.rs` computes them for a tapered cap, by Fourier transforms. It takes the weights from
//!   `taper.rs`, the transform from `parallels.rs`, and the transformed fields from `tiers.rs`.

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
