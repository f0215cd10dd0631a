//! Rounding as R's `zapsmall()` does it, which gives smoothie's results their exact zeros.

use crate::error::Result;
use crate::runtime::Runtime;

/// A number of decimals to round to.
///
/// ```
/// use smoothier_engine::rounding::Decimals;
/// assert_eq!(Decimals::for_peak(7.0, 1.0).round(1.0 / 9.0), 0.1111111);
/// assert_eq!(Decimals::for_peak(7.0, 900.0).round(1.0 / 9.0), 0.1111);
/// ```
#[derive(Clone, Copy)]
pub struct Decimals {
    /// Ten to the power of the decimals, but at most 1e300.
    scale: f64,
    /// The part of the power of ten that does not fit in `scale`.
    excess: f64,
}

impl Decimals {
    /// Returns the decimals that leave about `digits` significant digits of the largest magnitude,
    /// `peak`.
    pub fn for_peak(digits: f64, peak: f64) -> Self {
        let wanted = if peak > 0.0 { digits - peak.log10() } else { digits };
        let decimals = (wanted.max(0.0) + 0.5).floor();
        let fitting = decimals.min(300.0);
        Self { scale: 10f64.powf(fitting), excess: 10f64.powf(decimals - fitting) }
    }

    /// Rounds one value by `scale` alone. Only `round_all` also applies `excess`.
    #[inline(always)]
    pub fn round(self, value: f64) -> f64 {
        const WHOLE: f64 = (1u64 << 52) as f64;
        let scaled = value.abs() * self.scale;
        // Adding 2^52 pushes out the fraction, and needs no instruction that the baseline lacks.
        let rounded = ((scaled + WHOLE - WHOLE) / self.scale).copysign(value);
        // Adding zero turns -0 into 0.
        if scaled < WHOLE {
            rounded + 0.0
        } else {
            value
        }
    }

    /// Rounds `values` in place.
    pub(crate) fn round_all(self, runtime: &Runtime, values: &mut [f64]) -> Result<()> {
        let cost = values.len() as f64;
        runtime.map(values.chunks_mut(1 << 15).collect(), cost, |runtime, chunk| {
            if self.excess > 1.0 {
                chunk
                    .iter_mut()
                    .for_each(|cell| *cell = self.round(*cell * self.excess) / self.excess);
            } else {
                vectorized!(runtime.instructions, |_| for value in chunk.iter_mut() {
                    *value = self.round(*value);
                });
            }
            Ok(())
        })?;
        Ok(())
    }
}

/// Returns the largest magnitude in `columns`, or NaN if any value is NaN.
pub(crate) fn peak(runtime: &Runtime, columns: &[&mut [f64]]) -> f64 {
    // Magnitudes order as their bits do, and integer maxima vectorize.
    let mut peak = 0i64;
    vectorized!(runtime.instructions, |_| for column in columns {
        for value in column.iter() {
            peak = peak.max(value.abs().to_bits() as i64);
        }
    });
    f64::from_bits(peak as u64)
}
