//! Convolution by the fast Fourier transform, one tile of the result at a time.
//!
//! The method is *overlap-save*: a tile's inputs are transformed with the margin that the kernel
//! needs, and the results that wrapped round are dropped.
//!
//! - `grid.rs` holds the complex cells. A *band* is as many rows as a SIMD vector has lanes, and a
//!   *group* is that many columns. Bands are transformed across, and groups are transformed down.
//! - `transform.rs` has the transforms, and the kernel's *response*: a gain for each frequency.
//!
//! The way back leaves real and imaginary parts exchanged.

mod grid;
mod transform;

pub(in crate::smooth) use grid::Grid;
pub(in crate::smooth) use transform::{Response, TileTransform};

use super::Algorithm;
use crate::error::Result;
use crate::kernel::Kernel;
use crate::runtime::{Runtime, Scratch};
use crate::shape::Shape;
use crate::smooth::padded::{Padded, Seen};

/// The algorithm that convolves by overlap-save, for large kernels of any kind.
///
/// The data are real, so each transform carries two halves of a tile: the upper as its real part
/// and the lower as its imaginary part.
pub(crate) struct TiledFft {
    /// The shape of the kernel.
    sides: Shape,
    transform: TileTransform,
    response: Response,
}

impl TiledFft {
    /// Prepares a `kernel` for transforms of this `shape`.
    pub fn new(runtime: &Runtime, kernel: Kernel, shape: Shape) -> Result<Self> {
        let transform = TileTransform::new(shape)?;
        let response = transform.response(runtime, kernel, [0, 0])?;
        Ok(Self { sides: kernel.shape(), transform, response })
    }

    /// Convolves the `grid`, and returns the sum of what it held. Only the first `rows` of the
    /// result are formed, and their real and imaginary parts are exchanged.
    fn filter(&self, runtime: &Runtime, grid: &mut Grid, rows: usize) -> Result<f64> {
        let (transform, lanes) = (&self.transform, runtime.instructions.lanes());
        let (bands, mut total) = (rows.div_ceil(lanes), 0.0);
        // 1. Transform across each band. The first frequency of a row is its sum.
        for band in grid.bands() {
            runtime.check()?;
            transform.across.forward(runtime, band);
            total += band[..2 * lanes].iter().sum::<f64>();
        }
        // 2. Transform down each group, multiply it by the gains, and transform it back.
        let mut line = Scratch::<f64>::stale(transform.line_length(runtime))?;
        for group in 0..transform.shape[1] / lanes {
            runtime.check()?;
            vectorized!(runtime.instructions, |simd| grid.gather(simd, group, &mut line));
            transform.down.forward(runtime, &mut line);
            vectorized!(runtime.instructions, |simd| self
                .response
                .filter(simd, group, None, &mut line));
            transform.down.back(runtime, &mut line);
            let kept = &line[..2 * lanes * lanes * bands];
            vectorized!(runtime.instructions, |simd| grid.scatter(simd, group, kept));
        }
        // 3. Undo the transform across the bands that are wanted.
        for band in grid.bands().take(bands) {
            runtime.check()?;
            transform.across.back(runtime, band);
        }
        Ok(total)
    }
}

impl Algorithm for TiledFft {
    fn convolve(
        &self,
        runtime: &Runtime,
        source: &mut Padded,
        [top, left]: [isize; 2],
        out: &mut [&mut [f64]],
    ) -> Result<()> {
        let [height, width] = self.transform.shape;
        // Each half of the tile has up to this many rows of results.
        let half = height + 1 - self.sides[0];
        let needed = [out[0].len() + self.sides[0] - 1, out.len() + self.sides[1] - 1];
        let mut grid = Grid::stale(runtime, self.transform.shape)?;
        let mut line = Scratch::<f64>::zeroed(half + height)?;

        // 1. Read the inputs of the upper half as real parts, and those of the lower half as
        //    imaginary parts.
        let mut seen = Seen::NOTHING;
        for column in 0..width {
            if column < needed[1] {
                seen.merge(source.read([top, left + column as isize], &mut line[..needed[0]]));
            } else if column == needed[1] {
                line.fill(0.0);
            }
            let parts = [&line[..height], &line[half..]];
            vectorized!(runtime.instructions, |simd| grid.set_column(simd, column, parts));
            if column % 256 == 255 {
                runtime.check()?;
            }
        }
        if seen.magnitude() == 0.0 {
            out.iter_mut().for_each(|column| column.fill(0.0));
            return Ok(());
        }

        // 2. Convolve both halves at once.
        let upper_rows = half.min(out[0].len());
        let total = self.filter(runtime, &mut grid, upper_rows)?;
        // 3. Copy the results out. If no input or weight is negative, a result below the rounding
        //    error is made exactly 0.
        let floor = match seen.extremes.low >= 0.0 {
            true => self.response.noise_floor(seen.extremes.high, total),
            false => f64::NEG_INFINITY,
        };
        vectorized!(runtime.instructions, |simd| for (column, out) in out.iter_mut().enumerate() {
            let (upper, lower) = out.split_at_mut(upper_rows);
            grid.read_column(simd, [0, column, 1], floor, upper);
            grid.read_column(simd, [0, column, 0], floor, lower);
        });
        Ok(())
    }
}
