//! The weights of a disk or an ellipse, in which a cell on the rim counts by the part that is
//! inside.

use crate::error::{Error, Result};
use crate::runtime::Runtime;
use ndarray::{Array2, ShapeBuilder};
use std::f64::consts::PI;

/// Returns the exact area of an ellipse inside each cell, scaled to sum to 1. The `radii` are in
/// cells, down a column and across the columns.
///
/// ```
/// use smoothier_engine::runtime::{Instructions, Runtime};
///
/// let runtime = Runtime::new(1, Instructions::best(), None);
/// let weights = smoothier_engine::window::disk_weights(&runtime, [1.5; 2]).unwrap();
/// assert_eq!(weights.dim(), (3, 3));
/// assert!((weights.sum() - 1.0).abs() < 1e-15);
/// ```
pub fn disk_weights(runtime: &Runtime, radii: [f64; 2]) -> Result<Array2<f64>> {
    let reach = radii.map(|radius| (radius - 0.5).ceil().max(0.0) as usize);
    if reach == [0, 0] {
        return Ok(Array2::ones((1, 1)));
    }
    let [rows, columns] = reach.map(|reach| 2 * reach + 1);
    let mut weights =
        bytemuck::try_zeroed_vec(rows * columns).or(Err(Error::OutOfMemory(8 * rows * columns)))?;
    for (b, column) in weights.chunks_mut(rows).enumerate() {
        runtime.check()?;
        let across = b.abs_diff(reach[1]);
        for down in 0..=reach[0] {
            // Each cell of a circle is taken in one octant, so the symmetry is exact.
            let cell = match radii[0] == radii[1] {
                true => [down.min(across), down.max(across)],
                false => [down, across],
            };
            let area = cell_area(radii, cell.map(|place| place as f64));
            column[reach[0] - down] = area / (PI * radii[0] * radii[1]);
            column[reach[0] + down] = column[reach[0] - down];
        }
    }
    Ok(Array2::from_shape_vec((rows, columns).f(), weights).expect("the cells fill the shape"))
}

/// Returns the area of an ellipse inside the unit cell that is centered on `(x, y)`. The ellipse is
/// centered on the origin, and neither `x` nor `y` is negative.
fn cell_area([radius, other_radius]: [f64; 2], [x, y]: [f64; 2]) -> f64 {
    // Stretching the second axis by this factor makes the ellipse a circle.
    let stretch = radius / other_radius;
    if (x + 0.5).powi(2) + ((y + 0.5) * stretch).powi(2) <= radius * radius {
        return 1.0;
    }
    // A cell on an axis is two mirrored halves.
    let halves = |center: f64| if center == 0.0 { 2.0 } else { 1.0 };
    let span = |center: f64| [(center - 0.5).max(0.0), center + 0.5];
    let area = rectangle_area(radius, span(x), span(y).map(|edge| edge * stretch));
    halves(x) * halves(y) * area / stretch
}

/// Returns the area of a disk around the origin inside a rectangle of the first quadrant. The area
/// is built from pieces no larger than the rectangle, so a large radius costs no accuracy.
fn rectangle_area(radius: f64, [left, right]: [f64; 2], [bottom, top]: [f64; 2]) -> f64 {
    if left * left + bottom * bottom >= radius * radius {
        return 0.0;
    }
    let arc = |along: f64| ((radius - along) * (radius + along)).max(0.0).sqrt();
    // The circle enters the rectangle at `(enter, high)`, and leaves it at `(leave, low)`.
    let (enter, leave) = (arc(top).clamp(left, right), arc(bottom).clamp(left, right));
    let (high, low) = (arc(enter).clamp(bottom, top), arc(leave).clamp(bottom, top));
    let angle = 2.0 * ((leave - enter).hypot(high - low) / (2.0 * radius)).asin();
    let above_chord = 0.5 * radius * radius * (angle - angle.sin());
    let trapezoid = (leave - enter) * (0.5 * (high + low) - bottom);
    // The pieces are the strip left of the entry, the trapezoid under the chord, and the sliver
    // between the chord and the circle.
    (enter - left) * (top - bottom) + trapezoid + above_chord
}
