//! The weights of a convolution, and the ways to inspect and trim them.
//!
//! A [`Kernel`] borrows its weights, as a matrix or as the two *factors* whose outer product it is.
//! A kernel that has such factors is of *rank one*. Axis 0 goes down a column, and axis 1 goes
//! across the columns. `[a, b]` is the row and column of a weight.

use crate::error::Result;
use crate::runtime::try_filled;
use crate::shape::Shape;
use ndarray::{s, ArrayView1, ArrayView2, Axis};
use std::ops::Range;

/// Convolution weights, held in the order in which they meet the field: the result at `[i, j]` is
/// the sum of `weight([a, b]) * x[i + offset[0] + a, j + offset[1] + b]`.
///
/// ```
/// use ndarray::array;
/// use smoothier_engine::Kernel;
///
/// let weights = array![[1.0, 2.0, 3.0]];
/// let kernel = Kernel::dense(weights.view());
/// assert_eq!((kernel.weight([0, 0]), kernel.offset()), (3.0, [0, -1]));
/// ```
#[derive(Clone, Copy)]
pub struct Kernel<'a> {
    weights: Weights<'a>,
    offset: [isize; 2],
}

#[derive(Clone, Copy)]
enum Weights<'a> {
    Dense(ArrayView2<'a, f64>),
    /// The factor down a column and the factor across the columns.
    Outer([ArrayView1<'a, f64>; 2]),
}

/// Returns where a kernel of this `length` starts, relative to the cell that it smooths.
pub(crate) fn centered_offset(length: usize) -> isize {
    -((length / 2) as isize)
}

impl<'a> Kernel<'a> {
    /// Makes a kernel from a matrix, which is flipped when applied. Its center is the cell
    /// `(length - 1) / 2` along each axis of the matrix.
    pub fn dense(weights: ArrayView2<'a, f64>) -> Self {
        Self {
            offset: [weights.nrows(), weights.ncols()].map(centered_offset),
            weights: Weights::Dense(weights.slice_move(s![..;-1, ..;-1])),
        }
    }

    /// Makes the kernel that [`Kernel::dense`] would make from the outer product of two vectors,
    /// without forming that product.
    pub fn outer(down: &'a [f64], across: &'a [f64]) -> Self {
        let flipped = |side: &'a [f64]| ArrayView1::from(side).slice_move(s![..;-1]);
        Self {
            offset: [down.len(), across.len()].map(centered_offset),
            weights: Weights::Outer([flipped(down), flipped(across)]),
        }
    }

    /// Returns the kernel that does the same to transposed fields.
    pub(crate) fn turned(self) -> Self {
        let weights = match self.weights {
            Weights::Dense(weights) => Weights::Dense(weights.reversed_axes()),
            Weights::Outer([down, across]) => Weights::Outer([across, down]),
        };
        Self { weights, offset: [self.offset[1], self.offset[0]] }
    }

    pub fn shape(&self) -> Shape {
        match self.weights {
            Weights::Dense(weights) => weights.dim().into(),
            Weights::Outer(sides) => sides.map(|side| side.len()),
        }
    }

    /// Returns where the first weight falls, relative to the cell that is smoothed.
    pub fn offset(&self) -> [isize; 2] {
        self.offset
    }

    #[inline]
    pub fn weight(&self, [a, b]: [usize; 2]) -> f64 {
        match &self.weights {
            Weights::Dense(weights) => weights[[a, b]],
            Weights::Outer([down, across]) => down[a] * across[b],
        }
    }

    /// Returns the sum of `measure(weight)` over the weights. The measure of a product must be the
    /// product of the measures, since a kernel may be held as two factors.
    fn total(&self, measure: impl Fn(f64) -> f64) -> f64 {
        let sum = |line: ArrayView1<f64>| line.fold(0.0, |sum, &weight| sum + measure(weight));
        match self.weights {
            Weights::Dense(weights) => weights.columns().into_iter().map(sum).sum(),
            Weights::Outer([down, across]) => sum(down) * sum(across),
        }
    }

    pub(crate) fn sum(&self) -> f64 {
        self.total(|weight| weight)
    }

    pub(crate) fn absolute_sum(&self) -> f64 {
        self.total(f64::abs)
    }

    pub(crate) fn is_non_negative(&self) -> bool {
        self.sum() == self.absolute_sum()
    }

    /// Returns the smallest magnitude among the weights that are not zero.
    pub(crate) fn smallest_weight(&self) -> f64 {
        let least = |least: f64, &weight: &f64| match weight == 0.0 {
            true => least,
            false => least.min(weight.abs()),
        };
        match self.weights {
            Weights::Dense(weights) => weights.fold(f64::INFINITY, least),
            Weights::Outer(sides) => {
                sides.iter().map(|side| side.fold(f64::INFINITY, least)).product()
            }
        }
    }

    /// Returns the weight that a cell gives to itself, or `None` if the kernel lies to one side of
    /// the cell.
    pub(crate) fn center(&self) -> Option<f64> {
        let center = self.offset.map(|offset| -offset as usize);
        (0..2).all(|axis| center[axis] < self.shape()[axis]).then(|| self.weight(center))
    }

    /// Returns every weight, column by column.
    pub(crate) fn to_vec(self) -> Result<Vec<f64>> {
        let [rows, columns] = self.shape();
        let mut weights = try_filled(rows * columns, 0.0)?;
        for (b, column) in weights.chunks_mut(rows).enumerate() {
            for (a, weight) in column.iter_mut().enumerate() {
                *weight = self.weight([a, b]);
            }
        }
        Ok(weights)
    }

    /// Returns the kernel with only the `kept` rows (axis 0) or columns (axis 1). Each kept weight
    /// still meets the same cell.
    fn part(mut self, axis: usize, kept: Range<usize>) -> Self {
        self.offset[axis] += kept.start as isize;
        match &mut self.weights {
            Weights::Dense(weights) => weights.slice_axis_inplace(Axis(axis), kept.into()),
            Weights::Outer(sides) => sides[axis].slice_axis_inplace(Axis(0), kept.into()),
        }
        self
    }

    /// Drops the weights along `axis` that never meet a field of this `length`.
    fn cropped(self, axis: usize, length: usize) -> Self {
        let (reach, side) = (length as isize - 1, self.shape()[axis] as isize);
        let first = (-reach - self.offset[axis]).clamp(0, side - 1);
        let last = (reach - self.offset[axis]).clamp(first, side - 1);
        self.part(axis, first as usize..last as usize + 1)
    }

    /// Drops the weights that never meet a field of this `shape`, along each `chosen` axis.
    pub(crate) fn cropped_where(self, chosen: [bool; 2], shape: Shape) -> Self {
        let axes = (0..2).filter(|&axis| chosen[axis]);
        axes.fold(self, |kernel, axis| kernel.cropped(axis, shape[axis]))
    }

    /// Drops from each of the four sides the rows or columns whose magnitudes sum to at most this
    /// `share` of the whole kernel's. At least one weight is kept.
    pub(crate) fn trimmed(self, share: f64) -> Self {
        let allowance = if share > 0.0 { share * self.absolute_sum() } else { 0.0 };
        (0..2).fold(self, |kernel, axis| {
            let side = kernel.shape()[axis];
            let margin = |lines: &mut dyn Iterator<Item = usize>| {
                let mut dropped = 0.0;
                lines
                    .take_while(|&line| {
                        dropped += kernel.part(axis, line..line + 1).absolute_sum();
                        dropped <= allowance
                    })
                    .count()
            };
            let first = margin(&mut (0..side - 1));
            kernel.part(axis, first..side - margin(&mut (first + 1..side).rev()))
        })
    }

    /// Returns the two vectors whose outer product is this kernel to rounding error, or `None` if
    /// the kernel is not of rank one.
    pub(crate) fn factors(&self) -> Option<[Vec<f64>; 2]> {
        let weights = match self.weights {
            Weights::Outer(sides) => return Some(sides.map(|side| side.to_vec())),
            Weights::Dense(weights) => weights,
        };
        // The only candidates are the column and the row through the largest weight.
        let peak = weights.fold(0.0, |peak: f64, weight| peak.max(weight.abs()));
        let at_peak = |weight: &f64| weight.abs() == peak;
        let (down, row) = (weights.columns().into_iter())
            .find_map(|column| Some((column, column.iter().position(at_peak)?)))?;
        let pivot = if peak > 0.0 { down[row] } else { 1.0 };
        let across = weights.row(row).mapv(|weight| weight / pivot);
        // Small weights must match too: beside missing cells they may be all that is left.
        let close = |weight: f64, product: f64| {
            let allowed = (16.0 * f64::EPSILON * peak).min(1e-12 * weight.abs() + 1e-290 * peak);
            (weight - product).abs() <= allowed
        };
        let rank_one = (weights.columns().into_iter().zip(&across)).all(|(column, scale)| {
            (column.iter().zip(down)).all(|(&weight, base)| close(weight, base * scale))
        });
        rank_one.then(|| [down.to_vec(), across.to_vec()])
    }

    /// Calls `body` with the kernel that is 1 where this one is not zero.
    pub(crate) fn with_support<T>(&self, body: impl FnOnce(Kernel) -> Result<T>) -> Result<T> {
        self.with_changed(|weight| f64::from(weight != 0.0), body)
    }

    /// Calls `body` with the kernel in which each weight is replaced by `change(weight)`. The
    /// change of a product must be the product of the changes, since a kernel may be held as two
    /// factors.
    pub(crate) fn with_changed<T>(
        &self,
        change: impl Fn(f64) -> f64,
        body: impl FnOnce(Kernel) -> Result<T>,
    ) -> Result<T> {
        let change_weight = |&weight: &f64| change(weight);
        let offset = self.offset;
        match self.weights {
            Weights::Dense(_) => {
                let mut changed = self.to_vec()?;
                changed.iter_mut().for_each(|weight| *weight = change_weight(weight));
                let weights = Weights::Dense(crate::layer::view(&changed, self.shape()));
                body(Kernel { weights, offset })
            }
            Weights::Outer(sides) => {
                let [down, across] = sides.map(|side| side.map(change_weight));
                let weights = Weights::Outer([down.view(), across.view()]);
                body(Kernel { weights, offset })
            }
        }
    }
}
