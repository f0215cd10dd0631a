//! Prepares a kernel for fields of one shape: trims it, and plans how to apply it.
//!
//! A *tile* is a rectangle of the result, and a *gap* is a missing cell. To *rescale* a result is
//! to make up for the weights that fell on gaps, or beyond an edge whose boundary is `Renormalize`.
//! `smoother.rs`, `edges.rs` and `missing.rs` add the methods that fill and correct a tile.

use super::edge_weights::EdgeWeights;
use super::evenness::are_even;
use super::options::{Missing, Options};
use super::padded::{Channel, Padded};
use super::plan::Plan;
use crate::boundary::Boundary;
use crate::error::Result;
use crate::kernel::Kernel;
use crate::layer::{find, Layer};
use crate::runtime::Runtime;
use crate::shape::Shape;
use std::sync::OnceLock;

/// A margin with this share of a kernel's magnitude changes no result by a rounding error.
const NEGLIGIBLE_SHARE: f64 = 1e-18;

/// Weights whose sum is this near to 1 miss it only by rounding.
const MEAN_SLACK: f64 = 1e-11;

/// A kernel with its plan, and all that the corrections of a tile need to know of it.
pub(super) struct Convolution<'a> {
    /// The weights that can affect the result.
    pub kernel: Kernel<'a>,
    /// The sum of all the weights before trimming. Rescaling restores this sum.
    pub total: f64,
    /// The sum of the magnitudes of the weights in `kernel`.
    pub absolute_sum: f64,
    /// Whether the weights sum to 1, and none is negative.
    pub is_mean: bool,
    /// Whether a tile may have missing cells that it never reads. A kernel that lies to one side of
    /// its cell does not read that cell.
    pub may_hide_gaps: bool,
    /// The shape of the fields.
    pub shape: Shape,
    pub options: Options,
    pub plan: Plan,
    /// The totals for rescaling at the edges, if a boundary asks for that and `total` is positive.
    pub edges: Option<EdgeWeights>,
    /// The plan for the kernel that is 1 wherever `kernel` is not 0. It is made on first use.
    pub support: OnceLock<Result<Plan>>,
}

impl<'a> Convolution<'a> {
    /// Trims a `kernel` and plans its convolution, both to suit the values of the `layers`.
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

    /// Returns the view of one `channel` of a layer, with this convolution's boundaries.
    pub fn padded<'b>(
        &self,
        runtime: &Runtime,
        layer: &'b dyn Layer,
        channel: Channel,
    ) -> Padded<'b> {
        Padded::new(layer, self.options.boundary, channel, runtime.instructions)
    }
}

/// Returns the kernel without the weights that cannot affect these layers.
fn essential_part<'a>(kernel: Kernel<'a>, layers: &[&dyn Layer], options: Options) -> Kernel<'a> {
    let shape = layers[0].extent();
    let crop = |kernel: Kernel<'a>, mode: Boundary| {
        kernel.cropped_where(options.boundary.map(|boundary| boundary == mode), shape)
    };
    // `exact` lacks only weights that never count. `compact` also lacks those that are negligible,
    // or that meet only the zeros beyond the grid.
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

/// Returns whether no layer has a missing cell.
fn are_complete(layers: &[&dyn Layer]) -> bool {
    layers.iter().all(|&layer| find(layer, f64::is_nan).is_none())
}
