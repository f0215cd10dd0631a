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
    /// The sum of all the weights, to which rescaling restores those that are left.
    pub total: f64,
    pub absolute_sum: f64,
    pub is_mean: bool,
    /// A kernel that lies to one side does not read a tile's own cells, which may be missing.
    pub may_hide_gaps: bool,
    pub shape: Shape,
    pub options: Options,
    pub plan: Plan,
    pub edges: Option<EdgeWeights>,
    pub support: OnceLock<Result<Plan>>,
}

impl<'a> Convolution<'a> {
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

    pub fn padded<'b>(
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
