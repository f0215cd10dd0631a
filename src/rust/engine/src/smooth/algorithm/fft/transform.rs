//! The two-dimensional Fourier transform of a tile, and what a kernel does to it.
//!
//! - A *point* is a SIMD vector of real parts followed by a vector of imaginary parts.
//! - A *band* is as many rows of a [`Grid`] as a vector has lanes, with a point for each column.
//! - A *group* is that many columns, and its *line* has a point for each row.
//! - A *gain* is the kernel's transform at one frequency, and the *response* is all the gains.
//! - A kernel is of *rank one* if it is the outer product of two vectors.
//!
//! The inverse transform takes and gives values whose real and imaginary parts are exchanged. The
//! gains include its factor of one over the number of cells.

use super::grid::Grid;
use crate::error::Result;
use crate::fft::{multiply, LaneTransform, Point};
use crate::kernel::Kernel;
use crate::runtime::{Runtime, Scratch};
use crate::shape::Shape;
use bytemuck::{cast_slice, cast_slice_mut};
use pulp::Simd;

/// The transforms down the groups and across the bands of a grid of one `shape`.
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

/// The gains of a kernel, in the order of a spectrum's frequencies.
enum Gains {
    /// A line of gains for each group.
    Each(Scratch<f64>),
    /// The gains of a kernel of rank one: one line that all groups share, times a point for each
    /// group.
    Product { line: Scratch<f64>, factors: Scratch<f64> },
}

impl Response {
    /// Applies the gains of one `group` to its transformed `line`. With a `source`, the frequencies
    /// are read from there, and `line` is only written.
    ///
    /// Each frequency is multiplied by the conjugate of its gain, which slides the weights
    /// unflipped. The parts of the product are exchanged for the way back. Exchanging the parts
    /// first and then multiplying by the gain itself does both.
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
            let [real, imaginary] = source.map_or(*point, |points| points[index]);
            *point = multiply(simd, [imaginary, real], gain);
            if let Some(factor) = factor {
                *point = multiply(simd, *point, factor);
            }
        }
    }

    /// Returns the value below which a result is rounding noise, for inputs from 0 to `highest`
    /// that sum to `total`. Returns minus infinity if the kernel has a negative weight.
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

    /// Returns the number of doubles in the line of one group.
    pub fn line_length(&self, runtime: &Runtime) -> usize {
        2 * runtime.instructions.lanes() * self.shape[0]
    }

    /// Returns the response of a `kernel`. In the result at `[i, j]` of the grid, the kernel's
    /// first weight meets the input at `[i, j] + shift`.
    pub fn response(&self, runtime: &Runtime, kernel: Kernel, shift: Shape) -> Result<Response> {
        let (sides, lanes, shape) = (kernel.shape(), runtime.instructions.lanes(), self.shape);
        let scale = 1.0 / (shape[0] * shape[1]) as f64;
        if let Some(sides) = kernel.factors().filter(|_| kernel.is_non_negative()) {
            return self.product_response(runtime, sides, shift, scale);
        }
        let cost = 2.0 * (shape[0] * shape[1]) as f64;
        let height = (shift[0] + sides[0]).next_multiple_of(lanes);
        let mut grid = Grid::stale(runtime, [height, shape[1]])?;
        // Each job writes the weights of one band, transforms them across, and returns their range.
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

    /// Returns the response of the outer product of two `sides`, times `scale`. No weight may be
    /// negative, and `shift` is as in [`Self::response`].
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
        // Every lane of `across` is the same. Repack it so that each lane is one column of a group.
        let mut factors = Scratch::<f64>::stale(2 * self.shape[1])?;
        for (column, point) in across.chunks(2 * lanes).enumerate() {
            let place = column / lanes * 2 * lanes + column % lanes;
            (factors[place], factors[place + lanes]) = (point[0], point[lanes]);
        }
        let sum = sides.iter().map(|side| side.iter().sum::<f64>()).product();
        let largest = sides.iter().map(|side| side.iter().copied().fold(0.0, f64::max)).product();
        Ok(Response { gains: Gains::Product { line, factors }, bounds: Some([sum, largest]) })
    }

    /// Finishes the transform of a `grid` whose bands are transformed, and returns the line of each
    /// group in turn. Any rows that the grid lacks count as 0.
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
