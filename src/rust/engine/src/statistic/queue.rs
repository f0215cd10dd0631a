//! Slides a window across whole columns of summaries, by the method of van Herk, Gil and Werman.
//!
//! A *summary* is a partial result, such as a sum or a maximum. Two summaries *merge* into one, in
//! either order. A *field* is a grid of values, and its *queue* is some *slots*, each of which
//! holds a column of summaries.
//!
//! The columns are cut into *blocks* that are one narrower than the window, so each window is an
//! *ending* of one block and a *beginning* of the next. That takes three merges a cell at any
//! width, and never a subtraction. With a width of 4, and the blocks `a b c` and `d e f`:
//!
//! ```text
//! window number              0      1      2
//! ending, kept in a slot     abc    bc     c
//! beginning                  d      de     def
//! ```
//!
//! The columns `c`, `b` and `a` *open* the queue, in that order. Then each of `d`, `e` and `f`
//! *completes* a window. If a summary is one double, those three stay in the slots, and become the
//! next block's endings. For a larger summary, the caller sends `f`, `e` and `d` again, to open the
//! queue anew.

use super::summary::Summary;
use crate::error::Result;
use crate::runtime::{Scratch, MOST_LANES};

/// Where a column joins a queue.
#[derive(Clone, Copy)]
pub(super) enum Arrival {
    /// The column has this place in the block whose endings are being made. Opening columns arrive
    /// from right to left.
    Opening(usize),
    /// The column completes the window that has this number. Completing columns arrive from left to
    /// right.
    Completing(usize),
}

/// The columns that a window holds, for each of several fields.
pub(super) struct Queues<T> {
    /// A column for each field, with the merged beginning of the new block.
    beginnings: Scratch<T>,
    /// The slots of each field, which are columns. A slot holds an ending of the old block. If
    /// columns are kept, it then holds a column of the new block.
    cells: Scratch<T>,
    /// The number of slots for each field: one for each column of a block, or for each window if
    /// the windows are fewer.
    slots: usize,
    /// The number of columns in a block.
    block: usize,
    /// The number of rows, rounded up to whole vectors.
    stride: usize,
}

impl<T: Summary> Queues<T> {
    /// Whether a column waits in its slot until the next block. A summary of more than one double
    /// is not kept, since it is quicker to make again.
    const KEEPS_COLUMNS: bool = size_of::<T>() == size_of::<f64>();

    /// Makes room for this many `fields`, which each have `count` windows of this `width` over
    /// columns of this many `rows`. The width is at least 1. The buffers are not cleared, since
    /// only what has been written reaches a window.
    pub fn new(fields: usize, [rows, count]: [usize; 2], width: usize) -> Result<Self> {
        let (block, stride) = (width - 1, rows.next_multiple_of(MOST_LANES));
        let slots = block.min(count);
        let beginnings = Scratch::stale(fields * stride)?;
        Ok(Self {
            beginnings,
            cells: Scratch::stale(fields * slots * stride)?,
            slots,
            block,
            stride,
        })
    }

    /// Returns whether the opening columns must arrive before the window that has this `number`.
    /// They are all the columns of that window but its last, so a width of 1 has none.
    pub fn must_open(&self, number: usize) -> bool {
        number == 0 || (!Self::KEEPS_COLUMNS && number.is_multiple_of(self.block))
    }

    /// Adds a `column` to a field's queue, and writes to `window` any window that it completes.
    /// `summarize` gives the summary of one of the column's cells.
    #[inline(always)]
    pub fn add<V: Copy>(
        &mut self,
        field: usize,
        arrival: Arrival,
        column: &[V],
        mut summarize: impl FnMut(V) -> T,
        window: &mut [T],
    ) {
        let (stride, length) = (self.stride, self.slots * self.stride);
        let beginning = &mut self.beginnings[field * stride..][..stride];
        let slots = &mut self.cells[field * length..][..length];
        match arrival {
            // An ending is its first column merged with the next ending.
            Arrival::Opening(place) if place + 1 < self.slots => {
                let (slot, next) = slot_and_next(slots, place, stride);
                for ((ending, next), &cell) in slot.iter_mut().zip(next).zip(column) {
                    *ending = next.merge(summarize(cell));
                }
            }
            // The last slot takes its column, and any columns to its right, which have no slot.
            Arrival::Opening(place) => {
                let last = &mut slots[(self.slots - 1) * stride..];
                extend(last, place + 1 == self.block, column, summarize);
            }
            // A window of one column is that column.
            Arrival::Completing(_) if self.block == 0 => {
                extend(window, true, column, summarize);
            }
            Arrival::Completing(number) => {
                let place = number % self.block;
                if place == 0 {
                    beginning.fill(T::EMPTY);
                    if Self::KEEPS_COLUMNS && number > 0 {
                        merge_backwards(slots, stride);
                    }
                }
                let rows = column.len();
                let slot = &mut slots[place * stride..][..rows];
                let (beginning, window) = (&mut beginning[..rows], &mut window[..rows]);
                for row in 0..rows {
                    let cell = summarize(column[row]);
                    let merged = beginning[row].merge(cell);
                    let whole = slot[row].merge(merged);
                    if Self::KEEPS_COLUMNS {
                        slot[row] = cell;
                    }
                    beginning[row] = merged;
                    window[row] = whole;
                }
            }
        }
    }
}

/// Returns the slot at a `place`, and the slots after it.
#[inline(always)]
fn slot_and_next<T>(slots: &mut [T], place: usize, stride: usize) -> (&mut [T], &[T]) {
    let (slot, next) = slots[place * stride..].split_at_mut(stride);
    // The compiler does not vectorize a merge of summaries of several doubles if it can see that
    // both slots lie in one buffer.
    (slot, std::hint::black_box(next))
}

/// Merges the summaries of a `column` into the `sums`, or replaces the sums if `is_first` is true.
#[inline(always)]
fn extend<T: Summary, V: Copy>(
    sums: &mut [T],
    is_first: bool,
    column: &[V],
    mut summarize: impl FnMut(V) -> T,
) {
    if is_first {
        for (sum, &cell) in sums.iter_mut().zip(column) {
            *sum = summarize(cell);
        }
    } else {
        for (sum, &cell) in sums.iter_mut().zip(column) {
            *sum = sum.merge(summarize(cell));
        }
    }
}

/// Turns the `columns` of a block into its endings, by merging into each all the columns after it.
#[inline(always)]
fn merge_backwards<T: Summary>(columns: &mut [T], stride: usize) {
    for place in (0..columns.len() / stride - 1).rev() {
        let (column, next) = slot_and_next(columns, place, stride);
        column.iter_mut().zip(next).for_each(|(cell, next)| *cell = next.merge(*cell));
    }
}
