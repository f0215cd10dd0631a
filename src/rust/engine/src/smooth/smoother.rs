use super::edges::EdgeWeights;
use super::evenness::are_even;
use super::missing::Missing;
use super::padded::{Channel, Padded, Seen};
use super::plan::{Path, Plan};
use super::tile::Tile;
use crate::boundary::Boundary;
use crate::error::{Error, Result};
use crate::kernel::Kernel;
use crate::layer::{find, Layer};
use crate::rounding::{self, Decimals};
use crate::runtime::Runtime;
use crate::shape::Shape;
use std::sync::OnceLock;

/// A margin with this share of a kernel's magnitude changes no result by a rounding error.
const NEGLIGIBLE_SHARE: f64 = 1e-18;

/// Weights whose sum is this near to 1 miss it only by rounding.
const MEAN_SLACK: f64 = 1e-11;

#[derive(Clone, Copy)]
pub struct Options {
    pub boundary: [Boundary; 2],
    pub missing: Missing,
    /// Overrides the planner, where the kernel allows that path.
    pub path: Option<Path>,
}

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
/// Smoother::new(&runtime, kernel, &[&field], options)?.apply(&runtime, &[&field], &mut out, None)?;
/// assert_eq!(out, [2.0, 3.0, 4.0]);
/// # Ok::<(), smoothier_engine::Error>(())
/// ```
pub struct Smoother<'a> {
    /// The weights that can affect the result.
    pub(super) kernel: Kernel<'a>,
    /// The sum of all the weights, to which rescaling restores those that are left.
    pub(super) total: f64,
    pub(super) absolute_sum: f64,
    is_mean: bool,
    /// A kernel that lies to one side does not read a tile's own cells, which may be missing.
    may_hide_gaps: bool,
    pub(super) shape: Shape,
    pub(super) options: Options,
    pub(super) plan: Plan,
    pub(super) edges: Option<EdgeWeights>,
    pub(super) support: OnceLock<Result<Plan>>,
}

impl<'a> Smoother<'a> {
    /// Plans for `layers`, and for others of their shape that have no missing cell unless one of
    /// these has. Rescaling needs a kernel without negative weights.
    pub fn new(
        runtime: &Runtime,
        kernel: Kernel<'a>,
        layers: &[&dyn Layer],
        mut options: Options,
    ) -> Result<Self> {
        let shape = layers[0].extent();
        let total = kernel.sum();
        let is_mean = (total - 1.0).abs() <= MEAN_SLACK && kernel.is_non_negative();
        let kernel = essential_part(kernel, layers, options);
        let renormalizes = options.boundary.contains(&Boundary::Renormalize) && total > 0.0;
        if total == 0.0 && options.missing == Missing::Fill {
            options.missing = Missing::Omit;
        }
        Ok(Self {
            plan: Plan::new(runtime, kernel, shape, options.path, || {
                are_even(runtime, layers, kernel)
            })?,
            edges: renormalizes.then(|| EdgeWeights::new(kernel)).transpose()?,
            support: OnceLock::new(),
            // A kernel may have been cut for fields with no gap, and then must not be rescaled.
            may_hide_gaps: options.missing == Missing::Omit
                && kernel.center().is_none()
                && !are_complete(layers),
            absolute_sum: kernel.absolute_sum(),
            kernel,
            total,
            is_mean,
            shape,
            options,
        })
    }

    pub fn path(&self) -> Path {
        self.plan.path
    }

    /// Writes the smoothed layers one after another into `out`, which it never reads first.
    /// With `digits`, they are rounded as `zapsmall()` rounds.
    pub fn apply(
        &self,
        runtime: &Runtime,
        layers: &[&dyn Layer],
        out: &mut [f64],
        digits: Option<f64>,
    ) -> Result<()> {
        let planes = out.chunks_mut(self.shape[0] * self.shape[1]);
        let jobs: Vec<_> = (layers.iter().zip(planes))
            .flat_map(|(&layer, plane)| {
                let tiles = Tile::whole(plane, self.shape[0]).split(self.plan.tile);
                tiles.into_iter().map(move |tile| (layer, tile))
            })
            .collect();
        let cost = self.plan.cost * layers.len() as f64;
        let peaks = runtime.map(jobs, cost, |runtime, (layer, mut tile)| {
            self.fill_tile(runtime, layer, &mut tile)?;
            Ok(digits.map_or(0.0, |_| rounding::peak(runtime, &tile.columns)))
        });
        let peak = peaks.map_err(|error| explain(error, layers))?.into_iter().fold(0.0, f64::max);
        match digits {
            Some(digits) => Decimals::for_peak(digits, peak).round_all(runtime, out),
            None => Ok(()),
        }
    }

    fn fill_tile(&self, runtime: &Runtime, layer: &dyn Layer, tile: &mut Tile) -> Result<()> {
        let mut values = self.padded(runtime, layer, Channel::Values);
        self.plan.convolve(runtime, &mut values, tile)?;
        // Sums are formed before they are scaled, so leave room for one over the largest grid.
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

    /// Keeps rounding from taking a share past 1, or from changing a constant.
    fn confine_means(&self, runtime: &Runtime, seen: Seen, tile: &mut Tile) {
        let weighs_zeros = self.options.boundary.contains(&Boundary::Zero)
            || (self.options.missing == Missing::Zero && seen.missing);
        let extremes = if weighs_zeros { seen.extremes.with(0.0) } else { seen.extremes };
        // The last columns are the likeliest to be in the cache.
        vectorized!(runtime.instructions, |_| for column in tile.columns.iter_mut().rev() {
            extremes.confine(column);
        });
    }

    pub(super) fn padded<'b>(
        &self,
        runtime: &Runtime,
        layer: &'b dyn Layer,
        channel: Channel,
    ) -> Padded<'b> {
        Padded::new(layer, self.options.boundary, channel, runtime.instructions)
    }
}

/// The kernel without the weights that cannot affect these layers.
fn essential_part<'a>(kernel: Kernel<'a>, layers: &[&dyn Layer], options: Options) -> Kernel<'a> {
    let shape = layers[0].extent();
    let crop = |kernel: Kernel<'a>, mode: Boundary| {
        kernel.cropped_where(options.boundary.map(|own| own == mode), shape)
    };
    let exact = crop(kernel, Boundary::Renormalize).trimmed(0.0);
    let mut compact = crop(exact, Boundary::Zero);
    if options.boundary.contains(&Boundary::Renormalize) {
        // Zeros beyond the grid still carry weight, and an edge may leave only a kernel's tail.
        let strong_center = exact.center().unwrap_or(0.0) >= 1e-6 * exact.absolute_sum();
        compact = if strong_center { exact.trimmed(1e-3 * NEGLIGIBLE_SHARE) } else { exact };
    } else {
        compact = compact.trimmed(NEGLIGIBLE_SHARE);
    }
    // Beside missing cells, even the least weight decides between a value and none.
    let is_safe = compact.shape() == exact.shape()
        || options.missing == Missing::Zero
        || are_complete(layers);
    if is_safe {
        compact
    } else {
        exact
    }
}

fn are_complete(layers: &[&dyn Layer]) -> bool {
    layers.iter().all(|&layer| find(layer, f64::is_nan).is_none())
}

/// Tiles notice only that some value is too large. This finds the first infinite one, if any.
pub(crate) fn explain(error: Error, layers: &[&dyn Layer]) -> Error {
    let infinite = |(layer, &values): (usize, &&dyn Layer)| {
        find(values, f64::is_infinite).map(|cell| Error::Infinite { layer, cell })
    };
    match error {
        Error::Overflow => layers.iter().enumerate().find_map(infinite).unwrap_or(error),
        _ => error,
    }
}
