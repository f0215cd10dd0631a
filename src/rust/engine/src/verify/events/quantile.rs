//! Computes the quantiles of fields by selection, without sorting them whole.

use crate::error::{Error, Result};
use crate::layer::{Layer, MISSING};
use crate::runtime::{try_filled, Runtime};

/// Returns the quantiles of the present cells of all the `layers` together, as R's `quantile()`
/// defines them by default. The quantiles are missing if no cell is present.
///
/// ```
/// use ndarray::{ArrayView2, ShapeBuilder};
/// use smoothier_engine::runtime::{Instructions, Runtime};
///
/// let field = ArrayView2::from_shape((2, 2).f(), &[4.0, f64::NAN, 1.0, 2.0]).unwrap();
/// let runtime = Runtime::new(1, Instructions::best(), None);
/// let found = smoothier_engine::verify::quantiles(&runtime, &[&field], &[0.75, 0.0]);
/// assert_eq!(found, Ok(vec![3.0, 1.0]));
/// ```
pub fn quantiles(
    runtime: &Runtime,
    layers: &[&dyn Layer],
    probabilities: &[f64],
) -> Result<Vec<f64>> {
    let mut sample = Sample::new(runtime, layers)?;
    let count = sample.nonzero.len() + sample.zeros;
    let mut results = vec![MISSING; probabilities.len()];
    if count == 0 {
        return Ok(results);
    }
    let mut order: Vec<_> = (0..probabilities.len()).collect();
    order.sort_by(|&a, &b| probabilities[a].total_cmp(&probabilities[b]));
    for index in order {
        runtime.check()?;
        let position = 1.0 + (count - 1) as f64 * probabilities[index];
        let (rank, share) = (position as usize - 1, position.fract());
        let low = sample.nth(rank);
        let high = if share > 0.0 { sample.nth(rank + 1) } else { low };
        results[index] = if high == low { low } else { (1.0 - share) * low + share * high };
    }
    Ok(results)
}

/// The present values of some layers. Most rain is 0, so zeros are only counted.
struct Sample {
    /// The values that are neither missing nor 0.
    nonzero: Vec<f64>,
    negatives: usize,
    zeros: usize,
    /// The index in `nonzero` from which on the values are the largest, and are not yet in order.
    unsettled: usize,
}

impl Sample {
    fn new(runtime: &Runtime, layers: &[&dyn Layer]) -> Result<Self> {
        let (mut nonzero, mut zeros) = (Vec::new(), 0);
        let cells: usize = layers.iter().map(|layer| layer.cells()).sum();
        nonzero.try_reserve_exact(cells).or(Err(Error::OutOfMemory(8 * cells)))?;
        for layer in layers {
            let [rows, columns] = layer.extent();
            let mut line = try_filled(rows, 0.0)?;
            for column in 0..columns {
                runtime.check()?;
                let values = layer.stretch([0, column], &mut line);
                zeros += vectorized!(runtime.instructions, |_| keep_nonzero(values, &mut nonzero));
            }
        }
        let negatives = nonzero.iter().filter(|&&value| value < 0.0).count();
        Ok(Self { nonzero, negatives, zeros, unsettled: 0 })
    }

    /// Returns the value of this `rank`, counted from 0. Each call must ask for a higher rank than
    /// all before it, or repeat an earlier rank.
    fn nth(&mut self, rank: usize) -> f64 {
        if (self.negatives..self.negatives + self.zeros).contains(&rank) {
            return 0.0;
        }
        let index = if rank < self.negatives { rank } else { rank - self.zeros };
        if index >= self.unsettled {
            let rest = &mut self.nonzero[self.unsettled..];
            rest.select_nth_unstable_by(index - self.unsettled, f64::total_cmp);
            self.unsettled = index + 1;
        }
        self.nonzero[index]
    }
}

/// Appends to `nonzero` the `values` that are neither missing nor 0, and returns the number of
/// zeros.
#[inline(always)]
fn keep_nonzero(values: &[f64], nonzero: &mut Vec<f64>) -> usize {
    const STRETCH: usize = 16;
    let (mut zeros, mut kept) = (0, [0.0; STRETCH]);
    for values in values.chunks(STRETCH) {
        let zero_count = values.iter().filter(|&&value| value == 0.0).count();
        zeros += zero_count;
        if zero_count < values.len() {
            let mut length = 0;
            for &value in values {
                kept[length % STRETCH] = value;
                length += usize::from(value.abs() > 0.0);
            }
            nonzero.extend_from_slice(&kept[..length]);
        }
    }
    zeros
}
