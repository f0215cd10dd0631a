//! Removes the rounding error of a decoded value, so that it compares with a threshold as the
//! decimal that it stands for would.

/// A rule that moves a value onto the decimal that it stands for, within its rounding error.
///
/// ```
/// use smoothier_assembly::Snap;
///
/// assert_eq!(Snap::Decimals.apply(3.0 * 0.1, 1e-16), 0.3);
/// assert_eq!(Snap::Thresholds(vec![0.7]).apply(0.7f32.into(), 3e-8), 0.7);
/// assert_eq!(Snap::Thresholds(vec![0.7]).apply(0.6999, 3e-8), 0.6999);
/// ```
#[derive(Clone, Debug)]
pub enum Snap {
    /// Moves a value only onto zero or one of these thresholds, which need not be short decimals.
    Thresholds(Vec<f64>),
    /// Moves a value onto the shortest decimal within its error.
    Decimals,
}

impl Snap {
    /// Returns the number within `error` of `value` that the rule prefers, or else the value
    /// itself.
    #[inline]
    pub fn apply(&self, value: f64, error: f64) -> f64 {
        // Zero comes first, since a tiny threshold is there to tell it from the rest.
        if value.abs() <= error {
            return 0.0;
        }
        let is_near = |other: &f64| (value - other).abs() <= error;
        match self {
            _ if error == 0.0 || !value.is_finite() => value,
            Self::Thresholds(thresholds) => {
                thresholds.iter().copied().find(is_near).unwrap_or(value)
            }
            Self::Decimals => {
                // At most one multiple of this power of ten is in reach.
                let decimals = -(2.0 * error).log10().ceil();
                let tens = 10f64.powi(decimals.abs() as i32);
                let rounded = match decimals >= 0.0 {
                    true => (value * tens).round() / tens,
                    false => (value / tens).round() * tens,
                };
                Some(rounded).filter(is_near).unwrap_or(value)
            }
        }
    }
}
