use std::ops::Range;

/// Some consecutive cells of a window, at these offsets from its center's row.
#[derive(Clone, Debug)]
pub(crate) struct Segment {
    pub column: usize,
    pub rows: Range<isize>,
    /// In proportion to the area of each.
    pub weight: f64,
}

impl Segment {
    /// Its rows around `row`, on a grid of `count`.
    #[inline(always)]
    pub fn around(&self, row: usize, count: usize) -> Range<usize> {
        let place = |offset: isize| (row as isize + offset).clamp(0, count as isize) as usize;
        place(self.rows.start)..place(self.rows.end)
    }
}
