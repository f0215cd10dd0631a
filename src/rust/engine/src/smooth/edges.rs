//! The "renormalize" boundary, for tiles that are not rescaled for missing cells.
//!
//! A *tile* is a rectangle of the result. It was computed with zeros beyond the edges, so a cell
//! near an edge is divided by the share of the kernel's weight that lay on the grid. A *tap* is the
//! index of a row or a column of the kernel.

use super::convolution::Convolution;
use super::tile::Tile;
use crate::boundary::Boundary;
use crate::error::Result;
use crate::layer::Layer;
use crate::runtime::Runtime;
use std::ops::Range;

impl Convolution<'_> {
    /// Rescales the cells whose window reaches beyond a renormalizing edge.
    pub(super) fn rescale_edges(
        &self,
        runtime: &Runtime,
        layer: &dyn Layer,
        tile: &mut Tile,
    ) -> Result<()> {
        let Some(edges) = &self.edges else { return Ok(()) };
        let sides = self.kernel.shape();
        let [top, left] = tile.origin;
        let row_taps: Vec<_> = (0..tile.shape()[0]).map(|i| self.taps_inside(0, top + i)).collect();
        let all_rows = 0..sides[0];
        let cut_rows: Vec<_> = (0..row_taps.len()).filter(|&i| row_taps[i] != all_rows).collect();
        let every_row: Vec<_> = (0..row_taps.len()).collect();
        // A kernel that was cropped to the grid has lost weight at every cell.
        let is_cropped = (self.kernel.sum() - self.total).abs() > 1e-14 * self.total;
        for (j, column) in tile.columns.iter_mut().enumerate() {
            let column_taps = self.taps_inside(1, left + j);
            let is_whole = column_taps.len() == sides[1] && !is_cropped;
            for &i in if is_whole { &cut_rows } else { &every_row } {
                let weight = edges.within(&row_taps[i], &column_taps);
                column[i] = match weight > self.weak_weight() {
                    true => column[i] * (self.total / weight),
                    false => self.rescaled_directly(runtime, layer, [top + i, left + j])?,
                };
            }
        }
        Ok(())
    }

    /// Returns the taps along `axis` that are not left out when the kernel is applied at
    /// `position`.
    fn taps_inside(&self, axis: usize, position: usize) -> Range<usize> {
        let side = self.kernel.shape()[axis];
        if self.options.boundary[axis] != Boundary::Renormalize {
            return 0..side;
        }
        let first = position as isize + self.kernel.offset()[axis];
        let tap = |cell: usize| (cell as isize - first).clamp(0, side as isize) as usize;
        tap(0)..tap(self.shape[axis])
    }
}
