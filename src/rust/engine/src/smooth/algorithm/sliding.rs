//! The register-blocked inner loop of the direct and separable paths.

use crate::runtime::multiply_add;
use pulp::Simd;

/// How many sums are kept in registers. With as many inputs and a weight, they fit in sixteen.
pub(super) const BLOCK: usize = 6;

/// How far a buffer must reach past its last useful value, for loops that work in whole blocks.
pub(super) const OVERRUN: usize = 8 * BLOCK;

/// Adds `weights[t] * input(r + t)` to each `sums[r]`. Each input is loaded once and slides through
/// the registers, so arithmetic sets the pace and memory does not.
#[inline(always)]
pub(super) fn slide<S: Simd>(
    simd: S,
    sums: &mut [S::f64s; BLOCK],
    weights: &[f64],
    input: impl Fn(usize) -> S::f64s,
) {
    let mut window = [simd.splat_f64s(0.0); BLOCK];
    for (step, slot) in window[1..].iter_mut().enumerate() {
        *slot = input(step);
    }
    for (step, &weight) in weights.iter().enumerate() {
        for slot in 1..BLOCK {
            window[slot - 1] = window[slot];
        }
        window[BLOCK - 1] = input(step + BLOCK - 1);
        let weight = simd.splat_f64s(weight);
        for slot in 0..BLOCK {
            sums[slot] = multiply_add(simd, weight, window[slot], sums[slot]);
        }
    }
}
