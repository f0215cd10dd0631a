//! Finds the nodes of Gauss's quadrature, and projects a function onto the associated Legendre
//! functions.
//!
//! - A *node* is a latitude at which the quadrature samples a function. It is known by its sine and
//!   cosine, and has a *twin* at the same latitude in the south.
//! - A Legendre function has an *order*, and a *degree* that is at least its order. Its *parity* is
//!   that of the degree less the order: an even function is equal at a node and its twin, and an
//!   odd function has opposite signs there.
//! - The *recurrence* gives the function of each degree from the two degrees before it, in one
//!   order.

use crate::runtime::{load, multiply_add, store_vector, Runtime, Vectors, MOST_LANES};
use std::f64::consts::PI;
use std::ops::RangeInclusive;

/// How many nodes go through the recurrence together.
const LANES: usize = MOST_LANES;

/// The square root of the factor by which the recurrence's values are scaled up, so that its start,
/// which is a high power of a cosine, does not underflow (Holmes and Featherstone 2002).
const HALF_SCALE: f64 = 1e125;

/// The margin by which a function's order must exceed its degree times a node's cosine, for the
/// function to be negligible at that node.
const ORDER_MARGIN: f64 = 100.0;

/// The northern half of Gauss's latitudes, from the equator to the pole.
pub(super) struct Nodes {
    pub sines: Vec<f64>,
    pub cosines: Vec<f64>,
    /// The share of the sphere that each node stands for.
    pub weights: Vec<f64>,
}

/// The state of the recurrence at some nodes.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Block {
    sines: [f64; LANES],
    /// The scaled Legendre function of the degree before the current one.
    previous: [f64; LANES],
    /// The scaled Legendre function of the current degree.
    current: [f64; LANES],
    /// The real and the imaginary values to be projected, for the even and then for the odd
    /// functions.
    values: [[[f64; LANES]; 2]; 2],
}

impl Nodes {
    /// Finds the nodes of a quadrature with this many `pairs` of twins. Their sines are the zeros
    /// of the Legendre polynomial of degree `2 * pairs`, which Newton's method finds.
    pub fn new(pairs: usize) -> Self {
        let degree = 2 * pairs;
        let mut nodes = Self { sines: Vec::new(), cosines: Vec::new(), weights: Vec::new() };
        for node in (0..pairs).rev() {
            let mut sine = (PI * (node as f64 + 0.75) / (degree as f64 + 0.5)).cos();
            let mut slope = 0.0;
            for _ in 0..5 {
                // Bonnet's recurrence gives the polynomial's value, and that of the degree below.
                let (mut lower, mut value) = (1.0, sine);
                for inverse in (2..=degree).map(|step| 1.0 / step as f64) {
                    (lower, value) =
                        (value, (2.0 - inverse) * sine * value - (1.0 - inverse) * lower);
                }
                slope = degree as f64 * (lower - sine * value) / ((1.0 - sine) * (1.0 + sine));
                sine -= value / slope;
            }
            let cosine = ((1.0 - sine) * (1.0 + sine)).sqrt();
            nodes.sines.push(sine);
            nodes.cosines.push(cosine);
            nodes.weights.push((cosine * slope).powi(-2));
        }
        nodes
    }

    /// Returns the real and the imaginary coefficient of each of some `degrees`, for the order that
    /// equals the first of them. The Legendre functions are scaled to a mean square of 1.
    ///
    /// `parts` has the real and then the imaginary values, times their nodes' weights. Each part
    /// holds the sum of every node's value and its southern twin's, and then their differences.
    pub fn project(
        &self,
        runtime: &Runtime,
        degrees: RangeInclusive<usize>,
        parts: &[Vec<f64>; 2],
    ) -> Vec<f64> {
        let order = *degrees.start();
        let mut blocks = self.start(order, *degrees.end(), parts);
        let mut coefficients = Vec::new();
        // The first degree has no degree before it, and an infinite factor gives it a lag of 0.
        let mut last_factor = f64::INFINITY;
        vectorized!(runtime.instructions, |simd| {
            for degree in degrees {
                let next_square = ((degree + 1) * (degree + 1)) as f64;
                let factor =
                    ((4.0 * next_square - 1.0) / (next_square - (order * order) as f64)).sqrt();
                let (parity, lag) = ((degree - order) % 2, factor / last_factor);
                let sums = advance(simd, &mut blocks, parity, [factor, lag]);
                coefficients.push(sums[0] / HALF_SCALE.powi(2));
                coefficients.push(sums[1] / HALF_SCALE.powi(2));
                last_factor = factor;
            }
        });
        coefficients
    }

    /// Starts the recurrence with the function whose degree equals its `order`, at the nodes where
    /// any function up to the `top_degree` matters.
    fn start(&self, order: usize, top_degree: usize, parts: &[Vec<f64>; 2]) -> Vec<Block> {
        let matters = |cosine: &f64| order as f64 <= top_degree as f64 * cosine + ORDER_MARGIN;
        let count = self.cosines.partition_point(matters);
        let norm = (1..=order).map(|step| 1.0 + 0.5 / step as f64).product::<f64>().sqrt();
        let mut blocks = vec![Block::default(); count.div_ceil(LANES)];
        for node in 0..count {
            let (block, lane) = (&mut blocks[node / LANES], node % LANES);
            // The cosine is raised to the order in two halves, and each half is scaled up.
            let power = |exponent: usize| HALF_SCALE * self.cosines[node].powi(exponent as i32);
            block.sines[lane] = self.sines[node];
            block.current[lane] = norm * power(order / 2) * power(order - order / 2);
            for (parity, values) in block.values.iter_mut().enumerate() {
                for (values, part) in values.iter_mut().zip(parts) {
                    values[lane] = part[parity * self.sines.len() + node];
                }
            }
        }
        blocks
    }
}

/// Returns the real and the imaginary coefficient of the current function, which has this `parity`.
/// Then moves the `blocks` on to the function of the next degree, which is
/// `factor * sine * current - lag * previous`.
#[inline(always)]
fn advance<S: Vectors>(
    simd: S,
    blocks: &mut [Block],
    parity: usize,
    [factor, lag]: [f64; 2],
) -> [f64; 2] {
    let (factor, negated_lag) = (simd.splat_f64s(factor), simd.splat_f64s(-lag));
    let (mut real, mut imaginary) = (simd.splat_f64s(0.0), simd.splat_f64s(0.0));
    for block in blocks {
        for part in 0..LANES / S::F64_LANES {
            let lane = part * S::F64_LANES;
            let (current, values) = (load::<S>(&block.current, lane), &block.values[parity]);
            real = multiply_add(simd, current, load::<S>(&values[0], lane), real);
            imaginary = multiply_add(simd, current, load::<S>(&values[1], lane), imaginary);
            let rise = simd.mul_f64s(factor, load::<S>(&block.sines, lane));
            let fall = simd.mul_f64s(negated_lag, load::<S>(&block.previous, lane));
            store_vector(simd, &mut block.current, lane, multiply_add(simd, rise, current, fall));
            store_vector(simd, &mut block.previous, lane, current);
        }
    }
    [simd.reduce_sum_f64s(real), simd.reduce_sum_f64s(imaginary)]
}
