//! The entry point of convolution, which shares the work among threads.
//!
//! The result is cut into rectangles, called *tiles*. Each tile is convolved, and is then corrected
//! for the grid's edges and for missing cells.

use super::convolution::Convolution;
use super::options::{Missing, Options};
use super::padded::{Channel, Seen};
use super::plan::Path;
use super::tile::Tile;
use crate::boundary::Boundary;
use crate::error::{Error, Result};
use crate::kernel::Kernel;
use crate::layer::{find, Layer};
use crate::rounding::{self, Decimals};
use crate::runtime::Runtime;

/// A kernel made ready for fields of one shape.
///
/// ```
/// use ndarray::{ArrayView2, ShapeBuilder};
/// use smoothier_engine::runtime::{Instructions, Runtime};
/// use smoothier_engine::smooth::{Missing, Options, Smoother};
/// use smoothier_engine::{Boundary, Kernel};
///
/// let runtime = Runtime::new(1, Instructions::best(), None);
/// let field = ArrayView2::from_shape((3, 1).f(), &[4.0, 0.0, 8.0]).unwrap();
/// let kernel = Kernel::outer(&[0.25, 0.5, 0.25], &[1.0]);
/// let options = Options { boundary: [Boundary::Zero; 2], missing: Missing::Zero, path: None };
/// let mut out = [0.0; 3];
/// let smoother = Smoother::new(&runtime, kernel, &[&field], options)?;
/// smoother.apply(&runtime, &[&field], &mut out, None)?;
/// assert_eq!(out, [2.0, 3.0, 4.0]);
/// # Ok::<(), smoothier_engine::Error>(())
/// ```
pub struct Smoother<'a>(Convolution<'a>);

impl<'a> Smoother<'a> {
    /// Plans for `layers`. The plan also serves other layers of their shape, which may have missing
    /// cells only if one of these has. Rescaling needs a kernel without negative weights.
    pub fn new(
        runtime: &Runtime,
        kernel: Kernel<'a>,
        layers: &[&dyn Layer],
        options: Options,
    ) -> Result<Self> {
        Convolution::new(runtime, kernel, layers, options).map(Self)
    }

    /// Returns the algorithm that was chosen.
    pub fn path(&self) -> Path {
        self.0.plan.path
    }

    /// Writes the smoothed layers one after another into `out`, whose old contents are never read.
    /// With `digits`, the results are rounded as R's `zapsmall()` rounds.
    pub fn apply(
        &self,
        runtime: &Runtime,
        layers: &[&dyn Layer],
        out: &mut [f64],
        digits: Option<f64>,
    ) -> Result<()> {
        let planes = out.chunks_mut(self.0.shape[0] * self.0.shape[1]);
        let jobs: Vec<_> = (layers.iter().zip(planes))
            .flat_map(|(&layer, plane)| {
                let tiles = Tile::whole(plane, self.0.shape[0]).split(self.0.plan.tile);
                tiles.into_iter().map(move |tile| (layer, tile))
            })
            .collect();
        let cost = self.0.plan.cost * layers.len() as f64;
        let peaks = runtime.map(jobs, cost, |runtime, (layer, mut tile)| {
            self.0.fill_tile(runtime, layer, &mut tile)?;
            Ok(digits.map_or(0.0, |_| rounding::peak(runtime, &tile.columns)))
        });
        let peak = peaks.map_err(|error| explain(error, layers))?.into_iter().fold(0.0, f64::max);
        match digits {
            Some(digits) => Decimals::for_peak(digits, peak).round_all(runtime, out),
            None => Ok(()),
        }
    }
}

impl Convolution<'_> {
    /// Convolves one tile of a layer, and corrects it for edges and missing cells.
    fn fill_tile(&self, runtime: &Runtime, layer: &dyn Layer, tile: &mut Tile) -> Result<()> {
        let mut values = self.padded(runtime, layer, Channel::Values);
        self.plan.convolve(runtime, &mut values, tile)?;
        // Sums are formed before they are scaled, so leave room for a sum over the largest grid.
        let headroom = Error::MAX_GRID_CELLS as f64 * 16.0;
        if !(values.seen.magnitude() * self.absolute_sum.max(1.0) * headroom).is_finite() {
            return Err(Error::Overflow);
        }
        match self.options.missing {
            Missing::Omit | Missing::Fill if values.seen.missing || self.may_hide_gaps => {
                self.rescale_to_present(runtime, layer, tile)?
            }
            Missing::Propagate if values.seen.missing => {
                self.rescale_edges(runtime, layer, tile)?;
                self.propagate_missing(runtime, layer, tile)?
            }
            _ => self.rescale_edges(runtime, layer, tile)?,
        }
        if self.is_mean {
            self.confine_means(runtime, values.seen, tile);
        }
        Ok(())
    }

    /// Clamps a tile of means to the range of the values that were `seen` for it. That keeps
    /// rounding from taking a share past 1, or from changing a constant.
    fn confine_means(&self, runtime: &Runtime, seen: Seen, tile: &mut Tile) {
        let weighs_zeros = self.options.boundary.contains(&Boundary::Zero)
            || (self.options.missing == Missing::Zero && seen.missing);
        let extremes = if weighs_zeros { seen.extremes.with(0.0) } else { seen.extremes };
        // The last columns are the likeliest to be in the cache.
        vectorized!(runtime.instructions, |_| for column in tile.columns.iter_mut().rev() {
            extremes.confine(column);
        });
    }
}

/// Turns an overflow into the error that names the first infinite cell of the `layers`, if they
/// have one. A tile notices only that some value is too large.
pub(crate) fn explain(error: Error, layers: &[&dyn Layer]) -> Error {
    let infinite = |(layer, &values): (usize, &&dyn Layer)| {
        find(values, f64::is_infinite).map(|cell| Error::Infinite { layer, cell })
    };
    match error {
        Error::Overflow => layers.iter().enumerate().find_map(infinite).unwrap_or(error),
        _ => error,
    }
}
