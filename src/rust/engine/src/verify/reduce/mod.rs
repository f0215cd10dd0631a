//! Reduces the fractions of a case to the additive sums behind each score.
//!
//! A cell's *fraction* is the share of events in the window around it. A *sweep*, from the module
//! `fractions`, computes the fractions in small batches and adds up the Fractions Skill Score
//! (FSS). For any other method it hands each batch to a *reducer*, which keeps that method's sums.
//!
//! - `scoring` has the entry points of the FSS and of the methods that share its sweep.
//! - `sums` is the reducer of those methods, most of which fill a table of `contingency`.
//! - `distribution` is the reducer that makes a histogram, for the hindcast and the ROC.
//! - `reliability` sorts the cells into bins of forecast probability.
//! - `rows` leads `scoring` and `reliability` through the thresholds and windows.
//! - `chance` finds the sums behind the FSS of noise.
//! - `probability` and `skill_map` return fields, and visit each cell's fractions through `cells`.
//! - `upscale` smooths the values before it thresholds them, and so has no fractions.

mod cells;
pub(super) mod chance;
pub(super) mod contingency;
pub(super) mod distribution;
pub(super) mod probability;
pub(super) mod reliability;
mod rows;
pub(super) mod scoring;
pub(super) mod skill_map;
pub(super) mod sums;
pub(super) mod upscale;
