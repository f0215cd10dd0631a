//! The summary of every window, one column at a time.
//!
//! - A *summary* is a partial result, such as a sum or a maximum. Two summaries *merge* into one.
//! - A *strip* is the consecutive columns of the result that one job fills.
//! - A *footprint* is the set of cells in a window. It is made of *segments*, each of which is some
//!   consecutive cells of one column, given as offsets from the center's row.
//! - On the sphere, each column is a circle of latitude, and an *arc* is a window's part in one
//!   column.
//! - A column is read *in place* if it is borrowed from its layer with no copy.
//!
//! [`Queues`] slide a window across the columns, and a [`Line`] slides it down one of them. A box
//! on a plane slides across and then down, and a box on the sphere slides down and then across. Any
//! other footprint is merged from its segments.

use super::line::Line;
use super::queue::{Arrival, Queues};
use super::summary::Summary;
use super::Strip;
use crate::error::Result;
use crate::layer::Layer;
use crate::runtime::{try_zeroed, Runtime, Scratch, Vectors, MOST_LANES};
use crate::shape::Shape;
use crate::window::{Arc, Footprint};
use std::cmp::Reverse;
use std::ops::Range;

/// The most fields that can be read in turn while the processor still prefetches their next columns
/// by itself.
const MOST_FORESEEN_FIELDS: usize = 3;
/// The longest span of rows that is quicker to merge a row at a time than to slide.
const LONGEST_BY_OFFSETS: usize = 4;

/// A layer and its origin. The origin is subtracted from every cell, so that a large constant in
/// the values costs no digits.
pub(crate) type Field<'a> = (&'a dyn Layer, f64);

/// The state of a window that slides along the same strip of columns in several fields.
pub(super) struct Slider<'a, T> {
    runtime: &'a Runtime,
    footprint: &'a Footprint,
    fields: &'a [Field<'a>],
    shape: Shape,
    first_column: usize,
    /// The offsets from a box's center of the columns that the queues hold.
    across: Range<isize>,
    /// The arc in each column that the strip reaches, if the window is a box on the sphere.
    arcs: Vec<Arc>,
    queues: Queues<T>,
    line: Line<T>,
    /// The merged segments around each row: those of a whole window, or those of one arc for a box
    /// on the sphere.
    sums: Scratch<T>,
    /// A buffer for a column that cannot be read in place.
    buffer: Scratch<f64>,
    /// Copies of each field's recent columns that could not be read in place, with their numbers. A
    /// window that is not a box reads each column many times. A column's slot is its number modulo
    /// the number of slots.
    recent: Vec<Vec<(Option<usize>, Vec<f64>)>>,
    /// Whether any column that was read had a missing cell.
    has_gaps: bool,
}

impl<'a, T: Summary> Slider<'a, T> {
    pub fn new(
        runtime: &'a Runtime,
        footprint: &'a Footprint,
        fields: &'a [Field<'a>],
        columns: Range<usize>,
    ) -> Result<Self> {
        let shape = fields[0].0.extent();
        let across = Footprint::span(footprint.box_width().unwrap_or(1), shape[1]);
        let arcs = match footprint {
            Footprint::Sphere(cap) if cap.is_box() => cap.windows(columns.clone()).0,
            _ => Vec::new(),
        };
        Ok(Self {
            runtime,
            footprint,
            fields,
            shape,
            first_column: columns.start,
            queues: Queues::new(fields.len(), [shape[0], columns.len()], across.len())?,
            across,
            arcs,
            line: Line::new(runtime.instructions, shape[0])?,
            sums: Scratch::stale(shape[0])?,
            buffer: Scratch::stale(shape[0])?,
            recent: vec![vec![(None, Vec::new()); footprint.width().min(shape[1])]; fields.len()],
            has_gaps: false,
        })
    }

    /// Returns the summaries of a field's windows in one `column`. Each field must be asked for
    /// every column of the strip in order.
    pub fn windows(&mut self, field: usize, column: usize) -> Result<&[T]> {
        match self.footprint {
            Footprint::Box([height, _]) => {
                self.slide_across(field, column);
                Ok(self.line.windows(&Footprint::span(*height, self.shape[0])))
            }
            Footprint::Sphere(cap) if cap.is_box() => {
                self.slide_across(field, column);
                Ok(self.line.column())
            }
            _ => {
                vectorized!(self.runtime.instructions, |_| self.merge_segments(field, column))?;
                Ok(&self.sums)
            }
        }
    }

    /// Merges the columns of the box around `column`, row by row, and writes the result to the
    /// line.
    fn slide_across(&mut self, field: usize, column: usize) {
        let (start, last) = (column as isize + self.across.start, self.across.len() - 1);
        let number = column - self.first_column;
        if self.queues.must_open(number) {
            for place in (0..last).rev() {
                let source = start + place as isize;
                // The processor foresees the next column only when the columns are read forwards.
                self.prefetch(field, source - 1);
                self.enqueue(field, source, Arrival::Opening(place));
            }
        }
        if self.fields.len() > MOST_FORESEEN_FIELDS {
            self.prefetch(field, start + last as isize + 1);
        }
        self.enqueue(field, start + last as isize, Arrival::Completing(number));
    }

    /// Starts to bring a column into the CPU cache, if it is on the grid and can be read in place.
    fn prefetch(&self, field: usize, column: isize) {
        let Some(column) = self.on_grid(column) else { return };
        let values = self.fields[field].0.in_place([0, column], self.shape[0]).unwrap_or_default();
        vectorized!(self.runtime.instructions, |simd| {
            values.iter().step_by(MOST_LANES).for_each(|value| simd.prefetch(value));
        });
    }

    /// Returns the `column` as an index, or `None` if it is beyond the grid.
    #[inline(always)]
    fn on_grid(&self, column: isize) -> Option<usize> {
        usize::try_from(column).ok().filter(|&column| column < self.shape[1])
    }

    /// Adds a column to its field's queue, which writes to the line any window that the column
    /// completes. A column beyond the grid has no cells.
    fn enqueue(&mut self, field: usize, column: isize, arrival: Arrival) {
        if let (Footprint::Box(_), Some(column)) = (self.footprint, self.on_grid(column)) {
            let (layer, origin) = self.fields[field];
            let values = layer.stretch([0, column], &mut self.buffer);
            self.has_gaps |= vectorized!(self.runtime.instructions, |_| {
                let (origin, mut has_gaps) = (origin, false);
                let summarize = inlined!(|value: f64| {
                    has_gaps |= value.is_nan();
                    T::of(value - origin)
                });
                self.queues.add(field, arrival, values, summarize, self.line.column());
                has_gaps
            });
        } else {
            vectorized!(self.runtime.instructions, |_| {
                self.sums.fill(T::EMPTY);
                self.merge_arc(field, column);
                self.queues.add(field, arrival, &self.sums, |sum| sum, self.line.column());
            });
        }
    }

    /// Merges into `sums` the cells of a column's arc around each row, if the column has an arc. On
    /// the sphere a box's height differs by column, so the box slides down before it slides across.
    #[inline(always)]
    fn merge_arc(&mut self, field: usize, column: isize) {
        let Some(first) = self.arcs.first() else { return };
        let arc = self.arcs.get((column - first.column) as usize).cloned();
        let (Some(arc), Some(column)) = (arc, self.on_grid(column)) else { return };
        self.line.column().fill(T::EMPTY);
        let (layer, origin) = self.fields[field];
        let values = layer.stretch([0, column], &mut self.buffer);
        self.has_gaps |= merge_values(self.line.column(), values, origin);
        for segment in arc.segments(self.shape) {
            self.merge_into_sums(&segment.rows);
        }
    }

    /// Writes to `sums` the summaries of one column's windows, for any footprint.
    ///
    /// The segments of a disk nest: each shorter one covers only rows that all the longer ones
    /// cover. So the line takes in the columns from the longest segment to the shortest. Before
    /// each, the line gives `sums` the rows that the shorter segments lack. Each column and each
    /// row is then merged once. Segments that do not nest wait for another round.
    ///
    /// For example, take a cross of five cells. The line takes in the middle column, and gives
    /// `sums` the offsets -1 and 1. It then takes in the two outer columns, and gives `sums` the
    /// offset 0.
    #[inline(always)]
    fn merge_segments(&mut self, field: usize, column: usize) -> Result<()> {
        let mut segments = self.footprint.segments(self.shape, column);
        segments.sort_by_key(|segment| Reverse(segment.rows.len()));
        self.sums.fill(T::EMPTY);
        while let Some(longest) = segments.first() {
            self.runtime.check()?;
            self.line.column().fill(T::EMPTY);
            // `held` is the offsets that every column in the line covers, and that `sums` still
            // lacks.
            let (mut held, mut others) = (longest.rows.clone(), Vec::new());
            for segment in segments {
                if segment.rows.start < held.start || segment.rows.end > held.end {
                    others.push(segment);
                    continue;
                }
                self.merge_into_sums(&(held.start..segment.rows.start));
                self.merge_into_sums(&(segment.rows.end..held.end));
                self.merge_into_line(field, segment.column)?;
                held = segment.rows;
            }
            self.merge_into_sums(&held);
            segments = others;
        }
        Ok(())
    }

    /// Merges each cell of a field's `column` into the same row of the line.
    #[inline(always)]
    fn merge_into_line(&mut self, field: usize, column: usize) -> Result<()> {
        let ((layer, origin), rows) = (self.fields[field], self.shape[0]);
        let values = match layer.in_place([0, column], rows) {
            Some(values) => values,
            None => {
                let slots = &mut self.recent[field];
                let place = column % slots.len();
                let (slot_column, values) = &mut slots[place];
                if slot_column.replace(column) != Some(column) {
                    if values.is_empty() {
                        *values = try_zeroed(rows)?;
                    }
                    layer.read([0, column], values);
                }
                values
            }
        };
        self.has_gaps |= merge_values(self.line.column(), values, origin);
        Ok(())
    }

    /// Merges into each row's sum the cells of the line at the offsets `span` from that row.
    #[inline(always)]
    fn merge_into_sums(&mut self, span: &Range<isize>) {
        let rows = self.shape[0] as isize;
        let step = if span.len() > LONGEST_BY_OFFSETS { span.len() } else { 1 };
        for start in span.clone().step_by(step) {
            let end = start + step as isize;
            // Only these rows find any cell of the grid.
            let [first, last] = [1 - end, rows - start].map(|row| row.clamp(0, rows) as usize);
            let parts = &self.line.windows(&(start..end))[first..last];
            for (sum, part) in self.sums[first..last].iter_mut().zip(parts) {
                *sum = sum.merge(*part);
            }
        }
    }
}

/// Merges some `values`, less their `origin`, into as many `cells`. Returns whether any value is
/// missing.
#[inline(always)]
fn merge_values<T: Summary>(cells: &mut [T], values: &[f64], origin: f64) -> bool {
    let mut has_gaps = false;
    for (cell, &value) in cells.iter_mut().zip(values) {
        has_gaps |= value.is_nan();
        *cell = cell.merge(T::of(value - origin));
    }
    has_gaps
}

impl Strip<'_> {
    /// Writes the statistic of each window, and returns whether any window had a missing cell.
    pub(super) fn summarize<T: Summary>(&self, out: &mut [f64]) -> Result<bool> {
        self.combine::<T>(out, |_, summary| summary)
    }

    /// Replaces each value of `out` by `combine(value, summary)`, where `summary` is the value of
    /// that cell's window. Returns whether any window had a missing cell.
    pub(super) fn combine<T: Summary>(
        &self,
        out: &mut [f64],
        combine: impl Fn(f64, f64) -> f64,
    ) -> Result<bool> {
        let rows = self.layer.extent()[0];
        self.slide(inlined!(|column: usize, summaries: &[T]| {
            let out = &mut out[(column - self.columns.start) * rows..][..rows];
            out.iter_mut()
                .zip(summaries)
                .for_each(|(out, summary)| *out = combine(*out, summary.value()));
        }))
    }

    /// Hands `visit` the number of each column of the strip, and the summaries of its windows.
    /// Returns whether any window had a missing cell.
    pub(super) fn slide<T: Summary>(&self, mut visit: impl FnMut(usize, &[T])) -> Result<bool> {
        let fields = [(self.layer, 0.0)];
        let mut slider = Slider::new(self.runtime, self.footprint, &fields, self.columns.clone())?;
        vectorized!(self.runtime.instructions, |_| {
            for column in self.columns.clone() {
                self.runtime.check()?;
                visit(column, slider.windows(0, column)?);
            }
            Ok(slider.has_gaps)
        })
    }
}
