//! Holds the regions of a grid, which are scored apart but in one pass.
//!
//! A chunk is 32 consecutive cells of a column, and a block is one chunk high and 16 columns wide.
//! Each block lists the regions that reach into it. Regions that have exactly the same cells in a
//! block form a team there, and the block is counted once for the whole team.

use super::bits::{Bits, CHUNK};
use crate::error::Result;
use crate::shape::Shape;
use std::collections::HashMap;

/// The number of columns in a block of cells. A block is one chunk high.
pub(crate) const BLOCK_COLUMNS: usize = 16;

/// Some sets of cells that are scored apart. The sets may overlap.
///
/// ```
/// use smoothier_engine::verify::Regions;
///
/// let words = Regions::pack(&[1, 2, 2, 1], 2, |code| code == 2);
/// assert_eq!(words, [0b10, 0b01]);
/// assert!(Regions::new([2, 2], vec![words], false).is_ok());
/// ```
pub struct Regions {
    /// The cells of each region.
    pub(crate) cells: Vec<Bits>,
    /// The cells that are in any region.
    pub(crate) union: Bits,
    /// The regions that reach into each block. The blocks are in column-major order.
    block_regions: Vec<Vec<u32>>,
    /// The teams that reach into each block. A team's regions have the same cells in that block.
    block_teams: Vec<Vec<u32>>,
    /// The regions of each team.
    teams: Vec<Vec<u32>>,
}

impl Regions {
    /// Returns the words of one region, with a bit set for each of the column-major `cells` that
    /// `is_inside` accepts. Each column starts a new word.
    pub fn pack<T: Copy>(cells: &[T], rows: usize, is_inside: impl Fn(T) -> bool) -> Vec<u32> {
        let word = |cells: &[T]| {
            cells.iter().rev().fold(0, |word, &cell| word << 1 | u32::from(is_inside(cell)))
        };
        let mut words = Vec::with_capacity(cells.len() / rows * rows.div_ceil(CHUNK));
        for column in cells.chunks(rows) {
            let (whole, rest) = column.as_chunks::<CHUNK>();
            // Most chunks lie wholly inside or outside, which a vectorized count shows quickly.
            for chunk in whole {
                let count: u32 = chunk.iter().map(|&cell| u32::from(is_inside(cell))).sum();
                words.push(match count as usize {
                    0 => 0,
                    CHUNK => u32::MAX,
                    _ => word(chunk),
                });
            }
            if !rest.is_empty() {
                words.push(word(rest));
            }
        }
        words
    }

    /// Builds the regions from the `words` that [`Regions::pack`] gave for each, on a grid of this
    /// `shape`. Transposes the regions if `turned` is true.
    pub fn new(shape: Shape, words: Vec<Vec<u32>>, turned: bool) -> Result<Self> {
        let bits = |words: Vec<u32>| {
            let bits = Bits { shape, words };
            assert_eq!(bits.words.len(), bits.chunks() * shape[1]);
            if turned {
                bits.transposed()
            } else {
                Ok(bits)
            }
        };
        let cells = words.into_iter().map(bits).collect::<Result<Vec<_>>>()?;
        let mut union = Bits::clear(cells[0].shape)?;
        let chunks = union.chunks();
        let mut block_regions = vec![Vec::new(); union.shape[1].div_ceil(BLOCK_COLUMNS) * chunks];
        let mut any = vec![0; chunks];
        for (index, region) in (0..).zip(&cells) {
            union.words.iter_mut().zip(&region.words).for_each(|(all, word)| *all |= word);
            for (columns, block_regions) in
                region.words.chunks(BLOCK_COLUMNS * chunks).zip(block_regions.chunks_mut(chunks))
            {
                any.fill(0);
                for column in columns.chunks(chunks) {
                    any.iter_mut().zip(column).for_each(|(any, word)| *any |= word);
                }
                block_regions
                    .iter_mut()
                    .zip(&any)
                    .filter(|block| *block.1 != 0)
                    .for_each(|block| block.0.push(index));
            }
        }
        let mut regions = Self { cells, union, block_regions, block_teams: vec![], teams: vec![] };
        regions.form_teams();
        Ok(regions)
    }

    /// Sorts the regions of each block into teams. Where regions overlap, most blocks lie wholly
    /// inside each of them, and so need to be counted only once.
    fn form_teams(&mut self) {
        let (chunks, columns) = (self.union.chunks(), self.union.shape[1]);
        let mut numbers = HashMap::new();
        for (block, regions) in self.block_regions.iter().enumerate() {
            let first = block / chunks * BLOCK_COLUMNS;
            let words = |region: u32| {
                let (cells, chunk) = (&self.cells[region as usize], block % chunks);
                (first..columns.min(first + BLOCK_COLUMNS))
                    .map(move |column| cells.column(column)[chunk])
            };
            let mut teams: Vec<Vec<u32>> = Vec::new();
            for &region in regions {
                match teams.iter_mut().find(|team| words(team[0]).eq(words(region))) {
                    Some(team) => team.push(region),
                    None => teams.push(vec![region]),
                }
            }
            let number = |team| {
                *numbers.entry(team).or_insert_with_key(|team: &Vec<u32>| {
                    self.teams.push(team.clone());
                    self.teams.len() as u32 - 1
                })
            };
            self.block_teams.push(teams.into_iter().map(number).collect());
        }
    }

    /// Returns the regions of a `team`.
    #[inline(always)]
    pub(crate) fn team(&self, team: u32) -> &[u32] {
        &self.teams[team as usize]
    }

    /// Returns the teams that reach into the block that holds a `chunk` of a `column`.
    #[inline(always)]
    pub(crate) fn teams_near(&self, [chunk, column]: [usize; 2]) -> &[u32] {
        &self.block_teams[column / BLOCK_COLUMNS * self.union.chunks() + chunk]
    }

    /// Returns the regions that reach into the block that holds a `chunk` of a `column`.
    #[inline(always)]
    pub(crate) fn near(&self, [chunk, column]: [usize; 2]) -> &[u32] {
        &self.block_regions[column / BLOCK_COLUMNS * self.union.chunks() + chunk]
    }
}

#[cfg(test)]
mod tests {
    use super::Regions;

    #[test]
    fn packing_sets_the_bit_of_each_cell_inside() {
        let mut random = fastrand::Rng::with_seed(1);
        for rows in [1, 31, 32, 33, 100] {
            // Long segments make chunks that lie wholly inside or outside.
            let segments = (0..).flat_map(|segment| vec![segment % 3; random.usize(1..90)]);
            let cells: Vec<i32> = segments.take(3 * rows).collect();
            let words = Regions::pack(&cells, rows, |code| code == 1);
            for (index, &cell) in cells.iter().enumerate() {
                let (column, row) = (index / rows, index % rows);
                let word = words[column * rows.div_ceil(32) + row / 32];
                assert_eq!(word >> (row % 32) & 1 == 1, cell == 1);
            }
        }
    }
}
