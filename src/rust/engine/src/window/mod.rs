//! The neighborhood of a cell, called its *window*, and the means over it.
//!
//! - `weights.rs` has [`Window`], the one type that callers use. It sends a window in cells to the
//!   module `smooth`, and a window on the sphere to `sphere/`.
//! - `disk.rs` computes the weights of a disk.
//! - `footprint.rs` reduces a window to a set of cells, for statistics that take no weights. The
//!   set is made of the segments of `segment.rs`, which are consecutive cells of a column.
//! - `stencil.rs` lays a window around single cells.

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
