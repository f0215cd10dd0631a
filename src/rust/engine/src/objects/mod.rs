//! Objects are sets of cells, such as the areas of rain above a threshold.
//!
//! An [`Object`] is stored as its *segments*, which are consecutive cells of a column, so the cost
//! of measuring it follows its size and not the grid's. *Storage order* is column by column, and
//! down each column.
//!
//! - `label` finds the connected objects of a field.
//! - `moments` measures one object.
//! - `distance` maps the distance to an object.
//! - `compare` measures a pair of objects by those distances.

mod compare;
mod distance;
mod label;
mod moments;

pub use compare::{centered_delta, delta, Delta, Separation};
pub use distance::distances;
pub use label::find_objects;
pub(crate) use label::{connect, push_segments};
pub use moments::Moments;

use crate::shape::Shape;
use std::ops::Range;

/// Some consecutive cells of one column.
#[derive(Clone, Debug, PartialEq)]
pub struct Segment {
    pub column: usize,
    pub rows: Range<usize>,
}

/// A set of cells. Its segments are in storage order, and neither overlap nor touch within a
/// column.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Object {
    pub segments: Vec<Segment>,
}

/// The rows and the columns of a rectangle of cells.
type Frame = [Range<usize>; 2];

impl Object {
    /// Makes the object of the cells that are in any of some `parts`.
    pub fn union<'a>(parts: impl IntoIterator<Item = &'a Object>) -> Self {
        let mut sorted: Vec<_> = parts.into_iter().flat_map(|part| &part.segments).collect();
        sorted.sort_by_key(|segment| (segment.column, segment.rows.start));
        let mut segments: Vec<Segment> = Vec::new();
        for segment in sorted {
            match segments.last_mut() {
                Some(last)
                    if last.column == segment.column && segment.rows.start <= last.rows.end =>
                {
                    last.rows.end = last.rows.end.max(segment.rows.end);
                }
                _ => segments.push(segment.clone()),
            }
        }
        Self { segments }
    }

    /// Counts the cells.
    pub fn area(&self) -> usize {
        self.segments.iter().map(|segment| segment.rows.len()).sum()
    }

    /// Counts the cells that an `other` object has too.
    pub fn shared_area(&self, other: &Self) -> usize {
        let (mut ours, mut theirs) =
            (self.segments.iter().peekable(), other.segments.iter().peekable());
        let mut shared = 0;
        while let (Some(first), Some(second)) = (ours.peek(), theirs.peek()) {
            if first.column == second.column {
                let start = first.rows.start.max(second.rows.start);
                shared += first.rows.end.min(second.rows.end).saturating_sub(start);
            }
            // The segment that ends first can overlap no later segment of the other object.
            if (first.column, first.rows.end) < (second.column, second.rows.end) {
                ours.next();
            } else {
                theirs.next();
            }
        }
        shared
    }

    /// Lists the row and the column of each cell, in storage order.
    pub fn cells(&self) -> impl Iterator<Item = [usize; 2]> + '_ {
        self.segments
            .iter()
            .flat_map(|segment| segment.rows.clone().map(|row| [row, segment.column]))
    }

    /// Lists, in storage order, the cells on both sides of the object's edge: each cell that
    /// differs from one of its four neighbors. On the border of a grid of this `shape`, the
    /// object's cells are listed instead.
    pub fn outline(&self, shape: Shape) -> Vec<[usize; 2]> {
        let is_inside = |[row, column]: [usize; 2]| {
            let next = self
                .segments
                .partition_point(|segment| (segment.column, segment.rows.end) <= (column, row));
            self.segments
                .get(next)
                .is_some_and(|segment| segment.column == column && segment.rows.contains(&row))
        };
        let is_on_border =
            |cell: [usize; 2]| (0..2).any(|axis| cell[axis] == 0 || cell[axis] + 1 == shape[axis]);
        let mut outline = Vec::new();
        for cell @ [row, column] in self.cells() {
            let neighbors = [
                (row > 0).then(|| [row - 1, column]),
                (row + 1 < shape[0]).then(|| [row + 1, column]),
                (column > 0).then(|| [row, column - 1]),
                (column + 1 < shape[1]).then(|| [row, column + 1]),
            ];
            let mut is_on_edge = is_on_border(cell);
            for outside in neighbors.into_iter().flatten().filter(|&other| !is_inside(other)) {
                is_on_edge = true;
                outline.extend((!is_on_border(outside)).then_some(outside));
            }
            outline.extend(is_on_edge.then_some(cell));
        }
        outline.sort_unstable_by_key(|&[row, column]| (column, row));
        outline.dedup();
        outline
    }
}

/// Finds the smallest rectangle that holds two objects, at least one of which has a cell.
fn joint_frame(first: &Object, second: &Object) -> Frame {
    let (mut starts, mut ends) = ([usize::MAX; 2], [0; 2]);
    for segment in first.segments.iter().chain(&second.segments) {
        starts = [starts[0].min(segment.rows.start), starts[1].min(segment.column)];
        ends = [ends[0].max(segment.rows.end), ends[1].max(segment.column + 1)];
    }
    [starts[0]..ends[0], starts[1]..ends[1]]
}
