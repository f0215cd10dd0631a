//! From events to the fractions in each window, which are scanned and never stored whole.
//!
//! A `sweep` sends each window down one of three routes:
//!
//! - `counting` takes boxes, and disks on the sphere, from summed-area tables.
//! - `transformed` takes other windows from one Fourier transform of the events.
//! - `stored` takes any that are left from smoothed fields.
//!
//! Every route hands chunks of cells to a `gather`, which adds up the FSS and feeds the other methods.

pub(super) mod batch;
mod counting;
pub(super) mod gather;
pub(super) mod presence;
mod scan;
pub(super) mod smoothed;
pub(super) mod sweep;
mod transformed;
