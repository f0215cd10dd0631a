//! The patches of a rectangle of target cells, whose source cells fit in the cache together.

use smoothier_engine::{Error, Result, Shape};
use std::ops::Range;

/// Weights are kept in single precision, so a share or a mean is known only to this.
pub const WEIGHT_ERROR: f64 = f32::EPSILON as f64;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Method {
    /// Of the source cells, by their overlap with the target cell.
    Mean,
    /// Of the source cells that overlap it.
    Max,
    Nearest,
    Bilinear,
    /// The mean of bilinear values at 5 x 5 places in the target cell, as MET takes it.
    Budget,
}

impl Method {
    /// How many bilinear values it takes along each side of a cell, if it takes any.
    pub(super) fn samples(self) -> Option<usize> {
        match self {
            Self::Bilinear => Some(1),
            Self::Budget => Some(5),
            _ => None,
        }
    }
}

/// A rectangle among the source cells of a tile. It is empty if its target cell is always missing.
#[derive(Clone, Copy, Default)]
pub struct Patch {
    pub first: u32,
    pub size: [u32; 2],
}

/// The source cells of a tile.
pub enum Reading {
    /// On a source that goes round the globe, it may reach beyond the first or the last column.
    Rectangle { origin: [isize; 2], size: Shape },
    /// The numbers of some points.
    List(Vec<u32>),
}

pub struct Tile {
    pub columns: Range<usize>,
    pub reading: Reading,
    /// Row by row. There are none if all would be empty.
    pub patches: Vec<Patch>,
    /// The share of its target cell that each cell covers, for the patches of more than one.
    pub weights: Vec<f32>,
}

/// Collects the patches of a tile on a grid.
#[derive(Default)]
pub struct Builder {
    rectangles: Vec<([isize; 2], Shape)>,
    weights: Vec<f32>,
}

impl Builder {
    pub fn skip(&mut self) {
        self.rectangles.push(([0; 2], [0; 2]));
    }

    pub fn add_cell(&mut self, cell: [isize; 2]) {
        self.rectangles.push((cell, [1; 2]));
    }

    /// A target cell that is less than half covered can never have a value.
    pub fn add(&mut self, origin: [isize; 2], size: Shape, shares: &[f64]) -> Result<()> {
        if shares.iter().sum::<f64>() < 0.5 - WEIGHT_ERROR {
            self.skip();
            return Ok(());
        }
        self.rectangles.push((origin, size));
        if shares.len() > 1 {
            self.weights.try_reserve(shares.len()).or(Err(Error::OutOfMemory(4 * shares.len())))?;
            self.weights.extend(shares.iter().map(|&share| share as f32));
        }
        Ok(())
    }

    /// Leaves the builder empty, for the next tile.
    pub fn finish(&mut self, columns: Range<usize>) -> Result<Tile> {
        let (mut origin, mut end) = ([isize::MAX; 2], [isize::MIN; 2]);
        for (first, size) in self.rectangles.iter().filter(|(_, size)| size[0] > 0) {
            origin = [0, 1].map(|i| origin[i].min(first[i]));
            end = [0, 1].map(|i| end[i].max(first[i] + size[i] as isize));
        }
        if end[0] < origin[0] {
            (origin, end) = ([0; 2], [0; 2]);
            self.rectangles.clear();
        }
        let size = [0, 1].map(|i| (end[i] - origin[i]) as usize);
        let patch = |([x, y], own): ([isize; 2], Shape)| Patch {
            first: ((y - origin[1]) * size[0] as isize + x - origin[0]) as u32,
            size: own.map(|side| side as u32),
        };
        Ok(Tile {
            columns,
            reading: Reading::Rectangle { origin, size },
            patches: collected(self.rectangles.drain(..).map(patch))?,
            weights: collected(self.weights.drain(..))?,
        })
    }
}

/// `collect` that does not abort when memory runs out.
pub fn collected<T>(items: impl ExactSizeIterator<Item = T>) -> Result<Vec<T>> {
    let mut all = Vec::new();
    all.try_reserve_exact(items.len()).or(Err(Error::OutOfMemory(items.len() * size_of::<T>())))?;
    all.extend(items);
    Ok(all)
}

/// `floor`, which is a slow call on processors that the package cannot rule out.
#[inline(always)]
pub fn whole_below(x: f64) -> isize {
    let truncated = x as isize;
    truncated - isize::from(x < truncated as f64)
}
