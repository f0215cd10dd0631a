//! Marks events at thresholds that differ from cell to cell.

use super::bits::Bits;
use super::marking::{mark_one, present_in, Rule};
use crate::error::Result;
use crate::layer::Layer;
use crate::runtime::Runtime;
use crate::shape::Shape;
use std::ops::Range;

/// The number of cells that are copied at a time from a layer that cannot be read in place.
const STRETCH: usize = 256;

/// The thresholds of the observation or of the forecast, with a layer for each threshold. All the
/// layers must lack the same cells.
#[derive(Clone, Copy)]
pub struct CellThresholds<'a> {
    pub layers: &'a [&'a dyn Layer],
    /// A value that is within this share of its threshold counts as equal to it.
    pub slack: f64,
}

impl<'a> CellThresholds<'a> {
    /// Returns the cells that have thresholds, or `None` if all do.
    pub(crate) fn present(self, runtime: &Runtime) -> Result<Option<Bits>> {
        present_in(runtime, &self.layers[..1])
    }

    /// Returns the events of a `field` at each of the `chosen` thresholds.
    pub(crate) fn mark(
        self,
        runtime: &Runtime,
        field: &dyn Layer,
        rule: Rule,
        chosen: Range<usize>,
    ) -> Result<Vec<Bits>> {
        let mark = |index: usize| {
            let excess = self.excess(field, rule, index);
            let Some((field, thresholds)) = field.transpose().zip(excess.thresholds.transpose())
            else {
                return mark_one(runtime, &excess, rule, 0.0);
            };
            // Bits are far quicker to transpose than values.
            mark_one(runtime, &Excess { field, thresholds, ..excess }, rule, 0.0)?.transposed()
        };
        chosen.map(mark).collect()
    }

    /// Returns the layer that meets `rule` at 0 wherever a `field` meets it at one threshold.
    pub(crate) fn excess(self, field: &'a dyn Layer, rule: Rule, index: usize) -> Excess<'a> {
        Excess { field, thresholds: self.layers[index], lift: rule.tolerant(1.0, self.slack) - 1.0 }
    }
}

/// A layer that is a field minus its thresholds. The difference of two doubles always has the right
/// sign, so comparing it with 0 is exact.
pub(crate) struct Excess<'a> {
    field: &'a dyn Layer,
    thresholds: &'a dyn Layer,
    /// Each threshold is raised by this share of its magnitude.
    lift: f64,
}

impl Layer for Excess<'_> {
    fn extent(&self) -> Shape {
        self.field.extent()
    }

    fn read(&self, [row, column]: [usize; 2], out: &mut [f64]) {
        let excess = |value: f64, threshold: f64| value - (threshold + self.lift * threshold.abs());
        let mut buffers = [[0.0; STRETCH]; 2];
        for (first, out) in (row..).step_by(STRETCH).zip(out.chunks_mut(STRETCH)) {
            let [for_values, for_thresholds] = &mut buffers;
            let values = self.field.stretch([first, column], &mut for_values[..out.len()]);
            let thresholds =
                self.thresholds.stretch([first, column], &mut for_thresholds[..out.len()]);
            for ((out, &value), &threshold) in out.iter_mut().zip(values).zip(thresholds) {
                *out = excess(value, threshold);
            }
        }
    }
}
