//! A view of a field that can be read at any position, and has no missing cells.
//!
//! - A *boundary* says what lies beyond an edge: zeros, nothing, or cells of the field again, which
//!   may be reflected, wrapped or repeated from the edge. Axis 0 goes down a column.
//! - A *channel* is what the view shows of each cell: its value, or whether it is missing (NaN).
//! - A *stretch* is some consecutive positions in a column. A read is cut into stretches that each
//!   go through the field's rows in one [`Order`].

use crate::boundary::Boundary;
use crate::extremes::Extremes;
use crate::layer::Layer;
use crate::runtime::{Instructions, Vectors};

/// What a [`Padded`] field shows of each cell.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Channel {
    /// The view shows a cell's value, or 0 if the cell is missing.
    Values,
    /// The view shows 1 if the cell keeps its weight when weights are rescaled, and otherwise 0.
    Present,
    /// The view shows 1 if the cell is missing, and otherwise 0.
    Missing,
}

/// A description of the cells that were read from a [`Padded`] field.
#[derive(Clone, Copy)]
pub(crate) struct Seen {
    /// The extremes of what was shown, but for the zeros that stand in for missing or outside
    /// values.
    pub extremes: Extremes,
    /// Whether any cell was missing.
    pub missing: bool,
}

impl Seen {
    pub const NOTHING: Self = Self { extremes: Extremes::NONE, missing: false };

    pub fn magnitude(self) -> f64 {
        self.extremes.magnitude()
    }

    pub fn merge(&mut self, other: Self) {
        self.extremes = self.extremes.merged(other.extremes);
        self.missing |= other.missing;
    }
}

/// A field without edges or missing cells. The algorithms read their input only through this view.
pub(crate) struct Padded<'a> {
    layer: &'a dyn Layer,
    boundary: [Boundary; 2],
    channel: Channel,
    instructions: Instructions,
    /// A buffer for cells that cannot be borrowed from the layer.
    line: Vec<f64>,
    /// The description of everything that has been read so far.
    pub seen: Seen,
}

impl<'a> Padded<'a> {
    pub fn new(
        layer: &'a dyn Layer,
        boundary: [Boundary; 2],
        channel: Channel,
        instructions: Instructions,
    ) -> Self {
        Self { layer, boundary, channel, instructions, line: Vec::new(), seen: Seen::NOTHING }
    }

    /// Fills `out` with the cells from `[row, column]` downwards, and returns their description.
    /// The cells may lie beyond the grid.
    pub fn read(&mut self, [row, column]: [isize; 2], out: &mut [f64]) -> Seen {
        let [rows, columns] = self.layer.extent();
        let source = self.boundary[1].source(column, columns);
        if source.is_none() && self.outside(1) == 0.0 {
            out.fill(0.0);
            return Seen::NOTHING;
        }
        let mut seen = Seen::NOTHING;
        let (mut position, mut rest) = (row, out);
        while !rest.is_empty() {
            let (stretch, order) = stretch_at(self.boundary[0], position, rows, rest.len());
            let part = rest.split_off_mut(..stretch).expect("a stretch fits in the rest");
            position += stretch as isize;
            // A stretch that maps to no cell of the field is filled with a constant.
            let (Some(column), Some(order)) = (source, order) else {
                let value = self.outside(if order.is_some() { 1 } else { 0 });
                part.fill(value);
                if value != 0.0 {
                    seen.extremes = seen.extremes.with(value);
                }
                continue;
            };
            let (channel, instructions) = (self.channel, self.instructions);
            // The next column's cells in this stretch are prefetched, since they often follow.
            let next = match order {
                Order::Down(first) if column + 1 < columns => {
                    self.layer.in_place([first, column + 1], stretch)
                }
                _ => None,
            };
            let values = self.raw(order, column, stretch);
            let lines = [values, next.unwrap_or(values)];
            seen.merge(vectorized!(instructions, |simd| show(simd, channel, lines, part)));
        }
        self.seen.merge(seen);
        seen
    }

    /// Returns the layer's unconverted values along a stretch, borrowed in place where possible.
    fn raw(&mut self, order: Order, column: usize, length: usize) -> &[f64] {
        if let Order::Down(first) = order {
            if let Some(values) = self.layer.in_place([first, column], length) {
                return values;
            }
        }
        self.line.resize(self.line.len().max(length), 0.0);
        let line = &mut self.line[..length];
        match order {
            Order::Down(first) => self.layer.read([first, column], line),
            Order::Up(last) => {
                self.layer.read([last + 1 - length, column], line);
                line.reverse();
            }
            Order::Same(only) => {
                self.layer.read([only, column], &mut line[..1]);
                line.fill(line[0]);
            }
        }
        line
    }

    /// Returns what the view shows beyond the grid, along an axis whose boundary does not repeat
    /// the field. That is 0, except that the zeros of `Boundary::Zero` count as present.
    fn outside(&self, axis: usize) -> f64 {
        f64::from(self.channel == Channel::Present && self.boundary[axis] == Boundary::Zero)
    }
}

/// How a stretch goes through the rows of the field, from the given row: downwards, upwards as in a
/// reflection, or staying on that row.
#[derive(Clone, Copy)]
enum Order {
    Down(usize),
    Up(usize),
    Same(usize),
}

/// Returns the length, up to `limit`, and the order of the longest stretch from `position` that has
/// one order. The order is `None` where the boundary `mode` maps the stretch to no cell.
///
/// With 3 rows and reflection, the positions from -2 on map to the rows 1, 0, 0, 1, 2. So the first
/// stretch has the length 2 and the order `Up(1)`.
fn stretch_at(
    mode: Boundary,
    position: isize,
    rows: usize,
    limit: usize,
) -> (usize, Option<Order>) {
    let to_grid = if position < 0 { position.unsigned_abs() } else { limit };
    let (length, order) = match (mode, mode.source(position, rows)) {
        (_, None) => (to_grid, None),
        (Boundary::Nearest, Some(row)) if row as isize != position => {
            (to_grid, Some(Order::Same(row)))
        }
        (Boundary::Reflect, Some(row)) if position.div_euclid(rows as isize) % 2 != 0 => {
            (row + 1, Some(Order::Up(row)))
        }
        (_, Some(row)) => (rows - row, Some(Order::Down(row))),
    };
    (length.min(limit), order)
}

/// Writes what `channel` shows of `values`, and returns its description. Doing both in one pass
/// hides the work in the wait for memory. The pass also prefetches the `next` column.
#[inline(always)]
fn show<S: Vectors>(
    simd: S,
    channel: Channel,
    [values, next]: [&[f64]; 2],
    out: &mut [f64],
) -> Seen {
    let [zero, one] = [simd.splat_f64s(0.0), simd.splat_f64s(1.0)];
    let [no_low, no_high] = [simd.splat_f64s(f64::INFINITY), simd.splat_f64s(f64::NEG_INFINITY)];
    let [mut low, mut high, mut gaps] = [no_low, no_high, zero];
    let mut convert = inlined!(|raw: S::f64s| {
        let is_present = simd.equal_f64s(raw, raw);
        gaps = simd.select_f64s(is_present, gaps, one);
        let shown = match channel {
            Channel::Values => simd.select_f64s(is_present, raw, zero),
            Channel::Present => simd.select_f64s(is_present, one, zero),
            Channel::Missing => simd.select_f64s(is_present, zero, one),
        };
        let [lower, higher] = match channel {
            Channel::Values => [
                simd.select_f64s(is_present, raw, no_low),
                simd.select_f64s(is_present, raw, no_high),
            ],
            _ => [shown; 2],
        };
        (low, high) = (simd.min_f64s(low, lower), simd.max_f64s(high, higher));
        shown
    });
    let ((vectors, tail), (out_vectors, out_tail)) =
        (S::as_simd_f64s(values), S::as_mut_simd_f64s(out));
    for ((out, &raw), next) in out_vectors.iter_mut().zip(vectors).zip(S::as_simd_f64s(next).0) {
        simd.prefetch(next);
        *out = convert(raw);
    }
    let mut seen = Seen {
        extremes: Extremes { low: simd.reduce_min_f64s(low), high: simd.reduce_max_f64s(high) },
        missing: simd.reduce_max_f64s(gaps) > 0.0,
    };
    for (out, &raw) in out_tail.iter_mut().zip(tail) {
        *out = match (channel, raw.is_nan()) {
            (Channel::Values, false) => raw,
            (Channel::Present, false) | (Channel::Missing, true) => 1.0,
            _ => 0.0,
        };
        seen.extremes = seen.extremes.with(if channel == Channel::Values { raw } else { *out });
        seen.missing |= raw.is_nan();
    }
    seen
}
