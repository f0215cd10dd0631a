//! Describes where the cells of a slice (one 2-D array of a file) lie.
//!
//! - `description` has the [`Grid`] that every reader returns, and [`axis`] works on one of its
//!   axes.
//! - `projection` converts a grid's coordinates to and from longitude and latitude.
//! - `proj_string` tidies the texts in which files name their projections.

pub mod axis;
mod description;
mod proj_string;
mod projection;

pub(crate) use description::check_places;
pub use description::{Grid, LON_LAT};
pub(crate) use proj_string::{in_metres, proj_string};
pub(crate) use projection::rotated_pole;
pub use projection::Projection;
