//! Measures the position and the mass of one object, which is a set of cells that is stored as
//! *segments*: consecutive cells of a column.

use super::{Object, Segment};
use crate::layer::Layer;
use crate::shape::Shape;

/// The sums of a field's values over an object. A missing value adds nothing.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Moments {
    /// The sum of the values.
    pub mass: f64,
    /// The largest value.
    pub peak: f64,
    /// The sums of each value times its row, and times its column. Both count from zero.
    pub torque: [f64; 2],
}

impl Moments {
    /// The moments of no cells.
    pub const NONE: Self = Self { mass: 0.0, peak: f64::NEG_INFINITY, torque: [0.0; 2] };

    /// Adds the `values` of the cells from `[row, column]` downwards.
    fn add(&mut self, [row, column]: [usize; 2], values: &[f64]) {
        let (mut mass, mut row_torque, mut peak) = (0.0, 0.0, self.peak);
        for (offset, &value) in values.iter().enumerate().filter(|(_, value)| !value.is_nan()) {
            mass += value;
            row_torque += value * f64::from((row + offset) as u32);
            peak = if value > peak { value } else { peak };
        }
        self.peak = peak;
        self.mass += mass;
        self.torque[0] += row_torque;
        self.torque[1] += mass * column as f64;
    }
}

impl Object {
    /// Sums the values that a `layer` has in this object.
    pub fn moments(&self, layer: &dyn Layer) -> Moments {
        let mut moments = Moments::NONE;
        self.visit_values(layer, |start, values| moments.add(start, values));
        moments
    }

    /// Calls `visit` with the first cell of each segment, and the values that a `layer` has in that
    /// segment.
    pub(crate) fn visit_values(&self, layer: &dyn Layer, mut visit: impl FnMut(Shape, &[f64])) {
        let mut buffer = Vec::new();
        for segments in self.segments.chunk_by(|first, second| first.column == second.column) {
            let (top, bottom) = (segments[0].rows.start, segments[segments.len() - 1].rows.end);
            buffer.resize(buffer.len().max(bottom - top), 0.0);
            let values = layer.stretch([top, segments[0].column], &mut buffer[..bottom - top]);
            for Segment { column, rows } in segments {
                visit([rows.start, *column], &values[rows.start - top..rows.end - top]);
            }
        }
    }

    /// Finds the mean row and the mean column of the cells. Both count from one, as in R.
    pub fn centroid(&self) -> [f64; 2] {
        let mut totals = [0; 2];
        for segment in &self.segments {
            totals[0] += segment.rows.len() * (segment.rows.start + segment.rows.end + 1) / 2;
            totals[1] += segment.rows.len() * (segment.column + 1);
        }
        let area = self.area() as f64;
        totals.map(|total| total as f64 / area)
    }
}
