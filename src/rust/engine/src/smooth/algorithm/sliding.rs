//! The register-blocked inner loops of the direct and separable paths.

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
    for (step, slot) in window[..BLOCK - 1].iter_mut().enumerate() {
        *slot = input(step);
    }
    in_turns(
        weights,
        inlined!(|step: usize, turn: usize, weight: f64| {
            window[(turn + BLOCK - 1) % BLOCK] = input(step + BLOCK - 1);
            let weight = simd.splat_f64s(weight);
            for slot in 0..BLOCK {
                sums[slot] = multiply_add(simd, weight, window[(turn + slot) % BLOCK], sums[slot]);
            }
        }),
    );
}

/// Adds `weights[t] * (ahead(r + t) + behind(r + last - t))` to each `sums[r]`. A symmetric kernel
/// so trades half its multiplications for additions, which many processors do side by side.
#[inline(always)]
pub(super) fn slide_folded<S: Simd>(
    simd: S,
    sums: &mut [S::f64s; BLOCK],
    (weights, last): (&[f64], usize),
    ahead: impl Fn(usize) -> S::f64s,
    behind: impl Fn(usize) -> S::f64s,
) {
    let [mut rising, mut falling] = [[simd.splat_f64s(0.0); BLOCK]; 2];
    for slot in 1..BLOCK {
        rising[slot - 1] = ahead(slot - 1);
        falling[slot] = behind(last + slot);
    }
    in_turns(
        weights,
        inlined!(|step: usize, turn: usize, weight: f64| {
            rising[(turn + BLOCK - 1) % BLOCK] = ahead(step + BLOCK - 1);
            falling[(BLOCK - turn) % BLOCK] = behind(last - step);
            let weight = simd.splat_f64s(weight);
            for slot in 0..BLOCK {
                let pair = simd.add_f64s(
                    rising[(turn + slot) % BLOCK],
                    falling[(BLOCK - turn + slot) % BLOCK],
                );
                sums[slot] = multiply_add(simd, weight, pair, sums[slot]);
            }
        }),
    );
}

/// Calls `body(step, step % BLOCK, weight)` for each weight. Written out, each turn is a constant,
/// so a window turns by renaming its registers and nothing is moved.
#[inline(always)]
fn in_turns(weights: &[f64], mut body: impl FnMut(usize, usize, f64)) {
    macro_rules! take {
        ($first:ident: $($turn:literal)*) => {$(
            let Some(&weight) = weights.get($first + $turn) else { return };
            body($first + $turn, $turn, weight);
        )*};
    }
    const _: () = assert!(BLOCK == 6);
    let mut first = 0;
    loop {
        take!(first: 0 1 2 3 4 5);
        first += BLOCK;
    }
}

/// Whether the two windows of [`slide_folded`] fit in the registers.
#[inline(always)]
pub(super) fn can_fold<S: Simd>(_: S) -> bool {
    S::REGISTER_COUNT > 3 * BLOCK + 1
}

/// Whether a line is symmetric, and long enough to repay folding.
pub(super) fn is_foldable(weights: &[f64]) -> bool {
    weights.len() >= 7 && weights.iter().eq(weights.iter().rev())
}

/// The weights that a folded line keeps. A middle one meets its value twice, and is halved.
pub(super) fn first_half(weights: &[f64]) -> Vec<f64> {
    let share = |tap: usize| if 2 * tap + 1 == weights.len() { 0.5 } else { 1.0 };
    (0..weights.len().div_ceil(2)).map(|tap| share(tap) * weights[tap]).collect()
}
