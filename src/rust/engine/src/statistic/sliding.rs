//! The summary of every window, by the method of van Herk, Gil and Werman.
//!
//! A line is cut into blocks as long as the window, so each window is the end of one block and the
//! start of the next. That takes three merges a cell at any size, and never a subtraction.

use super::summary::Summary;
use super::Strip;
use crate::error::Result;
use crate::runtime::try_filled;
use crate::window::{Cap, Footprint};
use std::ops::Range;

/// A column with room around it, along which a window slides.
struct Line<T> {
    cells: Vec<T>,
    endings: Vec<T>,
    rows: usize,
}

impl<T: Summary> Line<T> {
    fn new(rows: usize) -> Result<Self> {
        let (cells, endings) = (try_filled(3 * rows + 1, T::EMPTY)?, try_filled(rows, T::EMPTY)?);
        Ok(Self { cells, endings, rows })
    }

    #[inline(always)]
    fn column(&mut self) -> &mut [T] {
        &mut self.cells[self.rows..][..self.rows]
    }

    /// The summary of the cells at the offsets `span` from each row.
    #[inline(always)]
    fn windows(&mut self, span: &Range<isize>) -> &[T] {
        let limit = self.rows as isize;
        let [start, end] = [span.start, span.end].map(|offset| offset.clamp(-limit, limit));
        let (length, cells) = ((end - start) as usize, &self.cells[(start + limit) as usize..]);
        if length == 0 {
            self.endings.fill(T::EMPTY);
            return &self.endings;
        }
        for (block, out) in self.endings.chunks_mut(length).enumerate() {
            let (own, next) = cells[block * length..].split_at(length);
            let beyond = own[out.len()..].iter();
            let mut ending = beyond.fold(T::EMPTY, |ending, &cell| ending.merge(cell));
            for (out, &cell) in out.iter_mut().zip(own).rev() {
                ending = ending.merge(cell);
                *out = ending;
            }
            let mut beginning = T::EMPTY;
            for (out, &cell) in out[1..].iter_mut().zip(next) {
                beginning = beginning.merge(cell);
                *out = out.merge(beginning);
            }
        }
        &self.endings
    }
}

/// Reads the columns of a strip's layer, and notes whether any had a gap.
struct Reader<'a> {
    strip: &'a Strip<'a>,
    buffer: Vec<f64>,
    has_gaps: bool,
}

impl Reader<'_> {
    /// Merges a column into `sums`. One that is beyond the grid has no cells.
    #[inline(always)]
    fn merge_into<T: Summary>(&mut self, column: isize, sums: &mut [T]) {
        if (0..self.strip.layer.extent()[1] as isize).contains(&column) {
            let values = self.strip.layer.stretch([0, column as usize], &mut self.buffer);
            let mut has_gaps = false;
            for (sum, &value) in sums.iter_mut().zip(values) {
                has_gaps |= value.is_nan();
                *sum = sum.merge(T::of(value));
            }
            self.has_gaps |= has_gaps;
        }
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
        let mut reader = Reader { strip: self, buffer: try_filled(rows, 0.0)?, has_gaps: false };
        let (mut line, mut sums) = (Line::new(rows)?, try_filled(rows, T::EMPTY)?);
        let work = (&mut reader, &mut line, &mut sums[..]);
        vectorized!(self.runtime.instructions, |_| match self.footprint {
            Footprint::Box(sides) => self.slide_box(*sides, work, &mut each),
            Footprint::Sphere(cap) if cap.is_box() => self.slide_arcs(cap, work, &mut each),
            _ => self.slide_runs(work, &mut each),
        })?;
        Ok(reader.has_gaps)
    }

    /// Across first, where whole columns merge in vectors, and then down.
    #[inline(always)]
    fn slide_box<T: Summary>(
        &self,
        sides: [usize; 2],
        (reader, line, sums): (&mut Reader, &mut Line<T>, &mut [T]),
        each: &mut impl FnMut(usize, &[T]),
    ) -> Result<()> {
        let shape = self.layer.extent();
        let [down, across] = [0, 1].map(|axis| Footprint::span(sides[axis], shape[axis]));
        self.slide_across(
            across,
            sums,
            inlined!(|column, sums: &mut [T]| reader.merge_into(column, sums)),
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
        (reader, line, sums): (&mut Reader, &mut Line<T>, &mut [T]),
        each: &mut impl FnMut(usize, &[T]),
    ) -> Result<()> {
        let (shape, (arcs, _)) = (self.layer.extent(), cap.windows(self.columns.clone()));
        let merge_arc = inlined!(|column: isize, sums: &mut [T]| {
            let Some(arc) = arcs.get((column - arcs[0].column) as usize) else { return };
            line.column().fill(T::EMPTY);
            reader.merge_into(column, line.column());
            for run in arc.runs(shape) {
                let parts = sums.iter_mut().zip(line.windows(&run.rows));
                parts.for_each(|(sum, part)| *sum = sum.merge(*part));
            }
        });
        let mut windows = try_filled(shape[0], T::EMPTY)?;
        let across = Footprint::span(2 * cap.reach() + 1, shape[1]);
        self.slide_across(
            across,
            sums,
            merge_arc,
            inlined!(|column, parts: [&[T]; 2]| {
                let cells = windows.iter_mut().zip(parts[0].iter().zip(parts[1]));
                cells.for_each(|(cell, (ending, beginning))| *cell = ending.merge(*beginning));
                each(column, &windows);
            }),
        )
    }

    /// Hands `each` the two parts of the columns at the offsets `across` from every column.
    /// `merge_into` merges one column into some summaries.
    #[inline(always)]
    fn slide_across<T: Summary>(
        &self,
        across: Range<isize>,
        sums: &mut [T],
        mut merge_into: impl FnMut(isize, &mut [T]),
        mut each: impl FnMut(usize, [&[T]; 2]),
    ) -> Result<()> {
        let (rows, length) = (sums.len(), across.len().min(self.columns.len()));
        let mut endings = try_filled(length * rows, T::EMPTY)?;
        for first in self.columns.clone().step_by(length) {
            let count = length.min(self.columns.end - first);
            let start = first as isize + across.start;
            sums.fill(T::EMPTY);
            for place in (0..across.len()).rev() {
                merge_into(start + place as isize, sums);
                if place < count {
                    endings[place * rows..][..rows].copy_from_slice(sums);
                }
            }
            sums.fill(T::EMPTY);
            for (place, ending) in endings.chunks(rows).take(count).enumerate() {
                self.runtime.check()?;
                if place > 0 {
                    merge_into(start + (across.len() + place) as isize - 1, sums);
                }
                each(first + place, [ending, sums]);
            }
        }
        Ok(())
    }

    /// Runs of the same rows share one slide down their merged columns.
    #[inline(always)]
    fn slide_runs<T: Summary>(
        &self,
        (reader, line, sums): (&mut Reader, &mut Line<T>, &mut [T]),
        each: &mut impl FnMut(usize, &[T]),
    ) -> Result<()> {
        for column in self.columns.clone() {
            let mut runs = self.footprint.runs(self.layer.extent(), column);
            runs.sort_by_key(|run| (run.rows.start, run.rows.end));
            sums.fill(T::EMPTY);
            for alike in runs.chunk_by(|a, b| a.rows == b.rows) {
                self.runtime.check()?;
                line.column().fill(T::EMPTY);
                for run in alike {
                    reader.merge_into(run.column as isize, line.column());
                }
                let parts = sums.iter_mut().zip(line.windows(&alike[0].rows));
                parts.for_each(|(sum, part)| *sum = sum.merge(*part));
            }
            each(column, sums);
        }
        Ok(())
    }
}
