//! The agreement scales of Dey et al. (2016): the smallest window in which two fields' means agree.

use super::crps::first_infinite;
use crate::error::Result;
use crate::layer::{Layer, MISSING};
use crate::runtime::{bits_at_least, load, ranges, try_filled, Runtime, Vectors};
use crate::verify::events::bits::is_set;
use crate::verify::events::case::{Case, Prepared, Setup};
use crate::verify::events::marking::Restricted;
use crate::window::{prefix_sums, Footprint, Segment, Window};

/// The rows that go through the scales together, until all their pairs agree.
const CHUNK: usize = u64::BITS as usize;

/// The columns of a job. They read the same totals, which then stay in the cache.
const STRIP: usize = 16;
/// The rows that are compared together.
const GROUP: usize = 8;

/// The prefix sums down each column of a field, which may be summed across the columns too. Each
/// column has a chunk of zeros above it and one of its total below, into which windows are clamped.
struct Totals {
    cells: Vec<f64>,
    length: usize,
}

impl Totals {
    /// The values are rounded to 2^-52 of their total. Every sum is then exact, and so a dry window
    /// has a mean of exactly 0.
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

    /// Writes the sums around the rows from `first` on, and returns those that are not 0.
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
            let from = |offset: isize| {
                let row =
                    (first + CHUNK - 1).saturating_add_signed(offset).min(self.length - CHUNK);
                &self.cells[segment.column * self.length + row..][..CHUNK]
            };
            let (upper, lower) = (from(segment.rows.end), from(segment.rows.start));
            for row in 0..CHUNK {
                out[row] += segment.weight * (upper[row] - lower[row]);
            }
        }
        let zeros = inlined!(|half: &[f64]| {
            let pair = inlined!(|row| [simd.splat_f64s(0.0), simd.abs_f64s(load::<S>(half, row))]);
            u64::from(bits_at_least(simd, CHUNK / 2, pair))
        });
        !(zeros(&out[..CHUNK / 2]) | zeros(&out[CHUNK / 2..]) << (CHUNK / 2))
    }
}

/// Writes two fields: the mean scale of all pairs of members, and that of each member with the
/// observation. A scale is an index of `windows`, of which the last always agrees.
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
    let are_boxes = footprints.iter().all(|own| matches!(own, Footprint::Box(_)));
    let totals = runtime.map(fields.clone(), 1e6, |_, layer| {
        let layer = Restricted { layer, present: case.present.as_ref() };
        Totals::new(&layer, are_boxes)?.ok_or_else(|| first_infinite(&fields))
    })?;
    let pairs = (usize::from(!has_observed)..fields.len())
        .flat_map(|first| (first + 1..fields.len()).map(move |second| [first, second]));
    let search = Search { totals, pairs: pairs.collect(), alpha };
    let members = case.case.members.len() as f64;
    let counts = [members * (members - 1.0) / 2.0, if has_observed { members } else { 0.0 }];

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
        let segments: Vec<_> =
            (strip * STRIP..).take(among.len() / rows).map(segments_of).collect();
        for cells in ranges(rows, CHUNK) {
            for (place, segments) in segments.iter().enumerate() {
                runtime.check()?;
                let scored = case.scored().bits.map(|bits| bits.column(strip * STRIP + place));
                let is_wanted = |row: &usize| scored.is_none_or(|words| is_set(words, *row));
                let wanted =
                    cells.clone().filter(is_wanted).fold(0, |all, row| all | 1 << (row % CHUNK));
                let sums = vectorized!(runtime.instructions, |simd| search.run(
                    simd,
                    segments,
                    cells.start,
                    wanted
                ));
                for (kind, out) in [&mut *among, &mut *against].into_iter().enumerate() {
                    for row in cells.clone() {
                        let mean = sums[kind][row % CHUNK] as f64 / counts[kind];
                        let is_known = is_wanted(&row) && counts[kind] > 0.0;
                        out[place * rows + row] = if is_known { mean } else { MISSING };
                    }
                }
            }
        }
        runtime.finish_steps(segments.len());
        Ok(())
    })?;
    Ok(())
}

/// In totals that are summed across, a box is its last column less the one before its first.
fn box_corners(segments: &[Segment]) -> Vec<Segment> {
    let before = segments[0].column.checked_sub(1);
    let before = before.map(|column| Segment { column, weight: -1.0, ..segments[0].clone() });
    segments.last().cloned().into_iter().chain(before).collect()
}

struct Search {
    /// Those of the observed field, then of each member.
    totals: Vec<Totals>,
    pairs: Vec<[usize; 2]>,
    alpha: f64,
}

impl Search {
    /// The sums of the scales of the `wanted` rows from `first` on: among members, and against the
    /// observation. `runs` are those of each scale.
    #[inline(always)]
    fn segment<S: Vectors>(
        &self,
        simd: S,
        segments: &[Vec<Segment>],
        first: usize,
        wanted: u64,
    ) -> [[u64; CHUNK]; 2] {
        let limit = segments.len() - 1;
        let mut scales = [[0; CHUNK]; 2];
        let mut settle = |pair: [usize; 2], mut rows: u64, scale: usize| {
            while rows != 0 {
                scales[usize::from(pair[0] == 0)][rows.trailing_zeros() as usize] += scale as u64;
                rows &= rows - 1;
            }
        };
        let mut open: Vec<_> = self.pairs.iter().map(|&pair| (pair, wanted)).collect();
        // Both fields of a pair have the same present cells, so sums compare as means do.
        let mut sums = vec![[0.0; CHUNK]; self.totals.len()];
        let (mut is_needed, mut wet) = (vec![true; sums.len()], vec![0; sums.len()]);
        for (scale, segments) in segments[..limit].iter().enumerate() {
            let tolerance = self.alpha + (1.0 - self.alpha) * scale as f64 / limit as f64;
            for (field, own) in sums.iter_mut().enumerate() {
                if std::mem::take(&mut is_needed[field]) {
                    // A zero differs from anything by 1.
                    let rows = self.totals[field].sums(simd, segments, first, own);
                    wet[field] = if tolerance >= 1.0 { u64::MAX } else { rows };
                }
            }
            let mut kept = 0;
            for place in 0..open.len() {
                let (pair @ [a, b], rows) = open[place];
                let agreeing = agree(simd, [&sums[a], &sums[b]], rows & wet[a] & wet[b], tolerance);
                settle(pair, agreeing, scale);
                if rows != agreeing {
                    (is_needed[a], is_needed[b]) = (true, true);
                    open[kept] = (pair, rows ^ agreeing);
                    kept += 1;
                }
            }
            open.truncate(kept);
        }
        open.into_iter().for_each(|(pair, rows)| settle(pair, rows, limit));
        scales
    }
}

/// Those of some `rows` where `(a - b)^2 / (a^2 + b^2)` is within `tolerance`.
#[inline(always)]
fn agree<S: Vectors>(simd: S, sums: [&[f64; CHUNK]; 2], rows: u64, tolerance: f64) -> u64 {
    let (mut agreeing, mut left) = (0, rows);
    while left != 0 {
        let first = (left.trailing_zeros() as usize).min(CHUNK - GROUP);
        let marks = bits_at_least(
            simd,
            GROUP,
            inlined!(|row| {
                let (a, b) = (load::<S>(sums[0], first + row), load::<S>(sums[1], first + row));
                let (gap, squares) =
                    (simd.sub_f64s(a, b), simd.add_f64s(simd.mul_f64s(a, a), simd.mul_f64s(b, b)));
                [simd.mul_f64s(simd.splat_f64s(tolerance), squares), simd.mul_f64s(gap, gap)]
            }),
        );
        agreeing |= u64::from(marks) << first;
        left &= !(((1 << GROUP) - 1) << first);
    }
    agreeing & rows
}
