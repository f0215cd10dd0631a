//! Sums over boxes and disks on the sphere, which are *flat*: cells differ in weight by area alone.
//!
//! - Each column of the grid is a *parallel*, or circle of latitude, and a *cap* is a window.
//! - An *arc* is the part of a window on one parallel. On the grid it is up to three *segments* of
//!   consecutive cells, since it may cross the date line.
//! - A column's *prefix sums* start with 0, and entry `k` is the sum of its first `k` cells. The
//!   sum of a segment is the difference of two entries.

use super::geometry::{Arc, Cap};
use crate::error::Result;
use crate::runtime::{Runtime, Scratch};
use crate::shape::Shape;
use std::ops::Range;

/// Replaces each value by the sum of itself and all the values before it.
#[inline(always)]
pub(crate) fn prefix_sums(line: &mut [f64]) {
    let mut total = 0.0;
    for value in line {
        total += *value;
        *value = total;
    }
}

/// Adds to each `out[row]` the sum of a column's cells at the offsets `rows` from that row, times
/// `weight`. `prefix` is the column's prefix sums. Offsets beyond the column add nothing.
#[inline(always)]
fn add_segment(prefix: &[f64], rows: &Range<isize>, weight: f64, out: &mut [f64]) {
    let (last, length) = (prefix.len() as isize - 1, out.len() as isize);
    let [low, high] = [rows.start, rows.end];
    let cut = |place: isize| place.clamp(0, length);
    // As the row grows, the segment's end enters the column at `begin`, and its start at `inside`.
    // Its end leaves the column at `leaving`, and its start at `end`.
    let [begin, inside, leaving, end] = [-high, -low, last - high, last - low].map(cut);
    let from = |place: isize| &prefix[place.clamp(0, last) as usize..];
    let total = prefix[last as usize];
    let (early, late) = (inside.min(leaving), inside.max(leaving));
    let part = |from: isize, to: isize| from as usize..to as usize;
    // 1. The segment starts before the column, and ends inside it.
    let entering = out[part(begin, early)].iter_mut().zip(from(begin + high));
    entering.for_each(|(sum, upper)| *sum += weight * upper);
    // 2. The segment lies wholly inside the column, or else covers all of it.
    if inside <= leaving {
        let ends = from(early + high).iter().zip(from(early + low));
        let whole = out[part(early, late)].iter_mut().zip(ends);
        whole.for_each(|(sum, (upper, lower))| *sum += weight * (upper - lower));
    } else {
        out[part(early, late)].iter_mut().for_each(|sum| *sum += weight * total);
    }
    // 3. The segment starts inside the column, and ends after it.
    let going = out[part(late, end)].iter_mut().zip(from(late + low));
    going.for_each(|(sum, lower)| *sum += weight * (total - lower));
}

/// A function that gives the prefix sums of any column of a field.
pub(super) type Prefixes<'a> = &'a (dyn Fn(usize) -> &'a [f64] + Sync);

/// Adds to each row of `out` the sum of a `field` over the `arcs` around that row, weighted by
/// area.
fn add_arcs(runtime: &Runtime, (field, shape): (Prefixes, Shape), arcs: &[Arc], out: &mut [f64]) {
    vectorized!(runtime.instructions, |_| for arc in arcs {
        for segment in arc.segments(shape) {
            add_segment(field(segment.column), &segment.rows, segment.weight, out);
        }
    });
}

/// The windows of some consecutive columns.
pub(super) struct FlatWindows {
    arcs: Vec<Arc>,
    /// The range of `arcs` that each column's window has. Boxes share arcs, so their ranges
    /// overlap.
    windows: Vec<Range<usize>>,
}

impl FlatWindows {
    pub fn new(cap: &Cap, columns: Range<usize>) -> Self {
        let (arcs, windows) = cap.windows(columns);
        Self { arcs, windows }
    }

    /// Returns the column and the total weight of each arc of one window. `place` counts from the
    /// first of these windows.
    pub fn weights(&self, place: usize) -> impl Iterator<Item = (isize, f64)> + '_ {
        let arcs = self.arcs[self.windows[place].clone()].iter();
        arcs.map(|arc| (arc.column, arc.area * arc.rows.len() as f64))
    }

    /// Adds the weighted sums of a field to the columns of `out`, which start as zeros.
    ///
    /// Windows that share an arc are split at it, by the method of van Herk. The parts before it
    /// grow from the last window to the first, and the parts after it from the first to the last.
    /// So a box costs two arcs a column at any size, and no arc is ever subtracted.
    ///
    /// For example, windows with the arcs `0..3`, `1..4` and `2..5` are split at 3. The parts
    /// before grow as `2..3`, `1..3` and `0..3`, and the parts after as `3..4` and `3..5`. A disk
    /// shares no arc, so it is summed alone.
    pub fn sum(&self, runtime: &Runtime, field: (Prefixes, Shape), out: &mut [f64]) -> Result<()> {
        let rows = field.1[0];
        let mut running = Scratch::<f64>::stale(rows)?;
        let mut columns: Vec<_> = self.windows.iter().zip(out.chunks_mut(rows)).collect();
        let mut rest = &mut columns[..];
        while let Some(split) = rest.first().map(|(window, _)| window.end) {
            runtime.check()?;
            // 1. Take the block of windows that hold the last arc of the first window.
            let count = rest.iter().take_while(|(window, _)| window.start < split).count();
            let block = rest.split_off_mut(..count).expect("it was counted");
            let mut grow = |arcs: Range<usize>, is_first: bool, out: &mut [f64]| {
                if is_first {
                    running.fill(0.0);
                }
                add_arcs(runtime, field, &self.arcs[arcs], &mut running);
                out.iter_mut().zip(&*running).for_each(|(out, sum)| *out += sum);
            };
            // 2. Add the arcs before the split.
            let mut start = split;
            for (window, out) in block.iter_mut().rev() {
                grow(window.start..start, start == split, out);
                start = window.start;
            }
            // 3. Add the arcs from the split on.
            let mut end = split;
            for (window, out) in block.iter_mut().filter(|(window, _)| window.end > split) {
                grow(end..window.end, end == split, out);
                end = window.end;
            }
        }
        Ok(())
    }
}
