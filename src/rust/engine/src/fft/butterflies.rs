//! Complex arithmetic on SIMD vectors, and the *butterflies*: Fourier transforms of 2 to 5 points.
//!
//! A *point* has one complex number in each lane of a vector, and the lanes never mix. The number
//! of points in a butterfly is its *radix*.

use crate::runtime::multiply_add;
use pulp::Simd;

/// One complex number in each lane: a vector of real parts, then a vector of imaginary parts.
pub(crate) type Point<S> = [<S as Simd>::f64s; 2];

#[inline(always)]
fn add<S: Simd>(simd: S, a: Point<S>, b: Point<S>) -> Point<S> {
    [simd.add_f64s(a[0], b[0]), simd.add_f64s(a[1], b[1])]
}

#[inline(always)]
fn subtract<S: Simd>(simd: S, a: Point<S>, b: Point<S>) -> Point<S> {
    [simd.sub_f64s(a[0], b[0]), simd.sub_f64s(a[1], b[1])]
}

#[inline(always)]
fn scaled<S: Simd>(simd: S, factor: f64, a: Point<S>) -> Point<S> {
    let factor = simd.splat_f64s(factor);
    [simd.mul_f64s(factor, a[0]), simd.mul_f64s(factor, a[1])]
}

/// Returns `factor * a + b`.
#[inline(always)]
fn add_scaled<S: Simd>(simd: S, factor: f64, a: Point<S>, b: Point<S>) -> Point<S> {
    let factor = simd.splat_f64s(factor);
    [multiply_add(simd, factor, a[0], b[0]), multiply_add(simd, factor, a[1], b[1])]
}

/// Returns `a - i b` and `a + i b`, where `i` is the imaginary unit.
#[inline(always)]
fn with_quarter_turns<S: Simd>(simd: S, a: Point<S>, b: Point<S>) -> [Point<S>; 2] {
    [
        [simd.add_f64s(a[0], b[1]), simd.sub_f64s(a[1], b[0])],
        [simd.sub_f64s(a[0], b[1]), simd.add_f64s(a[1], b[0])],
    ]
}

/// Returns the complex product of `a` and `b` in each lane.
#[inline(always)]
pub(crate) fn multiply<S: Simd>(simd: S, a: Point<S>, b: Point<S>) -> Point<S> {
    [
        multiply_add(simd, a[0], b[0], simd.neg_f64s(simd.mul_f64s(a[1], b[1]))),
        multiply_add(simd, a[0], b[1], simd.mul_f64s(a[1], b[0])),
    ]
}

/// Replaces the points by their discrete Fourier transform.
#[inline(always)]
pub(super) fn butterfly<S: Simd>(simd: S, points: &mut [Point<S>]) {
    match points {
        [a, b] => (*a, *b) = (add(simd, *a, *b), subtract(simd, *a, *b)),
        [a, b, c] => {
            let sum = add(simd, *b, *c);
            let odd = scaled(simd, 0.75f64.sqrt(), subtract(simd, *b, *c));
            [*b, *c] = with_quarter_turns(simd, add_scaled(simd, -0.5, sum, *a), odd);
            *a = add(simd, *a, sum);
        }
        [a, b, c, d] => {
            let sums = [add(simd, *a, *c), add(simd, *b, *d)];
            [*b, *d] = with_quarter_turns(simd, subtract(simd, *a, *c), subtract(simd, *b, *d));
            (*a, *c) = (add(simd, sums[0], sums[1]), subtract(simd, sums[0], sums[1]));
        }
        [a, b, c, d, e] => {
            // These are the cosines and sines of a fifth of a turn, and of two fifths.
            const COSINES: [f64; 2] = [0.309_016_994_374_947_45, -0.809_016_994_374_947_5];
            const SINES: [f64; 2] = [0.951_056_516_295_153_5, 0.587_785_252_292_473_1];
            let sums = [add(simd, *b, *e), add(simd, *c, *d)];
            let differences = [subtract(simd, *b, *e), subtract(simd, *c, *d)];
            let first = *a;
            let pair = inlined!(|cosines: [f64; 2], sines: [f64; 2]| {
                let even = add_scaled(simd, cosines[0], sums[0], first);
                let odd = scaled(simd, sines[0], differences[0]);
                with_quarter_turns(
                    simd,
                    add_scaled(simd, cosines[1], sums[1], even),
                    add_scaled(simd, sines[1], differences[1], odd),
                )
            });
            [*b, *e] = pair(COSINES, SINES);
            [*c, *d] = pair([COSINES[1], COSINES[0]], [SINES[1], -SINES[0]]);
            *a = add(simd, first, add(simd, sums[0], sums[1]));
        }
        _ => unreachable!("no stage has another radix"),
    }
}
