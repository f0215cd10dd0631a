use crate::runtime::{store, Instructions};
use crate::{Boundary, Layer};
use pulp::Simd;

/// What a [`Padded`] field shows of each cell.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Channel {
    /// The value, or 0 if it is missing.
    Values,
    /// 1 if the cell keeps its weight when the others are rescaled.
    Present,
    /// 1 if the cell is missing.
    Missing,
}

/// The range of some values, widened to include zero, and whether any was missing.
#[derive(Clone, Copy, Default)]
pub(crate) struct Seen {
    pub low: f64,
    pub high: f64,
    pub missing: bool,
}

impl Seen {
    pub fn magnitude(self) -> f64 {
        self.high.max(-self.low)
    }

    pub fn merge(&mut self, other: Self) {
        self.low = self.low.min(other.low);
        self.high = self.high.max(other.high);
        self.missing |= other.missing;
    }
}

/// A field without edges or missing cells, which is all that the algorithms know of.
pub(crate) struct Padded<'a> {
    layer: &'a dyn Layer,
    boundary: [Boundary; 2],
    channel: Channel,
    instructions: Instructions,
    /// Everything read so far.
    pub seen: Seen,
}

impl<'a> Padded<'a> {
    pub fn new(
        layer: &'a dyn Layer,
        boundary: [Boundary; 2],
        channel: Channel,
        instructions: Instructions,
    ) -> Self {
        Self { layer, boundary, channel, instructions, seen: Seen::default() }
    }

    /// Fills `out` with the cells from `start` downwards, and describes them.
    pub fn read(&mut self, [row, column]: [isize; 2], out: &mut [f64]) -> Seen {
        let [rows, columns] = self.layer.extent();
        let source = self.boundary[1].source(column, columns);
        if source.is_none() && self.outside(1) == 0.0 {
            out.fill(0.0);
            return Seen::default();
        }
        let mut seen = Seen::default();
        let (mut position, mut rest) = (row, out);
        while !rest.is_empty() {
            let (stretch, order) = stretch_at(self.boundary[0], position, rows, rest.len());
            let part = rest.split_off_mut(..stretch).expect("a stretch fits in the rest");
            position += stretch as isize;
            let (Some(column), Some(order)) = (source, order) else {
                let value = self.outside(if order.is_some() { 1 } else { 0 });
                part.fill(value);
                seen.high = seen.high.max(value);
                continue;
            };
            if let Some(complete) = self.copy_complete(order, column, part) {
                seen.merge(complete);
                continue;
            }
            match order {
                Order::Down(first) => self.layer.read([first, column], part),
                Order::Up(last) => {
                    self.layer.read([last + 1 - stretch, column], part);
                    part.reverse();
                }
                Order::Same(only) => {
                    self.layer.read([only, column], &mut part[..1]);
                    part.fill(part[0]);
                }
            }
            seen.merge(vectorized!(self.instructions, |simd| show(simd, self.channel, part)));
        }
        self.seen.merge(seen);
        seen
    }

    /// Describes values as it copies them, which hides that work in the wait for memory. It gives
    /// up where they need any other treatment.
    fn copy_complete(&self, order: Order, column: usize, out: &mut [f64]) -> Option<Seen> {
        let (Order::Down(first), Channel::Values, false) = (order, self.channel, self.seen.missing)
        else {
            return None;
        };
        let values = self.layer.in_place([first, column], out.len())?;
        let seen = vectorized!(self.instructions, |simd| {
            describe(simd, values, inlined!(|start, vector| store(simd, out, start, vector)))
        });
        (!seen.missing).then_some(seen)
    }

    /// What stands beyond the grid along an axis whose boundary does not repeat the field.
    fn outside(&self, axis: usize) -> f64 {
        f64::from(self.channel == Channel::Present && self.boundary[axis] == Boundary::Zero)
    }
}

/// How a stretch of positions runs through the rows of the field, from the given row.
#[derive(Clone, Copy)]
enum Order {
    Down(usize),
    Up(usize),
    Same(usize),
}

/// The length of the longest stretch from `position` that has one order, up to `limit`.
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

/// Turns raw `values` into what `channel` shows.
#[inline(always)]
fn show<S: Simd>(simd: S, channel: Channel, values: &mut [f64]) -> Seen {
    if channel != Channel::Values {
        let (if_missing, if_present) = match channel {
            Channel::Missing => (1.0, 0.0),
            _ => (0.0, 1.0),
        };
        let mut marks = 0;
        for value in values {
            *value = if value.is_nan() { if_missing } else { if_present };
            marks |= f64::to_bits(*value);
        }
        return Seen { high: f64::from_bits(marks), ..Seen::default() };
    }
    let seen = describe(simd, values, |_, _| ());
    if !seen.missing {
        return seen;
    }
    let mut missing = false;
    for value in values.iter_mut() {
        missing |= value.is_nan();
        *value = if value.is_nan() { 0.0 } else { *value };
    }
    Seen { missing, ..describe(simd, values, |_, _| ()) }
}

/// The range is valid only without NaN. `missing` may be a false alarm, from infinite values.
/// `visit` gets each vector and its position.
#[inline(always)]
fn describe<S: Simd>(simd: S, values: &[f64], mut visit: impl FnMut(usize, S::f64s)) -> Seen {
    let (vectors, tail) = S::as_simd_f64s(values);
    let [mut low, mut high, mut sum] = [simd.splat_f64s(0.0); 3];
    let mut include = inlined!(|a: S::f64s, b: S::f64s| {
        low = simd.min_f64s(low, simd.min_f64s(a, b));
        high = simd.max_f64s(high, simd.max_f64s(a, b));
        sum = simd.add_f64s(sum, simd.add_f64s(a, b));
    });
    let (pairs, odd) = vectors.as_chunks::<2>();
    for (index, &[a, b]) in pairs.iter().enumerate() {
        include(a, b);
        visit(2 * index * S::F64_LANES, a);
        visit((2 * index + 1) * S::F64_LANES, b);
    }
    let last = simd.partial_load_f64s(tail);
    include(odd.first().copied().unwrap_or(last), last);
    if let [vector] = *odd {
        visit((vectors.len() - 1) * S::F64_LANES, vector);
    }
    visit(vectors.len() * S::F64_LANES, last);
    Seen {
        low: simd.reduce_min_f64s(low),
        high: simd.reduce_max_f64s(high),
        missing: simd.reduce_sum_f64s(sum).is_nan(),
    }
}
