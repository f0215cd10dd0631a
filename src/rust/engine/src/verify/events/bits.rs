//! Holds a set of cells as one bit for each cell.

use crate::boundary::Boundary;
use crate::error::{Error, Result};
use crate::runtime::{try_filled, Runtime};
use crate::shape::Shape;

/// The number of rows in a chunk: the consecutive cells of a column whose bits share a word.
/// Fractions are computed, or skipped, a chunk at a time.
pub(crate) const CHUNK: usize = 32;

/// A set of cells, with one bit for each cell of a grid. Each column starts a new word, whose
/// lowest bit is the first row. The bits past a column's last row are clear.
#[derive(Clone, PartialEq)]
pub(crate) struct Bits {
    pub shape: Shape,
    pub words: Vec<u32>,
}

impl Bits {
    /// Returns the empty set on a grid of this `shape`.
    pub fn clear(shape: Shape) -> Result<Self> {
        Ok(Self { shape, words: try_filled(shape[0].div_ceil(CHUNK) * shape[1], 0)? })
    }

    /// Returns the number of chunks, and so of words, in a column.
    #[inline(always)]
    pub fn chunks(&self) -> usize {
        self.shape[0].div_ceil(CHUNK)
    }

    #[inline(always)]
    pub fn column(&self, column: usize) -> &[u32] {
        &self.words[column * self.chunks()..][..self.chunks()]
    }

    /// Returns a word with a bit set for each row of a `chunk` that lies inside the grid.
    #[inline(always)]
    pub fn inside(&self, chunk: usize) -> u32 {
        u32::MAX >> (CHUNK * (chunk + 1)).saturating_sub(self.shape[0])
    }

    #[inline(always)]
    pub fn count(&self) -> usize {
        self.words.iter().map(|word| word.count_ones() as usize).sum()
    }

    /// Counts the cells that are also set in `other`, where `None` stands for every cell.
    #[inline(always)]
    pub fn count_within(&self, other: Option<&Self>) -> usize {
        let Some(other) = other else { return self.count() };
        self.words.iter().zip(&other.words).map(|(a, b)| (a & b).count_ones() as usize).sum()
    }

    /// Clears the cells that are not set in `other`, where `None` stands for every cell.
    pub fn restrict(&mut self, other: Option<&Self>) {
        if let Some(other) = other {
            self.words.iter_mut().zip(&other.words).for_each(|(word, other)| *word &= other);
        }
    }

    /// Returns the cells that are in both sets, where `None` stands for every cell.
    pub fn intersection(first: Option<Self>, second: Option<&Self>) -> Option<Self> {
        let mut both = first.or_else(|| second.cloned())?;
        both.restrict(second);
        Some(both)
    }

    pub fn complement(&self) -> Self {
        let mut flipped = self.clone();
        for column in flipped.words.chunks_mut(self.chunks()) {
            column.iter_mut().for_each(|word| *word = !*word);
            column[self.chunks() - 1] &= self.inside(self.chunks() - 1);
        }
        flipped
    }

    /// Returns the set with its rows and columns exchanged. Works in squares of 32 x 32 bits, and
    /// skips the empty squares.
    pub fn transposed(&self) -> Result<Self> {
        let mut turned = Self::clear([self.shape[1], self.shape[0]])?;
        let (chunks, turned_chunks) = (self.chunks(), turned.chunks());
        for (turned_chunk, columns) in self.words.chunks(CHUNK * chunks).enumerate() {
            for chunk in 0..chunks {
                let mut square = [0; CHUNK];
                square
                    .iter_mut()
                    .zip(columns.chunks(chunks))
                    .for_each(|(word, column)| *word = column[chunk]);
                if square != [0; CHUNK] {
                    let rows =
                        turned.words[chunk * CHUNK * turned_chunks..].chunks_mut(turned_chunks);
                    rows.zip(transposed(square)).for_each(|(row, word)| row[turned_chunk] = word);
                }
            }
        }
        Ok(turned)
    }

    /// Returns the set on a grid with a `margin` added at both ends of each dimension. The margin
    /// is filled as `boundary` says.
    pub fn extended(
        &self,
        runtime: &Runtime,
        margin: Shape,
        boundary: [Boundary; 2],
    ) -> Result<Self> {
        let shape = [0, 1].map(|axis| self.shape[axis] + 2 * margin[axis]);
        Error::check_grid(shape)?;
        let source = |axis: usize, position: usize| {
            boundary[axis].source(position as isize - margin[axis] as isize, self.shape[axis])
        };
        let copies = bit_copies((0..shape[0]).map(|row| source(0, row)));
        let mut extended = Self::clear(shape)?;
        let chunks = extended.chunks();
        for (index, words) in extended.words.chunks_mut(chunks).enumerate() {
            runtime.check()?;
            let Some(column) = source(1, index).map(|from| self.column(from)) else { continue };
            copies.iter().for_each(|copy| words[copy.to / CHUNK] |= copy.bits(column));
        }
        Ok(extended)
    }
}

/// Transposes a square of bits, by exchanging ever smaller blocks across its diagonal.
fn transposed(mut square: [u32; CHUNK]) -> [u32; CHUNK] {
    for (side, low) in
        [(16, 0xFFFF), (8, 0x00FF_00FF), (4, 0x0F0F_0F0F), (2, 0x3333_3333), (1, 0x5555_5555)]
    {
        for block in square.chunks_exact_mut(2 * side) {
            let (first, second) = block.split_at_mut(side);
            for (first, second) in first.iter_mut().zip(second) {
                let changes = (*first >> side ^ *second) & low;
                (*first, *second) = (*first ^ changes << side, *second ^ changes);
            }
        }
    }
    square
}

/// A copy of `length` bits from one word of a column to one word of another column. The rows
/// `from`, `from + step` and so on go to the rows `to`, `to + 1` and so on.
struct BitCopy {
    from: usize,
    to: usize,
    length: usize,
    /// The direction of reading: 1 is forwards, -1 is backwards, and 0 repeats one bit.
    step: isize,
}

impl BitCopy {
    /// Returns the copied bits of a `column`, at their positions in the word that they go to.
    fn bits(&self, column: &[u32]) -> u32 {
        let (word, first) = (column[self.from / CHUNK], self.from % CHUNK);
        let bits = match self.step {
            1 => word >> first,
            -1 => word.reverse_bits() >> (CHUNK - 1 - first),
            _ => (word >> first & 1).wrapping_neg(),
        };
        (bits & u32::MAX >> (CHUNK - self.length)) << (self.to % CHUNK)
    }
}

/// Returns the fewest copies that fill a column, given the source row, if any, of each of its rows.
fn bit_copies(sources: impl Iterator<Item = Option<usize>>) -> Vec<BitCopy> {
    let mut copies: Vec<BitCopy> = Vec::new();
    for (to, from) in sources.enumerate().filter_map(|(to, from)| Some((to, from?))) {
        if let Some(last) = copies.last_mut().filter(|last| last.to + last.length == to) {
            let distance = from as isize - last.from as isize;
            let step = if last.length == 1 { distance.signum() } else { last.step };
            let shares_words = from / CHUNK == last.from / CHUNK && to % CHUNK != 0;
            if shares_words && distance == step * last.length as isize {
                (last.length, last.step) = (last.length + 1, step);
                continue;
            }
        }
        copies.push(BitCopy { from, to, length: 1, step: 0 });
    }
    copies
}

/// Returns whether the bit of a `row` is set in the words of a `column`.
#[inline(always)]
pub(crate) fn is_set(column: &[u32], row: usize) -> bool {
    column[row / CHUNK] >> (row % CHUNK) & 1 == 1
}
