//! Finds the distance from a cell to the nearest cell of an object.
//!
//! An *object* is a set of cells, stored as *segments*: consecutive cells of a column. They are in
//! *storage order*, which is column by column, and down each column. A *frame* is a rectangle of
//! cells.
//!
//! Distances are chamfer distances, as in spatstat: the length of the shortest path whose steps are
//! straight or diagonal. A cell 5 rows and 2 columns away is at 3 + 2 sqrt(2).

use super::{joint_frame, Frame, Object};
use crate::error::Result;
use crate::runtime::{Runtime, Scratch};
use std::f64::consts::SQRT_2;
use std::ops::Range;

/// The cost of measuring one cell against one segment, as a share of the cost of mapping one cell.
const DIRECT_COST: f64 = 0.5;

/// Finds the distance to the `target` from each cell of the `source`, in storage order.
pub fn distances(runtime: &Runtime, source: &Object, target: &Object) -> Result<Vec<f64>> {
    let frame = joint_frame(source, target);
    let direct_cost = DIRECT_COST * source.area() as f64 * target.segments.len() as f64;
    if direct_cost < (frame[0].len() * frame[1].len()) as f64 {
        return Ok(vectorized!(runtime.instructions, |_| direct_distances(source, target)));
    }
    let map = DistanceMap::new(runtime, target, frame)?;
    Ok(source.cells().map(|cell| map.at(cell)).collect())
}

/// Measures each cell of the `source` against each segment of the `target`, which suits objects
/// that are small or far apart.
#[inline(always)]
fn direct_distances(source: &Object, target: &Object) -> Vec<f64> {
    let (rows, columns): (Vec<_>, Vec<_>) =
        source.cells().map(|[row, column]| (row as f64, column as f64)).unzip();
    let mut nearest = vec![f64::INFINITY; rows.len()];
    for segment in &target.segments {
        let (top, bottom) = (segment.rows.start as f64, (segment.rows.end - 1) as f64);
        for ((nearest, row), column) in nearest.iter_mut().zip(&rows).zip(&columns) {
            let down = greater(greater(top - row, row - bottom), 0.0);
            let across = (column - segment.column as f64).abs();
            let distance = greater(down, across) + (SQRT_2 - 1.0) * lesser(down, across);
            *nearest = lesser(*nearest, distance);
        }
    }
    nearest
}

/// The distance to an object from each cell of a rectangle that holds the object.
pub(super) struct DistanceMap {
    frame: Frame,
    /// The columns of the frame. Each has an infinite cell before and after its rows.
    padded: Scratch<f64>,
}

impl DistanceMap {
    /// Maps the distance to an `object` over a `frame` that holds it.
    ///
    /// The steps of a shortest path can be taken in any order. If its vertical steps come first,
    /// each later step leads to the next column, and so a whole column can be updated at once.
    pub fn new(runtime: &Runtime, object: &Object, frame: Frame) -> Result<Self> {
        let stride = frame[0].len() + 2;
        let mut padded = Scratch::stale(stride * frame[1].len())?;
        let cells = &mut *padded;
        vectorized!(runtime.instructions, |_| {
            let mut segments = object.segments.as_slice();
            for (index, column) in frame[1].clone().enumerate() {
                // 1. Start each column with the vertical distances to the segments in that column.
                let (before, rest) = cells.split_at_mut(index * stride);
                let line = &mut rest[..stride];
                line.fill(f64::INFINITY);
                let count = segments.iter().take_while(|segment| segment.column == column).count();
                let spans = segments[..count].iter().map(|segment| {
                    segment.rows.start - frame[0].start..segment.rows.end - frame[0].start
                });
                vertical_distances(spans, &mut line[1..stride - 1]);
                segments = &segments[count..];

                // 2. Extend the paths that come from the left.
                if index > 0 {
                    step_from(&before[before.len() - stride..], line);
                }
            }
            // 3. Extend the paths that come from the right.
            for index in (1..frame[1].len()).rev() {
                let (before, rest) = cells.split_at_mut(index * stride);
                step_from(&rest[..stride], &mut before[(index - 1) * stride..]);
            }
        });
        Ok(Self { frame, padded })
    }

    /// Returns the distances in one `column` of the frame.
    #[inline(always)]
    pub fn column(&self, column: usize) -> &[f64] {
        let rows = self.frame[0].len();
        &self.padded[(column - self.frame[1].start) * (rows + 2) + 1..][..rows]
    }

    fn at(&self, [row, column]: [usize; 2]) -> f64 {
        self.column(column)[row - self.frame[0].start]
    }
}

/// Writes the distance from each cell of a `line` to the nearest of some ascending `spans` of rows.
#[inline(always)]
fn vertical_distances(spans: impl Iterator<Item = Range<usize>>, line: &mut [f64]) {
    let (mut spans, mut first) = (spans.peekable(), 0);
    while let Some(span) = spans.next() {
        // A span is the nearest one until halfway to the next.
        let end = spans.peek().map_or(line.len(), |next| (span.end + next.start) / 2);
        let (top, bottom) = (span.start as i32, span.end as i32 - 1);
        for (row, distance) in (first as i32..).zip(&mut line[first..end]) {
            *distance = f64::from((top - row).max(row - bottom).max(0));
        }
        first = end;
    }
}

/// Lowers the distances of a padded `line` by the paths through the `neighbor` column.
#[inline(always)]
fn step_from(neighbor: &[f64], line: &mut [f64]) {
    let rows = line.len() - 2;
    let (above, beside, below) = (&neighbor[..rows], &neighbor[1..=rows], &neighbor[2..rows + 2]);
    for (row, distance) in line[1..=rows].iter_mut().enumerate() {
        let diagonal = lesser(above[row], below[row]) + SQRT_2;
        *distance = lesser(*distance, lesser(beside[row] + 1.0, diagonal));
    }
}

/// Returns the lesser of two numbers. Unlike `f64::min`, this function makes no allowance for NaN,
/// and so is one instruction.
#[inline(always)]
pub(super) fn lesser(first: f64, second: f64) -> f64 {
    if first < second {
        first
    } else {
        second
    }
}

#[inline(always)]
fn greater(first: f64, second: f64) -> f64 {
    -lesser(-first, -second)
}
