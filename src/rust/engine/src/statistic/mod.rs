//! A statistic of the present cells in the window around each cell.
//!
//! A cell is *present* if it is not missing (NaN), and a *gap* is a missing cell. A window's
//! *footprint* is its cells with at least half of its largest weight, which all count equally.
//!
//! [`Focal`] cuts the result into *strips* of columns, and fills each strip in one of two ways:
//!
//! - Sums, extremes and standard deviations merge partial results, which `summary.rs` defines.
//!   `sliding.rs` moves the window, across the columns with `queue.rs` and down them with
//!   `line.rs`. `mean.rs` turns the sums into means.
//! - Quantiles keep the set of the window's ranks, in `ranks.rs`. `majority.rs` finds the commonest
//!   value from such a set, or from sums.
//!
//! `pooling.rs` slides several fields together for the scores. `points.rs` computes the same
//! statistics around a few cells only.

mod line;
mod majority;
mod mean;
mod points;
mod pooling;
mod queue;
mod ranks;
mod sliding;
mod summary;

pub use points::{Extraction, Measure};
pub(crate) use pooling::Pooler;
pub use pooling::Pooling;
pub(crate) use sliding::Field;

use crate::boundary::Boundary;
use crate::error::Result;
use crate::layer::{Layer, MISSING};
use crate::runtime::Runtime;
use crate::smooth::Missing;
use crate::window::{Footprint, Window};
use std::ops::Range;
use summary::{Count, Greatest, Least, Spread, Total};

/// A statistic of a window's values. Each is what R's function of that name computes, where R has
/// one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Statistic {
    Sum,
    Mean,
    Min,
    Max,
    Sd,
    Quantile(f64),
    /// The commonest value, and the lowest of a tie.
    Majority,
}

/// A statistic in the cells of a window that have at least half of its largest weight.
///
/// ```
/// use ndarray::{ArrayView2, ShapeBuilder};
/// use smoothier_engine::runtime::{Instructions, Runtime};
/// use smoothier_engine::smooth::Missing;
/// use smoothier_engine::statistic::{Focal, Statistic};
/// use smoothier_engine::window::Window;
/// use smoothier_engine::Boundary;
///
/// let field = ArrayView2::from_shape((4, 1).f(), &[4.0, 0.0, f64::NAN, 8.0]).unwrap();
/// let (window, boundary) = (Window::Box([3, 1]), [Boundary::Renormalize; 2]);
/// let statistic = Statistic::Max;
/// let focal = Focal { statistic, window, boundary, missing: Missing::Fill, min_present: 0.0 };
/// let mut out = [0.0; 4];
/// focal.apply(&Runtime::new(1, Instructions::best(), None), &[&field], &mut out)?;
/// assert_eq!(out, [4.0, 4.0, 8.0, 8.0]);
/// # Ok::<(), smoothier_engine::Error>(())
/// ```
#[derive(Clone, Copy)]
pub struct Focal<'a> {
    pub statistic: Statistic,
    pub window: Window<'a>,
    /// The boundary of each axis. A window ends at the grid's edge, unless the boundary is
    /// periodic.
    pub boundary: [Boundary; 2],
    pub missing: Missing,
    /// The least share of a window's cells that must be present, or else its result is missing.
    pub min_present: f64,
}

/// Some consecutive columns of a result.
struct Strip<'a> {
    runtime: &'a Runtime,
    layer: &'a dyn Layer,
    footprint: &'a Footprint,
    columns: Range<usize>,
}

/// Returns the number of columns for a strip, which is at least `fewest`. A box slides across
/// blocks that are one column narrower than it is, so its strips are whole blocks.
pub(crate) fn strip_width(footprint: &Footprint, fewest: usize) -> usize {
    fewest.next_multiple_of(footprint.box_width().map_or(1, |width| width.max(2) - 1))
}

impl Focal<'_> {
    /// Writes the result for each layer, one after another.
    pub fn apply(&self, runtime: &Runtime, layers: &[&dyn Layer], out: &mut [f64]) -> Result<()> {
        let footprint = &Footprint::new(runtime, self.window, layers[0].extent(), self.boundary)?;
        let [rows, columns] = layers[0].extent();
        let width = strip_width(footprint, 32);
        let cost = 4.0 * out.len() as f64;
        let planes = layers.iter().zip(out.chunks_mut(rows * columns));
        let jobs = planes.flat_map(|(&layer, plane)| {
            (0..)
                .step_by(width)
                .zip(plane.chunks_mut(width * rows))
                .map(move |strip| (layer, strip))
        });
        let work = |runtime: &Runtime, (layer, (first, out)): (_, (usize, &mut [f64]))| {
            let columns = first..first + out.len() / rows;
            self.fill(&Strip { runtime, layer, footprint, columns }, out)
        };
        runtime.map(jobs.collect(), cost, work).map(drop)
    }

    /// Writes the statistic for each cell of one `strip`.
    fn fill(&self, strip: &Strip, out: &mut [f64]) -> Result<()> {
        let has_gaps = match self.statistic {
            Statistic::Sum => strip.summarize::<Total>(out),
            Statistic::Mean => strip.means(out),
            Statistic::Min => strip.summarize::<Least>(out),
            Statistic::Max => strip.summarize::<Greatest>(out),
            Statistic::Sd => strip.summarize::<Spread>(out),
            Statistic::Quantile(probability) => strip.quantiles(probability, out),
            Statistic::Majority => strip.majorities(out),
        }?;
        // A box, or a window on the sphere, holds its center, so it is empty only among gaps.
        if has_gaps
            || self.min_present > 0.0
            || matches!(strip.footprint, Footprint::Segments { .. })
        {
            self.blank(strip, out)?;
        }
        Ok(())
    }

    /// Makes missing the cells whose windows have too few present cells, and those that the setting
    /// `missing` rules out.
    fn blank(&self, strip: &Strip, out: &mut [f64]) -> Result<()> {
        let rows = strip.layer.extent()[0];
        let mut line = vec![0.0; rows];
        let blank_column = |column: usize, counts: &[Count]| {
            let least = strip.footprint.least_cells(column, self.min_present);
            let out = &mut out[(column - strip.columns.start) * rows..][..rows];
            let centers = strip.layer.stretch([0, column], &mut line);
            for ((value, count), center) in out.iter_mut().zip(counts).zip(centers) {
                let is_lost = match self.missing {
                    Missing::Omit => center.is_nan(),
                    Missing::Propagate => count.missing > 0.0,
                    _ => false,
                };
                if is_lost || count.present < least {
                    *value = MISSING;
                }
            }
        };
        strip.slide(blank_column).map(drop)
    }
}
