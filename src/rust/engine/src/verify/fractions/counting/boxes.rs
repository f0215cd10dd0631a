//! Boxes on a plane, each from the four corners of a table.
//!
//! Most boxes are whole and hold fewer than 2^15 events. The processor multiplies and adds 16 or 32
//! such counts at once, exactly. The other boxes go through doubles.

use super::block::{cells_inside, Counter, Presence, GROUP};
use super::products::{Products, MOST_CHUNKS};
use super::tables::{reach, Group, Planes};
use super::totals::{counts, doubles, masked, Edges};
use crate::error::Result;
use crate::runtime::{load, try_filled, Vectors};
use crate::shape::Shape;
use crate::verify::events::bits::CHUNK;
use crate::verify::fractions::batch::Chunk;
use crate::verify::fractions::gather::{Gather, Values};

pub(super) struct BoxCounter {
    sides: Shape,
    /// How many of the rows of a box are not left out, around each row of each chunk.
    heights: Vec<Chunk>,
    /// Where the boxes of each column of the group begin and end.
    edges: [Edges; GROUP],
    /// The wet blocks whose counts are multiplied as integers, and the other wet ones.
    small: Vec<Block>,
    others: Vec<Block>,
    /// The observed events, forecast events and missing cells in one column of each of the others.
    counts: Vec<[[i32; CHUNK]; 3]>,
}

#[derive(Clone, Copy)]
struct Block {
    chunk: usize,
    /// One that is multiplied as integers is listed for each team of regions that reaches into it.
    team: u32,
    /// The rows of its first box.
    rows: Edges,
    /// No box holds more events on either side, or more missing cells.
    most_events: u32,
    most_missing: u32,
    /// Whether some of its boxes lose rows to an edge.
    is_cut: bool,
}

impl BoxCounter {
    pub fn new(sides: Shape, planes: &Planes) -> Result<Self> {
        let (rows, span) = (planes.shape[0], reach(0, 1, sides[0]));
        let mut heights = try_filled(rows.div_ceil(CHUNK), [sides[0] as f64; CHUNK])?;
        for (chunk, heights) in heights.iter_mut().enumerate().filter(|_| planes.cuts[0]) {
            *heights = cells_inside(chunk, [span.start, span.end], rows).map(f64::from);
        }
        let counts = try_filled(heights.len(), [[0; CHUNK]; 3])?;
        Ok(Self {
            sides,
            heights,
            counts,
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
        let (rows, first) = (group.planes.shape[0], chunk * CHUNK);
        let span = reach(first, CHUNK.min(rows - first), self.sides[0]);
        Block {
            chunk,
            team: 0,
            rows: group.row_edges(reach(first, 1, self.sides[0])),
            most_events: events,
            is_cut: group.planes.cuts[0] && (span.start < 0 || span.end > rows as isize),
            most_missing: match group.gaps {
                Some(gaps) => gaps.count(group.row_edges(span), across),
                None => 0,
            },
        }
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
        for chunk in 0..group.chunks() {
            let down = group.row_edges(reach(chunk * CHUNK, CHUNK, self.sides[0]));
            let [observed, forecast] = group.events;
            let events = observed.count(down, across).max(forecast.count(down, across)).min(most);
            if events > 0 && gather.scores_any(chunk, group.columns.clone()) {
                let block = self.block(group, chunk, across, events);
                let is_whole = block.is_even() && !is_narrowed;
                match is_whole && events <= Products::<S>::LIMIT {
                    true => {
                        let teams = gather.teams([chunk, group.columns.start]).iter();
                        self.small.extend(teams.map(|&team| Block { team, ..block }))
                    }
                    false => self.others.push(block),
                }
            }
        }
        if gather.target.regions.is_some() {
            self.small.sort_unstable_by_key(|block| (block.team, block.chunk));
        }
    }

    /// Takes some `blocks` of one team. Each column goes from top to bottom, as it lies in memory.
    #[inline(always)]
    fn multiply<S: Vectors>(&self, simd: S, group: &Group, blocks: &[Block], gather: &mut Gather) {
        let bound = blocks.iter().map(|block| block.most_events).max().unwrap_or(1);
        let mut products = Products::new(simd, bound);
        let regions = gather.team(blocks[0].team);
        for (column, &edges) in group.columns.clone().zip(&self.edges) {
            let observed = group.lines(group.events[0].narrow, edges);
            let forecast = group.lines(group.events[1].narrow, edges);
            let (scored, within) = (gather.scored(column), gather.within(regions[0], column));
            for block in blocks {
                let scored = scored[block.chunk] & within[block.chunk];
                let x = masked(counts(observed, block.rows), scored);
                let y = masked(counts(forecast, block.rows), scored);
                products.add(simd, &x, &y);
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
        for of_team in self.small.chunk_by(|a, b| a.team == b.team) {
            for blocks in of_team.chunks(MOST_CHUNKS / GROUP) {
                self.multiply(simd, group, blocks, gather);
            }
        }
        if gather.has_other_methods() {
            for (column, &edges) in group.columns.clone().zip(&self.edges) {
                for block in &self.small {
                    let (x, y) = (&block.events(group, 0, edges), &block.events(group, 1, edges));
                    let pair = inlined!(|row| [doubles(simd, x, row), doubles(simd, y, row)]);
                    let values = Values::Counted(block.most_events);
                    for &region in gather.team(block.team) {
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
