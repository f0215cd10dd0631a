//! The trait through which the engine reads every field, and its basic implementations.
//!
//! A *layer* is one 2-D field. A *stretch* is some consecutive cells of one column. Cells are read
//! *in place* when they are borrowed from the layer's memory, with no copy. *Turned* means
//! transposed.

use crate::error::Result;
use crate::runtime::Runtime;
use crate::shape::Shape;
use ndarray::{s, ArrayView2};

/// The NaN that the engine writes for a missing cell. Its payload is that of R's `NA`.
pub const MISSING: f64 = f64::from_bits(0x7FF8_0000_0000_07A2);

/// A 2-D field that can be read a stretch of a column at a time, whatever its storage.
///
/// ```
/// use ndarray::{ArrayView2, ShapeBuilder};
/// use smoothier_engine::Layer;
///
/// let cells = [1, i32::MIN, 3, 4];
/// let layer = ArrayView2::from_shape((2, 2).f(), &cells).unwrap();
/// let mut column = [0.0; 2];
/// layer.read([0, 0], &mut column);
/// assert!(column[0] == 1.0 && column[1].is_nan());
/// ```
pub trait Layer: Sync {
    /// Returns the number of rows and the number of columns.
    fn extent(&self) -> Shape;

    /// Fills `out` with the cells from `start` downwards, with NaN for missing ones.
    fn read(&self, start: [usize; 2], out: &mut [f64]);

    /// Fills `out` with the cells from `[row, column]` along that row, with NaN for missing ones.
    fn read_across(&self, [row, column]: [usize; 2], out: &mut [f64]) {
        for (offset, value) in out.chunks_mut(1).enumerate() {
            self.read([row, column + offset], value);
        }
    }

    /// Returns the layer whose transpose this layer is, if that layer is quicker to read.
    fn transpose(&self) -> Option<&dyn Layer> {
        None
    }

    /// Borrows the cells that [`Layer::read`] would give, if the layer holds them as doubles.
    fn in_place(&self, _start: [usize; 2], _length: usize) -> Option<&[f64]> {
        None
    }

    /// Returns `buffer.len()` cells from `start` downwards. They are borrowed in place if possible,
    /// and are otherwise read into `buffer`.
    fn stretch<'a>(&'a self, start: [usize; 2], buffer: &'a mut [f64]) -> &'a [f64] {
        self.in_place(start, buffer.len()).unwrap_or_else(|| {
            self.read(start, buffer);
            buffer
        })
    }

    /// Returns the number of cells.
    fn cells(&self) -> usize {
        self.extent()[0] * self.extent()[1]
    }
}

/// Borrows `length` cells of a column-major `view`, from `[row, column]` downwards.
fn stored_cells<'a, T>(
    view: &ArrayView2<'a, T>,
    [row, column]: [usize; 2],
    length: usize,
) -> &'a [T] {
    let cells = view.reversed_axes().to_slice();
    &cells.expect("layers are column-major")[column * view.nrows() + row..][..length]
}

impl Layer for ArrayView2<'_, f64> {
    fn extent(&self) -> Shape {
        self.dim().into()
    }

    fn read(&self, start: [usize; 2], out: &mut [f64]) {
        out.copy_from_slice(stored_cells(self, start, out.len()));
    }

    fn read_across(&self, [row, column]: [usize; 2], out: &mut [f64]) {
        let cells = self.slice(s![row, column..column + out.len()]);
        out.iter_mut().enumerate().for_each(|(offset, value)| *value = cells[offset]);
    }

    fn in_place(&self, start: [usize; 2], length: usize) -> Option<&[f64]> {
        Some(stored_cells(self, start, length))
    }
}

/// An integer layer takes `i32::MIN` for missing, as R's integers and logicals do.
impl Layer for ArrayView2<'_, i32> {
    fn extent(&self) -> Shape {
        self.dim().into()
    }

    fn read(&self, start: [usize; 2], out: &mut [f64]) {
        let cells = stored_cells(self, start, out.len());
        for (value, &cell) in out.iter_mut().zip(cells) {
            *value = if cell == i32::MIN { MISSING } else { f64::from(cell) };
        }
    }
}

/// The transpose of a layer, which is never stored.
pub struct Turned<'a>(pub &'a dyn Layer);

impl Layer for Turned<'_> {
    fn extent(&self) -> Shape {
        let [rows, columns] = self.0.extent();
        [columns, rows]
    }

    fn read(&self, [row, column]: [usize; 2], out: &mut [f64]) {
        self.0.read_across([column, row], out);
    }

    fn transpose(&self) -> Option<&dyn Layer> {
        Some(self.0)
    }
}

/// Writes the transpose of each layer to `out`, one after another.
pub fn write_turned(runtime: &Runtime, layers: &[&dyn Layer], out: &mut [f64]) -> Result<()> {
    // The number of columns of the result that one job writes.
    const BAND: usize = 128;
    // The number of rows that are written to each of those columns at a time.
    const ROWS: usize = 32;
    let [columns, rows] = layers[0].extent();
    let planes = layers.iter().zip(out.chunks_mut(rows * columns));
    let bands = planes.flat_map(|(layer, plane)| {
        plane.chunks_mut(BAND * rows).enumerate().map(move |(band, out)| (layer, band, out))
    });
    let turn = |_: &Runtime, (layer, band, out): (&&dyn Layer, usize, &mut [f64])| {
        // The 8 spare cells keep the lines from all falling in one set of the CPU cache.
        let (mut lines, width) = ([[0.0; BAND + 8]; ROWS], out.len() / rows);
        for first in (0..rows).step_by(ROWS) {
            for (row, line) in (first..rows).zip(&mut lines) {
                layer.read([band * BAND, row], &mut line[..width]);
            }
            for (column, out) in (0..BAND).zip(out.chunks_mut(rows)) {
                out[first..].iter_mut().zip(&lines).for_each(|(out, line)| *out = line[column]);
            }
        }
        Ok(())
    };
    runtime.map(bands.collect(), (4 * rows * columns) as f64, turn).map(drop)
}

/// Views column-major `cells` as a layer.
pub(crate) fn view(cells: &[f64], shape: Shape) -> ArrayView2<'_, f64> {
    use ndarray::ShapeBuilder;
    ArrayView2::from_shape(shape.f(), cells).expect("the cells fill the shape")
}

/// Returns the first cell, column by column, for whose value `wanted` is true.
pub(crate) fn find(layer: &dyn Layer, wanted: impl Fn(f64) -> bool) -> Option<[usize; 2]> {
    const STRETCH: usize = 1024;
    let [rows, columns] = layer.extent();
    let mut buffer = [0.0; STRETCH];
    for column in 0..columns {
        for first in (0..rows).step_by(STRETCH) {
            let values = &mut buffer[..STRETCH.min(rows - first)];
            layer.read([first, column], values);
            if let Some(row) = values.iter().position(|&value| wanted(value)) {
                return Some([first + row, column]);
            }
        }
    }
    None
}

/// A layer whose values pass through a function.
pub(crate) struct Mapped<'a, F>(pub &'a dyn Layer, pub F);

impl<F: Fn(f64) -> f64 + Sync> Layer for Mapped<'_, F> {
    fn extent(&self) -> Shape {
        self.0.extent()
    }

    fn read(&self, start: [usize; 2], out: &mut [f64]) {
        self.0.read(start, out);
        out.iter_mut().for_each(|value| *value = self.1(*value));
    }
}
