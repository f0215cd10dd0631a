//! What a statistic needs to know of some cells, in a form that two sets of cells can merge.

use crate::layer::MISSING;
use bytemuck::{Pod, Zeroable};

/// A partial result for a set of cells. A window's statistic is found by merging the summaries of
/// its parts.
pub(super) trait Summary: Pod {
    /// The summary of no cells, which changes nothing in a merge.
    const EMPTY: Self;

    /// Returns the summary of one cell, which may be missing.
    fn of(value: f64) -> Self;

    /// Returns the summary of the cells of both sets.
    fn merge(self, other: Self) -> Self;

    /// Returns the statistic of the cells.
    fn value(self) -> f64;
}

/// Declares a summary that is one number, from its value for no cells and its formula for a merge.
/// A missing cell counts as no cell.
macro_rules! one_number {
    ($name:ident, $empty:expr, |$a:ident, $b:ident| $merged:expr) => {
        #[derive(Clone, Copy, Pod, Zeroable)]
        #[repr(C)]
        pub(super) struct $name(f64);

        impl Summary for $name {
            const EMPTY: Self = Self($empty);

            #[inline(always)]
            fn of(value: f64) -> Self {
                Self(if value.is_nan() { $empty } else { value })
            }

            #[inline(always)]
            fn merge(self, other: Self) -> Self {
                let ($a, $b) = (self.0, other.0);
                Self($merged)
            }

            #[inline(always)]
            fn value(self) -> f64 {
                self.0
            }
        }
    };
}

one_number!(Total, 0.0, |a, b| a + b);
one_number!(Least, f64::INFINITY, |a, b| if a < b { a } else { b });
one_number!(Greatest, f64::NEG_INFINITY, |a, b| if a > b { a } else { b });

/// The numbers of present and of missing cells.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Count {
    pub present: f64,
    pub missing: f64,
}

impl Summary for Count {
    const EMPTY: Self = Self { present: 0.0, missing: 0.0 };

    #[inline(always)]
    fn of(value: f64) -> Self {
        Self { present: (!value.is_nan()).into(), missing: value.is_nan().into() }
    }

    #[inline(always)]
    fn merge(self, other: Self) -> Self {
        Self { present: self.present + other.present, missing: self.missing + other.missing }
    }

    #[inline(always)]
    fn value(self) -> f64 {
        self.present
    }
}

/// The summary for a sample standard deviation. `sum` and `squares` add up the differences from
/// `anchor`, which is one of the values, so a large constant in the values costs no digits.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Spread {
    count: f64,
    anchor: f64,
    sum: f64,
    squares: f64,
}

impl Summary for Spread {
    const EMPTY: Self = Self { count: 0.0, anchor: 0.0, sum: 0.0, squares: 0.0 };

    #[inline(always)]
    fn of(value: f64) -> Self {
        Self { count: Count::of(value).present, anchor: Total::of(value).0, ..Self::EMPTY }
    }

    #[inline(always)]
    fn merge(self, other: Self) -> Self {
        let anchor = if self.count > 0.0 { self.anchor } else { other.anchor };
        // The sums of `other` are moved to the common anchor.
        let shift = if other.count > 0.0 { other.anchor - anchor } else { 0.0 };
        let moved = other.sum + other.count * shift;
        Self {
            count: self.count + other.count,
            anchor,
            sum: self.sum + moved,
            squares: self.squares + other.squares + shift * (other.sum + moved),
        }
    }

    #[inline(always)]
    fn value(self) -> f64 {
        let deviations = self.squares - self.sum * self.sum / self.count;
        let deviations = if deviations < 0.0 { 0.0 } else { deviations };
        if self.count > 1.0 {
            (deviations / (self.count - 1.0)).sqrt()
        } else {
            MISSING
        }
    }
}
