//! Finds the connected objects of a field.
//!
//! The cells of each column are first cut into *segments* of consecutive cells, and the segments
//! that touch are then joined. *Storage order* is column by column, and down each column.

use super::{Object, Segment};
use crate::error::Result;
use crate::layer::Layer;
use crate::runtime::{try_filled, Runtime};

/// Finds the sets of cells that are connected over their eight neighbors, among the cells of a
/// `layer` whose value `is_on`. The objects come in the storage order of their first cells.
///
/// ```
/// use ndarray::{ArrayView2, ShapeBuilder};
/// use smoothier_engine::objects::find_objects;
/// use smoothier_engine::runtime::{Instructions, Runtime};
///
/// let cells = [1.0, 0.0, 0.0, 0.0, /* second column */ 0.0, 2.0, 0.0, 3.0];
/// let field = ArrayView2::from_shape((4, 2).f(), &cells).unwrap();
/// let runtime = Runtime::new(1, Instructions::best(), None);
/// let objects = find_objects(&runtime, &field, |value| value > 0.0).unwrap();
/// assert_eq!(objects.iter().map(|object| object.area()).collect::<Vec<_>>(), [2, 1]);
/// ```
pub fn find_objects(
    runtime: &Runtime,
    layer: &dyn Layer,
    is_on: impl Fn(f64) -> bool,
) -> Result<Vec<Object>> {
    let [rows, columns] = layer.extent();
    let (mut buffer, mut segments) = (try_filled(rows, 0.0)?, Vec::new());
    for column in 0..columns {
        runtime.check()?;
        let values = layer.stretch([0, column], &mut buffer);
        let to_word = |values: &[f64]| {
            (0..).zip(values).fold(0, |word, (row, &value)| word | u32::from(is_on(value)) << row)
        };
        push_segments(values.chunks(32).map(to_word), column, &mut segments);
    }
    Ok(connect(segments))
}

/// Appends the segments of one `column`, whose cells are the bits of some `words`, from the lowest
/// bit up.
pub(crate) fn push_segments(
    words: impl Iterator<Item = u32>,
    column: usize,
    segments: &mut Vec<Segment>,
) {
    let mut open_start = None;
    // One more word of zeros ends a segment that reaches the last row.
    for (chunk, word) in words.chain([0]).enumerate() {
        // A bit of `changes` is set where a cell differs from the one above it.
        let mut changes = word ^ (word << 1 | u32::from(open_start.is_some()));
        while changes != 0 {
            let row = 32 * chunk + changes.trailing_zeros() as usize;
            match open_start.take() {
                Some(start) => segments.push(Segment { column, rows: start..row }),
                None => open_start = Some(row),
            }
            changes &= changes - 1;
        }
    }
}

/// Groups some `segments`, which are in storage order, into connected objects.
pub(crate) fn connect(segments: Vec<Segment>) -> Vec<Object> {
    // 1. Each segment has a parent: itself, or an earlier segment of the same object.
    let mut parents: Vec<usize> = (0..segments.len()).collect();

    // 2. Join each segment to the segments of the column before that it touches by a side or a
    //    corner. The first candidate only ever moves forward.
    let mut candidate = 0;
    for (right, segment) in segments.iter().enumerate() {
        while (segments[candidate].column + 1, segments[candidate].rows.end)
            < (segment.column, segment.rows.start)
        {
            candidate += 1;
        }
        let touches = |left: &usize| {
            segments[*left].column + 1 == segment.column
                && segments[*left].rows.start <= segment.rows.end
        };
        for left in (candidate..right).take_while(touches) {
            let roots = [root(&mut parents, left), root(&mut parents, right)];
            parents[roots[0].max(roots[1])] = roots[0].min(roots[1]);
        }
    }

    // 3. A segment without an earlier parent starts an object. Any other joins its parent's object.
    let mut objects: Vec<Object> = Vec::new();
    let mut object_of_segment = Vec::with_capacity(segments.len());
    for (index, segment) in segments.into_iter().enumerate() {
        let number = if parents[index] == index {
            objects.push(Object::default());
            objects.len() - 1
        } else {
            object_of_segment[parents[index]]
        };
        object_of_segment.push(number);
        objects[number].segments.push(segment);
    }
    objects
}

/// Follows the parents of a `segment` to the first segment of its object, and shortens the path.
fn root(parents: &mut [usize], mut segment: usize) -> usize {
    while parents[segment] != segment {
        parents[segment] = parents[parents[segment]];
        segment = parents[segment];
    }
    segment
}
