//! Convolution across columns, of which only the most recent are kept.

use super::sliding::{slide, BLOCK, OVERRUN};
use crate::runtime::{load, store, Runtime, Scratch};
use crate::Result;
use pulp::Simd;

/// One row of a kernel, without its leading and trailing zeros.
pub(super) struct Taps {
    row: usize,
    first: usize,
    weights: Vec<f64>,
}

impl Taps {
    pub fn new(row: usize, weights: &[f64]) -> Option<Self> {
        let first = weights.iter().position(|&weight| weight != 0.0)?;
        let last = weights.iter().rposition(|&weight| weight != 0.0)?;
        Some(Self { row, first, weights: weights[first..=last].to_vec() })
    }
}

/// Convolves columns of `height` with a kernel of `width` whose rows are `taps`. `produce` writes
/// each input column in turn, into a buffer with room to overrun, and says if it is not all zero.
pub(super) fn convolve_columns(
    runtime: &Runtime,
    taps: &[Taps],
    [height, width]: [usize; 2],
    out: &mut [&mut [f64]],
    mut produce: impl FnMut(usize, &mut [f64]) -> bool,
) -> Result<()> {
    let slots = width - 1 + BLOCK;
    // An odd number of cache lines per column spreads the columns over the cache's sets.
    let stride = 8 * ((height + OVERRUN).div_ceil(8) | 1);
    // Stale bits could be subnormal numbers, which are slow even in lanes that are thrown away.
    let mut ring = Scratch::<f64>::zeroed(slots * stride)?;
    let ring = &mut *ring;
    let mut starts: Vec<_> = (0..slots).map(|slot| slot * stride).collect();
    let (mut produced, mut zero_from) = (0, 0);
    for (index, block) in out.chunks_mut(BLOCK).enumerate() {
        runtime.check()?;
        let first = index * BLOCK;
        while produced < first + block.len() + width - 1 {
            if produce(produced, &mut ring[starts[produced - first]..][..stride]) {
                zero_from = produced + 1;
            }
            produced += 1;
        }
        if zero_from <= first {
            block.iter_mut().for_each(|column| column.fill(0.0));
        } else {
            vectorized!(runtime.instructions, |simd| fill_block(simd, ring, &starts, taps, block));
        }
        starts.rotate_left(BLOCK);
    }
    Ok(())
}

#[inline(always)]
fn fill_block<S: Simd>(
    simd: S,
    ring: &[f64],
    starts: &[usize],
    taps: &[Taps],
    block: &mut [&mut [f64]],
) {
    for row in (0..block[0].len()).step_by(S::F64_LANES) {
        let mut sums = [simd.splat_f64s(0.0); BLOCK];
        for taps in taps {
            let starts = &starts[taps.first..][..taps.weights.len() + BLOCK - 1];
            let cells = &ring[row + taps.row..];
            slide(
                simd,
                &mut sums,
                &taps.weights,
                #[inline(always)]
                |step| load::<S>(cells, starts[step]),
            );
        }
        for (column, sum) in block.iter_mut().zip(sums) {
            store(simd, column, row, sum);
        }
    }
}
