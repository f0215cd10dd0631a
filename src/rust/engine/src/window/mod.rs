//! The neighborhood of a cell, and the means over it.

mod disk;
mod footprint;
mod segment;
mod sphere;
mod stencil;
mod weights;

pub use disk::disk_weights;
pub(crate) use footprint::Footprint;
pub(crate) use segment::Segment;
pub(crate) use sphere::{prefix_sums, Arc};
pub use sphere::{Cap, Lattice, Profile};
pub(crate) use stencil::Stencil;
pub use weights::Window;
pub(crate) use weights::{Smoothed, SHARE_SLACK};
