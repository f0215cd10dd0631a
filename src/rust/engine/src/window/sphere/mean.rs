//! Weighted means on the sphere: the weighted sum of the values, over the weight that is present.
//!
//! - Each column of the grid is a *parallel*, or circle of latitude. A *cap* is a window, and an
//!   *arc* is its part on one parallel.
//! - A cap is *flat* if it is a box or a disk, and is then summed from prefix sums. Any other cap
//!   is *tapered*, and is summed by Fourier transforms.
//! - A *layer* is an input. Its NaN cells are *missing*, or *gaps*, and the others are *present*.
//! - A *field* is an array that is summed over the windows. A layer has a field of its values, with
//!   0 in the gaps. It may also have fields of *marks*, which are 1 at its present or its missing
//!   cells.
//! - A window's *inside* weight is the weight of its cells that lie on the grid.
//! - A *strip* is the consecutive columns of one job, and a `place` is a column's index in its
//!   strip.
//!
//! The option `missing` says what a gap does. With `Omit` it is left out and stays missing, with
//! `Fill` it is left out and gets a mean, with `Zero` it counts as 0, and with `Propagate` every
//! window that holds it is missing.

use super::flat::{prefix_sums, FlatWindows};
use super::geometry::Cap;
use super::tapered::TaperedWindows;
use super::tiers::Parallels;
use crate::boundary::Boundary;
use crate::error::{Error, Result};
use crate::extremes::Extremes;
use crate::layer::{find, Layer, MISSING};
use crate::runtime::{ranges, Runtime, Scratch};
use crate::shape::Shape;
use crate::smooth::{Missing, Options};
use std::ops::Range;

/// The fewest columns that make a job, unless the grid ends first.
const STRIP: usize = 8;

/// A present weight that is this many times its rounding error gives a mean to about ten digits.
const TRUSTED_WEIGHT: f64 = 2e9;
/// A Gaussian's weights below this share of its center's may be taken for rounding error.
const FAINT_WEIGHT: f64 = 1e-6;

/// What is known of a layer once it has been read. Its fields are given by their index in
/// [`Batch::fields`].
struct Source<'a> {
    layer: &'a dyn Layer,
    /// The field of the layer's values.
    values: usize,
    /// The field that marks the present cells, if the layer has gaps that do not count as 0.
    present: Option<usize>,
    /// The field that marks the gaps, if the layer has some and they propagate.
    missing: Option<usize>,
    /// The range to which the layer's means are clamped.
    range: Extremes,
}

/// The total weights of a window, which are the same for every cell of a column.
#[derive(Clone, Copy)]
struct Weights {
    /// The weight of the whole window, on the grid and beyond it.
    whole: f64,
    /// The weight of the whole arcs whose parallels are columns of the grid.
    on_grid: f64,
}

/// Some layers whose means are found together.
struct Batch<'a> {
    cap: &'a Cap,
    options: Options,
    shape: Shape,
    sources: Vec<Source<'a>>,
    /// The fields to be summed. Each column is a zero and then its values, or for a flat cap a zero
    /// and then their prefix sums.
    fields: Vec<Scratch<f64>>,
    /// Whether each window's inside weight must be added up. Those sums follow the fields' sums.
    weighs_inside: bool,
}

impl Cap {
    /// Writes the mean around each cell of each layer. Beyond the edges there are zeros if the
    /// first boundary of the `options` is `Zero`. With any other boundary, the cells there are left
    /// out.
    pub(in crate::window) fn means(
        &self,
        runtime: &Runtime,
        layers: &[&dyn Layer],
        options: Options,
        out: &mut [f64],
    ) -> Result<()> {
        let (shape @ [rows, columns], cells) = (layers[0].extent(), layers[0].cells());
        let at_once = self.layers_at_once(cells);
        // A box is cheapest in strips that are as wide as it is.
        let width =
            if self.is_box() { STRIP.next_multiple_of(2 * self.reach() + 1) } else { STRIP };
        for (chosen, out) in
            ranges(layers.len(), at_once).into_iter().zip(out.chunks_mut(at_once * cells))
        {
            // 1. Read a batch of layers into fields, and transform those if the cap is tapered.
            let mut batch = Batch {
                cap: self,
                options,
                shape,
                sources: vec![],
                fields: vec![],
                weighs_inside: false,
            };
            chosen.into_iter().try_for_each(|index| batch.read(runtime, layers[index], index))?;
            let tapered = (!self.is_flat()).then(|| batch.transformed(runtime)).transpose()?;
            // 2. Make a job of each strip, with its part of each layer's result.
            let mut jobs: Vec<_> =
                ranges(columns, width).into_iter().map(|strip| (strip, vec![])).collect();
            for plane in out.chunks_mut(cells) {
                jobs.iter_mut()
                    .zip(plane.chunks_mut(width * rows))
                    .for_each(|(job, out)| job.1.push(out));
            }
            runtime.map(jobs, 4.0 * cells as f64, |runtime, (strip, outs)| {
                batch.fill(runtime, tapered.as_ref(), strip, outs)
            })?;
        }
        Ok(())
    }

    /// Returns how many layers, each of this many `cells`, are best smoothed together. The layers
    /// of a batch share the work of transforming a tapered cap's weights.
    pub(in crate::window) fn layers_at_once(&self, cells: usize) -> usize {
        if self.is_flat() {
            1
        } else {
            ((1 << 23) / cells).max(1)
        }
    }
}

impl<'a> Batch<'a> {
    /// Adds a `layer` to the batch, with the fields that it needs. Fails if a value is infinite, or
    /// so large that a sum could overflow. `index` names the layer in the error.
    fn read(&mut self, runtime: &Runtime, layer: &'a dyn Layer, index: usize) -> Result<()> {
        let Options { boundary, missing: mode, .. } = self.options;
        let (values, mut range, has_gaps) =
            self.add(runtime, layer, |value| if value.is_nan() { 0.0 } else { value })?;
        if !(2.0 * range.magnitude() * layer.cells() as f64).is_finite() {
            let cell = find(layer, f64::is_infinite).ok_or(Error::Overflow)?;
            return Err(Error::Infinite { layer: index, cell });
        }
        let has_zero_boundary = boundary[0] == Boundary::Zero;
        if has_zero_boundary || has_gaps && mode == Missing::Zero {
            range = range.with(0.0);
        }
        let mut marks = |is_needed: bool, mark: fn(f64) -> f64| {
            is_needed.then(|| Ok(self.add(runtime, layer, mark)?.0)).transpose()
        };
        let present = marks(has_gaps && mode != Missing::Zero, |value| (!value.is_nan()).into())?;
        let missing = marks(has_gaps && mode == Missing::Propagate, |value| value.is_nan().into())?;
        let (lattice, rows) = (self.cap.lattice, self.shape[0]);
        // The inside weight is not needed if every mean is over the whole window, or if a flat
        // cap's arcs lie wholly on a grid that goes round the sphere.
        let divides_by_whole = has_zero_boundary && present.is_none() && !lattice.closes(rows);
        self.weighs_inside |= !(divides_by_whole || self.cap.is_flat() && lattice.is_round(rows));
        self.sources.push(Source { layer, values, present, missing, range });
        Ok(())
    }

    /// Adds the field that has `mark(value)` for each value of a `layer`, unless an equal field is
    /// there already. Returns the field's index, the range of the layer, and whether the layer has
    /// gaps.
    fn add(
        &mut self,
        runtime: &Runtime,
        layer: &dyn Layer,
        mark: impl Fn(f64) -> f64 + Sync,
    ) -> Result<(usize, Extremes, bool)> {
        let [rows, columns] = self.shape;
        let is_flat = self.cap.is_flat();
        let mut lines = Scratch::<f64>::stale((rows + 1) * columns)?;
        let strips = lines.chunks_mut(STRIP * (rows + 1)).enumerate().collect();
        let by_strip = runtime.map(strips, 2.0 * layer.cells() as f64, |_, (strip, lines)| {
            let (mut range, mut has_gaps) = (Extremes::NONE, false);
            for (column, line) in (strip * STRIP..).zip(lines.chunks_mut(rows + 1)) {
                line[0] = 0.0;
                layer.read([0, column], &mut line[1..]);
                for value in &mut line[1..] {
                    (range, has_gaps) = (range.with(*value), has_gaps | value.is_nan());
                    *value = mark(*value);
                }
                if is_flat {
                    prefix_sums(line);
                }
            }
            Ok((range, has_gaps))
        })?;
        let range = by_strip.iter().fold(Extremes::NONE, |all, strip| all.merged(strip.0));
        let has_gaps = by_strip.iter().any(|strip| strip.1);
        let index =
            self.fields.iter().position(|field| *field == lines).unwrap_or(self.fields.len());
        if index == self.fields.len() {
            self.fields.push(lines);
        }
        Ok((index, range, has_gaps))
    }

    /// Returns one `column` of a `field`, with the zero before it.
    fn line(&self, field: usize, column: usize) -> &[f64] {
        &self.fields[field][column * (self.shape[0] + 1)..][..self.shape[0] + 1]
    }

    /// Transforms all the fields along their parallels, for a tapered cap.
    fn transformed(&self, runtime: &Runtime) -> Result<TaperedWindows> {
        let readers: Vec<_> = (0..self.fields.len())
            .map(|field| move |column| &self.line(field, column)[1..])
            .collect();
        let fields: Vec<Parallels> = readers.iter().map(|reader| reader as _).collect();
        TaperedWindows::new(runtime, self.cap, &fields, self.shape)
    }

    /// Writes the means of each source in a strip of `columns`, to that source's slice of `outs`.
    fn fill(
        &self,
        runtime: &Runtime,
        tapered: Option<&TaperedWindows>,
        columns: Range<usize>,
        outs: Vec<&mut [f64]>,
    ) -> Result<()> {
        let (rows, cells) = (self.shape[0], self.shape[0] * columns.len());
        // 1. Sum each field over each window. A last plane of sums is for the inside weights.
        let mut sums = Scratch::<f64>::zeroed((self.fields.len() + 1) * cells)?;
        let weights = match tapered {
            Some(windows) => self.sum_tapered(runtime, windows, columns.clone(), &mut sums)?,
            None => self.sum_flat(runtime, columns.clone(), &mut sums)?,
        };
        let mut line = Scratch::<f64>::stale(rows)?;
        for (source, out) in self.sources.iter().zip(outs) {
            for (place, out) in out.chunks_mut(rows).enumerate() {
                let sums_of = |field: usize| &sums[field * cells + place * rows..][..rows];
                let inside = self.weighs_inside.then(|| sums_of(self.fields.len()));
                // 2. Write each cell's divisor to `out`, and make it 0 where the mean is to be
                //    missing.
                self.divisors(weights[place], inside, source.present.map(sums_of), out);
                if let Some(present) = source.present.map(sums_of) {
                    let (marks, is_lost): (&[f64], fn(f64) -> bool) = match self.options.missing {
                        Missing::Omit => (
                            source.layer.stretch([0, columns.start + place], &mut line),
                            f64::is_nan,
                        ),
                        Missing::Propagate => {
                            (source.missing.map_or(&[], sums_of), |gaps| gaps > 0.0)
                        }
                        _ => (present, |weight| weight == 0.0),
                    };
                    let lost = out.iter_mut().zip(marks).filter(|(_, &mark)| is_lost(mark));
                    lost.for_each(|(divisor, _)| *divisor = 0.0);
                }
                // 3. Replace each divisor by the mean.
                vectorized!(runtime.instructions, |_| {
                    for (out, sum) in out.iter_mut().zip(sums_of(source.values)) {
                        *out = if *out > 0.0 { sum / *out } else { MISSING };
                    }
                    source.range.confine(out);
                });
            }
        }
        Ok(())
    }

    /// Adds the weighted sums of each field around the cells of some `columns` to its plane of
    /// `sums`, for a flat cap. The inside weights follow, if needed. Returns the total weights of
    /// each column's window.
    fn sum_flat(
        &self,
        runtime: &Runtime,
        columns: Range<usize>,
        sums: &mut [f64],
    ) -> Result<Vec<Weights>> {
        let windows = FlatWindows::new(self.cap, columns.clone());
        let mut planes = sums.chunks_mut(self.shape[0] * columns.len());
        for (field, out) in (0..self.fields.len()).zip(&mut planes) {
            windows.sum(runtime, (&|column| self.line(field, column), self.shape), out)?;
        }
        if let Some(inside) = planes.next().filter(|_| self.weighs_inside) {
            // The inside weight is the sum of a field of ones, whose prefix sums are 0, 1, 2 and so
            // on.
            let counts: Vec<_> = (0..=self.shape[0]).map(|count| count as f64).collect();
            windows.sum(runtime, (&|_| &counts, self.shape), inside)?;
        }
        Ok((0..columns.len()).map(|place| self.weights(windows.weights(place))).collect())
    }

    /// Does the work of [`Self::sum_flat`] for a tapered cap. The total weights are computed only
    /// for a boundary of zeros, and are otherwise 0.
    ///
    /// A transform's error can drown a small present weight, or hide a cell that has only a faint
    /// weight. The few windows where that may matter are summed again, cell by cell.
    fn sum_tapered(
        &self,
        runtime: &Runtime,
        windows: &TaperedWindows,
        columns: Range<usize>,
        sums: &mut [f64],
    ) -> Result<Vec<Weights>> {
        let (rows, count) = (self.shape[0], columns.len());
        let (sums, inside) = sums.split_at_mut(self.fields.len() * rows * count);
        let inside = self.weighs_inside.then_some(inside);
        let errors = windows.sum(runtime, columns.clone(), sums, inside)?;
        let has_faint_weights = self.cap.within(FAINT_WEIGHT).radius() < self.cap.radius() * 0.999;
        let needs_weights = self.options.boundary[0] == Boundary::Zero;
        let mut weights = Vec::new();
        for (place, column) in columns.enumerate() {
            runtime.check()?;
            let start = |field: usize| (field * count + place) * rows;
            for source in &self.sources {
                let Some(present) = source.present else { continue };
                // 1. Choose the marks whose sum decides the result, and the sum up to which it is
                //    in doubt. If gaps propagate, all that matters is whether a window holds one.
                let (marks, limit, values) = match (self.options.missing, source.missing) {
                    (_, Some(missing)) => (missing, 0.0, None),
                    _ => (
                        present,
                        TRUSTED_WEIGHT * errors[present * count + place],
                        Some(source.values),
                    ),
                };
                // 2. Find the doubtful rows. A sum of 0 can be wrong only if some weights are
                //    faint.
                let is_doubtful = |&row: &usize| {
                    let weight = sums[start(marks) + row];
                    let is_wanted = self.options.missing == Missing::Fill
                        || self.line(present, column)[row + 1] > 0.0;
                    is_wanted && weight <= limit && (weight > 0.0 || has_faint_weights)
                };
                let doubtful: Vec<_> = (0..rows).filter(is_doubtful).collect();
                // 3. Replace their sums.
                let direct_sums = self.sum_directly([marks, source.values], column, &doubtful);
                for (row, [weight, sum]) in doubtful.into_iter().zip(direct_sums) {
                    sums[start(marks) + row] = weight;
                    if let Some(values) = values {
                        sums[start(values) + row] = sum;
                    }
                }
            }
            let arcs = needs_weights.then(|| windows.taper.arc_weights(runtime, column));
            weights.push(self.weights(arcs.into_iter().flatten()));
        }
        Ok(weights)
    }

    /// Sums the windows of some ascending `rows` of a `column`, cell by cell. Returns for each row
    /// the weight of the cells that are not 0 in the field `marks`, and the weighted sum of those
    /// cells in the field `values`.
    fn sum_directly(
        &self,
        [marks, values]: [usize; 2],
        column: usize,
        rows: &[usize],
    ) -> Vec<[f64; 2]> {
        let (mut sums, mut marked) = (vec![[0.0; 2]; rows.len()], Vec::new());
        if rows.is_empty() {
            return sums;
        }
        for arc in self.cap.arcs(column) {
            let taper = self.cap.taper(column, &arc);
            for segment in arc.segments(self.shape) {
                let [marks, values] =
                    [marks, values].map(|field| &self.line(field, segment.column)[1..]);
                // List once the marked cells that any of the windows holds in this segment.
                let ends =
                    [rows[0], rows[rows.len() - 1]].map(|row| segment.around(row, self.shape[0]));
                marked.clear();
                marked.extend((ends[0].start..ends[1].end).filter(|&row| marks[row] != 0.0));
                for (&row, sums) in rows.iter().zip(&mut sums) {
                    let held = segment.around(row, self.shape[0]);
                    let first = marked.partition_point(|&source| source < held.start);
                    for &source in marked[first..].iter().take_while(|&&source| source < held.end) {
                        let weight = taper(self.cap.lattice.turn(source as isize - row as isize));
                        *sums = [sums[0] + weight, sums[1] + weight * values[source]];
                    }
                }
            }
        }
        sums
    }

    /// Adds up the total weights of a window, from the column and the weight of each of its `arcs`.
    fn weights(&self, arcs: impl Iterator<Item = (isize, f64)>) -> Weights {
        let grid = 0..self.shape[1] as isize;
        arcs.fold(Weights { whole: 0.0, on_grid: 0.0 }, |sums, (column, weight)| Weights {
            whole: sums.whole + weight,
            on_grid: sums.on_grid + if grid.contains(&column) { weight } else { 0.0 },
        })
    }

    /// Writes the divisor of each mean in one column: the weight of the window's present cells,
    /// plus the weight of any zeros beyond the edges. `inside` and `present` are the inside and the
    /// present weight of each row's window, if they were summed.
    ///
    /// The present weight is summed directly, since taking the gaps from the whole would lose a
    /// small remainder.
    fn divisors(
        &self,
        weights: Weights,
        inside: Option<&[f64]>,
        present: Option<&[f64]>,
        out: &mut [f64],
    ) {
        let has_zero_boundary = self.options.boundary[0] == Boundary::Zero;
        for (row, out) in out.iter_mut().enumerate() {
            let inside = inside.map_or(weights.on_grid, |sums| sums[row]);
            // `beside` is the weight past the ends of the grid's parallels, unless it is only
            // rounding.
            let beside = weights.on_grid - inside;
            let beyond = weights.whole - weights.on_grid
                + if beside > 1e-12 * inside { beside } else { 0.0 };
            *out = present.map_or(inside, |sums| sums[row])
                + if has_zero_boundary { beyond } else { 0.0 };
        }
    }
}
