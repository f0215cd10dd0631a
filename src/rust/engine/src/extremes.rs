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
    /// Those of no values.
    pub const NONE: Self = Self { low: f64::INFINITY, high: f64::NEG_INFINITY };

    /// The extremes of the present cells of a layer.
    pub fn of_layer(runtime: &Runtime, layer: &dyn Layer) -> Result<Self> {
        Ok(Self::survey(runtime, layer)?.0)
    }

    /// The extremes of a layer, and whether it may have missing cells, from one reading of it.
    pub fn survey(runtime: &Runtime, layer: &dyn Layer) -> Result<(Self, bool)> {
        let layer = layer.transpose().unwrap_or(layer);
        let mut line = Scratch::stale(layer.extent()[0])?;
        Ok(vectorized!(runtime.instructions, |simd| Self::of_columns(simd, layer, &mut line)))
    }

    #[inline(always)]
    fn of_columns<S: Vectors>(simd: S, layer: &dyn Layer, line: &mut [f64]) -> (Self, bool) {
        let ([rows, columns], mut all) = (layer.extent(), Self::NONE);
        // Several vectors are kept, so that no comparison waits for the one before.
        let (mut lows, mut highs) = ([simd.splat_f64s(all.low); 4], [simd.splat_f64s(all.high); 4]);
        // A missing cell makes its total NaN. So may infinite or huge values.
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
                all = all.with(value);
                has_gaps |= value.is_nan();
            }
        }
        has_gaps |= cast_slice::<_, f64>(&totals).iter().any(|total| total.is_nan());
        let lanes = cast_slice(&lows).iter().zip(cast_slice(&highs));
        (lanes.fold(all, |all, (&low, &high)| all.merged(Self { low, high })), has_gaps)
    }

    /// NaN changes nothing.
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

    pub fn magnitude(self) -> f64 {
        self.high.max(-self.low).max(0.0)
    }

    /// Brings back the `means` that rounding took outside. Missing ones stay as they are.
    #[inline(always)]
    pub fn confine(self, means: &mut [f64]) {
        for mean in means {
            let raised = if *mean < self.low { self.low } else { *mean };
            *mean = if raised > self.high { self.high } else { raised };
        }
    }
}
