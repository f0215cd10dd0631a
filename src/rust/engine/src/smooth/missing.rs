//! Corrections for tiles whose windows hold missing cells.

use super::padded::Channel;
use super::plan::{Path, Plan};
use super::tile::Tile;
use super::Smoother;
use crate::runtime::{try_filled, Runtime, Scratch};
use crate::{Layer, Result, MISSING};

/// What a missing cell means.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Missing {
    /// It is left out, the other weights are rescaled, and it stays missing.
    Omit,
    /// The same, but it gets the estimate too.
    Fill,
    Zero,
    /// Every cell that gives it a weight is missing.
    Propagate,
}

impl Smoother<'_> {
    /// Below this, a weight that carries the rounding error of the whole kernel is unfit to divide by.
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
        let mut buffer = Scratch::stale(tile.cells())?;
        let mut weights = tile.twin(&mut buffer);
        self.plan.convolve(
            runtime,
            &mut self.padded(runtime, layer, Channel::Present),
            &mut weights,
        )?;

        // Only the FFT blurs the difference between a small weight and none.
        let weak = if self.plan.path == Path::Fft { self.weak_weight() } else { 0.0 };
        let mut line = try_filled(tile.shape()[0], 0.0)?;
        let mut any_weak = false;
        for (j, (column, weights)) in tile.columns.iter_mut().zip(&weights.columns).enumerate() {
            let own = match self.options.missing {
                Missing::Omit => layer.stretch([tile.origin[0], tile.origin[1] + j], &mut line),
                _ => &line,
            };
            any_weak |=
                vectorized!(runtime.instructions, |_| self.divide(column, weights, own, weak));
        }
        if any_weak && self.kernel.smallest_weight() < 2.0 * weak {
            self.restore_weak_cells(runtime, layer, tile, &weights)?;
        }
        Ok(())
    }

    /// Rescales a column, which is missing where `own` is. Returns whether any other weight is at
    /// most `weak`; the results there are missing too.
    #[inline(always)]
    fn divide(&self, column: &mut [f64], weights: &[f64], own: &[f64], weak: f64) -> bool {
        let total = self.total;
        // A kernel of zeros has nothing to rescale.
        let unscaled = if total == 0.0 { 0.0 } else { MISSING };
        let mut weak_cells = 0u64;
        for ((value, &weight), own) in column.iter_mut().zip(weights).zip(own) {
            weak_cells += u64::from((weight <= weak) & !own.is_nan());
            let scaled = *value / weight * total;
            let scaled = if weight > weak { scaled } else { unscaled };
            *value = if own.is_nan() { MISSING } else { scaled };
        }
        weak_cells > 0
    }

    /// Recomputes the cells of weak weight that some present cell does reach.
    fn restore_weak_cells(
        &self,
        runtime: &Runtime,
        layer: &dyn Layer,
        tile: &mut Tile,
        weights: &Tile,
    ) -> Result<()> {
        let [top, left] = tile.origin;
        self.for_each_reached(runtime, layer, Channel::Present, tile, |[i, j], value| {
            let is_omitted = || {
                self.options.missing == Missing::Omit
                    && layer.stretch([top + i, left + j], &mut [0.0])[0].is_nan()
            };
            if weights.columns[j][i] <= self.weak_weight() && !is_omitted() {
                *value = self.rescaled_directly(runtime, layer, [top + i, left + j])?;
            }
            Ok(())
        })
    }

    pub(super) fn propagate_missing(
        &self,
        runtime: &Runtime,
        layer: &dyn Layer,
        tile: &mut Tile,
    ) -> Result<()> {
        self.for_each_reached(runtime, layer, Channel::Missing, tile, |_, value| {
            *value = MISSING;
            Ok(())
        })
    }

    /// Visits the cells that give a non-zero weight to some cell of `channel`. It counts those
    /// cells, and whole counts stand clear of any rounding error.
    fn for_each_reached(
        &self,
        runtime: &Runtime,
        layer: &dyn Layer,
        channel: Channel,
        tile: &mut Tile,
        mut visit: impl FnMut([usize; 2], &mut f64) -> Result<()>,
    ) -> Result<()> {
        let plan = |support: crate::Kernel| {
            Plan::new(runtime, support, self.shape, self.options.path, || false)
        };
        let support = self.support.get_or_init(|| self.kernel.with_support(plan));
        let support = support.as_ref().map_err(|error| *error)?;
        let mut buffer = Scratch::stale(tile.cells())?;
        let mut counts = tile.twin(&mut buffer);
        support.convolve(runtime, &mut self.padded(runtime, layer, channel), &mut counts)?;
        for (j, (column, counts)) in tile.columns.iter_mut().zip(&counts.columns).enumerate() {
            for (i, (value, &count)) in column.iter_mut().zip(counts.iter()).enumerate() {
                if count > 0.5 {
                    visit([i, j], value)?;
                }
            }
        }
        Ok(())
    }

    /// One rescaled cell, straight from the definition.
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
        let mut weigh = |source: &mut super::Padded| -> f64 {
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
