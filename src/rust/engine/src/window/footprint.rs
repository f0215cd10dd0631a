use super::run::Run;
use super::sphere::Cap;
use super::weights::{Window, SHARE_SLACK};
use crate::error::Result;
use crate::kernel::centered_offset;
use crate::runtime::Runtime;
use crate::shape::Shape;
use std::ops::Range;

/// The cells of a window that have at least half of its largest weight, as runs.
pub(crate) enum Footprint {
    Box(Shape),
    /// The offset of each run's column, and those of its rows.
    Runs(Vec<(isize, Range<isize>)>),
    Sphere(Cap),
}

impl Footprint {
    pub fn new(runtime: &Runtime, window: Window) -> Result<Self> {
        match window {
            Window::Box(sides) => return Ok(Self::Box(sides)),
            Window::Sphere(cap) => return Ok(Self::Sphere(cap.within(0.5))),
            _ => {}
        }
        window.with_kernel(runtime, |kernel| {
            let ([rows, columns], offset) = (kernel.shape(), kernel.offset());
            let column = |b: usize| (0..rows).map(move |a| kernel.weight([a, b]));
            let largest = (0..columns).flat_map(column).fold(0.0, f64::max);
            let mut runs = Vec::new();
            for b in 0..columns {
                let marks: Vec<_> = column(b).map(|weight| weight >= largest / 2.0).collect();
                let mut start = offset[0];
                for group in marks.chunk_by(bool::eq) {
                    let end = start + group.len() as isize;
                    if group[0] {
                        runs.push((offset[1] + b as isize, start..end));
                    }
                    start = end;
                }
            }
            let is_box = runs.len() == columns && runs.iter().all(|run| run.1.len() == rows);
            Ok(if is_box { Self::Box([rows, columns]) } else { Self::Runs(runs) })
        })
    }

    /// The offsets that a box of this `side` covers, as far as a grid of `count` could hold them.
    pub fn span(side: usize, count: usize) -> Range<isize> {
        let (first, count) = (centered_offset(side), count as isize);
        first.max(-count)..(first + side as isize).min(count)
    }

    /// The window of the cells in `column`, without the columns that are beyond the grid.
    pub fn runs(&self, shape: Shape, column: usize) -> Vec<Run> {
        let on_grid = |(across, rows): (isize, Range<isize>)| {
            let column = column.checked_add_signed(across).filter(|&column| column < shape[1])?;
            Some(Run { column, rows, weight: 1.0 })
        };
        match self {
            Self::Box(sides) => Self::span(sides[1], shape[1])
                .filter_map(|across| on_grid((across, Self::span(sides[0], shape[0]))))
                .collect(),
            Self::Runs(runs) => runs.iter().cloned().filter_map(on_grid).collect(),
            Self::Sphere(cap) => cap.arcs(column).iter().flat_map(|arc| arc.runs(shape)).collect(),
        }
    }

    /// The fewest cells of that window that are at least one, and its share `min_present`.
    pub fn least_cells(&self, column: usize, min_present: f64) -> f64 {
        let cells = if min_present > 0.0 { self.cells(column) } else { 0.0 };
        (cells * (min_present - SHARE_SLACK)).max(1.0)
    }

    /// How many cells that window has, on the grid or beyond it.
    fn cells(&self, column: usize) -> f64 {
        match self {
            Self::Box(sides) => sides[0] as f64 * sides[1] as f64,
            Self::Runs(runs) => runs.iter().map(|run| run.1.len() as f64).sum(),
            Self::Sphere(cap) => cap.arcs(column).iter().map(|arc| arc.rows.len() as f64).sum(),
        }
    }
}
