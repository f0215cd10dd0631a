//! Sums over Gaussians and other windows whose weights fall with distance.
//!
//! The weights differ for every pair of parallels, and are costly. So each is worked out once for
//! all the fields. Only the cells that are not 0 are read, which among events are few.

use super::geometry::Cap;
use crate::error::Result;
use crate::runtime::{load, multiply_add, store, Runtime, Vectors, MOST_LANES};
use crate::shape::Shape;
use std::ops::Range;

/// The vectors of results that stay in registers.
const VECTORS: usize = 8;
const PADDING: usize = VECTORS * MOST_LANES;

/// The rows and the values of the cells of a field's column that are not 0, from the top down.
pub(super) type Cells<'a> = &'a (dyn Fn(usize) -> &'a [(u32, f64)] + Sync);

/// Adds the weighted sums of some `fields` around the cells of a `column` to `outs`. Returns the
/// weight of each arc of that window, with its column.
pub(super) fn sum(
    runtime: &Runtime,
    cap: &Cap,
    (fields, shape): (&[Cells], Shape),
    column: usize,
    outs: &mut [&mut [f64]],
) -> Result<Vec<(isize, f64)>> {
    let (mut totals, mut half, mut taps) = (Vec::new(), Vec::new(), Vec::new());
    let turns = cap.turns(column);
    for arc in cap.arcs(column) {
        runtime.check()?;
        let weight = cap.taper(column, &arc);
        half.clear();
        half.extend(turns[..=arc.rows.start.unsigned_abs()].iter().copied().map(&weight));
        totals.push((arc.column, arc.rows.clone().map(|offset| half[offset.unsigned_abs()]).sum()));
        for run in arc.runs(shape) {
            let at = |offset: isize| match half.get(offset.unsigned_abs()) {
                Some(&known) => known,
                None => weight(cap.lattice.turn(offset)),
            };
            taps.clear();
            taps.extend([0.0; PADDING].into_iter().chain(run.rows.clone().rev().map(at)));
            taps.extend([0.0; PADDING]);
            for (field, out) in fields.iter().zip(&mut *outs) {
                let cells = field(run.column);
                vectorized!(runtime.instructions, |simd| add_run(
                    simd, cells, &taps, &run.rows, out
                ));
            }
        }
    }
    Ok(totals)
}

/// Adds what some `cells` give to each row, through the weights at the `offsets`. Those are the
/// `taps`, in reverse and between zeros.
#[inline(always)]
fn add_run<S: Vectors>(
    simd: S,
    mut cells: &[(u32, f64)],
    taps: &[f64],
    offsets: &Range<isize>,
    out: &mut [f64],
) {
    let height = VECTORS * S::F64_LANES;
    for (top, out) in (0isize..).step_by(height).zip(out.chunks_mut(height)) {
        cells = &cells
            [cells.iter().take_while(|cell| (cell.0 as isize) < top + offsets.start).count()..];
        let end = top + height as isize - 1 + offsets.end;
        if cells.first().is_none_or(|cell| cell.0 as isize >= end) {
            continue;
        }
        let mut sums = [simd.splat_f64s(0.0); VECTORS];
        for &(row, value) in cells.iter().take_while(|cell| (cell.0 as isize) < end) {
            let taps = &taps[(PADDING as isize + offsets.end - 1 + top - row as isize) as usize..]
                [..height];
            for (index, sum) in sums.iter_mut().enumerate() {
                *sum = multiply_add(
                    simd,
                    simd.splat_f64s(value),
                    load::<S>(taps, index * S::F64_LANES),
                    *sum,
                );
            }
        }
        let mut found = [0.0; PADDING];
        for (index, sum) in sums.into_iter().enumerate() {
            store(simd, &mut found, index * S::F64_LANES, sum);
        }
        out.iter_mut().zip(found).for_each(|(out, sum)| *out += sum);
    }
}
