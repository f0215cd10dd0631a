//! Works on an *axis*: the coordinates of the cell centers along one dimension of a grid.

/// Returns `count` centers that start at `first` and are a `step` apart.
pub(crate) fn regular(first: f64, step: f64, count: usize) -> Vec<f64> {
    (0..count).map(|index| first + step * index as f64).collect()
}

/// Returns `count` evenly spaced centers from `first` to `last`.
pub(crate) fn spanning(first: f64, last: f64, count: usize) -> Vec<f64> {
    regular(first, (last - first) / (count.max(2) - 1) as f64, count)
}

/// Returns the signed mean distance from one center to the next, or 0 for a single cell.
pub fn mean_step(centers: &[f64]) -> f64 {
    (centers[centers.len() - 1] - centers[0]) / (centers.len().max(2) - 1) as f64
}

/// Brings a difference of longitudes to between -180 and 180 degrees, the short way round.
pub fn turn(degrees: f64) -> f64 {
    degrees - 360.0 * (degrees / 360.0).round()
}

/// Removes the jump of 360 degrees where an axis crosses the date line or Greenwich.
pub(super) fn unwrap_longitudes(centers: &mut [f64]) {
    let has_jump = centers.windows(2).any(|pair| (pair[1] - pair[0]).abs() > 180.0);
    for index in 1..centers.len() {
        centers[index] -= 360.0 * ((centers[index] - centers[index - 1]) / 360.0).round();
    }
    if has_jump && centers[centers.len() - 1].max(centers[0]) >= 360.0 {
        centers.iter_mut().for_each(|center| *center -= 360.0);
    }
}

pub(super) fn is_monotonic(centers: &[f64]) -> bool {
    let step = mean_step(centers);
    step.is_finite() && centers.windows(2).all(|pair| (pair[1] - pair[0]) * step > 0.0)
}

/// Returns the coordinate at a fractional `index`, which may lie beyond the ends.
pub fn coordinate(centers: &[f64], index: f64) -> f64 {
    let low = (index as usize).min(centers.len().saturating_sub(2));
    let step = centers.get(low + 1).map_or(0.0, |next| next - centers[low]);
    centers[low] + step * (index - low as f64)
}

/// Returns the fractional index at a coordinate, as the inverse of [`coordinate`]. The result is
/// not finite for an axis of one cell.
pub fn index(centers: &[f64], coordinate: f64) -> f64 {
    let direction = mean_step(centers);
    let passed = centers.partition_point(|center| (coordinate - center) * direction >= 0.0);
    let low = passed.saturating_sub(1).min(centers.len().saturating_sub(2));
    let step = centers.get(low + 1).map_or(0.0, |next| next - centers[low]);
    low as f64 + (coordinate - centers[low]) / step
}
