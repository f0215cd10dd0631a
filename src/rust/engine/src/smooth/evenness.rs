//! Decides whether a field's values are *even*: so alike in magnitude that the FFT is accurate.
//!
//! The FFT spreads the rounding error of its largest value over all its results, where that error
//! could drown a small value.

use crate::kernel::Kernel;
use crate::layer::Layer;
use crate::runtime::{ranges, try_filled, Runtime};

/// The most that the largest magnitude may be over the smallest. The FFT's error, at 1e-16 of the
/// largest value, then leaves eight digits of the very smallest.
const WIDEST_RATIO: f64 = 1e8;

/// The extremes of some values' bits. Magnitudes order as their bits do, with NaN on top.
#[derive(Clone, Copy)]
struct ExtremeBits {
    /// The bits of the least magnitude.
    least: u64,
    /// One less than the bits of the least magnitude above 0. Subtracting 1 wraps 0 round to the
    /// top.
    least_nonzero: u64,
    /// The bits of the greatest magnitude.
    most: u64,
    /// The greatest bits with the sign included, which puts negative values on top.
    most_signed: u64,
}

impl ExtremeBits {
    const NONE: Self = Self { least: u64::MAX, least_nonzero: u64::MAX, most: 0, most_signed: 0 };

    #[inline(always)]
    fn of(value: &f64) -> Self {
        let bits = value.abs().to_bits();
        let most_signed = (value + 0.0).to_bits();
        Self { least: bits, least_nonzero: bits.wrapping_sub(1), most: bits, most_signed }
    }

    #[inline(always)]
    fn merge(self, other: Self) -> Self {
        Self {
            least: self.least.min(other.least),
            least_nonzero: self.least_nonzero.min(other.least_nonzero),
            most: self.most.max(other.most),
            most_signed: self.most_signed.max(other.most_signed),
        }
    }
}

/// Returns whether no cell is missing, and none is so large that its rounding error would show in
/// another. Zeros count as small, unless the lack of negative values and weights lets the FFT
/// restore them.
pub(super) fn are_even(runtime: &Runtime, layers: &[&dyn Layer], kernel: Kernel) -> bool {
    let [rows, columns] = layers[0].extent();
    let strips = layers
        .iter()
        .flat_map(|&layer| ranges(columns, 64).into_iter().map(move |strip| (layer, strip)));
    let by_strip =
        runtime.map(strips.collect(), (rows * columns) as f64, |runtime, (layer, strip)| {
            let mut line = try_filled(rows, 0.0)?;
            Ok(strip.fold(ExtremeBits::NONE, |extremes, column| {
                let values = layer.stretch([0, column], &mut line);
                vectorized!(runtime.instructions, |_| {
                    let mut extremes = extremes;
                    for value in values {
                        extremes = extremes.merge(ExtremeBits::of(value));
                    }
                    extremes
                })
            }))
        });
    // If the survey fails, the smoothing will meet the same error and report it.
    let Ok(by_strip) = by_strip else { return false };
    let extremes = by_strip.into_iter().fold(ExtremeBits::NONE, ExtremeBits::merge);
    let has_negative = f64::from_bits(extremes.most_signed).is_sign_negative();
    let keeps_zeros = extremes.least > 0 || (!has_negative && kernel.is_non_negative());
    keeps_zeros
        && f64::from_bits(extremes.most) <= WIDEST_RATIO * f64::from_bits(extremes.least_nonzero)
}
