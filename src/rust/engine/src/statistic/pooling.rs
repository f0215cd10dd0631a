//! The window means or maxima of fields that have the same gaps, one column at a time.
//!
//! - To *pool* is to reduce the window around each cell to one value.
//! - A *gap* is a missing cell, and any other cell is *present*.
//! - A *footprint* is the set of cells in a window.
//! - A field's *origin* is a number that is subtracted from all its cells, to save digits.
//! - A cell's *share* in a mean is one over the number of present cells in the window.

use super::sliding::{Field, Slider};
use super::summary::{Greatest, Summary, Total};
use crate::error::Result;
use crate::layer::Mapped;
use crate::runtime::{Runtime, Scratch};
use crate::window::Footprint;
use std::ops::Range;

/// How the cells of a window become one value.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Pooling {
    Mean,
    Max,
}

/// The settings for pooling the present cells of each window, as [`super::Focal`] does.
pub(crate) struct Pooler<'a> {
    pub runtime: &'a Runtime,
    pub pooling: Pooling,
    pub footprint: &'a Footprint,
    pub fields: &'a [Field<'a>],
    /// Whether the fields have missing cells, which must be the same in all of them.
    pub has_gaps: bool,
    /// The distance from one field's pooled column to the next field's in the buffer that is handed
    /// over. It is at least the number of rows.
    pub stride: usize,
}

/// A callback that receives the number of a column, and its window values in each field in turn.
type Receiver<'a> = &'a mut dyn FnMut(usize, &[f64]);

impl Pooler<'_> {
    /// Hands `receive` the window values of some `columns`, measured from their fields' origins. A
    /// window with no present cell gives NaN for a mean, and minus infinity for a maximum.
    pub fn pool(&self, columns: Range<usize>, receive: Receiver) -> Result<()> {
        match self.pooling {
            Pooling::Max => self.pool_maxima(columns, receive),
            Pooling::Mean => self.pool_means(columns, receive),
        }
    }

    fn pool_maxima(&self, columns: Range<usize>, receive: Receiver) -> Result<()> {
        let Self { runtime, footprint, fields, stride, .. } = *self;
        let mut slider = Slider::<Greatest>::new(runtime, footprint, fields, columns.clone())?;
        let mut pooled = Scratch::zeroed(stride * fields.len())?;
        vectorized!(runtime.instructions, |_| {
            for column in columns {
                runtime.check()?;
                for (field, out) in pooled.chunks_mut(stride).enumerate() {
                    let maxima = slider.windows(field, column)?;
                    out.iter_mut().zip(maxima).for_each(|(out, maximum)| *out = maximum.value());
                }
                receive(column, &pooled);
            }
            Ok(())
        })
    }

    fn pool_means(&self, columns: Range<usize>, receive: Receiver) -> Result<()> {
        let Self { runtime, footprint, fields, stride, .. } = *self;
        let shape = fields[0].0.extent();
        // Without gaps, a cell's share in a box is the product of one for each axis. Otherwise the
        // present cells are counted, as the totals of one more field.
        let whole_box = match footprint {
            Footprint::Box(sides) if !self.has_gaps => Some(*sides),
            _ => None,
        };
        let marks = Mapped(fields[0].0, |value: f64| f64::from(!value.is_nan()));
        let (mut summed, mut shares) = (fields.to_vec(), Scratch::stale(shape[0])?);
        match whole_box {
            Some([height, _]) => {
                for (row, share) in shares.iter_mut().enumerate() {
                    *share = share_of_side(height, shape[0], row);
                }
            }
            None => summed.push((&marks, 0.0)),
        }
        let mut slider = Slider::<Total>::new(runtime, footprint, &summed, columns.clone())?;
        let mut pooled = Scratch::zeroed(stride * fields.len())?;
        vectorized!(runtime.instructions, |_| {
            for column in columns {
                runtime.check()?;
                if whole_box.is_none() {
                    let counts = slider.windows(fields.len(), column)?;
                    for (share, count) in shares.iter_mut().zip(counts) {
                        *share = 1.0 / count.value();
                    }
                }
                let factor =
                    whole_box.map_or(1.0, |sides| share_of_side(sides[1], shape[1], column));
                for (field, out) in pooled.chunks_mut(stride).enumerate() {
                    let totals = slider.windows(field, column)?;
                    for ((out, total), share) in out.iter_mut().zip(totals).zip(&*shares) {
                        *out = total.value() * (share * factor);
                    }
                }
                receive(column, &pooled);
            }
            Ok(())
        })
    }
}

/// Returns one over the number of cells that a box's `side` covers around a `center`, on an axis of
/// `count` cells.
#[inline(always)]
fn share_of_side(side: usize, count: usize, center: usize) -> f64 {
    let (span, center) = (Footprint::span(side, count), center as isize);
    1.0 / ((center + span.end).min(count as isize) - (center + span.start).max(0)) as f64
}
