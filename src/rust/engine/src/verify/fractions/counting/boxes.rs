//! Counts the events in the box around each cell of a plane, from four corners of a summed-area
//! table.
//!
//! - A chunk is 32 consecutive cells of a column. A group is 16 adjacent columns, and a block is
//!   the chunks at one height in a group. A strip is the adjacent groups that one job takes.
//! - An event is a cell that passes the threshold. A [`Group`] gives the tables of the observed
//!   events (side 0, or `x`), the forecast events (side 1, or `y`) and the gaps, which are the
//!   missing cells. The forecast's table adds up all the members of an ensemble. A narrow table has
//!   the lowest 16 bits of each total, whose differences wrap around to the right count if that
//!   fits. [`Edges`] are the indices in a table of a rectangle's two ends along one axis. Tables
//!   are padded, so the edges of a chunk's first box, moved down, serve all its boxes.
//! - `sides` is the height and the width of a box. `reach(first, count, length)` is the rows or
//!   columns that boxes of that length cover, around `count` cells.
//! - Along an axis that is cut, a box leaves out the cells beyond the grid. A box that loses cells,
//!   to a cut or to gaps, has its count scaled up to the whole box. Along any other axis, the
//!   tables hold what lies beyond: no events, or a copy of the field.
//! - A [`Gather`] adds up the counts of the scored cells (those that are present and in the mask),
//!   in each of the user's regions. It forms the sums of the fractions skill score (FSS), from
//!   `x^2`, `x y` and `y^2`, and hands the counts to any other scoring methods. A team is the
//!   regions that have the same cells in a block.
//! - `simd` is a set of vector instructions, and `inlined!` only forces a closure to be inlined.
//!
//! Most boxes are whole and hold fewer than 2^15 events. The processor multiplies and adds 16 or 32
//! such counts at once, exactly, so their blocks are called integer blocks. Fuller boxes of one
//! block share most of their events, so the same is done with what each holds beyond the shared
//! events. The other blocks are float blocks, whose counts are converted to doubles.

use super::block::{cells_inside, Counter, Presence, GROUP};
use super::products::{Products, MOST_CHUNKS};
use super::tables::{reach, Group};
use super::totals::{counts, doubles, Edges};
use crate::error::Result;
use crate::runtime::{load, try_filled, Vectors};
use crate::shape::Shape;
use crate::verify::events::bits::CHUNK;
use crate::verify::fractions::batch::Chunk;
use crate::verify::fractions::gather::{Gather, Values};

/// The counter of one size of box along one strip.
pub(super) struct BoxCounter {
    /// The height and the width of the box.
    sides: Shape,
    /// The rows of the boxes around each chunk of a column.
    box_rows: Vec<BoxRows>,
    /// The height of the box around each row of each chunk, less any rows that are cut off.
    heights: Vec<Chunk>,
    /// The left and right edges of the boxes around each column of the current group.
    edges: [Edges; GROUP],
    /// The current group's blocks whose counts are multiplied as integers.
    integer_blocks: Vec<TeamBlock>,
    /// The current group's blocks whose counts are converted to doubles.
    float_blocks: Vec<Block>,
    /// A buffer for one column of each float block: its counts of observed events, forecast events
    /// and missing cells.
    counts: Vec<[[i32; CHUNK]; 3]>,
}

/// The rows that the boxes around one chunk cover.
///
/// For example, boxes 41 high around the rows `64..96` have `first_box` at the rows `44..85`,
/// `in_any_box` at `44..116`, and `in_every_box` at `75..85`.
struct BoxRows {
    /// The rows of the box around the chunk's first cell.
    first_box: Edges,
    /// The rows that lie in at least one of the boxes.
    in_any_box: Edges,
    /// The rows that lie in all the boxes. There may be none.
    in_every_box: Edges,
    /// Whether some of the boxes lose rows at an edge of the grid.
    is_cut: bool,
}

/// A block of the current group, with bounds on what its boxes hold.
#[derive(Clone, Copy)]
struct Block {
    /// The index of the block's chunk within each column.
    chunk: usize,
    /// The rows of the box around the block's first row.
    rows: Edges,
    /// An upper bound on the events of either side in any one box.
    most_events: u32,
    /// An upper bound on the missing cells in any one box.
    most_missing: u32,
    /// The events of each side that lie in every box, and that an integer block takes off every
    /// count. They are 0 unless the counts would otherwise be too large to multiply.
    shared: [u32; 2],
    /// An upper bound on any count after the `shared` events are taken off.
    most_left: u32,
    /// Whether some of the block's boxes lose rows at an edge of the grid.
    is_cut: bool,
}

/// An integer block as one team of regions scores it. A block is listed once for each team that
/// reaches into it.
struct TeamBlock {
    block: Block,
    team: u32,
    /// The team's scored cells in each column of the block, with a bit for each row.
    scored: [u32; GROUP],
}

impl BoxCounter {
    /// Makes the counter for a box of these `sides`, and works out all that depends only on the
    /// row. The `group` may be any group of the strip.
    pub fn new(sides: Shape, group: &Group) -> Result<Self> {
        let (rows, span, cuts) = (group.inputs.shape[0], reach(0, 1, sides[0]), group.inputs.cuts);
        let mut heights = try_filled(group.chunks(), [sides[0] as f64; CHUNK])?;
        for (chunk, heights) in heights.iter_mut().enumerate().filter(|_| cuts[0]) {
            *heights = cells_inside(chunk, [span.start, span.end], rows).map(f64::from);
        }
        let rows_around = |first: usize| {
            let first_box = reach(first, 1, sides[0]);
            let all = reach(first, CHUNK.min(rows - first), sides[0]);
            BoxRows {
                is_cut: cuts[0] && (all.start < 0 || all.end > rows as isize),
                in_every_box: group
                    // The rows in every box start at the top of the last box, and are none if boxes
                    // are short.
                    .row_edges((all.end - sides[0] as isize).min(first_box.end)..first_box.end),
                in_any_box: group.row_edges(all),
                first_box: group.row_edges(first_box),
            }
        };
        Ok(Self {
            sides,
            box_rows: (0..rows).step_by(CHUNK).map(rows_around).collect(),
            counts: try_filled(heights.len(), [[0; CHUNK]; 3])?,
            heights,
            edges: [[0; 2]; GROUP],
            integer_blocks: Vec::new(),
            float_blocks: Vec::new(),
        })
    }

    /// Sets `edges` for each column of a `group`. Returns the left and right edges of all the
    /// group's boxes together.
    #[inline(always)]
    fn set_edges(&mut self, group: &Group) -> Edges {
        for (edges, column) in self.edges.iter_mut().zip(group.columns.clone()) {
            *edges = group.column_edges(reach(column, 1, self.sides[1]));
        }
        [self.edges[0][0], self.edges[group.columns.len() - 1][1]]
    }

    /// Describes the block at this `chunk`, with no shared events yet. Its boxes lie between the
    /// edges `across`, and each holds at most so many `events`.
    #[inline(always)]
    fn block(&self, group: &Group, chunk: usize, across: Edges, events: u32) -> Block {
        let box_rows = &self.box_rows[chunk];
        Block {
            chunk,
            rows: box_rows.first_box,
            most_events: events,
            most_missing: match group.gaps {
                Some(gaps) => gaps.count(box_rows.in_any_box, across),
                None => 0,
            },
            shared: [0; 2],
            most_left: events,
            is_cut: box_rows.is_cut,
        }
    }

    /// Returns the numbers of observed and forecast events that lie in every box of the block at
    /// this `chunk`. Returns zeros for a box narrower than a group, where no column need be in
    /// every box.
    #[inline(always)]
    fn shared_events(&self, group: &Group, chunk: usize) -> [u32; 2] {
        if self.sides[1] < GROUP {
            return [0; 2];
        }
        let across = [self.edges[group.columns.len() - 1][0], self.edges[0][1]];
        let ([observed, forecast], down) = (group.events, self.box_rows[chunk].in_every_box);
        [observed.count(down, across), forecast.count(down, across)]
    }

    /// Returns the width of the boxes around a `column`, less any columns that are cut off.
    #[inline(always)]
    fn width(&self, group: &Group, column: usize) -> usize {
        let span = reach(column, 1, self.sides[1]);
        match group.inputs.cuts[1] {
            true => (span.end.min(group.inputs.shape[1] as isize) - span.start.max(0)) as usize,
            false => self.sides[1],
        }
    }

    /// Returns a vector of the numbers of present cells in the boxes of a `chunk`, from `row` on.
    /// Each is the box's height on the grid times its `width`, less its `missing` cells.
    #[inline(always)]
    fn present<S: Vectors>(
        &self,
        simd: S,
        [chunk, row]: [usize; 2],
        width: usize,
        missing: &[i32; CHUNK],
    ) -> S::f64s {
        let inside =
            simd.mul_f64s(load::<S>(&self.heights[chunk], row), simd.splat_f64s(width as f64));
        simd.sub_f64s(inside, doubles(simd, missing, row))
    }

    /// Lists each block of a `group` in `integer_blocks` or `float_blocks`, or skips it.
    ///
    /// For example, take boxes of 301 x 301 that lose no cells, and one field on each side with
    /// events everywhere. The boxes of a block together hold 332 x 316 = 104,912 events, and one
    /// box holds 90,601, which is too many to multiply. But 270 x 286 = 77,220 events lie in every
    /// box. At most 104,912 - 77,220 = 27,692 are left, so the block is an integer block if the
    /// limit is 32,767.
    #[inline(always)]
    fn classify_blocks<S: Vectors>(&mut self, group: &Group, gather: &Gather) {
        let across = self.set_edges(group);
        let area = self.sides[0].saturating_mul(self.sides[1]);
        // No box holds more than an event for each cell and member, nor more than a table can
        // count.
        let most = area.saturating_mul(gather.target.members).min(1 << 31) as u32;
        let ends = [group.columns.start, group.columns.end - 1];
        let is_narrowed = ends.iter().any(|&column| self.width(group, column) < self.sides[1]);
        self.integer_blocks.clear();
        self.float_blocks.clear();
        for (chunk, box_rows) in self.box_rows.iter().enumerate() {
            // 1. Count the events in all the block's boxes together. Skip the block if there are
            //    none, or if it has no scored cell.
            let [observed, forecast] = group.events;
            let (x, y) = (
                observed.count(box_rows.in_any_box, across),
                forecast.count(box_rows.in_any_box, across),
            );
            if x.max(y) == 0 || !gather.scores_any(chunk, group.columns.clone()) {
                continue;
            }
            // 2. Bound the count of one box. If the bound is too large to multiply, take off the
            //    events that all the boxes share.
            let mut block = self.block(group, chunk, across, x.max(y).min(most));
            if block.most_events > Products::<S>::LIMIT {
                block.shared = self.shared_events(group, chunk);
                // The bound is later a divisor, and so is at least 1.
                block.most_left = (x - block.shared[0]).max(y - block.shared[1]).max(1);
            }
            // 3. An integer block must have whole boxes, and counts within the limit.
            if block.is_uniform() && !is_narrowed && block.most_left <= Products::<S>::LIMIT {
                for &team in gather.teams([chunk, group.columns.start]) {
                    let scored =
                        gather.block_cells(gather.team(team)[0], chunk, group.columns.clone());
                    self.integer_blocks.push(TeamBlock { block, team, scored });
                }
            } else {
                self.float_blocks.push(block);
            }
        }
        // 4. Bring each team's blocks together, so that they can share one set of sums.
        if gather.target.regions.is_some() {
            self.integer_blocks.sort_unstable_by_key(|listed| (listed.team, listed.block.chunk));
        }
    }

    /// Adds some integer `blocks` to the FSS of every region of their team. The blocks must have
    /// the same team and the same `shared` events. [`Products`] uses the bound on the counts to
    /// avoid overflow, and puts the shared events back by algebra.
    #[inline(always)]
    fn add_integer_blocks<S: Vectors>(
        &self,
        simd: S,
        group: &Group,
        (blocks, shared): (&[TeamBlock], Option<[u32; 2]>),
        gather: &mut Gather,
    ) {
        let bound = blocks.iter().map(|listed| listed.block.most_left).max().unwrap_or(1);
        let mut products = Products::new(simd, bound, shared);
        let regions = gather.team(blocks[0].team);
        // Each column is read from top to bottom, as it lies in memory.
        for (offset, &edges) in self.edges[..group.columns.len()].iter().enumerate() {
            let observed = group.lines(group.events[0].narrow, edges);
            let forecast = group.lines(group.events[1].narrow, edges);
            for TeamBlock { block, scored, .. } in blocks {
                let pair = [counts(observed, block.rows), counts(forecast, block.rows)];
                products.add(simd, pair, scored[offset]);
            }
        }
        let totals = products.totals(simd);
        regions.iter().for_each(|&region| gather.add_products(region, totals));
    }

    /// Hands `gather` one column of every float block. `offset` is the column's position in the
    /// group.
    ///
    /// For example, a 5 x 5 box in the grid's first column keeps 3 columns if that axis is cut, so
    /// its count is multiplied by 5/3. If it also holds 2 missing cells, the factor is 25/13.
    #[inline(always)]
    fn add_float_column<S: Vectors>(
        &mut self,
        simd: S,
        group: &Group,
        offset: usize,
        gather: &mut Gather,
    ) {
        let (column, edges) = (group.columns.start + offset, self.edges[offset]);
        // 1. Read all the counts first, so that the processor waits for memory once, and not in
        //    every chunk.
        for (block, [x, y, missing]) in self.float_blocks.iter().zip(&mut self.counts) {
            (*x, *y) = (block.events(group, 0, edges), block.events(group, 1, edges));
            if !block.is_uniform() {
                *missing = block.missing(group, edges);
            }
        }
        // 2. Find the factor that makes up for any columns that are cut off.
        let width = self.width(group, column);
        let narrowed =
            (width < self.sides[1]).then_some(Values::Scaled(self.sides[1] as f64 / width as f64));
        // 3. Add each chunk. A uniform block needs at most that one factor, and any other block
        //    needs a factor for each cell.
        for (block, [x, y, missing]) in self.float_blocks.iter().zip(&self.counts) {
            let pair = inlined!(|row| [doubles(simd, x, row), doubles(simd, y, row)]);
            if block.is_uniform() {
                let values = narrowed.unwrap_or(Values::Counted(block.most_events));
                gather.add(simd, [block.chunk, column], values, pair);
            } else {
                let present =
                    inlined!(|row| self.present(simd, [block.chunk, row], width, missing));
                gather.add_rescaled(simd, [block.chunk, column], pair, present);
            }
        }
    }
}

impl Block {
    /// Returns the events of one `side` in each of the block's 32 boxes that lie between these left
    /// and right `edges`. The 32-bit table is read only if the block's bound needs it.
    #[inline(always)]
    fn events(&self, group: &Group, side: usize, edges: Edges) -> [i32; CHUNK] {
        group.events[side].counts(self.rows, edges, self.most_events)
    }

    /// Returns the missing cells in each of the block's 32 boxes that lie between these left and
    /// right `edges`.
    #[inline(always)]
    fn missing(&self, group: &Group, edges: Edges) -> [i32; CHUNK] {
        match group.gaps {
            Some(gaps) if self.most_missing > 0 => gaps.counts(self.rows, edges, self.most_missing),
            _ => [0; CHUNK],
        }
    }

    /// Returns whether the block's boxes have no missing cell and lose no row. They may still lose
    /// whole columns, but then all the boxes around one column lose the same.
    #[inline(always)]
    fn is_uniform(&self) -> bool {
        self.most_missing == 0 && !self.is_cut
    }
}

impl Counter for BoxCounter {
    /// Hands `gather` the counts of every block of the `group` that has a scored cell, and an event
    /// in reach.
    #[inline(always)]
    fn feed<S: Vectors>(&mut self, simd: S, group: &Group, gather: &mut Gather) {
        // 1. Sort the blocks into integer blocks and float blocks.
        self.classify_blocks::<S>(group, gather);
        // 2. Add the integer blocks to the FSS, as many at once as one set of sums can take.
        for alike in self.integer_blocks.chunk_by(|first, second| {
            first.team == second.team && first.block.shared == second.block.shared
        }) {
            // The sums of more chunks than this could overflow.
            for blocks in alike.chunks(MOST_CHUNKS / GROUP) {
                // Each arm is compiled into a separate loop, and the first loop does less work.
                match blocks[0].block.shared {
                    [0, 0] => self.add_integer_blocks(simd, group, (blocks, None), gather),
                    shared => self.add_integer_blocks(simd, group, (blocks, Some(shared)), gather),
                }
            }
        }
        // 3. The other methods need each cell's counts, so read the integer blocks again for them.
        if gather.has_other_methods() {
            for (column, &edges) in group.columns.clone().zip(&self.edges) {
                for TeamBlock { block, team, .. } in &self.integer_blocks {
                    let (x, y) = (&block.events(group, 0, edges), &block.events(group, 1, edges));
                    let pair = inlined!(|row| [doubles(simd, x, row), doubles(simd, y, row)]);
                    let values = Values::Counted(block.most_events);
                    for &region in gather.team(*team) {
                        gather.pass_on(simd, (region, [block.chunk, column]), values, &pair);
                    }
                }
            }
        }
        // 4. Add the float blocks to the FSS and to the other methods.
        if !self.float_blocks.is_empty() {
            for offset in 0..group.columns.len() {
                self.add_float_column(simd, group, offset, gather);
            }
        }
    }

    /// Hands `presence` the number of present cells in the boxes of every chunk of the `group` that
    /// may have lost any. `presence` then unmarks the cells whose boxes have too few.
    #[inline(always)]
    fn mark_present<S: Vectors>(&mut self, simd: S, group: &Group, presence: &mut Presence) {
        let (across, whole) = (self.set_edges(group), self.sides[0] as f64 * self.sides[1] as f64);
        for chunk in 0..group.chunks() {
            // Events are not read here, so their bound does not matter.
            let block = self.block(group, chunk, across, 0);
            for (column, &edges) in group.columns.clone().zip(&self.edges) {
                let width = self.width(group, column);
                if !block.is_uniform() || width < self.sides[1] {
                    let missing = block.missing(group, edges);
                    let present = inlined!(|row| self.present(simd, [chunk, row], width, &missing));
                    presence.add(simd, [chunk, column], whole, present);
                }
            }
        }
    }
}
