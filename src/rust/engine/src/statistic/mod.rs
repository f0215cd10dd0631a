//! A statistic of the present cells in the window around each cell.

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

/// Each is what R's function of that name computes, if there is one.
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
    /// A window ends at the grid's edge, unless that is periodic.
    pub boundary: [Boundary; 2],
    pub missing: Missing,
    /// A window with a smaller share of present cells gives a missing one.
    pub min_present: f64,
}

/// Some consecutive columns of a result.
struct Strip<'a> {
    runtime: &'a Runtime,
    layer: &'a dyn Layer,
    footprint: &'a Footprint,
    columns: Range<usize>,
}

/// The columns of a strip, which are at least `fewest`. A box slides across whole blocks.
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
            (0..).step_by(width).zip(plane.chunks_mut(width * rows)).map(move |own| (layer, own))
        });
        let work = |runtime: &Runtime, (layer, (first, out)): (_, (usize, &mut [f64]))| {
            let columns = first..first + out.len() / rows;
            self.fill(&Strip { runtime, layer, footprint, columns }, out)
        };
        runtime.map(jobs.collect(), cost, work).map(drop)
    }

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
        // A box or a cap holds its own center, so it is empty only among gaps.
        if has_gaps
            || self.min_present > 0.0
            || matches!(strip.footprint, Footprint::Segments { .. })
        {
            self.blank(strip, out)?;
        }
        Ok(())
    }

    /// Makes missing the cells whose windows have too few present ones.
    fn blank(&self, strip: &Strip, out: &mut [f64]) -> Result<()> {
        let rows = strip.layer.extent()[0];
        let mut own = vec![0.0; rows];
        let each = |column: usize, counts: &[Count]| {
            let least = strip.footprint.least_cells(column, self.min_present);
            let out = &mut out[(column - strip.columns.start) * rows..][..rows];
            let own = strip.layer.stretch([0, column], &mut own);
            for ((value, count), own) in out.iter_mut().zip(counts).zip(own) {
                let is_lost = match self.missing {
                    Missing::Omit => own.is_nan(),
                    Missing::Propagate => count.missing > 0.0,
                    _ => false,
                };
                if is_lost || count.present < least {
                    *value = MISSING;
                }
            }
        };
        strip.slide(each).map(drop)
    }
}
