//! The methods of regridding, and the tiles in which their weights are kept.
//!
//! A *patch* is the source cells, with weights, from which one target cell gets its value. A *tile*
//! holds the patches of a rectangle of target cells, whose source cells fit in the processor's
//! cache together. Shapes and cells are `[x, y]`.

use smoothier_engine::{Error, Result, Shape};
use std::ops::Range;

/// The relative error of a share or of a mean, since weights are kept in single precision.
pub const WEIGHT_ERROR: f64 = f32::EPSILON as f64;

/// The rule by which a target cell gets its value from the source.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Method {
    /// The mean of the source cells, weighted by their overlap with the target cell.
    Mean,
    /// The maximum of the source cells that overlap the target cell.
    Max,
    Nearest,
    Bilinear,
    /// The mean of bilinear values at 5 x 5 places in the target cell, as the Model Evaluation
    /// Tools take it.
    Budget,
}

impl Method {
    /// Returns how many bilinear values the method takes along each side of a cell, if it takes
    /// any.
    pub(super) fn samples(self) -> Option<usize> {
        match self {
            Self::Bilinear => Some(1),
            Self::Budget => Some(5),
            _ => None,
        }
    }
}

/// A rectangle among the source cells of a tile. A target cell that is always missing has an empty
/// patch.
#[derive(Clone, Copy, Default)]
pub struct Patch {
    /// The index of the patch's first cell among the tile's source cells, which run row by row.
    pub first: u32,
    pub size: [u32; 2],
}

/// The source cells of a tile.
pub enum Reading {
    /// A rectangle of a grid. On a source that goes round the globe, it may reach beyond the first
    /// or the last column.
    Rectangle { origin: [isize; 2], size: Shape },
    /// The indices of some points, in a source that is a list of points.
    List(Vec<u32>),
}

/// The patches of a rectangle of target cells, and the source cells that they read.
pub struct Tile {
    /// The columns of the target that the tile covers.
    pub columns: Range<usize>,
    pub reading: Reading,
    /// The patch of each target cell, row by row. The list may be empty if every patch would be.
    pub patches: Vec<Patch>,
    /// The share of its target cell that each source cell covers, patch after patch. A patch of one
    /// cell has no entry.
    pub weights: Vec<f32>,
}

/// A collector of the patches of one tile, row by row, for a source with rows and columns.
#[derive(Default)]
pub struct Builder {
    /// The first source cell and the size of each patch so far.
    rectangles: Vec<([isize; 2], Shape)>,
    weights: Vec<f32>,
}

impl Builder {
    /// Adds an empty patch, for a target cell that is always missing.
    pub fn skip(&mut self) {
        self.rectangles.push(([0; 2], [0; 2]));
    }

    /// Adds a patch of one source cell.
    pub fn add_cell(&mut self, cell: [isize; 2]) {
        self.rectangles.push((cell, [1; 2]));
    }

    /// Adds a patch with a share for each of its cells. The patch is left empty if it covers less
    /// than half of its target cell, which could then never have a value.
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

    /// Returns the tile of the collected patches, which reads the rectangle that bounds them all.
    /// Leaves the builder empty for the next tile.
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
        let patch = |([x, y], sides): ([isize; 2], Shape)| Patch {
            first: ((y - origin[1]) * size[0] as isize + x - origin[0]) as u32,
            size: sides.map(|side| side as u32),
        };
        Ok(Tile {
            columns,
            reading: Reading::Rectangle { origin, size },
            patches: collected(self.rectangles.drain(..).map(patch))?,
            weights: collected(self.weights.drain(..))?,
        })
    }
}

/// Collects `items` into a vector, and fails rather than aborts when memory runs out.
pub fn collected<T>(items: impl ExactSizeIterator<Item = T>) -> Result<Vec<T>> {
    let mut all = Vec::new();
    all.try_reserve_exact(items.len()).or(Err(Error::OutOfMemory(items.len() * size_of::<T>())))?;
    all.extend(items);
    Ok(all)
}

/// Returns the floor of `x`. `f64::floor` is a slow call on processors that the package cannot rule
/// out.
#[inline(always)]
pub fn whole_below(x: f64) -> isize {
    let truncated = x as isize;
    truncated - isize::from(x < truncated as f64)
}
