//! Boxes and disks on the sphere. A window is one arc on each parallel, weighted by its area.
//!
//! A box's arc on a parallel is the same in every window that holds that parallel. So its total
//! slides from one column to the next: one arc enters, and one leaves. A disk's is summed afresh.

use super::arcs::{changes, Arcs, Weight};
use super::block::{cells_inside, Counter, Presence};
use super::tables::{Group, Plane, Totals};
use super::totals::{counts, doubles, widened, Edges, Total};
use crate::error::Result;
use crate::runtime::{load, multiply_add, store_vector, Instructions, Scratch, Vectors};
use crate::shape::Shape;
use crate::verify::events::bits::CHUNK;
use crate::verify::fractions::batch::Chunk;
use crate::verify::fractions::gather::{Gather, Values};
use std::ops::Range;

/// Some cells of one parallel that enter a window, or leave it if their weight is negative.
struct Step {
    column: usize,
    across: Edges,
    rows: Range<isize>,
    weight: Weight,
}

/// The weight of the marked cells in the windows of one column.
struct Sums {
    /// For each chunk, a total of each part of the weights.
    totals: Scratch<[Chunk; 2]>,
    has_two_parts: bool,
}

impl Sums {
    fn clear(&mut self, chunks: &[usize]) {
        let (totals, parts) = (&mut *self.totals, 1 + usize::from(self.has_two_parts));
        chunks.iter().for_each(|&chunk| totals[chunk][..parts].fill([0.0; CHUNK]));
    }

    /// Takes the `steps` over the marks of a `plane`, whose `table` this is.
    fn add(
        &mut self,
        instructions: Instructions,
        group: &Group,
        (plane, table): (&Plane, Totals),
        steps: &[Step],
    ) {
        let spans = plane.spans();
        vectorized!(instructions, |simd| match table
            .wide_for((group.planes.shape[0] * plane.fields) as u32)
        {
            Some(wide) => self.add_from(simd, group, (spans, wide), steps),
            None => self.add_from(simd, group, (spans, table.narrow), steps),
        });
    }

    /// Only the chunks within reach of a parallel's `spans` of marks can change.
    #[inline(always)]
    fn add_from<S: Vectors, T: Total>(
        &mut self,
        simd: S,
        group: &Group,
        (spans, table): (&[Vec<Range<usize>>], &[T]),
        steps: &[Step],
    ) {
        let totals = &mut *self.totals;
        for step in steps {
            let (lines, mut next) = (group.lines(table, step.across), 0);
            let [first, second] = step.weight;
            let weights = if self.has_two_parts { [first, second] } else { [first + second, 0.0] };
            for span in &spans[step.column] {
                let top = (span.start as isize + 1 - step.rows.end).max(0) as usize;
                let bottom = (span.end as isize - step.rows.start).max(0) as usize;
                let end = bottom.div_ceil(CHUNK).min(totals.len());
                let first = next.max(top / CHUNK).min(end);
                for (chunk, totals) in (first..).zip(&mut totals[first..end]) {
                    let top = (chunk * CHUNK) as isize;
                    let counts =
                        counts(lines, group.row_edges(top + step.rows.start..top + step.rows.end));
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

#[inline(always)]
fn add_weighted<S: Vectors>(simd: S, weight: f64, counts: &[i32; CHUNK], totals: &mut Chunk) {
    for part in 0..CHUNK / S::F64_LANES {
        let (row, weight) = (part * S::F64_LANES, simd.splat_f64s(weight));
        let sum = multiply_add(simd, weight, doubles(simd, counts, row), load::<S>(totals, row));
        store_vector(simd, totals, row, sum);
    }
}

pub(super) struct SphereCounter<'a> {
    arcs: &'a Arcs,
    instructions: Instructions,
    /// Of the observed events and of the forecast ones.
    events: [Sums; 2],
    /// Of the cells that are missing, or left out beyond the ends of the parallels.
    absent: Sums,
    /// The weight of the parallels that are left out beyond the grid.
    beyond: Weight,
    /// The blocks of the group that have events in reach, and those that have absent cells.
    wet: Vec<usize>,
    holed: Vec<usize>,
    /// The arcs that the sums hold.
    window: Range<usize>,
    steps: Vec<Step>,
}

impl<'a> SphereCounter<'a> {
    pub fn new(arcs: &'a Arcs, shape: Shape, instructions: Instructions) -> Result<Self> {
        let chunks = shape[0].div_ceil(CHUNK);
        let sums =
            |has_two_parts: bool| Ok(Sums { totals: Scratch::zeroed(chunks)?, has_two_parts });
        // Sums that only add need not be exact. The absent weight is taken from the whole, and must.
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
            steps: Vec::new(),
        })
    }

    /// Whether an arc with these `parts` can have more or fewer cells near the ends of a parallel.
    fn has_ends(&self, group: &Group, parts: &[Range<isize>; 3]) -> bool {
        !self.arcs.is_round && (group.planes.cuts[0] || !parts[2].is_empty())
    }

    /// Finds the blocks of a `group` that have events or absent cells in reach.
    fn sort_blocks(&mut self, group: &Group) {
        let (all, rows) = (self.arcs, group.planes.shape[0]);
        let [first, last] =
            [group.columns.start, group.columns.end - 1].map(|own| &all.windows[own]);
        let arcs = &all.arcs[first.start..last.end];
        let longest = arcs.iter().min_by_key(|arc| (arc.rows.start, arc.far));
        let parts = longest.expect("a window has its center").parts(rows);
        let across = group.column_edges(arcs[0].column..arcs[arcs.len() - 1].column + 1);
        let events = &group.events[..group.planes.events.len()];
        let parts_in_use = &parts[..if parts[2].is_empty() { 1 } else { 3 }];
        self.wet.clear();
        self.holed.clear();
        for chunk in 0..group.chunks() {
            let has_any = |table: &Totals| {
                parts_in_use
                    .iter()
                    .any(|part| table.count(group.row_edges(reach(chunk, part)), across) > 0)
            };
            if events.iter().any(has_any) {
                self.wet.push(chunk);
            }
            let is_at_end = self.has_ends(group, &parts) && !is_inside(chunk, &parts, rows);
            if is_at_end || group.gaps.iter().any(has_any) {
                self.holed.push(chunk);
            }
        }
    }

    /// Moves the sums to the window of this `column`, and returns the weight of its parallels that
    /// are not left out.
    fn slide(&mut self, group: &Group, column: usize) -> Weight {
        let (all, [rows, columns]) = (self.arcs, group.planes.shape);
        let now = all.windows[column].clone();
        let [entering, leaving] = changes(&self.window, &now).unwrap_or_else(|| {
            self.beyond = [0.0; 2];
            [now.clone(), 0..0]
        });
        self.steps.clear();
        for index in leaving.chain(entering) {
            let sign = if index >= now.start { 1.0 } else { -1.0 };
            let (arc, weight) = (&all.arcs[index], all.weights[index].map(|part| sign * part));
            if (0..columns as isize).contains(&arc.column) {
                let (parts, across) =
                    (arc.parts(rows), group.column_edges(arc.column..arc.column + 1));
                if self.has_ends(group, &parts) {
                    self.add_ends(group, &parts, arc.rows.len() as i32, weight);
                }
                let [near, west, east] = parts;
                let step = |rows| Step { column: arc.column as usize, across, rows, weight };
                self.steps.push(step(near));
                if !east.is_empty() {
                    self.steps.extend([west, east].map(step));
                }
            } else if group.planes.cuts[1] {
                self.beyond =
                    [0, 1].map(|part| self.beyond[part] + weight[part] * arc.rows.len() as f64);
            }
        }
        for (sums, marks) in
            self.events.iter_mut().zip(group.planes.events.iter().zip(group.events))
        {
            sums.add(self.instructions, group, marks, &self.steps);
        }
        if let Some(marks) = group.planes.gaps.zip(group.gaps) {
            self.absent.add(self.instructions, group, marks, &self.steps);
        }
        self.window = now;
        [0, 1].map(|part| all.wholes[column][part] - self.beyond[part])
    }

    /// Clears the sums of a `column`, unless the next one slides on from them.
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

    /// Counts as absent the cells that an arc of this `length` loses at the ends of its parallel, if
    /// those are cut. A meridian that the grid repeats is a gain.
    fn add_ends(&mut self, group: &Group, parts: &[Range<isize>; 3], length: i32, weight: Weight) {
        let (rows, totals) = (group.planes.shape[0], &mut *self.absent.totals);
        let most = if group.planes.cuts[0] { length } else { 0 };
        vectorized!(self.instructions, |_| for chunk in 0..totals.len() {
            if is_inside(chunk, parts, rows) {
                continue;
            }
            let mut lost = [length; CHUNK];
            for part in parts.iter().filter(|part| !part.is_empty()) {
                let inside = cells_inside(chunk, [part.start, part.end], rows);
                for row in 0..CHUNK {
                    lost[row] -= inside[row];
                }
            }
            for (totals, weight) in totals[chunk].iter_mut().zip(weight) {
                for row in 0..CHUNK {
                    totals[row] += weight * f64::from(lost[row].min(most));
                }
            }
        });
    }
}

/// The weight that is present in the windows from `row` on, of whose `kept` weight some is `absent`.
#[inline(always)]
fn present<S: Vectors>(simd: S, kept: Weight, absent: &[Chunk; 2], row: usize) -> S::f64s {
    let part = inlined!(
        |part: usize| simd.sub_f64s(simd.splat_f64s(kept[part]), load::<S>(&absent[part], row))
    );
    simd.add_f64s(part(0), part(1))
}

/// The rows at the offsets `part` from those of a `chunk`.
#[inline(always)]
fn reach(chunk: usize, part: &Range<isize>) -> Range<isize> {
    let top = (chunk * CHUNK) as isize;
    top + part.start..top + part.end + CHUNK as isize - 1
}

/// Whether an arc with these `parts`, around any row of a `chunk`, stays clear of the ends.
#[inline(always)]
fn is_inside(chunk: usize, parts: &[Range<isize>; 3], rows: usize) -> bool {
    let near = reach(chunk, &parts[0]);
    let misses = |part: &Range<isize>| {
        part.is_empty() || reach(chunk, part).start >= rows as isize || reach(chunk, part).end <= 0
    };
    near.start >= 0 && near.end <= rows as isize && misses(&parts[1]) && misses(&parts[2])
}

impl Counter for SphereCounter<'_> {
    #[inline(always)]
    fn feed<S: Vectors>(&mut self, simd: S, group: &Group, gather: &mut Gather) {
        self.sort_blocks(group);
        for column in group.columns.clone() {
            let kept = self.slide(group, column);
            let alike = Values::Scaled(1.0 / (kept[0] + kept[1]));
            let (sides, absent) =
                ([&*self.events[0].totals, &*self.events[1].totals], &*self.absent.totals);
            let mut holed = self.holed.iter().peekable();
            for &chunk in &self.wet {
                while holed.next_if(|&&own| own < chunk).is_some() {}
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
            self.leave(column);
        }
    }

    #[inline(always)]
    fn mark_present<S: Vectors>(&mut self, simd: S, group: &Group, marks: &mut Presence) {
        self.sort_blocks(group);
        for column in group.columns.clone() {
            let (kept, whole) = (self.slide(group, column), self.arcs.wholes[column]);
            for (chunk, absent) in self.absent.totals.iter().enumerate() {
                if kept != whole || self.holed.binary_search(&chunk).is_ok() {
                    let present = inlined!(|row| present(simd, kept, absent, row));
                    marks.add(simd, [chunk, column], whole[0] + whole[1], present);
                }
            }
            self.leave(column);
        }
    }
}
