//! Where the cells of a slice lie.

pub mod axis;
mod description;
mod proj_string;
mod projection;

pub(crate) use description::check_places;
pub use description::{Grid, LON_LAT};
pub(crate) use proj_string::{in_metres, proj_string};
pub(crate) use projection::rotated_pole;
pub use projection::Projection;
