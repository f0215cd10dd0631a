//! From slices of files to layers that the engine can score.
//!
//! A [`Recipe`] makes each layer as a weighted sum of slices, laid on one grid. [`assemble`] decodes
//! what its [`Store`] lacks. The layers then work out their values as they are read, so the cells
//! stay in the width in which they were stored.
//!
//! A layer is the transpose of its map: it has a column for each row of cells, from north to south.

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
