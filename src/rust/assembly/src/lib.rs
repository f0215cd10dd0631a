//! Turns the slices of weather files into layers that the engine can score.
//!
//! A *slice* is one 2-D array of a file, and a *layer* is a field as the engine reads it. A
//! [`Recipe`] makes each layer as a weighted sum of slices, laid on one grid. [`assemble`] decodes
//! the slices that its [`Cache`] lacks. The layers then work out their values as they are read, so
//! the cells stay in the width in which they were stored.
//!
//! A layer is the transpose of its map: it has a column for each row of cells, from north to south.
//!
//! - `assemble` follows a recipe, with the layers of `sum` and `layers`. `snap` removes their
//!   rounding errors.
//! - `slices` decodes and keeps the slices that the `schedule` needs, and `cache` also keeps what
//!   is known about grids.
//! - `align` matches equal grids, and `regrid` moves a layer between different ones. Both find
//!   cells on the globe through `atlas`.
//! - `periods` finds the accumulations that add up to a period, from which the caller makes a
//!   recipe.

mod align;
mod assemble;
mod atlas;
mod cache;
mod layers;
mod periods;
mod regrid;
mod schedule;
mod slices;
mod snap;
mod sum;

pub use align::{align, Placement};
pub use assemble::{assemble, Assembled, Failure, Input, Part, Recipe, Target, Term};
pub use atlas::{locate, places};
pub use cache::Cache;
pub use periods::{compose, Interval};
pub use regrid::Method;
pub use schedule::{Address, Need, Schedule};
pub use slices::SliceCache;
pub use snap::Snap;
pub use sum::Fall;
