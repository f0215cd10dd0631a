//! The settings of a convolution.

use super::plan::Path;
use crate::boundary::Boundary;

/// What a missing cell means.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Missing {
    /// A missing cell is left out, the other weights are rescaled, and the cell stays missing.
    Omit,
    /// A missing cell is left out, the other weights are rescaled, and the cell gets an estimate
    /// from its neighbors.
    Fill,
    /// A missing cell counts as 0.
    Zero,
    /// A result is missing if it gives any weight to a missing cell.
    Propagate,
}

/// How a convolution treats edges and missing cells, and any algorithm that is forced on it.
#[derive(Clone, Copy)]
pub struct Options {
    /// The boundary beyond the ends of a column, and the boundary beyond the ends of a row.
    pub boundary: [Boundary; 2],
    pub missing: Missing,
    /// An algorithm that overrides the planner's choice, where the kernel allows it.
    pub path: Option<Path>,
}
