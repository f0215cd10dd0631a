//! The two-dimensional transform of a tile, there and back.

use super::grid::Grid;
use crate::error::Result;
use crate::fft::{multiply, LaneTransform, Point};
use crate::kernel::Kernel;
use crate::runtime::{Runtime, Scratch};
use crate::shape::Shape;
use bytemuck::{cast_slice, cast_slice_mut};
use pulp::Simd;

pub(in crate::smooth) struct TileTransform {
    pub shape: Shape,
    pub down: LaneTransform,
    pub across: LaneTransform,
}

/// What a kernel does to each frequency of a tile.
pub(in crate::smooth) struct Response {
    gains: Gains,
    /// The sum and the largest of the weights, if none is negative.
    bounds: Option<[f64; 2]>,
}

enum Gains {
    /// A line along the rows for each vector of columns.
    Each(Scratch<f64>),
    /// For a kernel of rank one: one such line, and a factor for each vector of columns.
    Product { line: Scratch<f64>, factors: Scratch<f64> },
}

impl Response {
    /// Filters the `line` of the `group`th vector of columns, or else a `source` into it.
    ///
    /// Each frequency is multiplied by the conjugate of its gain, which slides the weights unflipped.
    /// The parts of the product are exchanged for the way back.
    #[inline(always)]
    pub fn filter<S: Simd>(&self, simd: S, group: usize, source: Option<&[f64]>, line: &mut [f64]) {
        let (length, source) = (line.len(), source.map(cast_slice::<_, Point<S>>));
        let (gains, factor) = match &self.gains {
            Gains::Each(lines) => (&lines[group * length..][..length], None),
            Gains::Product { line, factors } => {
                (&line[..], Some(cast_slice::<_, Point<S>>(factors)[group]))
            }
        };
        let pairs = cast_slice_mut::<_, Point<S>>(line).iter_mut().zip(cast_slice(gains));
        for (index, (point, &gain)) in pairs.enumerate() {
            let [real, imaginary] = source.map_or(*point, |own| own[index]);
            *point = multiply(simd, [imaginary, real], gain);
            if let Some(factor) = factor {
                *point = multiply(simd, *point, factor);
            }
        }
    }

    /// Results below this are rounding noise, for values from 0 to `highest` that sum to `total`.
    /// Only weights that are not negative have such a floor.
    pub fn noise_floor(&self, highest: f64, total: f64) -> f64 {
        self.bounds.map_or(f64::NEG_INFINITY, |[sum, largest]| {
            8.0 * f64::EPSILON * (highest * sum).min(total * largest)
        })
    }
}

impl TileTransform {
    pub fn new(shape: Shape) -> Result<Self> {
        Ok(Self {
            shape,
            down: LaneTransform::new(shape[0])?,
            across: LaneTransform::new(shape[1])?,
        })
    }

    /// The doubles in a line along the rows, for one vector of columns.
    pub fn line_length(&self, runtime: &Runtime) -> usize {
        2 * runtime.instructions.lanes() * self.shape[0]
    }

    /// That of a `kernel` whose first weight meets the cell that is `shift` beyond a result's own.
    pub fn response(&self, runtime: &Runtime, kernel: Kernel, shift: Shape) -> Result<Response> {
        let (sides, lanes, shape) = (kernel.shape(), runtime.instructions.lanes(), self.shape);
        let scale = 1.0 / (shape[0] * shape[1]) as f64;
        if let Some(sides) = kernel.factors().filter(|_| kernel.is_non_negative()) {
            return self.product_response(runtime, sides, shift, scale);
        }
        let cost = 2.0 * (shape[0] * shape[1]) as f64;
        let height = (shift[0] + sides[0]).next_multiple_of(lanes);
        let mut grid = Grid::stale(runtime, [height, shape[1]])?;
        let ranges =
            runtime.map(grid.bands().enumerate().collect(), cost, |runtime, (index, band)| {
                let mut range = [0.0f64; 2];
                band.fill(0.0);
                let rows =
                    (index * lanes).max(shift[0])..((index + 1) * lanes).min(shift[0] + sides[0]);
                for (b, point) in
                    band.chunks_mut(2 * lanes).skip(shift[1]).take(sides[1]).enumerate()
                {
                    for row in rows.clone() {
                        let weight = kernel.weight([row - shift[0], b]);
                        range = [range[0].min(weight), range[1].max(weight)];
                        point[row - index * lanes] = weight * scale;
                    }
                }
                if !rows.is_empty() {
                    self.across.forward(runtime, band);
                }
                Ok(range)
            })?;
        let largest = ranges.iter().map(|range| range[1]).fold(0.0, f64::max);
        let bounds = ranges.iter().all(|range| range[0] >= 0.0).then(|| [kernel.sum(), largest]);
        Ok(Response { gains: Gains::Each(self.spectrum(runtime, &grid)?), bounds })
    }

    /// The same for the outer product of two `sides` with no negative weight, times `scale`.
    fn product_response(
        &self,
        runtime: &Runtime,
        sides: [Vec<f64>; 2],
        shift: Shape,
        scale: f64,
    ) -> Result<Response> {
        let lanes = runtime.instructions.lanes();
        let transformed = |axis: usize, scale: f64| {
            let mut line = Scratch::<f64>::zeroed(2 * lanes * self.shape[axis])?;
            let points = line.chunks_mut(2 * lanes).skip(shift[axis]).zip(&sides[axis]);
            points.for_each(|(point, weight)| point[..lanes].fill(weight * scale));
            [&self.down, &self.across][axis].forward(runtime, &mut line);
            Ok(line)
        };
        let (line, across) = (transformed(0, scale)?, transformed(1, 1.0)?);
        let mut factors = Scratch::<f64>::stale(2 * self.shape[1])?;
        for (column, point) in across.chunks(2 * lanes).enumerate() {
            let place = column / lanes * 2 * lanes + column % lanes;
            (factors[place], factors[place + lanes]) = (point[0], point[lanes]);
        }
        let sum = sides.iter().map(|side| side.iter().sum::<f64>()).product();
        let largest = sides.iter().map(|side| side.iter().copied().fold(0.0, f64::max)).product();
        Ok(Response { gains: Gains::Product { line, factors }, bounds: Some([sum, largest]) })
    }

    /// Finishes the transform of a `grid` whose bands are transformed. Any rows that it lacks are 0.
    pub fn spectrum(&self, runtime: &Runtime, grid: &Grid) -> Result<Scratch<f64>> {
        let cells = self.shape[0] * self.shape[1];
        let mut spectrum = Scratch::<f64>::stale(2 * cells)?;
        let lines = spectrum.chunks_mut(self.line_length(runtime)).enumerate().collect();
        runtime.map(lines, 2.0 * cells as f64, |runtime, (group, line)| {
            let filled = vectorized!(runtime.instructions, |simd| grid.gather(simd, group, line));
            line[filled..].fill(0.0);
            self.down.forward(runtime, line);
            Ok(())
        })?;
        Ok(spectrum)
    }
}
