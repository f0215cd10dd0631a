//! From values to events: thresholds, quantiles and the cells that count.

pub(super) mod bits;
pub(super) mod by_cell;
pub(super) mod case;
pub(super) mod marking;
pub(crate) mod outline;
pub(super) mod quantile;
pub(super) mod regions;
pub(super) mod tally;
pub(super) mod thresholds;
