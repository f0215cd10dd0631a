//! Every method's additive sums, from one scan of the fractions.

use super::contingency::Table;
use crate::layer::MISSING;
use crate::runtime::{multiply_add, Runtime};
use crate::verify::events::bits::CHUNK;
use crate::verify::events::case::Counts;
use crate::verify::fractions::batch::{Batch, Reducer};
use crate::verify::fractions::gather::BYTE_MASKS;
use crate::verify::fractions::sweep::Scanned;
use pulp::Simd;

/// The sums of one threshold and window, over the scored cells. `Px` and `Py` are the observed and
/// forecast fractions and `Ix` the observed events. Those of methods not asked for mean nothing.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Sums {
    pub counts: Counts,
    /// `(Py - Px)^2`
    pub fss_error: f64,
    /// `Px^2 + Py^2`
    pub fss_reference: f64,
    /// `Px^2`
    pub observed_squares: f64,
    pub spread: Spread,
    /// `(Py - Ix)^2`
    pub pragmatic_error: f64,
    pub mincvr: Table,
    pub multi_event: Table,
    pub fuzzy: Table,
    pub joint: Table,
    pub compensated: Table,
    pub hindcast: Table,
    /// The fraction at which `Px` best predicts `Ix`, which is not a sum.
    pub hindcast_coverage: f64,
}

/// The FSS's error and reference, added up over several pairs of fields.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Spread {
    /// Each member with the observation.
    pub against: [f64; 2],
    /// Each pair of members.
    pub among: [f64; 2],
}

impl Sums {
    /// With the sum of `Pi^2` over `count` members, the sums of their mean give those of all pairs.
    pub(super) fn spread(&self, count: f64, squares: f64) -> Spread {
        let mean_squares = self.fss_reference - self.observed_squares;
        let deviations = (squares - count * mean_squares).max(0.0);
        Spread {
            against: [deviations + count * self.fss_error, squares + count * self.observed_squares],
            among: [count * deviations, (count - 1.0) * squares],
        }
    }
}

/// What one window's scan gathers besides the FSS. A cutoff is the least fraction of an event.
#[derive(Clone, Copy, Default)]
pub(super) struct Wanted {
    pub overlap: bool,
    pub pragmatic: bool,
    pub coverage_cutoff: Option<f64>,
    pub hindcast_cutoff: Option<f64>,
}

/// Raw sums of the observed `x` and forecast `y`, in the scan's unit. They are doubles, which hold
/// counts exactly and cannot overflow as their squares add up.
#[derive(Clone, Copy, Default)]
struct Raw {
    /// `x`, `y`, `x y`, `min(x, y)`, `min(x, unit - y)`
    overlap: [f64; 5],
    /// `y` at observed events
    at_events: [f64; 1],
    /// The cells where `x`, `y` and both reach the cutoff, and the observed events where `y` does.
    covered: [f64; 4],
    /// The cells and the observed events where `y` reaches the hindcast's cutoff.
    hindcast: [f64; 2],
}

/// Gathers what is wanted of one part of the grid.
pub(super) struct MethodSums {
    wanted: Wanted,
    raw: Raw,
}

impl Wanted {
    /// A reducer, unless the FSS is all.
    pub fn reducer(self) -> Option<MethodSums> {
        let has_cutoff = self.coverage_cutoff.or(self.hindcast_cutoff).is_some();
        (self.overlap || self.pragmatic || has_cutoff)
            .then(|| MethodSums { wanted: self, raw: Raw::default() })
    }

    pub fn sums(self, scanned: &Scanned<MethodSums>) -> Sums {
        let mut raw = Raw::default();
        scanned.reducers.iter().for_each(|part| raw.add(&part.raw, 1.0));
        raw.finish(scanned, self)
    }
}

impl Reducer for MethodSums {
    fn add(&mut self, runtime: &Runtime, batch: &Batch) {
        vectorized!(runtime.instructions, |simd| self.raw.add_batch(simd, batch, self.wanted));
    }
}

impl Raw {
    #[inline(always)]
    fn add(&mut self, other: &Self, weight: f64) {
        add_to(&mut self.overlap, other.overlap, weight);
        add_to(&mut self.at_events, other.at_events, weight);
        add_to(&mut self.covered, other.covered, weight);
        add_to(&mut self.hindcast, other.hindcast, weight);
    }

    #[inline(always)]
    fn add_batch<S: Simd>(&mut self, simd: S, batch: &Batch, wanted: Wanted) {
        let (mut own, unit) = (Self::default(), batch.unit);
        if wanted.overlap {
            own.overlap = overlap(simd, batch, unit);
        }
        if wanted.pragmatic {
            own.at_events = [sum_at_events(simd, batch, |y| y)];
        }
        if let Some(cutoff) = wanted.coverage_cutoff.map(|share| share * unit) {
            let [x, y, both] = covered(simd, batch, cutoff);
            own.covered = [x, y, both, covered_events(simd, batch, cutoff)];
        }
        if let Some(cutoff) = wanted.hindcast_cutoff.map(|share| share * unit) {
            own.hindcast = [covered(simd, batch, cutoff)[1], covered_events(simd, batch, cutoff)];
        }
        self.add(&own, batch.area);
    }

    fn finish(self, scanned: &Scanned<MethodSums>, wanted: Wanted) -> Sums {
        let Scanned { counts, unit, .. } = *scanned;
        let Counts { cells, observed_events: events, .. } = counts;
        let square = unit * unit;
        let [error, x_squared, y_squared] = scanned.squares.totals();
        let [x, y, product, least, least_to_rest] = self.overlap;
        let [x_covered, y_covered, both_covered, events_covered] = match wanted.coverage_cutoff {
            // Dry cells reach a cutoff of zero too, and no scan sees them.
            Some(cutoff) if cutoff <= 0.0 => [cells, cells, cells, events],
            _ => self.covered,
        };
        let fuzzy = Table {
            hits: least,
            misses: least_to_rest,
            false_alarms: (least_to_rest - x + y).max(0.0),
            correct_negatives: (cells * unit - x - y + least).max(0.0),
        };
        Sums {
            counts,
            fss_error: error / square,
            fss_reference: (x_squared + y_squared) / square,
            observed_squares: x_squared / square,
            spread: Spread::default(),
            compensated: Table::from_margins(least, x, y, cells * unit).divided_by(unit),
            pragmatic_error: (y_squared - 2.0 * unit * self.at_events[0] + square * events)
                .max(0.0)
                / square,
            mincvr: Table::from_margins(both_covered, x_covered, y_covered, cells),
            multi_event: Table::from_margins(events_covered, events, y_covered, cells),
            fuzzy: fuzzy.divided_by(unit),
            joint: Table::from_margins(product, x * unit, y * unit, cells * square)
                .divided_by(square),
            hindcast: Table::from_margins(self.hindcast[1], events, self.hindcast[0], cells),
            hindcast_coverage: MISSING,
        }
    }
}

#[inline(always)]
fn add_to<const N: usize>(sums: &mut [f64; N], terms: [f64; N], weight: f64) {
    sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += weight * term);
}

/// Folds `step(sums, x, y)` over a batch, in two interleaved sets that hide the adder's latency.
#[inline(always)]
fn fold<S: Simd, const N: usize>(
    simd: S,
    batch: &Batch,
    step: impl Fn([S::f64s; N], S::f64s, S::f64s) -> [S::f64s; N],
) -> [f64; N] {
    let observed = S::as_simd_f64s(batch.observed().as_flattened()).0.as_chunks::<2>().0;
    let forecast = S::as_simd_f64s(batch.forecast().as_flattened()).0.as_chunks::<2>().0;
    let [mut even, mut odd] = [[simd.splat_f64s(0.0); N]; 2];
    for (x, y) in observed.iter().zip(forecast) {
        even = step(even, x[0], y[0]);
        odd = step(odd, x[1], y[1]);
    }
    let mut sums = [0.0; N];
    for index in 0..N {
        sums[index] = simd.reduce_sum_f64s(simd.add_f64s(even[index], odd[index]));
    }
    sums
}

#[inline(always)]
fn overlap<S: Simd>(simd: S, batch: &Batch, unit: f64) -> [f64; 5] {
    let unit = simd.splat_f64s(unit);
    fold(
        simd,
        batch,
        #[inline(always)]
        |sums, x, y| {
            [
                simd.add_f64s(sums[0], x),
                simd.add_f64s(sums[1], y),
                multiply_add(simd, x, y, sums[2]),
                simd.add_f64s(sums[3], simd.min_f64s(x, y)),
                simd.add_f64s(sums[4], simd.min_f64s(x, simd.sub_f64s(unit, y))),
            ]
        },
    )
}

#[inline(always)]
fn covered<S: Simd>(simd: S, batch: &Batch, cutoff: f64) -> [f64; 3] {
    let (cutoff, one) = (simd.splat_f64s(cutoff), simd.splat_f64s(1.0));
    fold(
        simd,
        batch,
        #[inline(always)]
        |sums, x, y| {
            let x = simd.greater_than_or_equal_f64s(x, cutoff);
            let y = simd.greater_than_or_equal_f64s(y, cutoff);
            [
                simd.select_f64s(x, simd.add_f64s(sums[0], one), sums[0]),
                simd.select_f64s(y, simd.add_f64s(sums[1], one), sums[1]),
                simd.select_f64s(simd.and_m64s(x, y), simd.add_f64s(sums[2], one), sums[2]),
            ]
        },
    )
}

#[inline(always)]
fn covered_events<S: Simd>(simd: S, batch: &Batch, cutoff: f64) -> f64 {
    let [cutoff, zero, one] = [simd.splat_f64s(cutoff), simd.splat_f64s(0.0), simd.splat_f64s(1.0)];
    sum_at_events(
        simd,
        batch,
        #[inline(always)]
        |y| simd.select_f64s(simd.greater_than_or_equal_f64s(y, cutoff), one, zero),
    )
}

/// The sum of `term(y)` over the observed events.
#[inline(always)]
fn sum_at_events<S: Simd>(simd: S, batch: &Batch, term: impl Fn(S::f64s) -> S::f64s) -> f64 {
    let mut sums = [simd.splat_f64s(0.0); CHUNK / 8];
    for (events, forecast) in batch.events().iter().zip(batch.forecast()) {
        if *events == 0 {
            continue;
        }
        for (part, byte) in events.to_le_bytes().into_iter().enumerate() {
            let marks = S::as_simd_f64s(&BYTE_MASKS[usize::from(byte)]).0;
            for (&mark, &y) in marks.iter().zip(S::as_simd_f64s(&forecast[8 * part..][..8]).0) {
                sums[part] = simd.add_f64s(sums[part], simd.and_f64s(mark, term(y)));
            }
        }
    }
    simd.reduce_sum_f64s(
        simd.add_f64s(simd.add_f64s(sums[0], sums[1]), simd.add_f64s(sums[2], sums[3])),
    )
}
