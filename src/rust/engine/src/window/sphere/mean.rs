//! Weighted means on the sphere: the sum of the values over the sum of the weights that are present.

use super::flat::{prefix_sums, FlatWindows};
use super::geometry::Cap;
use super::tapered::{self, Cells};
use crate::boundary::Boundary;
use crate::error::{Error, Result};
use crate::extremes::Extremes;
use crate::layer::{find, Layer, MISSING};
use crate::runtime::{ensure_room, ranges, Runtime, Scratch};
use crate::shape::Shape;
use crate::smooth::{Missing, Options};
use std::ops::Range;

/// How many columns make a job, at the least.
const STRIP: usize = 8;

/// A field in the form that a cap sums, a column at a time.
#[derive(PartialEq)]
enum Addends {
    /// For flat caps: a zero, and then the prefix sums of the values.
    Prefixes(Scratch<f64>),
    /// For the others: the cells that are not 0.
    Cells(Vec<Vec<(u32, f64)>>),
}

/// What is known of a layer once it has been read. Its fields are indices of [`Addends`].
struct Source<'a> {
    layer: &'a dyn Layer,
    values: usize,
    /// Its present cells and its missing ones, where those bear on the result.
    present: Option<usize>,
    missing: Option<usize>,
    range: Extremes,
}

/// The weight of a whole window, and that of its arcs whose parallels are on the grid.
#[derive(Clone, Copy)]
struct Weights {
    whole: f64,
    on_grid: f64,
}

/// Some layers whose means are found together.
struct Batch<'a> {
    cap: &'a Cap,
    options: Options,
    shape: Shape,
    sources: Vec<Source<'a>>,
    fields: Vec<Addends>,
    /// The field that is 1 everywhere, unless the weight on the grid is known without it.
    ones: Option<usize>,
}

impl Cap {
    /// Writes the mean around each cell of each layer. Beyond the edges there are zeros, unless
    /// `options` has any other boundary.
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
            let mut batch =
                Batch { cap: self, options, shape, sources: vec![], fields: vec![], ones: None };
            chosen.into_iter().try_for_each(|index| batch.read(runtime, layers[index], index))?;
            let mut jobs: Vec<_> =
                ranges(columns, width).into_iter().map(|own| (own, vec![])).collect();
            for plane in out.chunks_mut(cells) {
                jobs.iter_mut()
                    .zip(plane.chunks_mut(width * rows))
                    .for_each(|(job, out)| job.1.push(out));
            }
            runtime.map(jobs, 4.0 * cells as f64, |runtime, (strip, outs)| {
                batch.fill(runtime, strip, outs)
            })?;
        }
        Ok(())
    }

    /// How many layers of so many `cells` are best smoothed together.
    pub(in crate::window) fn layers_at_once(&self, cells: usize) -> usize {
        if self.is_flat() {
            1
        } else {
            ((1 << 23) / cells).max(1)
        }
    }
}

impl<'a> Batch<'a> {
    fn read(&mut self, runtime: &Runtime, layer: &'a dyn Layer, index: usize) -> Result<()> {
        let Options { boundary, missing: mode, .. } = self.options;
        let (values, mut range, has_gaps) =
            self.add(runtime, layer, |value| if value.is_nan() { 0.0 } else { value })?;
        if !(2.0 * range.magnitude() * layer.cells() as f64).is_finite() {
            let cell = find(layer, f64::is_infinite).ok_or(Error::Overflow)?;
            return Err(Error::Infinite { layer: index, cell });
        }
        let is_zero = boundary[0] == Boundary::Zero;
        if is_zero || has_gaps && mode == Missing::Zero {
            range = range.with(0.0);
        }
        let mut marks = |is_needed: bool, mark: fn(f64) -> f64| {
            is_needed.then(|| Ok(self.add(runtime, layer, mark)?.0)).transpose()
        };
        let present = marks(has_gaps && mode != Missing::Zero, |value| (!value.is_nan()).into())?;
        let missing = marks(has_gaps && mode == Missing::Propagate, |value| value.is_nan().into())?;
        let (lattice, rows) = (self.cap.lattice, self.shape[0]);
        let is_known =
            lattice.is_round(rows) || is_zero && present.is_none() && !lattice.closes(rows);
        if !is_known && self.ones.is_none() {
            self.ones = Some(self.add(runtime, layer, |_| 1.0)?.0);
        }
        self.sources.push(Source { layer, values, present, missing, range });
        Ok(())
    }

    /// Adds the field `mark(value)`, unless it is there already. Returns its index, the range of the
    /// layer, and whether that has gaps.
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
        let seen = runtime.map(strips, 2.0 * layer.cells() as f64, |_, (strip, lines)| {
            let (mut range, mut has_gaps, mut cells) = (Extremes::NONE, false, Vec::new());
            for (column, line) in (strip * STRIP..).zip(lines.chunks_mut(rows + 1)) {
                line[0] = 0.0;
                layer.read([0, column], &mut line[1..]);
                for value in &mut line[1..] {
                    (range, has_gaps) = (range.with(*value), has_gaps | value.is_nan());
                    *value = mark(*value);
                }
                if is_flat {
                    prefix_sums(line);
                } else {
                    ensure_room::<(u32, f64)>(2 * rows)?;
                    cells.push(
                        (0..).zip(line[1..].iter().copied()).filter(|cell| cell.1 != 0.0).collect(),
                    );
                }
            }
            Ok((range, has_gaps, cells))
        })?;
        let range = seen.iter().fold(Extremes::NONE, |all, own| all.merged(own.0));
        let has_gaps = seen.iter().any(|own| own.1);
        let field = match is_flat {
            true => Addends::Prefixes(lines),
            false => Addends::Cells(seen.into_iter().flat_map(|own| own.2).collect()),
        };
        let index = self.fields.iter().position(|own| *own == field).unwrap_or(self.fields.len());
        if index == self.fields.len() {
            self.fields.push(field);
        }
        Ok((index, range, has_gaps))
    }

    /// Writes the means of each source in some `columns`.
    fn fill(&self, runtime: &Runtime, columns: Range<usize>, outs: Vec<&mut [f64]>) -> Result<()> {
        let (rows, cells) = (self.shape[0], self.shape[0] * columns.len());
        let mut sums = Scratch::<f64>::zeroed(self.fields.len() * cells)?;
        let weights = self.sum(runtime, columns.clone(), &mut sums)?;
        let mut line = Scratch::<f64>::stale(rows)?;
        for (source, out) in self.sources.iter().zip(outs) {
            for (place, out) in out.chunks_mut(rows).enumerate() {
                let of = |field: usize| &sums[field * cells + place * rows..][..rows];
                self.divisors(weights[place], self.ones.map(of), source.present.map(of), out);
                if let Some(present) = source.present.map(of) {
                    let is_lost: (&[f64], fn(f64) -> bool) = match self.options.missing {
                        Missing::Omit => (
                            source.layer.stretch([0, columns.start + place], &mut line),
                            f64::is_nan,
                        ),
                        Missing::Propagate => (source.missing.map_or(&[], of), |gaps| gaps > 0.0),
                        _ => (present, |weight| weight == 0.0),
                    };
                    let lost = out.iter_mut().zip(is_lost.0).filter(|(_, &own)| is_lost.1(own));
                    lost.for_each(|(divisor, _)| *divisor = 0.0);
                }
                vectorized!(runtime.instructions, |_| {
                    for (out, sum) in out.iter_mut().zip(of(source.values)) {
                        *out = if *out > 0.0 { sum / *out } else { MISSING };
                    }
                    source.range.confine(out);
                });
            }
        }
        Ok(())
    }

    /// Adds up each field around the cells of some `columns`, and returns their windows' weights.
    fn sum(
        &self,
        runtime: &Runtime,
        columns: Range<usize>,
        sums: &mut [f64],
    ) -> Result<Vec<Weights>> {
        let [rows, all] = self.shape;
        let weights = |arcs: &mut dyn Iterator<Item = (isize, f64)>| {
            arcs.fold(Weights { whole: 0.0, on_grid: 0.0 }, |sums, (column, weight)| Weights {
                whole: sums.whole + weight,
                on_grid: sums.on_grid
                    + if (0..all as isize).contains(&column) { weight } else { 0.0 },
            })
        };
        let planes = sums.chunks_mut(rows * columns.len());
        if self.cap.is_flat() {
            let windows = FlatWindows::new(self.cap, columns.clone());
            for (field, out) in self.fields.iter().zip(planes) {
                windows.sum(runtime, (&|column| field.prefixes(column, rows), self.shape), out)?;
            }
            return Ok((0..columns.len())
                .map(|place| weights(&mut windows.weights(place)))
                .collect());
        }
        let readers: Vec<_> =
            self.fields.iter().map(|field| move |column| field.cells(column)).collect();
        let fields: Vec<Cells> = readers.iter().map(|own| own as _).collect();
        let mut planes: Vec<_> = planes.map(|plane| plane.chunks_mut(rows)).collect();
        let sum_column = |column: usize| {
            let mut outs: Vec<_> = planes.iter_mut().filter_map(Iterator::next).collect();
            let arcs = tapered::sum(runtime, self.cap, (&fields, self.shape), column, &mut outs)?;
            Ok(weights(&mut arcs.into_iter()))
        };
        columns.map(sum_column).collect()
    }

    /// Writes the weight of the `present` cells of each window, with any zeros beyond the edges.
    /// Taking the gaps from the whole would lose a small remainder.
    fn divisors(
        &self,
        weights: Weights,
        inside: Option<&[f64]>,
        present: Option<&[f64]>,
        out: &mut [f64],
    ) {
        let is_zero = self.options.boundary[0] == Boundary::Zero;
        for (row, out) in out.iter_mut().enumerate() {
            let inside = inside.map_or(weights.on_grid, |own| own[row]);
            let beside = weights.on_grid - inside;
            let beyond = weights.whole - weights.on_grid
                + if beside > 1e-12 * inside { beside } else { 0.0 };
            *out = present.map_or(inside, |own| own[row]) + if is_zero { beyond } else { 0.0 };
        }
    }
}

impl Addends {
    fn prefixes(&self, column: usize, rows: usize) -> &[f64] {
        let Self::Prefixes(all) = self else { unreachable!("a flat cap has these") };
        &all[column * (rows + 1)..][..rows + 1]
    }

    fn cells(&self, column: usize) -> &[(u32, f64)] {
        let Self::Cells(all) = self else { unreachable!("a tapered cap has these") };
        &all[column]
    }
}
