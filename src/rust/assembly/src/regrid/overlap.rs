//! Patches by the overlap of cells. On the source, a target cell is a quadrilateral.

use super::locator::{is_place, Locator};
use super::tile::{whole_below, Builder};
use smoothier_engine::{Error, Result};
use smoothier_formats::grid::{axis, Grid};
use std::ops::Range;

type Corners = [[f64; 2]; 4];

pub struct Overlap<'a> {
    locator: &'a Locator<'a>,
    /// The area of a source cell is the product of its column's and its row's entry.
    sizes: [Vec<f64>; 2],
}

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

/// The centers of some `cells`, or with `edges` their edges.
fn places(cells: &Range<usize>, edges: bool) -> Vec<f64> {
    let (shift, end) = if edges { (0.5, cells.end + 1) } else { (0.0, cells.end) };
    (cells.start..end).map(|cell| cell as f64 - shift).collect()
}

/// Gives each of some target `cells` the source cell at its center.
pub fn add_nearest(locator: &Locator, cells: &[Range<usize>; 2], patches: &mut Builder) {
    let [x, y] = cells.each_ref().map(|own| places(own, false));
    locator
        .lattice([&x, &y])
        .places
        .into_iter()
        .for_each(|center| add_center(locator, center, patches));
}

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

    pub fn add(&self, cells: &[Range<usize>; 2], patches: &mut Builder) -> Result<()> {
        let lattice = |edges: bool| {
            let [x, y] = cells.each_ref().map(|own| places(own, edges));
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

    /// Whether the `corners` lie around the `center`. Across a pole or a projection's cut they do not.
    fn surround(&self, center: [f64; 2], corners: &mut Corners) -> bool {
        corners.iter_mut().for_each(|[x, _]| *x = self.locator.unwrapped(*x, center[0]));
        let is_around = |i: usize| {
            let [low, high] = span(corners, i);
            // A cell that is centered on a pole has its center on its edge.
            (low - 1e-9..=high + 1e-9).contains(&center[i])
                && (i == 1 || (center[i] - (low + high) / 2.0).abs() <= 0.3 * (high - low))
        };
        corners.iter().all(|&own| is_place(own))
            && is_around(0)
            && is_around(1)
            && area(corners) != 0.0
    }

    #[inline]
    fn cover(
        &self,
        corners: Corners,
        (totals, shares): &mut (Vec<f64>, Vec<f64>),
        patches: &mut Builder,
    ) -> Result<()> {
        let (locator, spans) = (self.locator, [span(&corners, 0), span(&corners, 1)]);
        // A corner that touches the next cell, but for rounding, does not bring it in.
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
        let factor = if total > 0.0 { inside / total } else { 0.0 };
        shares.iter_mut().for_each(|share| *share *= factor);
        patches.add(first, size, shares)
    }
}

#[inline(always)]
fn span(corners: &Corners, i: usize) -> [f64; 2] {
    let [a, b, c, d] = corners.map(|corner| corner[i]);
    [lesser(lesser(a, b), lesser(c, d)), greater(greater(a, b), greater(c, d))]
}

/// `f64::min` and `f64::max` take care over NaN, which costs more than the comparison.
#[inline(always)]
fn lesser(a: f64, b: f64) -> f64 {
    if a < b {
        a
    } else {
        b
    }
}

#[inline(always)]
fn greater(a: f64, b: f64) -> f64 {
    if a > b {
        a
    } else {
        b
    }
}

/// Its sign is that of the totals of [`add_side`].
#[inline(always)]
fn area([a, b, c, d]: &Corners) -> f64 {
    ((c[1] - a[1]) * (d[0] - b[0]) - (c[0] - a[0]) * (d[1] - b[1])) / 2.0
}

/// `totals` has a line for each row of cells, with an entry for each edge between columns. To each,
/// this adds the area in that row between the `side` and that edge, where the side is to its left.
/// A side that runs up subtracts, so after all four, an entry is the part of the quadrilateral that
/// lies left of its edge.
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
            // A triangle along the side, and a rectangle beyond it.
            let along = greater(lesser(f64::from(edge), right) - left, 0.0);
            let beyond = greater(f64::from(edge) - right, 0.0);
            *total += sign * (along * along * half_per_slope + beyond * (to - from));
        }
    }
}
