//! The cells of one window with their weights, for work at a few cells of a grid.
//!
//! - A *window* is the neighborhood of a cell. Its *footprint* is the cells that have at least half
//!   of its largest weight, listed as *segments* of consecutive cells in a column.
//! - A *cap* is a window on the sphere. Each column is then a circle of latitude, and an *arc* is
//!   the part of a cap in one column. A cap is *flat* if its cells differ in weight by their area
//!   alone.
//! - A *turn* measures the difference in longitude between two rows, and a *taper* is the function
//!   that takes a turn to a weight.

use super::footprint::Footprint;
use super::sphere::Cap;
use super::weights::Window;
use crate::boundary::Boundary;
use crate::error::Result;
use crate::runtime::Runtime;
use crate::shape::Shape;
use std::ops::Range;

/// A window that is ready to be laid around any cell of one grid.
pub(crate) struct Stencil {
    grid: Shape,
    weights: Weights,
}

enum Weights {
    /// A footprint, whose cells all have the weight 1.
    Equal(Footprint),
    /// A kernel's weights by column, with the offset of the first from the center, and whether each
    /// axis of the grid wraps.
    Kernel { values: Vec<f64>, rows: usize, offset: [isize; 2], wraps: [bool; 2] },
    /// A cap, with the turn for each offset of rows.
    Sphere(Cap, Vec<[f64; 2]>),
}

/// A callback that takes a column, some consecutive rows of it, and the weights of those cells. The
/// weights are `None` if all are 1.
pub(crate) type Visitor<'a> = &'a mut dyn FnMut(usize, Range<usize>, Option<&[f64]>);

impl Stencil {
    /// Makes the stencil of a `window` on a `grid`. If `keeps_weights` is false, the stencil is the
    /// cells that have at least half of the largest weight, and they count equally.
    pub fn new(
        runtime: &Runtime,
        window: Window,
        keeps_weights: bool,
        grid: Shape,
        boundary: [Boundary; 2],
    ) -> Result<Self> {
        let weights = match window {
            _ if !keeps_weights => Weights::Equal(Footprint::new(runtime, window, grid, boundary)?),
            Window::Sphere(cap) => Weights::Sphere(
                cap,
                (0..grid[0] as isize).map(|offset| cap.lattice.turn(offset)).collect(),
            ),
            _ => window.with_kernel(runtime, |kernel| {
                let (rows, offset) = (kernel.shape()[0], kernel.offset());
                let wraps = boundary.map(|mode| mode == Boundary::Periodic);
                Ok(Weights::Kernel { values: kernel.to_vec()?, rows, offset, wraps })
            })?,
        };
        Ok(Self { grid, weights })
    }

    /// Returns the weight of the window of a cell in `column`, on the grid and beyond it.
    pub fn total_weight(&self, runtime: &Runtime, column: usize) -> Result<f64> {
        Ok(match &self.weights {
            Weights::Equal(footprint) => footprint.cells(column),
            Weights::Kernel { values, .. } => values.iter().sum(),
            Weights::Sphere(cap, _) => cap.total_weights(runtime, column..column + 1)?[0],
        })
    }

    /// Shows the `visitor` the cells on the grid that are in the window of a `cell`.
    pub fn visit(&self, cell: [usize; 2], visitor: Visitor) {
        match &self.weights {
            Weights::Equal(footprint) => self.visit_footprint(footprint, cell, visitor),
            Weights::Kernel { values, rows, offset, wraps } => {
                let [top, left] = [0, 1].map(|axis| cell[axis] as isize + offset[axis]);
                for (column, weights) in (left..).zip(values.chunks(*rows)) {
                    for (_, columns) in pieces(column..column + 1, self.grid[1], wraps[1]) {
                        let span = top..top + *rows as isize;
                        for (skipped, rows) in pieces(span, self.grid[0], wraps[0]) {
                            let weights = &weights[skipped..][..rows.len()];
                            visitor(columns.start, rows, Some(weights));
                        }
                    }
                }
            }
            Weights::Sphere(cap, turns) => self.visit_cap((cap, turns), cell, visitor),
        }
    }

    /// Does the work of [`Stencil::visit`] for a window on the sphere.
    fn visit_cap(
        &self,
        (cap, turns): (&Cap, &[[f64; 2]]),
        [row, column]: [usize; 2],
        visitor: Visitor,
    ) {
        let (mut by_offset, mut weights) = (Vec::new(), Vec::new());
        for arc in cap.arcs(column) {
            let taper = cap.taper(column, &arc);
            let weight = |turn: &[f64; 2]| if cap.is_flat() { arc.area } else { taper(*turn) };
            // The weights are costly, so those that serve both sides of the center are computed
            // once.
            by_offset.clear();
            by_offset.extend(turns.iter().take(arc.rows.start.unsigned_abs() + 1).map(weight));
            for segment in arc.segments(self.grid) {
                let rows = segment.around(row, self.grid[0]);
                let offsets = rows.clone().map(|source| source.abs_diff(row));
                weights.clear();
                weights.extend(offsets.map(|offset| {
                    by_offset.get(offset).copied().unwrap_or_else(|| weight(&turns[offset]))
                }));
                visitor(segment.column, rows, Some(&weights));
            }
        }
    }

    /// Does the work of [`Stencil::visit`] for a visitor that needs no weights.
    pub fn visit_cells(&self, cell: [usize; 2], visitor: Visitor) {
        match &self.weights {
            Weights::Sphere(cap, _) => {
                self.visit_footprint(&Footprint::Sphere(*cap), cell, visitor)
            }
            _ => self.visit(cell, visitor),
        }
    }

    fn visit_footprint(&self, footprint: &Footprint, [row, column]: [usize; 2], visitor: Visitor) {
        for segment in footprint.segments(self.grid, column) {
            visitor(segment.column, segment.around(row, self.grid[0]), None);
        }
    }
}

/// Cuts a `span` of positions into the pieces that lie on an axis of `count` cells. If the axis
/// `wraps`, positions beyond its ends come round. Each piece comes with the number of the span's
/// positions before it.
///
/// For example, `-2..3` on a wrapping axis of 10 cells gives `(0, 8..10)` and `(2, 0..3)`.
fn pieces(
    span: Range<isize>,
    count: usize,
    wraps: bool,
) -> impl Iterator<Item = (usize, Range<usize>)> {
    let count = count as isize;
    let laps = span.start.div_euclid(count)..=(span.end - 1).div_euclid(count);
    laps.filter(move |&lap| wraps || lap == 0).map(move |lap| {
        let origin = lap * count;
        let (start, end) = (span.start.max(origin), span.end.min(origin + count));
        ((start - span.start) as usize, (start - origin) as usize..(end - origin) as usize)
    })
}
