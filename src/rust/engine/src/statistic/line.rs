//! Slides a window down one column of summaries.
//!
//! - A *summary* is a partial result, such as a sum or a maximum. Two summaries *merge* into the
//!   summary of all their cells, and the *empty* summary changes nothing in a merge.
//! - A *window* here is the summary of some consecutive cells of the column.
//! - A *pass* builds longer windows from shorter ones, a *stretch* of [`STRETCH`] cells at a time.

use super::summary::Summary;
use crate::error::Result;
use crate::runtime::{Instructions, Scratch, MOST_LANES};
use std::ops::Range;

/// The longest window that is built in passes, whose number grows with the length's logarithm.
const LONGEST_IN_PASSES: usize = 1023;
/// The number of cells that a pass takes at a time. A pass continues to a multiple of this number,
/// so that its loop has no scalar tail.
const STRETCH: usize = 32;

/// A column with empty cells around it, along which a window slides.
pub(super) struct Line<T> {
    instructions: Instructions,
    cells: Scratch<T>,
    /// The windows, which take the place of the shorter windows that they are made from.
    built: Scratch<T>,
    rows: usize,
    /// The number of empty cells on each side of the column.
    margin: usize,
}

impl<T: Summary> Line<T> {
    pub fn new(instructions: Instructions, rows: usize) -> Result<Self> {
        let margin = rows.next_multiple_of(MOST_LANES);
        let mut cells = Scratch::stale(rows + 2 * margin + STRETCH)?;
        cells.fill(T::EMPTY);
        let built = Scratch::stale(rows + LONGEST_IN_PASSES.min(2 * rows) + STRETCH)?;
        Ok(Self { instructions, cells, built, rows, margin })
    }

    /// Returns the column without its margins, for the caller to fill or read.
    #[inline(always)]
    pub fn column(&mut self) -> &mut [T] {
        &mut self.cells[self.margin..][..self.rows]
    }

    /// Returns, for each row, the summary of the cells at the offsets `span` from that row.
    pub fn windows(&mut self, span: &Range<isize>) -> &[T] {
        let (rows, limit) = (self.rows, self.rows as isize);
        let [start, end] = [span.start, span.end].map(|offset| offset.clamp(-limit, limit));
        let length = (end - start) as usize;
        let cells = &self.cells[(start + self.margin as isize) as usize..];
        let out = &mut *self.built;
        if length == 1 {
            return &cells[..rows];
        }
        vectorized!(self.instructions, |_| match length {
            0 => out[..rows].fill(T::EMPTY),
            2..=LONGEST_IN_PASSES if size_of::<T>() == size_of::<f64>() =>
                by_passes(cells, [rows, length], out),
            _ => by_blocks(cells, length, &mut out[..rows]),
        });
        &out[..rows]
    }
}

/// Writes to `built` the summaries of `count` windows of `length` cells. Unlike [`by_blocks`], this
/// runs in SIMD vectors.
///
/// Each pass joins two or four windows of the pass before, and one more cell if the new width is
/// odd. For a length of 11, the first pass makes windows of 4 * 1 + 1 = 5 cells, and the second
/// makes windows of 2 * 5 + 1 = 11.
#[inline(always)]
fn by_passes<T: Summary>(cells: &[T], [count, length]: [usize; 2], built: &mut [T]) {
    // `part` is the width of the windows that have been built so far.
    let mut part = 1;
    while part < length {
        // The length's leading binary digits give the widths that lead up to it. A pass takes two
        // more digits if the first of them is 0, and otherwise takes one.
        let remaining = length.ilog2() - part.ilog2();
        let step = if remaining >= 2 && (length >> (remaining - 2)) % 4 < 2 { 2 } else { 1 };
        let width = length >> (remaining - step);
        let (needed, last) = (count + length - width, &cells[width - 1..]);
        let source = (part == 1).then_some(cells);
        match (step, width % 2) {
            (1, 0) => join::<T, 2>(source, part, None, built, needed),
            (1, _) => join::<T, 2>(source, part, Some(last), built, needed),
            (_, 0) => join::<T, 4>(source, part, None, built, needed),
            (_, _) => join::<T, 4>(source, part, Some(last), built, needed),
        }
        part = width;
    }
}

/// Writes `count` windows to `built`. Each merges `N` shorter windows that lie `part` apart, and
/// its cell of `last` if that is given. The shorter windows come from `source`, or else from
/// `built` itself, which spares the CPU cache.
#[inline(always)]
fn join<T: Summary, const N: usize>(
    source: Option<&[T]>,
    part: usize,
    last: Option<&[T]>,
    built: &mut [T],
    count: usize,
) {
    for first in (0..count).step_by(STRETCH) {
        let parts = source.unwrap_or(built);
        let mut joined = *stretch_at(parts, first);
        for index in 1..N {
            merge_stretch(&mut joined, stretch_at(parts, first + index * part));
        }
        if let Some(last) = last {
            merge_stretch(&mut joined, stretch_at(last, first));
        }
        built[first..][..STRETCH].copy_from_slice(&joined);
    }
}

#[inline(always)]
fn stretch_at<T>(cells: &[T], first: usize) -> &[T; STRETCH] {
    cells[first..first + STRETCH].try_into().expect("the lengths are equal")
}

#[inline(always)]
fn merge_stretch<T: Summary>(merged: &mut [T; STRETCH], cells: &[T; STRETCH]) {
    for place in 0..STRETCH {
        merged[place] = merged[place].merge(cells[place]);
    }
}

/// Writes the summary of every `length` consecutive cells, by the method of van Herk.
///
/// The cells are cut into blocks of `length`, so each window is an ending of one block and a
/// beginning of the next. With the blocks `a b c` and `d e f`, the windows are `abc`, `bc + d` and
/// `c + de`.
#[inline(always)]
fn by_blocks<T: Summary>(cells: &[T], length: usize, out: &mut [T]) {
    for (index, out) in out.chunks_mut(length).enumerate() {
        let (block, next) = cells[index * length..].split_at(length);
        // 1. Write the endings, from the last to the first. The last block may have cells at which
        //    no window starts.
        let beyond = block[out.len()..].iter();
        let mut ending = beyond.fold(T::EMPTY, |ending, &cell| ending.merge(cell));
        for (out, &cell) in out.iter_mut().zip(block).rev() {
            ending = ending.merge(cell);
            *out = ending;
        }
        // 2. Merge in the beginnings of the next block.
        let mut beginning = T::EMPTY;
        for (out, &cell) in out[1..].iter_mut().zip(next) {
            beginning = beginning.merge(cell);
            *out = out.merge(beginning);
        }
    }
}
