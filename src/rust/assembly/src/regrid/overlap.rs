//! Makes the patches for regridding by the overlap of cells, or by the nearest cell.
//!
//! A *patch* is the rectangle of source cells from which one target cell gets its value, with the
//! *share* of the target cell that each covers. A `Builder` collects the patches, row by row. A
//! *place* is a position `[x, y]` on a grid, at which the cells' centers have whole numbers. A
//! `Locator` finds the source's places for a *lattice* of the target's, and calls the lattice
//! *smooth* if it crosses no pole and no cut of a projection.
//!
//! On the source, a target cell is a quadrilateral. Its area in each source cell comes from the
//! area that lies left of each edge between columns: see [`add_side`].

use super::locator::{is_place, Locator};
use super::tile::{whole_below, Builder};
use smoothier_engine::{Error, Result};
use smoothier_formats::grid::{axis, Grid};
use std::ops::Range;

/// The places of a target cell's corners on the source, in order around the cell.
type Corners = [[f64; 2]; 4];

/// The maker of patches by overlap, for one pair of grids.
pub struct Overlap<'a> {
    locator: &'a Locator<'a>,
    /// The widths of the source's columns and the heights of its rows. Their product is
    /// proportional to a cell's area.
    sizes: [Vec<f64>; 2],
}

/// Returns the size of each cell along the axis `i` of a grid. A latitude's size is the difference
/// of the sines of its edges, as its area is. Without axes, every size is 1.
fn sizes(grid: &Grid, i: usize) -> Vec<f64> {
    let size = |index: usize| {
        let Some(axes) = grid.axes() else { return 1.0 };
        let mut ends = [-0.5, 0.5].map(|half| axis::coordinate(&axes[i], index as f64 + half));
        if i == 1 && grid.angular_axes().is_some() {
            ends = ends.map(|end| end.clamp(-90.0, 90.0).to_radians().sin());
        }
        (ends[1] - ends[0]).abs()
    };
    (0..grid.shape()[i]).map(size).collect()
}

/// Returns the centers of some `cells` along one axis, or with `edges` the edges around them.
fn places(cells: &Range<usize>, edges: bool) -> Vec<f64> {
    let (shift, end) = if edges { (0.5, cells.end + 1) } else { (0.0, cells.end) };
    (cells.start..end).map(|cell| cell as f64 - shift).collect()
}

/// Gives each of some target `cells` the source cell at its center.
pub fn add_nearest(locator: &Locator, cells: &[Range<usize>; 2], patches: &mut Builder) {
    let [x, y] = cells.each_ref().map(|range| places(range, false));
    locator
        .lattice([&x, &y])
        .places
        .into_iter()
        .for_each(|center| add_center(locator, center, patches));
}

/// Adds a patch of the one source cell at `center`, or an empty patch if the source has none there.
fn add_center(locator: &Locator, center: [f64; 2], patches: &mut Builder) {
    let cell = is_place(center).then(|| center.map(|index| whole_below(index + 0.5)));
    match cell.filter(|cell| locator.contains(*cell)) {
        Some(cell) => patches.add_cell(cell),
        None => patches.skip(),
    }
}

impl<'a> Overlap<'a> {
    pub fn new(locator: &'a Locator<'a>) -> Self {
        Self { locator, sizes: [0, 1].map(|i| sizes(locator.source, i)) }
    }

    /// Adds the patch of each target cell in some ranges of columns and of rows. A cell whose
    /// corners make no proper quadrilateral takes the source cell at its center.
    pub fn add(&self, cells: &[Range<usize>; 2], patches: &mut Builder) -> Result<()> {
        let lattice = |edges: bool| {
            let [x, y] = cells.each_ref().map(|range| places(range, edges));
            self.locator.lattice([&x, &y])
        };
        let (edges, width) = (lattice(true), cells[0].len());
        let centers = (!edges.is_smooth).then(|| lattice(false).places);
        let mut buffers = (Vec::new(), Vec::new());
        let lines = || edges.places.chunks(width + 1);
        for (row, (top, bottom)) in lines().zip(lines().skip(1)).enumerate() {
            for x in 0..width {
                let mut corners = [top[x], top[x + 1], bottom[x + 1], bottom[x]];
                match centers.as_ref().map(|centers| centers[row * width + x]) {
                    Some(center) if !self.surround(center, &mut corners) => {
                        add_center(self.locator, center, patches)
                    }
                    _ => self.cover(corners, &mut buffers, patches)?,
                }
            }
        }
        Ok(())
    }

    /// Returns whether the `corners` lie around the `center`, after moving them to the center's
    /// side of any jump in longitude. Across a pole or a projection's cut they do not.
    fn surround(&self, center: [f64; 2], corners: &mut Corners) -> bool {
        corners.iter_mut().for_each(|[x, _]| *x = self.locator.unwrapped(*x, center[0]));
        let is_around = |i: usize| {
            let [low, high] = span(corners, i);
            // A cell that is centered on a pole has its center on its edge.
            (low - 1e-9..=high + 1e-9).contains(&center[i])
                && (i == 1 || (center[i] - (low + high) / 2.0).abs() <= 0.3 * (high - low))
        };
        corners.iter().all(|&corner| is_place(corner))
            && is_around(0)
            && is_around(1)
            && area(corners) != 0.0
    }

    /// Adds the patch of the target cell with these `corners`. `totals` and `shares` are scratch
    /// space.
    #[inline]
    fn cover(
        &self,
        corners: Corners,
        (totals, shares): &mut (Vec<f64>, Vec<f64>),
        patches: &mut Builder,
    ) -> Result<()> {
        let (locator, spans) = (self.locator, [span(&corners, 0), span(&corners, 1)]);
        // 1. Find the source cells that bound the corners, within the source's edges. A corner that
        // touches the next cell, but for rounding, does not bring that cell in.
        let mut first = spans.map(|[low, _]| whole_below(low + 0.5 + 1e-9));
        let mut last = spans.map(|[_, high]| whole_below(high + 0.5 - 1e-9));
        if first == last && locator.contains(first) {
            patches.add_cell(first);
            return Ok(());
        }
        for i in usize::from(locator.wraps)..2 {
            (first[i], last[i]) = (first[i].max(0), last[i].min(locator.shape[i] as isize - 1));
        }
        if last[0] < first[0] || last[1] < first[1] {
            patches.skip();
            return Ok(());
        }
        // 2. Total the area left of each edge between columns, in each row. The corners are shifted
        // so that the patch starts at 0 and its edges have whole numbers.
        let size = [0, 1].map(|i| (last[i] - first[i] + 1) as usize);
        let corners = corners.map(|corner| [0, 1].map(|i| corner[i] + 0.5 - first[i] as f64));
        shares.clear();
        totals.clear();
        let count = (size[0] + 1) * size[1];
        (totals.try_reserve(count).and(shares.try_reserve(count)))
            .or(Err(Error::OutOfMemory(16 * count)))?;
        totals.resize(count, 0.0);
        for side in 0..4 {
            add_side([corners[side], corners[(side + 1) % 4]], size[0] + 1, totals);
        }
        // 3. Take each cell's share as the difference of the totals at its two edges, and weight it
        // by the cell's true area. For example, the totals `0, 0.25, 1` give `0.25, 0.75`.
        let (per_area, mut inside, mut total) = (1.0 / area(&corners), 0.0, 0.0);
        let start =
            if locator.wraps { first[0].rem_euclid(locator.shape[0] as isize) } else { first[0] };
        for (line, height) in totals.chunks(size[0] + 1).zip(&self.sizes[1][first[1] as usize..]) {
            let widths = self.sizes[0][start as usize..].iter().chain(self.sizes[0].iter().cycle());
            shares.extend(line.windows(2).zip(widths).map(|(pair, width)| {
                let share = (pair[1] - pair[0]) * per_area;
                let share = if share > 1e-9 { share } else { 0.0 };
                (inside, total) = (inside + share, total + share * width * height);
                share * width * height
            }));
        }
        // 4. Scale the shares to add up to the part of the target cell that is inside the source.
        let factor = if total > 0.0 { inside / total } else { 0.0 };
        shares.iter_mut().for_each(|share| *share *= factor);
        patches.add(first, size, shares)
    }
}

/// Returns the lowest and the highest coordinate of the `corners` along the axis `i`.
#[inline(always)]
fn span(corners: &Corners, i: usize) -> [f64; 2] {
    let [a, b, c, d] = corners.map(|corner| corner[i]);
    [lesser(lesser(a, b), lesser(c, d)), greater(greater(a, b), greater(c, d))]
}

/// Returns the lesser number. `f64::min` takes care over NaN, which costs more than the comparison.
#[inline(always)]
fn lesser(a: f64, b: f64) -> f64 {
    if a < b {
        a
    } else {
        b
    }
}

/// Returns the greater number, without the care that `f64::max` takes over NaN.
#[inline(always)]
fn greater(a: f64, b: f64) -> f64 {
    if a > b {
        a
    } else {
        b
    }
}

/// Returns the signed area of a quadrilateral. The sign is that of the totals of [`add_side`].
#[inline(always)]
fn area([a, b, c, d]: &Corners) -> f64 {
    ((c[1] - a[1]) * (d[0] - b[0]) - (c[0] - a[0]) * (d[1] - b[1])) / 2.0
}

/// Adds one `side` of a quadrilateral to the `totals`, which have a line for each row of cells,
/// with an entry for each of the `edges` of the columns.
///
/// Each entry gets the area in its row between the side and its edge, where the side is left of the
/// edge. A side that runs up, towards row 0, subtracts. So after all four sides, an entry is the
/// signed area of the part of the quadrilateral that lies in its row and left of its edge.
#[inline(always)]
fn add_side(side: [[f64; 2]; 2], edges: usize, totals: &mut [f64]) {
    let ([top, bottom], sign) =
        if side[0][1] < side[1][1] { (side, 1.0) } else { ([side[1], side[0]], -1.0) };
    if bottom[1] - top[1] < 1e-12 {
        return;
    }
    let slope = (bottom[0] - top[0]) / (bottom[1] - top[1]);
    let half_per_slope = if slope.abs() > 1e-12 { 0.5 / slope.abs() } else { 0.0 };
    for (row, line) in totals.chunks_mut(edges).enumerate().skip(top[1] as usize) {
        let [from, to] = [greater(top[1], row as f64), lesser(bottom[1], row as f64 + 1.0)];
        if to <= from {
            break;
        }
        let [a, b] = [from, to].map(|y| top[0] + slope * (y - top[1]));
        let (left, right) = (lesser(a, b), greater(a, b));
        for (edge, total) in (0..).zip(line) {
            // The area is a triangle along the side, and a rectangle beyond it.
            let along = greater(lesser(f64::from(edge), right) - left, 0.0);
            let beyond = greater(f64::from(edge) - right, 0.0);
            *total += sign * (along * along * half_per_slope + beyond * (to - from));
        }
    }
}
