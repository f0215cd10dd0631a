//! Boxes on a plane, each from the four corners of a table.
//!
//! Most boxes are whole and hold fewer than 2^15 events. The processor multiplies and adds 16 or 32
//! such counts at once, exactly. Fuller boxes of one block share most of their events, so the same
//! is done with what each holds beyond those. The other boxes go through doubles.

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

pub(super) struct BoxCounter {
    sides: Shape,
    /// One for each chunk.
    bands: Vec<Band>,
    /// How many of the rows of a box are not left out, around each row of each chunk.
    heights: Vec<Chunk>,
    /// Where the boxes of each column of the group begin and end.
    edges: [Edges; GROUP],
    /// The wet blocks whose counts are multiplied as integers, and the other wet ones.
    small: Vec<TeamBlock>,
    others: Vec<Block>,
    /// The observed events, forecast events and missing cells in one column of each of the others.
    counts: Vec<[[i32; CHUNK]; 3]>,
}

/// The rows of the boxes around one chunk.
struct Band {
    first_box: Edges,
    in_any_box: Edges,
    in_every_box: Edges,
    /// Whether some of its boxes lose rows to an edge.
    is_cut: bool,
}

#[derive(Clone, Copy)]
struct Block {
    chunk: usize,
    /// The rows of its first box.
    rows: Edges,
    /// No box holds more events on either side, or more missing cells.
    most_events: u32,
    most_missing: u32,
    /// The events of each side that are taken off every count, and the most that can be left.
    shared: [u32; 2],
    most_left: u32,
    is_cut: bool,
}

/// A block that is multiplied as integers is listed for each team of regions that reaches into it.
struct TeamBlock {
    block: Block,
    team: u32,
    /// The team's scored cells in each column.
    scored: [u32; GROUP],
}

impl BoxCounter {
    /// The `group` may be any of its strip.
    pub fn new(sides: Shape, group: &Group) -> Result<Self> {
        let (rows, span, cuts) = (group.planes.shape[0], reach(0, 1, sides[0]), group.planes.cuts);
        let mut heights = try_filled(group.chunks(), [sides[0] as f64; CHUNK])?;
        for (chunk, heights) in heights.iter_mut().enumerate().filter(|_| cuts[0]) {
            *heights = cells_inside(chunk, [span.start, span.end], rows).map(f64::from);
        }
        let band = |first: usize| {
            let own = reach(first, 1, sides[0]);
            let all = reach(first, CHUNK.min(rows - first), sides[0]);
            Band {
                is_cut: cuts[0] && (all.start < 0 || all.end > rows as isize),
                in_every_box: group.row_edges((all.end - sides[0] as isize).min(own.end)..own.end),
                in_any_box: group.row_edges(all),
                first_box: group.row_edges(own),
            }
        };
        Ok(Self {
            sides,
            bands: (0..rows).step_by(CHUNK).map(band).collect(),
            counts: try_filled(heights.len(), [[0; CHUNK]; 3])?,
            heights,
            edges: [[0; 2]; GROUP],
            small: Vec::new(),
            others: Vec::new(),
        })
    }

    /// Sets the edges of each column, and returns those of them all.
    #[inline(always)]
    fn place(&mut self, group: &Group) -> Edges {
        for (edges, column) in self.edges.iter_mut().zip(group.columns.clone()) {
            *edges = group.column_edges(reach(column, 1, self.sides[1]));
        }
        [self.edges[0][0], self.edges[group.columns.len() - 1][1]]
    }

    /// The block at this `chunk`, whose boxes hold at most so many `events`.
    #[inline(always)]
    fn block(&self, group: &Group, chunk: usize, across: Edges, events: u32) -> Block {
        let band = &self.bands[chunk];
        Block {
            chunk,
            rows: band.first_box,
            most_events: events,
            most_missing: match group.gaps {
                Some(gaps) => gaps.count(band.in_any_box, across),
                None => 0,
            },
            shared: [0; 2],
            most_left: events,
            is_cut: band.is_cut,
        }
    }

    /// The observed and forecast events that lie in every box of the block at this `chunk`.
    #[inline(always)]
    fn shared_events(&self, group: &Group, chunk: usize) -> [u32; 2] {
        if self.sides[1] < GROUP {
            return [0; 2];
        }
        let across = [self.edges[group.columns.len() - 1][0], self.edges[0][1]];
        let ([observed, forecast], down) = (group.events, self.bands[chunk].in_every_box);
        [observed.count(down, across), forecast.count(down, across)]
    }

    /// How many of the columns of a box are not left out.
    #[inline(always)]
    fn width(&self, group: &Group, column: usize) -> usize {
        let span = reach(column, 1, self.sides[1]);
        match group.planes.cuts[1] {
            true => (span.end.min(group.planes.shape[1] as isize) - span.start.max(0)) as usize,
            false => self.sides[1],
        }
    }

    /// The present cells, from `row` on, in some boxes of a `chunk` that are `width` wide.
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

    #[inline(always)]
    fn sort_blocks<S: Vectors>(&mut self, group: &Group, gather: &Gather) {
        let across = self.place(group);
        let area = self.sides[0].saturating_mul(self.sides[1]);
        let most = area.saturating_mul(gather.target.members).min(1 << 31) as u32;
        let ends = [group.columns.start, group.columns.end - 1];
        let is_narrowed = ends.iter().any(|&column| self.width(group, column) < self.sides[1]);
        self.small.clear();
        self.others.clear();
        for (chunk, band) in self.bands.iter().enumerate() {
            let [observed, forecast] = group.events;
            let (x, y) =
                (observed.count(band.in_any_box, across), forecast.count(band.in_any_box, across));
            if x.max(y) == 0 || !gather.scores_any(chunk, group.columns.clone()) {
                continue;
            }
            let mut block = self.block(group, chunk, across, x.max(y).min(most));
            if block.most_events > Products::<S>::LIMIT {
                block.shared = self.shared_events(group, chunk);
                block.most_left = (x - block.shared[0]).max(y - block.shared[1]).max(1);
            }
            if block.is_even() && !is_narrowed && block.most_left <= Products::<S>::LIMIT {
                for &team in gather.teams([chunk, group.columns.start]) {
                    let scored =
                        gather.block_cells(gather.team(team)[0], chunk, group.columns.clone());
                    self.small.push(TeamBlock { block, team, scored });
                }
            } else {
                self.others.push(block);
            }
        }
        if gather.target.regions.is_some() {
            self.small.sort_unstable_by_key(|own| (own.team, own.block.chunk));
        }
    }

    /// Takes some `blocks` that have the same team and the same `shared` events. Each column goes
    /// from top to bottom, as it lies in memory.
    #[inline(always)]
    fn multiply<S: Vectors>(
        &self,
        simd: S,
        group: &Group,
        (blocks, shared): (&[TeamBlock], Option<[u32; 2]>),
        gather: &mut Gather,
    ) {
        let bound = blocks.iter().map(|own| own.block.most_left).max().unwrap_or(1);
        let mut products = Products::new(simd, bound, shared);
        let regions = gather.team(blocks[0].team);
        for (place, &edges) in self.edges[..group.columns.len()].iter().enumerate() {
            let observed = group.lines(group.events[0].narrow, edges);
            let forecast = group.lines(group.events[1].narrow, edges);
            for TeamBlock { block, scored, .. } in blocks {
                let pair = [counts(observed, block.rows), counts(forecast, block.rows)];
                products.add(simd, pair, scored[place]);
            }
        }
        let totals = products.totals(simd);
        regions.iter().for_each(|&region| gather.add_products(region, totals));
    }

    /// Takes the column at this `place` of the group through doubles. All its counts are read first,
    /// so that the processor waits for memory once and not in every chunk.
    #[inline(always)]
    fn add_others<S: Vectors>(
        &mut self,
        simd: S,
        group: &Group,
        place: usize,
        gather: &mut Gather,
    ) {
        let (column, edges) = (group.columns.start + place, self.edges[place]);
        for (block, [x, y, missing]) in self.others.iter().zip(&mut self.counts) {
            (*x, *y) = (block.events(group, 0, edges), block.events(group, 1, edges));
            if !block.is_even() {
                *missing = block.missing(group, edges);
            }
        }
        let width = self.width(group, column);
        let narrowed =
            (width < self.sides[1]).then_some(Values::Scaled(self.sides[1] as f64 / width as f64));
        for (block, [x, y, missing]) in self.others.iter().zip(&self.counts) {
            let pair = inlined!(|row| [doubles(simd, x, row), doubles(simd, y, row)]);
            if block.is_even() {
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
    /// The events of one `side` in its boxes that lie between these `edges`.
    #[inline(always)]
    fn events(&self, group: &Group, side: usize, edges: Edges) -> [i32; CHUNK] {
        group.events[side].counts(self.rows, edges, self.most_events)
    }

    #[inline(always)]
    fn missing(&self, group: &Group, edges: Edges) -> [i32; CHUNK] {
        match group.gaps {
            Some(gaps) if self.most_missing > 0 => gaps.counts(self.rows, edges, self.most_missing),
            _ => [0; CHUNK],
        }
    }

    /// Whether its boxes lose no cell, unless they lose whole columns.
    #[inline(always)]
    fn is_even(&self) -> bool {
        self.most_missing == 0 && !self.is_cut
    }
}

impl Counter for BoxCounter {
    #[inline(always)]
    fn feed<S: Vectors>(&mut self, simd: S, group: &Group, gather: &mut Gather) {
        self.sort_blocks::<S>(group, gather);
        for alike in
            self.small.chunk_by(|a, b| a.team == b.team && a.block.shared == b.block.shared)
        {
            for blocks in alike.chunks(MOST_CHUNKS / GROUP) {
                // Each arm gets a loop of its own, and the first does less.
                match blocks[0].block.shared {
                    [0, 0] => self.multiply(simd, group, (blocks, None), gather),
                    shared => self.multiply(simd, group, (blocks, Some(shared)), gather),
                }
            }
        }
        if gather.has_other_methods() {
            for (column, &edges) in group.columns.clone().zip(&self.edges) {
                for TeamBlock { block, team, .. } in &self.small {
                    let (x, y) = (&block.events(group, 0, edges), &block.events(group, 1, edges));
                    let pair = inlined!(|row| [doubles(simd, x, row), doubles(simd, y, row)]);
                    let values = Values::Counted(block.most_events);
                    for &region in gather.team(*team) {
                        gather.pass_on(simd, (region, [block.chunk, column]), values, &pair);
                    }
                }
            }
        }
        if !self.others.is_empty() {
            for place in 0..group.columns.len() {
                self.add_others(simd, group, place, gather);
            }
        }
    }

    #[inline(always)]
    fn mark_present<S: Vectors>(&mut self, simd: S, group: &Group, marks: &mut Presence) {
        let (across, whole) = (self.place(group), self.sides[0] as f64 * self.sides[1] as f64);
        for chunk in 0..group.chunks() {
            let block = self.block(group, chunk, across, 0);
            for (column, &edges) in group.columns.clone().zip(&self.edges) {
                let width = self.width(group, column);
                if !block.is_even() || width < self.sides[1] {
                    let missing = block.missing(group, edges);
                    let present = inlined!(|row| self.present(simd, [chunk, row], width, &missing));
                    marks.add(simd, [chunk, column], whole, present);
                }
            }
        }
    }
}
