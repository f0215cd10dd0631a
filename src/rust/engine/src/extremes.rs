//! The range of a field's values, which is used to keep rounding from taking a mean outside it.
//!
//! A cell is *missing*, or a *gap*, if it is NaN. A *lane* is one double of a SIMD vector.

use crate::error::Result;
use crate::layer::Layer;
use crate::runtime::{load, Runtime, Scratch, Vectors, MOST_LANES};
use bytemuck::cast_slice;

/// The lowest and the highest of some values. A mean of them lies between the two.
#[derive(Clone, Copy)]
pub(crate) struct Extremes {
    pub low: f64,
    pub high: f64,
}

impl Extremes {
    /// The extremes of an empty set, which change nothing in a merge.
    pub const NONE: Self = Self { low: f64::INFINITY, high: f64::NEG_INFINITY };

    /// Returns the extremes of the cells of a layer that are not missing.
    pub fn of_layer(runtime: &Runtime, layer: &dyn Layer) -> Result<Self> {
        Ok(Self::survey(runtime, layer)?.0)
    }

    /// Returns the extremes of a layer, and whether it may have missing cells. Reads the layer
    /// once.
    pub fn survey(runtime: &Runtime, layer: &dyn Layer) -> Result<(Self, bool)> {
        let layer = layer.transpose().unwrap_or(layer);
        let mut line = Scratch::stale(layer.extent()[0])?;
        Ok(vectorized!(runtime.instructions, |simd| Self::of_columns(simd, layer, &mut line)))
    }

    /// Does the work of [`Self::survey`] in vectors. `line` is a buffer for one column.
    #[inline(always)]
    fn of_columns<S: Vectors>(simd: S, layer: &dyn Layer, line: &mut [f64]) -> (Self, bool) {
        let ([rows, columns], mut extremes) = (layer.extent(), Self::NONE);
        // Several vectors are kept, so that no comparison waits for the one before.
        let (mut lows, mut highs) =
            ([simd.splat_f64s(extremes.low); 4], [simd.splat_f64s(extremes.high); 4]);
        // A missing cell makes its lane's total NaN. Infinite or huge values may do so too.
        let (mut totals, mut has_gaps) = ([simd.splat_f64s(0.0); 4], false);
        let step = lows.len() * S::F64_LANES;
        for column in 0..columns {
            let values = layer.stretch([0, column], line);
            let next = layer.in_place([0, (column + 1).min(columns - 1)], rows).unwrap_or(values);
            for (values, next) in values.chunks_exact(step).zip(next.chunks_exact(step)) {
                next.iter().step_by(MOST_LANES).for_each(|value| simd.prefetch(value));
                for (part, (low, high)) in lows.iter_mut().zip(&mut highs).enumerate() {
                    let value = load::<S>(values, part * S::F64_LANES);
                    *low = simd.select_f64s(simd.less_than_f64s(value, *low), value, *low);
                    *high = simd.select_f64s(simd.less_than_f64s(*high, value), value, *high);
                    totals[part] = simd.add_f64s(totals[part], value);
                }
            }
            for &value in &values[rows - rows % step..] {
                extremes = extremes.with(value);
                has_gaps |= value.is_nan();
            }
        }
        has_gaps |= cast_slice::<_, f64>(&totals).iter().any(|total| total.is_nan());
        let lanes = cast_slice(&lows).iter().zip(cast_slice(&highs));
        (
            lanes.fold(extremes, |extremes, (&low, &high)| extremes.merged(Self { low, high })),
            has_gaps,
        )
    }

    /// Returns the extremes widened to include `value`. A NaN changes nothing.
    #[inline(always)]
    pub fn with(self, value: f64) -> Self {
        self.merged(Self { low: value, high: value })
    }

    #[inline(always)]
    pub fn merged(self, other: Self) -> Self {
        Self {
            low: if other.low < self.low { other.low } else { self.low },
            high: if other.high > self.high { other.high } else { self.high },
        }
    }

    /// Returns the largest absolute value, or 0 for an empty set.
    pub fn magnitude(self) -> f64 {
        self.high.max(-self.low).max(0.0)
    }

    /// Clamps the `means` that rounding took outside the extremes. Missing means stay missing.
    #[inline(always)]
    pub fn confine(self, means: &mut [f64]) {
        for mean in means {
            let raised = if *mean < self.low { self.low } else { *mean };
            *mean = if raised > self.high { self.high } else { raised };
        }
    }
}
