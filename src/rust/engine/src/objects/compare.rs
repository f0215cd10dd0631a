//! Measures how far apart two objects are.
//!
//! An *object* is a set of cells, stored as *segments*: consecutive cells of a column. A *distance
//! map* has the distance to an object from each cell of a *frame*, which is a rectangle of the
//! grid.

use super::distance::{lesser, DistanceMap};
use super::{joint_frame, Object, Segment};
use crate::error::Result;
use crate::runtime::Runtime;
use crate::shape::Shape;

/// A summary of the distances from the cells of one object to another object.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Separation {
    pub least: f64,
    pub greatest: f64,
    pub mean: f64,
    pub mean_square: f64,
    /// The distance of the rank that [`Separation::new`] was given, or NaN if the object has too
    /// few cells.
    pub partial: f64,
    /// The sum of `1 / (1 + alpha * distance^2)`, from which Pratt's figure of merit follows.
    pub merit: f64,
}

impl Separation {
    /// Summarizes some `distances`. A `rank` from 1 up counts from the greatest distance, and one
    /// below 1 is the probability of a quantile.
    pub fn new(mut distances: Vec<f64>, rank: f64, alpha: f64) -> Self {
        let count = distances.len();
        let mut summary = Self { least: f64::INFINITY, ..Self::default() };
        for &distance in &distances {
            summary.least = summary.least.min(distance);
            summary.greatest = summary.greatest.max(distance);
            summary.mean += distance;
            summary.mean_square += distance * distance;
            summary.merit += 1.0 / (1.0 + alpha * distance * distance);
        }
        summary.mean /= count as f64;
        summary.mean_square /= count as f64;
        let mut nth = |place: usize| *distances.select_nth_unstable_by(place, f64::total_cmp).1;
        summary.partial = if rank > count as f64 {
            f64::NAN
        } else if rank >= 1.0 {
            nth(count - rank as usize)
        } else {
            let place = rank * (count - 1) as f64;
            let (low, high) = (nth(place as usize), nth(place.ceil() as usize));
            low + place.fract() * (high - low)
        };
        summary
    }
}

/// The parameters of Baddeley's delta.
#[derive(Clone, Copy)]
pub struct Delta {
    /// The power of the mean. An infinite power takes the maximum.
    pub power: f64,
    /// The value at which distances are cut off.
    pub cutoff: f64,
}

/// Finds Baddeley's delta of two objects on a grid of this `shape`: the power mean, over all cells,
/// of the difference between the distances to the one and to the other.
pub fn delta(runtime: &Runtime, pair: [&Object; 2], shape: Shape, options: Delta) -> Result<f64> {
    let Delta { power, cutoff } = options;
    // Beyond the cutoff from both objects, the two distances are equal.
    let (tight, margin) = (joint_frame(pair[0], pair[1]), cutoff.ceil() as usize);
    let frame = [0, 1].map(|axis| {
        let end = tight[axis].end.saturating_add(margin).min(shape[axis]);
        tight[axis].start.saturating_sub(margin)..end
    });
    let first = DistanceMap::new(runtime, pair[0], frame.clone())?;
    let second = DistanceMap::new(runtime, pair[1], frame.clone())?;

    // Each row has a separate total, so that the loops over a column can use vectors.
    let mut totals = vec![0.0; frame[0].len()];
    // A high power would overflow, so the differences are measured against the largest.
    let mut unit = 1.0;
    vectorized!(runtime.instructions, |_| {
        let maps = [&first, &second];
        if power == 2.0 {
            return fold_rows(maps, &frame[1], cutoff, &mut totals, |sum, gap| sum + gap * gap);
        }
        fold_rows(maps, &frame[1], cutoff, &mut totals, f64::max);
        unit = totals.iter().copied().fold(0.0, f64::max);
        if power.is_finite() && unit > 0.0 {
            totals.fill(0.0);
            fold_rows(maps, &frame[1], cutoff, &mut totals, |sum, gap| {
                sum + (gap / unit).powf(power)
            });
        }
    });
    // With an infinite power, the root below is 1, which leaves the largest difference.
    let mean = totals.iter().sum::<f64>() / (shape[0] * shape[1]) as f64;
    Ok(unit * mean.powf(power.recip()))
}

/// Lets `fold` combine each row's total with the gap between two `maps` in each of some `columns`.
#[inline(always)]
fn fold_rows(
    maps: [&DistanceMap; 2],
    columns: &std::ops::Range<usize>,
    cutoff: f64,
    totals: &mut [f64],
    fold: impl Fn(f64, f64) -> f64,
) {
    for column in columns.clone() {
        let distances = maps[0].column(column).iter().zip(maps[1].column(column));
        for (total, (&first, &second)) in totals.iter_mut().zip(distances) {
            *total = fold(*total, (lesser(first, cutoff) - lesser(second, cutoff)).abs());
        }
    }
}

/// Finds Baddeley's delta after moving the centroid of the two objects to the middle of a square
/// grid with an odd `side`, so that the result does not depend on where the pair lies. Cells that
/// leave that grid are dropped, and the result is NaN if an object loses all its cells.
pub fn centered_delta(
    runtime: &Runtime,
    pair: [&Object; 2],
    side: usize,
    options: Delta,
) -> Result<f64> {
    let shifts = Object::union(pair).centroid().map(|center| (side + 1) as f64 / 2.0 - center);
    let moved = pair.map(|object| shifted(object, shifts, side));
    if moved.iter().any(|object| object.segments.is_empty()) {
        return Ok(f64::NAN);
    }
    delta(runtime, moved.each_ref(), [side; 2], options)
}

/// Moves an `object` by the whole parts of some `shifts`, onto a square grid with this `side`.
fn shifted(object: &Object, shifts: [f64; 2], side: usize) -> Object {
    // SpatialVx drops a position beyond the last before it rounds down, so a fractional shift
    // leaves the last row or column empty.
    let ends = shifts.map(|shift| (side - usize::from(shift.fract() != 0.0)) as isize);
    let place = |position: usize, axis: usize| position as isize + shifts[axis].floor() as isize;
    let move_segment = |segment: &Segment| {
        let column = place(segment.column, 1);
        let [start, end] =
            [segment.rows.start, segment.rows.end].map(|row| place(row, 0).clamp(0, ends[0]));
        let is_kept = (0..ends[1]).contains(&column) && start < end;
        is_kept.then_some(Segment { column: column as usize, rows: start as usize..end as usize })
    };
    Object { segments: object.segments.iter().filter_map(move_segment).collect() }
}
