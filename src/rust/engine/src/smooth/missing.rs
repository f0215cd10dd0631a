//! Corrections for tiles whose windows hold missing cells.
//!
//! A *tile* is a rectangle of the result, which was first computed with 0 for each missing cell.
//!
//! - A cell is *present* if it is not missing.
//! - A *channel* is a view of the field: its values, or a mark of 1 on its present or its missing
//!   cells. Convolving the present marks gives each window's *present weight*.
//! - A present weight is *weak* if it is too near its rounding error to divide by.
//! - The kernel's *support* is the kernel that is 1 wherever a weight is not 0.

use super::convolution::Convolution;
use super::options::Missing;
use super::padded::{Channel, Padded};
use super::plan::{Path, Plan};
use super::tile::Tile;
use crate::error::Result;
use crate::kernel::Kernel;
use crate::layer::{Layer, MISSING};
use crate::runtime::{try_filled, Runtime, Scratch};

impl Convolution<'_> {
    /// Returns the limit for weak weights. Below it, a weight that carries the rounding error of
    /// the whole kernel is unfit to divide by.
    pub(super) fn weak_weight(&self) -> f64 {
        1e-6 * self.absolute_sum
    }

    /// Divides each cell by the share of the kernel that fell on present cells.
    pub(super) fn rescale_to_present(
        &self,
        runtime: &Runtime,
        layer: &dyn Layer,
        tile: &mut Tile,
    ) -> Result<()> {
        // 1. Find each window's present weight.
        let mut buffer = Scratch::stale(tile.cells())?;
        let mut weights = tile.twin(&mut buffer);
        self.plan.convolve(
            runtime,
            &mut self.padded(runtime, layer, Channel::Present),
            &mut weights,
        )?;

        // 2. Divide by that weight. Only the FFT blurs the difference between a small weight and
        //    none.
        let weak = if self.plan.path == Path::Fft { self.weak_weight() } else { 0.0 };
        let mut line = try_filled(tile.shape()[0], 0.0)?;
        let mut any_weak = false;
        for (j, (column, weights)) in tile.columns.iter_mut().zip(&weights.columns).enumerate() {
            let inputs = match self.options.missing {
                Missing::Omit => layer.stretch([tile.origin[0], tile.origin[1] + j], &mut line),
                // The line is still all zeros, so no result is made missing for its input.
                _ => &line,
            };
            any_weak |=
                vectorized!(runtime.instructions, |_| self.divide(column, weights, inputs, weak));
        }
        // 3. If the kernel has weights that small, a weak weight may be real and not just noise.
        if any_weak && self.kernel.smallest_weight() < 2.0 * weak {
            self.restore_weak_cells(runtime, layer, tile, &weights)?;
        }
        Ok(())
    }

    /// Rescales a `column` by its present `weights`, and makes it missing where `inputs` is
    /// missing. Returns whether any other cell has a weight of at most `weak`. Such a cell becomes
    /// missing too, or 0 if the kernel sums to 0.
    #[inline(always)]
    fn divide(&self, column: &mut [f64], weights: &[f64], inputs: &[f64], weak: f64) -> bool {
        let total = self.total;
        // A kernel of zeros has nothing to rescale.
        let unscaled = if total == 0.0 { 0.0 } else { MISSING };
        let mut weak_cells = 0u64;
        for ((value, &weight), input) in column.iter_mut().zip(weights).zip(inputs) {
            weak_cells += u64::from((weight <= weak) & !input.is_nan());
            let scaled = *value / weight * total;
            let scaled = if weight > weak { scaled } else { unscaled };
            *value = if input.is_nan() { MISSING } else { scaled };
        }
        weak_cells > 0
    }

    /// Recomputes each cell whose present weight is weak, but whose window does hold a present
    /// cell.
    fn restore_weak_cells(
        &self,
        runtime: &Runtime,
        layer: &dyn Layer,
        tile: &mut Tile,
        weights: &Tile,
    ) -> Result<()> {
        let [top, left] = tile.origin;
        self.with_reach(runtime, layer, Channel::Present, tile, |j, column, counts| {
            for (i, (value, &count)) in column.iter_mut().zip(counts).enumerate() {
                let cell = [top + i, left + j];
                let is_omitted = || {
                    self.options.missing == Missing::Omit
                        && layer.stretch(cell, &mut [0.0])[0].is_nan()
                };
                if count > 0.5 && weights.columns[j][i] <= self.weak_weight() && !is_omitted() {
                    *value = self.rescaled_directly(runtime, layer, cell)?;
                }
            }
            Ok(())
        })
    }

    /// Makes missing each cell that gives a weight to a missing cell.
    pub(super) fn propagate_missing(
        &self,
        runtime: &Runtime,
        layer: &dyn Layer,
        tile: &mut Tile,
    ) -> Result<()> {
        self.with_reach(runtime, layer, Channel::Missing, tile, |_, column, counts| {
            vectorized!(runtime.instructions, |_| for (value, &count) in
                column.iter_mut().zip(counts)
            {
                *value = if count > 0.5 { MISSING } else { *value };
            });
            Ok(())
        })
    }

    /// Counts, for each cell of the tile, the cells marked in `channel` to which it gives a
    /// non-zero weight. Hands `visit` the index, the values and the counts of each column. The
    /// counts are whole numbers, so they stand clear of any rounding error.
    fn with_reach(
        &self,
        runtime: &Runtime,
        layer: &dyn Layer,
        channel: Channel,
        tile: &mut Tile,
        mut visit: impl FnMut(usize, &mut [f64], &[f64]) -> Result<()>,
    ) -> Result<()> {
        let plan =
            |support: Kernel| Plan::new(runtime, support, self.shape, self.options.path, || false);
        let support = self.support.get_or_init(|| self.kernel.with_support(plan));
        let support = support.as_ref().map_err(|error| *error)?;
        let mut buffer = Scratch::stale(tile.cells())?;
        let mut counts = tile.twin(&mut buffer);
        support.convolve(runtime, &mut self.padded(runtime, layer, channel), &mut counts)?;
        let mut columns = tile.columns.iter_mut().zip(&counts.columns).enumerate();
        columns.try_for_each(|(j, (column, counts))| visit(j, column, counts))
    }

    /// Computes one rescaled cell weight by weight, straight from the definition. The result is
    /// missing if the window has no present weight.
    pub(super) fn rescaled_directly(
        &self,
        runtime: &Runtime,
        layer: &dyn Layer,
        cell: [usize; 2],
    ) -> Result<f64> {
        runtime.check()?;
        let [rows, columns] = self.kernel.shape();
        let [top, left] = [0, 1].map(|axis| cell[axis] as isize + self.kernel.offset()[axis]);
        let mut values = self.padded(runtime, layer, Channel::Values);
        let mut present = self.padded(runtime, layer, Channel::Present);
        let mut missing = self.padded(runtime, layer, Channel::Missing);
        let mut line = vec![0.0; rows];
        let mut weigh = |source: &mut Padded| -> f64 {
            let by_column = (0..columns).map(|b| {
                if source.read([top, left + b as isize], &mut line).magnitude() == 0.0 {
                    return 0.0;
                }
                line.iter().enumerate().map(|(a, value)| self.kernel.weight([a, b]) * value).sum()
            });
            by_column.sum()
        };
        let mut weight = weigh(&mut present);
        if self.options.missing == Missing::Zero {
            weight += weigh(&mut missing);
        }
        Ok(if weight > 0.0 { weigh(&mut values) / weight * self.total } else { MISSING })
    }
}
