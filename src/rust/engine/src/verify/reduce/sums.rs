//! Gathers the additive sums of the neighborhood methods, in one sweep over the fractions.
//!
//! - A cell's *fraction* is the share of events in the window around it. `Px` is the observed
//!   fraction, `Py` the forecast fraction, and `Ix` is 1 at an observed event and 0 elsewhere.
//! - A *sweep* computes the fractions of one threshold and window, and itself adds up the squares
//!   for the Fractions Skill Score (FSS). It may skip *dry* cells, whose two fractions are 0.
//! - A *batch* holds the fractions of a few *chunks*, each of 32 consecutive cells of a column. Its
//!   values `x` and `y` are `Px` and `Py` times a *unit*, so that a box's counts stay whole.
//! - A *reducer* adds up the batches of one part of the grid.
//! - A *cutoff* is the least fraction at which a window counts as *covered* by events.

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
/// forecast fractions, and `Ix` is 1 at an observed event. The fields of a method that was not
/// asked for mean nothing.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Sums {
    pub counts: Counts,
    /// The sum of `(Py - Px)^2`.
    pub fss_error: f64,
    /// The sum of `Px^2 + Py^2`.
    pub fss_reference: f64,
    /// The sum of `Px^2`.
    pub observed_squares: f64,
    pub spread: Spread,
    /// The sum of `(Py - Ix)^2`.
    pub pragmatic_error: f64,
    /// The minimum coverage table, which compares `Px >= coverage` with `Py >= coverage`.
    pub mincvr: Table,
    /// The table that compares `Ix` with `Py >= coverage`.
    pub multi_event: Table,
    /// The table whose hits are `min(Px, Py)`, whose misses are `min(Px, 1 - Py)`, and so on.
    pub fuzzy: Table,
    /// The table whose hits are `Px Py`, whose misses are `Px (1 - Py)`, and so on.
    pub joint: Table,
    /// The table whose hits are `min(Px, Py)`, and in which a miss and a false alarm in one window
    /// cancel.
    pub compensated: Table,
    /// The table that compares `Ix` with `Py >= hindcast_coverage`.
    pub hindcast: Table,
    /// The fraction at which `Px` best predicts `Ix`. Unlike the other fields, it is not a sum.
    pub hindcast_coverage: f64,
}

/// The FSS's error and reference, added up over several pairs of fields.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Spread {
    /// The error and the reference of each member against the observation.
    pub against: [f64; 2],
    /// The error and the reference of each pair of members.
    pub among: [f64; 2],
}

impl Sums {
    /// Derives an ensemble's [`Spread`] from these sums, in which `Py` is the members' mean.
    /// `member_squares` is the sum of each member's squared fraction, over all members and cells.
    ///
    /// The members' squared deviations from their mean give the error of all pairs, so no pair is
    /// visited.
    pub(super) fn spread(&self, members: f64, member_squares: f64) -> Spread {
        let mean_squares = self.fss_reference - self.observed_squares;
        let deviations = (member_squares - members * mean_squares).max(0.0);
        Spread {
            against: [
                deviations + members * self.fss_error,
                member_squares + members * self.observed_squares,
            ],
            among: [members * deviations, (members - 1.0) * member_squares],
        }
    }
}

/// The sums that one window's sweep gathers besides those of the FSS.
#[derive(Clone, Copy, Default)]
pub(super) struct Wanted {
    /// Whether to fill the fuzzy, joint and compensated tables.
    pub overlap: bool,
    pub pragmatic: bool,
    /// The least fraction that counts as covered in the minimum coverage and multi-event tables.
    pub coverage_cutoff: Option<f64>,
    /// The least fraction that counts as covered in the hindcast's table.
    pub hindcast_cutoff: Option<f64>,
}

/// The sums of a batch's observed values `x` and forecast values `y`, which are fractions times the
/// batch's unit. The sums are doubles, which hold counts exactly and cannot overflow as squares add
/// up.
#[derive(Clone, Copy, Default)]
struct Raw {
    /// The sums of `x`, `y`, `x y`, `min(x, y)` and `min(x, unit - y)`.
    overlap: [f64; 5],
    /// The sum of `y` over the observed events.
    at_events: [f64; 1],
    /// The counts of the cells where `x`, `y` and both reach the coverage cutoff, and of the
    /// observed events where `y` does.
    covered: [f64; 4],
    /// The counts of the cells and of the observed events where `y` reaches the hindcast's cutoff.
    hindcast: [f64; 2],
}

/// The reducer that gathers the wanted sums of one part of the grid.
pub(super) struct MethodSums {
    wanted: Wanted,
    raw: Raw,
}

impl Wanted {
    /// Returns an empty reducer, or `None` if only the FSS is wanted.
    pub fn reducer(self) -> Option<MethodSums> {
        let has_cutoff = self.coverage_cutoff.or(self.hindcast_cutoff).is_some();
        (self.overlap || self.pragmatic || has_cutoff)
            .then(|| MethodSums { wanted: self, raw: Raw::default() })
    }

    /// Joins the reducers of all the parts of a grid into the finished sums.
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

    /// Adds the `wanted` sums of a `batch`, weighted by the area of each of the batch's cells.
    #[inline(always)]
    fn add_batch<S: Simd>(&mut self, simd: S, batch: &Batch, wanted: Wanted) {
        let (mut batch_sums, unit) = (Self::default(), batch.unit);
        if wanted.overlap {
            batch_sums.overlap = overlap(simd, batch, unit);
        }
        if wanted.pragmatic {
            batch_sums.at_events = [sum_at_events(simd, batch, |y| y)];
        }
        if let Some(cutoff) = wanted.coverage_cutoff.map(|share| share * unit) {
            let [x, y, both] = covered(simd, batch, cutoff);
            batch_sums.covered = [x, y, both, covered_events(simd, batch, cutoff)];
        }
        if let Some(cutoff) = wanted.hindcast_cutoff.map(|share| share * unit) {
            batch_sums.hindcast =
                [covered(simd, batch, cutoff)[1], covered_events(simd, batch, cutoff)];
        }
        self.add(&batch_sums, batch.area);
    }

    /// Turns the raw sums into each method's sums, in fractions. `scanned` has the counts of the
    /// cells and events, and the squares for the FSS.
    fn finish(self, scanned: &Scanned<MethodSums>, wanted: Wanted) -> Sums {
        let Scanned { counts, unit, .. } = *scanned;
        let Counts { cells, observed_events: events, .. } = counts;
        let unit_squared = unit * unit;
        let [error, x_squared, y_squared] = scanned.squares.totals();
        let [x, y, product, fuzzy_hits, fuzzy_misses] = self.overlap;
        let [x_covered, y_covered, both_covered, events_covered] = match wanted.coverage_cutoff {
            // Dry cells reach a cutoff of zero too, but a sweep skips them.
            Some(cutoff) if cutoff <= 0.0 => [cells, cells, cells, events],
            _ => self.covered,
        };
        // The false alarms are `min(unit - x, y)`, and the correct negatives `unit - max(x, y)`.
        // Both follow from the sums at hand.
        let fuzzy = Table {
            hits: fuzzy_hits,
            misses: fuzzy_misses,
            false_alarms: (fuzzy_misses - x + y).max(0.0),
            correct_negatives: (cells * unit - x - y + fuzzy_hits).max(0.0),
        };
        Sums {
            counts,
            fss_error: error / unit_squared,
            fss_reference: (x_squared + y_squared) / unit_squared,
            observed_squares: x_squared / unit_squared,
            spread: Spread::default(),
            compensated: Table::from_margins(fuzzy_hits, x, y, cells * unit).divided_by(unit),
            // `Ix` is 0 or 1, so `(Py - Ix)^2` is `Py^2 - 2 Py Ix + Ix`.
            pragmatic_error: (y_squared - 2.0 * unit * self.at_events[0] + unit_squared * events)
                .max(0.0)
                / unit_squared,
            mincvr: Table::from_margins(both_covered, x_covered, y_covered, cells),
            multi_event: Table::from_margins(events_covered, events, y_covered, cells),
            fuzzy: fuzzy.divided_by(unit),
            joint: Table::from_margins(product, x * unit, y * unit, cells * unit_squared)
                .divided_by(unit_squared),
            hindcast: Table::from_margins(self.hindcast[1], events, self.hindcast[0], cells),
            hindcast_coverage: MISSING,
        }
    }
}

#[inline(always)]
fn add_to<const N: usize>(sums: &mut [f64; N], terms: [f64; N], weight: f64) {
    sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += weight * term);
}

/// Folds `step(sums, x, y)` over the vectors of a batch, and adds up the lanes of each of the `N`
/// sums. Even and odd vectors have separate sums, which hides the adder's latency.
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

/// Returns the sums of `x`, `y`, `x y`, `min(x, y)` and `min(x, unit - y)` over a batch.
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

/// Counts the cells of a batch where `x`, where `y`, and where both reach the `cutoff`.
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

/// Counts the observed events of a batch where `y` reaches the `cutoff`.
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

/// Returns the sum of `term(y)` over the observed events of a batch. A chunk's events are the bits
/// of a word, and each byte of that word picks a mask that keeps the terms at the events of 8
/// cells.
#[inline(always)]
fn sum_at_events<S: Simd>(simd: S, batch: &Batch, term: impl Fn(S::f64s) -> S::f64s) -> f64 {
    let mut sums = [simd.splat_f64s(0.0); CHUNK / 8];
    for (events, forecast) in batch.events().iter().zip(batch.forecast()) {
        if *events == 0 {
            continue;
        }
        for (part, byte) in events.to_le_bytes().into_iter().enumerate() {
            let masks = S::as_simd_f64s(&BYTE_MASKS[usize::from(byte)]).0;
            for (&mask, &y) in masks.iter().zip(S::as_simd_f64s(&forecast[8 * part..][..8]).0) {
                sums[part] = simd.add_f64s(sums[part], simd.and_f64s(mask, term(y)));
            }
        }
    }
    simd.reduce_sum_f64s(
        simd.add_f64s(simd.add_f64s(sums[0], sums[1]), simd.add_f64s(sums[2], sums[3])),
    )
}
