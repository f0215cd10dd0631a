//! The summary of every window, by the method of van Herk, Gil and Werman.
//!
//! A line is cut into blocks as long as the window, so each window is the end of one block and the
//! start of the next. That takes three merges a cell at any size, and never a subtraction. Down a
//! column, a [`Line`] may take a quicker way.

use super::line::Line;
use super::summary::Summary;
use super::Strip;
use crate::error::Result;
use crate::runtime::{try_filled, Scratch, Vectors, MOST_LANES};
use crate::window::{Cap, Footprint};
use std::mem::swap;
use std::ops::Range;

/// Reads the columns of a strip's layer, and notes whether any had a gap.
struct Reader<'a, S> {
    simd: S,
    strip: &'a Strip<'a>,
    buffer: Vec<f64>,
    has_gaps: bool,
    /// The column that was read last.
    last: isize,
}

impl<S: Vectors> Reader<'_, S> {
    /// Writes the summaries `before` merged with a column. A column beyond the grid has no cells.
    #[inline(always)]
    fn merge<T: Summary>(&mut self, column: isize, before: &[T], after: &mut [T]) {
        if !(0..self.strip.layer.extent()[1] as isize).contains(&column) {
            return after.copy_from_slice(before);
        }
        // The processor foresees the next column only when the columns are read forwards.
        if 0 < column && column < self.last {
            let next = self.strip.layer.in_place([0, column as usize - 1], after.len());
            next.unwrap_or_default()
                .iter()
                .step_by(MOST_LANES)
                .for_each(|value| self.simd.prefetch(value));
        }
        self.last = column;
        let values = self.strip.layer.stretch([0, column as usize], &mut self.buffer);
        let (origin, mut has_gaps) = (self.strip.origin, false);
        for ((after, before), &value) in after.iter_mut().zip(before).zip(values) {
            has_gaps |= value.is_nan();
            *after = before.merge(T::of(value - origin));
        }
        self.has_gaps |= has_gaps;
    }

    /// Merges a column of the grid into `sums`, which takes less of the cache than two buffers do.
    #[inline(always)]
    fn merge_into<T: Summary>(&mut self, column: usize, sums: &mut [T]) {
        let values = self.strip.layer.stretch([0, column], &mut self.buffer);
        let (origin, mut has_gaps) = (self.strip.origin, false);
        for (sum, &value) in sums.iter_mut().zip(values) {
            has_gaps |= value.is_nan();
            *sum = sum.merge(T::of(value - origin));
        }
        self.has_gaps |= has_gaps;
    }
}

impl Strip<'_> {
    /// Writes the statistic of each window, and returns whether any had a missing cell.
    pub(super) fn summarize<T: Summary>(&self, out: &mut [f64]) -> Result<bool> {
        let rows = self.layer.extent()[0];
        self.slide(inlined!(|column: usize, summaries: &[T]| {
            let out = &mut out[(column - self.columns.start) * rows..][..rows];
            out.iter_mut().zip(summaries).for_each(|(out, summary)| *out = summary.value());
        }))
    }

    /// Hands `each` the summaries of each column, and returns whether any had a missing cell.
    pub(super) fn slide<T: Summary>(&self, mut each: impl FnMut(usize, &[T])) -> Result<bool> {
        let rows = self.layer.extent()[0];
        let (mut line, mut empty) = (Line::new(rows)?, Scratch::stale(rows)?);
        empty.fill(T::EMPTY);
        let buffer = try_filled(rows, 0.0)?;
        vectorized!(self.runtime.instructions, |simd| {
            let mut reader = Reader { simd, strip: self, buffer, has_gaps: false, last: 0 };
            let work = (&mut reader, &mut line, &empty[..]);
            match self.footprint {
                Footprint::Box(sides) => self.slide_box(*sides, work, &mut each),
                Footprint::Sphere(cap) if cap.is_box() => self.slide_arcs(cap, work, &mut each),
                _ => self.slide_runs(work, &mut each),
            }?;
            Ok(reader.has_gaps)
        })
    }

    /// Across first, where whole columns merge in vectors, and then down.
    #[inline(always)]
    fn slide_box<T: Summary>(
        &self,
        sides: [usize; 2],
        (reader, line, empty): (&mut Reader<impl Vectors>, &mut Line<T>, &[T]),
        each: &mut impl FnMut(usize, &[T]),
    ) -> Result<()> {
        let shape = self.layer.extent();
        let [down, across] = [0, 1].map(|axis| Footprint::span(sides[axis], shape[axis]));
        self.slide_across(
            across,
            empty,
            inlined!(|column, before: &[T], after: &mut [T]| reader.merge(column, before, after)),
            inlined!(|column, parts: [&[T]; 2]| {
                let cells = line.column().iter_mut().zip(parts[0].iter().zip(parts[1]));
                cells.for_each(|(cell, (ending, beginning))| *cell = ending.merge(*beginning));
                each(column, line.windows(&down));
            }),
        )
    }

    /// On the sphere a box's height differs by column, so it slides down first and then across.
    #[inline(always)]
    fn slide_arcs<T: Summary>(
        &self,
        cap: &Cap,
        (reader, line, empty): (&mut Reader<impl Vectors>, &mut Line<T>, &[T]),
        each: &mut impl FnMut(usize, &[T]),
    ) -> Result<()> {
        let (shape, (arcs, _)) = (self.layer.extent(), cap.windows(self.columns.clone()));
        let merge_arc = inlined!(|column: isize, before: &[T], sums: &mut [T]| {
            sums.copy_from_slice(before);
            let Some(arc) = arcs.get((column - arcs[0].column) as usize) else { return };
            reader.merge(column, empty, line.column());
            for run in arc.runs(shape) {
                let parts = sums.iter_mut().zip(line.windows(&run.rows));
                parts.for_each(|(sum, part)| *sum = sum.merge(*part));
            }
        });
        let mut windows = try_filled(shape[0], T::EMPTY)?;
        let across = Footprint::span(2 * cap.reach() + 1, shape[1]);
        self.slide_across(
            across,
            empty,
            merge_arc,
            inlined!(|column, parts: [&[T]; 2]| {
                let cells = windows.iter_mut().zip(parts[0].iter().zip(parts[1]));
                cells.for_each(|(cell, (ending, beginning))| *cell = ending.merge(*beginning));
                each(column, &windows);
            }),
        )
    }

    /// Hands `each` the two parts of the columns at the offsets `across` from every column.
    /// `merge` writes some summaries merged with one column, and `empty` is a column of no cells.
    #[inline(always)]
    fn slide_across<T: Summary>(
        &self,
        across: Range<isize>,
        empty: &[T],
        mut merge: impl FnMut(isize, &[T], &mut [T]),
        mut each: impl FnMut(usize, [&[T]; 2]),
    ) -> Result<()> {
        let (rows, length) = (empty.len(), across.len().min(self.columns.len()));
        let stride = rows.next_multiple_of(MOST_LANES);
        let mut buffer = Scratch::<T>::stale((length + 2) * stride)?;
        let mut columns: Vec<_> =
            buffer.chunks_mut(stride).map(|cells| &mut cells[..rows]).collect();
        let ([sums, spare], endings) = columns.split_first_chunk_mut().expect("two were added");
        for first in self.columns.clone().step_by(length) {
            let count = length.min(self.columns.end - first);
            let start = first as isize + across.start;
            let mut ending = empty;
            for place in (count..across.len()).rev() {
                merge(start + place as isize, ending, spare);
                swap(sums, spare);
                ending = sums;
            }
            for (place, next) in endings[..count].iter_mut().enumerate().rev() {
                merge(start + place as isize, ending, next);
                ending = next;
            }
            let mut beginning = empty;
            for (place, ending) in endings[..count].iter().enumerate() {
                self.runtime.check()?;
                if place > 0 {
                    merge(start + (across.len() + place) as isize - 1, beginning, spare);
                    swap(sums, spare);
                    beginning = sums;
                }
                each(first + place, [ending, beginning]);
            }
        }
        Ok(())
    }

    /// Runs of the same rows share one slide down their merged columns.
    #[inline(always)]
    fn slide_runs<T: Summary>(
        &self,
        (reader, line, empty): (&mut Reader<impl Vectors>, &mut Line<T>, &[T]),
        each: &mut impl FnMut(usize, &[T]),
    ) -> Result<()> {
        let mut sums = Scratch::stale(empty.len())?;
        for column in self.columns.clone() {
            let mut runs = self.footprint.runs(self.layer.extent(), column);
            runs.sort_by_key(|run| (run.rows.start, run.rows.end));
            sums.fill(T::EMPTY);
            for alike in runs.chunk_by(|a, b| a.rows == b.rows) {
                self.runtime.check()?;
                line.column().fill(T::EMPTY);
                for run in alike {
                    reader.merge_into(run.column, line.column());
                }
                let parts = sums.iter_mut().zip(line.windows(&alike[0].rows));
                parts.for_each(|(sum, part)| *sum = sum.merge(*part));
            }
            each(column, &sums);
        }
        Ok(())
    }
}
