//! Counts the events in boxes and disks on the sphere, with each cell weighted by its area.
//!
//! - Each column of the grid is a parallel (a circle of latitude), so rows go by longitude: the
//!   transpose of a map. A window is one arc on each of some parallels, and [`Arcs`] lists the arcs
//!   of each column's window, from north to south.
//! - An arc has three segments of rows, as offsets from the window's center, which `arc.parts()`
//!   gives: the near one, and one across the date line to each side, from the offset `arc.far` on.
//!   Those two are empty unless the grid spans nearly all longitudes. Such a grid may leave a gap,
//!   repeat a meridian, or be *round*: close exactly.
//! - A [`Weight`] is an area in two parts: its leading digits and the rest. Each part has so few
//!   digits that its sums have no rounding error. A box that slides needs that, or what it
//!   subtracts would not cancel. `arcs.parts` is how many parts are in use.
//! - A chunk is 32 consecutive cells of a column. A group is 16 adjacent columns, and a block is
//!   the chunks at one height in a group. A strip is the adjacent groups that one job takes.
//! - A mark is an event (a cell that passes the threshold) or a gap (a missing cell). A [`Group`]
//!   gives summed-area tables, which count the marks of a rectangle from its [`Edges`]. A table has
//!   16-bit totals, and also slower 32-bit ones if a count may need them.
//! - `cuts` says whether windows leave out the cells beyond the grid: at the ends of the parallels
//!   (axis 0), and beyond the first and last parallel (axis 1). Gaps are left out too.
//! - A [`Gather`] adds up the totals of windows into scores. `simd` is a set of vector
//!   instructions, for which `vectorized!` and `inlined!` compile their code.
//!
//! A box's arc on a parallel is the same in every window that holds that parallel. So a box's total
//! slides from one column to the next: one arc enters, and one leaves. A disk's total is summed
//! afresh for each column. For example, in one row, for a box that spans three parallels:
//!
//! ```text
//!  parallel            4     5     6     7
//!  area of a cell   0.25   0.5  0.75     1
//!  cells in the arc   13     7     5     3
//!  events in the arc   4     2     0     3
//!
//!  column 5:  total = 4 * 0.25 + 2 * 0.5 + 0 = 2      fraction = 2 / 10.5
//!  column 6:  total = 2 - 4 * 0.25 + 3 * 1   = 4      fraction = 4 / 10.25
//! ```
//!
//! Each divisor is the weight that is present in the window. A missing cell in the arc on parallel
//! 6 would lower both divisors by 0.75.

use super::arcs::{changes, Arcs, Weight};
use super::block::{cells_inside, Counter, Presence};
use super::tables::{Group, Marks, TableView};
use super::totals::{counts, doubles, widened, Edges, Total};
use crate::error::Result;
use crate::runtime::{load, multiply_add, store_vector, Instructions, Scratch, Vectors};
use crate::shape::Shape;
use crate::verify::events::bits::CHUNK;
use crate::verify::fractions::batch::Chunk;
use crate::verify::fractions::gather::{Gather, Values};
use std::ops::Range;

/// One segment of an arc that enters the windows of a column, or leaves them.
struct Update {
    /// The segment's parallel.
    column: usize,
    /// The left and right edges of that parallel in the tables.
    across: Edges,
    /// The offsets of the segment's rows from the center of a window.
    rows: Range<isize>,
    /// The weight of each cell, which is negative if the segment leaves.
    weight: Weight,
}

/// The total weight of the marked cells in the window around each cell of one column.
struct Sums {
    /// The totals of each chunk, with an array for each of the two parts of the weights.
    totals: Scratch<[Chunk; 2]>,
    /// Whether the parts are summed apart. Otherwise the first array takes the whole weight, and
    /// the second stays 0.
    has_two_parts: bool,
}

impl Sums {
    /// Zeroes the totals of some `chunks`.
    fn clear(&mut self, chunks: &[usize]) {
        let (totals, parts) = (&mut *self.totals, 1 + usize::from(self.has_two_parts));
        chunks.iter().for_each(|&chunk| totals[chunk][..parts].fill([0.0; CHUNK]));
    }

    /// Applies some `updates`, by counting the `marks` of each in their `table`. Reads 32-bit
    /// totals only if one parallel can hold more marks than 16 bits can count.
    fn add(
        &mut self,
        instructions: Instructions,
        group: &Group,
        (marks, table): (&Marks, TableView),
        updates: &[Update],
    ) {
        let spans = marks.spans();
        vectorized!(instructions, |simd| match table
            .wide_for((group.inputs.shape[0] * marks.fields) as u32)
        {
            Some(wide) => self.add_from(simd, group, (spans, wide), updates),
            None => self.add_from(simd, group, (spans, table.narrow), updates),
        });
    }

    /// Adds to each total the marks in each of the `updates`, times its weight. `spans` lists
    /// ranges of rows that hold all the marks of each parallel, and only chunks within reach of
    /// those can change.
    ///
    /// For example, a segment with the offsets `-3..4` meets marks in the rows `70..75` only from
    /// the centers `67..78`. So only chunk 2, with the rows `64..96`, is counted.
    #[inline(always)]
    fn add_from<S: Vectors, T: Total>(
        &mut self,
        simd: S,
        group: &Group,
        (spans, table): (&[Vec<Range<usize>>], &[T]),
        updates: &[Update],
    ) {
        let totals = &mut *self.totals;
        for update in updates {
            let (lines, mut next) = (group.lines(table, update.across), 0);
            let [first, second] = update.weight;
            let weights = if self.has_two_parts { [first, second] } else { [first + second, 0.0] };
            for span in &spans[update.column] {
                // 1. Find the rows from which the segment reaches this span.
                let top = (span.start as isize + 1 - update.rows.end).max(0) as usize;
                let bottom = (span.end as isize - update.rows.start).max(0) as usize;
                // 2. Find their chunks. An earlier span has covered the chunks before `next`.
                let end = bottom.div_ceil(CHUNK).min(totals.len());
                let first = next.max(top / CHUNK).min(end);
                // 3. Count the marks in the segment around each row, and add their weight.
                for (chunk, totals) in (first..).zip(&mut totals[first..end]) {
                    let top = (chunk * CHUNK) as isize;
                    let counts = counts(
                        lines,
                        group.row_edges(top + update.rows.start..top + update.rows.end),
                    );
                    let counts = widened(counts);
                    add_weighted(simd, weights[0], &counts, &mut totals[0]);
                    if self.has_two_parts {
                        add_weighted(simd, weights[1], &counts, &mut totals[1]);
                    }
                }
                next = end;
            }
        }
    }
}

/// Adds `weight` times each of a chunk's `counts` to its `totals`.
#[inline(always)]
fn add_weighted<S: Vectors>(simd: S, weight: f64, counts: &[i32; CHUNK], totals: &mut Chunk) {
    for vector in 0..CHUNK / S::F64_LANES {
        let (row, weight) = (vector * S::F64_LANES, simd.splat_f64s(weight));
        let sum = multiply_add(simd, weight, doubles(simd, counts, row), load::<S>(totals, row));
        store_vector(simd, totals, row, sum);
    }
}

/// The counter of one window on the sphere along one strip.
pub(super) struct SphereCounter<'a> {
    arcs: &'a Arcs,
    instructions: Instructions,
    /// The weights of the observed events and of the forecast events in the current column's
    /// windows.
    events: [Sums; 2],
    /// The weight of the absent cells in the current column's windows: those that are missing, or
    /// that are cut off at the ends of the parallels.
    absent: Sums,
    /// The weight of the current window's arcs that are cut off because their parallels lie beyond
    /// the grid.
    beyond: Weight,
    /// The group's blocks that may have an event in reach, as ascending indices of chunks.
    wet: Vec<usize>,
    /// The group's blocks that may have an absent cell in reach, as ascending indices of chunks.
    holed: Vec<usize>,
    /// The range of the arcs of the current column's window.
    window: Range<usize>,
    /// A buffer for the segments that enter and leave at one column.
    updates: Vec<Update>,
}

impl<'a> SphereCounter<'a> {
    /// Makes a counter whose sums are all 0, for a grid of this `shape`.
    pub fn new(arcs: &'a Arcs, shape: Shape, instructions: Instructions) -> Result<Self> {
        let chunks = shape[0].div_ceil(CHUNK);
        let sums =
            |has_two_parts: bool| Ok(Sums { totals: Scratch::zeroed(chunks)?, has_two_parts });
        // A disk's sums of events only add, and so need not be exact. The absent weight is
        // subtracted from the whole window's, and must be exact for any window.
        let has_two_parts = arcs.parts > 1 && arcs.slides;
        Ok(Self {
            arcs,
            instructions,
            events: [sums(has_two_parts)?, sums(has_two_parts)?],
            absent: sums(arcs.parts > 1)?,
            beyond: [0.0; 2],
            wet: Vec::new(),
            holed: Vec::new(),
            window: 0..0,
            updates: Vec::new(),
        })
    }

    /// Returns whether an arc with these `segments` can have more or fewer cells near the ends of a
    /// parallel. A grid that goes round the sphere exactly once has no ends.
    fn has_ends(&self, group: &Group, segments: &[Range<isize>; 3]) -> bool {
        !self.arcs.is_round && (group.inputs.cuts[0] || !segments[2].is_empty())
    }

    /// Lists in `wet` the blocks of a `group` that may have events in reach, and in `holed` the
    /// blocks that may have absent cells in reach.
    fn classify_blocks(&mut self, group: &Group) {
        let (all, rows) = (self.arcs, group.inputs.shape[0]);
        // 1. Bound all the group's windows by their longest arc, laid across all their parallels.
        let [first, last] =
            [group.columns.start, group.columns.end - 1].map(|column| &all.windows[column]);
        let arcs = &all.arcs[first.start..last.end];
        // The longest arc starts at the lowest offset, and resumes the soonest across the date
        // line.
        let longest = arcs.iter().min_by_key(|arc| (arc.rows.start, arc.far));
        let segments = longest.expect("a window has its center").parts(rows);
        let across = group.column_edges(arcs[0].column..arcs[arcs.len() - 1].column + 1);
        let events = &group.events[..group.inputs.events.len()];
        let segments_in_use = &segments[..if segments[2].is_empty() { 1 } else { 3 }];
        self.wet.clear();
        self.holed.clear();
        // 2. Look for marks within that bound around each block, and for the ends of the parallels.
        for chunk in 0..group.chunks() {
            let has_any = |table: &TableView| {
                segments_in_use
                    .iter()
                    .any(|segment| table.count(group.row_edges(reach(chunk, segment)), across) > 0)
            };
            if events.iter().any(has_any) {
                self.wet.push(chunk);
            }
            let is_at_end = self.has_ends(group, &segments) && !is_inside(chunk, &segments, rows);
            if is_at_end || group.gaps.iter().any(has_any) {
                self.holed.push(chunk);
            }
        }
    }

    /// Moves the sums to the windows of this `column`. Returns the kept weight: the weight of a
    /// whole window, less its parallels that are cut off beyond the grid.
    fn slide(&mut self, group: &Group, column: usize) -> Weight {
        let (all, [rows, columns]) = (self.arcs, group.inputs.shape);
        let now = all.windows[column].clone();
        // 1. Find the arcs that enter and leave. If the previous window shares no arc, all the arcs
        //    enter, and the sums are already 0: they are new, or `leave` has cleared them.
        let [entering, leaving] = changes(&self.window, &now).unwrap_or_else(|| {
            self.beyond = [0.0; 2];
            [now.clone(), 0..0]
        });
        // 2. List the segments of each such arc on the grid, and account for the cells that it
        //    loses at the ends. An arc beyond the grid has no marks, and at most changes `beyond`.
        self.updates.clear();
        for index in leaving.chain(entering) {
            // Windows only move forwards through the arcs, so an arc before this window has left.
            let sign = if index >= now.start { 1.0 } else { -1.0 };
            let (arc, weight) = (&all.arcs[index], all.weights[index].map(|part| sign * part));
            if (0..columns as isize).contains(&arc.column) {
                let (segments, across) =
                    (arc.parts(rows), group.column_edges(arc.column..arc.column + 1));
                if self.has_ends(group, &segments) {
                    self.add_ends(group, &segments, arc.rows.len() as i32, weight);
                }
                let [near, west, east] = segments;
                let update = |rows| Update { column: arc.column as usize, across, rows, weight };
                self.updates.push(update(near));
                if !east.is_empty() {
                    self.updates.extend([west, east].map(update));
                }
            } else if group.inputs.cuts[1] {
                self.beyond =
                    [0, 1].map(|part| self.beyond[part] + weight[part] * arc.rows.len() as f64);
            }
        }
        // 3. Count the events and the gaps in those segments.
        for (sums, marks) in
            self.events.iter_mut().zip(group.inputs.events.iter().zip(group.events))
        {
            sums.add(self.instructions, group, marks, &self.updates);
        }
        if let Some(marks) = group.inputs.gaps.zip(group.gaps) {
            self.absent.add(self.instructions, group, marks, &self.updates);
        }
        self.window = now;
        [0, 1].map(|part| all.wholes[column][part] - self.beyond[part])
    }

    /// Clears the sums after a `column`, unless the next column's window slides on from them or
    /// there is no next column. Only the wet and the holed blocks need it, and the next group will
    /// list others.
    fn leave(&mut self, column: usize) {
        if self
            .arcs
            .windows
            .get(column + 1)
            .is_some_and(|next| changes(&self.window, next).is_none())
        {
            self.events.iter_mut().for_each(|sums| sums.clear(&self.wet));
            self.absent.clear(&self.holed);
        }
    }

    /// Adds to `absent` the cells that an arc of this `length` loses at the ends of its parallel,
    /// if windows are cut there. A meridian that the grid repeats is a gain, and counts as a
    /// negative loss whether or not windows are cut.
    ///
    /// For example, an arc of 7 cells around row 1 of a regional grid covers the rows `-2..5`. Five
    /// of those are on the grid, so it loses 2 cells, and `absent` grows by twice the `weight`.
    fn add_ends(
        &mut self,
        group: &Group,
        segments: &[Range<isize>; 3],
        length: i32,
        weight: Weight,
    ) {
        let (rows, totals) = (group.inputs.shape[0], &mut *self.absent.totals);
        let most = if group.inputs.cuts[0] { length } else { 0 };
        vectorized!(self.instructions, |_| for chunk in 0..totals.len() {
            if is_inside(chunk, segments, rows) {
                continue;
            }
            // 1. Take the cells that each segment has on the grid from the arc's length.
            let mut lost = [length; CHUNK];
            for segment in segments.iter().filter(|segment| !segment.is_empty()) {
                let inside = cells_inside(chunk, [segment.start, segment.end], rows);
                for row in 0..CHUNK {
                    lost[row] -= inside[row];
                }
            }
            // 2. Add the weight of the loss. Where windows are not cut, `most` lets only gains
            //    through.
            for (totals, weight) in totals[chunk].iter_mut().zip(weight) {
                for row in 0..CHUNK {
                    totals[row] += weight * f64::from(lost[row].min(most));
                }
            }
        });
    }
}

/// Returns a vector of the weights that are present in a chunk's windows, from `row` on. Each is
/// the `kept` weight less the `absent` weight. The parts are subtracted apart, which is exact.
#[inline(always)]
fn present<S: Vectors>(simd: S, kept: Weight, absent: &[Chunk; 2], row: usize) -> S::f64s {
    let part = inlined!(
        |part: usize| simd.sub_f64s(simd.splat_f64s(kept[part]), load::<S>(&absent[part], row))
    );
    simd.add_f64s(part(0), part(1))
}

/// Returns the rows that a `segment` covers around any row of a `chunk`. For example, the offsets
/// `-3..4` around chunk 2, which has the rows `64..96`, cover `61..99`.
#[inline(always)]
fn reach(chunk: usize, segment: &Range<isize>) -> Range<isize> {
    let top = (chunk * CHUNK) as isize;
    top + segment.start..top + segment.end + CHUNK as isize - 1
}

/// Returns whether an arc with these `segments` stays clear of the ends of its parallel, around
/// every row of a `chunk`. The near segment must lie wholly on the grid, and the other two wholly
/// off it.
#[inline(always)]
fn is_inside(chunk: usize, segments: &[Range<isize>; 3], rows: usize) -> bool {
    let near = reach(chunk, &segments[0]);
    let misses = |segment: &Range<isize>| {
        segment.is_empty()
            || reach(chunk, segment).start >= rows as isize
            || reach(chunk, segment).end <= 0
    };
    near.start >= 0 && near.end <= rows as isize && misses(&segments[1]) && misses(&segments[2])
}

impl Counter for SphereCounter<'_> {
    /// Hands `gather` the weight of the events in the windows of every chunk of the `group` that
    /// has an event in reach.
    #[inline(always)]
    fn feed<S: Vectors>(&mut self, simd: S, group: &Group, gather: &mut Gather) {
        // 1. Find the wet and the holed blocks.
        self.classify_blocks(group);
        for column in group.columns.clone() {
            // 2. Move the sums to this column.
            let kept = self.slide(group, column);
            let alike = Values::Scaled(1.0 / (kept[0] + kept[1]));
            let (sides, absent) =
                ([&*self.events[0].totals, &*self.events[1].totals], &*self.absent.totals);
            let mut holed = self.holed.iter().peekable();
            // 3. Hand over each wet chunk. Both lists ascend, so `holed` is walked in step. A holed
            //    chunk is divided by each window's present weight, and any other by the kept
            //    weight.
            for &chunk in &self.wet {
                while holed.next_if(|&&holed_chunk| holed_chunk < chunk).is_some() {}
                let total = inlined!(|parts: &[Chunk; 2], row| {
                    simd.add_f64s(load::<S>(&parts[0], row), load::<S>(&parts[1], row))
                });
                let ([x, y], absent) = ([&sides[0][chunk], &sides[1][chunk]], &absent[chunk]);
                let pair = inlined!(|row| [total(x, row), total(y, row)]);
                if holed.peek() == Some(&&chunk) {
                    gather.add_rescaled(
                        simd,
                        [chunk, column],
                        pair,
                        inlined!(|row| present(simd, kept, absent, row)),
                    );
                } else {
                    gather.add(simd, [chunk, column], alike, pair);
                }
            }
            // 4. Clear the sums, unless the next column builds on them.
            self.leave(column);
        }
    }

    /// Hands `presence` the weight that is present in the windows of every chunk of the `group`
    /// that may have lost any. `presence` then keeps from being scored each cell whose window has
    /// less than the share that the user asked for.
    #[inline(always)]
    fn mark_present<S: Vectors>(&mut self, simd: S, group: &Group, presence: &mut Presence) {
        self.classify_blocks(group);
        for column in group.columns.clone() {
            let (kept, whole) = (self.slide(group, column), self.arcs.wholes[column]);
            for (chunk, absent) in self.absent.totals.iter().enumerate() {
                if kept != whole || self.holed.binary_search(&chunk).is_ok() {
                    let present = inlined!(|row| present(simd, kept, absent, row));
                    presence.add(simd, [chunk, column], whole[0] + whole[1], present);
                }
            }
            self.leave(column);
        }
    }
}
