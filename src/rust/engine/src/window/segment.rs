//! The unit from which a window's cells are listed: consecutive cells of one column.

use std::ops::Range;

/// Some consecutive cells of a window, in one column of the grid.
#[derive(Clone, Debug)]
pub(crate) struct Segment {
    pub column: usize,
    /// The offsets of the cells from the row of the window's center.
    pub rows: Range<isize>,
    /// The weight of each cell, which is in proportion to its area.
    pub weight: f64,
}

impl Segment {
    /// Returns the segment's rows when the window is centered on `row`, cut to a grid of `count`
    /// rows.
    #[inline(always)]
    pub fn around(&self, row: usize, count: usize) -> Range<usize> {
        let place = |offset: isize| (row as isize + offset).clamp(0, count as isize) as usize;
        place(self.rows.start)..place(self.rows.end)
    }
}
