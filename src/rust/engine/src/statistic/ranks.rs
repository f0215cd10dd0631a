//! Exact quantiles. A strip's values are sorted once, and a window is the set of their ranks.
//!
//! - A *strip* is the consecutive columns of the result that one job fills.
//! - A cell's *rank* is its place when the values that the strip reaches are sorted. Equal values
//!   get different ranks, and missing cells get none.
//! - A *segment* is some consecutive cells of a window in one column, as offsets from the center's
//!   row. When the window moves down a row, each segment loses one cell and gains one.

use super::Strip;
use crate::error::{Error, Result};
use crate::layer::MISSING;
use crate::runtime::try_filled;

/// The rank of a missing cell.
const NO_RANK: u32 = u32::MAX;
/// The number of 64-bit words in a block of [`Ranks`], which share one count.
const BLOCK: usize = 8;

/// The cells of a window, by the ranks of their values.
pub(super) trait RankSet {
    /// Adds a rank with a `change` of 1, and removes it with -1.
    fn toggle(&mut self, rank: u32, change: isize);

    /// Returns the statistic of the window, or a missing value if it is empty. `sorted` has the
    /// value of each rank.
    fn value(&mut self, sorted: &[(f64, u32)]) -> f64;
}

/// A set of ranks that gives one quantile. The set finds its n-th rank quickly, if that is near the
/// last one that it found.
struct Ranks {
    probability: f64,
    /// A bit for each rank, which is set if the rank is in the window.
    words: Vec<u64>,
    /// The number of set bits in each block of words.
    counts: Vec<u32>,
    /// The number of ranks in the set.
    size: usize,
    /// The block where the last search ended.
    block: usize,
    /// The number of the set's ranks in the blocks before `block`.
    before: usize,
}

impl Ranks {
    /// Makes an empty set for the ranks below `capacity`.
    fn new(capacity: usize, probability: f64) -> Result<Self> {
        let blocks = capacity / (64 * BLOCK) + 1;
        let (words, counts) = (try_filled(blocks * BLOCK, 0)?, try_filled(blocks, 0)?);
        Ok(Self { probability, words, counts, size: 0, block: 0, before: 0 })
    }

    /// Returns the rank of the set that has `place` lower ranks before it.
    #[inline(always)]
    fn nth(&mut self, place: usize) -> usize {
        // 1. Walk to the block that holds the rank, from where the last search ended.
        while self.before > place {
            self.block -= 1;
            self.before -= self.counts[self.block] as usize;
        }
        while self.before + self.counts[self.block] as usize <= place {
            self.before += self.counts[self.block] as usize;
            self.block += 1;
        }
        // 2. Walk to its word. `left` counts the ranks that remain to be skipped.
        let (mut index, mut left) = (self.block * BLOCK, (place - self.before) as u32);
        while self.words[index].count_ones() <= left {
            left -= self.words[index].count_ones();
            index += 1;
        }
        // 3. Clear that many of the word's lowest bits.
        let word = (0..left).fold(self.words[index], |word, _| word & (word - 1));
        64 * index + word.trailing_zeros() as usize
    }
}

impl RankSet for Ranks {
    #[inline(always)]
    fn toggle(&mut self, rank: u32, change: isize) {
        let block = rank as usize / (64 * BLOCK);
        self.words[rank as usize / 64] ^= 1 << (rank % 64);
        self.counts[block] = self.counts[block].wrapping_add_signed(change as i32);
        self.size = self.size.wrapping_add_signed(change);
        self.before = self.before.wrapping_add_signed(change * isize::from(block < self.block));
    }

    /// Returns the quantile as R's `quantile()` defines it by default.
    #[inline(always)]
    fn value(&mut self, sorted: &[(f64, u32)]) -> f64 {
        if self.size == 0 {
            return MISSING;
        }
        let position = 1.0 + (self.size - 1) as f64 * self.probability;
        let (place, part) = (position as usize - 1, position.fract());
        let low = sorted[self.nth(place)].0;
        let high = if part > 0.0 { sorted[self.nth(place + 1)].0 } else { low };
        if high == low {
            low
        } else {
            (1.0 - part) * low + part * high
        }
    }
}

impl Strip<'_> {
    /// Writes the quantile of each window, and returns whether any window had a missing cell.
    pub(super) fn quantiles(&self, probability: f64, out: &mut [f64]) -> Result<bool> {
        self.slide_ranks(|sorted| Ranks::new(sorted.len(), probability), out)
    }

    /// Writes the statistic of each window by sliding a set of ranks, which `make_set` makes from
    /// the sorted values. Returns whether any column that the strip reaches has a missing cell.
    pub(super) fn slide_ranks<S: RankSet>(
        &self,
        make_set: impl Fn(&[(f64, u32)]) -> Result<S>,
        out: &mut [f64],
    ) -> Result<bool> {
        let shape @ [rows, _] = self.layer.extent();
        // 1. Rank the cells of the columns that the strip's windows reach.
        let segments = |column| self.footprint.segments(shape, column);
        let reached = self.columns.clone().flat_map(segments).map(|segment| segment.column);
        let start = self.columns.start;
        let [first, last] =
            reached.fold([start; 2], |ends, column| [ends[0].min(column), ends[1].max(column)]);
        let sorted = self.sorted(first, last + 1 - first)?;
        let mut ranks = try_filled(rows * (last + 1 - first), NO_RANK)?;
        sorted.iter().zip(0..).for_each(|(&(_, cell), rank)| ranks[cell as usize] = rank);

        let mut set = make_set(&sorted)?;
        let toggle = inlined!(|set: &mut S, rank: u32, change: isize| if rank != NO_RANK {
            set.toggle(rank, change)
        });
        for (column, out) in self.columns.clone().zip(out.chunks_mut(rows)) {
            self.runtime.check()?;
            let segments = segments(column);
            let lines: Vec<_> = segments
                .iter()
                .map(|segment| (&ranks[(segment.column - first) * rows..][..rows], segment))
                .collect();
            let toggle_window = |set: &mut S, row: usize, change: isize| {
                let cells =
                    lines.iter().flat_map(|(line, segment)| &line[segment.around(row, rows)]);
                cells.for_each(|&rank| toggle(set, rank, change));
            };
            // 2. Fill the set with the window of the column's first row.
            toggle_window(&mut set, 0, 1);
            // 3. Take each row's statistic, and move the window down by one row.
            vectorized!(self.runtime.instructions, |_| {
                for (row, value) in out.iter_mut().enumerate() {
                    *value = set.value(&sorted);
                    for (line, segment) in &lines {
                        let rank =
                            |offset| *line.get(row.wrapping_add_signed(offset)).unwrap_or(&NO_RANK);
                        toggle(&mut set, rank(segment.rows.start), -1);
                        toggle(&mut set, rank(segment.rows.end), 1);
                    }
                }
            });
            // 4. Empty the set for the next column.
            toggle_window(&mut set, rows, -1);
        }
        Ok(sorted.len() < ranks.len())
    }

    /// Returns the values of `count` columns from `first` on, in ascending order and without the
    /// missing ones. Each comes with the index of its cell among those columns.
    fn sorted(&self, first: usize, count: usize) -> Result<Vec<(f64, u32)>> {
        let rows = self.layer.extent()[0];
        Error::check_grid([rows, count])?;
        let (mut sorted, mut line) = (try_filled(rows * count, (0.0, 0))?, try_filled(rows, 0.0)?);
        sorted.clear();
        for place in 0..count {
            let values = self.layer.stretch([0, first + place], &mut line).iter().copied();
            sorted.extend(values.zip((place * rows) as u32..).filter(|(value, _)| !value.is_nan()));
        }
        sorted.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        Ok(sorted)
    }
}
