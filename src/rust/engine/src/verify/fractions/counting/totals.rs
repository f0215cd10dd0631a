//! Builds and reads summed-area tables, which count the marked cells of any rectangle in four
//! look-ups.
//!
//! A mark is an event or a missing cell. A table's total at `(row, column)` is the number of marks
//! above that row and to the left of that column:
//!
//! ```text
//!  marks      totals   column 0  1  2  3
//!  1 0 1       row 0          0  0  0  0      Rows 1..3 of columns 1..3 hold
//!  0 1 1       row 1          0  1  1  2      (6 - 2) - (2 - 1) = 3 marks.
//!  1 1 0       row 2          0  1  2  4
//!              row 3          0  2  4  6
//! ```
//!
//! A chunk is 32 consecutive rows of a column. The marks come as `digits`: a set of bits for each
//! binary digit of the number of marks in a cell, since several members of an ensemble may have an
//! event there. A single field has one digit. A chunk's bits are one `u32`, with its first row in
//! the lowest bit.
//!
//! A table is one slice, column after column, and `stride` is the length of a column. Each column
//! has a chunk of zeros above it, and a chunk that repeats its last total below it. A window that
//! leaves the grid is clamped into those two chunks, so no loop has edge cases.

use crate::runtime::{load, Vectors, MOST_LANES};
use crate::verify::events::bits::{Bits, CHUNK};
use bytemuck::Pod;
use std::ops::{BitAnd, Range};

/// The indices in a table of a rectangle's two edges along one axis: `[top, bottom]` within a
/// column, or `[left, right]` as the starts of two columns. Tables of one shape share their edges.
pub(super) type Edges = [usize; 2];

/// Returns the edges of some `rows`, which may lie beyond the grid. A chunk of totals can be read
/// from either edge on.
///
/// The total above row `r` is at index `31 + r`. For example, a grid of 64 rows has a `stride` of
/// 128, and its rows `-2..3` have the edges `[29, 34]`. No edge is less than 0 or more than 96.
#[inline(always)]
pub(super) fn row_edges(rows: Range<isize>, stride: usize) -> Edges {
    let edge = |row: isize| ((CHUNK as isize - 1 + row).max(0) as usize).min(stride - CHUNK);
    [edge(rows.start), edge(rows.end)]
}

/// An unsigned integer in which totals wrap around. A rectangle's count is still exact if the count
/// itself fits.
///
/// For example, 16 bits hold the totals 65,535 and 65,539 as 65,535 and 3, whose wrapping
/// difference is still 4.
pub(super) trait Total: Pod + Into<u32> + BitAnd<Output = Self> + 'static {
    /// Returns a table of the running count of each byte's set bits. Entry `8 + i` counts the bits
    /// 0 to `i`. The first 8 entries are 0, and the last 8 repeat the count of the whole byte.
    fn running_counts() -> &'static [[Self; 24]; 256];
    /// Returns a table of 8 masks for each byte. Mask `i` is all ones if bit `i` is set, or else 0.
    fn masks() -> &'static [[Self; 8]; 256];
    /// Returns the low bits of a `count`.
    fn wrapped(count: u32) -> Self;
    /// Adds, and wraps around on overflow.
    fn plus(self, other: Self) -> Self;
    /// Subtracts, and wraps around on overflow.
    fn minus(self, other: Self) -> Self;
    /// Multiplies by 2 to the power `times`, and drops the bits that do not fit.
    fn doubled(self, times: u32) -> Self;
}

/// Implements [`Total`] for an unsigned integer type, with tables that are built at compile time.
macro_rules! total {
    ($type:ty) => {
        impl Total for $type {
            #[inline(always)]
            fn running_counts() -> &'static [[Self; 24]; 256] {
                static TABLE: [[$type; 24]; 256] = {
                    let mut table = [[0; 24]; 256];
                    let mut index = 0;
                    while index < 256 * 16 {
                        let (byte, bit) = (index / 16, index % 16);
                        table[byte][8 + bit] = (byte & ((2 << bit) - 1)).count_ones() as $type;
                        index += 1;
                    }
                    table
                };
                &TABLE
            }

            #[inline(always)]
            fn masks() -> &'static [[Self; 8]; 256] {
                static TABLE: [[$type; 8]; 256] = {
                    let (mut table, mut index) = ([[0; 8]; 256], 0);
                    while index < 256 * 8 {
                        let (byte, bit) = (index / 8, index % 8);
                        table[byte][bit] = (byte >> bit & 1) as $type * <$type>::MAX;
                        index += 1;
                    }
                    table
                };
                &TABLE
            }

            #[inline(always)]
            fn wrapped(count: u32) -> Self {
                count as Self
            }

            #[inline(always)]
            fn plus(self, other: Self) -> Self {
                self.wrapping_add(other)
            }

            #[inline(always)]
            fn minus(self, other: Self) -> Self {
                self.wrapping_sub(other)
            }

            #[inline(always)]
            fn doubled(self, times: u32) -> Self {
                self.unbounded_shl(times)
            }
        }
    };
}

total!(u16);
total!(u32);

/// Writes the next column of a table: sets `totals` to the column `before` it, plus the running
/// count of the marks down one `column` of the `digits`.
#[inline(always)]
pub(super) fn add_column<T: Total>(digits: &[Bits], column: usize, before: &[T], totals: &mut [T]) {
    match digits {
        // One field is the usual case, so it gets a copy of the loop that is compiled for one
        // digit.
        [only] => add_digits(std::slice::from_ref(only), column, before, totals),
        _ => add_digits(digits, column, before, totals),
    }
}

/// Does the work of [`add_column`], a chunk at a time.
///
/// The running count within a chunk comes from look-ups, so that no row waits for the row above it.
/// For example, marks in rows 0, 2 and 9 make the bytes `0b101` and `0b10`:
///
/// ```text
///  row             0  1  2  3  4  5  6  7  8  9 10 .. 15
///  low[8 + row]    1  1  2  2  2  2  2  2  2  2  2 ..  2
///  high[row]       0  0  0  0  0  0  0  0  0  1  1 ..  1
///  running count   1  1  2  2  2  2  2  2  2  3  3 ..  3
/// ```
#[inline(always)]
fn add_digits<T: Total>(digits: &[Bits], column: usize, before: &[T], totals: &mut [T]) {
    let (chunks, mut above) = (digits[0].chunks(), 0u32);
    let (zeros, totals) = totals.split_at_mut(CHUNK);
    zeros.fill(T::wrapped(0));
    let pairs =
        totals.as_chunks_mut::<CHUNK>().0.iter_mut().zip(before[CHUNK..].as_chunks::<CHUNK>().0);
    for (chunk, (totals, before)) in pairs.enumerate() {
        // 1. Start from the previous column's totals, plus this column's marks in the chunks above.
        //    The last chunk lies below the grid, and needs no more than that.
        let mut sums = *before;
        sums.iter_mut().for_each(|total| *total = total.plus(T::wrapped(above)));
        for (power, digit) in digits.iter().enumerate().filter(|_| chunk < chunks) {
            let word = digit.words[column * chunks + chunk];
            if word != 0 {
                // 2. For each half of the word, look up the running counts of its two bytes. The
                //    second half also counts all the marks of the first, as `earlier`.
                for (half, half_sums) in sums.as_chunks_mut::<16>().0.iter_mut().enumerate() {
                    let counts =
                        |byte: usize| &T::running_counts()[(word >> (8 * byte)) as u8 as usize];
                    let (low, high) = (counts(2 * half), counts(2 * half + 1));
                    let earlier = T::wrapped((word & ((1 << (16 * half)) - 1)).count_ones());
                    // 3. Add the running count, times the value of this binary digit.
                    for bit in 0..16 {
                        let events = low[8 + bit].plus(high[bit]).plus(earlier);
                        half_sums[bit] = half_sums[bit].plus(events.doubled(power as u32));
                    }
                }
                // 4. Carry the chunk's marks on to the chunks below.
                above = above.wrapping_add(word.count_ones() << power);
            }
        }
        *totals = sums;
    }
}

/// Returns the number of marks in one rectangle, from the totals at its four corners.
#[inline(always)]
pub(super) fn count<T: Total>(totals: &[T], [top, bottom]: Edges, [left, right]: Edges) -> u32 {
    let down = inlined!(|column: usize| totals[column + bottom].minus(totals[column + top]));
    down(right).minus(down(left)).into()
}

/// Returns the numbers of marks in 32 rectangles: the one given, and then each one row lower.
/// `left` and `right` are the table's columns at the two sides of the rectangles.
#[inline(always)]
pub(super) fn counts<T: Total>([left, right]: [&[T]; 2], [top, bottom]: Edges) -> [T; CHUNK] {
    // No column has 2^32 totals, and the casts tell the compiler so, which spares a check for
    // overflow.
    let rows = |first: usize| first as u32 as usize..first as u32 as usize + CHUNK;
    let (bottom_right, top_right) = (&right[rows(bottom)], &right[rows(top)]);
    let (bottom_left, top_left) = (&left[rows(bottom)], &left[rows(top)]);
    let mut counts = [T::wrapped(0); CHUNK];
    for row in 0..CHUNK {
        counts[row] =
            bottom_right[row].minus(top_right[row]).minus(bottom_left[row].minus(top_left[row]));
    }
    counts
}

/// Returns the `counts` of a chunk, with 0 for each cell whose bit is clear in `scored`.
#[inline(always)]
pub(super) fn masked<T: Total>(mut counts: [T; CHUNK], scored: u32) -> [T; CHUNK] {
    if scored != u32::MAX {
        for (counts, byte) in counts.as_chunks_mut::<8>().0.iter_mut().zip(scored.to_le_bytes()) {
            let masks = &T::masks()[usize::from(byte)];
            for row in 0..8 {
                counts[row] = counts[row] & masks[row];
            }
        }
    }
    counts
}

/// Returns the `counts` as `i32`, which vector instructions can convert to doubles.
#[inline(always)]
pub(super) fn widened<T: Total>(counts: [T; CHUNK]) -> [i32; CHUNK] {
    let mut wide = [0; CHUNK];
    for row in 0..CHUNK {
        wide[row] = counts[row].into() as i32;
    }
    wide
}

/// Returns as many `counts` as fill a SIMD vector, from `row` on, as doubles.
#[inline(always)]
pub(super) fn doubles<S: Vectors>(_: S, counts: &[i32; CHUNK], row: usize) -> S::f64s {
    let mut doubles = [0.0; MOST_LANES];
    for lane in 0..S::F64_LANES {
        doubles[lane] = f64::from(counts[row + lane]);
    }
    load::<S>(&doubles, 0)
}
