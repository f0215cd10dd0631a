//! Slides a window down one column of summaries.

use super::summary::Summary;
use crate::error::Result;
use crate::runtime::{Scratch, MOST_LANES};
use std::ops::Range;

/// The longest window that is built in passes, whose number grows with the length's logarithm.
const LONGEST_IN_PASSES: usize = 1023;
/// A pass runs on to a multiple of this many cells, so that its loop has no scalar tail.
const STRETCH: usize = 32;

/// A column with empty cells around it, along which a window slides.
pub(super) struct Line<T> {
    cells: Scratch<T>,
    /// The two buffers that hold the windows, and the shorter windows that they are made from.
    buffers: [Scratch<T>; 2],
    rows: usize,
    /// The empty cells on each side of the column.
    margin: usize,
}

impl<T: Summary> Line<T> {
    pub fn new(rows: usize) -> Result<Self> {
        let margin = rows.next_multiple_of(MOST_LANES);
        let mut cells = Scratch::stale(rows + 2 * margin + STRETCH)?;
        cells.fill(T::EMPTY);
        let buffer = || Scratch::stale(rows + LONGEST_IN_PASSES.min(2 * rows) + STRETCH);
        Ok(Self { cells, buffers: [buffer()?, buffer()?], rows, margin })
    }

    #[inline(always)]
    pub fn column(&mut self) -> &mut [T] {
        &mut self.cells[self.margin..][..self.rows]
    }

    /// The summary of the cells at the offsets `span` from each row.
    #[inline(always)]
    pub fn windows(&mut self, span: &Range<isize>) -> &[T] {
        let (rows, limit) = (self.rows, self.rows as isize);
        let [start, end] = [span.start, span.end].map(|offset| offset.clamp(-limit, limit));
        let length = (end - start) as usize;
        let cells = &self.cells[(start + self.margin as isize) as usize..];
        let [out, spare] = &mut self.buffers;
        let is_one_number = size_of::<T>() == size_of::<f64>();
        match length {
            0 => out[..rows].fill(T::EMPTY),
            1 => return &cells[..rows],
            2..=LONGEST_IN_PASSES if is_one_number => {
                return by_passes(cells, [rows, length], [out, spare]);
            }
            _ => by_blocks(cells, length, &mut out[..rows]),
        }
        &out[..rows]
    }
}

/// The summaries of `count` windows of `length` cells. Each pass joins two or four windows of the
/// pass before, and one more cell if its width is odd.
/// Unlike [`by_blocks`], a pass runs in vectors.
#[inline(always)]
fn by_passes<'a, T: Summary>(
    cells: &[T],
    [count, length]: [usize; 2],
    [mut built, mut next]: [&'a mut [T]; 2],
) -> &'a [T] {
    let mut part = 1;
    while part < length {
        // A length's leading binary digits give the widths that lead up to it.
        let remaining = length.ilog2() - part.ilog2();
        let step = if remaining >= 2 && (length >> (remaining - 2)) % 4 < 2 { 2 } else { 1 };
        let width = length >> (remaining - step);
        let out = &mut next[..(count + length - width).next_multiple_of(STRETCH)];
        let parts = if part == 1 { cells } else { &*built };
        let (at, last) = (|index: usize| &parts[index * part..], &cells[width - 1..]);
        match (step, width % 2) {
            (1, 0) => join([at(0), at(1)], out),
            (1, _) => join([at(0), at(1), last], out),
            (_, 0) => join([at(0), at(1), at(2), at(3)], out),
            (_, _) => join([at(0), at(1), at(2), at(3), last], out),
        }
        std::mem::swap(&mut built, &mut next);
        part = width;
    }
    &built[..count]
}

/// Writes the merged `parts`, place by place.
#[inline(always)]
fn join<T: Summary, const N: usize>(mut parts: [&[T]; N], out: &mut [T]) {
    for part in &mut parts {
        *part = &part[..out.len()];
    }
    for (place, out) in out.iter_mut().enumerate() {
        *out = parts[1..].iter().fold(parts[0][place], |all, part| all.merge(part[place]));
    }
}

/// Writes the summary of every `length` consecutive cells, by the method of van Herk.
#[inline(always)]
fn by_blocks<T: Summary>(cells: &[T], length: usize, out: &mut [T]) {
    for (index, out) in out.chunks_mut(length).enumerate() {
        let (block, next) = cells[index * length..].split_at(length);
        let beyond = block[out.len()..].iter();
        let mut ending = beyond.fold(T::EMPTY, |ending, &cell| ending.merge(cell));
        for (out, &cell) in out.iter_mut().zip(block).rev() {
            ending = ending.merge(cell);
            *out = ending;
        }
        let mut beginning = T::EMPTY;
        for (out, &cell) in out[1..].iter_mut().zip(next) {
            beginning = beginning.merge(cell);
            *out = out.merge(beginning);
        }
    }
}
