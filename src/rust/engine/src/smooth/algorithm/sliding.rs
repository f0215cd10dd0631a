//! The inner loops of the direct and the separable convolution, which work in SIMD registers.
//!
//! Each loop adds to [`BLOCK`] sums at once. Neighboring sums need nearly the same inputs, so a
//! *window* of inputs is kept in registers, and each weight loads only one new input:
//!
//! ```text
//! weight 0 meets the inputs   0 1 2 3 4 5
//! weight 1 meets the inputs     1 2 3 4 5 6    and 6 takes the register of 0
//! ```
//!
//! A *step* is the index of a weight, and its *turn* is `step % BLOCK`, which says how far the
//! window has rotated. To *fold* symmetric weights is to add the two inputs that share a weight,
//! and multiply once.

use crate::runtime::multiply_add;
use pulp::Simd;

/// The number of sums that are kept in registers. With as many inputs and a weight, they fit in
/// sixteen registers.
pub(super) const BLOCK: usize = 6;

/// The number of spare values that a buffer needs after its last useful one, for loops that work in
/// whole blocks.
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
/// thus trades half its multiplications for additions, which many processors do side by side.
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

/// Calls `body(step, step % BLOCK, weight)` for each weight. The loop is unrolled so that each turn
/// is a constant. A window then rotates by renaming its registers, and nothing is moved.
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

/// Returns whether the sums and the two windows of [`slide_folded`] fit in the registers.
#[inline(always)]
pub(super) fn can_fold<S: Simd>(_: S) -> bool {
    S::REGISTER_COUNT > 3 * BLOCK + 1
}

/// Returns whether the `weights` are symmetric, and many enough to repay folding.
pub(super) fn is_foldable(weights: &[f64]) -> bool {
    weights.len() >= 7 && weights.iter().eq(weights.iter().rev())
}

/// Returns the weights that folding keeps. A middle weight meets its input twice, and is halved.
pub(super) fn first_half(weights: &[f64]) -> Vec<f64> {
    let share = |tap: usize| if 2 * tap + 1 == weights.len() { 0.5 } else { 1.0 };
    (0..weights.len().div_ceil(2)).map(|tap| share(tap) * weights[tap]).collect()
}
