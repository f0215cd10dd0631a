//! A window as a plain set of cells, for statistics that take no weights.
//!
//! - A *window* is the neighborhood of a cell, and its *footprint* is the cells that have at least
//!   half of its largest weight.
//! - A *segment* is some consecutive cells of one column.
//! - A *cap* is a window on the sphere. Each column is then a circle of latitude, and an *arc* is
//!   the part of a cap in one column.
//! - An axis that wraps round has a *period*, which is its number of cells.

use super::segment::Segment;
use super::sphere::Cap;
use super::weights::{Window, SHARE_SLACK};
use crate::boundary::Boundary;
use crate::error::Result;
use crate::kernel::{centered_offset, Kernel};
use crate::runtime::Runtime;
use crate::shape::Shape;
use std::ops::Range;

/// The cells of a window that have at least half of its largest weight.
pub(crate) enum Footprint {
    /// A whole rectangle of this shape, on a grid that does not wrap.
    Box(Shape),
    /// Any other set of cells on a plane. `cells` counts them, without the copies that wrapping
    /// adds to `segments`.
    Segments { segments: Vec<Offsets>, cells: usize },
    /// A box or a disk on the sphere.
    Sphere(Cap),
}

/// A segment's place relative to the window's center: the offset of its column, and the offsets of
/// its rows.
type Offsets = (isize, Range<isize>);

impl Footprint {
    /// Makes the footprint of a `window` on a grid of this `shape`. The grid ends at its edges
    /// unless the `boundary` is periodic.
    pub fn new(
        runtime: &Runtime,
        window: Window,
        shape: Shape,
        boundary: [Boundary; 2],
    ) -> Result<Self> {
        let periods = [0, 1]
            .map(|axis| (boundary[axis] == Boundary::Periodic).then_some(shape[axis] as isize));
        let segments = match window {
            Window::Sphere(cap) => return Ok(Self::Sphere(cap.within(0.5))),
            Window::Box(sides) if periods == [None; 2] => return Ok(Self::Box(sides)),
            Window::Box([rows, columns]) => {
                let span =
                    |side: usize| centered_offset(side)..centered_offset(side) + side as isize;
                span(columns).map(|across| (across, span(rows))).collect()
            }
            _ => {
                let (segments, sides) = window
                    .with_kernel(runtime, |kernel| Ok((strong_segments(kernel), kernel.shape())))?;
                let is_box = segments.len() == sides[1]
                    && segments.iter().all(|segment| segment.1.len() == sides[0]);
                if is_box && periods == [None; 2] {
                    return Ok(Self::Box(sides));
                }
                segments
            }
        };
        Ok(Self::wrapped(segments, periods))
    }

    /// Makes a footprint whose `segments` are repeated one period to each side, so that what passes
    /// one edge of the grid comes in at the other. A window that is wider than a period is cut
    /// first, so that it holds each cell once.
    fn wrapped(segments: Vec<Offsets>, periods: [Option<isize>; 2]) -> Self {
        let [down, across] = periods.map(|period| {
            period.map_or(isize::MIN..isize::MAX, |period| -period / 2..period - period / 2)
        });
        let cut =
            |(column, rows): Offsets| (column, rows.start.max(down.start)..rows.end.min(down.end));
        let kept: Vec<_> = segments
            .into_iter()
            .map(cut)
            .filter(|segment| across.contains(&segment.0) && !segment.1.is_empty())
            .collect();
        let [down, across] =
            periods.map(|period| period.map_or(vec![0], |period| vec![0, -period, period]));
        let shifts = down.iter().flat_map(|&down| across.iter().map(move |&across| (down, across)));
        let copies = shifts.flat_map(|(down, across)| {
            kept.iter()
                .map(move |(column, rows)| (column + across, rows.start + down..rows.end + down))
        });
        Self::Segments {
            segments: copies.collect(),
            cells: kept.iter().map(|segment| segment.1.len()).sum(),
        }
    }

    /// Returns the number of columns that the window spans, if it is a box.
    pub fn box_width(&self) -> Option<usize> {
        match self {
            Self::Box([_, width]) => Some(*width),
            Self::Sphere(cap) if cap.is_box() => Some(2 * cap.reach() + 1),
            _ => None,
        }
    }

    /// Returns a number of columns that can hold the whole window.
    pub fn width(&self) -> usize {
        match self {
            Self::Box([_, width]) => *width,
            Self::Segments { segments, .. } => {
                2 * segments.iter().map(|segment| segment.0.unsigned_abs()).max().unwrap_or(0) + 1
            }
            Self::Sphere(cap) => 2 * cap.reach() + 1,
        }
    }

    /// Returns the offsets from its center that a box of this `side` covers, cut to at most `count`
    /// in each direction. An axis of `count` cells needs no more.
    pub fn span(side: usize, count: usize) -> Range<isize> {
        let (first, count) = (centered_offset(side), count as isize);
        first.max(-count)..(first + side as isize).min(count)
    }

    /// Returns the segments of the window of a cell in `column`, without those whose column is
    /// beyond the grid.
    pub fn segments(&self, shape: Shape, column: usize) -> Vec<Segment> {
        let on_grid = |(across, rows): (isize, Range<isize>)| {
            let column = column.checked_add_signed(across).filter(|&column| column < shape[1])?;
            Some(Segment { column, rows, weight: 1.0 })
        };
        match self {
            Self::Box(sides) => Self::span(sides[1], shape[1])
                .filter_map(|across| on_grid((across, Self::span(sides[0], shape[0]))))
                .collect(),
            Self::Segments { segments, .. } => {
                segments.iter().cloned().filter_map(on_grid).collect()
            }
            Self::Sphere(cap) => {
                cap.arcs(column).iter().flat_map(|arc| arc.segments(shape)).collect()
            }
        }
    }

    /// Returns the fewest present cells that the window of a cell in `column` needs for a result:
    /// the share `min_present` of its cells, and at least one.
    pub fn least_cells(&self, column: usize, min_present: f64) -> f64 {
        let cells = if min_present > 0.0 { self.cells(column) } else { 0.0 };
        (cells * (min_present - SHARE_SLACK)).max(1.0)
    }

    /// Returns the number of cells in the window of a cell in `column`, on the grid or beyond it.
    pub fn cells(&self, column: usize) -> f64 {
        match self {
            Self::Box(sides) => sides[0] as f64 * sides[1] as f64,
            Self::Segments { cells, .. } => *cells as f64,
            Self::Sphere(cap) => cap.arcs(column).iter().map(|arc| arc.rows.len() as f64).sum(),
        }
    }
}

/// Returns the segments of a kernel's weights that are at least half of the largest.
fn strong_segments(kernel: Kernel) -> Vec<Offsets> {
    let ([rows, columns], offset) = (kernel.shape(), kernel.offset());
    let column = |b: usize| (0..rows).map(move |a| kernel.weight([a, b]));
    let largest = (0..columns).flat_map(column).fold(0.0, f64::max);
    let mut segments = Vec::new();
    for b in 0..columns {
        let marks: Vec<_> = column(b).map(|weight| weight >= largest / 2.0).collect();
        let mut start = offset[0];
        for group in marks.chunk_by(bool::eq) {
            let end = start + group.len() as isize;
            if group[0] {
                segments.push((offset[1] + b as isize, start..end));
            }
            start = end;
        }
    }
    segments
}
