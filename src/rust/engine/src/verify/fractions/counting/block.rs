//! Declares what the counters on a plane and on the sphere have in common.
//!
//! A counter reads summed-area tables to count the events in one window around each cell. It works
//! along a strip of adjacent columns, in groups of 16 columns. A chunk is 32 consecutive cells of a
//! column, and a block is the chunks at one height in a group. A cell is present unless it is
//! missing, or lies beyond an edge where windows are cut off.

use super::tables::Group;
use crate::runtime::{bits_at_least, Vectors};
use crate::verify::events::bits::CHUNK;
use crate::verify::events::regions::BLOCK_COLUMNS;
use crate::verify::fractions::batch::Place;
use crate::verify::fractions::gather::Gather;

/// The number of columns in a group, and so in a block. A block is tested for events as a whole.
pub(super) const GROUP: usize = BLOCK_COLUMNS;

/// A way to count one window along a strip. A counter must be given every group, from left to
/// right.
pub(super) trait Counter {
    /// Hands `gather` the totals of every chunk of the `group` that has an event in reach.
    fn feed<S: Vectors>(&mut self, simd: S, group: &Group, gather: &mut Gather);

    /// Hands `presence` the present weights of every chunk of the `group` whose windows may have
    /// lost cells.
    fn mark_present<S: Vectors>(&mut self, simd: S, group: &Group, presence: &mut Presence);
}

/// The cells of a strip whose windows have at least the share `least` of their weight present.
pub(super) struct Presence<'a> {
    /// The bits of the strip's cells, with a word for each chunk, column by column. The bits all
    /// start set.
    pub words: &'a mut [u32],
    /// The first column of the strip.
    pub first: usize,
    /// The number of chunks in a column.
    pub chunks: usize,
    pub least: f64,
}

impl Presence<'_> {
    /// Clears the bits of the cells of one chunk whose windows have too little weight present.
    /// `present(row)` gives a vector of those weights from that row on, and `whole` is the weight
    /// of a window that has lost nothing.
    #[inline(always)]
    pub fn add<S: Vectors>(
        &mut self,
        simd: S,
        [chunk, column]: Place,
        whole: f64,
        present: impl Fn(usize) -> S::f64s,
    ) {
        let least = simd.splat_f64s(self.least * whole);
        self.words[(column - self.first) * self.chunks + chunk] &=
            bits_at_least(simd, CHUNK, inlined!(|row| [present(row), least]));
    }
}

/// Returns, for each row of a `chunk`, how many of the cells at the offsets `start..end` from it
/// lie on a grid of this many `rows`.
///
/// For example, the offsets `-2..3` give 3, 4, 5, 5 and so on in the first chunk of a tall grid.
#[inline(always)]
pub(super) fn cells_inside(chunk: usize, [start, end]: [isize; 2], rows: usize) -> [i32; CHUNK] {
    let rows = rows as isize;
    let edge =
        |offset: isize| ((chunk * CHUNK) as isize + offset).clamp(-(CHUNK as isize), rows) as i32;
    let (start, end, mut cells) = (edge(start), edge(end), [0; CHUNK]);
    for (row, cells) in (0..).zip(&mut cells) {
        let inside = |edge: i32| (edge + row).max(0).min(rows as i32);
        *cells = inside(end) - inside(start);
    }
    cells
}
