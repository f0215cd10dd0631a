//! Finds the agreement scales of Dey et al. (2016): the smallest window around each cell in which
//! the means of two fields agree.
//!
//! - A *scale* is an index into a list of growing windows, and the *limit* is the last scale.
//! - Two means `a` and `b` *agree* if `(a - b)^2 / (a^2 + b^2)` is at most the *tolerance*, which
//!   rises evenly from `alpha` at scale 0 to 1 at the limit. At the limit every pair counts as
//!   agreeing.
//! - The *fields* are the observed field and then the members of an ensemble.
//! - A *footprint* lists a window's cells as *segments*. A segment is some consecutive cells of a
//!   column, with a weight. Its rows are offsets from the window's center.
//! - A *chunk* is 64 consecutive rows of a column. A set of its rows is a `u64` with a bit for
//!   each.

use super::crps::first_infinite;
use crate::error::Result;
use crate::layer::{Layer, MISSING};
use crate::runtime::{bits_at_least, load, ranges, try_filled, Runtime, Vectors};
use crate::verify::events::bits::is_set;
use crate::verify::events::case::{Case, Prepared, Setup};
use crate::verify::events::marking::Restricted;
use crate::window::{prefix_sums, Footprint, Segment, Window};

/// The number of rows that go through the scales together, until all their pairs agree.
const CHUNK: usize = u64::BITS as usize;

/// The number of columns in a job. Those columns read the same totals, which then stay in the
/// cache.
const STRIP: usize = 16;
/// The number of rows that are compared together.
const GROUP: usize = 8;

/// The prefix sums down each column of a field, which may be summed across the columns too. Each
/// column is padded with a chunk of zeros above it, and a chunk of copies of its total below it. A
/// window that passes an edge is clamped into that padding.
struct Totals {
    cells: Vec<f64>,
    /// The length of a column, with its two chunks of padding.
    length: usize,
}

impl Totals {
    /// Takes the prefix sums of a `layer`, in which a missing value counts as 0. Returns `None` if
    /// a value is infinite, or so large that the squares of the sums could overflow.
    ///
    /// The values are first rounded to about 2^-51 of their total magnitude. Every sum is then
    /// exact, and so a dry window has a mean of exactly 0.
    fn new(layer: &dyn Layer, is_summed_across: bool) -> Result<Option<Self>> {
        let (length, columns) = (layer.extent()[0] + 2 * CHUNK, layer.extent()[1]);
        let mut cells = try_filled(length * columns, 0.0)?;
        for (column, line) in cells.chunks_mut(length).enumerate() {
            layer.read([0, column], &mut line[CHUNK..length - CHUNK]);
        }
        cells.iter_mut().for_each(|value| *value = if value.is_nan() { 0.0 } else { *value });
        let total: f64 = cells.iter().map(|value| value.abs()).sum();
        if !(8.0 * total * total).is_finite() {
            return Ok(None);
        }
        // Adding a number of this size rounds to a multiple of its last digit.
        let large = 3.0 * total.log2().ceil().exp2();
        cells.iter_mut().for_each(|value| *value = (*value + large) - large);
        cells.chunks_mut(length).for_each(prefix_sums);
        if is_summed_across {
            (length..cells.len()).for_each(|cell| cells[cell] += cells[cell - length]);
        }
        Ok(Some(Self { cells, length }))
    }

    /// Writes the sum of the window around each row of the chunk that starts at the row `first`.
    /// The window has these `segments`. Returns a bit for each row whose sum is not 0.
    #[inline(always)]
    fn sums<S: Vectors>(
        &self,
        simd: S,
        segments: &[Segment],
        first: usize,
        out: &mut [f64; CHUNK],
    ) -> u64 {
        *out = [0.0; CHUNK];
        for segment in segments {
            let totals_before = |offset: isize| {
                let row =
                    (first + CHUNK - 1).saturating_add_signed(offset).min(self.length - CHUNK);
                &self.cells[segment.column * self.length + row..][..CHUNK]
            };
            let (to_end, to_start) =
                (totals_before(segment.rows.end), totals_before(segment.rows.start));
            for row in 0..CHUNK {
                out[row] += segment.weight * (to_end[row] - to_start[row]);
            }
        }
        // One comparison yields at most 32 bits, so the chunk is tested in halves.
        let zero_rows = inlined!(|half: &[f64]| {
            let pair = inlined!(|row| [simd.splat_f64s(0.0), simd.abs_f64s(load::<S>(half, row))]);
            u64::from(bits_at_least(simd, CHUNK / 2, pair))
        });
        !(zero_rows(&out[..CHUNK / 2]) | zero_rows(&out[CHUNK / 2..]) << (CHUNK / 2))
    }
}

/// Writes two fields: the mean scale of all pairs of members, and then the mean scale of each
/// member with the observation. A scale is an index of `windows`, of which the last always agrees.
/// A cell is missing if it is not scored, or if there is no such pair.
pub fn agreement_scales(
    runtime: &Runtime,
    (case, has_observed): (&Case, bool),
    setup: &Setup,
    (windows, alpha): (&[Window], f64),
    out: &mut [f64],
) -> Result<()> {
    let case = Prepared::new(runtime, case, setup)?;
    let (fields, shape @ [rows, columns]) = (case.fields(), case.shape());
    let footprints =
        windows.iter().map(|&window| Footprint::new(runtime, window, shape, setup.boundary));
    let footprints = footprints.collect::<Result<Vec<_>>>()?;
    let are_boxes = footprints.iter().all(|footprint| matches!(footprint, Footprint::Box(_)));
    let totals = runtime.map(fields.clone(), 1e6, |_, layer| {
        let layer = Restricted { layer, present: case.present.as_ref() };
        Totals::new(&layer, are_boxes)?.ok_or_else(|| first_infinite(&fields))
    })?;
    let pairs = (usize::from(!has_observed)..fields.len())
        .flat_map(|first| (first + 1..fields.len()).map(move |second| [first, second]));
    let search = Search { totals, pairs: pairs.collect(), alpha };
    let members = case.case.members.len() as f64;
    let pair_counts = [members * (members - 1.0) / 2.0, if has_observed { members } else { 0.0 }];

    let (among, against) = out.split_at_mut(rows * columns);
    let strips = among.chunks_mut(STRIP * rows).zip(against.chunks_mut(STRIP * rows));
    runtime.expect_steps(columns);
    runtime.map(strips.enumerate().collect(), 1e6, |runtime, (strip, (among, against))| {
        let segments_of = |column: usize| -> Vec<_> {
            let segments = footprints.iter().map(|footprint| footprint.segments(shape, column));
            segments
                .map(|segments| if are_boxes { box_corners(&segments) } else { segments })
                .collect()
        };
        let strip_windows: Vec<_> =
            (strip * STRIP..).take(among.len() / rows).map(segments_of).collect();
        for chunk in ranges(rows, CHUNK) {
            for (offset, segments_by_scale) in strip_windows.iter().enumerate() {
                runtime.check()?;
                let scored = case.scored().bits.map(|bits| bits.column(strip * STRIP + offset));
                let is_wanted = |row: &usize| scored.is_none_or(|words| is_set(words, *row));
                let wanted =
                    chunk.clone().filter(is_wanted).fold(0, |all, row| all | 1 << (row % CHUNK));
                let sums = vectorized!(runtime.instructions, |simd| {
                    search.sum_scales(simd, segments_by_scale, chunk.start, wanted)
                });
                for (kind, out) in [&mut *among, &mut *against].into_iter().enumerate() {
                    for row in chunk.clone() {
                        let mean = sums[kind][row % CHUNK] as f64 / pair_counts[kind];
                        let is_known = is_wanted(&row) && pair_counts[kind] > 0.0;
                        out[offset * rows + row] = if is_known { mean } else { MISSING };
                    }
                }
            }
        }
        runtime.finish_steps(strip_windows.len());
        Ok(())
    })?;
    Ok(())
}

/// Shortens the `segments` of a box, for totals that are summed across the columns. The sum of the
/// box is then that of its last column, less that of the column before its first.
fn box_corners(segments: &[Segment]) -> Vec<Segment> {
    let before = segments[0].column.checked_sub(1);
    let before = before.map(|column| Segment { column, weight: -1.0, ..segments[0].clone() });
    segments.last().cloned().into_iter().chain(before).collect()
}

/// What the search for the scales of every cell needs.
struct Search {
    /// The prefix sums of each field: the observed field first, then each member.
    totals: Vec<Totals>,
    /// The pairs of fields to compare, as indices into `totals`.
    pairs: Vec<[usize; 2]>,
    /// The tolerance at scale 0.
    alpha: f64,
}

impl Search {
    /// Returns two sums of scales for each `wanted` row of the chunk that starts at the row
    /// `first`: over the pairs of members, and over the pairs of a member with the observation.
    /// `segments_by_scale` has the window of each scale.
    #[inline(always)]
    fn sum_scales<S: Vectors>(
        &self,
        simd: S,
        segments_by_scale: &[Vec<Segment>],
        first: usize,
        wanted: u64,
    ) -> [[u64; CHUNK]; 2] {
        let limit = segments_by_scale.len() - 1;
        let mut scales = [[0; CHUNK]; 2];
        let mut settle = |pair: [usize; 2], mut rows: u64, scale: usize| {
            while rows != 0 {
                scales[usize::from(pair[0] == 0)][rows.trailing_zeros() as usize] += scale as u64;
                rows &= rows - 1;
            }
        };
        // A pair is open while it has rows that have not yet agreed.
        let mut open: Vec<_> = self.pairs.iter().map(|&pair| (pair, wanted)).collect();
        // Both fields of a pair have the same present cells, so sums compare as means do.
        let mut sums = vec![[0.0; CHUNK]; self.totals.len()];
        let (mut is_needed, mut may_agree) = (vec![true; sums.len()], vec![0; sums.len()]);
        for (scale, segments) in segments_by_scale[..limit].iter().enumerate() {
            let tolerance = self.alpha + (1.0 - self.alpha) * scale as f64 / limit as f64;
            // 1. Sum this scale's windows, in the fields that an open pair needs.
            for (field, field_sums) in sums.iter_mut().enumerate() {
                if std::mem::take(&mut is_needed[field]) {
                    // A sum of 0 has a relative difference of 1 from any sum, even from 0, so only
                    // a tolerance of 1 lets it agree.
                    let rows = self.totals[field].sums(simd, segments, first, field_sums);
                    may_agree[field] = if tolerance >= 1.0 { u64::MAX } else { rows };
                }
            }
            // 2. Settle the rows that agree at this scale, and keep the pairs with rows left.
            let mut kept = 0;
            for index in 0..open.len() {
                let (pair @ [left, right], rows) = open[index];
                let agreeing = agree(
                    simd,
                    [&sums[left], &sums[right]],
                    rows & may_agree[left] & may_agree[right],
                    tolerance,
                );
                settle(pair, agreeing, scale);
                if rows != agreeing {
                    (is_needed[left], is_needed[right]) = (true, true);
                    open[kept] = (pair, rows ^ agreeing);
                    kept += 1;
                }
            }
            open.truncate(kept);
        }
        // 3. Give the limit to the rows that never agreed.
        open.into_iter().for_each(|(pair, rows)| settle(pair, rows, limit));
        scales
    }
}

/// Returns the bits of the `rows` in which the two `sums`, `a` and `b`, agree: where
/// `(a - b)^2 / (a^2 + b^2)` is at most the `tolerance`. The rows are compared a group at a time,
/// from the first that is still untested.
#[inline(always)]
fn agree<S: Vectors>(simd: S, sums: [&[f64; CHUNK]; 2], rows: u64, tolerance: f64) -> u64 {
    let (mut agreeing, mut untested) = (0, rows);
    while untested != 0 {
        let first = (untested.trailing_zeros() as usize).min(CHUNK - GROUP);
        let marks = bits_at_least(
            simd,
            GROUP,
            inlined!(|row| {
                let (a, b) = (load::<S>(sums[0], first + row), load::<S>(sums[1], first + row));
                let (difference, squares) =
                    (simd.sub_f64s(a, b), simd.add_f64s(simd.mul_f64s(a, a), simd.mul_f64s(b, b)));
                [
                    simd.mul_f64s(simd.splat_f64s(tolerance), squares),
                    simd.mul_f64s(difference, difference),
                ]
            }),
        );
        agreeing |= u64::from(marks) << first;
        untested &= !(((1 << GROUP) - 1) << first);
    }
    agreeing & rows
}
