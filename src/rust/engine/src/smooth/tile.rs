//! Cuts a result into rectangles that threads can write independently.

use crate::runtime::ranges;
use crate::shape::Shape;

/// A rectangle of a result, which one thread fills.
pub(crate) struct Tile<'a> {
    /// Where the tile's first cell lies in the field.
    pub origin: [usize; 2],
    pub columns: Vec<&'a mut [f64]>,
}

impl<'a> Tile<'a> {
    /// Makes one tile of all the column-major `cells` of a field with this many `rows`.
    pub fn whole(cells: &'a mut [f64], rows: usize) -> Self {
        Self { origin: [0, 0], columns: cells.chunks_mut(rows).collect() }
    }

    /// Returns a tile with this tile's place and shape, whose values are kept in `cells`.
    pub fn twin<'b>(&self, cells: &'b mut [f64]) -> Tile<'b> {
        Tile { origin: self.origin, ..Tile::whole(cells, self.shape()[0]) }
    }

    /// Returns a tile of the same cells, which can be split without giving this tile up.
    pub fn reborrow(&mut self) -> Tile<'_> {
        let columns = self.columns.iter_mut().map(|column| &mut **column).collect();
        Tile { origin: self.origin, columns }
    }

    pub fn shape(&self) -> Shape {
        [self.columns[0].len(), self.columns.len()]
    }

    pub fn cells(&self) -> usize {
        self.shape()[0] * self.shape()[1]
    }

    /// Cuts the tile into parts whose shape is at most `limit`. The parts come in the order of
    /// memory.
    pub fn split(mut self, limit: Shape) -> Vec<Self> {
        let mut parts = Vec::new();
        let bands = ranges(self.shape()[0], limit[0]);
        for (strip, columns) in self.columns.chunks_mut(limit[1]).enumerate() {
            for band in &bands {
                let take = |column: &mut &'a mut [f64]| {
                    column.split_off_mut(..band.len()).expect("the bands cover the column")
                };
                parts.push(Self {
                    origin: [self.origin[0] + band.start, self.origin[1] + strip * limit[1]],
                    columns: columns.iter_mut().map(take).collect(),
                });
            }
        }
        parts
    }
}
