//! From fractions to the additive sums behind each score.

mod cells;
pub(super) mod chance;
pub(super) mod contingency;
pub(super) mod distribution;
pub(super) mod probability;
pub(super) mod reliability;
pub(super) mod scoring;
pub(super) mod skill_map;
pub(super) mod sums;
pub(super) mod upscale;
