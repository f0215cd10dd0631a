//! Sums over boxes and disks. The part on each parallel is a difference of prefix sums.

use super::geometry::{Arc, Cap};
use crate::error::Result;
use crate::runtime::{Runtime, Scratch};
use crate::shape::Shape;
use std::ops::Range;

/// Replaces each value by its sum with those before.
#[inline(always)]
pub(crate) fn prefix_sums(line: &mut [f64]) {
    let mut total = 0.0;
    for value in line {
        total += *value;
        *value = total;
    }
}

/// Adds `weight` times the sum of the cells at the offsets `rows` from each row. The `prefix` sums
/// follow a zero.
#[inline(always)]
fn add_segment(prefix: &[f64], rows: &Range<isize>, weight: f64, out: &mut [f64]) {
    let (last, length) = (prefix.len() as isize - 1, out.len() as isize);
    let [low, high] = [rows.start, rows.end];
    let cut = |place: isize| place.clamp(0, length);
    // The run's end enters the column, its start enters, its end leaves, and its start leaves.
    let [begin, inside, leaving, end] = [-high, -low, last - high, last - low].map(cut);
    let from = |place: isize| &prefix[place.clamp(0, last) as usize..];
    let total = prefix[last as usize];
    let (early, late) = (inside.min(leaving), inside.max(leaving));
    let part = |from: isize, to: isize| from as usize..to as usize;
    let entering = out[part(begin, early)].iter_mut().zip(from(begin + high));
    entering.for_each(|(sum, upper)| *sum += weight * upper);
    if inside <= leaving {
        let ends = from(early + high).iter().zip(from(early + low));
        let whole = out[part(early, late)].iter_mut().zip(ends);
        whole.for_each(|(sum, (upper, lower))| *sum += weight * (upper - lower));
    } else {
        out[part(early, late)].iter_mut().for_each(|sum| *sum += weight * total);
    }
    let going = out[part(late, end)].iter_mut().zip(from(late + low));
    going.for_each(|(sum, lower)| *sum += weight * (total - lower));
}

/// The prefix sums of a field's column.
pub(super) type Prefixes<'a> = &'a (dyn Fn(usize) -> &'a [f64] + Sync);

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
    /// The arcs of each. Boxes share theirs, and so their ranges overlap.
    windows: Vec<Range<usize>>,
}

impl FlatWindows {
    pub fn new(cap: &Cap, columns: Range<usize>) -> Self {
        let (arcs, windows) = cap.windows(columns);
        Self { arcs, windows }
    }

    /// The weight of each arc of the window at this `place`, with its column.
    pub fn weights(&self, place: usize) -> impl Iterator<Item = (isize, f64)> + '_ {
        let arcs = self.arcs[self.windows[place].clone()].iter();
        arcs.map(|arc| (arc.column, arc.area * arc.rows.len() as f64))
    }

    /// Adds the weighted sums of a field to the columns of `out`, which start as zeros.
    ///
    /// Windows that share an arc are split at it, by the method of van Herk. The parts before it
    /// grow from the last window to the first, and the parts after it from the first to the last.
    /// So a box costs two arcs a column at any size, and nothing is ever subtracted.
    pub fn sum(&self, runtime: &Runtime, field: (Prefixes, Shape), out: &mut [f64]) -> Result<()> {
        let rows = field.1[0];
        let mut running = Scratch::<f64>::stale(rows)?;
        let mut columns: Vec<_> = self.windows.iter().zip(out.chunks_mut(rows)).collect();
        let mut rest = &mut columns[..];
        while let Some(split) = rest.first().map(|(window, _)| window.end) {
            runtime.check()?;
            let count = rest.iter().take_while(|(window, _)| window.start < split).count();
            let block = rest.split_off_mut(..count).expect("it was counted");
            let mut grow = |arcs: Range<usize>, is_first: bool, out: &mut [f64]| {
                if is_first {
                    running.fill(0.0);
                }
                add_arcs(runtime, field, &self.arcs[arcs], &mut running);
                out.iter_mut().zip(&*running).for_each(|(out, sum)| *out += sum);
            };
            let mut start = split;
            for (window, out) in block.iter_mut().rev() {
                grow(window.start..start, start == split, out);
                start = window.start;
            }
            let mut end = split;
            for (window, out) in block.iter_mut().filter(|(window, _)| window.end > split) {
                grow(end..window.end, end == split, out);
                end = window.end;
            }
        }
        Ok(())
    }
}
