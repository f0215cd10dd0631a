use crate::runtime::Runtime;
use crate::{Kernel, Layer};

/// The FFT's error, at 1e-16 of the largest value, then leaves eight digits of the very smallest.
const WIDEST_RATIO: f64 = 1e8;

/// Whether no cell is missing, and none is so large that its rounding error would show in another.
/// Zeros count as small, unless the lack of negative numbers lets the FFT restore them.
pub(super) fn are_even(runtime: &Runtime, layers: &[&dyn Layer], kernel: Kernel) -> bool {
    // Magnitudes order as their bits do, with NaN on top. Zero wraps round to the top of `low`.
    let (mut low, mut high, mut has_zero, mut has_negative) = (u64::MAX, 0, false, false);
    let mut line = [0.0; 2048];
    for layer in layers {
        let [rows, columns] = layer.extent();
        for column in 0..columns {
            for first in (0..rows).step_by(line.len()) {
                let values = &mut line[..2048.min(rows - first)];
                layer.read([first, column], values);
                vectorized!(runtime.instructions, |_| for value in values.iter() {
                    let bits = value.abs().to_bits();
                    (low, high) = (low.min(bits.wrapping_sub(1)), high.max(bits));
                    has_zero |= bits == 0;
                    has_negative |= *value < 0.0;
                });
            }
        }
    }
    let keeps_zeros = !has_zero || (!has_negative && kernel.is_non_negative());
    keeps_zeros && f64::from_bits(high) <= WIDEST_RATIO * f64::from_bits(low)
}
