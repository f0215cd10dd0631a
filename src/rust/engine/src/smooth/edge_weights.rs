//! Finds how much of a kernel's weight lies on the grid, when the kernel overhangs an edge.

use crate::error::Result;
use crate::kernel::Kernel;
use crate::runtime::try_filled;
use std::ops::Range;

/// Running totals of a kernel, from which the weight of any rectangle of it follows.
pub(super) enum EdgeWeights {
    /// The running totals, from 0, of each of the two vectors whose outer product is the kernel.
    Outer([Vec<f64>; 2]),
    /// A column-major summed-area table, whose first row and first column are zeros.
    Dense { totals: Vec<f64>, stride: usize },
}

impl EdgeWeights {
    pub fn new(kernel: Kernel) -> Result<Self> {
        if let Some(sides) = kernel.factors() {
            return Ok(Self::Outer(sides.map(|side| {
                let totals = side.iter().scan(0.0, |total, weight| {
                    *total += weight;
                    Some(*total)
                });
                std::iter::once(0.0).chain(totals).collect()
            })));
        }
        let [rows, columns] = kernel.shape();
        let stride = rows + 1;
        let mut totals = try_filled(stride * (columns + 1), 0.0)?;
        for b in 0..columns {
            let mut down = 0.0;
            for a in 0..rows {
                down += kernel.weight([a, b]);
                totals[(b + 1) * stride + a + 1] = totals[b * stride + a + 1] + down;
            }
        }
        Ok(Self::Dense { totals, stride })
    }

    /// Returns the sum of the weights in these `rows` and `columns` of the kernel.
    #[inline]
    pub fn within(&self, rows: &Range<usize>, columns: &Range<usize>) -> f64 {
        let span = |totals: &[f64], range: &Range<usize>| totals[range.end] - totals[range.start];
        match self {
            Self::Outer([down, across]) => span(down, rows) * span(across, columns),
            Self::Dense { totals, stride } => {
                span(&totals[columns.end * stride..], rows)
                    - span(&totals[columns.start * stride..], rows)
            }
        }
    }
}
