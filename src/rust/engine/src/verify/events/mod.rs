//! Turns the values of a case into events, and decides which cells are scored.
//!
//! An event is a cell whose value meets a threshold. `case` is the entry point, and the other
//! modules serve it:
//!
//! - `thresholds` finds each field's thresholds, with `quantile` for percentiles. `by_cell` handles
//!   thresholds that differ from cell to cell.
//! - `marking` compares a field with its thresholds. The result is a set of cells, which `bits`
//!   holds as one bit for each cell.
//! - `tally` counts, in each cell, the members of an ensemble that have an event.
//! - `regions` holds the parts of the grid that are scored apart. `outline` tests points against a
//!   polygon, so that a caller can turn the polygon into a region.

pub(super) mod bits;
pub(super) mod by_cell;
pub(super) mod case;
pub(super) mod marking;
pub(crate) mod outline;
pub(super) mod quantile;
pub(super) mod regions;
pub(super) mod tally;
pub(super) mod thresholds;
