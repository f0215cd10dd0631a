use crate::error::{Error, Result};
use crate::layer::{Layer, MISSING};
use crate::runtime::{try_filled, Runtime};

/// The quantiles of the cells that are present in `layers`, as R's `quantile()` defines them.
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
    let count = sample.others.len() + sample.zeros;
    let mut found = vec![MISSING; probabilities.len()];
    if count == 0 {
        return Ok(found);
    }
    let mut order: Vec<_> = (0..probabilities.len()).collect();
    order.sort_by(|&a, &b| probabilities[a].total_cmp(&probabilities[b]));
    for index in order {
        runtime.check()?;
        let position = 1.0 + (count - 1) as f64 * probabilities[index];
        let (rank, part) = (position as usize - 1, position.fract());
        let low = sample.nth(rank);
        let high = if part > 0.0 { sample.nth(rank + 1) } else { low };
        found[index] = if high == low { low } else { (1.0 - part) * low + part * high };
    }
    Ok(found)
}

/// The present values of some layers. Most rain is 0, so zeros are only counted.
struct Sample {
    others: Vec<f64>,
    negatives: usize,
    zeros: usize,
    /// The `others` from here on are the largest, and have not been put in their places.
    unsettled: usize,
}

impl Sample {
    fn new(runtime: &Runtime, layers: &[&dyn Layer]) -> Result<Self> {
        let (mut others, mut zeros) = (Vec::new(), 0);
        let cells: usize = layers.iter().map(|layer| layer.cells()).sum();
        others.try_reserve_exact(cells).or(Err(Error::OutOfMemory(8 * cells)))?;
        for layer in layers {
            let [rows, columns] = layer.extent();
            let mut line = try_filled(rows, 0.0)?;
            for column in 0..columns {
                runtime.check()?;
                let values = layer.stretch([0, column], &mut line);
                zeros += vectorized!(runtime.instructions, |_| keep_others(values, &mut others));
            }
        }
        let negatives = others.iter().filter(|&&value| value < 0.0).count();
        Ok(Self { others, negatives, zeros, unsettled: 0 })
    }

    /// The value of this `rank`. Ranks come in ascending order, or repeat an earlier one.
    fn nth(&mut self, rank: usize) -> f64 {
        if (self.negatives..self.negatives + self.zeros).contains(&rank) {
            return 0.0;
        }
        let place = if rank < self.negatives { rank } else { rank - self.zeros };
        if place >= self.unsettled {
            let rest = &mut self.others[self.unsettled..];
            rest.select_nth_unstable_by(place - self.unsettled, f64::total_cmp);
            self.unsettled = place + 1;
        }
        self.others[place]
    }
}

/// Appends the `values` that are neither missing nor 0, and counts the zeros.
#[inline(always)]
fn keep_others(values: &[f64], others: &mut Vec<f64>) -> usize {
    const STRETCH: usize = 16;
    let (mut zeros, mut kept) = (0, [0.0; STRETCH]);
    for values in values.chunks(STRETCH) {
        let own = values.iter().filter(|&&value| value == 0.0).count();
        zeros += own;
        if own < values.len() {
            let mut length = 0;
            for &value in values {
                kept[length % STRETCH] = value;
                length += usize::from(value.abs() > 0.0);
            }
            others.extend_from_slice(&kept[..length]);
        }
    }
    zeros
}
