use crate::runtime::try_filled;
use crate::Result;
use ndarray::{Array2, ShapeBuilder};

/// The exact area of a disk inside each cell, scaled to sum to 1.
///
/// ```
/// let weights = smoothier_engine::disk_weights(1.5).unwrap();
/// assert_eq!(weights.dim(), (3, 3));
/// assert!((weights[[1, 1]] - 1.0 / (2.25 * std::f64::consts::PI)).abs() < 1e-15);
/// ```
pub fn disk_weights(radius: f64) -> Result<Array2<f64>> {
    let reach = (radius - 0.5).ceil().max(0.0) as usize;
    let side = 2 * reach + 1;
    let mut weights = Array2::from_shape_vec((side, side).f(), try_filled(side * side, 1.0)?)
        .expect("the cells fill the square");
    if reach == 0 {
        return Ok(weights);
    }
    // One octant is mirrored, so the symmetry is exact.
    for far in 0..=reach {
        for near in 0..=far {
            let area = cell_area(radius, near as f64, far as f64);
            for a in [reach - near, reach + near] {
                for b in [reach - far, reach + far] {
                    weights[[a, b]] = area;
                    weights[[b, a]] = area;
                }
            }
        }
    }
    let total: f64 = weights.columns().into_iter().map(|column| column.sum()).sum();
    Ok(weights / total)
}

/// The area of the disk inside the unit cell centered on `(x, y)`, for `0 <= x <= y`.
fn cell_area(radius: f64, x: f64, y: f64) -> f64 {
    if (x + 0.5).hypot(y + 0.5) <= radius {
        return 1.0;
    }
    // A cell on an axis is two mirrored halves.
    let halves = |center: f64| if center == 0.0 { 2.0 } else { 1.0 };
    let span = |center: f64| [(center - 0.5).max(0.0), center + 0.5];
    halves(x) * halves(y) * rectangle_area(radius, span(x), span(y))
}

/// The area of the disk inside a rectangle of the first quadrant. It is built from pieces no
/// larger than the rectangle, so a large radius costs no accuracy.
fn rectangle_area(radius: f64, [left, right]: [f64; 2], [bottom, top]: [f64; 2]) -> f64 {
    if left.hypot(bottom) >= radius {
        return 0.0;
    }
    let arc = |along: f64| ((radius - along) * (radius + along)).max(0.0).sqrt();
    let (enter, leave) = (arc(top).clamp(left, right), arc(bottom).clamp(left, right));
    let (high, low) = (arc(enter).clamp(bottom, top), arc(leave).clamp(bottom, top));
    let angle = 2.0 * ((leave - enter).hypot(high - low) / (2.0 * radius)).asin();
    let segment = 0.5 * radius * radius * (angle - angle.sin());
    let trapezoid = (leave - enter) * (0.5 * (high + low) - bottom);
    (enter - left) * (top - bottom) + trapezoid + segment
}
