//! Statistics of the windows around a few cells, called *points*. No cell beyond the windows is
//! read.
//!
//! - A *layer* is one 2-D field. Its NaN cells are *missing*, or *gaps*, and the others are
//!   *present*.
//! - A *measure* is one statistic in one window.
//! - A *stencil* is a window that is ready to list its cells and weights around any point.
//! - A [`Shape`] here is often a position, `[row, column]`.

use super::Statistic;
use crate::boundary::Boundary;
use crate::error::{Error, Result};
use crate::layer::{Layer, MISSING};
use crate::runtime::Runtime;
use crate::shape::Shape;
use crate::smooth::Missing;
use crate::window::{Stencil, Window, SHARE_SLACK};
use std::ops::Range;

/// The number of points that one job takes.
const JOB_POINTS: usize = 16;

/// One statistic in one window.
#[derive(Clone, Copy)]
pub struct Measure<'a> {
    pub statistic: Statistic,
    pub window: Window<'a>,
    /// Whether a mean uses the window's weights. Otherwise the cells with at least half of the
    /// largest weight count equally, as in a [`super::Focal`].
    pub keeps_weights: bool,
}

/// What is measured around each point of a `grid`. The settings are those of a [`super::Focal`].
pub struct Extraction<'a> {
    pub measures: &'a [Measure<'a>],
    pub grid: Shape,
    pub boundary: [Boundary; 2],
    pub missing: Missing,
    pub min_present: f64,
}

/// The present cells of one window, and whether it has gaps. The buffers are reused from point to
/// point.
#[derive(Default)]
struct Sample {
    values: Vec<f64>,
    weights: Vec<f64>,
    has_gaps: bool,
}

impl Extraction<'_> {
    /// Returns the rows and the columns that the windows of each of some `cells` reach.
    pub fn reaches(&self, runtime: &Runtime, cells: &[Shape]) -> Result<Vec<[Range<usize>; 2]>> {
        let stencils = self.stencils(runtime)?;
        let reach = |&cell: &Shape| {
            runtime.check()?;
            let mut spans = cell.map(|place| place..place + 1);
            let mut widen = |column: usize, rows: Range<usize>, _: Option<&[f64]>| {
                if !rows.is_empty() {
                    for (span, more) in spans.iter_mut().zip([rows, column..column + 1]) {
                        *span = span.start.min(more.start)..span.end.max(more.end);
                    }
                }
            };
            stencils.iter().for_each(|stencil| stencil.visit_cells(cell, &mut widen));
            Ok(spans)
        };
        cells.iter().map(reach).collect()
    }

    /// Writes a value for each of some `cells`, within that for each layer, and within that for
    /// each measure. The `layers` hold a part of the grid that starts at `origin`, and must cover
    /// the cells' [`Extraction::reaches`]. Fails if a window holds an infinite value.
    pub fn apply(
        &self,
        runtime: &Runtime,
        (layers, origin): (&[&dyn Layer], Shape),
        cells: &[Shape],
        out: &mut [f64],
    ) -> Result<()> {
        let stencils = self.stencils(runtime)?;
        let per_cell = layers.len() * stencils.len();
        let cost = 2e3 * out.len() as f64;
        let jobs = cells.chunks(JOB_POINTS).zip(out.chunks_mut(JOB_POINTS * per_cell)).collect();
        let work = |runtime: &Runtime, (cells, out): (&[Shape], &mut [f64])| {
            let mut sample = Sample::default();
            for (place, value) in out.iter_mut().enumerate() {
                runtime.check()?;
                let (cell, measure) = (cells[place / per_cell], place % stencils.len());
                let layer = place % per_cell / stencils.len();
                if let Some(cell) = sample.read(&stencils[measure], cell, layers[layer], origin) {
                    return Err(Error::Infinite { layer, cell });
                }
                let mut center = [0.0];
                layers[layer].read([cell[0] - origin[0], cell[1] - origin[1]], &mut center);
                let least = match self.min_present > 0.0 {
                    true => {
                        (self.min_present - SHARE_SLACK)
                            * stencils[measure].total_weight(runtime, cell[1])?
                    }
                    false => 0.0,
                };
                *value = match self.is_defined(&sample, center[0], least) {
                    true => sample.statistic(self.measures[measure].statistic),
                    false => MISSING,
                };
            }
            Ok(())
        };
        runtime.map(jobs, cost, work).map(drop)
    }

    /// Returns the stencil of each measure.
    fn stencils(&self, runtime: &Runtime) -> Result<Vec<Stencil>> {
        let stencil = |measure: &Measure| {
            Stencil::new(runtime, measure.window, measure.keeps_weights, self.grid, self.boundary)
        };
        self.measures.iter().map(stencil).collect()
    }

    /// Returns whether a window has a result. Its `sample` must have some value and at least the
    /// weight `least`, and the setting `missing` must allow for its gaps and the value at its
    /// `center`.
    fn is_defined(&self, sample: &Sample, center: f64, least: f64) -> bool {
        let is_lost = match self.missing {
            Missing::Omit => center.is_nan(),
            Missing::Propagate => sample.has_gaps,
            _ => false,
        };
        let is_sparse = self.min_present > 0.0 && sample.weights.iter().sum::<f64>() < least;
        !(is_lost || sample.values.is_empty() || is_sparse)
    }
}

impl Sample {
    /// Replaces the sample by the values around a `cell`, from a `layer` that starts at `origin` of
    /// the grid. Returns the position of an infinite value, if there is any.
    fn read(
        &mut self,
        stencil: &Stencil,
        cell: Shape,
        layer: &dyn Layer,
        origin: Shape,
    ) -> Option<Shape> {
        self.values.clear();
        self.weights.clear();
        self.has_gaps = false;
        let (mut line, mut infinite) = (Vec::new(), None);
        stencil.visit(cell, &mut |column, rows, weights| {
            if rows.is_empty() {
                return;
            }
            line.resize(rows.len(), 0.0);
            let values = layer.stretch([rows.start - origin[0], column - origin[1]], &mut line);
            for (index, &value) in values.iter().enumerate() {
                let weight = weights.map_or(1.0, |weights| weights[index]);
                if weight > 0.0 && value.is_finite() {
                    self.values.push(value);
                    self.weights.push(weight);
                } else if weight > 0.0 && value.is_nan() {
                    self.has_gaps = true;
                } else if weight > 0.0 {
                    infinite = Some([rows.start + index, column]);
                }
            }
        });
        infinite
    }

    /// Returns a `statistic` of the values, of which there must be some. The values may be
    /// reordered.
    fn statistic(&mut self, statistic: Statistic) -> f64 {
        let count = self.values.len();
        match statistic {
            Statistic::Sum => self.values.iter().sum(),
            Statistic::Mean => self.mean(),
            Statistic::Min => self.values.iter().copied().fold(f64::INFINITY, f64::min),
            Statistic::Max => self.values.iter().copied().fold(f64::NEG_INFINITY, f64::max),
            Statistic::Sd if count == 1 => MISSING,
            Statistic::Sd => {
                let mean = self.mean();
                let squares: f64 = self.values.iter().map(|value| (value - mean).powi(2)).sum();
                (squares / (count - 1) as f64).sqrt()
            }
            Statistic::Quantile(probability) => {
                let place = probability * (count - 1) as f64;
                let (_, &mut low, above) =
                    self.values.select_nth_unstable_by(place as usize, f64::total_cmp);
                let high = above.iter().copied().reduce(f64::min).unwrap_or(low);
                low + place.fract() * (high - low)
            }
            Statistic::Majority => {
                self.values.sort_unstable_by(f64::total_cmp);
                // `max_by_key` keeps the last of a tie, which in reverse is the lowest value.
                self.values
                    .chunk_by(f64::eq)
                    .rev()
                    .max_by_key(|repeats| repeats.len())
                    .expect("a value")[0]
            }
        }
    }

    /// Returns the weighted mean. The mean of equal values is exactly their value.
    fn mean(&self) -> f64 {
        let first = self.values[0];
        let (mut total, mut weight_total) = (0.0, 0.0);
        for (value, weight) in self.values.iter().zip(&self.weights) {
            total += weight * value;
            weight_total += weight;
        }
        let is_constant = self.values.iter().all(|&value| value == first);
        if is_constant {
            first
        } else {
            total / weight_total
        }
    }
}
