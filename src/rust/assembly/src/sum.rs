//! A layer that is a weighted sum of decoded slices, and that computes its values as they are read.
//!
//! - A `Layer` is a field as the engine reads it: `read` fills a buffer with the cells from
//!   `[x, y]` on, along x. A *slice* is one 2-D array of a file, which is decoded into a `Field`.
//! - A *stored number* is what the file holds for a cell, and the field's `coding` turns it into a
//!   *value*. A *packed* slice holds whole numbers, so its values come in steps.
//! - A `Placement` says how a slice is transposed, reversed or *rolled* about the globe to lie on
//!   the layer's grid. A *segment* is consecutive cells of the layer that are evenly spaced in the
//!   slice.
//! - A `Snap` moves a value onto the decimal that it stands for, within its rounding error.

use crate::align::Placement;
use crate::snap::Snap;
use smoothier_engine::{Layer, Shape, MISSING};
use smoothier_formats::{with_cells, Cells, Field};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::Arc;

/// The relative tolerance within which a value matches one of the user's codes for no data.
const CODE_TOLERANCE: f64 = 1e-6;

/// A term of a sum: a slice, how it lies on the sum's grid, and its weight.
pub struct Addend {
    pub field: Arc<Field>,
    pub placement: Placement,
    pub factor: f64,
}

/// The most by which a running total has fallen, beyond what its packing explains, in any cell that
/// was read so far. Clones share the one number.
#[derive(Clone, Default)]
pub struct Fall(Arc<AtomicU64>);

impl Fall {
    pub fn largest(&self) -> f64 {
        f64::from_bits(self.0.load(Ordering::Relaxed))
    }

    /// Raises the largest fall to `fall`, if that is larger.
    fn record(&self, fall: f64) {
        // Positive numbers have the order of their bits.
        if fall > 0.0 {
            self.0.fetch_max(fall.to_bits(), Ordering::Relaxed);
        }
    }
}

/// A layer whose values are the sum of some weighted slices, plus a shift.
pub struct Sum {
    addends: Vec<Addend>,
    shape: Shape,
    shift: f64,
    /// The values of a slice that mean no data.
    missing: Vec<f64>,
    snap: Snap,
    /// The least that the sum can be.
    floor: f64,
    /// The most by which the steps of the packed slices can take the sum below its floor.
    packing_noise: f64,
    fall: Fall,
    /// The lowest stored number, and the finished value of each number from that one on. Only a sum
    /// of one slice with at most 16 bits has a table.
    table: Option<(i32, Vec<f64>)>,
}

/// The positions of a segment's stored numbers in their slice: the first, and the step between
/// them.
#[derive(Clone, Copy)]
struct Stride {
    first: usize,
    step: isize,
}

impl Stride {
    /// Returns the position in the slice of the segment's cell number `cell`.
    #[inline]
    fn place(self, cell: usize) -> usize {
        self.first.wrapping_add_signed(self.step * cell as isize)
    }
}

impl Addend {
    /// Returns the weighted step between the values that the slice can store, or 0 if it stores
    /// floating point.
    fn packing_step(&self) -> f64 {
        let Field { cells, coding, .. } = &*self.field;
        // R's readers hand over whole numbers as doubles, with their scale.
        let is_packed = !matches!(cells, Cells::F32(_) | Cells::F64(_)) || coding.scale != 1.0;
        f64::from(is_packed) * (coding.scale * self.factor).abs()
    }

    /// Calls `visit` with each segment of `out`, whose cells are those from `[x, y]` on. A rolled
    /// row comes in two segments: with 4 columns and a roll of 1, they are the columns `1, 2, 3`
    /// and `0`.
    #[inline]
    fn segments<U>(
        &self,
        [mut x, y]: [usize; 2],
        mut out: &mut [U],
        visit: impl Fn(&mut [U], Stride),
    ) {
        let (Field { shape, steps, .. }, placement) = (&*self.field, self.placement);
        let axis = usize::from(placement.is_transposed);
        while !out.is_empty() {
            let cell = placement.source(*shape, [x, y]);
            // `ahead` counts the cells from this one to the slice's edge.
            let (ahead, step) = match placement.is_reversed[axis] {
                true => (cell[axis] + 1, -(steps[axis] as isize)),
                false => (shape[axis] - cell[axis], steps[axis] as isize),
            };
            let segment =
                out.split_off_mut(..ahead.min(out.len())).expect("a run fits in the rest");
            x += segment.len();
            visit(segment, Stride { first: cell[0] * steps[0] + cell[1] * steps[1], step });
        }
    }

    /// Fills `out` with the `value` of each stored number, for the layer's cells from `start` on. A
    /// block of equal numbers is converted only once.
    #[inline]
    fn convert<T: Copy + PartialEq>(
        &self,
        cells: &[T],
        start: [usize; 2],
        out: &mut [f64],
        value: impl Fn(T) -> f64,
    ) {
        const BLOCK: usize = 32;
        self.segments(start, out, |segment, stride| {
            let mut done = 0;
            if stride.step == 1 {
                let blocks = cells[stride.first..].as_chunks::<BLOCK>().0;
                for (out, block) in segment.as_chunks_mut::<BLOCK>().0.iter_mut().zip(blocks) {
                    // Most blocks of a field of rain are dry, or beyond a radar's reach.
                    match block.iter().fold(true, |is_even, cell| is_even & (*cell == block[0])) {
                        true => *out = [value(block[0]); BLOCK],
                        false => {
                            out.iter_mut().zip(block).for_each(|(out, &cell)| *out = value(cell))
                        }
                    }
                    done += BLOCK;
                }
            }
            for (cell, out) in segment.iter_mut().enumerate().skip(done) {
                *out = value(cells[stride.place(cell)]);
            }
        });
    }
}

impl Sum {
    /// Makes the sum of some `addends` and a `shift`. `missing` lists values of a slice that mean
    /// no data.
    ///
    /// A difference of two totals of precipitation `is_never_negative`, but for the noise of
    /// packing. A negative one is raised to 0, and `fall` records by how much it exceeded that
    /// noise.
    pub fn new(
        addends: Vec<Addend>,
        shape: Shape,
        (shift, is_never_negative): (f64, bool),
        missing: &[f64],
        snap: Snap,
        fall: Fall,
    ) -> Self {
        let subtracts = addends.iter().any(|addend| addend.factor < 0.0);
        let floor = if subtracts && is_never_negative { 0.0 } else { f64::NEG_INFINITY };
        let packing_noise = addends.iter().map(Addend::packing_step).sum();
        let missing = missing.to_vec();
        let mut sum =
            Self { addends, shape, shift, missing, snap, floor, packing_noise, fall, table: None };
        if let [only] = &sum.addends[..] {
            // A table pays only if it has no more entries than the layer has cells.
            let is_worth_it =
                |[low, high]: &[i32; 2]| ((high - low) as usize) < shape[0] * shape[1];
            sum.table = narrow_range(&only.field.cells).filter(is_worth_it).map(|[low, high]| {
                (low, (low..=high).map(|stored| sum.alone(only, stored.into())).collect())
            });
        }
        sum
    }

    /// Returns what a stored number of an `addend` adds to the sum, and to the sum's rounding
    /// error.
    #[inline]
    fn part(&self, addend: &Addend, stored: f64) -> [f64; 2] {
        let coding = &addend.field.coding;
        let value = coding.value(stored);
        if self.missing.iter().any(|code| (value - code).abs() <= CODE_TOLERANCE * code.abs()) {
            return [f64::NAN, 0.0];
        }
        let mut error = coding.rounding_error(stored);
        if (self.addends.len() > 1 || addend.factor != 1.0 || self.shift != 0.0)
            && value.is_finite()
        {
            // The producer's conversion or sum was rounded too.
            error = 2.0 * error
                + 8.0 * f64::EPSILON * (value.abs() + (self.shift / addend.factor).abs());
        }
        [addend.factor * value, addend.factor.abs() * error]
    }

    /// Returns the layer's value for a total of parts: shifted, and snapped within its error.
    #[inline]
    fn finish(&self, [value, error]: [f64; 2]) -> f64 {
        if value.is_nan() {
            return MISSING;
        }
        self.snap.apply(value + self.shift, error)
    }

    /// Returns the layer's value for a stored number, in a sum that has `only` one addend.
    #[inline]
    fn alone(&self, only: &Addend, stored: f64) -> f64 {
        self.finish(self.part(only, stored))
    }

    /// Reads a sum of one slice, whose stored numbers are `cells`, without a table.
    fn read_alone<T: Copy + Into<f64> + Default + PartialEq>(
        &self,
        cells: &[T],
        start: [usize; 2],
        out: &mut [f64],
    ) {
        let only = &self.addends[0];
        // Most of a field of rain is zero.
        let zero = self.alone(only, 0.0);
        let value =
            |cell: T| if cell == T::default() { zero } else { self.alone(only, cell.into()) };
        only.convert(cells, start, out, value);
    }

    /// Reads a sum of one slice through its `table`, which starts at the stored number `first`.
    fn look_up<T: Copy + Into<i32> + PartialEq>(
        &self,
        cells: &[T],
        (first, table): (i32, &[f64]),
        start: [usize; 2],
        out: &mut [f64],
    ) {
        self.addends[0].convert(cells, start, out, |cell| table[(cell.into() - first) as usize]);
    }

    /// Adds an addend's parts to the `sums` of value and of error, for the cells from `start` on.
    fn add<T: Copy + Into<f64>>(
        &self,
        addend: &Addend,
        cells: &[T],
        start: [usize; 2],
        sums: &mut [[f64; 2]],
    ) {
        addend.segments(start, sums, |segment, stride| {
            for (cell, sum) in segment.iter_mut().enumerate() {
                let part = self.part(addend, cells[stride.place(cell)].into());
                *sum = [sum[0] + part[0], sum[1] + part[1]];
            }
        });
    }
}

/// Returns the lowest and the highest stored number, if their type has at most 16 bits.
fn narrow_range(cells: &Cells) -> Option<[i32; 2]> {
    // Every x86 processor has vector instructions for the least and the greatest i16, so the
    // numbers are shifted by `middle` to fit that type.
    fn range<T: Copy + Into<i32>>(cells: &[T], middle: i32) -> Option<[i32; 2]> {
        let (mut low, mut high) = (i16::MAX, i16::MIN);
        for &cell in cells {
            let shifted = (cell.into() - middle) as i16;
            (low, high) = (low.min(shifted), high.max(shifted));
        }
        Some([low, high].map(|end| i32::from(end) + middle))
    }
    match cells {
        Cells::U8(cells) => range(cells, 0),
        Cells::I8(cells) => range(cells, 0),
        Cells::U16(cells) => range(cells, 1 << 15),
        Cells::I16(cells) => range(cells, 0),
        _ => None,
    }
}

impl Layer for Sum {
    fn extent(&self) -> Shape {
        self.shape
    }

    fn read(&self, start: [usize; 2], out: &mut [f64]) {
        let table = self.table.as_ref().map(|(first, values)| (*first, &values[..]));
        match (&self.addends[0].field.cells, table) {
            (Cells::U8(cells), Some(table)) => self.look_up(cells, table, start, out),
            (Cells::I8(cells), Some(table)) => self.look_up(cells, table, start, out),
            (Cells::U16(cells), Some(table)) => self.look_up(cells, table, start, out),
            (Cells::I16(cells), Some(table)) => self.look_up(cells, table, start, out),
            (cells, _) if self.addends.len() == 1 => {
                with_cells!(cells, |cells| self.read_alone(cells, start, out))
            }
            _ => {
                let mut sums = vec![[0.0; 2]; out.len()];
                for addend in &self.addends {
                    with_cells!(&addend.field.cells, |cells| self
                        .add(addend, cells, start, &mut sums));
                }
                let mut fall: f64 = 0.0;
                for (out, [mut value, error]) in out.iter_mut().zip(sums) {
                    if value < self.floor {
                        fall = fall.max(self.floor - value - error - self.packing_noise);
                        value = self.floor;
                    }
                    *out = self.finish([value, error]);
                }
                self.fall.record(fall);
            }
        }
    }
}
