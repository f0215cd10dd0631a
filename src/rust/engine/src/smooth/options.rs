use super::plan::Path;
use crate::boundary::Boundary;

/// What a missing cell means.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Missing {
    /// It is left out, the other weights are rescaled, and it stays missing.
    Omit,
    /// The same, but it gets the estimate too.
    Fill,
    Zero,
    /// Every cell that gives it a weight is missing.
    Propagate,
}

#[derive(Clone, Copy)]
pub struct Options {
    pub boundary: [Boundary; 2],
    pub missing: Missing,
    /// Overrides the planner, where the kernel allows that path.
    pub path: Option<Path>,
}
