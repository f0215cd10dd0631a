//! The window means or maxima of fields that have the same gaps, a strip of columns at a time.

use super::summary::{Greatest, Summary, Total};
use super::Strip;
use crate::error::Result;
use crate::layer::{Layer, Mapped};
use crate::runtime::{Runtime, Scratch};
use crate::window::Footprint;
use std::ops::Range;

/// How the cells of a window become one value.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Pooling {
    Mean,
    Max,
}

/// Pools the present cells of each window, as [`super::Focal`] does.
pub(crate) struct Pooler<'a> {
    pub pooling: Pooling,
    pub footprint: &'a Footprint,
    /// Whether the fields have missing cells, which must be the same in all of them.
    pub has_gaps: bool,
}

impl Pooler<'_> {
    /// The window values in some `columns` of each field in turn. A field is a layer and its origin,
    /// which is subtracted from every cell so that an offset costs the sums no digits. A window with
    /// no cell gives NaN for a mean, and minus infinity for a maximum.
    pub fn pool(
        &self,
        runtime: &Runtime,
        fields: &[(&dyn Layer, f64)],
        columns: Range<usize>,
    ) -> Result<Scratch<f64>> {
        let (footprint, rows) = (self.footprint, fields[0].0.extent()[0]);
        let cells = rows * columns.len();
        let strip = |&(layer, origin)| Strip {
            runtime,
            layer,
            footprint,
            columns: columns.clone(),
            origin,
        };
        let mut pooled = Scratch::stale(cells * fields.len())?;
        let planes = fields.iter().map(strip).zip(pooled.chunks_mut(cells));
        match self.pooling {
            Pooling::Max => {
                for (strip, out) in planes {
                    strip.summarize::<Greatest>(out)?;
                }
            }
            Pooling::Mean => {
                let shares = self.shares(&strip(&fields[0]))?;
                for (strip, out) in planes {
                    strip.means(&shares, out)?;
                }
            }
        }
        Ok(pooled)
    }

    /// Shares the present cells in each window of a strip, and inverts the counts.
    fn shares(&self, strip: &Strip) -> Result<Shares> {
        let [rows, columns] = strip.layer.extent();
        if let (Footprint::Box([height, width]), false) = (self.footprint, self.has_gaps) {
            let down = shares_of_side(*height, rows, 0..rows)?;
            let across = shares_of_side(*width, columns, strip.columns.clone())?;
            return Ok(Shares::OfBoxes { down, across });
        }
        let marks = Mapped(strip.layer, |value: f64| f64::from(!value.is_nan()));
        let mut counts = Scratch::stale(rows * strip.columns.len())?;
        let strip = Strip { layer: &marks, columns: strip.columns.clone(), origin: 0.0, ..*strip };
        strip.summarize::<Total>(&mut counts)?;
        vectorized!(strip.runtime.instructions, |_| {
            counts.iter_mut().for_each(|count| *count = 1.0 / *count);
        });
        Ok(Shares::ByCell(counts))
    }
}

/// The share that a present cell has in the mean of each window of a strip.
enum Shares {
    /// Without gaps, a box's share is the product of one for its row and one for its column.
    OfBoxes {
        down: Scratch<f64>,
        across: Scratch<f64>,
    },
    ByCell(Scratch<f64>),
}

/// One over the length of a box's `side` on a grid of `count` cells, around each of some `centers`.
fn shares_of_side(side: usize, count: usize, centers: Range<usize>) -> Result<Scratch<f64>> {
    let (span, mut shares) = (Footprint::span(side, count), Scratch::stale(centers.len())?);
    for (share, center) in shares.iter_mut().zip(centers) {
        let place = |offset: isize| center.saturating_add_signed(offset).min(count);
        *share = 1.0 / (place(span.end) - place(span.start)) as f64;
    }
    Ok(shares)
}

impl Strip<'_> {
    /// Writes the total of each window times its share.
    fn means(&self, shares: &Shares, out: &mut [f64]) -> Result<()> {
        let rows = self.layer.extent()[0];
        let scale = inlined!(|column: usize, totals: &[Total]| {
            let place = column - self.columns.start;
            let (shares, factor) = match shares {
                Shares::OfBoxes { down, across } => (&down[..], across[place]),
                Shares::ByCell(shares) => (&shares[place * rows..], 1.0),
            };
            for ((out, total), share) in out[place * rows..].iter_mut().zip(totals).zip(shares) {
                *out = total.value() * (share * factor);
            }
        });
        self.slide(scale).map(drop)
    }
}
