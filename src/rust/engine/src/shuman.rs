//! Shuman's (1955) filters: repeated sweeps of a three-point element along both dimensions.
//!
//! An *element* is the three weights `[(1 - index) / 2, index, (1 - index) / 2]`, so its *index* is
//! the weight of its center. A *sweep* applies one element to the whole field, first across the
//! columns and then down them. The *rim* is the outermost rows and columns.

use crate::error::{Error, Result};
use crate::extremes::Extremes;
use crate::layer::{find, Layer, MISSING};
use crate::runtime::{Runtime, Scratch};
use crate::shape::Shape;

/// What happens to the outermost cells.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Rim {
    /// The cells of the rim keep their values.
    Fixed,
    /// The cells of the rim are smoothed along it, and only the corners keep their values.
    Edge,
    /// The field wraps round, so the cells of the rim are smoothed like any others.
    Periodic,
}

/// A filter that sweeps once with each of its `indices` in order, and does all of that `times`
/// times.
///
/// ```
/// use ndarray::{ArrayView2, ShapeBuilder};
/// use smoothier_engine::runtime::{Instructions, Runtime};
/// use smoothier_engine::shuman::{Filter, Rim};
///
/// let field = ArrayView2::from_shape((3, 1).f(), &[4.0, 0.0, 8.0]).unwrap();
/// let filter = Filter { indices: &[0.5], times: 1, rim: Rim::Edge };
/// let mut out = [0.0; 3];
/// filter.apply(&Runtime::new(1, Instructions::best(), None), &[&field], &mut out).unwrap();
/// assert_eq!(out, [4.0, 3.0, 8.0]);
/// ```
pub struct Filter<'a> {
    pub indices: &'a [f64],
    pub times: usize,
    pub rim: Rim,
}

impl Filter<'_> {
    /// Writes the filtered layers one after another into `out`.
    pub fn apply(&self, runtime: &Runtime, layers: &[&dyn Layer], out: &mut [f64]) -> Result<()> {
        let cells = layers[0].cells();
        let jobs = layers.iter().zip(out.chunks_mut(cells)).enumerate().collect();
        runtime.map_grids(jobs, cells, |runtime, (index, (&layer, out))| {
            match find(layer, f64::is_infinite) {
                Some(cell) => Err(Error::Infinite { layer: index, cell }),
                None => self.apply_to_layer(runtime, layer, out),
            }
        })?;
        Ok(())
    }

    /// Filters one layer into `out`. The sweeps go back and forth between `out` and one spare
    /// field, and start so that the last one writes `out`.
    fn apply_to_layer(&self, runtime: &Runtime, layer: &dyn Layer, out: &mut [f64]) -> Result<()> {
        let shape = layer.extent();
        let sweeps = self.indices.len() * self.times;
        let mut spare = Scratch::<f64>::stale(out.len())?;
        let (mut from, mut to) = if sweeps.is_multiple_of(2) {
            (&mut *out, &mut *spare)
        } else {
            (&mut *spare, &mut *out)
        };
        for (j, column) in from.chunks_mut(shape[0]).enumerate() {
            layer.read([0, j], column);
        }
        let is_mean = self.indices.iter().all(|index| (0.0..=1.0).contains(index));
        let extremes = is_mean.then(|| from.iter().copied().fold(Extremes::NONE, Extremes::with));
        for &index in self.indices.iter().cycle().take(sweeps) {
            self.sweep(runtime, Element::new(index), shape, from, to)?;
            std::mem::swap(&mut from, &mut to);
        }
        if let Some(extremes) = extremes {
            extremes.confine(out);
        }
        out.iter_mut().for_each(|value| *value = if value.is_nan() { MISSING } else { *value });
        Ok(())
    }

    /// Writes to `to` one sweep of the field `from`. Fails if a value comes near to overflowing.
    fn sweep(
        &self,
        runtime: &Runtime,
        element: Element,
        [rows, columns]: Shape,
        from: &[f64],
        to: &mut [f64],
    ) -> Result<()> {
        let strip = (1usize << 16).div_ceil(rows);
        let column = |j: usize| &from[j % columns * rows..][..rows];
        let jobs = to.chunks_mut(strip * rows).enumerate().collect();
        runtime.map(jobs, from.len() as f64, |runtime, (job, cells)| {
            let mut line = Scratch::<f64>::stale(rows)?;
            for (offset, out) in cells.chunks_mut(rows).enumerate() {
                let j = job * strip + offset;
                let on_rim = self.rim != Rim::Periodic && (j == 0 || j + 1 == columns);
                let neighbors = [column(j + columns - 1), column(j), column(j + 1)];
                let overflows = vectorized!(runtime.instructions, |_| {
                    self.sweep_column(element, neighbors, on_rim, &mut line, out);
                    // An infinite value would turn into NaN, and pass for a missing cell.
                    out.iter().fold(false, |any, value| any | (value.abs() > 1e290))
                });
                if overflows {
                    return Err(Error::Overflow);
                }
            }
            Ok(())
        })?;
        Ok(())
    }

    /// Writes to `out` the sweep of the middle one of three `neighbors`, which are columns.
    /// `on_rim` is true for the first and the last column, unless the field wraps. `line` is a
    /// buffer that holds the column after the pass across.
    #[inline(always)]
    fn sweep_column(
        &self,
        element: Element,
        neighbors: [&[f64]; 3],
        on_rim: bool,
        line: &mut [f64],
        out: &mut [f64],
    ) {
        let middle = neighbors[1];
        if on_rim && self.rim == Rim::Fixed {
            return out.copy_from_slice(middle);
        }
        if on_rim {
            line.copy_from_slice(middle);
        } else {
            element.apply(neighbors, line);
        }
        let last = line.len() - 1;
        if last > 1 {
            element.apply([line, &line[1..], &line[2..]], &mut out[1..last]);
        }
        for end in [0, last] {
            let at = |row: usize| &line[row % (last + 1)..];
            match self.rim {
                Rim::Fixed => out[end] = middle[end],
                Rim::Edge => out[end] = line[end],
                Rim::Periodic => {
                    element.apply([at(end + last), at(end), at(end + 1)], &mut out[end..=end])
                }
            }
        }
    }
}

/// The weight of a cell, and the weight of each of its two neighbors.
#[derive(Clone, Copy)]
struct Element {
    center: f64,
    side: f64,
}

impl Element {
    fn new(index: f64) -> Self {
        Self { center: index, side: (1.0 - index) / 2.0 }
    }

    /// Writes the weighted sum of three lines. A weight of zero is skipped, so that a missing cell
    /// does not spread through it.
    #[inline(always)]
    fn apply(self, [before, middle, after]: [&[f64]; 3], out: &mut [f64]) {
        for (((out, before), middle), after) in out.iter_mut().zip(before).zip(middle).zip(after) {
            let center = if self.center == 0.0 { 0.0 } else { self.center * middle };
            let sides = if self.side == 0.0 { 0.0 } else { self.side * (before + after) };
            *out = center + sides;
        }
    }
}
