//! What the ways of counting have in common. They work in blocks: a chunk of rows by a group of
//! columns.

use super::tables::Group;
use crate::runtime::{bits_at_least, Vectors};
use crate::verify::events::bits::CHUNK;
use crate::verify::events::regions::BLOCK_COLUMNS;
use crate::verify::fractions::batch::Place;
use crate::verify::fractions::gather::Gather;

/// The columns of a block, which share one test for being dry.
pub(super) const GROUP: usize = BLOCK_COLUMNS;

/// Counts one window along a strip. It is given every group in turn.
pub(super) trait Counter {
    /// Hands `gather` every chunk that has an event in reach.
    fn feed<S: Vectors>(&mut self, simd: S, group: &Group, gather: &mut Gather);

    /// Hands `marks` every chunk whose windows are not whole.
    fn mark_present<S: Vectors>(&mut self, simd: S, group: &Group, marks: &mut Presence);
}

/// The cells of a strip whose windows have at least the share `least` of their weight present.
pub(super) struct Presence<'a> {
    /// Those of each column from the `first` on. They start as all set.
    pub words: &'a mut [u32],
    pub first: usize,
    pub chunks: usize,
    pub least: f64,
}

impl Presence<'_> {
    /// `present` gives a vector of weights from a row on, of windows that would weigh `whole`.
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

/// How many of the cells at the offsets `start..end` lie among `rows`, for each row of a `chunk`.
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
