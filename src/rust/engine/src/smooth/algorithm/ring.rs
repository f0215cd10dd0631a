//! Convolution across columns, of which only the most recent are kept.
//!
//! - A *block* is [`BLOCK`] consecutive columns of the result, which are computed together.
//! - The *ring* is a buffer with a *slot* for each input column that a block needs. The next block
//!   reuses the slots of the oldest columns, so the buffer stays in the CPU cache.
//! - *Taps* are the weights of one row of the kernel, and the kernel's *sides* are its shape.
//! - Symmetric taps can be *folded*: two inputs with the same weight are added before multiplying.

use super::sliding::{can_fold, first_half, is_foldable, slide, slide_folded, BLOCK, OVERRUN};
use crate::error::{Error, Result};
use crate::runtime::{load, store_vector, Runtime, Scratch};
use crate::shape::Shape;
use crate::smooth::padded::Padded;
use pulp::Simd;

/// One row of a kernel, without its leading and trailing zeros.
pub(super) struct Taps {
    /// The row of the kernel.
    row: usize,
    /// The column of the kernel in which `weights` start.
    first: usize,
    weights: Vec<f64>,
    /// The first half of the weights, if they are worth folding.
    half: Option<Vec<f64>>,
}

impl Taps {
    /// Makes the taps of one `row` of a kernel, or returns `None` if its `weights` are all zero.
    pub fn new(row: usize, weights: &[f64]) -> Option<Self> {
        let first = weights.iter().position(|&weight| weight != 0.0)?;
        let last = weights.iter().rposition(|&weight| weight != 0.0)?;
        let weights = &weights[first..=last];
        Some(Self {
            row,
            first,
            weights: weights.to_vec(),
            half: is_foldable(weights).then(|| first_half(weights)),
        })
    }
}

/// The input columns that one block of the result needs, in order.
#[derive(Clone, Copy)]
pub(super) struct Ring<'a> {
    cells: &'a [f64],
    /// Where each column starts in `cells`. The type is narrow, so that a bounds check need not
    /// allow for overflow.
    starts: &'a [u32],
}

/// Returns the number of cells to allow for a column of this `height`. An odd number of cache lines
/// spreads the columns over the cache's sets.
pub(super) fn column_stride(height: usize) -> usize {
    8 * ((height + OVERRUN).div_ceil(8) | 1)
}

/// Reads `source` from `[top, left]` on, for a kernel of these `sides`, and has `fill` write each
/// block of `out`. A block whose inputs are all zero is set to zero without calling `fill`.
pub(super) fn for_each_block(
    runtime: &Runtime,
    (source, [top, left]): (&mut Padded, [isize; 2]),
    sides: Shape,
    out: &mut [&mut [f64]],
    mut fill: impl FnMut(Ring, &mut [&mut [f64]]),
) -> Result<()> {
    let (height, slots) = (out[0].len() + sides[0] - 1, sides[1] - 1 + BLOCK);
    let stride = column_stride(height);
    Error::check_grid([stride, slots])?;
    let mut cells = Scratch::<f64>::stale(slots * stride)?;
    let mut starts: Vec<_> = (0..slots).map(|slot| (slot * stride) as u32).collect();
    // `read` counts the input columns so far. Those from `zero_from` on are all zero.
    let (mut read, mut zero_from) = (0, 0);
    for (index, block) in out.chunks_mut(BLOCK).enumerate() {
        runtime.check()?;
        let first = index * BLOCK;
        // 1. Read the columns that this block needs and the ring lacks.
        while read < first + block.len() + sides[1] - 1 {
            if read % 256 == 255 {
                runtime.check()?;
            }
            let (slot, margin) =
                cells[starts[read - first] as usize..][..stride].split_at_mut(height);
            // Stale bits could be subnormal numbers, which are slow even in lanes that are dropped.
            margin.fill(0.0);
            if source.read([top, left + read as isize], slot).magnitude() > 0.0 {
                zero_from = read + 1;
            }
            read += 1;
        }
        // 2. Compute the block.
        if zero_from <= first {
            block.iter_mut().for_each(|column| column.fill(0.0));
        } else {
            fill(Ring { cells: &cells, starts: &starts }, block);
        }
        // 3. Move the slots of the oldest columns to the end, for the next block to overwrite.
        starts.rotate_left(BLOCK);
    }
    Ok(())
}

impl Ring<'_> {
    /// Fills `block` with the convolution by the kernel whose rows are `taps`.
    #[inline(always)]
    pub fn convolve<S: Simd>(self, simd: S, taps: &[Taps], block: &mut [&mut [f64]]) {
        for row in (0..block[0].len()).step_by(S::F64_LANES) {
            let mut sums = [simd.splat_f64s(0.0); BLOCK];
            for taps in taps {
                let starts = &self.starts[taps.first..][..taps.weights.len() + BLOCK - 1];
                let cells = &self.cells[row + taps.row..];
                let input = inlined!(|step: usize| load::<S>(cells, starts[step] as usize));
                match &taps.half {
                    Some(half) if can_fold(simd) => {
                        slide_folded(simd, &mut sums, (half, taps.weights.len() - 1), input, input);
                    }
                    _ => slide(simd, &mut sums, &taps.weights, input),
                }
            }
            for (column, sum) in block.iter_mut().zip(sums) {
                store_vector(simd, column, row, sum);
            }
        }
    }
}
