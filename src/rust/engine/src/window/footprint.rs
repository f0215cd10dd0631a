use super::segment::Segment;
use super::sphere::Cap;
use super::weights::{Window, SHARE_SLACK};
use crate::boundary::Boundary;
use crate::error::Result;
use crate::kernel::{centered_offset, Kernel};
use crate::runtime::Runtime;
use crate::shape::Shape;
use std::ops::Range;

/// The cells of a window that have at least half of its largest weight, as runs.
pub(crate) enum Footprint {
    Box(Shape),
    /// The offset of each run's column and those of its rows, and how many cells the window has.
    Segments {
        segments: Vec<Offsets>,
        cells: usize,
    },
    Sphere(Cap),
}

type Offsets = (isize, Range<isize>);

impl Footprint {
    /// For a grid of this `shape`, which ends at its edges unless the `boundary` is periodic.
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
                let (segments, sides) =
                    window.with_kernel(runtime, |own| Ok((strong_segments(own), own.shape())))?;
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

    /// Repeats the `runs` a period to each side, so that the grid holds what passes its edges. A
    /// window that is wider than a period holds each cell once.
    fn wrapped(segments: Vec<Offsets>, periods: [Option<isize>; 2]) -> Self {
        let [down, across] =
            periods.map(|own| own.map_or(isize::MIN..isize::MAX, |own| -own / 2..own - own / 2));
        let cut =
            |(column, rows): Offsets| (column, rows.start.max(down.start)..rows.end.min(down.end));
        let kept: Vec<_> = segments
            .into_iter()
            .map(cut)
            .filter(|segment| across.contains(&segment.0) && !segment.1.is_empty())
            .collect();
        let [down, across] = periods.map(|own| own.map_or(vec![0], |own| vec![0, -own, own]));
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

    /// The columns that the window spans, if it is a box.
    pub fn box_width(&self) -> Option<usize> {
        match self {
            Self::Box([_, width]) => Some(*width),
            Self::Sphere(cap) if cap.is_box() => Some(2 * cap.reach() + 1),
            _ => None,
        }
    }

    /// A number of columns that can hold the whole window.
    pub fn width(&self) -> usize {
        match self {
            Self::Box([_, width]) => *width,
            Self::Segments { segments, .. } => {
                2 * segments.iter().map(|segment| segment.0.unsigned_abs()).max().unwrap_or(0) + 1
            }
            Self::Sphere(cap) => 2 * cap.reach() + 1,
        }
    }

    /// The offsets that a box of this `side` covers, as far as a grid of `count` could hold them.
    pub fn span(side: usize, count: usize) -> Range<isize> {
        let (first, count) = (centered_offset(side), count as isize);
        first.max(-count)..(first + side as isize).min(count)
    }

    /// The window of the cells in `column`, without the columns that are beyond the grid.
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

    /// The fewest cells of that window that are at least one, and its share `min_present`.
    pub fn least_cells(&self, column: usize, min_present: f64) -> f64 {
        let cells = if min_present > 0.0 { self.cells(column) } else { 0.0 };
        (cells * (min_present - SHARE_SLACK)).max(1.0)
    }

    /// How many cells that window has, on the grid or beyond it.
    pub fn cells(&self, column: usize) -> f64 {
        match self {
            Self::Box(sides) => sides[0] as f64 * sides[1] as f64,
            Self::Segments { cells, .. } => *cells as f64,
            Self::Sphere(cap) => cap.arcs(column).iter().map(|arc| arc.rows.len() as f64).sum(),
        }
    }
}

/// The runs of the weights that are at least half of the largest.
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
