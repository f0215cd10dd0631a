//! The arithmetic of summed-area tables. Each column has a chunk of zeros above it and a chunk of its
//! total below it. A window that leaves the grid is clamped into those, so no loop has edge cases.

use crate::runtime::{load, Vectors, MOST_LANES};
use crate::verify::events::bits::{Bits, CHUNK};
use bytemuck::Pod;
use std::ops::{BitAnd, Range};

/// Where the totals before a row or a column are found. Tables of one shape share these.
pub(super) type Edges = [usize; 2];

#[inline(always)]
pub(super) fn row_edges(rows: Range<isize>, stride: usize) -> Edges {
    let edge = |row: isize| ((CHUNK as isize - 1 + row).max(0) as usize).min(stride - CHUNK);
    [edge(rows.start), edge(rows.end)]
}

/// A total that wraps. A rectangle's count is still exact if it fits.
pub(super) trait Total: Pod + Into<u32> + BitAnd<Output = Self> + 'static {
    /// For each byte, how many bits are set up to each position, from 8 before it to 8 after it.
    fn running_counts() -> &'static [[Self; 24]; 256];
    /// For each byte, all ones in the place of each bit that is set.
    fn masks() -> &'static [[Self; 8]; 256];
    fn wrapped(count: u32) -> Self;
    fn plus(self, other: Self) -> Self;
    fn minus(self, other: Self) -> Self;
    fn doubled(self, times: u32) -> Self;
}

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

/// Sets `totals` to those `before`, plus one column's counts down to each row.
#[inline(always)]
pub(super) fn add_column<T: Total>(digits: &[Bits], column: usize, before: &[T], totals: &mut [T]) {
    match digits {
        // One field is the usual case, and so gets a loop that knows it has one digit.
        [only] => add_digits(std::slice::from_ref(only), column, before, totals),
        _ => add_digits(digits, column, before, totals),
    }
}

#[inline(always)]
fn add_digits<T: Total>(digits: &[Bits], column: usize, before: &[T], totals: &mut [T]) {
    let (chunks, mut above) = (digits[0].chunks(), 0u32);
    let (zeros, totals) = totals.split_at_mut(CHUNK);
    zeros.fill(T::wrapped(0));
    let pairs =
        totals.as_chunks_mut::<CHUNK>().0.iter_mut().zip(before[CHUNK..].as_chunks::<CHUNK>().0);
    for (chunk, (totals, before)) in pairs.enumerate() {
        let mut own = *before;
        own.iter_mut().for_each(|total| *total = total.plus(T::wrapped(above)));
        for (power, digit) in digits.iter().enumerate().filter(|_| chunk < chunks) {
            let word = digit.words[column * chunks + chunk];
            if word != 0 {
                for (half, own) in own.as_chunks_mut::<16>().0.iter_mut().enumerate() {
                    let counts =
                        |byte: usize| &T::running_counts()[(word >> (8 * byte)) as u8 as usize];
                    let (low, high) = (counts(2 * half), counts(2 * half + 1));
                    let earlier = T::wrapped((word & ((1 << (16 * half)) - 1)).count_ones());
                    for bit in 0..16 {
                        let events = low[8 + bit].plus(high[bit]).plus(earlier);
                        own[bit] = own[bit].plus(events.doubled(power as u32));
                    }
                }
                above = above.wrapping_add(word.count_ones() << power);
            }
        }
        *totals = own;
    }
}

#[inline(always)]
pub(super) fn count<T: Total>(totals: &[T], [top, bottom]: Edges, [left, right]: Edges) -> u32 {
    let down = inlined!(|column: usize| totals[column + bottom].minus(totals[column + top]));
    down(right).minus(down(left)).into()
}

/// The counts in a rectangle and in the `CHUNK - 1` like it that follow downwards.
#[inline(always)]
pub(super) fn counts<T: Total>([left, right]: [&[T]; 2], [top, bottom]: Edges) -> [T; CHUNK] {
    // No column has 2^32 totals, and saying so spares a check for overflow.
    let rows = |first: usize| first as u32 as usize..first as u32 as usize + CHUNK;
    let (a, b) = (&right[rows(bottom)], &right[rows(top)]);
    let (c, d) = (&left[rows(bottom)], &left[rows(top)]);
    let mut counts = [T::wrapped(0); CHUNK];
    for row in 0..CHUNK {
        counts[row] = a[row].minus(b[row]).minus(c[row].minus(d[row]));
    }
    counts
}

/// Zeroes the counts of the cells that are not `scored`.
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

#[inline(always)]
pub(super) fn widened<T: Total>(counts: [T; CHUNK]) -> [i32; CHUNK] {
    let mut wide = [0; CHUNK];
    for row in 0..CHUNK {
        wide[row] = counts[row].into() as i32;
    }
    wide
}

/// The `counts` from `row` on, as a vector of doubles.
#[inline(always)]
pub(super) fn doubles<S: Vectors>(_: S, counts: &[i32; CHUNK], row: usize) -> S::f64s {
    let mut doubles = [0.0; MOST_LANES];
    for lane in 0..S::F64_LANES {
        doubles[lane] = f64::from(counts[row + lane]);
    }
    load::<S>(&doubles, 0)
}
